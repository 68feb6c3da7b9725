"""The few profiles of its catalogue that each row is offered in one proposal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.profiles import Profile
from hullopt.problem.design.design import nearest_index, thin_out
from hullopt.problem.design.row_sections import RowSections
from hullopt.sizing.local_model import Approximation, change_by_power

_LEVELS_SHARE = 0.5  # of the offer, for the profiles in use
_WINDOW_SHARES = (1, 1 / 2, 1 / 4, 3 / 4, 1 / 8, 3 / 8, 5 / 8, 1 / 16, 7 / 8, 3 / 16, 1 / 32)


@dataclass(frozen=True, eq=False)
class RowOptions:
    """Arrays are (n_rows, k). The options of a row ascend, and its last fills the spare columns."""

    model: Approximation
    options: Ints
    allowed: Bools

    def at(self, column: Ints) -> Ints:
        """Return the option in one column of each row."""
        return self.options[np.arange(len(column)), column]

    @cached_property
    def sections(self) -> RowSections:
        return self.model.problem.space.row_shapes.of_options(self.options)

    @cached_property
    def present(self) -> RowSections:
        """(n_rows, 1). It may be the deck's own section, which is no option."""
        return self.model.problem.space.row_shapes.of_scantlings(self.model.analysis.scantlings)

    @cached_property
    def steps(self) -> Floats:
        """The changes (2, n_rows, k) of the rows' variables."""
        variables = self.model.gradients.variables
        return variables.of_rows(self.sections) - variables.of_rows(self.present)

    @cached_property
    def ratios(self) -> Floats:
        """The rows' areas and inertias (2, n_rows, 1 + k) over those of the solve.

        The first column is the present section.
        """
        variables = self.model.gradients.variables
        solved = variables.of_rows(variables.space.row_shapes.of_scantlings(variables.solved))
        present = variables.of_rows(self.present) - solved
        return np.exp(present + np.pad(self.steps, [(0, 0), (0, 0), (1, 0)]))

    def deflection_change(self, slopes: Floats) -> Floats:
        own = slopes[len(self.model.thickness) :].reshape(2, -1, 1)
        from_solve = change_by_power(own, self.ratios, 1).sum(axis=0)  # they include the plating
        return from_solve[:, 1:] - from_solve[:, :1]


def offer(model: Approximation, radius: float, most: int) -> RowOptions:
    """Offer each row at most `most` profiles, within `radius` in log area or next in strength.

    The rows of a group are offered the same ones, so that they can share a few.
    """
    space = model.problem.space
    rows, present = space.rows, nearest_options(model)
    offered = np.zeros((len(rows), most), np.int64)
    allowed = np.zeros(offered.shape, bool)
    for index, group in enumerate(rows.groups):
        own = np.flatnonzero(rows.group == index)
        in_use, level = np.unique(present[own], return_inverse=True)
        ladder = _Ladder(group.profiles)
        shared = ladder.around(in_use, radius, most)
        lower, upper = ladder.window(in_use, radius)
        within = (lower[:, None] <= shared) & (shared <= upper[:, None]) | (shared == in_use[-1])
        order = np.argsort(~within, axis=1, kind="stable")
        kept = np.take_along_axis(within, order, 1)
        offered[own, : len(shared)] = (shared[order] * kept)[level]
        allowed[own, : len(shared)] = kept[level]
    width = allowed.sum(axis=1).max()
    return RowOptions(model, np.maximum.accumulate(offered, axis=1)[:, :width], allowed[:, :width])


def nearest_options(model: Approximation) -> Ints:
    """Return each row's option or, while it has the deck's section, the nearest in area."""
    space, scantlings = model.problem.space, model.analysis.scantlings
    rows = space.rows
    options = rows.options_of(scantlings)
    if options is None:
        area = space.row_shapes.of_scantlings(scantlings).area[:, 0] / rows.lumped
        options = np.zeros(len(rows), np.int64)
        for index, group in enumerate(rows.groups):
            own = rows.group == index
            options[own] = nearest_index(np.array([p.area for p in group.profiles]), area[own])
    return options


class _Ladder:
    """A catalogue. Its *rungs* are the profiles that are stiffer than all lighter ones."""

    def __init__(self, profiles: tuple[Profile, ...]) -> None:
        self._size = np.log([profile.area for profile in profiles])
        stiffness = np.array([one.inertia + one.area * one.centroid**2 for one in profiles])
        self._rungs = np.flatnonzero(stiffness == np.maximum.accumulate(stiffness))

    def window(self, options: Ints, radius: float) -> tuple[Ints, Ints]:
        size = self._size[options]
        lower = np.minimum(self._size.searchsorted(size - radius), self._climb(options, -2))
        upper = self._size.searchsorted(size + radius, "right") - 1
        return lower, np.maximum(upper, self._climb(options, 2))

    def around(self, in_use: Ints, radius: float, most: int) -> Ints:
        """Return at most `most` options within the windows of those in use, the likeliest kept."""
        levels = thin_out(in_use + 1.0, max(int(_LEVELS_SHARE * most), 2)).astype(np.int64) - 1
        levels = in_use if len(in_use) < most else levels
        every, (lower, upper) = np.arange(len(self._size)), self.window(in_use, radius)
        near = [self._climb(levels, rungs) for rungs in (1, -1, 2, -2)]
        far = [
            self._rungs[nearest_index(self._size[self._rungs], self._size[levels] + share * reach)]
            for share in _WINDOW_SHARES
            for reach in (radius, -radius)
        ]
        distance = np.abs(self._size[:, None] - self._size[in_use]).min(axis=1)
        others = np.argsort(distance * np.where(np.isin(every, self._rungs), 1, 3), kind="stable")
        ranked = np.concatenate([levels, *near[:2], *far[:4], *near[2:], *far[4:], others])
        ranked = ranked[np.sort(np.unique(ranked, return_index=True)[1])]
        reached = ((lower <= ranked[:, None]) & (ranked[:, None] <= upper)).any(axis=1)
        return np.sort(ranked[reached][:most])

    def _climb(self, options: Ints, rungs: int) -> Ints:
        """Return the option so many rungs up, or down, as far as there are any."""
        place = self._rungs.searchsorted(options, "right" if rungs > 0 else "left")
        reached = self._rungs[np.clip(place + rungs - (rungs > 0), 0, len(self._rungs) - 1)]
        return np.maximum(reached, options) if rungs > 0 else np.minimum(reached, options)
