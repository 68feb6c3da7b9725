// From chosen shells to plotly's traces.

/** The model's axes that plotly shows as x, y and z. Its z is up; turning keeps the handedness. */
function shownAxes(model) {
  return [1, 2, 3].map((step) => (model.vertical + step) % 3);
}

/** The range that the shells cover on each of plotly's axes. */
function shownBounds(model, shells) {
  return shownAxes(model).map((axis) => {
    let [low, high] = [Infinity, -Infinity];
    for (const shell of shells) {
      for (let k = 4 * shell; k < 4 * shell + 4 && model.nodes[k] >= 0; k++) {
        low = Math.min(low, model.xyz[3 * model.nodes[k] + axis]);
        high = Math.max(high, model.xyz[3 * model.nodes[k] + axis]);
      }
    }
    return [low, high];
  });
}

/** Shells of one colour that continue one another along a strip, each run as one face. */
function faces(model, shells, colourOf) {
  const runs = [];
  let run = null;
  for (const shell of shells) {
    const colour = colourOf(shell);
    if (model.joined[shell] && run?.last === shell - 1 && run.colour === colour) run.last = shell;
    else runs.push((run = { first: shell, last: shell, colour }));
  }
  return runs;
}

function surface(model, shells, colourOf) {
  const vertices = new Map();
  const palette = new Map();
  const numberIn = (map, key) => map.get(key) ?? map.set(key, map.size).size - 1;
  const [i, j, k, intensity] = [[], [], [], []];
  for (const { first, last, colour } of faces(model, shells, colourOf)) {
    const corners = [first, last, last, first].map(
      (shell, corner) => model.nodes[4 * shell + corner],
    );
    for (let corner = 2; corner < 4 && corners[corner] >= 0; corner++) {
      i.push(numberIn(vertices, corners[0]));
      j.push(numberIn(vertices, corners[corner - 1]));
      k.push(numberIn(vertices, corners[corner]));
      intensity.push(numberIn(palette, colour) + 0.5);
    }
  }
  const [x, y, z] = shownAxes(model).map((axis) =>
    Array.from(vertices.keys(), (node) => model.xyz[3 * node + axis]),
  );
  return { type: "mesh3d", x, y, z, i, j, k, intensity, ...flatColours([...palette.keys()]) };
}

function flatColours(colours) {
  const steps = colours.flatMap((colour, i) =>
    [i, i + 1].map((at) => [at / colours.length, colour]),
  );
  return {
    intensitymode: "cell",
    colorscale: steps,
    cmin: 0,
    cmax: colours.length,
    showscale: false,
    flatshading: true,
    // Little shading: enough to tell a deck from a wall, and still match the legend.
    lighting: { ambient: 0.92, diffuse: 0.12, specular: 0, fresnel: 0, facenormalsepsilon: 0 },
  };
}

/** The outline of plates or panels. Edges that continue one another become one segment. */
function outline(model, kind, shown, bounds, color) {
  const visible = new Uint8Array(model.count);
  for (const shell of shown) visible[shell] = 1;
  const [ends, shells, lines] = ["Ends", "Shell", "Line"].map(
    (part) => model[`${kind}Edge${part}`],
  );
  const segments = [];
  let last = null;
  for (let edge = 0; edge < shells.length; edge++) {
    if (!visible[shells[edge]]) continue;
    const [from, to, line] = [ends[2 * edge], ends[2 * edge + 1], lines[edge]];
    if (last?.line === line && (last.to === from || last.to === to)) last.to = to;
    else segments.push((last = { from, to, line }));
  }
  const pairs = segments.map(({ from, to }) => [nodeAt(model, from), nodeAt(model, to)]);
  return lineTrace(model, pairs, bounds, { color, width: 1.5 });
}

function nodeAt(model, node) {
  return model.xyz.subarray(3 * node, 3 * node + 3);
}

/** Straight lines between pairs of points. */
function lineTrace(model, pairs, bounds, line) {
  // A line within a plate flickers in and out of it, so each is drawn a hair to either side.
  const hair = 1e-4 * line.width * Math.max(...bounds.map(([low, high]) => high - low));
  const [x, y, z] = shownAxes(model).map((axis) =>
    pairs.flatMap(([from, to]) => {
      const [start, end] = [from[axis], to[axis]];
      return [start + hair, end + hair, end - hair, start - hair, null];
    }),
  );
  return { type: "scatter3d", mode: "lines", x, y, z, line };
}
