// Grades, and the beams and bars as lines on the plating. A colouring of these has `lines`: the
// shell that each is shown with, and its two ends. Its classOf takes a line in place of a shell.

const PLAIN_PLATING = "#eef0f3";
const KEPT = "#9aa3ad";
// Viridis without its yellow, which a thin line on pale plating would lose.
const PROFILE_RAMP = ["#f2a93b", ...VIRIDIS.slice(1)];
const LINE_WIDTH = 3;

Object.assign(COLOURINGS, {
  grade(model, state) {
    const grade = inState(model, "grade", state);
    const classes = model.gradeNames.map((label, i) => ({
      label,
      colour: DISTINCT[(i + 1) % DISTINCT.length],
    }));
    return { title: "Steel grade", classes, classOf: (shell) => grade[shell] };
  },

  profile(model, state) {
    // Where the run chose no profile at all, those of the deck are shown.
    const sized = model.beamSized.includes(1) ? model.beamSized : model.beamSized.map(() => 1);
    const profile = ofBeams(model, "beamProfile", state);
    const scale = byArea(model, profile.filter((_, beam) => sized[beam]));
    const classOf = (beam) => (sized[beam] ? scale.position.get(profile[beam]) : -1);
    const colouring = withRest("Profile", scale.classes, "as in the deck", classOf);
    return onPlainPlating(colouring, beamLines(model), "beams");
  },

  beamUsage(model, state) {
    const usage = ofBeams(model, "beamUsage", state);
    const classOf = (beam) =>
      usage[beam] < 0 ? -1 : USAGE_CLASSES.findIndex(({ top }) => usage[beam] <= top);
    const colouring = withRest("Usage of beams", USAGE_CLASSES, "not checked", classOf);
    return { ...onPlainPlating(colouring, beamLines(model), "beams"), colourOf: () => "#6d7782" };
  },

  bars(model, state) {
    const { classes, position } = byArea(model, model.barProfile);
    const end = (at) => model.barEnds.subarray(3 * at, 3 * at + 3);
    const lines = {
      shell: state === model.states - 1 ? model.barShell : [],
      ends: (bar) => [end(2 * bar), end(2 * bar + 1)],
    };
    const classOf = (bar) => position.get(model.barProfile[bar]);
    const colouring = onPlainPlating({ title: "Bars", classes, classOf }, lines, "pieces");
    return { ...colouring, outlineColour: KEPT };
  },
});

function onPlainPlating(colouring, lines, counted) {
  const classes = colouring.classes.map((own) =>
    own.colour === NEUTRAL ? { ...own, colour: KEPT } : own,
  );
  return { ...colouring, classes, lines, counted, colourOf: () => PLAIN_PLATING, outlineColour: null };
}

function ofBeams(model, field, state) {
  const count = model.beamShell.length;
  return model[field].subarray(state * count, (state + 1) * count);
}

function beamLines(model) {
  const ends = (beam) => [0, 1].map((end) => nodeAt(model, model.beamEnds[2 * beam + end]));
  return { shell: model.beamShell, ends };
}

/** A class for each of some profiles, or for each run of them, from the lightest up. */
function byArea(model, profiles) {
  const area = model.profileAreas;
  const used = [...new Set(profiles)].sort((a, b) => area[a] - area[b]);
  const count = Math.min(used.length, MAX_CLASSES);
  const position = new Map(used.map((own, i) => [own, Math.floor((i * count) / used.length)]));
  const classes = Array.from({ length: count }, (_, i) => {
    const names = used.filter((own) => position.get(own) === i).map((k) => model.profileNames[k]);
    return {
      label: names.length > 1 ? `${names[0]} to ${names.at(-1)}` : names[0],
      colour: colourAlong(PROFILE_RAMP, count > 1 ? i / (count - 1) : 0.7),
    };
  });
  return { classes, position };
}

/** The lines that are shown with some of the shells. */
function linesOn(model, lines, shells) {
  const visible = new Uint8Array(model.count);
  for (const shell of shells) visible[shell] = 1;
  return Array.from(lines.shell.keys()).filter((line) => visible[lines.shell[line]]);
}

/** A trace for each class. Lines that continue one another become one segment. */
function lineTraces(model, { classes, classOf, lines }, shown, bounds) {
  const pairs = classes.map(() => []);
  for (const line of shown) {
    const [own, ends] = [pairs[classOf(line)], lines.ends(line)];
    if (own.length && continues(own.at(-1), ends)) own.at(-1)[1] = ends[1];
    else own.push(ends);
  }
  return classes.flatMap(({ colour }, i) =>
    pairs[i].length ? [lineTrace(model, pairs[i], bounds, { color: colour, width: LINE_WIDTH })] : [],
  );
}

function continues([first, joint], [start, last]) {
  if (joint.some((value, axis) => value !== start[axis])) return false;
  const distance = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1], to[2] - from[2]);
  return distance(first, joint) + distance(joint, last) < (1 + 1e-6) * distance(first, last);
}

/** What the page says of a shell's grade, of the beams along its sides and of its panel's bars. */
function memberDetails(model, shell, state) {
  const rows = {};
  const grade = model.gradeNames[model.grade[state * model.count + shell]];
  if (grade) rows.Grade = grade;
  const corners = model.nodes.subarray(4 * shell, 4 * shell + 4);
  const worst = new Map();
  if (model.beamEnds) {
    const [profile, usage] = ["beamProfile", "beamUsage"].map((of) => ofBeams(model, of, state));
    const isCorner = (at) => corners.includes(model.beamEnds[at]);
    for (let beam = 0; beam < profile.length; beam++) {
      if (!isCorner(2 * beam) || !isCorner(2 * beam + 1)) continue;
      const name = model.profileNames[profile[beam]];
      worst.set(name, Math.max(worst.get(name) ?? -1, usage[beam]));
    }
  }
  const beams = [...worst].map(([name, u]) => (u < 0 ? name : `${name}, usage ${u.toFixed(3)}`));
  if (beams.length) rows.Beams = beams.join("\n");
  if (model.barShell && state === model.states - 1) {
    const panel = model.panel[shell];
    const bars = model.barProfile.filter((_, bar) => model.panel[model.barShell[bar]] === panel);
    if (bars.length) rows.Bars = `${bars.length} × ${model.profileNames[bars[0]]} in this panel`;
  }
  return rows;
}
