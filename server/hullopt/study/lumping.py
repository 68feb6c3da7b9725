"""Lumped stiffeners: beams that stand for several, as a study declares or a deck suggests."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck, ProfileType
from hullopt.errors import InputError
from hullopt.study.selection import ids_named
from hullopt.study.settings import MAX_LUMPED

# As in "lump3", "Lump3_333" and "4x_Lump". A number that is part of a size, as in 300x12, is none.
_COUNT_IN_NAME = re.compile(
    r"lump(?:ed)?[ _]?(?P<after>\d\d?(?:[.,p]\d+|_\d\d+)?)(?![\d.]|x\d)"
    r"|(?<![\dx.])(?P<before>\d\d?(?:\.\d+)?)x[ _]?lump",
    re.IGNORECASE,
)
# A web's height over its thickness. Rolled angles and bulbs from 150 mm up have about 15 to 30.
STOCKIEST_WEB, USUAL_WEB, MOST_SLENDER_WEB = 10, 25, 100
LEAST_HEIGHT_MM = 150


@dataclass(frozen=True)
class Lump:
    """A beam property that seems to stand for several stiffeners."""

    property_id: int
    count: float
    named: bool  # its name gives the count; otherwise that is a guess from its section


def stiffeners_per_beam(deck: Deck, declared: Mapping[str, float]) -> Floats:
    """Return the number for each beam, or 0: as `declared`, or else as the deck states it.

    Keys are property ids, names or patterns of names.
    """
    in_use = set(np.unique(deck.beams.property_ids).tolist()) - {0}
    names = {pid: name for pid, name in deck.property_names.items() if pid in in_use}
    counts, keys = deck.beams.stiffeners.copy(), dict[int, str]()
    for key, count in declared.items():
        found = _property_ids(key, in_use, names)
        for pid in found:
            if declared[keys.setdefault(pid, key)] != count:
                raise InputError(
                    f'stiffeners_per_beam: "{keys[pid]}" and "{key}" both select property {pid}, '
                    "with different numbers. Narrow one of them."
                )
        counts[np.isin(deck.beams.property_ids, found)] = count
    return counts


def suggest_lumps(deck: Deck, mm: float) -> list[Lump]:
    """Return the beam properties that seem lumped. `mm` is a millimetre in the deck's units."""
    beams, lumps = deck.beams, []
    for pid, beam in zip(*np.unique(beams.property_ids, return_index=True), strict=True):
        if beams.stiffeners[beam]:
            continue
        name = deck.property_names.get(pid, "")
        height, web = beams.dimensions[beam, :2]
        slenderness = height / web if web else 0.0
        match = _COUNT_IN_NAME.search(name)
        count = float(re.sub("[,p_]", ".", match[match.lastindex or 0].lower())) if match else 0.0
        flanged = beams.profile[beam] in (ProfileType.ANGLE, ProfileType.TEE, ProfileType.BULB)
        stocky = flanged and height >= LEAST_HEIGHT_MM * mm and 0 < slenderness < STOCKIEST_WEB
        if 1 < count <= MAX_LUMPED:
            # The count in a name is trusted only if the web is thick enough for it.
            lumps.append(Lump(int(pid), count, count * slenderness <= MOST_SLENDER_WEB))
        elif stocky or (not match and "lump" in name.casefold()):
            guess = round(USUAL_WEB / slenderness) if slenderness else 2
            lumps.append(Lump(int(pid), min(max(guess, 2), MAX_LUMPED), named=False))
    return lumps


def _property_ids(key: str, in_use: set[int], names: dict[int, str]) -> list[int]:
    if (digits := key.strip()).isdecimal() and int(digits) in in_use:
        return [int(digits)]
    if found := ids_named(names, key):
        return found
    nearest = difflib.get_close_matches(key, list(names.values()), 3, 0)
    remedy = f"The nearest names: {', '.join(nearest)}." if nearest else "Give the id of one."
    raise InputError(f'stiffeners_per_beam: no beam has the property "{key}". {remedy}')
