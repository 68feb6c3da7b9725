"""A formulation, tabulated for a few thicknesses of each patch and a few profiles of each row."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.local_model import Approximation
from hullopt.sizing.program import EXCESS_PRICE, Program, picked
from hullopt.sizing.row_checks import Aim, RowChecks
from hullopt.sizing.row_options import offer
from hullopt.sizing.row_trials import CAUTIOUS, Powers
from hullopt.sizing.stars import Blend, Stars

_NEAR_ENOUGH = 0.01  # in log usage, to the best that a row can do where it cannot pass
# Such a web is awkward to weld. The surcharge on its mass leaves mere area to the plating.
_THICK_WEB, _THICK_WEB_SURCHARGE = 2, 0.15  # times the plating


@dataclass(frozen=True)
class Breadth:
    """How many alternatives a table holds."""

    items: int  # of each check, for a row
    thicknesses: int  # on either side of the present one
    profiles: int
    repricings: int = 1  # of the levels that a budget allows
    charges_overruns: bool = False  # with many rows, the prices are too rough to do that
    every_grade: bool = False  # even where grades cost nothing


class StarTable:
    """A patch's *columns* are its thicknesses, in ascending order.

    Where cost is minimized they come once for each rank of grade, since a stiffener's checks
    depend on the grade of its plating.
    """

    def __init__(
        self, formulation: Formulation, radius: float, breadth: Breadth, powers: Powers = CAUTIOUS
    ) -> None:
        self._formulation, model = formulation, formulation.model
        self._problem, self._space = problem, space = model.problem, model.problem.space
        self.breadth, self.offered = breadth, offer(model, radius, breadth.profiles)
        options = _thickness_options(model, breadth.thicknesses)
        self._thickness = space.thickness(options.T).T
        graded = [model.analysis.scantlings]
        if problem.grades and (problem.minimizes_cost or breadth.every_grade):
            graded[:0] = [problem.grades.applied(graded[0], r) for r in range(problem.grades.best)]
        self.n_ranks = len(graded) if problem.minimizes_cost else 1
        self.options, self.size = (
            np.tile(options, self.n_ranks),
            np.tile(np.log(self._thickness), self.n_ranks),
        )
        self.is_distinct = np.tile(np.diff(options, axis=1, prepend=-1) > 0, self.n_ranks)
        aim = Aim(
            row_allowable(formulation), formulation.caution.usage_margin, breadth.items, powers
        )
        tables = [RowChecks(self.offered, self._thickness, each, aim) for each in graded]
        found = np.array([(table.stiffener, table.plating) for table in tables])
        if len(graded) > self.n_ranks:  # any grade will do, and the strongest is not always best
            found = np.take_along_axis(found, found.max(axis=1).argmin(axis=0)[None, None], 0)
        self.stiffener, self.plating = np.concatenate(found, axis=2)

    @cached_property
    def added(self) -> Floats:
        """What each option (n_rows, n_options) adds to the objective."""
        return self._row_price * (self.offered.sections.mass - self.offered.present.mass)

    def premium(self, allowance: float = 0) -> Floats:
        """Return what each column's grade costs more than the cheapest that serves the plating.

        It is infinite where the plating falls short by more than a log `allowance`.
        """
        if self.n_ranks == 1:
            return np.zeros(self.size.shape)
        outlay = self._formulation.model.outlay
        costs = outlay.cost_by_rank(self._thickness, allowance) - outlay.cost(self._thickness)
        return np.hstack(list(costs)) / self._problem.cost_model.typical

    @cached_property
    def excess(self) -> Floats:
        """The log of the usage over its allowable usage, (n_rows, n_columns, n_options).

        The patches' own program minds the plating. A profile must only not make it worse.
        """
        present = np.abs(self.offered.steps).sum(axis=0).argmin(axis=1)[:, None, None]
        excused = np.take_along_axis(self.plating, present, 2).clip(0)
        return np.maximum(self.stiffener, self.plating - excused)

    @cached_property
    def stars(self) -> Stars:
        formulation, offered, rows = self._formulation, self.offered, self._space.rows
        plates = formulation.program(self.options, self.is_distinct)
        moved = formulation.caution.move_charge * np.abs(self.added)
        cost = ((self.added + moved)[:, None] + self._surcharge) / formulation.mass
        cost += EXCESS_PRICE * self.excess.clip(0)
        if self.breadth.charges_overruns:
            cost += self._overruns(plates)[:, None]
        row_scale = (self._row_price * offered.present.mass)[:, 0] / formulation.mass
        of_plates = self._space.weights.mass * formulation.model.thickness / formulation.mass
        star = rows.patch % (len(of_plates) + 1)
        return Stars(
            plates=_with_spare_item(plates, self.premium() / formulation.mass),
            patch=rows.patch,
            cost=np.where(offered.allowed[:, None], cost, np.inf),
            use=formulation.use_by_rows(offered),
            steps=offered.steps,
            slopes=formulation.row_slopes,
            row_scale=row_scale,
            star_scale=np.append(of_plates, 1) + np.bincount(star, row_scale, len(of_plates) + 1),
            highest_prices=formulation.highest_prices,
        )

    def _overruns(self, plates: Program) -> Floats:
        """Return the least (n_rows, n_options) that the patches spend to make up for a profile.

        It is that of a profile which alone takes more than a constraint has left.
        """
        model, steps, count = self._formulation.model, self.offered.steps, len(self._space.rows)
        left = plates.bounds[len(plates.use) :] - plates.slopes @ np.log(model.thickness)
        shares = self._space.weights.mass * model.thickness / self._formulation.mass
        relief = sparse.csr_array(-plates.slopes / shares).max(axis=1).toarray().ravel()
        price = 1 / relief.clip(1 / EXCESS_PRICE)
        by_rows = self._formulation.row_slopes
        by_area, by_inertia = by_rows[:, :count], by_rows[:, count:]
        slope, row = (abs(by_area) + abs(by_inertia)).nonzero()
        if not len(row):
            return np.zeros(steps.shape[1:])
        use = by_area[slope, row][:, None] * steps[0, row]
        use += by_inertia[slope, row][:, None] * steps[1, row]
        charge = np.zeros(steps.shape[1:])
        np.maximum.at(charge, row, price[slope, None] * (use - left[slope, None].clip(0)))
        return charge

    def at_least(self, thickness: Floats) -> Bools:
        """Mark each patch's columns from the one nearest to a thickness up."""
        nearest = np.abs(self.size - np.log(thickness)[:, None]).argmin(axis=1)
        return self.size >= picked(self.size, nearest)[:, None]

    def at_best_profiles(self, stars: Stars, blend: Blend) -> Formulation:
        """Return the patches' problem if each row takes the best profile for any thickness."""
        best = (stars.cost + stars.charges(blend.prices)[:, None]).min(axis=2)
        return self._left_to_patches(blend.of_rows, best - best.min(axis=1, keepdims=True))

    def at_profiles(self, column: Ints) -> Formulation:
        """Return the patches' problem with a column of the options for each row."""
        patch, count = self._space.rows.patch, self._thickness.shape[1]
        excess = self.excess[np.arange(len(column)), :, column]
        lowest = excess.min(axis=1, keepdims=True)
        excess = (excess - (lowest > 0) * (lowest + _NEAR_ENOUGH)).clip(-1)
        at_best, size = excess[:, -count:], self.size[patch, -count:]
        passing = (at_best <= 0).argmax(axis=1)
        over, under = (picked(at_best, at) for at in (passing - 1, passing))
        thinner, thicker = (picked(size, at) for at in (passing - 1, passing))
        asked = thicker + (thinner - thicker) * under / np.where(passing > 0, under - over, 1)
        least = np.full(len(self.size) + 1, -np.inf)
        np.maximum.at(least, patch, np.where(passing > 0, asked, -np.inf))
        barred = np.where(excess > 0, np.inf, 0)
        barred[:, -count:] = 0  # the least size sees to those
        use = self.stars.use_of(np.eye(self.offered.options.shape[1])[column])
        return self._left_to_patches(use, barred, least[:-1])

    def _left_to_patches(
        self, use: Floats, cost: Floats, least: Floats | float = -np.inf
    ) -> Formulation:
        """`cost` is that of the rows, (n_rows, n_columns)."""
        by_patch = (self.stars.members @ cost)[:-1] + self.premium() / self._formulation.mass
        by_patch = by_patch.reshape(len(by_patch), self.n_ranks, -1).min(axis=1)
        known = np.log(self._thickness)
        return self._formulation.adjusted(
            use, lambda size: _interpolated(size, known, by_patch), least
        )

    @property
    def _surcharge(self) -> Floats:
        rows, offered = self._space.rows, self.offered
        web = np.array([profile.dimensions[1] for profile in rows.profiles])
        web = web[rows.first[:, None] + offered.options] * (rows.patch >= 0)[:, None]
        plating = np.tile(self._thickness, self.n_ranks)[rows.patch]
        is_thick = web[:, None] > _THICK_WEB * plating[:, :, None]
        return _THICK_WEB_SURCHARGE * is_thick * (self._row_price * offered.sections.mass)[:, None]

    @cached_property
    def _row_price(self) -> Floats:
        """(n_rows, 1); that of a unit of mass, in the objective."""
        problem, shapes = self._problem, self._space.row_shapes
        if not problem.minimizes_cost:
            return np.ones((len(self._space.rows), 1))
        steel = problem.cost_model.of_material[self._space.deck.beams.material]
        return shapes.mean(steel)[:, None] / problem.cost_model.typical


def row_allowable(formulation: Formulation) -> Floats:
    """Return the limits' allowable, with 1 for a sized beam that they leave free to fail."""
    allowable, model = formulation.allowable.copy(), formulation.model
    of_beams = allowable[:, model.n_shells :]
    of_beams[np.isinf(of_beams) & (model.problem.space.rows.of_beam >= 0)] = 1
    return allowable


def _thickness_options(model: Approximation, each_side: int) -> Ints:
    """Return options (n_patches, 2 each_side + 1) over the window, the closest near the present."""
    present = np.clip(model.problem.space.nearest(model.thickness).choice, *model.window)
    count = np.arange(1, each_side + 1)
    below, above = (
        np.minimum(np.maximum((span * (count / each_side) ** 2).round(), count), span).astype(int)
        for span in np.abs(model.window - present)[..., None]
    )
    return present[:, None] + np.c_[-below[:, ::-1], 0 * present, above]


def _with_spare_item(program: Program, premium: Floats) -> Program:
    cost = np.r_[0, np.full(program.cost.shape[1] - 1, np.inf)]
    no_slope = sparse.csr_array((program.slopes.shape[0], 1))
    return replace(
        program,
        cost=np.vstack([program.cost + premium, cost]),
        size=np.pad(program.size, [(0, 1), (0, 0)]),
        use=np.pad(program.use, [(0, 0), (0, 1), (0, 0)]),
        slopes=sparse.hstack([program.slopes, no_slope], "csr"),
    )


def _interpolated(wanted: Floats, known: Floats, values: Floats) -> Floats:
    """As np.interp, for each row of the three."""
    wanted = np.clip(wanted, known[:, :1], known[:, -1:])
    apart = (np.ptp(known) + 1) * np.arange(len(known))[:, None]
    return np.interp(wanted + apart, (known + apart).ravel(), values.ravel())
