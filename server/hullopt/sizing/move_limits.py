"""How far each patch may move in one step."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.problem.design.space import DesignSpace, count_levels

FIRST = np.log(3)
LATER = np.log(1.5)  # the most after the first step
_SMALLEST = 0.01
_ON_TURNING, _ON_GOING_ON, _OTHERWISE = 0.5, 1.5, 0.8
_AT_THE_LIMIT = 0.8  # of the radius


@dataclass(frozen=True)
class MoveLimits:
    radius: Floats  # (n_patches,); in log thickness
    last_move: Floats

    @classmethod
    def of(cls, space: DesignSpace, radius: float) -> Self:
        return cls(np.full(len(space.counts), radius), np.zeros(len(space.counts)))

    def scaled(self, factor: float) -> Self:
        return type(self)(np.maximum(factor * self.radius, _SMALLEST), self.last_move)

    def after(self, move: Floats) -> Self:
        """Shorten the limit of a patch that turns back, and lengthen that of one held by it."""
        turned = move * self.last_move < 0
        held = np.abs(move) > _AT_THE_LIMIT * self.radius
        factor = np.select([turned, held], [_ON_TURNING, _ON_GOING_ON], _OTHERWISE)
        return type(self)(np.clip(factor * self.radius, _SMALLEST, LATER), move)

    def window(self, space: DesignSpace, thickness: Floats, levels: int) -> Ints:
        """Return the thinnest and the thickest option (2, n_patches); the next ones at least.

        The window holds a design of no more than so many levels.
        """
        present, root = space.nearest(thickness).choice, space.parameters.of_patch
        nearest = space.thickness(present)
        lower = np.minimum(space.nearest(nearest * np.exp(-self.radius)).choice, present - 1)
        upper = np.maximum(space.nearest(nearest * np.exp(self.radius)).choice, present + 1)
        if count_levels(present, root) > levels:  # let the patches of a root meet
            thickest = np.zeros(len(space.parameters), np.int64)
            np.maximum.at(thickest, root, present)
            upper = np.maximum(upper, thickest[root])
        return np.clip([lower, upper], 0, space.counts - 1)
