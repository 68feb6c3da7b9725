// The mesh and its fields, as scene.py packs them. These files run as one script, in the order
// that page.py lists them.
"use strict";

const ARRAY_TYPES = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  float32: Float32Array,
};

async function unpack({ type, data }) {
  const text = atob(data);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new ARRAY_TYPES[type](await new Response(inflated).arrayBuffer());
}

async function loadModel() {
  const { arrays, ...model } = JSON.parse(document.getElementById("scene").textContent);
  for (const [name, packed] of Object.entries(arrays)) model[name] = await unpack(packed);
  model.count = model.element.length;
  model.bounds = boundsOf(model.xyz);
  return model;
}

/** The values of one state, out of a field that holds every state. */
function inState(model, field, state) {
  return model[field].subarray(state * model.count, (state + 1) * model.count);
}

/** Each family of checks in one state, with its governing check and its gaps by shell. */
function familiesIn(model, state) {
  return model.families.map((family, i) => {
    const own = (field) => inState(model, field, state * model.families.length + i);
    const [usage, check, loadCase] = ["usage", "check", "loadCase"].map(own);
    return { ...family, usage, check, loadCase, gaps: inState(model, "gaps", i) };
  });
}

function capitalized(text) {
  return text[0].toUpperCase() + text.slice(1);
}

/** The lowest and highest value of each coordinate, of points stored as x, y, z in turn. */
function boundsOf(xyz) {
  const bounds = [0, 1, 2].map(() => [Infinity, -Infinity]);
  for (let i = 0; i < xyz.length; i++) {
    const range = bounds[i % 3];
    if (xyz[i] < range[0]) range[0] = xyz[i];
    if (xyz[i] > range[1]) range[1] = xyz[i];
  }
  return bounds;
}

/** One coordinate of the mean of a shell's corners. */
function centreOf(model, shell, axis) {
  const corners = model.nodes[4 * shell + 3] < 0 ? 3 : 4;
  let sum = 0;
  for (let k = 0; k < corners; k++) sum += model.xyz[3 * model.nodes[4 * shell + k] + axis];
  return sum / corners;
}

/** All the whole digits, and decimals up to this many significant ones. */
function formatNumber(value, digits = 5) {
  const long = Math.abs(value) >= 10 ** digits;
  const options = long ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", options).replace("-", "−");
}

/** An element whose text is never read as markup. */
function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text, ...properties });
}
