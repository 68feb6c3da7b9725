"""The numbers of a check that a checker asks for, in a yard's units whatever the deck's are."""

from dataclasses import dataclass
from typing import NamedTuple

from hullopt.store.reasons import CheckReason
from hullopt.study.units import Units
from hullopt.wording import number

_INCH, _PSI, _POUND = 25.4, 6.894757e-3, 4.5359237e-4  # in mm, MPa and t

# By their names in an Explanation: a label and a dimension. In these checks x lies along the panel
# or the stiffener.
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
    stresses: str
    capacity: str
    sizes: str


@dataclass(frozen=True)
class YardUnits:
    """Millimetres, megapascals and kilograms or, for a deck in inches or feet, their like."""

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


def check_values(check: CheckReason, units: YardUnits) -> CheckValues:
    values = dict(check.values)
    if check.name in values:  # a stress against its limit
        stress = values[check.name]
        allowed = units.text(stress / check.usage, "stress")
        return CheckValues(units.text(stress, "stress"), f"{allowed} allowed", "")
    for name in ("sx", "sy", "tau"):
        if f"acting {name}" in values:
            values[name] = values[f"acting {name}"]
    if "tau" in values:
        values["tau"] = abs(values["tau"])
    if (own := f"allowed sx ({check.name})") in values:
        values["allowed sx"] = values[own]
    elif "thickness" in values:  # the plate alone is checked
        values.pop("stiffener yield", None)
    if "lateral pressure" in values:
        values.pop("pressure", None)

    def listed(labels: dict[str, tuple[str, str]]) -> str:
        return ", ".join(
            f"{label} {units.text(values[name], dimension)}"
            for name, (label, dimension) in labels.items()
            if name in values
        )

    stresses = listed(_STRESSES)
    if values.keys() & {"sx", "sy", "axial stress"}:
        stresses += " (compression is positive)"
    sizes = listed({name: (label, "length") for name, label in _SIZES.items()})
    return CheckValues(stresses, listed(_CAPACITIES), sizes)
