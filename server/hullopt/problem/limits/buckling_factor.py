"""The least multiple of any subcase's loads at which the structure buckles elastically."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, ClassVar

from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import Constraint, Slopes
from hullopt.values import Positive

if TYPE_CHECKING:
    from hullopt.problem.problem import Analysis, Problem
    from hullopt.sizing.local_model import LocalModel

# They give a plate its ultimate capacity, so it may buckle elastically without failing.
_ULTIMATE_RULES = ("rp-c201", "ur-s35")
# A factor that no design changes still moves by the error of the search.
_SEARCH_ERROR = 1e-4


class BucklingFactor(Limit):
    key = quantity = "buckling_factor"
    setting = Positive
    label = "Buckling factor"
    dimension = "ratio"
    position = 70
    is_floor = True
    frames_only: ClassVar[bool] = False

    def __init__(self, problem: Problem, start: Analysis) -> None:
        super().__init__(problem, start)
        if self.has_share_of_no_worse(problem) and self.key in start.buckling:
            no_worse = min(1, start.buckling[self.key].factor * (1 - _SEARCH_ERROR))
            self.bound = max(self.bound or 0, no_worse)

    @classmethod
    def has_share_of_no_worse(cls, problem: Problem) -> bool:
        """With `buckling.panel`, the mesh lacks stiffeners, and its modes are not the hull's."""
        scopes = [s for s in problem.checks.scopes if s.shells.size and s.rule != "none"]
        if any(scope.tables["buckling"]["panel"] for scope in scopes):
            return False
        # Bars have no stiffness in the mesh either, but they only divide the plating.
        frames_only = any(scope.rule in _ULTIMATE_RULES or scope.has_bars for scope in scopes)
        return bool(problem.study.settings.limits.no_worse) and frames_only == cls.frames_only

    def value(self, analysis: Analysis) -> float | None:
        """Return None also where nothing buckles."""
        mode = analysis.buckling.get(self.key)
        return mode.factor if mode and math.isfinite(mode.factor) else None

    def where(self, analysis: Analysis) -> str | None:
        deck, mode = self.problem.study.deck, analysis.buckling[self.key]
        if mode.shape is None:
            return None
        subcase, motion = deck.subcases[mode.factors.argmin()], abs(mode.shape).max(axis=1)
        if not motion.any():
            return f"a beam between its nodes, in subcase {subcase.id}"
        return f"around node {deck.nodes.ids[motion.argmax()]}, in subcase {subcase.id}"

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        """Each known mode gets a row, since another may become the lowest."""
        log_factors, slopes = model.gradients.modes.at(self.key, model.analysis.scantlings)
        return [Slopes(-slopes, log_factors - math.log(bound))]

    def scale(self, bound: float) -> float:
        """A plate's factor goes as the cube of its thickness, so it varies more than a usage."""
        return bound


class FrameBucklingFactor(BucklingFactor):
    """That of stiffeners, frames and pillars. Plating that a rule checks follows its supports."""

    key = quantity = "frame_buckling_factor"
    label = "Buckling factor of the framing"
    position = 71
    frames_only = True
