"""The proportions and loads of a generic cruise ship, and the structure both examples share."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.errors import InputError
from hullopt.examples.members import Box, PillarGrid, Plating, Span, flat_bar, tee, tube

# PBARL has no bulb flat, so each is the tee of about the same height, area and inertia.
_LIGHT = tee(120, 6, 25, 11)
_MEDIUM = tee(180, 8, 33, 18)
_HEAVY = tee(260, 11, 48, 26)
_DECK_BEAM = tee(440, 8, 150, 12)
_WALL_FRAME = tee(300, 8, 120, 12)
_WEB_FRAME = tee(600, 11, 200, 16)
_FLAT = flat_bar(150, 12)
# The sections that a study of whole scantlings may change, by where they stand.
STIFFENERS = {
    "decks and walls": _LIGHT,
    "shell and bulkheads": _MEDIUM,
    "double bottom": _HEAVY,
    "floors and girders": _FLAT,
    "deck beams and girders": _DECK_BEAM,
    "wall frames": _WALL_FRAME,
    "web frames": _WEB_FRAME,
}


@dataclass(frozen=True)
class Hull:
    """Lengths are in mm and pressures in MPa. Lines and levels are `spacing` apart."""

    length: float  # between perpendiculars
    side: int  # lines from the centreline to the side
    decks: int  # the number of the top deck; deck 1 is the inner bottom
    hull_decks: int  # the deck where the superstructure starts
    machinery_decks: int = 2  # the highest deck that carries machinery
    spacing: float = 700
    frame_spacing: float = 2800
    divisions: int = 4  # elements in a frame space
    double_bottom: int = 3  # levels
    tier: int = 4  # levels between decks
    block: float = 0.68  # the block coefficient in the rule moments
    deck_load: float = 0.003
    machinery_load: float = 0.010
    # The still-water hogging moment in the two load cases, as shares of the guidance value.
    still_water: tuple[float, float] = (1.0, 0.5)

    def __post_init__(self) -> None:
        least = {
            "side": max(6, 2 * self.double_bottom),
            "hull_decks": 3,
            "decks": self.hull_decks + 1,
            "divisions": 1,
            "double_bottom": 1,
            "tier": 3,
        }
        for name, value in least.items():
            if getattr(self, name) < value:
                raise InputError(f"The structure does not fit. Raise {name} to at least {value}.")

    @property
    def breadth(self) -> float:
        return 2 * self.side * self.spacing

    @property
    def casing(self) -> int:
        """The line of the longitudinal bulkheads."""
        return round(self.side / 3)

    @property
    def pillar_line(self) -> int:
        return round(2 * self.side / 3)

    def level(self, deck: int) -> int:
        return self.double_bottom + (deck - 1) * self.tier

    def midship_half_breadth(self) -> Floats:
        """Return the half breadth at each level. The bilge turns inside the double bottom."""
        height = np.arange(self.level(self.decks) + 1) / self.double_bottom
        inset = 2 / 3 * self.double_bottom * np.maximum(1 - height, 0) ** 2
        return (self.side - inset) * self.spacing


@dataclass(frozen=True)
class Builder:
    """Makes the members of a whole hull, or of its port half."""

    hull: Hull
    both_sides: bool

    @property
    def lines(self) -> Span:
        return self.across(self.hull.side)

    def across(self, line: int) -> Span:
        return -line if self.both_sides else 0, line

    def mirrored(self, *lines: int) -> tuple[int, ...]:
        return (*lines, *(-line for line in lines)) if self.both_sides else lines

    def double_bottom(self, frames: Span, bottom: float, inner: float) -> list[Plating]:
        hull, top = self.hull, self.hull.double_bottom
        sides, girders = self.mirrored(hull.side), self.mirrored(hull.casing, hull.pillar_line)
        skin = [Box(frames, self.lines, (0, 0)), *(Box(frames, (y, y), (0, top)) for y in sides)]
        tank_top = Box(frames, self.lines, (top, top))
        return [
            *(Plating("BOTTOM", bottom, box, _HEAVY, wetted=True) for box in skin),
            Plating("INNER_BOTTOM", inner, tank_top, _HEAVY, load=hull.machinery_load),
            *(Plating("GIRDERS", 14, Box(frames, (y, y), (0, top)), _FLAT) for y in girders),
            *(
                Plating("FLOORS", 12, Box((x, x), self.lines, (0, top)), _FLAT)
                for x in range(frames[0], frames[1] + 1)
            ),
        ]

    def deck(
        self, name: str, thickness: float, deck: int, frames: Span, openings: tuple[Box, ...]
    ) -> Plating:
        hull, level = self.hull, self.hull.level(deck)
        box = Box(frames, self.lines, (level, level))
        girders = self.mirrored(hull.casing, hull.pillar_line)
        load = hull.machinery_load if deck <= hull.machinery_decks else hull.deck_load
        return Plating(name, thickness, box, _LIGHT, _DECK_BEAM, girders, openings, load)

    def shell(
        self, name: str, thickness: float, frames: Span, decks: Span, openings: tuple[Box, ...] = ()
    ) -> list[Plating]:
        boxes = [Box(frames, (y, y), self.levels(decks)) for y in self.mirrored(self.hull.side)]
        return [
            Plating(name, thickness, box, _MEDIUM, _WEB_FRAME, openings=openings, wetted=True)
            for box in boxes
        ]

    def walls(
        self,
        name: str,
        thickness: float,
        line: int,
        frames: Span,
        decks: Span,
        openings: tuple[Box, ...] = (),
    ) -> list[Plating]:
        boxes = [Box(frames, (y, y), self.levels(decks)) for y in self.mirrored(line)]
        return [
            Plating(name, thickness, box, _LIGHT, _WALL_FRAME, openings=openings) for box in boxes
        ]

    def bulkhead(
        self, name: str, thickness: float, frame: int, decks: Span, openings: tuple[Box, ...] = ()
    ) -> Plating:
        box = Box((frame, frame), self.lines, self.levels(decks))
        stiffener = _MEDIUM if decks[0] == 1 else _LIGHT
        return Plating(name, thickness, box, stiffener, openings=openings)

    def pillars(self, frames: Span, halls: tuple[Box, ...] = ()) -> list[PillarGrid]:
        """Stand pillars on every second frame, stouter towards the keel, and none in a hall."""
        hull, tiers = self.hull, []
        lines = self.mirrored(hull.casing, hull.pillar_line, hull.side)
        for deck in range(1, hull.decks):
            foot, head = self.levels((deck, deck + 1))
            places = tuple(
                (x, y)
                for x in range(frames[0] + 1, frames[1], 2)
                for y in lines
                if not any(_holds(hall, (x, y, foot + 1)) for hall in halls)
            )
            size = (hull.decks - deck) // 3
            tiers.append(PillarGrid(tube(200 + 50 * size, 10 + 3 * size), places, (foot, head)))
        return tiers

    def windows(self, frames: Span, decks: Span) -> tuple[Box, ...]:
        """Open every second frame space, clear of the wall's ends."""
        level = self.hull.level
        return tuple(
            Box((x, x + 1), self.lines, (level(deck) + 1, level(deck + 1) - 1))
            for x in range(frames[0] + 1, frames[1] - 1)
            for deck in range(*decks)
            if x % 2
        )

    def doors(self, frames: Span) -> tuple[Box, ...]:
        """Stagger the doors: one above another, they would cut the wall in two."""
        level = self.hull.level
        return tuple(
            Box((x, x + 1), self.lines, (level(deck), level(deck + 1) - 1))
            for deck in range(2, self.hull.decks)
            for x in range(frames[0] + 2 + 4 * (deck % 2), frames[1] - 1, 8)
        )

    def stairwell(self, frame: int) -> Box:
        hull = self.hull
        return Box(
            (frame, frame + 2), self.across(hull.casing - 1), self.levels((2, hull.decks - 1))
        )

    def levels(self, decks: Span) -> Span:
        return self.hull.level(decks[0]), self.hull.level(decks[1])


def _holds(box: Box, point: tuple[int, int, int]) -> bool:
    return all(low < value < high for (low, high), value in zip(box, point, strict=True))
