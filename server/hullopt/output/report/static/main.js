// Starting the page, and laying it out for paper.

function hasWebGl() {
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

/** WebGL discards a picture once it is shown, and plotly has no option to keep it for printing. */
function keepWebGlPictures() {
  const { getContext } = HTMLCanvasElement.prototype;
  HTMLCanvasElement.prototype.getContext = function (kind, options) {
    return getContext.call(this, kind, { ...options, preserveDrawingBuffer: true });
  };
}

async function startHull() {
  const status = document.getElementById("status");
  if (!hasWebGl() || !window.DecompressionStream) {
    document.getElementById("hull").classList.add("unavailable");
    status.textContent =
      "The 3D view needs a current browser with WebGL. Turn on hardware acceleration, " +
      "or open the .vtu file beside this page in ParaView. The rest of this page is complete.";
    return;
  }
  status.textContent = "Loading…";
  keepWebGlPictures();
  new HullView(await loadModel()).redraw();
}

/** Plotly sizes in pixels, so paper gets a page of fixed width and a still of the 3D view. */
function layOut(forPaper) {
  const canvas = document.querySelector("#view canvas");
  const still = document.getElementById("printed-view");
  if (forPaper && canvas) {
    [still.width, still.height] = [canvas.width, canvas.height];
    still.getContext("2d").drawImage(canvas, 0, 0);
    still.style.visibility = document.getElementById("view").style.visibility;
  }
  document.body.classList.toggle("paper", forPaper);
  for (const details of document.querySelectorAll("details")) details.open ||= forPaper;
  for (const chart of document.querySelectorAll(".js-plotly-plot.chart")) {
    const [width, height] = forPaper ? [chart.clientWidth, chart.clientHeight] : [null, null];
    Plotly.relayout(chart, { width, height, autosize: !forPaper });
  }
}

addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));
startHull();
// One at a time, so that the first screen need not wait for them.
for (const chart of document.querySelectorAll(".chart")) setTimeout(() => drawChart(chart), 50);
