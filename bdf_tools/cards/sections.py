"""Properties of the standard cross-sections of PBARL and PBEAML.

Element y points up and z to the right, as in Nastran's drawings.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from inspect import signature
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from bdf_tools.model import ProfileType

Pair = tuple[float, float]
Wall = tuple[float, float, float, float]  # a rectangle: its bottom, top, left and right

N_FIBRES, N_SIZES = 8, 6  # as in Beams
TWO_LEGS = ("L", "T", "T1", "T2")  # the shapes whose origin depends on the solver


@dataclass(frozen=True)
class Section:
    area: float = 0.0
    inertia: tuple[float, float, float] = (0.0, 0.0, 0.0)  # I1, I2, I12
    torsion: float = 0.0
    shear_factors: Pair = (0.0, 0.0)
    neutral_axis: Pair = (0.0, 0.0)  # from the shear centre
    profile: ProfileType = ProfileType.UNKNOWN
    profile_name: str = ""
    stiffeners: float = 0.0
    dimensions: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)  # as in Beams
    extra_mass: float = 0.0
    shape: str = ""
    sizes: tuple[float, ...] = (0.0,) * N_SIZES
    fibres: tuple[Pair, ...] = ((0.0, 0.0),) * N_FIBRES
    torsion_arm: float = 0.0


def standard_section(shape: str, *sizes: float) -> Section:
    """Return a shape's section, or raise ValueError if DIM1, DIM2 and so on do not make one."""
    if min(sizes) < 0 or sizes[0] == 0 or (min(sizes) == 0 and shape != "TUBE"):
        raise ValueError("a dimension is not above zero")
    padded = (*sizes, *(0.0,) * (N_SIZES - len(sizes)))
    return replace(SHAPES[shape](*sizes), shape=shape, sizes=padded)


def count_sizes(shape: str) -> int:
    """Return how many DIM fields a PBARL or PBEAML of this shape has."""
    return sum(p.default is p.empty for p in signature(SHAPES[shape]).parameters.values())


def as_fibres(points: ArrayLike) -> tuple[Pair, ...]:
    """Repeat points (n, 2) to the fixed count."""
    return tuple((y, z) for y, z in np.resize(np.asarray(points, float), (N_FIBRES, 2)).tolist())


def mirrored(section: Section) -> Section:
    """Reverse z."""
    (first, second, product), (up, across) = section.inertia, section.neutral_axis
    return replace(
        section,
        inertia=(first, second, 0 - product),
        neutral_axis=(up, 0 - across),
        fibres=tuple((y, 0 - z) for y, z in section.fibres),
    )


def thin_walled(section: Section) -> Section:
    """Restate a shape of TWO_LEGS by the library equations of Simcenter Nastran.

    Its origin is where the mid-lines of the legs meet, and no longer the exact shear centre.
    """
    if section.shape == "T1":
        width, clear, flange, web = section.sizes[:4]
        upright = thin_walled(standard_section("T", width, clear + flange, flange, web))
        return replace(section, torsion=upright.torsion, neutral_axis=upright.neutral_axis[::-1])
    width, height, flange, web = section.sizes[:4]
    clear, outstand = height - flange, width - web
    up = clear * web * height / 2 / section.area * (-1 if section.shape == "T" else 1)
    torsion = (width * flange**3 + (height - flange / 2) * web**3) / 3
    if section.shape != "L":
        return replace(section, torsion=torsion, neutral_axis=(up, 0.0))
    return replace(
        section,
        torsion=torsion - web / 2 * flange**3 / 3,
        neutral_axis=(up, outstand * flange * width / 2 / section.area),
        shear_factors=(clear * web / section.area, outstand * flange / section.area),
    )


def tube(outer: float, inner: float) -> Section:
    """A round bar or tube, by its radii."""
    if not 0 <= inner < outer:
        raise ValueError("the wall has no thickness")
    inertia = pi * (outer**4 - inner**4) / 4
    # Cowper's factor for a Poisson's ratio of zero: 6/7 when solid, 1/2 when thin.
    square = (inner / outer) ** 2
    factor = 6 * (1 + square) ** 2 / (7 * (1 + square) ** 2 + 20 * square)
    angles = np.linspace(0, 2 * pi, N_FIBRES, endpoint=False)
    return Section(
        pi * (outer**2 - inner**2),
        inertia=(inertia, inertia, 0),
        torsion=2 * inertia,
        shear_factors=(factor, factor),
        fibres=as_fibres(outer * np.c_[np.cos(angles), np.sin(angles)]),
        torsion_arm=outer,
    )


@lru_cache(maxsize=10_000)
def _built_up(*walls: Wall) -> Section:
    """Join rectangles that touch without overlapping."""
    from scipy.spatial import ConvexHull  # scipy is slow to import

    from bdf_tools.cards.warping import solve_section

    rectangles = np.array(walls, float)
    if (rectangles[:, 1::2] < rectangles[:, ::2]).any():
        raise ValueError("a wall is thicker than the section")
    solid = solve_section(rectangles)
    (first, product), (_, second) = solid.inertia
    # What symmetry makes zero must be exactly zero: a CBAR behaves differently with any I12.
    product *= abs(product) > 1e-9 * (first + second)
    y, z = np.where(np.abs(solid.shear_centre) > 1e-6 * solid.area**0.5, -solid.shear_centre, 0)
    upright, sideways = solid.shear_factors
    sides = rectangles[:, 1::2] - rectangles[:, ::2]
    corners = rectangles[sides.all(axis=1)][:, [[0, 2], [0, 3], [1, 2], [1, 3]]].reshape(-1, 2)
    return Section(
        solid.area,
        inertia=(first, second, product),
        torsion=solid.torsion,
        shear_factors=(upright, sideways),
        neutral_axis=(y, z),
        fibres=as_fibres(corners[ConvexHull(corners).vertices] - solid.centroid),
        torsion_arm=sides.min(axis=1).max(),  # an open section peaks in its thickest wall
    )


def _turned(section: Section) -> Section:
    """Swap y and z."""
    first, second, product = section.inertia
    return replace(
        section,
        inertia=(second, first, product),
        shear_factors=section.shear_factors[::-1],
        neutral_axis=section.neutral_axis[::-1],
        fibres=tuple((z, y) for y, z in section.fibres),
    )


def _bar(width: float, height: float) -> Section:
    short, long = sorted((width, height))
    area = width * height
    torsion = long * short**3 * (1 / 3 - 0.21 * short / long * (1 - (short / long) ** 4 / 12))
    return Section(
        area,
        inertia=(area * height**2 / 12, area * width**2 / 12, 0),
        torsion=torsion,
        shear_factors=(5 / 6, 5 / 6),
        profile=ProfileType.FLAT_BAR,
        dimensions=(long, short, 0, 0),
        fibres=as_fibres(np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * (height / 2, width / 2)),
        torsion_arm=torsion * (3 + 1.8 * short / long) / (long * short**2),
    )


def _box(
    width: float, height: float, top: float, bottom: float, right: float, left: float
) -> Section:
    section = _built_up(
        (0, height, 0, left),
        (0, height, width - right, width),
        (0, bottom, left, width - right),
        (height - top, height, left, width - right),
    )
    # Bredt's shear flow peaks in the thinnest wall.
    enclosed = (width - (left + right) / 2) * (height - (top + bottom) / 2)
    thinnest = min(top, bottom, right, left)
    return replace(section, torsion_arm=section.torsion / (2 * enclosed * thinnest))


def _i_beam(
    height: float, lower_width: float, upper_width: float, web: float, lower: float, upper: float
) -> Section:
    return _built_up(
        (0, lower, -lower_width / 2, lower_width / 2),
        (lower, height - upper, -web / 2, web / 2),
        (height - upper, height, -upper_width / 2, upper_width / 2),
    )


def _tee(width: float, height: float, flange: float, web: float, hanging: bool = True) -> Section:
    stem = (flange - height, 0) if hanging else (flange, height)
    section = _built_up((0, flange, -width / 2, width / 2), (*stem, -web / 2, web / 2))
    return replace(
        section, profile=ProfileType.TEE, dimensions=(height - flange, web, width, flange)
    )


def _angle(width: float, height: float, level: float, upright: float) -> Section:
    section = _built_up((0, level, 0, width), (level, height, 0, upright))
    if height >= width:
        dimensions = (height - level, upright, width, level)
    else:
        dimensions = (width - upright, level, height, upright)
    # No mill rolls an angle with so stubby a flange on a slender web: it stands for a bulb flat.
    clear, web, breadth, flange = dimensions
    is_bulb = breadth - web < 1.5 * flange and clear > max(10 * web, 5 * flange)
    profile = ProfileType.BULB if is_bulb else ProfileType.ANGLE
    return replace(section, profile=profile, dimensions=dimensions)


def _channel(width: float, height: float, web: float, flange: float) -> Section:
    return _built_up(
        (0, flange, 0, width),
        (flange, height - flange, 0, web),
        (height - flange, height, 0, width),
    )


def _zed(overhang: float, web: float, clear: float, height: float) -> Section:
    flange = (height - clear) / 2
    return _built_up(
        (0, flange, 0, web + overhang),
        (flange, height - flange, 0, web),
        (height - flange, height, -overhang, web),
    )


def _hat(height: float, wall: float, crown: float, brim: float) -> Section:
    return _built_up(
        (0, wall, -brim, wall),
        (wall, height, 0, wall),
        (height - wall, height, wall, crown - wall),
        (wall, height, crown - wall, crown),
        (0, wall, crown - wall, crown + brim),
    )


def _even_i_beam(overhang: float, web: float, clear: float, height: float) -> Section:
    width, flange = overhang + web, (height - clear) / 2
    return _i_beam(height, width, width, web, flange, flange)


def _cross(overhang: float, web: float, height: float, flange: float) -> Section:
    return _built_up(
        (-flange / 2, flange / 2, -overhang / 2, 0),
        (-height / 2, height / 2, 0, web),
        (-flange / 2, flange / 2, web, web + overhang / 2),
    )


# Each takes DIM1, DIM2 and so on, and raises ValueError if they do not make a shape.
SHAPES: dict[str, Callable[..., Section]] = {
    "ROD": lambda radius: tube(radius, 0),
    "TUBE": tube,
    "TUBE2": lambda radius, wall: tube(radius, radius - wall),
    "BAR": _bar,
    "BOX": lambda width, height, flange, web: _box(width, height, flange, flange, web, web),
    "BOX1": _box,
    "I": _i_beam,
    "I1": _even_i_beam,
    "H": lambda clear, flanges, width, web: _turned(
        _even_i_beam(width - web, web, clear, clear + flanges)
    ),
    "T": _tee,
    "T1": lambda width, clear, flange, web: _turned(_tee(width, clear + flange, flange, web)),
    "T2": lambda width, height, flange, web: _tee(width, height, flange, web, hanging=False),
    "L": _angle,
    "CHAN": _channel,
    "CHAN1": lambda overhang, web, clear, height: _channel(
        overhang + web, height, web, (height - clear) / 2
    ),
    "CHAN2": lambda legs, base, height, width: _turned(_channel(height, width, base, legs)),
    "Z": _zed,
    "HAT": _hat,
    "CROSS": _cross,
}
