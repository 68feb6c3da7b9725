// Why a plate or a row of stiffeners is no lighter. Parts are the plates, then the rows.

const HELD_COLOURS = ["#4477aa", "#44aa99", "#ddcc77", "#aa4499", "#88ccee", "#117733", "#ee6a2c"];
const LINE_REACH = 6; // pixels, within which a click hits a beam

function reasonsOf(model) {
  return (model.reasons ??= JSON.parse(new TextDecoder().decode(model.reasonText)));
}

function heldClasses(model) {
  return reasonsOf(model).kinds.map((label, i) => ({ label, colour: HELD_COLOURS[i] }));
}

function partOfBeam(model, beam) {
  return model.beamRow?.[beam] > 0 ? reasonsOf(model).plates + model.beamRow[beam] - 1 : -1;
}

Object.assign(COLOURINGS, {
  held(model) {
    const classOf = (shell) => model.heldBy[model.patch[shell] - 1] ?? -1;
    return withRest("Plates held by", heldClasses(model), "not sized", classOf);
  },

  rowsHeld(model) {
    const classOf = (beam) => model.heldBy[partOfBeam(model, beam)] ?? -1;
    const colouring = withRest("Stiffeners held by", heldClasses(model), "not sized", classOf);
    return onPlainPlating(colouring, beamLines(model), "beams");
  },
});

/** Show the reason of a shell's plate, and those of the rows along that plate. */
function explainShell(model, shell) {
  const plate = model.patch[shell] - 1;
  if (plate < 0) return explainUnsized(`Element ${model.element[shell]}`);
  const rows = new Set();
  model.beamShell?.forEach((own, beam) => {
    if (model.patch[own] === plate + 1) rows.add(partOfBeam(model, beam));
  });
  rows.delete(-1);
  explainPart(model, plate, [...rows]);
}

function explainBeam(model, beam) {
  const row = partOfBeam(model, beam);
  if (row < 0) return explainUnsized("This beam");
  const plate = model.patch[model.beamShell[beam]] - 1;
  explainPart(model, row, plate < 0 ? [] : [plate]);
}

function explainUnsized(name) {
  showReason(element("p", `${name} is not sized: it is as the deck has it.`));
}

function explainPart(model, part, beside = []) {
  const { parts } = reasonsOf(model);
  const { title, why, terms, link } = parts[part];
  const list = element("dl");
  for (const [term, text] of Object.entries(terms))
    list.append(element("dt", term), element("dd", text));
  const others = element("p", "", { className: "others" });
  for (const other of new Set(link === null ? beside : [link, ...beside])) {
    const button = element("button", parts[other].title, { type: "button" });
    button.addEventListener("click", () => explainPart(model, other, [part]));
    others.append(button);
  }
  showReason(element("h3", title), element("p", why), list, others);
}

function showReason(...content) {
  const box = document.getElementById("reason");
  const close = element("button", "×", { type: "button", className: "close", ariaLabel: "Close" });
  close.addEventListener("click", () => (box.hidden = true));
  box.replaceChildren(close, ...content);
  box.hidden = false;
}

/** The nearest of some beams within `reach` of a point of the view, unless `shell` hides it. */
function beamAt(model, beams, scene, point, reach, shell) {
  const [across, upward, depth] = projectedNodes(model, scene);
  const corners = shell < 0 ? [] : [...model.nodes.subarray(4 * shell, 4 * shell + 4)];
  const surface = Math.min(...corners.filter((node) => node >= 0).map((node) => depth[node]));
  let [nearest, least] = [-1, reach];
  for (const beam of beams) {
    const [a, b] = [model.beamEnds[2 * beam], model.beamEnds[2 * beam + 1]];
    if (shell >= 0 && Math.max(depth[a], depth[b]) < surface - reach) continue;
    const [x, y] = [point[0] - across[a], point[1] - upward[a]];
    const [dx, dy] = [across[b] - across[a], upward[b] - upward[a]];
    const along = Math.max(0, Math.min(1, (x * dx + y * dy) / (dx * dx + dy * dy) || 0));
    const distance = Math.hypot(x - along * dx, y - along * dy);
    if (distance < least) [nearest, least] = [beam, distance];
  }
  return nearest;
}
