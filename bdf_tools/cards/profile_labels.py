"""Which profile a beam property is: from its note, its name or its numbers.

A note or a name counts only if that profile has the card's own dimensions.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from bdf_tools.arrays import Floats, significant
from bdf_tools.cards.explicit_sections import TOLERANCE
from bdf_tools.cards.sections import Section, standard_section
from bdf_tools.catalogue import parse_profile, standard_profiles
from bdf_tools.model import ProfileType as Outline
from bdf_tools.names import MAX_NAME, printable
from bdf_tools.profiles import DIMENSIONS, Profile
from bdf_tools.text import DeckText

_NOTE = re.compile(
    rb"\$ Profile of property (\d{1,16}): (\S+) x (%b) ([^,\n]+), named ([^\r\n]*)"
    % "|".join(DIMENSIONS).encode()
)
_COUNT = re.compile(r"_lump(\d+(?:\.\d+)?)")
_OWN_NAME = re.compile(r"(?!p\w+\.\d+$).+", re.I)  # Patran makes up names such as pbar.5
_MILLIMETRE = (1.0, 1e-3, 0.1, 1 / 25.4, 1 / 304.8)  # in the units that a deck may have
_MOST_SLENDER_WEB = 100
_OUTLINES = {"bulb": Outline.BULB, "angle": Outline.ANGLE}  # both are an L


def note(pid: int, profile: Profile) -> str:
    """Return the comment that states a property's profile in full."""
    count, *sizes = (
        repr(float(n)).removesuffix(".0") for n in (profile.count, *profile.dimensions)
    )
    name = printable(profile.name)
    return f"$ Profile of property {pid}: {count} x {profile.shape} {' '.join(sizes)}, named {name}"


def property_name(profile: Profile) -> str:
    """Return a name such as HP160x8_lump3, which outlasts comments in a pre-processor."""
    if profile.count == 1:
        return profile.name
    count = f"_lump{profile.count:g}"
    return profile.name[: MAX_NAME - len(f"{count}_12345")] + count  # room for an id


def read_notes(text: DeckText) -> dict[int, list[Profile]]:
    """Return the profiles that notes claim, by property id."""
    notes = defaultdict(list)
    for file in text.files:
        for pid, count, shape, sizes, name in _NOTE.findall(file.data):
            with suppress(ValueError):  # a comment that was edited into nonsense says nothing
                dimensions = tuple(map(float, sizes.split()))
                label = file.decode(name).strip()
                notes[int(pid)].append(Profile(label, shape.decode(), dimensions, float(count)))
    return notes


def labelled(section: Section, profile: Profile) -> Section:
    """Return the section with its profile's name, type and count of stiffeners."""
    return replace(
        section,
        profile=_OUTLINES.get(profile.shape, section.profile),
        profile_name=profile.name,
        stiffeners=0.0 if profile.count == 1 else profile.count,
    )


def identified(section: Section, noted: list[Profile], name: str, is_explicit: bool) -> Section:
    """Label the section with the first profile that has its dimensions, if any has.

    `name` is that of its property, which `is_explicit` if it is a PBAR or a PBEAM.
    """
    if section.shape not in ("L", "T", "BAR", "TUBE"):
        return section
    unnamed = is_explicit or not _OWN_NAME.match(name)
    for profile in chain(noted, _spelt_out(name), _standard(section, unnamed, is_explicit)):
        shape, sizes = profile.library_shape
        own = section.sizes[: len(sizes)]
        if shape == section.shape and np.allclose(sizes, own, rtol=TOLERANCE, atol=0):
            if is_explicit:  # its dimensions carry the round-off of its fields
                exact = standard_section(shape, *sizes)
                section = replace(section, sizes=exact.sizes, dimensions=exact.dimensions)
            return labelled(section, profile)
    is_other_name = is_explicit and not any(_spelt_out(name))
    return _lumped(section, name) if is_other_name else section


def _lumped(section: Section, name: str) -> Section:
    """Take the count of stiffeners from a yard's name, if each then has likely proportions."""
    width, height, flange, web = section.sizes[:4]
    count = float(found[1]) if (found := _COUNT.search(name)) else 0.0
    if not 0 < count * height / web <= _MOST_SLENDER_WEB:
        return section
    one = standard_section(section.shape, width / count, height, flange, web / count)
    # Only a bulb is about as thick as two webs together.
    is_bulb = section.shape == "L" and count >= 2 and flange > 0.98 * web
    return replace(section, profile=Outline.BULB if is_bulb else one.profile, stiffeners=count)


def _spelt_out(name: str) -> Iterator[Profile]:
    """Yield the profiles that a name may mean, though a pre-processor may have altered it."""
    stem, count = (*_COUNT.split(name), "1")[:2]
    letters, numbers = re.split(r"[\d_]", stem)[0], re.findall(r"\d+(?:\.\d+)?", stem)
    for used in range(min(len(numbers), 4), 1, -1):
        with suppress(ValueError):
            profile = parse_profile(letters + "x".join(numbers[:used]))
            yield from (replace(profile.scaled(mm), count=float(count)) for mm in _MILLIMETRE)


def _standard(section: Section, unnamed: bool, is_explicit: bool) -> Iterator[Profile]:
    """Yield the profiles of the catalogues that are about as high as the section.

    A bulb flat's equivalent angle has unique dimensions, which identify it and its count. Other
    shapes may match by chance, so they label only unnamed properties, and give a count only on a
    PBAR or PBEAM.
    """
    profiles, heights = _catalogue(section.shape)
    height = section.sizes[int(section.shape != "TUBE")] / heights
    for at in np.flatnonzero((height > 0.9) & (height < 1 + TOLERANCE)).tolist():
        profile = profiles[at]
        if unnamed or profile.shape == "bulb":
            yield profile
        if is_explicit or profile.shape == "bulb":
            yield replace(profile, count=significant(section.area / profile.area, 4))


@cache
def _catalogue(shape: str) -> tuple[list[Profile], Floats]:
    """Return the standard profiles of a Nastran shape, in millimetres and metres, and their DIM
    that is a height or a radius."""
    every = [p.scaled(mm) for s in DIMENSIONS for p in standard_profiles(s) for mm in (1, 1e-3)]
    profiles = [profile for profile in every if profile.library_shape[0] == shape]
    return profiles, np.array([p.library_shape[1][shape != "TUBE"] for p in profiles])
