"""Lower limits on eigenvalues: the factors of elastic buckling."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from hullopt.problem.eigenvalues import Buckling, EigenResponse
from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import Constraint, LocalModel, Slopes
from hullopt.problem.problem import Analysis, Problem

# They give a plate its ultimate capacity, so it may buckle elastically without failing.
_ULTIMATE_RULES = ("rp-c201", "ur-s35")
# A value that no design changes still moves by the error of the search.
_SEARCH_ERROR = 1e-4


class EigenLimit(Limit):
    """The least value of one `EigenResponse`, in any subcase."""

    is_floor = True
    reported_with: ClassVar[tuple[str, ...]] = ()  # keys of limits whose modes a report shows too

    def __init__(self, problem: Problem, start: Analysis) -> None:
        super().__init__(problem, start)
        self.response = self.response_of(problem)
        if self.is_implied(problem) and self.key in start.modes:
            no_worse = min(1, start.modes[self.key].value * (1 - _SEARCH_ERROR))
            self.bound = max(self.bound or 0, no_worse)

    @classmethod
    @abstractmethod
    def response_of(cls, problem: Problem) -> EigenResponse: ...

    @classmethod
    def is_implied(cls, problem: Problem) -> bool:
        """Whether it is held at 1, or at the deck's own value, though the study gives no bound."""
        return False

    @classmethod
    def omission(cls, problem: Problem) -> str | None:
        """Return a warning, if it would be implied but cannot be."""
        return None

    def value(self, analysis: Analysis) -> float | None:
        """Return None also where there is no mode."""
        mode = analysis.modes.get(self.key)
        return mode.value if mode and math.isfinite(mode.value) else None

    def where(self, analysis: Analysis) -> str | None:
        deck, mode = self.problem.study.deck, analysis.modes[self.key]
        if mode.shape is None:
            return None
        subcase, motion = deck.subcases[mode.values.argmin()], abs(mode.shape).max(axis=1)
        if not motion.any():
            return f"a beam between its nodes, in subcase {subcase.id}"
        return f"around node {deck.nodes.ids[motion.argmax()]}, in subcase {subcase.id}"

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        """Each known mode gets a constraint, since another may become the lowest."""
        log_values, slopes = model.eigenvalue_slopes(self.key)
        return [Slopes(-slopes, log_values - math.log(bound))]


class BucklingFactor(EigenLimit):
    key = quantity = "buckling_factor"
    label = "Buckling factor"
    dimension = "ratio"
    position = 70
    frames_only: ClassVar[bool] = False

    @classmethod
    def response_of(cls, problem: Problem) -> EigenResponse:
        checks = problem.checks
        ruled = [scope.holds_shell for scope in checks.scopes if scope.rule != "none"]
        return Buckling(checks.counted & np.any(ruled, axis=0) if cls.frames_only else None)

    @classmethod
    def is_implied(cls, problem: Problem) -> bool:
        scopes = [s for s in problem.checks.scopes if s.shells.size and s.rule != "none"]
        # Bars have no stiffness in the mesh, but they only divide the plating.
        frames_only = any(scope.rule in _ULTIMATE_RULES or scope.has_bars for scope in scopes)
        # With `buckling.panel`, the mesh lacks stiffeners, so its modes are not the hull's.
        lacks_stiffeners = any(scope.buckling.panel for scope in scopes)
        is_asked = problem.study.settings.limits.no_worse and not lacks_stiffeners
        return bool(is_asked) and frames_only == cls.frames_only

    @classmethod
    def omission(cls, problem: Problem) -> str | None:
        if cls.frames_only or not problem.study.settings.limits.no_worse:
            return None
        return (
            "no_worse does not cover the buckling factor, since buckling.panel stands for "
            "stiffeners that the mesh lacks."
        )

    def scale(self, bound: float) -> float:
        """A plate's factor goes as the cube of its thickness, so it varies more than a usage."""
        return bound


class FrameBucklingFactor(BucklingFactor):
    """The factor of stiffeners, frames and pillars. Plating that a rule checks follows them."""

    key = quantity = "frame_buckling_factor"
    label = "Buckling factor of the framing"
    position = 71
    frames_only = True
    reported_with = (BucklingFactor.key,)
