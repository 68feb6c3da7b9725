"""What each patch weighs or costs at another thickness, with the grade and bars it would need.

Both are found at the trial thicknesses of the patches' own effect, and interpolated between them.
"""

from functools import cached_property

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.scantlings import FlatBars, Scantlings
from hullopt.arrays import summed
from hullopt.problem.grading import Grading
from hullopt.problem.problem import Problem
from hullopt.rules.usage import BUCKLING
from hullopt.sizing.own_effect import Resized, StressRatioModel

_NO_USAGE = 1e-9
_SAME_SIZE = 1e-9


class ObjectiveTable:
    """Thicknesses, and what is returned for them, are (n_patches, n_options)."""

    def __init__(
        self,
        problem: Problem,
        own_effect: StressRatioModel,
        grading: Grading | None,
        earlier: "ObjectiveTable | None" = None,
    ) -> None:
        """Designing bars is slow, so their mass may be taken from an `earlier` outlay."""
        self._problem, self._own_effect, self._grading = problem, own_effect, grading
        self._earlier = earlier

    def objective(self, thickness: Floats) -> Floats:
        """Return the mass or, where cost is minimized, the steel that the cost would buy."""
        if self._problem.minimizes_cost:
            return self.cost(thickness) / self._problem.cost_model.typical
        return self.mass(thickness)

    def mass(self, thickness: Floats) -> Floats:
        """The designed bars are those at the best grade."""
        problem = self._problem
        mass = problem.space.weights.mass[:, None] * thickness
        if problem.bar_designer:
            designed = self._earlier or self
            mass = mass + designed._between(designed._bar_mass, thickness)
        if problem.checks.bar_mass.any():
            mass = mass + self._own_effect.failures(BUCKLING, problem.checks.bar_mass, thickness)
        return mass

    def cost(self, thickness: Floats) -> Floats:
        """Each patch takes the cheapest grade that serves."""
        return np.asarray(self.cost_by_rank(thickness).min(axis=0))

    def cost_by_rank(self, thickness: Floats, allowance: float = 0) -> Floats:
        """Return (n_ranks, ...); infinite where a grade falls short by over a log `allowance`."""
        problem, prices, (best, *lower) = self._problem, self._problem.cost_model, self._by_grade
        cost = np.array(
            [
                np.where(
                    self._between(log_excess, thickness) <= allowance,
                    steel[:, None] * thickness + self._between(bars, thickness),
                    np.inf,
                )
                for steel, bars, log_excess in (*lower, best)
            ]
        )
        cost += problem.space.total(prices.butts_by_thickness)[:, None] * thickness
        if problem.checks.bar_mass.any():
            scantlings = self._own_effect.present.scantlings
            notional = prices.notional_bar_costs(scantlings, problem.checks.bar_mass)
            cost += self._own_effect.failures(BUCKLING, notional, thickness)
        return np.asarray(cost)

    @cached_property
    def _bar_mass(self) -> Floats:
        """(n_trials, n_patches)."""
        return self._kept_when_thinner([self._by_patch(bars, bars.mass) for bars in self._bars])

    @cached_property
    def _bars(self) -> list[FlatBars]:
        """Those of each trial, at the best grade."""
        return [
            self._problem.with_bars(each.scantlings, each.responses()[0])[1]
            for each in self._own_effect.ladder
        ]

    @cached_property
    def _by_grade(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each rank: the steel's cost by thickness and, by trial, the bars' and the excess."""
        problem, grading, ladder = self._problem, self._grading, self._own_effect.ladder

        def terms(found: list[tuple[Scantlings, FlatBars]], excess: Floats) -> tuple[Floats, ...]:
            steel = problem.space.shell_weights.mass * problem.cost_model.of_shells(found[0][0])
            bars = [self._by_patch(own, problem.cost_model.bar_costs(of, own)) for of, own in found]
            return problem.space.total(steel), self._kept_when_thinner(bars), excess

        at_best = [(each.scantlings, bars) for each, bars in zip(ladder, self._bars, strict=True)]
        by_grade = [terms(at_best, np.zeros(self._sizes.shape))]
        for rank in range(grading.choices.best if grading else 0):
            assert grading
            found, excess = zip(
                *(self._at_rank(grading, rank, each) for each in ladder), strict=True
            )
            by_grade.append(terms(list(found), np.log(np.array(excess) + _NO_USAGE)))
        return [(steel, bars, excess) for steel, bars, excess in by_grade]

    def _at_rank(
        self, grading: Grading, rank: int, trial: Resized
    ) -> tuple[tuple[Scantlings, FlatBars], Floats]:
        problem, graded = self._problem, grading.choices.applied(trial.scantlings, rank)
        stress, forces = trial.responses()
        scantlings, bars = problem.with_bars(graded, stress)
        usage = problem.checks.usage(scantlings, stress, forces).value
        return (scantlings, bars), grading.excess(usage, grading.allowed(trial.usage))

    def _by_patch(self, bars: FlatBars, values: Floats) -> Floats:
        patch = self._problem.space.patch_of_shell
        return summed(patch, summed(bars.shell, values, len(patch)))

    def _kept_when_thinner(self, by_trial: list[Floats]) -> Floats:
        """A panel that no bars can cure has none, which must not look like a saving."""
        table, ladder = np.array(by_trial), self._own_effect.ladder
        thinner = table[ladder.index(self._own_effect.present) :: -1]
        np.maximum.accumulate(thinner, out=thinner)
        return table

    @cached_property
    def _sizes(self) -> Floats:
        return np.array([each.size for each in self._own_effect.ladder])

    def _between(self, table: Floats, thickness: Floats) -> Floats:
        """Interpolate a table (n_trials, n_patches) in log thickness. Its ends run level."""
        size, found = np.log(thickness), np.zeros(thickness.shape) + table[0][:, None]
        sizes, table = self._sizes[..., None], table[..., None]
        for low, high, before, after in zip(sizes, sizes[1:], table, table[1:], strict=False):
            share = np.where(size > high - _SAME_SIZE, 1, (size - low) / (high - low + _SAME_SIZE))
            found = np.where(size > low + _SAME_SIZE, (1 - share) * before + share * after, found)
        return found
