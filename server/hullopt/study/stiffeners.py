"""The groups of [[stiffeners]]: the beams of each, and the profiles that they may take."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bdf_tools.arrays import Bools, Ints
from bdf_tools.catalogue import EXAMPLES, find_shape, parse_profile, standard_profiles
from bdf_tools.model import Deck
from bdf_tools.profiles import Profile
from bdf_tools.resizing import fixed_beams
from hullopt.errors import InputError
from hullopt.study.profile_table import MAX_PROFILES, read_profile_table, refuse_other_unit
from hullopt.study.selection import select_elements
from hullopt.study.settings import StiffenerSettings, is_profile_file, profile_file

_SLENDEREST_TUBE = 50  # radius over wall; no check covers the buckling of a thinner wall


@dataclass(frozen=True)
class StiffenerGroup:
    name: str
    beams: Ints
    profiles: tuple[Profile, ...]  # in the deck's units, by ascending area


def resolve_groups(
    entries: tuple[StiffenerSettings, ...], deck: Deck, folder: Path, mm: float
) -> tuple[StiffenerGroup, ...]:
    """Return the study's groups. `folder` is its own, and `mm` a millimetre in deck units."""
    groups: list[StiffenerGroup] = []
    owner, fixed = np.full(len(deck.beams.ids), -1), fixed_beams(deck) if entries else {}
    for entry in entries:
        try:
            selected = _select(deck, entry)
            taken = {
                f'are also in "{group.name}"': owner == index for index, group in enumerate(groups)
            }
            _refuse_beams(deck, selected, fixed | taken)
            profiles = read_profiles(entry.profiles, folder, mm)
            present_area = float(np.median(deck.beams.area[selected])) / mm**2
            for profile in profiles:
                refuse_other_unit(profile.scaled(1 / mm), present_area)
        except InputError as error:
            raise InputError(f'stiffeners "{entry.name}": {error}') from None
        owner[selected] = len(groups)
        groups.append(StiffenerGroup(entry.name, np.flatnonzero(selected), profiles))
    return tuple(groups)


def _refuse_beams(deck: Deck, selected: Bools, faults: dict[str, Bools]) -> None:
    """Raise for the first fault that a selected beam has. Each completes "they ..."."""
    for fault, has_it in faults.items():
        if (unfit := np.flatnonzero(selected & has_it)).size:
            beam = unfit[0]
            raise InputError(
                f"{unfit.size} of its beams, such as element {deck.beams.ids[beam]} of property "
                f"{deck.beams.property_ids[beam]}, {fault}. Leave them out."
            )


def read_profiles(entries: tuple[str, ...], folder: Path, mm: float) -> tuple[Profile, ...]:
    """Return the profiles that names, catalogues and files give, in the deck's units.

    They ascend in area. Of two with the same dimensions, the first is kept.
    """
    distinct: dict[object, Profile] = {}
    named: dict[str, object] = {}
    for entry in entries:
        for profile in _in_millimetres(entry, folder):
            key = profile.shape, profile.dimensions
            if named.setdefault(profile.name, key) != key:
                raise InputError(f'two profiles are named "{profile.name}". Rename one.')
            _refuse_thin_tube(distinct.setdefault(key, profile))
        if len(distinct) > MAX_PROFILES:
            raise InputError(f"it has over {MAX_PROFILES} profiles. Keep fewer.")
    return tuple(sorted((p.scaled(mm) for p in distinct.values()), key=lambda p: p.area))


def _in_millimetres(entry: str, folder: Path) -> tuple[Profile, ...]:
    if is_profile_file(entry):
        return read_profile_table(folder / profile_file(entry))
    if shape := find_shape(entry):
        return standard_profiles(shape)
    try:
        return (parse_profile(entry),)
    except ValueError as error:
        fault = error if re.search(r"\d", entry) else f"it is no name such as {EXAMPLES}"
        raise InputError(
            f'"{entry[:60]}" is not a profile: {fault}. Give such a name, a .csv file, or one of '
            '"bulb", "flat", "angle", "tee" and "tube".'
        ) from None


def _refuse_thin_tube(profile: Profile) -> None:
    diameter, wall = profile.dimensions[:2]
    if profile.shape == "tube" and diameter - wall > 2 * _SLENDEREST_TUBE * wall:
        raise InputError(
            f"the radius of {profile.name} is over {_SLENDEREST_TUBE} times its wall, which may "
            "buckle unchecked. Leave it out."
        )


def _select(deck: Deck, entry: StiffenerSettings) -> Bools:
    beams, shells = deck.beams, deck.shells
    try:
        return select_elements(deck, entry, beams.ids, beams.property_ids, "beam")
    except InputError as error:
        try:
            select_elements(deck, entry, shells.ids, shells.property_ids, "shell")
        except InputError:
            raise error from None
    raise InputError(
        "it selects shells, and only beams can take a profile. "
        "Give stiffeners that are meshed as shells a [[parameter]], which sizes their thickness."
    )
