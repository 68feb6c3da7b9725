"""Usage in each load case apart, since the one that governs changes from step to step."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.problem.problem import Analysis, Problem


@dataclass(frozen=True)
class CaseUsage:
    """Both are (n_load_cases, n_families, n_members). A *place* is a flat position in them."""

    value: Floats
    check: Ints  # a number for each pair of a checked item and a load case; members may share one

    @classmethod
    def of(cls, problem: Problem, analysis: Analysis) -> Self:
        count, responses = len(problem.checks.load_cases), (analysis.stress, analysis.beam_forces)
        usages = [
            problem.checks.usage(analysis.scantlings, *responses, case)
            if count > 1
            else analysis.usage
            for case in range(count)
        ]
        checks = [usage.item.astype(np.int64) * count + case for case, usage in enumerate(usages)]
        return cls(np.stack([usage.value for usage in usages]), np.stack(checks))

    def locate(self, places: Ints) -> tuple[Ints, ...]:
        """Return the load case, family and member of each place."""
        return np.unravel_index(places, self.value.shape)

    def items(self, places: Ints) -> Ints:
        return self.check.ravel()[places] // len(self.value)
