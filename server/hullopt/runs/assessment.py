"""What a run can tell beyond its best design."""

from dataclasses import dataclass, field

from hullopt.published.predictor import UnfittedSurrogate
from hullopt.published.surrogate.model import Surrogate
from hullopt.store.reasons import Reasons
from hullopt.store.result import BudgetEstimate, FrontPoint, Trust


@dataclass
class Assessment:
    """Each part is empty where the run was too short or too hurried to find it."""

    surrogate: Surrogate | UnfittedSurrogate | None = None
    trust: Trust | None = None
    savings: dict[str, float] = field(default_factory=dict)  # by easing each limit alone
    relaxed: float | None = None  # the objective, with every patch free to take any thickness
    budget_estimates: list[BudgetEstimate] = field(default_factory=list)
    front: list[FrontPoint] = field(default_factory=list)
    reasons: Reasons | None = None
