"""The panels that can take an anti-buckling bar: flat, whole rectangles held on all sides."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Deck
from bdf_tools.scantlings import Division, FlatBars
from hullopt.arrays import greatest, least, lowest_item, matches, number, summed
from hullopt.structure.mesh import corner_nodes, dot
from hullopt.structure.model import Layout, Role, Spans

ALONG, ACROSS = range(2)  # the long and the short side of a panel
_FULL = 0.97  # the least share of its bounding rectangle that a panel covers
_FLAT = 0.03  # the most that it leaves its plane, over its short side
_TRUE_SIZE = (0.9, 1.02)  # its meshed sides, over those that are checked
_SHORT_OF_EDGE = 0.02  # of a bay; the most by which a bar may miss its edge, or run askew
_EVEN = 0.005  # the share by which rounded coordinates may widen a gap
_SQUARE_TO = np.cos(np.radians(60))


@dataclass(frozen=True)
class Bays:
    """Arrays by panel. A panel between lumped beams contains several real ones, its bays."""

    count: Ints  # (n, 2); of bays, along and across; 0 where no bar has a place
    corner: Floats  # (n, 3)
    sides: Floats  # (n, 2, 3); of one bay, from that corner
    shell: Ints  # one of the panel's
    ends_on: tuple[csr_array, csr_array]  # (n, n_spans); what bars along and across would end on

    def bars(self, panels: Ints, direction: Ints, count: Ints) -> tuple[Ints, Floats]:
        """Space `count` bars evenly in each bay. Return each one's entry in `panels`, and ends."""
        in_line, abreast = self.count[panels, direction], self.count[panels, 1 - direction]
        total = in_line * abreast * count
        owner = np.repeat(np.arange(len(panels)), total)
        number = np.arange(len(owner)) - (np.cumsum(total) - total)[owner]
        number, step = np.divmod(number, in_line[owner])
        bay, bar = np.divmod(number, count[owner])
        run, cross = (self.sides[panels[owner], way[owner]] for way in (direction, 1 - direction))
        offset = bay + (bar + 1) / (count[owner] + 1)
        start = self.corner[panels[owner]] + step[:, None] * run + offset[:, None] * cross
        return owner, np.stack([start, start + run], axis=1)

    def carriers(self, deck: Deck, of_shell: Ints, panel: Ints, ends: Floats) -> Ints:
        """Return the shell (n, 2) of each bar's `panel` that lies nearest to each of its `ends`."""
        end, shell = matches(np.repeat(panel, 2), of_shell)
        distance = np.linalg.norm(deck.shells.centroid[shell] - ends.reshape(-1, 3)[end], axis=1)
        return shell[lowest_item(end, distance.astype(np.float32), 2 * len(panel))].reshape(-1, 2)

    def division(self, panel: Ints, bars: FlatBars, plating: Floats) -> tuple[Division, Bools]:
        """Return how the bars divide each panel, and which bars are effective.

        An effective bar stands on its `panel`, parallel to a side, from one edge of a bay to the
        other. The widest gap in any bay sets the spacing. `plating` is the thickness under each.
        """
        sides, n = self.sides[panel], len(self.count)
        from_corner = bars.ends - self.corner[panel, None]
        place = from_corner @ sides.swapaxes(1, 2) / (sides**2).sum(axis=2)[:, None]  # in bays
        off_plane = np.linalg.norm(from_corner - place @ sides, axis=2).max(axis=1)
        way, each = np.ptp(place, axis=1).argmax(axis=1), np.arange(len(panel))
        run, cross = np.sort(place[each, :, way]), place[each, :, 1 - way]
        in_line, abreast = self.count[panel, way], self.count[panel, 1 - way]
        step, bay = np.rint(run[:, 0]).astype(int), np.floor(cross.mean(axis=1)).astype(int)
        breadth = np.linalg.norm(sides[:, ACROSS], axis=1)
        effective = (
            (np.abs(run - step[:, None] - (0, 1)).max(axis=1) <= _SHORT_OF_EDGE)
            & (np.ptp(cross, axis=1) <= _SHORT_OF_EDGE)
            & (step >= 0) & (step < in_line) & (bay >= 0) & (bay < abreast)
            & (off_plane <= bars.sizes[:, 0] / 2 + plating + _FLAT * breadth)
        )  # fmt: skip
        group, cell = 2 * panel + way, step * abreast + bay
        widest = _widest_gaps(
            group[effective],
            cell[effective],
            (cross.mean(axis=1) - bay)[effective],
            np.repeat(self.count.prod(axis=1), 2),
        )
        parts = 1 / widest.reshape(n, 2)
        parts = np.where(np.abs(parts / np.rint(parts) - 1) <= _EVEN, np.rint(parts), parts)
        best = parts.argmax(axis=1)
        count = (parts.max(axis=1) - 1) * np.where(best == ALONG, 1, -1)
        effective &= (way == best[panel]) & (count[panel] != 0)
        # Bars of different sizes count as the lowest of them, at the greatest slenderness.
        panel, (height, thickness) = panel[effective], bars.sizes[effective].T
        lowest = least(panel, height, n)
        thinnest = least(panel, thickness * (lowest[panel] / height), n)
        return Division(count, *np.where(count != 0, [lowest, thinnest], 0)), effective


def _widest_gaps(group: Ints, bay: Ints, place: Floats, n_bays: Ints) -> Floats:
    """Return the widest gap between the bars of each group, over the width of a bay."""
    cell = number(group, bay)
    order = np.lexsort((place, cell))
    group, cell, place = group[order], cell[order], place[order]
    is_first, is_last = np.diff(cell, prepend=-1) != 0, np.diff(cell, append=-1) != 0
    gap = np.maximum(place - np.where(is_first, 0, np.roll(place, 1)), (1 - place) * is_last)
    has_all = summed(group, is_first, len(n_bays)) == n_bays.clip(1)
    return np.where(has_all, greatest(group, gap, len(n_bays)), 1)


def find_bays(deck: Deck, spans: Spans, layout: Layout) -> Bays:
    panels, shells = layout.panels, deck.shells
    panel, n = panels.of_shell, len(panels.size)
    first = lowest_item(panel, -shells.area.astype(np.float32), n)
    x, y, normal = shells.axes[first].swapaxes(0, 1)
    along = np.cos(panels.angle[first, None]) * x + np.sin(panels.angle[first, None]) * y
    frame = np.stack([along, np.cross(normal, along), normal], axis=1)

    origin = shells.centroid[first]
    points = deck.nodes.xyz[corner_nodes(shells.nodes)] - origin[panel, None]
    local = np.einsum("sij,scj->isc", frame[panel], points)
    low = np.column_stack([least(panel, of.min(axis=1), n) for of in local])
    extent = np.column_stack([greatest(panel, of.max(axis=1), n) for of in local]) - low
    count = np.rint(extent[:, :2] / panels.size).clip(1, len(panel)).astype(np.int64)
    sides = extent[:, :2] / count
    is_fit = (
        (summed(panel, shells.area, n) >= _FULL * extent[:, 0] * extent[:, 1])
        & (extent[:, 2] <= _FLAT * panels.size[:, 1])
        & (sides >= _TRUE_SIZE[0] * panels.size).all(axis=1)
        & (sides <= _TRUE_SIZE[1] * panels.size).all(axis=1)
        & ~panels.free.any(axis=1)
        & ~panels.opening.any(axis=1)
        & (np.append(spans.role, Role.PRIMARY)[panels.part_of] == Role.PRIMARY)
    )

    span, beside = layout.adjacent.nonzero()
    span, beside = span[layout.holds[span]], beside[layout.holds[span]]
    chord = unit(np.diff(spans.ends[span], axis=1)[:, 0])

    def square_to(direction: int) -> csr_array:
        meets = np.abs(dot(chord, frame[beside, direction])) < _SQUARE_TO
        return csr_array((np.ones(meets.sum()), (beside[meets], span[meets])), (n, len(spans.role)))

    return Bays(
        count=count * is_fit[:, None],
        corner=origin + np.einsum("pi,pij->pj", low[:, :2], frame[:, :2]),
        sides=sides[..., None] * frame[:, :2],
        shell=first,
        ends_on=(square_to(ALONG), square_to(ACROSS)),
    )
