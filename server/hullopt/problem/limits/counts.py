"""The numbers of shells that yield and that buckle."""

from functools import partial
from typing import ClassVar

import numpy as np

from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import AllowableUsage, Constraint, LocalModel, SeparableSum
from hullopt.problem.problem import Analysis
from hullopt.rules.usage import BUCKLING, YIELD

_LEAST_SCALE = 10  # shells
_EASING = 0.05
_SLACK = 0.01  # shells; lets a count equal its bound, whatever the program's tolerance


class FailureCount(Limit):
    """The counted shells that fail one family of checks, in any subcase."""

    dimension = "count"
    family: ClassVar[int]

    def value(self, analysis: Analysis) -> int:
        return int(analysis.failing_shells(self.family).sum())

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        """Count by each patch's own thickness, and hold back the shells that it does not decide.

        Those lie outside the patches, or fail at every thickness within reach. The worst of them
        may fail, as far as the bound allows, and the others get an allowable usage.
        """
        usage = model.analysis.counted_usage
        allowable = np.full(usage.shape, np.inf)
        row, allowed = self.family, max(int(bound), 0)
        if not allowed:
            allowable[row, : model.analysis.usage.n_shells] = 1
            return [AllowableUsage(allowable)]
        decided = model.decided_shells(row)
        others = np.flatnonzero(~decided)
        others = others[np.argsort(-usage[row, others], kind="stable")]
        allowable[row, others[allowed:]] = 1
        left = allowed - np.count_nonzero(usage[row, others[:allowed]] > 1)
        count = partial(model.failures, row, decided)
        return [AllowableUsage(allowable), SeparableSum(count, left + _SLACK, self.scale(bound))]

    def overshoot(self, analysis: Analysis) -> float:
        row, count = self.family, len(analysis.scantlings.thickness)
        descending = -np.sort(-analysis.counted_usage[row, :count])
        return float(np.log(descending[int(self.bound or 0) :].max(initial=1)))

    def where(self, analysis: Analysis) -> str:
        usage, row = analysis.counted_usage, self.family
        shell = usage[row, : len(analysis.scantlings.thickness)].argmax()
        return self.problem.describe(analysis, row, int(shell))

    def scale(self, bound: float) -> float:
        return max(bound, _LEAST_SCALE)

    def eased(self, bound: float) -> float:
        return bound + max(round(_EASING * bound), 1)


class Yielded(FailureCount):
    key = quantity = "yielded"
    label = "Yielded shells"
    position = 10
    family = YIELD


class Buckled(FailureCount):
    key = quantity = "buckled"
    label = "Buckled shells"
    position = 20
    family = BUCKLING
