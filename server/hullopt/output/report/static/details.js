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
    Yield: checkDetails(model, "yield", at),
    Buckling: checkDetails(model, "buckling", at),
  };
  if (model.checks.local) rows.Local = checkDetails(model, "local", at);
  Object.assign(rows, memberDetails(model, shell, state));
  const gaps = FAMILIES.flatMap((kind, family) => {
    const reason = model.gapReasons[model.gaps?.[family * model.count + shell]];
    return reason ? [`${kind}: ${reason}`] : [];
  });
  if (gaps.length) rows["Not checked"] = gaps.join("\n");
  return Object.entries(rows).flatMap(([term, text]) => [element("dt", term), element("dd", text)]);
}

function checkDetails(model, kind, at) {
  const [usage, check, subcase] = ["Usage", "Check", "Subcase"].map(
    (part) => model[kind + part][at],
  );
  if (check < 0) return "not checked";
  const verdict = usage.toFixed(3) + (usage > 1 ? ", fails" : "");
  const loadCase = `load case ${subcase} ${model.subcases[subcase] ?? ""}`.trim();
  return `${verdict}: ${model.checks[kind][check]}\n${loadCase}`;
}
