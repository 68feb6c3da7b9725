"""The ratio of thicknesses across a butt weld, where it is greater than in the deck."""

from functools import cached_property

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import Constraint, LocalModel, Slopes
from hullopt.problem.problem import Analysis

_DIGITS = 6  # of a ratio, so that 0.014 beside 0.007 is a step of 2
_ROOM = 1e-7  # in log thickness; lets a step equal its bound


class ThicknessStep(Limit):
    key = quantity = "thickness_step"
    label = "Largest new thickness step"
    dimension = "ratio"
    position = 70

    def value(self, analysis: Analysis) -> float:
        steps = self._steps(analysis.scantlings.thickness)
        return float(steps.max(initial=1, where=steps > self._steps_at_start))

    def where(self, analysis: Analysis) -> str:
        steps = self._steps(analysis.scantlings.thickness)
        weld = np.where(steps > self._steps_at_start, steps, 0).argmax()
        thick, thin = self.problem.study.deck.shells.ids[self._shells[weld]]
        return f"the weld between the plates of elements {thick} and {thin}"

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        """The rows are exact, so they need no margin."""
        patch, count = self.problem.space.patch_of_shell[self._shells], len(model.thickness)
        fixed = self.start.scantlings.thickness[self._shells]
        present = np.log(np.where(patch >= 0, model.thickness[patch], fixed))
        allowed = np.maximum(self._steps_at_start, max(bound, self.bound or 1))
        slack = np.log(allowed) + _ROOM - (present[:, 0] - present[:, 1])
        # Of the welds between the same two patches, the tightest stands for all.
        order = np.argsort(slack, kind="stable")
        order = order[patch[order, 0] != patch[order, 1]]
        rows = order[np.unique(patch[order], axis=0, return_index=True)[1]]
        row, side = np.nonzero(patch[rows] >= 0)
        slopes = sparse.csr_array(
            (1.0 - 2 * side, (row, patch[rows][row, side])), (len(rows), count)
        )
        return [Slopes(slopes, slack[rows])]

    def allowed_steps(self) -> tuple[Ints, Floats]:
        """Return pairs (n, 2) of welded shells, and the most for the first over the second."""
        allowed = np.maximum(self._steps_at_start, self.bound or np.inf)
        return self._shells, allowed + 10**-_DIGITS / 2  # steps are rounded

    def eased(self, bound: float) -> float:
        return 1.25 * bound

    @cached_property
    def _shells(self) -> Ints:
        """A shell on each side (n, 2) of each weld, both ways round: a step that turns is new."""
        shells = self.problem.welded_shells(self.start.scantlings.thickness)
        return np.vstack([shells, shells[:, ::-1]])

    @cached_property
    def _steps_at_start(self) -> Floats:
        return self._steps(self.start.scantlings.thickness)

    def _steps(self, thickness: Floats) -> Floats:
        return np.round(thickness[self._shells[:, 0]] / thickness[self._shells[:, 1]], _DIGITS)
