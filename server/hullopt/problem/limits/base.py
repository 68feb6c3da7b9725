"""The base class of limits."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

from hullopt.problem.limits.constraints import Constraint, LocalModel
from hullopt.problem.problem import Analysis, Problem

Dimension = Literal["count", "ratio", "length", "mass"]

_GROSS = 0.3  # of a bound


class Limit(ABC):
    """One quantity of a design, and the bound that the study may put on it."""

    key: ClassVar[str]  # in [limits] and [penalty]
    quantity: ClassVar[str]  # its name in result.json and in tables
    label: ClassVar[str]
    dimension: ClassVar[Dimension]
    position: ClassVar[int] = 100  # in tables
    is_floor: ClassVar[bool] = False  # the bound is the least value, not the greatest

    def __init__(self, problem: Problem, start: Analysis) -> None:
        """`start` is the deck as it stands."""
        self.problem, self.start = problem, start
        self.bound: float | None = getattr(problem.study.settings.limits, self.key)

    @abstractmethod
    def value(self, analysis: Analysis) -> float | None:
        """Return the quantity of a solved design, or None if the study does not compute it."""

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        """State the bound to the sizing program. Without this, sizing can only try and see."""
        return []

    def overshoot(self, analysis: Analysis) -> float:
        """Return about the share by which the structure is too weak or too soft for the bound."""
        excess = self.excess(self.value(analysis))
        return _GROSS * excess / self.scale(self.bound or 0) if excess > 0 else 0.0

    def where(self, analysis: Analysis) -> str | None:
        """Name the place where a design breaks the bound most, if the quantity has places."""
        return None

    def scale(self, bound: float) -> float:
        """Return an excess over the bound that would be gross."""
        return _GROSS * abs(bound)

    def eased(self, bound: float) -> float | None:
        """Return a slightly easier bound, whose saving is worth telling; None if there is none."""
        return bound * (0.99 if self.is_floor else 1.01)

    def excess(self, value: float | None) -> float:
        """Return by how much a value breaks the bound; zero or less where it does not."""
        if self.bound is None or value is None:
            return 0.0
        return self.bound - value if self.is_floor else value - self.bound
