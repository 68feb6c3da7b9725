"""The records of a hull to draw and of its plans. Points on a plan are complex numbers."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.structure.flattening import Points
from hullopt.study.units import Units


@dataclass(frozen=True)
class Names:
    """A name for each of many items."""

    index: Ints  # a position in `names`
    names: list[str]  # the empty one, and then those in use, in order

    @classmethod
    def of(cls, names: ArrayLike, index: Ints | None = None) -> Self:
        """Take a name for each item, or names and each item's position in them: -1 for ""."""
        listed = np.append(np.asarray(names, str), "")
        used, index = np.unique(
            np.arange(len(listed) - 1) if index is None else index, return_inverse=True
        )
        distinct, position = np.unique(listed[np.append(used, -1)], return_inverse=True)
        return cls(position[index], distinct.tolist())

    def at(self, items: Ints) -> list[str]:
        return [self.names[index] for index in self.index[items].tolist()]


@dataclass(frozen=True)
class PlannedHull:
    """A design in the deck's units. Arrays are over the shells, unless they are named otherwise."""

    name: str
    units: Units
    vertical: int  # the basic axis that points up
    xyz: Floats
    nodes: Ints  # (n, 4); the last is -1 for a triangle
    patch: Ints  # numbered from 1; 0 for a shell that is not sized
    thickness: Floats
    start_thickness: Floats
    mass: Floats
    part: Names  # its parameter, or failing that its property
    grade: Names | None = None
    regraded: Bools | None = None
    beam_nodes: Ints = field(default_factory=lambda: np.zeros((0, 2), int))
    beam_profile: Names = field(default_factory=lambda: Names.of([]))
    beam_changed: Bools | None = None
    bar_ends: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)))
    bar_profile: Names = field(default_factory=lambda: Names.of([]))

    @property
    def gauge(self) -> tuple[str, float]:
        """The unit in which a yard gives thicknesses, and its length in the deck's units."""
        imperial = self.units.length in ("in", "ft")
        return ("in", 25.4 * self.units.mm) if imperial else ("mm", self.units.mm)

    @property
    def measure(self) -> tuple[str, float]:
        """The unit in which a yard gives positions, and its length in the deck's units."""
        imperial = self.units.length in ("in", "ft")
        return ("ft", 304.8 * self.units.mm) if imperial else ("m", 1000 * self.units.mm)


class PlanKind(Enum):
    """The kinds of plan, in the order in which they are shown."""

    EXPANSION = "Expansions"
    DECK = "Decks"
    LONGITUDINAL = "Longitudinal bulkheads and girders"
    TRANSVERSE = "Transverse bulkheads and frames"
    OBLIQUE = "Oblique walls and frames"


class Stroke(Enum):
    ADJOINING = "other plating that meets this"
    STIFFENER = "stiffener"
    CHANGED = "stiffener with a new profile"
    BAR = "added bar"


class DrawnPlate(NamedTuple):
    """A patch, or plating of one thickness that is not sized, as far as it lies in one plan."""

    loops: list[Points]  # its outline, anticlockwise, and then its holes, clockwise
    patch: int
    part: str
    thickness: float
    gauge: str  # the thickness as it is written
    was: str  # the thickness at the start, if that differs
    change: int  # 1 if it is heavier than at the start, -1 if lighter
    grade: str
    regraded: bool
    mass: float
    zone: int  # shared by the plates that adjoin it and are alike
    middle: complex  # a point on it
    size: tuple[float, float]  # of the rectangle with its area and perimeter; the width is last
    upright: bool


class MemberLine(NamedTuple):
    points: Points  # a single one where a pillar or a brace ends on the plating
    stroke: Stroke
    tag: str  # stands for its profile


class Label(NamedTuple):
    text: str
    middle: complex
    height: float
    upright: bool
    of: DrawnPlate | MemberLine


@dataclass(frozen=True)
class View:
    """Where a plan lies in the hull."""

    kind: PlanKind
    title: str
    bearing: str  # how it is seen, and where its edges are
    axes: tuple[str, str]  # what runs to the right and upward: a basic axis, or "" for a distance


@dataclass(frozen=True)
class Plan:
    view: View
    low: complex
    high: complex
    plates: list[DrawnPlate]
    lines: list[MemberLine]
    labels: list[Label]
    text_height: float  # of labels at full size; the smaller ones are too small for paper
    parts: list[str]  # by falling mass
    grade: str  # of the plates whose label gives none
    profiles: dict[str, str]  # by tag


@dataclass(frozen=True)
class Drawing:
    hull: PlannedHull
    plans: list[Plan]
    colours: dict[str, tuple[int, int, int]]  # by gauge, from thin to thick
