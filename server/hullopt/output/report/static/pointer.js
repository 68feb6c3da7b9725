// Turning, moving and zooming the 3D view. Plotly's own dragging coasts on past the camera that it
// reports, and redraws whenever the mouse moves, so it hears of nothing but the wheel.

const PLOTLY_EVENTS = ["down", "up", "move", "enter", "over", "leave", "out"]
  .map((kind) => `mouse${kind}`)
  .concat("touchstart", "touchmove", "touchend");
const TURN_RATE = 1.6; // radians for a drag of half the view's height
const CLICK_SLACK = 4; // pixels; a pointer that moves further is dragging
const STEEPEST = Math.PI / 2 - 0.001;

/** Where an event happened, from the middle of the view, in half heights: the scene's own unit. */
function pointOf(plot, { clientX, clientY }) {
  const { left, top, width, height } = plot.getBoundingClientRect();
  return [(2 * (clientX - left) - width) / height, 1 - (2 * (clientY - top)) / height];
}

/** Call `handle` with the point of each click that is no drag. */
function onClick(plot, handle) {
  let down = null;
  plot.addEventListener("pointerdown", (event) => (down = event));
  plot.addEventListener("pointerup", (up) => {
    const moved = down && Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY);
    if (down?.button === 0 && moved <= CLICK_SLACK) handle(pointOf(plot, up));
    down = null;
  });
}

function steerWithPointer(plot) {
  for (const kind of PLOTLY_EVENTS) {
    plot.addEventListener(kind, (event) => event.stopPropagation(), true);
  }
  let last = null; // null until the view is clicked
  plot.addEventListener("pointerdown", (event) => {
    last = pointOf(plot, event);
    plot.setPointerCapture(event.pointerId);
  });
  plot.addEventListener("pointerleave", () => (last = null));
  plot.addEventListener("pointermove", (event) => {
    if (!last || !event.buttons) return;
    const point = pointOf(plot, event);
    const drag = point.map((part, i) => part - last[i]);
    last = point;
    const move = event.buttons === 1 && !event.shiftKey ? turned : shifted;
    Plotly.relayout(plot, { "scene.camera": move(plot.layout.scene.camera, drag) });
  });

  // Until the view is clicked, the wheel scrolls the page past it.
  let before = null;
  const beforePlotly = (event) => {
    if (!last) return event.stopPropagation();
    const { camera, aspectratio } = plot.layout.scene;
    before = { camera, size: aspectratio.x };
  };
  plot.addEventListener("wheel", beforePlotly, true);
  plot.addEventListener("wheel", (event) => {
    const factor = plot.layout.scene.aspectratio.x / before.size;
    Plotly.relayout(plot, { "scene.camera": zoomed(before.camera, factor, pointOf(plot, event)) });
  });
}

function turned(camera, [across, upward]) {
  const [x, y, z] = towardsEye(camera);
  const bearing = Math.atan2(y, x) - TURN_RATE * across;
  const elevation = Math.max(-STEEPEST, Math.min(STEEPEST, Math.asin(z) - TURN_RATE * upward));
  const level = Math.cos(elevation);
  const eye = [level * Math.cos(bearing), level * Math.sin(bearing), Math.sin(elevation)];
  return cameraAt(asList(camera.center), eye);
}

function shifted(camera, [across, upward]) {
  const [right, up, eye] = screenAxes(towardsEye(camera));
  const centre = asList(camera.center).map((part, i) => part - across * right[i] - upward * up[i]);
  return cameraAt(centre, eye);
}

/** Plotly zooms by scaling the scene about its middle. Follow it, so that `point` stays put. */
function zoomed(camera, factor, point) {
  const scaled = cameraAt(
    asList(camera.center).map((part) => part * factor),
    towardsEye(camera),
  );
  return shifted(
    scaled,
    point.map((part) => part * (1 - factor)),
  );
}
