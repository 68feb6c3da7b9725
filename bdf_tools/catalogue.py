"""Profiles by name, and the catalogues that come with hullopt. Dimensions here are millimetres."""

import re
from functools import cache

from bdf_tools.profiles import Profile, Shape

EXAMPLES = "HP100x6, FB80x8, L150x90x9/12, T300x10+120x15 or CHS219.1x8"

# Holland profiles by height: the bulb's projection and radius, and the webs that mills roll.
_BULBS: dict[float, tuple[float, float, tuple[float, ...]]] = {
    60: (13, 3.5, (4, 5)),
    80: (14, 4, (5, 6, 7)),
    100: (15.5, 4.5, (6, 7, 8)),
    120: (17, 5, (6, 7, 8)),
    140: (19, 5.5, (7, 8, 9, 10)),
    160: (22, 6, (7, 8, 9, 10, 11, 11.5)),
    180: (25, 7, (8, 9, 10, 11, 11.5)),
    200: (28, 8, (8.5, 9, 10, 11, 11.5, 12)),
    220: (31, 9, (9, 10, 11, 11.5, 12)),
    240: (34, 10, (9.5, 10, 10.5, 11, 11.5, 12)),
    260: (37, 11, (10, 11, 12, 13)),
    280: (40, 12, (10.5, 11, 12, 13)),
    300: (43, 13, (11, 12, 13)),
    320: (46, 14, (11.5, 12, 12.5, 13, 13.5, 14)),
    340: (49, 15, (12, 12.5, 13, 14, 15)),
    370: (53.5, 16.5, (12.5, 13, 14, 15, 16)),
    400: (58, 18, (13, 14, 15, 16)),
    430: (62.5, 19.5, (14, 15, 17, 18, 19, 20)),
}
_TUBE_WALLS = (4, 5, 6.3, 8, 10, 12.5, 16, 20)
_TUBE_DIAMETERS = (60.3, 76.1, 88.9, 101.6, 114.3, 139.7, 168.3, 193.7, 219.1, 244.5, 273)
_TUBE_DIAMETERS_LARGE = (323.9, 355.6, 406.4, 457, 508, 610)
_TUBE_SLENDERNESS = (10, 50)  # diameter over wall
_NAMES: dict[Shape, str] = {
    "bulb": " ".join(f"HP{height}x{web}" for height, (*_, webs) in _BULBS.items() for web in webs),
    "flat": """FB50x6 FB60x6 FB60x8 FB75x8 FB80x8 FB80x10 FB100x8 FB100x10 FB100x12 FB120x10
        FB120x12 FB150x10 FB150x12 FB150x15 FB180x12 FB200x12 FB200x15 FB200x20 FB250x15 FB250x20
        FB300x20 FB300x25 FB350x25 FB400x25 FB400x30""",
    "angle": """L100x75x7 L100x75x10 L125x75x7 L125x75x10 L150x90x9 L150x90x12 L200x90x9/14
        L250x90x10/15 L250x90x12/16 L300x90x11/16 L300x90x13/17 L350x100x12/17 L400x100x13/18""",
    # Tees are welded to order, so these are a ladder of sound proportions and no standard.
    "tee": """T150x6+60x8 T150x8+80x10 T200x6+80x8 T200x7+100x10 T200x8+100x12 T250x6+80x10
        T250x7+100x10 T250x9+100x14 T300x7+100x10 T300x8+120x12 T300x10+120x15 T350x7+100x10
        T350x8+120x12 T350x10+150x15 T400x7+120x10 T400x8+150x12 T400x11+150x18 T450x8+120x12
        T450x9+150x15 T500x9+150x12 T500x10+200x15 T600x10+150x15 T600x12+200x20 T700x12+200x15
        T700x12+250x20 T800x14+200x20 T800x14+300x25 T900x15+250x25 T1000x17+300x25""",
    "tube": " ".join(
        f"CHS{diameter}x{wall}"
        for diameter in (*_TUBE_DIAMETERS, *_TUBE_DIAMETERS_LARGE)
        for wall in _TUBE_WALLS
        if _TUBE_SLENDERNESS[0] <= diameter / wall <= _TUBE_SLENDERNESS[1]
    ),
}
_SHAPE_WORDS: dict[Shape, str] = {
    "bulb": "bulb(flat)?s?|hp|bp|hollandprofiles?",
    "flat": "flat(bar)?s?|fb|fl",
    "angle": "angle(bar)?s?|l",
    "tee": "tee(bar)?s?|t|tbars?",
    "tube": "tubes?|pipes?|chs|o|ø",
}
_NAME = re.compile(r"([a-zø]+)((?:\d+(?:\.\d+)?[x/+]){1,3}\d+(?:\.\d+)?)")


def find_shape(word: str) -> Shape | None:
    """Return the shape that a word such as "Bulb flat" or "HP" stands for."""
    bare = re.sub(r"[\s_-]", "", word.casefold())
    return next((shape for shape, words in _SHAPE_WORDS.items() if re.fullmatch(words, bare)), None)


@cache
def standard_profiles(shape: Shape) -> tuple[Profile, ...]:
    return tuple(map(parse_profile, _NAMES[shape].split()))


def parse_profile(name: str) -> Profile:
    """Return the profile that a name spells out. Raises ValueError if it spells out none.

    A T gives its web clear of the flange, as it is cut. The others give their overall height.
    """
    plain = re.sub(r"[\s_-]", "", name.casefold()).translate(str.maketrans("\u00d7*,", "xx."))
    match = _NAME.fullmatch(plain)
    shape = find_shape(match[1]) if match else None
    sizes = [float(size) for size in re.split("[x/+]", match[2])] if match else []
    match shape, sizes:
        case "bulb", [height, web]:
            return Profile(f"HP{height:g}x{web:g}", "bulb", (height, web, *standard_bulb(height)))
        case "flat", [height, web]:
            return Profile(f"FB{height:g}x{web:g}", "flat", (height, web))
        case "tube", [diameter, wall]:
            return Profile(f"CHS{diameter:g}x{wall:g}", "tube", (diameter, wall))
        case "angle", [height, width, web, *other]:
            flange = other[0] if other else web
            legs = f"{web:g}" if flange == web else f"{web:g}/{flange:g}"
            return Profile(f"L{height:g}x{width:g}x{legs}", "angle", (height, web, width, flange))
        case "tee", [clear, web, width, flange]:
            label = f"T{clear:g}x{web:g}+{width:g}x{flange:g}"
            return Profile(label, "tee", (clear + flange, web, width, flange))
    raise ValueError(f"its name is not of the form {EXAMPLES}")


def standard_bulb(height: float) -> tuple[float, float]:
    """Return the projection and the radius of a Holland profile."""
    if height not in _BULBS:
        heights = ", ".join(map(str, _BULBS))
        raise ValueError(f"no standard bulb flat is {height:g} high; they are {heights}")
    return _BULBS[height][:2]
