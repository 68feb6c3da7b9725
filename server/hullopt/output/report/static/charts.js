// The charts. Each holds its figure as JSON, from charts.py; their common style is here.

const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1b2733" };
const CHART_AXIS = {
  automargin: true,
  gridcolor: "#e8ecf0",
  linecolor: "#9aa5b1",
  showline: true,
  zeroline: false,
  exponentformat: "none",
  separatethousands: true,
  title: { standoff: 8, font: { size: 12 } },
};
const CHART_TEMPLATE = {
  layout: {
    font: FONT,
    xaxis: CHART_AXIS,
    yaxis: CHART_AXIS,
    margin: { l: 56, r: 16, t: 24, b: 40 },
    legend: { orientation: "h", x: 0, y: 1.07, yanchor: "bottom" },
    hovermode: "closest",
  },
};

function drawChart(chart) {
  const { data, layout } = JSON.parse(chart.firstElementChild.textContent);
  const config = { displayModeBar: false, responsive: true, showTips: false };
  return Plotly.newPlot(chart, data, { ...layout, template: CHART_TEMPLATE }, config);
}
