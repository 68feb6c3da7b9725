"""Bayesian search for the least penalized mass, as the paper specializes it."""

import warnings
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.published.search.acquisition import ACQUISITIONS, maximize, scorer
from hullopt.published.search.rounding import nearest_other
from hullopt.published.search.space import BatchFunction, Space, is_among
from hullopt.published.surrogate.gaussian import fit_kernel

_REFIT_GROWTH = 1.5  # of the data; in between, new points are taken in under the same kernel
_STARTS = 100
_DISTURBANCES = 200


def bayesian_search(
    space: Space,
    penalized: BatchFunction,
    values: Floats,
    masses: Floats,
    iterations: int,
    rng: np.random.Generator,
) -> Floats:
    """Start from solved `values` and their penalized `masses`; return the best values found.

    An acquisition gives way to the next after a third of the iterations without improvement.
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
    """Take logs first: penalties span decades, and would hide the region that matters."""
    least = space.weights.mass @ space.lower
    logs = np.log(masses - masses.min() + 0.05 * least)
    return (logs - logs.mean()) / (logs.std() or 1)


@dataclass
class _Rounder:
    space: Space
    rng: np.random.Generator
    repaired: dict[tuple[bytes, float], Floats | None] = field(default_factory=dict)

    def unvisited(self, point: Floats, visited: Floats, max_mass: float) -> Floats | None:
        """Round; failing that, solve the integer program; failing that, disturb at random."""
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
        reach = np.geomspace(0.5, max(space.sizes.max() / 2, 1), _DISTURBANCES)[:, None]
        steps = np.rint(reach * self.rng.normal(size=(_DISTURBANCES, len(point)))).astype(int)
        disturbed = usable(space.values((space.indices(nearest) + steps).clip(0, space.sizes - 1)))
        return disturbed[0] if len(disturbed) else None
