"""A whole cruise ship, afloat."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hullopt.examples.example import ExampleLimits, Region, study_text, write_files
from hullopt.examples.hull import Builder, Hull
from hullopt.examples.loads import floating_cases
from hullopt.examples.members import Box, PillarGrid, Plating, Span, tube
from hullopt.examples.mesh import Lattice, Mesh, build_mesh
from hullopt.examples.nastran import deck_text
from hullopt.examples.scantlings import scantlings_text

_TITLE = "Generic cruise ship"
_PLATES = (5, 5.5, 6, 6.5, 7, 7.5, 8, 9, 10, 11, 12, 13, 14, 15, 20, 25)
# Each region's PSHELL name, and the least thickness allowed there, at which it starts.
_LEAST = {
    "public_decks": ("PUBLIC_DECK_*", 5),
    "machinery_decks": ("MACHINERY_DECK_*", 6.5),
    "lifeboat_deck": ("LIFEBOAT_DECK", 13),
    "inner_bottom": ("INNER_BOTTOM", 12),
    "bottom": ("BOTTOM", 15),
    "shell_above_waterline": ("SHELL_ABOVE_WATERLINE", 14),
    "shell_below_waterline": ("SHELL_BELOW_WATERLINE", 15),
    "internal_bulkheads": ("INTERNAL_*", 5),
    "superstructure_bulkheads": ("SUPERSTRUCTURE_*", 8),
    "external_bulkheads": ("RECESS_WALLS", 6.5),
}
_REGIONS = tuple(
    Region(name, (pattern,), _PLATES[_PLATES.index(least) :])
    for name, (pattern, least) in _LEAST.items()
)
_START = {region.name: region.thicknesses[0] for region in _REGIONS}
# Tanks and stores near the ends hog the ship in still water: from, to, and the load in MPa.
_TANKS = ((0, 0.18, 0.005), (0.18, 0.76, 0), (0.76, 1, 0.018))


@dataclass(frozen=True)
class Ship:
    hull: Hull  # an even number of frame spaces long, so that a frame lies amidships
    criteria: ExampleLimits

    def mesh(self) -> Mesh:
        layout = _Layout(self.hull)
        return build_mesh(_hull_form(self.hull), layout.platings(), layout.pillars())

    def write(self, folder: Path) -> Path:
        """Write hull.bdf and its two studies, and return the path of study.toml."""
        mesh = self.mesh()
        deck = deck_text(_TITLE, mesh, floating_cases(self.hull, mesh), cut=None)
        keel = mesh.nearest_node((0, 0, 0)) + 1
        study = study_text(_TITLE, self.hull, _REGIONS, self.criteria, keel, max_parameters=40)
        whole = scantlings_text(_TITLE, self.hull, _REGIONS, keel, max_parameters=60, is_ship=True)
        return write_files(folder, deck, study, whole)


def _hull_form(hull: Hull) -> Lattice:
    """Shape a flared bow with a raked stem, and a stern that widens from a skeg to a transom."""
    midship = hull.midship_half_breadth()
    stations = round(hull.length / hull.frame_spacing) * hull.divisions + 1
    along = np.linspace(-1, 1, stations)[:, None]
    height = np.minimum(np.arange(len(midship)) / hull.level(hull.hull_decks), 1)

    shoulder = 0.25 + 0.35 * height
    entrance = np.maximum((along - shoulder) / (1 - shoulder), 0)
    run = np.maximum((-along - 0.45) / 0.55, 0)
    transom = 0.15 + 0.7 * np.sin(np.pi / 2 * height)
    fullness = 1 - entrance ** (1.7 + 0.6 * height) - (1 - transom) * run**2
    fullness[-1] = 0
    rake = 0.06 * (1 - height) * np.maximum((along - 0.8) / 0.2, 0)
    return Lattice(
        (along - rake) * hull.length / 2, midship * fullness, hull.spacing, hull.divisions
    )


class _Layout:
    """The general arrangement. Places along the ship are shares of its length, from the stern."""

    def __init__(self, hull: Hull) -> None:
        self.hull, self.builder = hull, Builder(hull, both_sides=True)
        self.frames = self._between(0, 1)
        main, top, levels = hull.hull_decks, hull.decks, self.builder.levels

        # The superstructure is a long block under a short one: their frames, by their decks.
        step = top - (top - main) // 3
        self.blocks = {
            (main, step): self._between(0.05, 0.87),
            (step, top): self._between(0.15, 0.82),
        }
        hall_top = min(main + 3, step)
        across = self.builder.across
        self.halls = (
            Box(self._between(0.73, 0.81), across(hull.pillar_line), levels((main, hall_top))),
            Box(self._between(0.46, 0.53), across(hull.casing), levels((main - 1, hall_top))),
        )
        self.recess_line = hull.side - max(2, hull.side // 5)
        self.recess_frames, self.recess_decks = self._between(0.28, 0.7), (main, main + 2)
        self.recesses = tuple(
            Box(self.recess_frames, lines, levels(self.recess_decks))
            for lines in ((self.recess_line, hull.side), (-hull.side, -self.recess_line))
        )
        self.watertight = range(self._between(0.09, 1)[0], self.frames[1] - 2, 8)
        aft, fore = self.blocks[step, top]
        self.fire_zones = [frame for frame in self.watertight[1::2] if aft < frame < fore - 3]

    def platings(self) -> list[Plating]:
        return [*self._hull(), *self._decks(), *self._superstructure(), *self._recesses()]

    def pillars(self) -> list[PillarGrid]:
        aft, fore = self.recess_frames
        sides = self.builder.mirrored(self.hull.side)
        davits = tuple((x, y) for x in range(aft + 4, fore - 1, 4) for y in sides)
        return [
            *self.builder.pillars(self.frames, self.halls),
            PillarGrid(tube(400, 20), davits, self.builder.levels(self.recess_decks)),
        ]

    def _between(self, aft: float, fore: float) -> Span:
        count = self.hull.length / self.hull.frame_spacing
        return round(aft * count), round(fore * count)

    def _hull(self) -> list[Plating]:
        hull, builder = self.hull, self.builder
        platings = builder.double_bottom(self.frames, _START["bottom"], _START["inner_bottom"])
        # The aftmost floor is the foot of the transom.
        platings = [replace(p, wetted=True) if p.box.frames == (0, 0) else p for p in platings]
        for name, decks in (
            ("shell_below_waterline", (1, hull.machinery_decks)),
            ("shell_above_waterline", (hull.machinery_decks, hull.hull_decks)),
        ):
            transom = builder.bulkhead(name.upper(), _START[name], 0, decks)
            platings += builder.shell(name.upper(), _START[name], self.frames, decks)
            platings.append(replace(transom, wetted=True))
        bulkhead_deck = hull.hull_decks - 1
        return [
            *platings,
            *self._casings(self._between(0.09, 0.87), (1, hull.hull_decks)),
            *(
                builder.bulkhead("WATERTIGHT_BULKHEADS", 10, frame, (1, bulkhead_deck))
                for frame in self.watertight
            ),
        ]

    def _decks(self) -> list[Plating]:
        hull, builder = self.hull, self.builder
        stairs = tuple(builder.stairwell(frame + 1) for frame in self.fire_zones)
        # A hall keeps its floor and ceiling. A recess keeps its ceiling and has its own floor.
        voids = (
            *(
                hall._replace(levels=(hall.levels[0] + 1, hall.levels[1] - 1))
                for hall in self.halls
            ),
            *(box._replace(levels=(box.levels[0], box.levels[1] - 1)) for box in self.recesses),
        )
        extent = {
            deck: frames
            for (floor, roof), frames in self.blocks.items()
            for deck in range(floor + 1, roof + 1)
        }
        platings = []
        for deck in range(2, hull.machinery_decks + 1):
            name, thickness = f"MACHINERY_DECK_{deck:02}", _START["machinery_decks"]
            for aft, fore, tanks in _TANKS:
                part = builder.deck(name, thickness, deck, self._between(aft, fore), stairs + voids)
                platings.append(replace(part, load=part.load + tanks))
        for deck in range(hull.machinery_decks + 1, hull.decks + 1):
            name, frames = f"PUBLIC_DECK_{deck:02}", extent.get(deck, self.frames)
            platings.append(
                builder.deck(name, _START["public_decks"], deck, frames, stairs + voids)
            )
        return platings

    def _superstructure(self) -> list[Plating]:
        hull, builder, platings = self.hull, self.builder, []
        outer, inner = _START["superstructure_bulkheads"], _START["internal_bulkheads"]
        for decks, frames in self.blocks.items():
            openings = builder.windows(frames, decks) + self.recesses
            platings += builder.walls(
                "SUPERSTRUCTURE_SIDE", outer, hull.side, frames, decks, openings
            )
            platings += [builder.bulkhead("SUPERSTRUCTURE_ENDS", outer, x, decks) for x in frames]
            platings += self._casings(frames, decks)
        above_hull, voids = (hull.hull_decks - 1, hull.decks), self.halls + self.recesses
        return platings + [
            builder.bulkhead("INTERNAL_FIRE_BULKHEADS", inner, frame, above_hull, voids)
            for frame in self.fire_zones
        ]

    def _casings(self, frames: Span, decks: Span) -> list[Plating]:
        doors = self.builder.doors(self.frames)
        theatre, thickness = self.halls[0], _START["internal_bulkheads"]
        return self.builder.walls(
            "INTERNAL_CASING", thickness, self.hull.casing, frames, decks, (*doors, theatre)
        )

    def _recesses(self) -> list[Plating]:
        builder, frames, decks = self.builder, self.recess_frames, self.recess_decks
        thickness = _START["external_bulkheads"]
        platings = builder.walls("RECESS_WALLS", thickness, self.recess_line, frames, decks)
        across = [
            builder.deck("LIFEBOAT_DECK", _START["lifeboat_deck"], decks[0], frames, ()),
            *(builder.bulkhead("RECESS_WALLS", thickness, frame, decks) for frame in frames),
        ]
        return platings + [
            replace(part, box=part.box._replace(lines=recess.lines))
            for part in across
            for recess in self.recesses
        ]


SHIPS = {
    "small": Ship(
        Hull(
            100_800,
            side=8,
            decks=7,
            hull_decks=4,
            spacing=900,
            frame_spacing=3600,
            divisions=1,
            double_bottom=2,
            tier=3,
            still_water=(0.7, 0.3),
            deck_load=0.0025,
            machinery_load=0.005,
        ),
        ExampleLimits(yielded=0, buckled=250, deflection=9.8, vcg=7020),
    ),
    "full": Ship(
        Hull(
            285_600,
            side=23,
            decks=13,
            hull_decks=5,
            machinery_decks=3,
            divisions=3,
            deck_load=0.0025,
            machinery_load=0.005,
        ),
        ExampleLimits(yielded=600, buckled=15_000, deflection=150, vcg=14_400),
    ),
}
