"""Rolled and welded profiles by their dimensions, and the Nastran shapes that stand for them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from bdf_tools.arrays import Floats, significant

Shape = Literal["bulb", "flat", "angle", "tee", "tube"]

# A height is overall: from the foot of the web to the top of the flange.
DIMENSIONS: dict[Shape, tuple[str, ...]] = {
    "bulb": ("height", "web", "projection", "radius"),
    "flat": ("height", "web"),
    "angle": ("height", "web", "width", "flange"),
    "tee": ("height", "web", "width", "flange"),
    "tube": ("diameter", "wall"),
}
_BULB_SLOPE = np.radians(30)  # of the underside
_ARC_POINTS = 64
# Of the widened web. A thicker flange would be read as one that was thickened instead of widened.
_LUMPED_FLANGE = 0.99
_DIGITS = 6  # they fit a field of eight characters


@dataclass(frozen=True)
class Profile:
    """A stiffener's or pillar's section. Raises ValueError if its dimensions do not fit."""

    name: str
    shape: Shape
    dimensions: tuple[float, ...]  # as DIMENSIONS names them, in the deck's units
    count: float = 1.0  # the stiffeners that one beam stands for; 0.5 on a plane of symmetry

    def __post_init__(self) -> None:
        names, sizes = DIMENSIONS[self.shape], self.dimensions
        if len(sizes) != len(names):
            raise ValueError(f"a {self.shape} needs {', '.join(names)}")
        for name, size in zip(names, sizes, strict=True):
            if not 0 < size < np.inf:
                raise ValueError(f"its {name} is not above zero")
        if not 0 < self.count < np.inf:
            raise ValueError("its count is not above zero")
        if fault := _misfit(self.shape, *sizes):
            raise ValueError(fault)

    def scaled(self, factor: float) -> Self:
        """Return the profile in other units."""
        return replace(self, dimensions=tuple(rounded(factor * d) for d in self.dimensions))

    @cached_property
    def library_shape(self) -> tuple[str, tuple[float, ...]]:
        """The TYPE and the DIMs of a PBARL or PBEAML.

        A bulb flat becomes the angle that has its height, web, area and centroid. A beam that
        stands for several stiffeners is as many times as wide.
        """
        if self.shape == "tube":
            diameter, wall = self.dimensions
            return "TUBE", (rounded(diameter / 2), rounded(diameter / 2 - wall))
        height, web, *flange = self.dimensions
        if self.shape == "flat":
            return "BAR", (rounded(self.count * web), rounded(height))
        width, thickness = _bulb_as_flange(*self.dimensions) if self.shape == "bulb" else flange
        if self.count > 1 and thickness > (thinner := _LUMPED_FLANGE * self.count * web):
            # The flange keeps its centroid, and the whole its area.
            lower = (thickness - thinner) / 2
            width = web + ((width - web) * thickness + web * lower) / thinner
            height, thickness = height - lower, thinner
        sizes = self.count * width, height, thickness, self.count * web
        return "T" if self.shape == "tee" else "L", tuple(map(rounded, sizes))

    @cached_property
    def area(self) -> float:
        """The beam's section area, with all the stiffeners that it stands for."""
        if self.shape == "tube":
            outer, inner = self.library_shape[1]
            return float(np.pi * (outer**2 - inner**2))
        width, height, flange, web = self._open_sizes
        return width * flange + (height - flange) * web

    @cached_property
    def centroid(self) -> float:
        """The height of the centroid above the foot of the web; 0 for a tube."""
        if self.shape == "tube":
            return 0.0
        width, height, flange, web = self._open_sizes
        return (web * height**2 / 2 + (width - web) * flange * (height - flange / 2)) / self.area

    @cached_property
    def overhang(self) -> float:
        """The distance of the centroid from the middle of the web, towards the flange."""
        shape, sizes = self.library_shape
        if shape != "L":
            return 0.0
        width, _, flange, web = sizes
        return (width - web) * flange * width / 2 / self.area

    @cached_property
    def inertia(self) -> float:
        """The second moment of area about the centroid, for bending in the plane of the web."""
        if self.shape == "tube":
            outer, inner = self.library_shape[1]
            return float(np.pi * (outer**4 - inner**4) / 4)
        width, height, flange, web = self._open_sizes
        about_foot = (width * height**3 - (width - web) * (height - flange) ** 3) / 3
        return about_foot - self.area * self.centroid**2

    @property
    def _open_sizes(self) -> tuple[float, ...]:
        """Width, height, flange and web of the Nastran shape. A flat bar is all web."""
        width, height, *walls = self.library_shape[1]
        return width, height, *(walls or (0.0, width))


def rounded(value: float) -> float:
    return significant(value, _DIGITS)


def _misfit(shape: Shape, height: float, web: float, width: float = 0, flange: float = 0) -> str:
    if shape == "tube":
        return "its wall is thicker than its radius" * (2 * web > height)
    if web >= height:
        return "its web is as thick as it is high"
    if shape == "bulb":
        inside = _bulb_outline(height, web, width, flange)[2:]
        fits = flange <= width and (inside >= (web * (1 - 1e-9), 0)).all()
        return "its bulb does not fit its height and radius" * (not fits)
    if shape != "flat" and (width <= web or flange >= height):
        return "its flange is no wider than its web, or as thick as the profile is high"
    return "its flange is wider than its web is high" * (shape == "angle" and width > height)


def _bulb_outline(height: float, web: float, projection: float, radius: float) -> Floats:
    """Return the points (n, 2), across and up, anticlockwise from the foot of the flat side."""

    def arc(centre: Floats, first: float, last: float) -> Floats:
        angles = np.linspace(first, last, _ARC_POINTS)
        return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])

    tip = np.array([web + projection - radius, height - radius])
    # The underside touches the tip's circle from below and the fillet's from above.
    drop = 2 * radius / np.cos(_BULB_SLOPE) + (projection - 2 * radius) * np.tan(_BULB_SLOPE)
    fillet = np.array([web + radius, tip[1] - drop])
    return np.vstack(
        [
            [[0, 0], [web, 0]],
            arc(fillet, np.pi, np.pi / 2 + _BULB_SLOPE),
            arc(tip, _BULB_SLOPE - np.pi / 2, np.pi / 2),
        ]
    )


def _bulb_as_flange(
    height: float, web: float, projection: float, radius: float
) -> tuple[float, float]:
    """Return the width and thickness of a flange with the bulb's area and centroid."""
    outline = _bulb_outline(height, web, projection, radius)
    across, up = (outline[2:] - (web, height)).T  # the bulb alone closes at the origin
    doubled = across[:-1] * up[1:] - across[1:] * up[:-1]
    thickness = -2 * doubled @ (up[:-1] + up[1:]) / (3 * doubled.sum())
    return float(web + doubled.sum() / 2 / thickness), float(thickness)
