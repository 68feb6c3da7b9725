"""One reason to distrust a result, and the test of a number that gives many of them."""

import math
from dataclasses import dataclass, field

from hullopt.study.units import unit_guess


@dataclass(frozen=True)
class Finding:
    message: str
    stops_run: bool = False  # `check` still only warns
    is_mistake: bool = False  # it cannot be meant, so every command refuses it


@dataclass(frozen=True)
class Range:
    """The range of plausible values. It is wide: its job is to catch a slip of units.

    A value outside it is a mistake if it is not `possible`, or if it is `usual` in another unit.
    """

    low: float
    high: float
    unit: str
    reference: str  # the fact that shows it, as a clause: "the plates are 8 mm thick"
    remedy: str
    others: dict[str, float] = field(default_factory=dict)  # the size of other units, in `unit`
    usual: tuple[float, float] = (math.inf, math.inf)
    possible: tuple[float, float] = (-math.inf, math.inf)

    def judge(self, place: str, value: float) -> list[Finding]:
        """Return one finding for a value outside the range, and none for one within it."""
        if self.low <= value <= self.high:
            return []
        fitting = [u for u, size in self.others.items() if self.low <= value * size <= self.high]
        usual = [u for u in fitting if self.usual[0] <= value * self.others[u] <= self.usual[1]]
        is_mistake = bool(usual) or not self.possible[0] <= value <= self.possible[1]
        amount, size = f"{value:g} {self.unit}".strip(), "small" if value < self.low else "large"
        guess = unit_guess(usual or fitting) if is_mistake else ""
        message = f"{place}: {amount} is implausibly {size}: {self.reference}. {guess}{self.remedy}"
        return [Finding(message, is_mistake=is_mistake)]


def times(larger: float, smaller: float) -> str:
    """Write a ratio to two digits."""
    ratio = larger / smaller if smaller else math.inf
    return f"{float(f'{ratio:.2g}'):,g} times" if ratio < 1e6 else "over a million times"
