"""Limits on usage: a highest value for all members, or none made worse than at the start."""

from functools import cached_property

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import AllowableUsage, Constraint, LocalModel
from hullopt.problem.problem import Analysis, Problem

# A failing member whose load no design changes still moves by the solver's rounding.
_ROUNDING = 1e-5
_GROSS = 10  # members


class WorstUsage(Limit):
    key = "usage"
    quantity = "worst_usage"
    label = "Worst usage"
    dimension = "ratio"
    position = 50

    def value(self, analysis: Analysis) -> float:
        return float(analysis.counted_usage.max(initial=0))

    def where(self, analysis: Analysis) -> str:
        usage = analysis.counted_usage
        return self.problem.describe(analysis, *divmod(int(usage.argmax()), usage.shape[1]))

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        return [AllowableUsage(np.array(bound))]


class NoWorse(Limit):
    key = "no_worse"
    quantity = "worsened"
    label = "Members made worse"
    dimension = "count"
    position = 60

    def __init__(self, problem: Problem, start: Analysis) -> None:
        super().__init__(problem, start)
        self.bound = 0 if self.bound else None

    @cached_property
    def allowable(self) -> Floats:
        """The highest usage (n_families, n_members) that is no worse."""
        usage = self.start.counted_usage.astype(float)
        return np.where(usage > 1, usage * (1 + _ROUNDING), 1)

    def value(self, analysis: Analysis) -> int:
        return int((analysis.counted_usage > self.allowable).any(axis=0).sum())

    def overshoot(self, analysis: Analysis) -> float:
        return float(np.log((analysis.counted_usage / self.allowable).max(initial=1)))

    def where(self, analysis: Analysis) -> str | None:
        ratio = analysis.counted_usage / self.allowable
        family, member = divmod(int(ratio.argmax()), ratio.shape[1])
        if ratio[family, member] <= 1:
            return None
        before = self.start.counted_usage[family, member]
        return f"{self.problem.describe(analysis, family, member)}, from {before:.4g} at the start"

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        return [AllowableUsage(self.allowable)]

    def scale(self, bound: float) -> float:
        return _GROSS

    def eased(self, bound: float) -> None:
        return None
