"""Whether the deck's main material and its plates are believable in the study's units."""

from collections.abc import Iterator

import numpy as np

from bdf_tools.model import Deck
from hullopt.problem.plausibility.finding import Finding
from hullopt.study.units import Units, fits_a_metal, fitting_units, main_material

_YOUNG_MPA = (500, 1.2e6)  # from plastics to diamond
# Models often carry outfit in the density of their plating, or leave part of it to point masses.
_DENSITY_T_M3 = (0.05, 200)
_THICKNESS_MM = (0.02, 500)
_M3 = 1e9  # mm3


def unit_findings(deck: Deck, units: Units) -> Iterator[Finding]:
    material = main_material(deck)
    if material is None or not deck.shells.plain.any():
        return
    young = deck.materials.young[material] / units.mpa
    density = deck.materials.density[material] * _M3 * units.mm**3 / units.tonne
    thickness = np.median(deck.shells.thickness[deck.shells.plain])
    others = [] if fits_a_metal(deck, material, units) else fitting_units(deck)
    is_real = _within(young, _YOUNG_MPA) and (not density or _within(density, _DENSITY_T_M3))
    if others or not is_real:
        remedy = "Correct the units, or the card."
        if others:
            remedy = f'It is a usual metal in {others[0].name}: write units = "{others[0].name}".'
        yield Finding(
            f"units: in {units.name}, MAT1 {deck.materials.ids[material]} has E = {young:.3g} MPa "
            f"and a density of {density:.3g} t/m³. Strengths and default sizes follow the units, "
            f"so they would be wrong too. {remedy}",
            is_mistake=bool(others) and not is_real,
        )
    elif not _within(thickness / units.mm, _THICKNESS_MM):
        yield Finding(
            f"units: the material suits {units.name}, but then the plates are {thickness:g} "
            f"{units.length} thick. Give the mesh, the PSHELLs and the MAT1 in one system."
        )


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
