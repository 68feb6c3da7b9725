"""Bayesian optimization of the penalized mass, with rounding to the thickness catalogues."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np
import pulp
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import minimize
from scipy.special import ndtr

from bdf_tools.arrays import Floats
from hullopt.problem.design.design import thin_out
from hullopt.programs import binaries, chosen, solve_program
from hullopt.published.gaussian_process import Kernel, fit_kernel
from hullopt.published.search_space import BatchFunction, Space, is_among

_REFIT_GROWTH = 1.5  # the kernel is refitted each time that the data grows by this factor
_STARTS = 100
_PERTURBATIONS = 200
# From a posterior mean and deviation, and the best value so far, to a score.
Acquisition = Callable[[Floats, Floats, float], Floats]

_EXPLORATION = 2.0  # beta
_LEAST_IMPROVEMENT = 0.01  # epsilon, in standard deviations of the data
_STEP = 1e-6
_OPTIONS = 16  # the nearest values of a long catalogue, and as many spread over the rest


def bayesian_search(
    space: Space,
    penalized: BatchFunction,
    values: Floats,
    masses: Floats,
    iterations: int,
    rng: np.random.Generator,
) -> Floats:
    """Start from solved `values` and their penalized `masses`; return the best values found.

    The acquisition function changes after a third of the iterations without improvement.
    """
    acquisitions = cycle(ACQUISITIONS)
    acquisition, stalled = next(acquisitions), 0
    lower, span, rounder = space.lower, space.span, _Rounder(space, rng)
    fitted_to = 0
    for _ in range(iterations):
        inputs, targets = (values - lower) / span, _standardize(space, masses)
        if len(values) >= _REFIT_GROWTH * fitted_to:
            fitted_to = len(values)
            kernel = fit_kernel(inputs, targets[:, None], linear=False, iterations=30)
        best = masses.argmin()
        nearby = inputs[best] + rng.normal(0, 0.15, (_STARTS, len(span)))
        starts = np.vstack([nearby.clip(0, 1), rng.random(nearby.shape)])
        rows, room = space.bounds(masses[best])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP steps a rounding error outside
            score = scorer(acquisition, kernel, inputs, targets)
            point = maximize(score, starts, rows * span, room - rows @ lower)
        new = rounder.unvisited(lower + span * point, values, masses[best])
        if new is None:
            break
        values, masses = np.vstack([values, new]), np.append(masses, penalized(new[None]))
        stalled = 0 if masses[-1] < masses[best] else stalled + 1
        if stalled >= iterations / len(ACQUISITIONS):
            acquisition, stalled = next(acquisitions), 0
    return values[masses.argmin()]


def _standardize(space: Space, masses: Floats) -> Floats:
    """Standardize the logarithms of the masses, since penalties span orders of magnitude."""
    least = space.weights.mass @ space.lower
    logs = np.log(masses - masses.min() + 0.05 * least)
    return (logs - logs.mean()) / (logs.std() or 1)


@dataclass
class _Rounder:
    space: Space
    rng: np.random.Generator
    repaired: dict[tuple[bytes, float], Floats | None] = field(default_factory=dict)

    def unvisited(self, point: Floats, visited: Floats, max_mass: float) -> Floats | None:
        """Return a new design near `point`: by rounding, else integer program, else at random."""
        space = self.space

        def usable(values: Floats) -> Floats:
            return values[space.allows(values, max_mass) & ~is_among(values, visited)]

        rounded = space.values(space.indices(point))
        if len(usable(rounded[None])):
            return rounded
        if (key := (rounded.tobytes(), max_mass)) not in self.repaired:
            self.repaired[key] = nearest_other(space, rounded, max_mass)
        nearest = self.repaired[key]
        if nearest is None or len(usable(nearest[None])):
            return nearest
        reach = np.geomspace(0.5, max(space.sizes.max() / 2, 1), _PERTURBATIONS)[:, None]
        steps = np.rint(reach * self.rng.normal(size=(_PERTURBATIONS, len(point)))).astype(int)
        perturbed = usable(space.values((space.indices(nearest) + steps).clip(0, space.sizes - 1)))
        return perturbed[0] if len(perturbed) else None


def lower_confidence_bound(mean: Floats, deviation: Floats, best: float) -> Floats:
    """Return the bound negated, so that higher is better for every acquisition."""
    return _EXPLORATION * deviation - mean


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
    """Condition a Gaussian process on the data, and return its acquisition function."""
    lower = kernel.cholesky(inputs)
    weights = cho_solve((lower, True), targets)

    def score(points: Floats) -> Floats:
        cross = kernel(inputs, points)
        explained = solve_triangular(lower, cross, lower=True, check_finite=False)
        variance = np.maximum(kernel.variance - (explained**2).sum(axis=0), 1e-12)
        return acquisition(weights @ cross, np.sqrt(variance), float(targets.min()))

    return score


def maximize(
    score: Callable[[Floats], Floats], starts: Floats, rows: Floats, room: Floats
) -> Floats:
    """Maximize `score` from the best of `starts`, in the unit cube and rows @ point <= room."""
    excess = np.maximum(starts @ rows.T - room, 0).sum(axis=1)
    start = starts[np.lexsort((-score(starts), excess))[0]]
    stencil = np.vstack([np.zeros_like(start), _STEP * np.eye(len(start))])

    def negated(point: Floats) -> tuple[float, Floats]:
        scores = score(point + stencil)
        return -scores[0], (scores[0] - scores[1:]) / _STEP

    optimum = minimize(
        negated,
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": lambda x: room - rows @ x, "jac": lambda _: -rows},
        options={"maxiter": 30},
    )
    return optimum.x if np.isfinite(optimum.x).all() else start


def nearest_other(space: Space, values: Floats, max_mass: float) -> Floats | None:
    """Return the nearest design within the bounds, other than `values`; None if there is none."""
    program = pulp.LpProblem("rounding")
    options = [
        np.union1d(c[np.argsort(np.abs(c - value))[:_OPTIONS]], thin_out(c, _OPTIONS))
        for c, value in zip(space.catalogues, values, strict=True)
    ]
    picks = [binaries(program, f"x{index}", len(own)) for index, own in enumerate(options)]
    flat = [variable for own in picks for variable in own]
    thickness = np.concatenate(options)
    parameter = np.repeat(np.arange(len(options)), [len(own) for own in options])

    def dot(coefficients: Floats) -> pulp.LpAffineExpression:
        return pulp.LpAffineExpression(zip(flat, coefficients.tolist(), strict=True))

    program += dot(((thickness - values[parameter]) / space.span.max()) ** 2 * 1e4)
    program += dot(1.0 * (thickness == values[parameter])) <= len(values) - 1
    for row, room in zip(*space.bounds(max_mass), strict=True):
        program += dot(row[parameter] * thickness) <= room
    if not solve_program(program):
        return None
    return np.array([own[chosen(pick)] for own, pick in zip(options, picks, strict=True)])
