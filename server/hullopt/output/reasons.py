"""What governs the size of a plate or a row of stiffeners, in words for the page and the tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bdf_tools.arrays import significant
from hullopt.problem.limits import KINDS
from hullopt.store.reasons import CheckReason, HeldBy, LimitReason, Part, Reason
from hullopt.store.result import Summary
from hullopt.study.units import Units, parse_units
from hullopt.wording import label_of_limit, load_case_text, number

HELD_BY: dict[HeldBy, str] = {
    "check": "a check",
    "limit": "a limit of the whole hull",
    "weld": "a weld step",
    "objective": "the price of bars or a grade",
    "group": "its group",
    "catalogue": "the end of its catalogue",
    "nothing": "nothing that was found",
}
_LEAST = {"plate": "thinnest plate", "row": "lightest profile"}
_DIMENSIONS = {kind.key: kind.dimension for kind in KINDS}
_BASES = {
    "formula": "by the formula, in which no stress decides",
    "derivative": "from the derivative of its stresses",
    "assumed": "from assumed stresses",
}
_INCH, _PSI, _POUND = 25.4, 6.894757e-3, 4.5359237e-4  # in mm, MPa and t

# A label and a dimension for the common values of an Explanation, in which x lies along the panel
# or the stiffener. Any other value is shown under its own name, in the deck's units.
_STRESSES = {
    "sx": ("along", "stress"),
    "sy": ("across", "stress"),
    "tau": ("shear", "stress"),
    "axial stress": ("axial", "stress"),
    "effective axial stress": ("on the effective section", "stress"),
    "pressure": ("pressure", "pressure"),
    "lateral pressure": ("pressure", "pressure"),
    "on plate side": ("pressure on the plate side", "pressure"),
    "on stiffener side": ("pressure on the stiffener side", "pressure"),
}
_CAPACITIES = {
    "allowed sx": ("along", "stress"),
    "allowed sy": ("across", "stress"),
    "allowed tau": ("shear", "stress"),
    "critical flexural stress": ("critical flexural stress", "stress"),
    "critical torsional stress": ("critical torsional stress", "stress"),
    "elastic tripping stress": ("elastic tripping stress", "stress"),
    "tripping strength": ("tripping strength", "stress"),
    "min thickness": ("least thickness", "length"),
    "required net thickness": ("required net thickness", "length"),
    "Ca": ("Ca", ""),
    "net modulus": ("net modulus", "modulus"),
    "modulus at the top": ("modulus", "modulus"),
    "effective inertia": ("effective inertia", "inertia"),
    "effective breadth": ("effective breadth", "length"),
    "yield stress": ("yield stress", "stress"),
    "plate yield": ("yield stress of the plating", "stress"),
    "stiffener yield": ("yield stress of the stiffener", "stress"),
}
_SIZES = {
    "long": "panel length",
    "short": "panel breadth",
    "long side between bars": "length between bars",
    "short side between bars": "breadth between bars",
    "breadth": "effective breadth",
    "length": "span",
    "spacing": "spacing",
}


class CheckValues(NamedTuple):
    """The numbers that go into a check, as text."""

    stresses: str = ""
    capacity: str = ""
    sizes: str = ""
    other_values: str = ""


@dataclass(frozen=True)
class YardUnits:
    """Writes values in mm, MPa and kg or, for a deck in inches or feet, in inches, ksi and lb."""

    deck: Units

    def text(self, value: float, dimension: str) -> str:
        mm, mpa, tonne = self.deck.mm, self.deck.mpa, self.deck.tonne
        units = {
            "length": ("mm", mm),
            "modulus": ("cm³", (10 * mm) ** 3),
            "inertia": ("cm⁴", (10 * mm) ** 4),
            "stress": ("MPa", mpa),
            "pressure": ("kPa", mpa / 1000),
            "mass": ("t", tonne) if abs(value) >= tonne else ("kg", tonne / 1000),
        }
        if self.deck.length in ("in", "ft"):
            units = {
                "length": ("in", _INCH * mm),
                "modulus": ("in³", (_INCH * mm) ** 3),
                "inertia": ("in⁴", (_INCH * mm) ** 4),
                "stress": ("ksi", 1000 * _PSI * mpa),
                "pressure": ("psi", _PSI * mpa),
                "mass": ("lb", _POUND * tonne),
            }
        name, size = units.get(dimension, ("", 1))
        return f"{number(value / size, 4 if dimension == 'length' else 3)} {name}".strip()


def _check_values(check: CheckReason, units: YardUnits) -> CheckValues:
    values = dict(check.values)
    if check.name in values and check.name.endswith("stress"):  # against an allowed stress
        stress = values[check.name]
        allowed = units.text(stress / check.usage, "stress")
        return CheckValues(units.text(stress, "stress"), f"{allowed} allowed")
    for name in ("sx", "sy", "tau"):
        if f"acting {name}" in values:
            values[name] = values.pop(f"acting {name}")
    if "tau" in values:
        values["tau"] = abs(values["tau"])
    if (own := f"allowed sx ({check.name})") in values:
        values["allowed sx"] = values.pop(own)
    elif "thickness" in values:  # the plate alone is checked
        values.pop("stiffener yield", None)
    if "lateral pressure" in values:
        values.pop("pressure", None)

    def take(labels: dict[str, tuple[str, str]]) -> str:
        return ", ".join(
            f"{label} {units.text(values.pop(name), dimension)}"
            for name, (label, dimension) in labels.items()
            if name in values
        )

    sign = " (compression is positive)" if values.keys() & {"sx", "sy", "axial stress"} else ""
    return CheckValues(
        take(_STRESSES) + sign,
        take(_CAPACITIES),
        take({name: (label, "length") for name, label in _SIZES.items()}),
        ", ".join(f"{name} {number(value)}" for name, value in values.items()),
    )


class ReasonText(NamedTuple):
    title: str
    why: str
    one_size_less: str
    check: str
    values: CheckValues


class ReasonWriter:
    """Puts the reasons of one result into sentences."""

    def __init__(self, summary: Summary) -> None:
        self.model, self.by_cost = summary.model, summary.objective == "cost"
        self._limits = summary.settings.get("limits", {})
        self._units = YardUnits(parse_units(self.model.units))

    def of(self, reason: Reason) -> ReasonText:
        check = reason.check
        return ReasonText(
            title=f"{name_of(reason).capitalize()} of {reason.group}: {self._size(reason.size)}",
            why=self._why(reason),
            one_size_less=" ".join(self._effects(reason)),
            check=self._check(check) if check else "",
            values=_check_values(check, self._units) if check else CheckValues(),
        )

    def _why(self, reason: Reason) -> str:
        check, limit, weld = reason.check, reason.limit, reason.weld
        match reason.held_by:
            case "catalogue":
                return f"It is the {_LEAST[reason.kind]} in its catalogue."
            case "check" if check:
                return self._why_by_check(reason, check)
            case "weld" if weld:
                plate = f"plate {weld.plate}" if weld.plate else f"element {weld.element}"
                return (
                    f"It is butt-welded to {plate}, of {self._size(weld.thickness)}. The ratio "
                    f"across that weld may be at most {number(weld.allowed, 3)} (thickness_step)."
                )
            case "limit" if limit and not limit.is_broken:
                return (
                    f"It is held by the limit on {_label(limit)}, together with others. By itself "
                    "it could be lighter, but they save more steel with the remaining margin."
                )
            case "limit" if limit:
                already = " The design is at or outside that already." * (limit.share is None)
                return f"It is held by the limit on {_label(limit)}.{already}"
            case "objective":
                needs = "a higher grade or more bars" if self.by_cost else "more bars"
                verb = "cost" if self.by_cost else "weigh"
                return f"Thinner, it would need {needs}, which {verb} more than the steel saved."
            case "group":
                return _why_by_group(reason)
        unseen = check is not None and check.basis == "assumed"
        return (
            "Nothing was found to hold it. The search ended early, or passed over this gain."
            + " Or it relieves a distant member, which assumed stresses cannot show." * unseen
        )

    def _why_by_check(self, reason: Reason, check: CheckReason) -> str:
        named = check.then or f"{check.name} ({check.clause})"
        held = f"It is held by a check: {named}."
        if check.elsewhere:
            held = f"It relieves {_place(check)}, which is held by a check: {named}."
        elif not _is_own(reason, check):
            held = f"It works with {_place(check)}, which is held by a check: {named}."
        if check.usage > check.allowed:
            return f"{held} That fails already."
        if check.allowed <= 1:
            return held
        if self._limits.get("no_worse") and check.allowed != self._limits.get("usage"):
            return f"{held} That failed at the start, and no_worse keeps it to {check.allowed:.3f}."
        return f"{held} The study allows a usage of {check.allowed:.3f}."

    def _effects(self, reason: Reason) -> Iterator[str]:
        if reason.less is None:
            return
        yield f"{self._size(reason.less)} would save {self._mass(reason.saving)} of steel."
        if (net := reason.net_saving) is not None and reason.held_by != "check":
            amount = f"{number(abs(net), 3)} {self.model.currency}".strip()
            amount = amount if self.by_cost else self._mass(abs(net))
            whole = (
                "With grades, welds and bars, the cost"
                if self.by_cost
                else "With the bars that it would need, the mass"
            )
            yield f"{whole} would {'fall' if net > 0 else 'rise'} by about {amount}."
        if reason.check:
            yield _usage_after(reason, reason.check)
        if reason.weld and isinstance(reason.less, float):
            ratio = number(reason.weld.thickness / reason.less, 3)
            yield f"The ratio across the weld to element {reason.weld.element} would be {ratio}."
        if reason.limit:
            yield self._limit_after(reason, reason.limit)

    def _limit_after(self, reason: Reason, limit: LimitReason) -> str:
        label = _label(limit)
        if limit.share is not None and not limit.is_broken:
            share = number(100 * limit.share, 2)
            return f"The change would take about {share} % of the margin left in {label}."
        dimension, excess = _DIMENSIONS.get(limit.key, ""), abs(limit.estimate - limit.bound)
        bound = self._units.text(limit.bound, dimension)
        over = self._units.text(significant(excess, 2), dimension)
        if dimension == "count":
            label, over = f"number of {label}", str(max(round(excess), 1))
        start = "For all of them together, the" if reason.held_by == "group" else "The"
        side = "over" if limit.estimate > limit.bound else "under"
        return f"{start} {label} would be about {over} {side} the limit of {bound}."

    def _check(self, check: CheckReason) -> str:
        subcase = load_case_text([check.subcase, check.second_subcase], self.model)
        load = "" if "min thickness" in check.values else f", load case {subcase}"
        return f"{check.name} ({check.clause}), {_place(check)}{load}: usage {check.usage:.3f}"

    def _size(self, size: float | str) -> str:
        return size if isinstance(size, str) else self._units.text(size, "length")

    def _mass(self, mass: float) -> str:
        return self._units.text(mass, "mass")


def name_of(part: Part) -> str:
    return f"{part.kind} {part.number}"


def linked_part(reason: Reason) -> Part | None:
    """Return the other plate or row that the reason names."""
    if reason.held_by == "weld" and reason.weld and reason.weld.plate:
        return Part(kind="plate", number=reason.weld.plate)
    if reason.held_by == "check" and reason.check and not _is_own(reason, reason.check):
        return reason.check.owner
    return reason.like


def _why_by_group(reason: Reason) -> str:
    is_plate = reason.kind == "plate"
    size, key = ("thickness", "max_parameters") if is_plate else ("profile", "max_profiles")
    budget = f"{key} allows no further {size}"
    if reason.like:
        return f"It shares its {size} with {name_of(reason.like)}, which is held, and {budget}."
    shared = f"It shares its {size} with other {reason.kind}s, and {budget}."
    if reason.limit and reason.limit.is_broken:
        return f"{shared} Together they are held by the limit on {_label(reason.limit)}."
    return f"{shared} None of them was found to be held by itself."


def _usage_after(reason: Reason, check: CheckReason) -> str:
    about = "" if check.basis == "formula" else "about "
    digits = 4 if abs(check.estimate - check.allowed) < 1e-3 else 3
    whose = "The usage" if _is_own(reason, check) else f"The usage of {_place(check)}"
    text = f"{whose} would go from {check.usage:.{digits}f} to {about}{check.estimate:.{digits}f}"
    text += f", then governed by {check.then}" if check.then else ""
    text += ", even with the best grade and bars on offer" if check.with_strongest_options else ""
    text += f", {_BASES[check.basis]}."
    if check.in_doubt:
        return f"{text} That is too close to {number(check.allowed, 4)} to call without a solve."
    if check.estimate <= check.allowed or reason.held_by == "check":
        return text
    if not check.is_limited:
        return f"{text} That element would fail, as the study lets some do."
    return f"{text} That element would fail, with the grade and bars that it has."


def _is_own(reason: Reason, check: CheckReason) -> bool:
    return check.owner is not None and name_of(check.owner) == name_of(reason)


def _place(check: CheckReason) -> str:
    element = f"{'beam' if check.is_beam else 'element'} {check.element}"
    return f"{element} of {name_of(check.owner)}" if check.owner else element


def _label(limit: LimitReason) -> str:
    label = label_of_limit(limit.key)
    return label if label.isupper() else label[0].lower() + label[1:]
