"""Meshing of platings and pillars.

Lattice points outside the hull move onto its side. Cells there turn into triangles or vanish, so
the mesh conforms to a curved hull while the stiffeners keep their spacing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import shell_geometry
from hullopt.examples.members import PillarGrid, Plating, StiffenerSection

# For each normal axis, the two axes in the plating.
_IN_PLANE = {0: (1, 2), 1: (0, 2), 2: (0, 1)}


@dataclass(frozen=True)
class Lattice:
    """The hull's form at each station and level. A frame space holds `divisions` stations."""

    x: Floats  # (stations, levels)
    half_breadth: Floats  # (stations, levels)
    spacing: float  # of lines and levels
    divisions: int

    @property
    def side_line(self) -> Ints:
        lines = np.rint(self.half_breadth / self.spacing).astype(np.int64)
        return np.maximum(lines, self.half_breadth > 0)

    def outside(self, points: Ints) -> Bools:
        """Whether points (..., 3) lie on the side or beyond it."""
        return np.abs(points[..., 1]) >= self.side_line[points[..., 0], points[..., 2]]

    def keys(self, points: Ints) -> Ints:
        """Number points (..., 3), so that those which meet on the side get one number."""
        station, line, level = np.moveaxis(points, -1, 0)
        side = self.side_line[station, level]
        shifted = np.clip(line, -side, side) + self.side_line.max()
        return np.ravel_multi_index((station, shifted, level), self._shape)

    def positions(self, keys: Ints) -> Floats:
        station, shifted, level = np.unravel_index(keys, self._shape)
        line = shifted - self.side_line.max()
        on_side = np.abs(line) == self.side_line[station, level]
        y = np.where(
            on_side, np.sign(line) * self.half_breadth[station, level], line * self.spacing
        )
        # Rounded as the deck holds them, so that the loads balance on the written model.
        return np.column_stack([self.x[station, level], y, level * self.spacing]).round()

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.x), 2 * int(self.side_line.max()) + 1, self.x.shape[1]


@dataclass(frozen=True)
class Mesh:
    xyz: Floats
    platings: tuple[Plating, ...]
    shells: Ints  # (n, 4); the last is -1 for a triangle
    plating: Ints  # of each shell, ascending
    sections: tuple[StiffenerSection, ...]
    bars: Ints  # (n, 2)
    section: Ints  # of each bar, ascending
    web: Floats  # (n, 3); the unit vector from the plating to the flange

    def nearest_node(self, point: Sequence[float]) -> int:
        return int(np.linalg.norm(self.xyz - point, axis=1).argmin())


def build_mesh(
    lattice: Lattice, platings: Sequence[Plating], pillars: Sequence[PillarGrid]
) -> Mesh:
    used = [part for plating in platings for part in (plating.stiffener, plating.frame) if part]
    sections = tuple(dict.fromkeys(used + [tier.section for tier in pillars]))
    cells = [_cells(lattice, plating) for plating in platings]
    plating = np.repeat(np.arange(len(platings)), [len(corners) for corners in cells])
    edge_sections = np.concatenate(
        [
            _edge_sections(corners, part, sections, lattice.divisions)
            for corners, part in zip(cells, platings, strict=True)
        ]
    )
    keys, quads = np.unique(lattice.keys(np.concatenate(cells)), return_inverse=True)
    xyz, quads = lattice.positions(keys), quads.reshape(-1, 4)
    shells = _without_repeats(quads)

    # The shell is stiffened on its inside, and everything else against its normal.
    facing = np.array([1 if part.wetted or part.axis == 1 else -1 for part in platings])
    normals = shell_geometry(xyz, shells)[2][:, 2] * facing[plating, None]
    groups = [_stiffeners(quads, edge_sections, normals)]
    for tier in pillars:
        ends = _pillar_ends(lattice, tier, keys)
        index = np.full(len(ends), sections.index(tier.section))
        groups.append((ends, index, np.tile([0.0, 1.0, 0.0], (len(ends), 1))))
    bars, section, web = map(np.concatenate, zip(*groups, strict=True))
    order = np.argsort(section, kind="stable")
    return Mesh(
        xyz, tuple(platings), shells, plating, sections, bars[order], section[order], web[order]
    )


def _cells(lattice: Lattice, plating: Plating) -> Ints:
    """Return the corners (n, 4, 3) of the cells that are in the hull and not in an opening."""
    axis, (first, second) = plating.axis, _IN_PLANE[plating.axis]
    scale = np.array([[lattice.divisions], [1], [1]])
    low, high = (np.array(plating.box) * scale).T
    present = np.ones(np.maximum(high - low, 1), bool)
    for opening in plating.openings:
        start, stop = (np.array(opening) * scale).T - low
        stop[axis] += 1
        present[tuple(map(slice, np.maximum(start, 0), np.maximum(stop, 0)))] = False

    steps = np.zeros((4, 3), np.int64)
    steps[1:3, first] = steps[2:, second] = 1
    if axis == 1 and low[1] < 0:
        steps = steps[[0, 3, 2, 1]]
    corners = (np.argwhere(present) + low)[:, None] + steps
    outside = lattice.outside(corners)
    if axis == 1:
        is_side = abs(low[1]) >= lattice.side_line.max()
        return corners if is_side else corners[~outside.any(axis=1)]
    return corners[~outside.all(axis=1)]


def _edge_sections(
    corners: Ints, plating: Plating, sections: tuple[StiffenerSection, ...], divisions: int
) -> Ints:
    """Return the section (n, 4) on the edge that leaves each corner, or -1."""
    direction = np.abs(np.roll(corners, -1, axis=1) - corners).argmax(axis=-1)
    stiffened = direction == (2 if plating.axis == 0 else 0)
    found = np.where(stiffened, sections.index(plating.stiffener), -1)
    if plating.frame:
        station, line = corners[..., 0], corners[..., 1]
        framed = np.where(stiffened, np.isin(line, plating.girders), station % divisions == 0)
        found[framed] = sections.index(plating.frame)
    return found


def _without_repeats(quads: Ints) -> Ints:
    repeated = quads == np.roll(quads, -1, axis=1)
    order = np.argsort(repeated, axis=1, kind="stable")
    return np.take_along_axis(np.where(repeated, -1, quads), order, axis=1)


def _stiffeners(quads: Ints, edge_sections: Ints, normals: Floats) -> tuple[Ints, Ints, Floats]:
    """Put one bar on each stiffened edge, except where other plating already supports it."""
    ends = np.sort(np.stack([quads, np.roll(quads, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
    _, edge, shells = np.unique(
        ends @ [quads.max() + 1, 1], return_inverse=True, return_counts=True
    )
    section = edge_sections.ravel()
    wanted = np.flatnonzero((section >= 0) & (shells[edge] <= 2) & (ends[:, 0] != ends[:, 1]))
    chosen = wanted[np.unique(edge[wanted], return_index=True)[1]]
    return ends[chosen], section[chosen], normals[chosen // 4]


def _pillar_ends(lattice: Lattice, tier: PillarGrid, node_keys: Ints) -> Ints:
    places = np.array(tier.places).reshape(-1, 2) * [lattice.divisions, 1]
    foot, head = tier.levels
    points = np.stack(
        [np.insert(places, 2, level, axis=1) for level in (foot, head, foot + 1)], axis=1
    )
    keys = lattice.keys(points)
    on_foot, on_head, in_wall = np.isin(keys, node_keys).T
    return node_keys.searchsorted(keys[on_foot & on_head & ~in_wall, :2])
