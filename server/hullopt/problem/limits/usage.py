"""The highest usage of any member, under any check."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import Ceiling, Constraint
from hullopt.values import Positive

if TYPE_CHECKING:
    from hullopt.problem.problem import Analysis
    from hullopt.sizing.local_model import LocalModel


class WorstUsage(Limit):
    key = "usage"
    quantity = "worst_usage"
    setting = Positive
    label = "Worst usage"
    dimension = "ratio"
    position = 50

    def value(self, analysis: Analysis) -> float:
        return float(analysis.counted_usage.max(initial=0))

    def where(self, analysis: Analysis) -> str:
        usage = analysis.counted_usage
        return self.problem.describe(analysis, *divmod(int(usage.argmax()), usage.shape[1]))

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        return [Ceiling(np.array(bound))]
