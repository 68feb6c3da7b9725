"""Groups of stiffeners for a first study, each with the profiles near those that it has."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.catalogue import parse_profile, standard_profiles
from bdf_tools.model import Deck
from bdf_tools.profiles import Profile, Shape
from hullopt.study.grades import STEEL, metal_with
from hullopt.study.units import Units

_LEAST_SHARE = 0.8  # of a property's beams, that must be fit for a profile
_HEIGHT_STEP = 1.6  # the ratio of the highest to the lowest section in one group
_OFFERED = (0.6, 1.4)  # the heights on offer, over those that the group has
_BULB_WIDTH = 3  # a flange that is narrower, over its thickness, stands for a bulb
_MOST_OWN = 6  # of a group's present sections, that are offered too
_LABELS: dict[Shape, str] = {
    "bulb": "bulb flats",
    "flat": "flat bars",
    "angle": "angles",
    "tee": "tees",
    "tube": "pillars",
}


@dataclass(frozen=True)
class ProposedStiffeners:
    name: str
    property_ids: list[int]
    beams: int
    profiles: list[str]


@dataclass(frozen=True)
class _Property:
    id: int
    beams: int
    shape: Shape  # of the catalogue that it comes from
    section: Profile  # of one stiffener, in millimetres

    @property
    def height(self) -> float:
        return self.section.dimensions[0]


def propose_stiffeners(
    deck: Deck, units: Units, stiffeners: Bools, pillars: Bools, lumped: Floats
) -> list[ProposedStiffeners]:
    """Group the steel beams that are marked, by shape and height.

    `lumped` is the number of stiffeners that each beam stands for.
    """
    found = sorted(_properties(deck, units, stiffeners, pillars, lumped), key=lambda p: p.height)
    groups: list[list[_Property]] = []
    for shape in _LABELS:
        for one in (one for one in found if one.shape == shape):
            lowest = groups[-1][0] if groups else None
            if lowest and lowest.shape == shape and one.height <= _HEIGHT_STEP * lowest.height:
                groups[-1].append(one)
            else:
                groups.append([one])
    return [proposal for group in groups if (proposal := _proposal(group))]


def _properties(
    deck: Deck, units: Units, stiffeners: Bools, pillars: Bools, lumped: Floats
) -> Iterator[_Property]:
    beams = deck.beams
    ids, first, index = np.unique(beams.property_ids, return_index=True, return_inverse=True)
    fit = np.where(beams.shape == "TUBE", pillars, stiffeners)
    counts = np.bincount(index)
    chosen: Ints = np.flatnonzero(np.bincount(index, fit) >= _LEAST_SHARE * counts)
    for at, beam in zip(chosen.tolist(), first[chosen].tolist(), strict=True):
        material = beams.material[beam]
        is_steel = metal_with(deck.materials.young[material] / units.mpa) is STEEL
        is_dummy = "dummy" in deck.property_names.get(ids[at], "").casefold()
        if is_dummy or not (is_steel and deck.materials.density[material] > 0):
            continue
        count = max(lumped[index == at].max(), 1)
        with suppress(ValueError):  # it is of no shape that a catalogue has
            section = parse_profile(_name(deck, beam, units.mm, count))
            flange = section.dimensions[2:]
            is_bulb = section.shape != "bulb" and flange and flange[0] < _BULB_WIDTH * flange[1]
            yield _Property(
                int(ids[at]), int(counts[at]), "bulb" if is_bulb else section.shape, section
            )


def _name(deck: Deck, beam: int, mm: float, count: float) -> str:
    """Name one stiffener of a beam, to a tenth of a millimetre."""
    beams = deck.beams
    with suppress(ValueError):  # the deck gives no name, or a yard's own
        return parse_profile(beams.profile_name[beam]).name
    clear, web, width, flange = beams.dimensions[beam] / mm
    if width < count * flange:  # the flange was made thicker, and not wider
        clear, width, flange = clear + flange - flange / count, width * count, flange / count
    clear, web, width, flange = np.round([clear, web / count, width / count, flange], 1)
    outer, inner = beams.sizes[beam, :2] / mm
    tee = f"T{clear:g}x{web:g}+{width:g}x{flange:g}"
    return {
        "BAR": f"FB{clear:g}x{web:g}",
        "L": f"L{clear + flange:g}x{width:g}x{web:g}/{flange:g}",
        **dict.fromkeys(("T", "T1", "T2"), tee),
        "TUBE": f"CHS{round(2 * outer, 1):g}x{round(outer - inner, 1):g}",
    }.get(str(beams.shape[beam]), "")


def _proposal(group: list[_Property]) -> ProposedStiffeners | None:
    """Propose profiles for a group, or None if no standard size is near, as in a scale model."""
    shape, low, high = group[0].shape, group[0].height, group[-1].height
    near = [
        profile
        for profile in standard_profiles(shape)
        if _OFFERED[0] * low <= profile.dimensions[0] <= _OFFERED[1] * high
    ]
    if not near:
        return None
    own = sorted({one.section for one in group}, key=lambda section: section.area)[-_MOST_OWN:]
    offered = sorted({*near, *own}, key=lambda profile: (profile.area, profile.name))
    heights = " to ".join(dict.fromkeys(f"{height:.0f}" for height in (low, high)))
    return ProposedStiffeners(
        f"{_LABELS[shape]} {heights}",
        sorted(one.id for one in group),
        sum(one.beams for one in group),
        [profile.name for profile in offered],
    )
