// The lowest mode of elastic buckling, as a colouring and as a displaced mesh.

const MODE_CLASSES = [
  { top: 0.05, label: "at rest", colour: "#d5d9de" },
  { top: 0.25, label: "up to 0.25", colour: "#fee999" },
  { top: 0.5, label: "0.25 to 0.5", colour: "#f9b25f" },
  { top: 0.75, label: "0.5 to 0.75", colour: "#ee6a2c" },
  { top: Infinity, label: "0.75 to 1", colour: "#8f0a22" },
];

/** The translations of one state, as x, y, z in turn. The greatest is `model.modes.peak`. */
function modeShape(model, state) {
  return model.modeShape.subarray(state * model.xyz.length, (state + 1) * model.xyz.length);
}

/** A shell's position among the MODE_CLASSES, by the corner that moves most. */
function modeClassOf(model, state) {
  const shape = modeShape(model, state);
  const motion = (node) => (node < 0 ? 0 : Math.hypot(...shape.subarray(3 * node, 3 * node + 3)));
  return (shell) => {
    const most = Math.max(...Array.from(model.nodes.subarray(4 * shell, 4 * shell + 4), motion));
    return MODE_CLASSES.findIndex(({ top }) => most <= top * model.modes.peak);
  };
}

function modeColouring(model, state) {
  return {
    title: model.modes.titles[state],
    classes: MODE_CLASSES,
    classOf: modeClassOf(model, state),
    drawn: displaced(model, state),
  };
}

/** The model in its mode. Nothing is straight there, so no faces or edges are merged. */
function displaced(model, state) {
  const [shape, scale] = [modeShape(model, state), model.modes.heights[state] / model.modes.peak];
  const moves = modeClassOf(model, state);
  const eachItsOwn = (lines) => Int32Array.from(lines, (_, edge) => edge);
  return {
    ...model,
    xyz: model.xyz.map((value, i) => value + scale * shape[i]),
    joined: model.joined.map((joined, shell) => joined && !moves(shell) && !moves(shell - 1)),
    plateEdgeLine: eachItsOwn(model.plateEdgeLine),
    panelEdgeLine: eachItsOwn(model.panelEdgeLine),
  };
}
