"""How warily the local model is used. Each design that misses the limits makes the next warier."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Self

from hullopt.problem.goal import Goal
from hullopt.problem.quantities import Quantities

_MAX_USAGE_MARGIN = 0.03
_FIRST_CHARGE = 0.02
_REPAIR_CHARGE = 0.4  # each move brings a new error, so a repair should move little
_MAX_MARGIN = 0.05  # of a limit's scale
_MAX_MISSES = 10
_PATCHES_FOR_A_MEMBER = 60


@dataclass(frozen=True)
class ConstraintMargins:
    least_margin: float  # in log usage; about the error of the model in a short step
    misses: float = 0
    margins: Mapping[str, float] = field(default_factory=dict)  # by limit, in its own unit
    repairs: int = 0  # reanalyses in a row that this step has found outside the limits
    most_doublings: float = inf  # of what is spent on one member

    @property
    def usage_margin(self) -> float:
        """The log of how far inside its allowable usage a usage aims."""
        return min(self.least_margin * 2**self.misses, _MAX_USAGE_MARGIN)

    @property
    def move_charge(self) -> float:
        """The charge for each unit of mass moved. At 1, thinning no longer pays."""
        return min(_FIRST_CHARGE * (2**self.misses - 1), 1) + _REPAIR_CHARGE * self.repairs

    def usage_price(self, n_patches: int) -> float:
        """The most that a step spends on a unit of one member's log usage, as a share of the mass.

        A member that is out of one step's reach would otherwise thicken the whole hull.
        """
        doublings = min(self.misses + self.repairs, self.most_doublings)
        return float(_PATCHES_FOR_A_MEMBER / n_patches * 2**doublings)

    def after(self, goal: Goal, found: Quantities, weight: float = 1) -> Self:
        """A shorter step errs less, so half of the last excess over each limit is allowed for."""
        margins = {}
        for limit, bound in goal.bounded.items():
            excess, last = (
                limit.excess(getattr(found, limit.quantity)),
                self.margins.get(limit.key, 0),
            )
            margin = last + excess / 2 if excess > 0 else last / 2
            margins[limit.key] = min(margin, _MAX_MARGIN * limit.scale(bound))
        misses = self.misses / 2 if goal.feasible(found) else min(self.misses + weight, _MAX_MISSES)
        return replace(self, misses=misses, margins=margins, repairs=0)
