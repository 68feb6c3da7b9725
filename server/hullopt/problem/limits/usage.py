"""The highest usage of any member, under any check."""

import numpy as np

from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import AllowableUsage, Constraint, LocalModel
from hullopt.problem.problem import Analysis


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
