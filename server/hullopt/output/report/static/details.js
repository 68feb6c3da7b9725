// What the page says of the shell under the pointer.

function shellDetails(model, shell, state) {
  const at = state * model.count + shell;
  const length = (value) => `${formatNumber(value)} ${model.lengthUnit}`;
  const thicknesses = [shell, (model.states - 1) * model.count + shell].map(
    (i) => model.thickness[i],
  );
  const other = `${state ? "start" : "best"} ${length(thicknesses[state ? 0 : 1])}`;
  const [long, short] = [model.panelLength[shell], model.panelWidth[shell]];
  const rows = {
    Element: `${model.element[shell]}${model.counted[shell] ? "" : ", not counted in the limits"}`,
    Property: `${model.property[at]} ${model.propertyNames[model.property[at]] ?? ""}`.trim(),
    Patch: model.patch[shell] || "none",
    Parameter: model.parameters[model.parameter[shell]] ?? "not sized",
    Thickness: length(model.thickness[at]) + (model.states > 1 ? ` (${other})` : ""),
    Panel:
      short > 0 ? `${formatNumber(long, 4)} × ${length(Number(short.toPrecision(4)))}` : "none",
  };
  const families = familiesIn(model, state);
  for (const family of families) {
    // A family may be named as another row is, such as "thickness".
    const term = capitalized(family.name) + (capitalized(family.name) in rows ? " check" : "");
    if (family.checks.length) rows[term] = checkDetails(model, family, shell);
  }
  Object.assign(rows, memberDetails(model, shell, state));
  const gaps = families.flatMap(({ name, gaps }) =>
    gaps[shell] < 0 ? [] : `${name}: ${model.gapReasons[gaps[shell]]}`,
  );
  if (gaps.length) rows["Not checked"] = gaps.join("\n");
  return Object.entries(rows).flatMap(([term, text]) => [element("dt", term), element("dd", text)]);
}

function checkDetails(model, { checks, usage, check, loadCase }, shell) {
  if (check[shell] < 0) return "not checked";
  const verdict = usage[shell].toFixed(3) + (usage[shell] > 1 ? ", fails" : "");
  return `${verdict}: ${checks[check[shell]]}\nload case ${model.loadCases[loadCase[shell]]}`;
}
