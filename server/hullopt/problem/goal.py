"""What a study asks for: the least mass or cost within its limits, and an order among designs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.problem.grading import Grading
from hullopt.problem.limits import KINDS, Limit
from hullopt.problem.limits.counts import FailureCount
from hullopt.problem.limits.usage import NoWorse
from hullopt.problem.objectives import OBJECTIVES, Penalization, difference
from hullopt.problem.problem import Analysis, Problem
from hullopt.problem.quantities import Quantities
from hullopt.rules.usage import BUCKLING
from hullopt.study.limit_settings import ANY_NODE

# Of the parameterized mass, for an excess of one scale: a tenth of a scale costs a tenth of it.
_PENALTY = 10


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How one analysed design stands against the limits."""

    quantities: Quantities
    feasible: bool
    overshoot: float  # see `Limit.overshoot`


class Goal:
    """The objective and the limits of a problem. Some limits refer to the `start`, the deck."""

    def __init__(self, problem: Problem, start: Analysis) -> None:
        self.problem, self.start = problem, start
        self.limits = {kind.key: kind(problem, start) for kind in KINDS}
        self.bounded = {
            limit: limit.bound for limit in self.limits.values() if limit.bound is not None
        }

    def analyse(
        self, scantlings: Scantlings, stress: ShellStress, forces: Floats | None, motion: Floats
    ) -> Analysis:
        """Check a design, and settle its grades and bars, unless it comes with its bars.

        A design outside the study's catalogues keeps the deck's grades.
        """
        if scantlings.bars is not None:
            return self.problem.check(scantlings, stress, forces, motion)
        if self.grading and self.problem.space.design_of(scantlings) is not None:
            return self.grading.settle(scantlings, stress, forces, motion)
        return self.problem.analyse(scantlings, stress, forces, motion)

    def with_strongest_options(self, analysis: Analysis, waiving_rows: bool = False) -> Analysis:
        """Return a design as sizing sees it: at the best grades, with the strongest bars."""
        problem, scantlings = self.problem, analysis.scantlings
        if waiving_rows and problem.space.rows:  # their own checks are tabulated apart
            sized = problem.space.rows.of_beam >= 0
            holding = sized & problem.checks.holding_beams(scantlings)
            scantlings = replace(scantlings, waived=sized, holding=holding)
        if problem.grades:
            scantlings = problem.grades.applied(scantlings, problem.grades.best)
        if designer := problem.bar_designer:
            # Bars come only where they cure, so a panel that may go on failing cannot rely on them.
            allowable = self.allowable[BUCKLING, : len(scantlings.thickness)]
            panels = designer.panels(scantlings, analysis.stress)
            strongest = panels.strongest(np.isfinite(allowable) & (allowable > designer.aims[-1]))
            scantlings = replace(scantlings, division=panels.fitted(strongest).division)
        if scantlings is analysis.scantlings:
            return analysis
        usage = problem.checks.usage(scantlings, analysis.stress, analysis.beam_forces)
        return replace(analysis, scantlings=scantlings, usage=usage)

    @cached_property
    def allowable(self) -> Floats:
        """The highest usage (n_families, n_members) that the limits allow."""
        allowable = np.full(self.start.member_usage.shape, self.limits["usage"].bound or np.inf)
        for limit in self.bounded:
            if isinstance(limit, NoWorse):
                allowable = np.minimum(allowable, limit.allowable)
        return allowable

    def fails_anew(self, before: Analysis, after: Analysis) -> bool:
        """Tell whether a member has gone over a usage of 1, or over its allowable usage."""
        return any(
            ((after.counted_usage > most) & (before.counted_usage <= most)).any()
            for most in (1, self.allowable)
        )

    @cached_property
    def grading(self) -> Grading | None:
        if self.problem.grades is None:
            return None
        counted = {limit.family for limit in self.bounded if isinstance(limit, FailureCount)}
        is_counted = np.array([family in counted for family in range(len(self.allowable))])
        is_counted[BUCKLING] |= self.problem.checks.bar_mass.any()
        return Grading(self.problem, self.problem.grades, self.allowable, is_counted[:, None])

    def quantities(self, analysis: Analysis) -> Quantities:
        """Return the masses, and the quantity of every kind of limit, bounded or not."""
        space, checks = self.problem.space, self.problem.checks
        steel = float(space.weights_of(analysis.scantlings).total(analysis.scantlings.thickness))
        bars = float(checks.bar_mass @ analysis.failing_shells(BUCKLING))
        failing = int((analysis.member_usage > 1).any(axis=0).sum())
        values = {limit.quantity: limit.value(analysis) for limit in self.limits.values()}
        if self.problem.bar_designer or len(analysis.bars):
            designed = analysis.bars
            values |= {"designed_bars": len(designed), "designed_bar_mass": designed.mass.sum()}
        if self.problem.has_prices:
            values |= self._costs(analysis)
        return self.with_gap(
            values | {"mass": steel + bars, "steel_mass": steel, "failing": failing}
        )

    def _costs(self, analysis: Analysis) -> dict[str, float]:
        prices, scantlings = self.problem.cost_model, analysis.scantlings
        notional = prices.notional_bar_costs(scantlings, self.problem.checks.bar_mass)
        parts = {
            "steel_cost": prices.steel_cost(scantlings),
            "weld_cost": prices.weld_cost(scantlings.thickness),
            "bar_cost": float(
                prices.bar_costs(scantlings, analysis.bars).sum()
                + notional @ analysis.failing_shells(BUCKLING)
            ),
        }
        return parts | {"cost": sum(parts.values())}

    def objective(self, quantities: Quantities) -> float:
        """Return what is minimized, as a mass: a cost counts as the steel that it would buy."""
        return self._objective(quantities.mass, quantities.cost)

    def in_own_unit(self, objective: float) -> float:
        """Turn what `objective` gives back into a cost, where it is one."""
        problem = self.problem
        return objective * problem.cost_model.typical if problem.minimizes_cost else objective

    def _objective(self, mass: float, cost: float | None) -> float:
        if not self.problem.minimizes_cost:
            return mass
        assert cost is not None
        return cost / self.problem.cost_model.typical

    @cached_property
    def _least_objective(self) -> float:
        """The objective of the thinnest design, in the weakest steel and without bars."""
        problem, space = self.problem, self.problem.space
        if not problem.minimizes_cost:
            return space.fixed_mass + space.least_mass
        thinnest = space.scantlings(space.lightest)
        thinnest = problem.grades.applied(thinnest, 0) if problem.grades else thinnest
        costs = problem.cost_model
        return (costs.steel_cost(thinnest) + costs.weld_cost(thinnest.thickness)) / costs.typical

    def with_gap(self, values: Mapping[str, Any]) -> Quantities:
        """Add the gap to quantities: the penalized objective above that of the thinnest design."""
        penalized = self._objective(values["mass"], values.get("cost")) + sum(
            self._penalty(limit) * max(limit.excess(values.get(limit.quantity)), 0) ** 2
            for limit in self.bounded
        )
        gap = self.points(float(difference(penalized, self._least_objective)))
        return Quantities(**values, gap_percent=gap)

    def points(self, mass: float) -> float:
        """Express a mass in points of gap."""
        return 100 * mass / (self.problem.space.least_mass or np.inf)

    def broken(self, quantities: Quantities) -> list[Limit]:
        """Return the limits that a design is outside. An absent quantity breaks none."""
        return [
            limit
            for limit in self.bounded
            if limit.excess(getattr(quantities, limit.quantity, None)) > 0
        ]

    def feasible(self, quantities: Quantities) -> bool:
        return not self.broken(quantities)

    def overshoot(self, analysis: Analysis) -> float:
        """Return the greatest of the limits' overshoots; zero for a feasible design."""
        return max((limit.overshoot(analysis) for limit in self.bounded), default=0.0)

    def rank(self, quantities: Quantities) -> tuple[bool, float]:
        """A sort key: the feasible by the objective, then the rest with their penalties."""
        return not self.feasible(quantities), quantities.gap_percent

    @cached_property
    def penalization(self) -> Penalization:
        """The limits as the paper's searches know them, on its five objectives alone.

        A limit on usage enters by the most failures that it leaves room for.
        """
        limits, scales = np.full(len(OBJECTIVES), np.inf), np.ones(len(OBJECTIVES))
        penalties, settings = np.zeros(len(OBJECTIVES)), self.problem.study.settings.limits
        for index, name in enumerate(OBJECTIVES[1:], start=1):
            limit = self.limits[name]
            bounds = [limit.bound]
            if limit.dimension == "count" and settings.no_worse:
                bounds.append(limit.value(self.start))
            if limit.dimension == "count" and settings.usage and settings.usage <= 1:
                bounds.append(0)
            if (bound := min((b for b in bounds if b is not None), default=None)) is not None:
                limits[index], scales[index] = bound, limit.scale(bound)
                penalties[index] = self._penalty(limit, bound)
        space = self.problem.space
        return Penalization(limits, scales, penalties, space.weights.fixed_mass, space.least_mass)

    @property
    def unpredicted(self) -> list[Limit]:
        """The limits that the five objectives do not express, which only a solve can judge."""
        at_any_node = self.problem.study.settings.limits.deflection_node == ANY_NODE
        return [
            limit
            for limit in self.bounded
            if limit.key not in OBJECTIVES or (limit.key == "deflection" and at_any_node)
        ]

    def _penalty(self, limit: Limit, bound: float | None = None) -> float:
        given: float | None = getattr(self.problem.study.settings.penalty, limit.key)
        if given is not None:
            return given
        scale = limit.scale(self.bounded[limit] if bound is None else bound)
        return _PENALTY * self.problem.space.least_mass / scale**2
