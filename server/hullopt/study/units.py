"""Systems of units, given by name or inferred from the deck's main material."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck
from hullopt.errors import InputError
from hullopt.study.grades import metal_with

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
_NEWTONS = {"N": 1.0, "mN": 1e-3, "daN": 10.0, "kN": 1e3, "MN": 1e6}
_NEWTONS |= {"kgf": 9.80665, "tf": 9806.65, "lbf": 4.4482216152605, "kip": 4448.2216152605}
_TONNES = {"t": 1.0, "kg": 1e-3, "g": 1e-6, "lb": 4.5359237e-4}
_TONNES |= {"slug": 1.45939029e-2, "slinch": 0.175126835}
_STRESS_NAMES = {"N/mm²": "MPa", "N/m²": "Pa", "kN/m²": "kPa", "mN/mm²": "kPa", "lbf/in²": "psi"}

_MEGAPASCALS = {"Pa": 1e-6, "kPa": 1e-3, "MPa": 1.0, "GPa": 1e3, "psi": 6.89476e-3, "ksi": 6.89476}
_MEGAPASCALS |= {"kgf/mm²": 9.80665, "kgf/cm²": 0.0980665}

FAR_THICKNESS = 6  # times the deck's plates, thicker or thinner
NO_THICKNESS = 200  # the same, beyond any resizing
_SHIP_PLATES_MM = (3, 60)

COMMON = "mm-N-t mm-N-kg m-N-kg m-kN-t mm-mN-kg mm-kN-kg in-lbf-lb in-lbf-slinch".split()  # noqa: SIM905
DENSITY_SHARES = (0.8, 1.45)  # of a metal's own, with room for outfit


@dataclass(frozen=True)
class Units:
    length: str
    force: str
    mass: str

    @property
    def name(self) -> str:
        return f"{self.length}-{self.force}-{self.mass}"

    @property
    def stress(self) -> str:
        name = f"{self.force}/{self.length}²"
        return _STRESS_NAMES.get(name, name)

    @property
    def mm(self) -> float:
        """One millimetre, in the deck's units."""
        return 1 / MILLIMETRES[self.length]

    @property
    def mpa(self) -> float:
        """One megapascal, in the deck's units."""
        return 1 / _NEWTONS[self.force] / self.mm**2

    @property
    def tonne(self) -> float:
        """One tonne, in the deck's units."""
        return 1 / _TONNES[self.mass]

    @property
    def lengths(self) -> dict[str, float]:
        """The common units of length, in the deck's."""
        return {name: MILLIMETRES[name] * self.mm for name in ("mm", "cm", "m", "in", self.length)}

    @property
    def stresses(self) -> dict[str, float]:
        """The common units of stress, in the deck's."""
        return {name: size * self.mpa for name, size in _MEGAPASCALS.items()}

    @property
    def masses(self) -> dict[str, float]:
        """The common units of mass, in the deck's."""
        return {name: _TONNES[name] * self.tonne for name in ("t", "kg", "lb")}


def unit_guess(names: Sequence[str]) -> str:
    """Return a sentence that names the likely units, with a space after it, or nothing."""
    spelt = " or ".join("inches" if name == "in" else name for name in names)
    return f"The unit seems to be {spelt}. " if names else ""


def thickness_slip(given: Floats, present: Floats, units: Units) -> str | None:
    """Return the cause and the remedy if the `given` thicknesses seem to be in another unit.

    Usual ship plates are always accepted, since the deck's own may be mere placeholders.
    """
    if _SHIP_PLATES_MM[0] <= np.median(given) / units.mm <= _SHIP_PLATES_MM[1]:
        return None
    gap = max(given.min() / present.max(), present.min() / given.max())
    ratio = float(np.median(given) / np.median(present))
    misfit, likely = min((abs(np.log(ratio * size)), name) for name, size in units.lengths.items())
    fits = misfit < np.log(3) and likely != units.length
    if gap <= (FAR_THICKNESS if fits else NO_THICKNESS):
        return None
    span = " to ".join(dict.fromkeys(f"{size:g}" for size in (given.min(), given.max())))
    return (
        f"{span} {units.length} cannot be meant for plates that are about {np.median(present):g} "
        f"{units.length} thick. {unit_guess([likely] * int(fits))}Give them in {units.length}."
    )


def parse_units(name: str) -> Units:
    """Read a name such as "mm-N-t": length, force and mass. Raise InputError for another."""
    words = re.split(r"[-, ]+", name.strip())
    tables = (MILLIMETRES, _NEWTONS, _TONNES)
    # Letter case matters only where it tells two units apart: mN and MN.
    matches = [
        [word] if word in table else [known for known in table if known.lower() == word.lower()]
        for word, table in zip(words, tables, strict=False)
    ]
    if len(words) != 3 or any(len(match) != 1 for match in matches):
        choices = "; ".join(", ".join(table) for table in tables)
        raise InputError(
            f'units = "{name}" is not known. Give length-force-mass, such as "mm-N-t", '
            f"from: {choices}."
        )
    return Units(*(match[0] for match in matches))


def main_material(deck: Deck) -> int | None:
    """Return the position of the MAT1 that most shells have."""
    used = deck.shells.material[deck.shells.material >= 0]
    return int(np.bincount(used).argmax()) if used.size else None


def density_share(deck: Deck, material: int, units: Units) -> float:
    """Return a MAT1's density over that of the metal with its stiffness, or 0 if there is none."""
    metal = metal_with(deck.materials.young[material] / units.mpa)
    density = deck.materials.density[material] * units.mm**3 / units.tonne
    return float(density / metal.density) if metal else 0


def fits_a_metal(deck: Deck, material: int, units: Units) -> bool:
    """Tell whether a MAT1 has the stiffness and the density of steel or aluminium."""
    return DENSITY_SHARES[0] < density_share(deck, material, units) < DENSITY_SHARES[1]


def fitting_units(deck: Deck) -> list[Units]:
    """Return the common systems in which the main material is steel or aluminium."""
    if (material := main_material(deck)) is None:
        return []
    return [units for units in map(parse_units, COMMON) if fits_a_metal(deck, material, units)]


def infer_units(deck: Deck) -> Units:
    """Find the one common system in which the most used shell material is steel or aluminium."""
    fitting = fitting_units(deck)
    if len(fitting) != 1:
        raise InputError(
            f"{deck.path.name}: the units cannot be told from its materials. "
            'Set them in the study, such as units = "mm-N-t", "m-N-kg" or "in-lbf-lb".'
        )
    return fitting[0]
