"""Finding the plate panels between the supporting members, and their curvature."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck
from hullopt.arrays import components, divided, greatest, least, lowest_item, marked, means, summed
from hullopt.structure.flattening import Placement, Points, flatten, side_points
from hullopt.structure.framing import Framing
from hullopt.structure.grillage import IN_LINE
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import dot, project
from hullopt.structure.model import Panels, Role, Spans
from hullopt.structure.openings import FlatPanels, breadth_behind, find_strips
from hullopt.structure.rectangles import Outline, fit_rectangles, main_directions

NEARLY_SQUARE = 1.02  # up to this ratio of sides, the long one is the one nearer basic x
FLAT = 0.02  # radians from side to side
# Plating is curved rather than knuckled if its folds are spread like those of an arc of three or
# more facets.
MAX_OFF_CENTRE = 0.1  # the folds' mean position, as a share of the panel's extent
MIN_SPREAD, MAX_SPREAD = 0.3, 1.1  # their variance, over that of an even spread


@dataclass(frozen=True)
class Panelling:
    """The panels, the stiffener spacings that they give, and which panels are approximated."""

    panels: Panels
    spacing: Floats  # (n_spans,)
    adjacent: csr_array  # (n_spans, n_panels)
    irregular: Bools
    notched: Bools
    knuckled: Bools


@dataclass(frozen=True)
class _Borders:
    """The sides of shells that lie on spans."""

    side: Ints
    span: Ints
    panel: Ints
    length: Floats
    axis: Ints  # the axis of the panel's rectangle that is nearer to it
    parallel: Bools  # it runs along that axis
    holds: Bools


class PanelFinder:
    def __init__(
        self, deck: Deck, joints: Joints, framing: Framing, spans: Spans, vertical_axis: int
    ) -> None:
        self._joints, self._framing, self._spans = joints, framing, spans
        self._deck, self._vertical_axis = deck, vertical_axis
        self._points = side_points(deck, joints)
        self._area = deck.shells.area * (joints.original == np.arange(len(joints.original)))

    def find(self, holds: Bools) -> Panelling:
        """Return the panels where the spans marked in `holds` support the plating."""
        joints, original, shells = self._joints, self._joints.original, np.arange(len(self._area))
        held = self._framing.walled | np.append(holds, False)[self._framing.span_of_side]
        seams = joints.smooth[~held[joints.smooth].any(axis=1)]
        first, second = joints.shell[seams].T
        panel = components(np.r_[first, original], np.r_[second, shells], len(shells))
        count = int(panel.max(initial=-1)) + 1
        roots = lowest_item(panel, (original != shells) - self._area.astype(np.float32), count)
        flat = flatten(joints, self._points, seams, roots)

        # A line that ends inside a panel does not bound it.
        inner = joints.smooth[np.equal(*panel[joints.shell[joints.smooth]].T)]
        outline = self._outline(flat, panel, ~marked(inner.ravel(), len(held)), held)
        direction = main_directions(outline, count)
        flat, outline = flat.turned(direction[panel]), outline.turned(direction)
        shapes = fit_rectangles(outline, panel, flat.centroid[original], self._area)
        radius, knuckled = find_radii(
            joints, inner, self._points, flat, panel, self._area, shapes.extent
        )

        borders = self._borders(flat.turned(shapes.x_axis), panel, holds)
        behind = np.full(len(held), np.inf)
        reinforced = outline[shapes.on_hole & (self._framing.span_of_side[outline.side] >= 0)]
        behind[reinforced.side] = breadth_behind(reinforced, outline)
        spacing = self._spacing(borders, shapes.size, behind[borders.side])
        size = self._between_real_stiffeners(borders, shapes.size, spacing)
        long = self._long_axis(size, roots, flat)
        stiffener, stiffened = self._stiffeners(borders, outline, long)

        sides = np.sort(size, axis=1)[:, ::-1].clip(np.finfo(np.float32).eps)
        laid_flat = FlatPanels(panel, self._area, flat, shapes.x_axis, outline, sides)
        flat = flat.turned(np.where(long, 1j, 1)[panel])
        mean = means(panel, shells, self._area, (count, len(shells)))
        place = (flat.centroid - (mean @ flat.centroid)[panel])[original]
        long_first = np.arange(count)[:, None], np.column_stack([long, 1 - long])
        panels = Panels(
            panel,
            *self._angles_and_senses(flat.turned(shapes.x_axis)),
            place=np.column_stack([place.real, place.imag]),
            breadth=np.minimum(shapes.breadth, size.min(axis=1)[panel]),
            mean=mean,
            size=sides,
            free=shapes.free[long_first],
            radius=radius[long_first],
            opening=divided(shapes.opening, size).clip(0, 1)[long_first],
            stiffener=stiffener,
            stiffened=stiffened,
            part_of=self._owners(panel, count),
            strips=find_strips(self._deck, joints, self._framing, laid_flat),
        )
        adjacent = means(borders.span, borders.panel, borders.length, (len(holds), count))
        return Panelling(panels, spacing, adjacent, shapes.irregular, shapes.notched, knuckled)

    def _outline(self, flat: Placement, panel: Ints, on_rim: Bools, held: Bools) -> Outline:
        shell, loose = self._joints.shell[on_rim], ~held[on_rim]
        mirrored = self._framing.mirrored[on_rim] & loose
        points = flat.place(shell, self._points[:, on_rim])
        start, end = np.where(flat.sense[shell] > 0, points, points[::-1])
        side, nodes = np.flatnonzero(on_rim), self._joints.ends[on_rim]
        return Outline(side, panel[shell], nodes, start, end, loose & ~mirrored, mirrored)

    def _borders(self, flat: Placement, panel: Ints, holds: Bools) -> _Borders:
        side = np.flatnonzero(self._framing.span_of_side >= 0)
        span, shell = self._framing.span_of_side[side], self._joints.shell[side]
        start, end = flat.place(shell, self._points[:, side])
        reach = np.abs([(end - start).real, (end - start).imag])
        parallel = reach.max(axis=0) > IN_LINE * np.abs(end - start)
        length = self._joints.length[side]
        return _Borders(side, span, panel[shell], length, reach.argmax(0), parallel, holds[span])

    def _spacing(self, borders: _Borders, size: Floats, behind: Floats) -> Floats:
        """Return the stiffener spacing of each span: half of the panel on each side.

        A span on the rim of a hole has only the plating `behind` it.
        """
        lumped, both_sides = self._spans.lumped, self._joints.mate[borders.side] >= 0
        half_panels = borders.length * np.minimum(size[borders.panel, 1 - borders.axis], behind) / 2
        length = summed(borders.span, borders.length / (1 + both_sides), len(lumped))
        return divided(summed(borders.span, half_panels, len(lumped)), lumped * length)

    def _between_real_stiffeners(self, borders: _Borders, size: Floats, spacing: Floats) -> Floats:
        """Narrow the panels beside beams that stand for several stiffeners."""
        many = (self._spans.lumped[borders.span] > 1) & borders.holds
        across = (2 * borders.panel + 1 - borders.axis)[many]
        real = greatest(across, spacing[borders.span[many]], size.size).reshape(-1, 2)
        # Where the framing changes direction, a panel has the stiffeners of one direction only.
        sides = summed(across, borders.length[many], size.size).reshape(-1, 2)
        merit = divided(sides, size[:, ::-1]).round(1) + 1e-3 * divided(real, real.max(initial=0))
        chosen = np.arange(2) == merit.argmax(axis=1)[:, None]
        return np.where(chosen & (real > 0), np.minimum(real, size), size)

    def _long_axis(self, size: Floats, roots: Ints, flat: Placement) -> Ints:
        axes = self._joints.axes[roots]
        basic = project(axes[:, 2], 0, self._vertical_axis or 2)
        nominal = flat.x_axis[roots] * (dot(basic, axes[:, 0]) + 1j * dot(basic, axes[:, 1]))
        square = size.max(axis=1) <= NEARLY_SQUARE * size.min(axis=1)
        return np.where(square, np.abs(nominal.imag) > np.abs(nominal.real), size.argmax(axis=1))

    def _stiffeners(self, borders: _Borders, outline: Outline, long: Ints) -> tuple[Ints, Floats]:
        """Return each panel's lightest stiffener and stiffened share. Face plates do not count."""
        spans, framing, count = self._spans, self._framing, len(long)
        lengthwise = borders.parallel & (borders.axis == long[borders.panel])
        counted = lengthwise & borders.holds & ~spans.on_edge[borders.span]
        span, panel = borders.span[counted], borders.panel[counted]
        is_long = (outline.quarter % 2 == long[outline.region]) & ~outline.mirrored
        long_sides = summed(outline.region, outline.length * is_long, count)
        share = divided(summed(panel, borders.length[counted], count), long_sides)
        stiffened = np.minimum(np.floor(2 * share + 0.25) / 2, 1)
        area = least(framing.grillage.span, framing.modelled.area, len(spans.role)) / spans.lumped
        lightest = np.append(span, -1)[lowest_item(panel, area[span], count)]
        return np.where(stiffened > 0, lightest, -1), stiffened

    def _owners(self, panel: Ints, count: int) -> Ints:
        parts = (self._spans.web + self._spans.flange).tocoo()
        # A flange is a span of its own, but belongs to the span of its web.
        rank = (self._spans.role[parts.row] == Role.FLANGE) - parts.data / 2
        return np.append(parts.row, -1)[lowest_item(panel[parts.col], rank, count)].astype(np.int64)

    def _angles_and_senses(self, flat: Placement) -> tuple[Floats, Floats]:
        """Return each shell's angle and sense. A duplicate follows its original."""
        angle, sense = -flat.sense * np.angle(flat.x_axis), flat.sense.copy()
        axes, original = self._joints.axes, self._joints.original
        own = np.flatnonzero(original != np.arange(len(original)))
        x, y, normal = axes[original[own]].swapaxes(0, 1)
        along = np.cos(angle[original[own], None]) * x + np.sin(angle[original[own], None]) * y
        angle[own] = np.arctan2(dot(along, axes[own, 1]), dot(along, axes[own, 0]))
        sense[own] = sense[original[own]] * np.where(dot(normal, axes[own, 2]) < 0, -1, 1)
        return angle, sense


def find_radii(
    joints: Joints,
    seams: Ints,
    points: Points,
    flat: Placement,
    panel: Ints,
    area: Floats,
    extent: Floats,
) -> tuple[Floats, Bools]:
    """Return each panel's radius (n, 2) along x and y, and whether it has a knuckle instead.

    `seams` are the pairs of sides within panels, `area` is by shell and `extent` (n, 2) by panel.
    The folds at a panel's own edges do not count, so its radius errs on the large side.
    """
    count = len(extent)
    turn = np.arcsin(dot(joints.outward[seams[:, 1]], joints.normal(seams[:, 0])).clip(-1, 1))
    side, turn = seams[turn != 0, 0], turn[turn != 0]
    shell, plating = joints.shell[side], summed(panel, area, count)
    start, end = flat.place(shell, points[:, side])
    radius, knuckled = np.full((count, 2), np.inf), np.zeros(count, bool)
    for axis, direction in enumerate((1, 1j)):
        middle = divided(summed(panel, area * (flat.centroid / direction).real, count), plating)
        reach = ((start + end) / 2 / direction).real - middle[panel[shell]]
        place = divided(reach, extent[panel[shell], axis])
        vector = (end - start) / direction
        weight = turn * flat.sense[shell] * divided(vector.imag**2, np.abs(vector))
        bend, first, second = (summed(panel[shell], weight * place**k, count) for k in range(3))
        bent = np.abs(bend) * extent[:, axis] > FLAT * plating
        spread = 12 * divided(second, bend)
        arc = bent & (np.abs(first) <= MAX_OFF_CENTRE * np.abs(bend))
        arc &= (spread >= MIN_SPREAD) & (spread <= MAX_SPREAD)
        radius[arc, axis] = plating[arc] / np.abs(bend[arc])
        knuckled |= bent & ~arc
    return radius, knuckled
