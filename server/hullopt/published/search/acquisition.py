"""The three acquisition functions, and their maximization within linear bounds."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import minimize
from scipy.special import ndtr

from bdf_tools.arrays import Floats
from hullopt.published.surrogate.gaussian import Kernel

# From a posterior mean and deviation, and the best value so far, to a score.
Acquisition = Callable[[Floats, Floats, float], Floats]

_OPTIMISM = 2.0  # beta
_LEAST_IMPROVEMENT = 0.01  # epsilon, in standard deviations of the data
_STEP = 1e-6


def lower_confidence_bound(mean: Floats, deviation: Floats, best: float) -> Floats:
    """Return the bound negated, so that higher is better for every acquisition."""
    return _OPTIMISM * deviation - mean


def expected_improvement(mean: Floats, deviation: Floats, best: float) -> Floats:
    """Return the mean of max(best - y, 0) for a normal y, in the units of y."""
    z = (best - mean) / deviation
    return (best - mean) * ndtr(z) + deviation * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def probability_of_improvement(mean: Floats, deviation: Floats, best: float) -> Floats:
    """Return the chance that a normal y falls below `best` by a margin."""
    return ndtr((best - _LEAST_IMPROVEMENT - mean) / deviation)


ACQUISITIONS = (lower_confidence_bound, expected_improvement, probability_of_improvement)


def scorer(
    acquisition: Acquisition, kernel: Kernel, inputs: Floats, targets: Floats
) -> Callable[[Floats], Floats]:
    """Condition a process without linear term on the data; return the acquisition over points."""
    factor = kernel.factor(inputs)
    weights = cho_solve((factor, True), targets)

    def score(points: Floats) -> Floats:
        cross = kernel(inputs, points)
        explained = solve_triangular(factor, cross, lower=True, check_finite=False)
        variance = np.maximum(kernel.variance - (explained**2).sum(axis=0), 1e-12)
        return acquisition(weights @ cross, np.sqrt(variance), float(targets.min()))

    return score


def maximize(
    score: Callable[[Floats], Floats], starts: Floats, rows: Floats, room: Floats
) -> Floats:
    """Climb from the best of `starts`, within the unit cube and rows @ point <= room."""
    excess = np.maximum(starts @ rows.T - room, 0).sum(axis=1)
    start = starts[np.lexsort((-score(starts), excess))[0]]
    stencil = np.vstack([np.zeros_like(start), _STEP * np.eye(len(start))])

    def descent(point: Floats) -> tuple[float, Floats]:
        scores = score(point + stencil)
        return -scores[0], (scores[0] - scores[1:]) / _STEP

    climbed = minimize(
        descent,
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": lambda x: room - rows @ x, "jac": lambda _: -rows},
        options={"maxiter": 30},
    )
    return climbed.x if np.isfinite(climbed.x).all() else start
