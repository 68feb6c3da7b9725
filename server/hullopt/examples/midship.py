"""A quarter of a cruise ship's parallel body: the port half, from amidships forward."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hullopt.errors import InputError
from hullopt.examples.example import ExampleLimits, Region, study_text, write_files
from hullopt.examples.hull import Builder, Hull
from hullopt.examples.loads import quarter_cases
from hullopt.examples.members import Plating
from hullopt.examples.mesh import Lattice, Mesh, build_mesh
from hullopt.examples.nastran import CutEnd, deck_text
from hullopt.examples.scantlings import scantlings_text

_TITLE = "Generic midship quarter model"
_REGIONS = (
    Region(
        "bottom",
        ("BOTTOM", "INNER_BOTTOM"),
        (12, 12.5, 13, 13.5, 14, 14.5, 15, 15.5, 16, 16.5, 17, 18, 19, 20),
    ),
    Region("decks", ("DECK_*",), (5, 7.5, 10, 12.5, 15)),
    Region(
        "external_bulkheads",
        ("SUPERSTRUCTURE_SIDE",),
        (8, 8.5, 9, 9.5, 10, 10.5, 11, 11.5, 12, 12.5, 13, 13.5, 14, 15),
    ),
    Region("internal_bulkheads", ("CASING", "FIRE_BULKHEADS"), (5, 6, 7, 8, 9, 10, 12, 15)),
    Region("shell", ("SIDE_SHELL",), (8, 9, 10, 11, 12, 13, 14, 15)),
)


@dataclass(frozen=True)
class Midship:
    """A quarter model and its study. Vary one with `dataclasses.replace`."""

    hull: Hull
    frames: int  # frame spaces from amidships to the cut
    criteria: ExampleLimits

    def __post_init__(self) -> None:
        # The model must reach the first fire bulkhead, and end before the bow.
        most = int(self.hull.length / 2 / self.hull.frame_spacing)
        if not 14 <= self.frames <= most:
            raise InputError(f"frames is {self.frames}. For this hull, give 14 to {most}.")

    def mesh(self) -> Mesh:
        hull, builder = self.hull, Builder(self.hull, both_sides=False)
        stations = np.arange(self.frames * hull.divisions + 1) * hull.frame_spacing / hull.divisions
        x, half_breadth = np.meshgrid(stations, hull.midship_half_breadth(), indexing="ij")
        lattice = Lattice(x, half_breadth, hull.spacing, hull.divisions)
        return build_mesh(lattice, self._platings(builder), builder.pillars((0, self.frames)))

    def write(self, folder: Path) -> Path:
        """Write hull.bdf and its two studies, and return the path of study.toml."""
        mesh = self.mesh()
        x, y, _ = mesh.xyz.T
        cut = CutEnd(np.flatnonzero(x == 0), np.flatnonzero(y == 0), np.flatnonzero(x == x.max()))
        deck = deck_text(_TITLE, mesh, quarter_cases(self.hull, mesh), cut)
        keel = mesh.nearest_node((0, 0, 0)) + 1
        study = study_text(_TITLE, self.hull, _REGIONS, self.criteria, keel, max_parameters=20)
        whole = scantlings_text(_TITLE, self.hull, _REGIONS, keel, max_parameters=30)
        return write_files(folder, deck, study, whole)

    def _platings(self, builder: Builder) -> list[Plating]:
        hull, frames = self.hull, (0, self.frames)
        top, main = hull.decks, hull.hull_decks
        watertight = range(4, self.frames - 1, 8)
        stairs = tuple(builder.stairwell(frame + 1) for frame in watertight)
        windows = builder.windows(frames, (main, top))
        doors = builder.doors(frames)
        return [
            *builder.double_bottom(frames, bottom=14, inner=14),
            *(builder.deck(f"DECK_{n:02}", 5, n, frames, stairs) for n in range(2, top + 1)),
            *builder.shell("SIDE_SHELL", 8, frames, (1, main)),
            *builder.walls("SUPERSTRUCTURE_SIDE", 10, hull.side, frames, (main, top), windows),
            *builder.walls("CASING", 5, hull.casing, frames, (1, top), doors),
            *(builder.bulkhead("WATERTIGHT_BULKHEADS", 10, x, (1, main - 1)) for x in watertight),
            *(builder.bulkhead("FIRE_BULKHEADS", 5, x, (main - 1, top)) for x in watertight[1::2]),
        ]


MIDSHIPS = {
    "small": Midship(
        Hull(130_000, side=12, decks=5, hull_decks=3, divisions=1, double_bottom=2),
        frames=16,
        criteria=ExampleLimits(yielded=10, buckled=100, deflection=95, vcg=4800, yield_share=0.7),
    ),
    "full": Midship(
        Hull(260_000, side=23, decks=12, hull_decks=5),
        frames=22,
        criteria=ExampleLimits(
            yielded=200, buckled=4000, deflection=130, vcg=13800, yield_share=0.8
        ),
    ),
}
