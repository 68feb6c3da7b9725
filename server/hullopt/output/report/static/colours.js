// Each colouring sorts the shells into a few classes, so that a colour can be read off exactly.
// It returns a title, the classes as {label, colour}, and classOf(shell). It may add the model as
// it is to be `drawn`.

const NEUTRAL = "#d5d9de";
const MAX_CLASSES = 24;
// These ramps and Paul Tol's muted and light sets stay apart under the common kinds of colour blindness.
const VIRIDIS = ["#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154"];
const THINNER = ["#1c5a9e", "#4393c3", "#b7d8ea"];
const THICKER = ["#fdd0a2", "#f18a2e", "#a63603"];
const DISTINCT = [
  "#4477aa",
  "#ddcc77",
  "#117733",
  "#cc6677",
  "#88ccee",
  "#882255",
  "#44aa99",
  "#ee8866",
  "#5544aa",
  "#999933",
  "#ffaabb",
  "#aa4499",
  "#bbcc33",
  "#99ddff",
  "#8c5a2b",
  "#eedd88",
];
const CHECKED_COLOURS = ["#b7d8ea", "#4393c3", "#1c5a9e", "#44aa99", "#117733", "#5544aa"];
const GAP_COLOURS = ["#ee6a2c", "#8f0a22", "#ddcc77", "#aa4499", "#ffaabb", "#8c5a2b"];
const USAGE_CLASSES = [
  { top: 0.25, label: "up to 0.25", colour: "#2b62a3" },
  { top: 0.5, label: "0.25 to 0.5", colour: "#5b9bcb" },
  { top: 0.75, label: "0.5 to 0.75", colour: "#a9d1e6" },
  { top: 0.9, label: "0.75 to 0.9", colour: "#e6f1ee" },
  { top: 1, label: "0.9 to 1", colour: "#fee999" },
  { top: 1.25, label: "1 to 1.25: fails", colour: "#ee6a2c" },
  { top: Infinity, label: "above 1.25: fails", colour: "#8f0a22" },
];

const COLOURINGS = {
  thickness(model, state) {
    // One scale for both states, so that they can be compared.
    const scale = ordered(model.thickness, VIRIDIS, MAX_CLASSES);
    const thickness = inState(model, "thickness", state);
    return {
      title: `Thickness (${model.lengthUnit})`,
      classes: scale.classes,
      classOf: (shell) => scale.position.get(thickness[shell]),
    };
  },

  change(model) {
    const [start, best] = [0, model.states - 1].map((state) => inState(model, "thickness", state));
    const change = best.map((value, shell) => (value - start[shell]).toPrecision(4));
    const thinner = ordered(
      change.filter((value) => value < 0),
      THINNER,
      MAX_CLASSES / 2,
    );
    const thicker = ordered(
      change.filter((value) => value > 0),
      THICKER,
      MAX_CLASSES / 2,
      "+",
    );
    const unchanged = thinner.classes.length;
    return {
      title: `Best minus start (${model.lengthUnit})`,
      classes: [...thinner.classes, { label: "unchanged", colour: NEUTRAL }, ...thicker.classes],
      classOf(shell) {
        const value = change[shell];
        if (value < 0) return thinner.position.get(value);
        return value > 0 ? unchanged + 1 + thicker.position.get(value) : unchanged;
      },
    };
  },

  parameter(model) {
    const classes = model.parameters.map((label, i) => ({
      label,
      colour: DISTINCT[i % DISTINCT.length],
    }));
    return withRest("Parameter", classes, "not sized", (shell) => model.parameter[shell]);
  },

  patch: (model) => eachItsOwn("Patch", "not sized", (shell) => model.patch[shell]),
  eachPanel: (model) => eachItsOwn("Panel", "no panel", (shell) => model.panel[shell] + 1),

  panel(model) {
    const width = model.panelWidth.map((value) => value.toPrecision(3));
    const scale = ordered(
      width.filter((value) => value > 0),
      VIRIDIS,
      MAX_CLASSES / 2,
    );
    const classOf = (shell) => scale.position.get(width[shell]) ?? -1;
    return withRest(`Panel width (${model.lengthUnit})`, scale.classes, "no panel", classOf);
  },

  usage(model, state, family) {
    const { usage, check } = familiesIn(model, state).find(({ name }) => name === family);
    return withRest(`${capitalized(family)} usage`, USAGE_CLASSES, "not checked", (shell) =>
      check[shell] < 0 ? -1 : USAGE_CLASSES.findIndex(({ top }) => usage[shell] <= top),
    );
  },

  governing(model, state) {
    // Only the checks that govern somewhere get a colour, the same in both states.
    const labels = new Set();
    const byState = Array.from({ length: model.states }, (_, each) => governingChecks(model, each));
    for (const own of byState) for (const label of own) if (label) labels.add(label);
    const sorted = [...labels].sort();
    const classes = sorted.map((label, i) => ({ label, colour: DISTINCT[i % DISTINCT.length] }));
    const classOf = (shell) => sorted.indexOf(byState[state][shell]);
    return withRest("Governing check", classes, "not checked", classOf);
  },

  coverage(model) {
    const families = familiesIn(model, model.states - 1);
    // A shell shows its first gap. One without any shows the families that check it.
    const [whole, gaps] = [new Set(), new Set()];
    const labels = Array.from({ length: model.count }, (_, shell) => {
      const lacking = families.find(({ gaps }) => gaps[shell] >= 0);
      const label = lacking
        ? `no ${lacking.name} check: ${model.gapReasons[lacking.gaps[shell]]}`
        : families.flatMap(({ name, check }) => (check[shell] < 0 ? [] : name)).join(", ");
      if (label) (lacking ? gaps : whole).add(label);
      return label;
    });
    const coloured = (set, colours) =>
      [...set].sort().map((label, i) => ({ label, colour: colours[i % colours.length] }));
    const classes = [...coloured(whole, CHECKED_COLOURS), ...coloured(gaps, GAP_COLOURS)];
    const classOf = (shell) => classes.findIndex(({ label }) => label === labels[shell]);
    return withRest("Checked for", classes, "nothing", classOf);
  },
};

/** The name of each shell's check with the highest usage, or "" if it has none. */
function governingChecks(model, state) {
  const names = new Array(model.count).fill("");
  const highest = new Float32Array(model.count).fill(-1);
  for (const { name, checks, usage, check } of familiesIn(model, state)) {
    const labels = checks.map((own) => `${name}: ${own}`);
    for (let shell = 0; shell < model.count; shell++) {
      if (check[shell] < 0 || usage[shell] <= highest[shell]) continue;
      highest[shell] = usage[shell];
      names[shell] = labels[check[shell]];
    }
  }
  return names;
}

/** Colours that only tell neighbours apart, for regions numbered from 1. */
function eachItsOwn(title, restLabel, regionOf) {
  const colour = `linear-gradient(to right, ${DISTINCT.slice(0, 4)})`;
  const classes = [{ label: "a colour for each", colour }];
  return {
    ...withRest(title, classes, restLabel, (shell) => (regionOf(shell) > 0 ? 0 : -1)),
    colourOf(shell) {
      const region = regionOf(shell);
      return region > 0 ? DISTINCT[(region + 5 * (region >> 4)) % DISTINCT.length] : NEUTRAL;
    },
  };
}

/** A colouring with one more, grey class for the shells to which `classOf` gives -1. */
function withRest(title, classes, label, classOf) {
  return {
    title,
    classes: [...classes, { label, colour: NEUTRAL }],
    classOf(shell) {
      const position = classOf(shell);
      return position < 0 ? classes.length : position;
    },
  };
}

/** A class for each distinct value, or for each run of them if there are more than `most`. */
function ordered(values, ramp, most, sign = "") {
  const levels = [...new Set(values)].sort((a, b) => a - b);
  const count = Math.min(levels.length, most);
  const position = new Map(
    levels.map((value, i) => [value, Math.floor((i * count) / levels.length)]),
  );
  const classes = Array.from({ length: count }, (_, i) => {
    const own = levels.filter((value) => position.get(value) === i);
    const ends = own.length > 1 ? [own[0], own.at(-1)] : own;
    return {
      label: ends.map((value) => sign + formatNumber(value)).join(" to "),
      colour: colourAlong(ramp, count > 1 ? i / (count - 1) : 0.5),
    };
  });
  return { classes, position };
}

function colourAlong(ramp, share) {
  const place = share * (ramp.length - 1);
  const below = Math.min(Math.floor(place), ramp.length - 2);
  const channels = [1, 3, 5].map((at) => {
    const [from, to] = [below, below + 1].map((i) => parseInt(ramp[i].slice(at, at + 2), 16));
    return Math.round(from + (place - below) * (to - from));
  });
  return `rgb(${channels})`;
}
