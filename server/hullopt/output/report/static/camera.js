// The orthographic camera: fitting it to the hull, and finding the shell under the pointer.

const PLOT_AXES = ["x", "y", "z"];
const EYE_DISTANCE = 80; // far enough that a zoomed hull stays in front of it

/** The direction towards the eye. A slender hull is seen more from the side, to fill the view. */
function eyeDirection(model, viewName) {
  const [first, second] = shownAxes(model).map(
    (axis) => model.bounds[axis][1] - model.bounds[axis][0],
  );
  const stoutness = Math.min(first, second) / Math.max(first, second) || 0;
  const [x, y, z] = {
    oblique: [0.3 + Math.min(stoutness, 0.6), -0.8, 0.42],
    top: [0, -0.001, 1],
    side: [0, -1, 0],
    section: [1, -0.3, 0.2], // a little askew, since a plate seen edge on has no colour
  }[viewName];
  return normalized(first >= second ? [x, y, z] : [-y, x, z]);
}

function cameraAt(centre, eye) {
  return {
    projection: { type: "orthographic" },
    eye: asXyz(centre.map((part, i) => part + EYE_DISTANCE * eye[i])),
    center: asXyz(centre),
    up: asXyz([0, 0, 1]),
  };
}

function towardsEye({ eye, center }) {
  return normalized(PLOT_AXES.map((axis) => eye[axis] - center[axis]));
}

/** The directions of the screen: to the right, up, and out of it. */
function screenAxes(eye) {
  const right = normalized(cross([0, 0, 1], eye));
  return [right, cross(eye, right), eye];
}

/** A scene of true proportions that fills a view `aspect` times as wide as it is high. */
function fittedScene(model, bounds, eye, aspect) {
  const margin = 0.01 * Math.max(...bounds.map(([low, high]) => high - low));
  const ranges = bounds.map(([low, high]) => [low - margin, high + margin]);
  const sizes = ranges.map(([low, high]) => high - low);
  const [right, up] = screenAxes(eye);
  const extent = (direction) =>
    sizes.reduce((sum, size, i) => sum + size * Math.abs(direction[i]), 0);
  // Plotly's orthographic camera sees 2 units from bottom to top. The rest is for the axes' labels.
  const scale = 1.65 / Math.max(extent(right) / aspect, extent(up));
  const scene = {
    aspectmode: "manual",
    aspectratio: asXyz(sizes.map((size) => size * scale)),
    dragmode: "turntable",
    hovermode: false,
    camera: cameraAt([0, 0, 0], eye),
  };
  shownAxes(model).forEach((axis, i) => {
    scene[`${PLOT_AXES[i]}axis`] = {
      title: { text: `${PLOT_AXES[axis]} (${model.positionUnit})`, font: { size: 12 } },
      range: ranges[i],
      nticks: 2 + Math.round(3 * sizes[i] * scale),
      visible: Math.abs(eye[i]) < 0.99 && sizes[i] * scale > 0.1,
      tickangle: 0,
      tickfont: { size: 11 },
      gridcolor: "#dde2e7",
      showspikes: false,
      zeroline: false,
    };
  });
  return scene;
}

/**
 * The nearest of the shells at a point of the view, or -1. The point is measured from the middle,
 * in half heights. Plotly's own picking would find a whole strip, or an outline.
 */
function shellAt(model, shells, scene, point) {
  const [across, upward, depth] = projectedNodes(model, scene);
  const [pointAcross, pointUpward] = point;
  let [nearest, nearestDepth] = [-1, -Infinity];
  // Twice the signed area between the point and two nodes.
  const wedge = (a, b) =>
    (across[a] - pointAcross) * (upward[b] - pointUpward) -
    (across[b] - pointAcross) * (upward[a] - pointUpward);
  for (const shell of shells) {
    for (let corner = 4 * shell + 2; corner < 4 * shell + 4 && model.nodes[corner] >= 0; corner++) {
      const a = model.nodes[4 * shell];
      const b = model.nodes[corner - 1];
      const c = model.nodes[corner];
      const ofA = wedge(b, c);
      const ofB = wedge(c, a);
      const ofC = wedge(a, b);
      if (Math.min(ofA, ofB, ofC) < 0 && Math.max(ofA, ofB, ofC) > 0) continue;
      const here = (ofA * depth[a] + ofB * depth[b] + ofC * depth[c]) / (ofA + ofB + ofC);
      if (here > nearestDepth) [nearest, nearestDepth] = [shell, here];
    }
  }
  return nearest;
}

/** Each node's coordinates along the screen's three directions. */
function projectedNodes(model, scene) {
  const { camera, aspectratio } = scene;
  const centre = asList(camera.center);
  return screenAxes(towardsEye(camera)).map((direction) => {
    const weights = [0, 0, 0];
    let offset = 0;
    shownAxes(model).forEach((axis, i) => {
      const [low, high] = scene[`${PLOT_AXES[i]}axis`].range;
      weights[axis] = (direction[i] * aspectratio[PLOT_AXES[i]]) / (high - low);
      offset -= (weights[axis] * (low + high)) / 2 + direction[i] * centre[i];
    });
    const { xyz } = model;
    const projected = new Float32Array(xyz.length / 3);
    for (let node = 0, at = 0; at < xyz.length; node++, at += 3) {
      projected[node] =
        offset + weights[0] * xyz[at] + weights[1] * xyz[at + 1] + weights[2] * xyz[at + 2];
    }
    return projected;
  });
}

function asXyz([x, y, z]) {
  return { x, y, z };
}

function asList({ x, y, z }) {
  return [x, y, z];
}

function cross(a, b) {
  return [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
}

function normalized(vector) {
  return vector.map((part) => part / Math.hypot(...vector));
}
