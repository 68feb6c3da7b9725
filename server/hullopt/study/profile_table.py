"""Profiles in the rows of a table: a yard's own catalogue, or a table for `apply`."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from bdf_tools.catalogue import find_shape, parse_profile, standard_bulb
from bdf_tools.profiles import DIMENSIONS, Profile, Shape, rounded
from hullopt.errors import InputError
from hullopt.study.sheet import ELEMENT, Row, Sheet, decimal
from hullopt.study.units import MILLIMETRES, unit_guess

MAX_MEGABYTES = 5
MAX_PROFILES = 2000

SECTION_HEADINGS = {
    "shape": "shape|type|kind|profiletype",
    "height": "height|h|depth",
    "web height": "webheight|hw",
    "web": "web|webthickness|tw|t",
    "width": "width|flangewidth|bf|b",
    "flange": "flange|flangethickness|tf",
    "projection": "projection|c",
    "radius": "radius|r",
    "diameter": "diameter|outerdiameter|od|d",
    "wall": "wall|wallthickness",
}
_CATALOGUE_HEADINGS = {
    "profile": "name|profile|profilename|designation|section",
    **SECTION_HEADINGS,
    "web": SECTION_HEADINGS["web"] + "|thickness",
    "element": ELEMENT,
}
_NO_VALUE = ("", "-", "\u2013", "\u2014", "n/a")
_THOUSANDS = re.compile(r"[1-9][.,]000")  # 1 or 1000
_NAME = re.compile(r"[^\x00-\x1f]{1,60}")
_NUMBER = r"\d+(?:[.,]\d+)?"
_SIZES_IN_NAME = re.compile(rf"(\D+)({_NUMBER}(?: ?[x\u00d7*/+] ?{_NUMBER})*)", re.I)
_AGREEMENT = 0.02  # between the dimensions in a name and those in the columns
_FAR_SECTION = 4  # the ratio of the square roots of two areas

_Cells = tuple[tuple[str, str, str], ...]  # the key, the text and the unit of each


def read_profile_table(path: Path) -> tuple[Profile, ...]:
    """Return the profiles in millimetres. Columns that are not known are passed over."""
    sheet = Sheet.read(path, _CATALOGUE_HEADINGS, MAX_MEGABYTES)
    if not sheet.columns:
        raise InputError(f"{path.name} has no header with the column name. Add that line.")
    if "element" in sheet.columns:
        raise InputError(
            f"{path.name} lists elements, as the tables of a run do, so it is no catalogue. "
            "Give the yard's own file, with one row for each profile."
        )
    found: dict[str, Profile] = {}

    def take(row: Row) -> None:
        profile = profile_in_row(sheet, row)
        if found.setdefault(profile.name, profile) != profile:
            raise InputError("an earlier profile has this name and other dimensions. Rename one.")
        if len(found) > MAX_PROFILES:
            raise InputError(f"it has over {MAX_PROFILES} profiles. Keep fewer.")

    sheet.for_each_row(take)
    return tuple(found.values())


def profile_in_row(sheet: Sheet, row: Row) -> Profile:
    """Return the profile, in millimetres, that a row names or gives the sizes of."""
    cells = tuple(
        (key, row[key], sheet.columns[key].unit) for key in SECTION_HEADINGS if key in row
    )
    try:
        return _profile(row["profile"], cells)
    except ValueError as error:
        raise InputError(f"{error}. Correct the row.") from None


def refuse_other_unit(profile: Profile, present_area: float) -> None:
    """Refuse a profile whose size suggests a wrong unit, given the beam's present area.

    The profile is in mm, and `present_area` in mm².
    """
    height, web = profile.dimensions[:2]
    ratio = math.sqrt(present_area / profile.area)
    too_small = web < 0.1 or ((web < 2 or height < 10) and ratio > _FAR_SECTION)
    too_large = height > 10_000 or (web > 50 and height > 500 and ratio < 1 / _FAR_SECTION)
    if not (too_small or too_large):
        return
    if too_small:
        unit = min(("m", "cm", "in"), key=lambda u: abs(math.log((ratio or 1e3) / MILLIMETRES[u])))
        remedy = (
            f"{unit_guess([unit])}Give its sizes in mm, whatever the deck's units, or name the "
            f'unit in the headings of its table, as in "height ({unit})".'
        )
    else:
        remedy = f"{unit_guess(['mm'])}Correct the unit in the headings of its table."
    raise InputError(
        f'"{profile.name}" is {height:g} mm high and {web:g} mm thick, which cannot be meant for '
        f"beams that have about {present_area:.0f} mm² now. {remedy}"
    )


@lru_cache(maxsize=MAX_PROFILES)
def _profile(name: str, cells: _Cells) -> Profile:
    if not _NAME.fullmatch(name):
        raise ValueError("it needs a name of at most 60 characters")
    word = next((text for key, text, _ in cells if key == "shape"), "")
    sizes = {
        key: size
        for key, text, unit in cells
        if key != "shape" and text.casefold() not in _NO_VALUE
        if (size := _millimetres(key, text, unit))
    }
    if sizes:
        shape = find_shape(word or re.split(r"\d", name)[0])
        if shape is None:
            raise ValueError(
                f'the shape of "{name}" is "{word[:40]}", and not one of {", ".join(DIMENSIONS)}'
            )
        profile = Profile(name, shape, _dimensions(shape, sizes))
    else:
        profile = replace(parse_profile(name), name=name)
    _refuse_conflicting_name(profile, find_shape(word) or profile.shape)
    return profile


def _millimetres(key: str, text: str, unit: str) -> float:
    if _THOUSANDS.fullmatch(text) and unit in ("", "mm") and key.endswith("height"):
        raise ValueError(f'the height "{text}" may have a thousands mark; leave it out')
    return rounded(decimal(text, f"size of the {key}") * MILLIMETRES[unit or "mm"])


def _dimensions(shape: Shape, sizes: dict[str, float]) -> tuple[float, ...]:
    if "web height" in sizes:
        sizes.setdefault("height", sizes["web height"] + sizes.get("flange", 0))
    for key, other in (("diameter", "height"), ("wall", "web")):
        if other in sizes:
            sizes.setdefault(key, sizes[other])
    if shape == "bulb" and "height" in sizes and not sizes.keys() & {"projection", "radius"}:
        with suppress(ValueError):
            sizes["projection"], sizes["radius"] = standard_bulb(sizes["height"])
    if missing := [key for key in DIMENSIONS[shape] if key not in sizes]:
        unlisted = f"no standard bulb flat is {sizes.get('height', 0):g} high, so "
        why = unlisted if "radius" in missing else ""
        raise ValueError(f"{why}a {shape} needs its {' and '.join(missing)}")
    return tuple(sizes[key] for key in DIMENSIONS[shape])


def _refuse_conflicting_name(profile: Profile, shape: Shape) -> None:
    """Refuse a name that states another shape or other sizes than its row gives."""
    if not (match := _SIZES_IN_NAME.match(profile.name)):
        return
    named_shape = find_shape(match[1])
    named = [float(size.replace(",", ".")) for size in re.findall(_NUMBER, match[2])]
    height = profile.dimensions[0]
    if named[1:]:
        is_size = bool(named_shape or re.search("[x\u00d7*]", match[2], re.I))
    else:  # "Flat 80" gives a height, but "T3" is a serial number and "Pipe 200" a nominal bore
        is_size = named_shape not in (None, "tube") and named[0] >= 40 and not named[0] % 5
    is_in_inches = _agree(named[0] * MILLIMETRES["in"], height)
    if not is_size or (
        named_shape in (None, shape) and (is_in_inches or _name_matches(named, profile))
    ):
        return
    sizes = " x ".join(f"{size:g}" for size in profile.dimensions[: 2 if shape == "bulb" else 4])
    remedy = "Correct the name, or the cells of the shape and the sizes."
    for unit in ("m", "cm", "in"):
        if _agree(height * MILLIMETRES[unit], named[0]):
            remedy = (
                f'{unit_guess([unit])}If so, name the unit in the heading, as "height ({unit})".'
            )
    raise InputError(
        f'the name "{profile.name}" disagrees with its row, which gives a {shape} of {sizes} mm. '
        f"{remedy}"
    )


def _name_matches(named: list[float], profile: Profile) -> bool:
    """Tell whether the numbers in a profile's name are its dimensions."""
    sizes = profile.dimensions[: 2 if profile.shape == "bulb" else 4]
    heights = sizes[0], sizes[0] - sum(sizes[3:])  # yards name the overall height, or the web's
    try:
        others = parse_profile(profile.name).dimensions[1:]
    except ValueError:  # it has an order of its own
        return all(any(_agree(n, size) for size in (*heights, *sizes)) for n in named)
    return any(_agree(named[0], h) for h in heights) and all(map(_agree, others, sizes[1:]))


def _agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_AGREEMENT)
