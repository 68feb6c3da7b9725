"""Separation of outfit mass that is smeared into a material's density from the metal itself."""

from dataclasses import replace

import numpy as np

from bdf_tools.arrays import Floats, significant
from bdf_tools.cards.materials import pick
from bdf_tools.model import Deck
from hullopt.study.grades import ALUMINIUM, METALS, STEEL, metal_with
from hullopt.study.units import COMMON, Units, density_share, parse_units

# The densest alloy of each metal, over its usual density: 8,100 and 2,860 kg/m3.
_DENSEST = {STEEL: 1.032, ALUMINIUM: 1.06}
_LIGHTEST = 0.95
_OTHER_UNITS = 100  # a greater share is a density in other units, which are 386 times off or more
_GRAVITY = 9806.65  # mm/s2, and so N/t


def separate_outfit(deck: Deck, units: Units | None = None) -> Deck:
    """Return the deck with its metals' own densities, and the rest as non-structural mass.

    Every element weighs what it did. Without `units`, the likeliest common ones are taken.
    """
    materials, shells, beams, panels = deck.materials, deck.shells, deck.beams, deck.shear_panels
    if not (units := units or _likely_units(deck)):
        return deck
    density = np.array([_own_density(deck, units, index) for index in range(len(materials.ids))])
    if not (outfit := materials.density - density).any():
        return deck
    of_shells, of_beams = pick(outfit, shells.material), pick(outfit, beams.material)
    tapers = beams.tapers
    return replace(
        deck,
        materials=replace(materials, density=density, outfit=outfit),
        shells=replace(
            shells,
            density=np.where(of_shells > 0, density[shells.material], shells.density),
            extra_mass=shells.extra_mass + of_shells * shells.thickness,
        ),
        beams=replace(
            beams,
            extra_mass=beams.extra_mass + of_beams * beams.area,
            tapers=replace(
                tapers, extra_mass=tapers.extra_mass + of_beams[tapers.beams] * tapers.area
            ),
        ),
        shear_panels=replace(
            panels, extra_mass=panels.extra_mass + pick(outfit, panels.material) * panels.thickness
        ),
    )


def _own_density(deck: Deck, units: Units, material: int) -> float:
    """Return the part of a MAT1's density that is its metal; all of it, for no known metal."""
    given = float(deck.materials.density[material])
    metal = metal_with(deck.materials.young[material] / units.mpa)
    # What one t/mm3 may be written as: a mass, a mass that WTMASS corrects, or a weight.
    as_mass, consistent = units.tonne / units.mm**3, units.mpa / units.mm**2
    scales: Floats = np.array([as_mass, consistent / deck.mass_factor])
    as_weight = _GRAVITY * units.mpa / units.mm
    if metal is None:
        return given
    # A member of steel may have been given less stiffness, and so pass for aluminium.
    bare = [(metal, as_weight), *((each, scale) for each in METALS for scale in scales)]
    if any(_LIGHTEST <= given / (each.density * scale) <= _DENSEST[each] for each, scale in bare):
        return given
    own = metal.density * scales[metal.density * scales < given].max(initial=0)
    return significant(own, 6) if given < _OTHER_UNITS * own else given


def _likely_units(deck: Deck) -> Units | None:
    """Return the common system in which most shells are of a metal, with or without outfit."""
    uses = np.bincount(deck.shells.material[deck.shells.material >= 0]).tolist()

    def of_metal(units: Units) -> int:
        shares = (density_share(deck, material, units) for material in range(len(uses)))
        return sum(n for n, share in zip(uses, shares, strict=True) if 0.5 < share < _OTHER_UNITS)

    likeliest = max(map(parse_units, COMMON), key=of_metal)
    return likeliest if of_metal(likeliest) else None
