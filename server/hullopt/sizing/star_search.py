"""Lighter stars that the table nearly passes, settled by reanalysis before sizing ends.

The table scales stresses by a rule of thumb, so it can be wrong about the very pair of thickness
and profile that is best. Here it is read hopefully. Every star tries its lightest such choice at
once, and one that then fails its own checks goes on to its next. So does one that fails already.
"""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.design import Design
from hullopt.problem.design.space import count_levels
from hullopt.problem.problem import Analysis
from hullopt.rules.usage import LOCAL
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.program import picked
from hullopt.sizing.row_trials import HOPEFUL
from hullopt.sizing.star_table import Breadth, StarTable, row_allowable

THICKNESSES = 6  # options on either side
MOST_ROWS = 100  # with more, no one star matters
_BREADTH = Breadth(items=6, thicknesses=THICKNESSES, profiles=64, every_grade=True)
_RADIUS = np.log(3)
_DOUBT, _GRADE_DOUBT = 0.02, 0.2  # in log usage
_DOUBT_OF_A_MOVE = 0.06  # the same, for a unit of log thickness


class StarSearch:
    """Ask for `next_design`, and tell `learn` what came of it.

    A *choice* is a column of the table for each patch, and then one for each row.
    """

    def __init__(self, formulation: Formulation, present: Design) -> None:
        model, self._problem = formulation.model, formulation.model.problem
        self._table = table = StarTable(formulation, _RADIUS, _BREADTH, HOPEFUL)
        self._rows, self._count = rows, count = self._problem.space.rows, len(present.choice)
        self._allowable = row_allowable(formulation)
        assert present.profile is not None
        here = table.is_distinct & (table.options == present.choice[:, None])
        at_best_grade = here.shape[1] - 1 - here[:, ::-1].argmax(axis=1)
        profile = (table.offered.options == present.profile[:, None]).argmax(axis=1)
        self._best = self._trial = np.r_[at_best_grade, profile]
        self._moved: list[int] = []  # the stars in which the trial differs from the best
        self._blind = 0  # looks that failed elsewhere than in a star that had moved

        # A row that is on no patch is a star of its own, with one column.
        self._star = np.where(rows.patch >= 0, rows.patch, count + np.arange(len(rows)))
        self._star_of_member, sized = model.owner.copy(), np.flatnonzero(rows.of_beam >= 0)
        self._star_of_member[model.n_shells + sized] = self._star[rows.of_beam[sized]]
        self._must_move = self._star_of_member[self._failing(model.analysis)]
        least = np.full(count + 1, -np.inf)
        np.maximum.at(
            least, model.owner, model.own_effect.least_size(LOCAL, self._allowable[LOCAL])
        )
        is_open = table.is_distinct & (table.size > least[:-1, None] - _DOUBT) | here
        cost = formulation.masses(np.exp(table.size)) + table.premium(_GRADE_DOUBT)
        alone = np.tile(np.where(np.arange(here.shape[1]), np.inf, 0), (len(rows), 1))
        self._of_stars = np.vstack([np.where(is_open, cost, np.inf), alone])
        doubt = _DOUBT + _DOUBT_OF_A_MOVE * np.abs(table.size - np.log(model.thickness)[:, None])
        is_hopeful = np.maximum(table.stiffener, table.plating) <= doubt[rows.patch, :, None]
        is_hopeful &= table.offered.allowed[:, None]
        self._of_rows = np.where(is_hopeful, table.added[:, None], np.inf)

    def next_design(self) -> Design | None:
        """Take the greatest gains that the limits are likely to bear. None if there is no gain."""
        while True:
            wanted, gain = self._lightest()
            order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain)]
            self._trial, self._moved = self._best, []
            for star in order[: max(len(order) >> self._blind, 1)].tolist():
                own = np.r_[np.arange(self._count), self._star] == star
                trial = np.where(own, wanted, self._trial)
                if self._is_bearable(trial):
                    self._trial = trial
                    self._moved.append(star)
                else:
                    self._strike(star, trial, np.zeros(len(self._star), bool))
            if self._moved or not len(order):
                return self._design(self._trial) if self._moved else None

    def learn(self, analysis: Analysis, is_feasible: bool) -> bool:
        """Take the reanalysis of the last design, and return whether it is the best so far."""
        failing = self._failing(analysis)
        failed = np.intersect1d(self._star_of_member[failing], self._moved)
        failed = np.union1d(failed, np.intersect1d(self._upgraded(analysis), self._moved))
        if is_feasible and not failing.any() and not len(failed):
            self._best, self._blind = self._trial, max(self._blind - 1, 0)
            self._must_move = np.empty(0, np.int64)
            return True
        if not len(failed):
            self._blind += 1
            failed = np.array(self._moved if len(self._moved) == 1 else [], np.int64)
        rows = self._rows.of_beam[failing[analysis.usage.n_shells :]]
        for star in failed:
            self._strike(star, self._trial, np.isin(np.arange(len(self._star)), rows))
        return False

    def _failing(self, analysis: Analysis) -> Bools:
        return (analysis.counted_usage > self._allowable).any(axis=0)

    def _design(self, choice: Ints) -> Design:
        patches, rows = np.split(choice, [self._count])
        options = self._table.options[np.arange(self._count), patches]
        return Design(options, self._table.offered.at(rows))

    def _columns(self, choice: Ints) -> Ints:
        """Return that of each star."""
        return np.r_[choice[: self._count], np.zeros(len(self._star), np.int64)]

    def _upgraded(self, analysis: Analysis) -> Ints:
        """Return the patches that need a dearer grade than their column stands for."""
        problem, table, settled = self._problem, self._table, analysis.scantlings
        if table.n_ranks == 1 or not problem.grades:
            return np.zeros(0, np.int64)
        rank = self._trial[: self._count] * table.n_ranks // table.size.shape[1]
        hoped, found = map(
            problem.cost_model.of_shells, (problem.grades.applied(settled, rank), settled)
        )
        return np.flatnonzero(problem.space.total(found > hoped))

    def _lightest(self) -> tuple[Ints, Floats]:
        """Return each star's lightest choice that is still open, and its gain over the best."""
        totals = self._of_stars.copy()
        np.add.at(totals, self._star, self._of_rows.min(axis=2))
        column = totals.argmin(axis=1)
        rows = self._of_rows[np.arange(len(self._star)), column[self._star]].argmin(axis=1)
        now = picked(self._of_stars, self._columns(self._best))
        np.add.at(now, self._star, picked(self._table.added, self._best[self._count :]))
        gain = now - totals.min(axis=1)
        must_move = np.isin(np.arange(len(gain)), self._must_move) & np.isfinite(gain)
        gain = np.select([must_move, gain > 1e-9 * np.abs(now)], [np.inf, gain])
        return np.r_[column[: self._count], rows], gain

    def _strike(self, star: int, choice: Ints, failing_rows: Bools) -> None:
        """Close a star's choice: for its rows that fail, or else for those that have changed."""
        own, rows = self._star == star, choice[self._count :]
        changed = rows != self._best[self._count :]
        blamed = next((own & some for some in (failing_rows, changed) if (own & some).any()), own)
        column = self._columns(choice)[star]
        self._of_rows[blamed, column, rows[blamed]] = np.inf
        if not own.any():
            self._of_stars[star, column] = np.inf

    def _is_bearable(self, choice: Ints) -> bool:
        """Tell whether a choice keeps the budgets, and the sums such as the deflection."""
        space, stars, design = self._problem.space, self._table.stars, self._design(choice)
        assert design.profile is not None
        patches, rows = np.split(choice, [self._count])
        use = picked(stars.plates.use, np.append(patches, 0)).sum(axis=1)
        use += picked(stars.use, rows).sum(axis=1)
        return bool(
            (use <= stars.plates.bounds[: len(use)]).all()
            and count_levels(design.choice, space.parameters.of_patch) <= space.max_parameters
            and count_levels(design.profile, self._rows.group) <= self._rows.budget
        )
