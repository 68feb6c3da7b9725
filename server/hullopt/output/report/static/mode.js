// The lowest mode of an eigenvalue, as a colouring and as a displaced mesh.

const MODE_CLASSES = [
  { top: 0.05, label: "at rest", colour: "#d5d9de" },
  { top: 0.25, label: "up to 0.25", colour: "#fee999" },
  { top: 0.5, label: "0.25 to 0.5", colour: "#f9b25f" },
  { top: 0.75, label: "0.5 to 0.75", colour: "#ee6a2c" },
  { top: Infinity, label: "0.75 to 1", colour: "#8f0a22" },
];

/** One of the model's modes in one state. Its `shape` is x, y, z in turn, and at most `peak`. */
function modeOf(model, state, index) {
  const { peak, titles, heights } = model.modes[index];
  const start = (index * model.states + state) * model.xyz.length;
  const shape = model.modeShape.subarray(start, start + model.xyz.length);
  return { shape, peak, title: titles[state], height: heights[state] };
}

/** A shell's position among the MODE_CLASSES, by the corner that moves most. */
function modeClassOf(model, { shape, peak }) {
  const motion = (node) => (node < 0 ? 0 : Math.hypot(...shape.subarray(3 * node, 3 * node + 3)));
  return (shell) => {
    const most = Math.max(...Array.from(model.nodes.subarray(4 * shell, 4 * shell + 4), motion));
    return MODE_CLASSES.findIndex(({ top }) => most <= top * peak);
  };
}

COLOURINGS.mode = (model, state, index) => {
  const mode = modeOf(model, state, index);
  const classOf = modeClassOf(model, mode);
  return { title: mode.title, classes: MODE_CLASSES, classOf, drawn: displaced(model, mode, classOf) };
};

/** The model in its mode. Nothing is straight there, so no faces or edges are merged. */
function displaced(model, { shape, peak, height }, moves) {
  const scale = height / peak;
  const eachItsOwn = (lines) => Int32Array.from(lines, (_, edge) => edge);
  return {
    ...model,
    xyz: model.xyz.map((value, i) => value + scale * shape[i]),
    joined: model.joined.map((joined, shell) => joined && !moves(shell) && !moves(shell - 1)),
    plateEdgeLine: eachItsOwn(model.plateEdgeLine),
    panelEdgeLine: eachItsOwn(model.panelEdgeLine),
  };
}
