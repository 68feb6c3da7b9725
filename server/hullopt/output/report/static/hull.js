// The 3D view and its controls.

class HullView {
  constructor(model) {
    this.model = model;
    this.form = document.getElementById("controls");
    this.plot = document.getElementById("view");
    this.status = document.getElementById("status");
    this.details = document.getElementById("details");
    this.eye = eyeDirection(model, "oblique"); // for the next drawing; null keeps the user's
    this.onlyClass = null; // the entry of the legend that is shown alone
    this.keepCamera = false; // otherwise the next drawing is fitted to the view
    this.shells = []; // those that are drawn
    this.beams = [];
    // One object throughout: plotly writes each zoom into the first layout that it was given.
    this.layout = { font: FONT, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false };
    this.listenToControls();
    steerWithPointer(this.plot);
    this.plot.addEventListener("pointermove", (event) => this.describe(event));
    this.plot.addEventListener("pointerleave", () => (this.details.hidden = true));
    if (model.reasonText) onClick(this.plot, (point) => this.explain(point));
  }

  listenToControls() {
    const controls = this.form.elements;
    this.form.addEventListener("input", () => this.labelCut());
    this.form.addEventListener("change", ({ target }) => {
      if (target === controls.colour) this.onlyClass = null;
      if (["part", "axis", "from", "to"].includes(target.name)) this.keepCamera = false;
      // Which plates fail or move depends on the design.
      if (target === controls.state && /^(failing|mode)/.test(controls.part.value))
        this.keepCamera = false;
      this.redraw();
    });
    this.form.addEventListener("reset", () => {
      this.onlyClass = null;
      this.lookFrom("oblique");
    });
    for (const button of document.querySelectorAll("#cameras button")) {
      button.addEventListener("click", () => this.lookFrom(button.value));
    }
    for (const link of document.querySelectorAll("a[data-part]")) {
      link.addEventListener("click", () => this.isolate(link.dataset.part, link.textContent));
    }
  }

  lookFrom(viewName) {
    this.eye = eyeDirection(this.model, viewName);
    this.keepCamera = false;
    this.redraw();
  }

  isolate(value, label) {
    const { part, from, to } = this.form.elements;
    if (![...part.options].some((option) => option.value === value))
      part.add(new Option(label, value));
    [part.value, from.value, to.value, this.onlyClass] = [value, 0, to.max, null];
    this.keepCamera = false;
    this.redraw();
  }

  /** Draw once the browser has shown that it is busy. Changes made meanwhile share one drawing. */
  redraw() {
    this.say("Drawing…");
    this.plot.ariaBusy = "true";
    clearTimeout(this.pending);
    const pending = setTimeout(async () => {
      await this.draw();
      await new Promise(requestAnimationFrame); // in which plotly paints
      if (pending !== this.pending) return;
      this.plot.ariaBusy = "false";
      this.say(this.shells.length ? "" : "No plate fits this choice.");
    }, 30);
    this.pending = pending;
  }

  async draw() {
    const { model } = this;
    const controls = this.form.elements;
    this.state = Number(controls.state.value);
    const [kind, argument] = controls.colour.value.split(":");
    const colouring = COLOURINGS[kind](model, this.state, argument);
    const cut = this.partShells().filter(this.cutFilter());
    const isShown = (item) => this.onlyClass === null || colouring.classOf(item) === this.onlyClass;
    // The classes of a colouring with lines are those of its beams or bars, on plain plating.
    const lines = colouring.lines && linesOn(model, colouring.lines, cut);
    const shells = lines ? cut : cut.filter(isShown);
    this.labelCut();
    this.drawLegend(colouring, lines ?? cut);
    this.caption(shells.length);
    this.plot.style.visibility = shells.length ? "" : "hidden";
    this.shells = shells;
    this.beams = lines && colouring.lines.shell === model.beamShell ? lines.filter(isShown) : [];
    if (!shells.length) return;

    const colourOf =
      colouring.colourOf ?? ((shell) => colouring.classes[colouring.classOf(shell)].colour);
    const drawn = colouring.drawn ?? model;
    const traces = [surface(drawn, shells, colourOf)];
    const bounds = shownBounds(drawn, cut);
    if (lines) traces.push(...lineTraces(model, colouring, lines.filter(isShown), bounds));
    const { outlineColour = "#1b2733" } = colouring;
    if (controls.outline.value && outlineColour)
      traces.push(outline(drawn, controls.outline.value, shells, bounds, outlineColour));
    await this.show(traces, bounds);
  }

  async show(traces, bounds) {
    const before = this.layout.scene;
    const aspect = this.plot.clientWidth / this.plot.clientHeight;
    const scene = fittedScene(this.model, bounds, this.eye ?? towardsEye(before.camera), aspect);
    if (this.keepCamera)
      Object.assign(scene, { camera: before.camera, aspectratio: before.aspectratio });
    this.eye = null;
    this.keepCamera = true;
    this.layout.scene = scene;
    await Plotly.react(this.plot, traces, this.layout, { displayModeBar: false, responsive: true });
  }

  partShells() {
    const { model, state } = this;
    const [kind, argument = ""] = this.form.elements.part.value.split(":");
    const wanted = new Set(argument.split(",").map(Number));
    const shells = new Int32Array(model.count).map((_, shell) => shell);
    if (kind === "all") return shells;
    if (kind === "sized") return shells.filter((shell) => model.parameter[shell] >= 0);
    if (kind === "failing") return shells.filter(failingPlateFilter(model, state));
    if (kind === "mode") return shells.filter(modeClassOf(model, modeOf(model, state, argument)));
    return shells.filter((shell) => wanted.has(model[kind][shell]));
  }

  cutRange() {
    const { axis, from, to } = this.form.elements;
    const [low, high] = this.model.bounds[axis.value];
    return [from, to].map((slider) => low + ((high - low) * slider.value) / slider.max);
  }

  cutFilter() {
    const axis = Number(this.form.elements.axis.value);
    const [low, high] = this.cutRange().sort((a, b) => a - b);
    const slack = 1e-6 * (Math.abs(low) + Math.abs(high));
    return (shell) => {
      const centre = centreOf(this.model, shell, axis);
      return centre >= low - slack && centre <= high + slack;
    };
  }

  labelCut() {
    const { fromValue, toValue } = this.form.elements;
    const text = (value) =>
      `${formatNumber(Number(value.toFixed(3)), 4)} ${this.model.positionUnit}`;
    [fromValue.value, toValue.value] = this.cutRange().map(text);
  }

  drawLegend({ title, classes, classOf, counted = "elements" }, items) {
    const counts = classes.map(() => 0);
    for (const item of items) counts[classOf(item)]++;
    const entries = classes.flatMap(({ label, colour }, position) => {
      const alone = position === this.onlyClass;
      if (!counts[position] && !alone) return [];
      const entry = element("button", "", { type: "button", title: label, ariaPressed: alone });
      const swatch = element("i");
      swatch.style.background = colour;
      entry.append(
        swatch,
        element("span", label),
        element("small", formatNumber(counts[position])),
      );
      entry.addEventListener("click", () => {
        this.onlyClass = alone ? null : position;
        this.redraw();
      });
      return [entry];
    });
    document.getElementById("legend-title").replaceChildren(title, element("small", counted));
    document.getElementById("legend").replaceChildren(...entries);
  }

  /** Say what is drawn, since a printed page has no controls. */
  caption(count) {
    const { state, part, axis, from, to, fromValue, toValue } = this.form.elements;
    const chosen = (select) => select.selectedOptions[0].text.trim();
    const whole = from.value === "0" && to.value === to.max;
    const cut = whole ? "" : `, ${chosen(axis)} from ${fromValue.value} to ${toValue.value}`;
    const share = `${formatNumber(count)} of ${formatNumber(this.model.count)} elements`;
    document.getElementById("shown").textContent =
      `${chosen(state)}. ${chosen(part)}${cut}: ${share}.`;
  }

  describe(event) {
    this.details.hidden = true;
    if (event.buttons || !this.shells.length) return;
    const point = pointOf(this.plot, event);
    const shell = shellAt(this.model, this.shells, this.layout.scene, point);
    if (shell < 0) return;
    this.details.replaceChildren(...shellDetails(this.model, shell, this.state));
    this.details.classList.toggle("dodging", point[0] < 0 && point[1] < 0);
    this.details.hidden = false;
  }

  explain(point) {
    const { model, layout } = this;
    if (!this.shells.length) return;
    const shell = shellAt(model, this.shells, layout.scene, point);
    const reach = (2 * LINE_REACH) / this.plot.clientHeight;
    const beam = beamAt(model, this.beams, layout.scene, point, reach, shell);
    if (beam >= 0) explainBeam(model, beam);
    else if (shell >= 0) explainShell(model, shell);
    else document.getElementById("reason").hidden = true;
  }

  say(text) {
    this.status.textContent = text;
  }
}

/** A test for the shells of the plates in which a counted element fails. */
function failingPlateFilter(model, state) {
  const usages = familiesIn(model, state).map(({ usage }) => usage);
  const fails = (shell) => model.counted[shell] && usages.some((usage) => usage[shell] > 1);
  const plates = new Set(model.plate.filter((_, shell) => fails(shell)));
  return (shell) => plates.has(model.plate[shell]);
}
