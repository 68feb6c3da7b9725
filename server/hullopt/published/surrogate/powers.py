"""How stress follows thickness, as the solves show it."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.solution import ShellStress

# From a shell that keeps its strain or curvature to one that keeps its force or moment.
_MEMBRANE_RANGE, _BENDING_RANGE = (0, 1), (-1, 2)


def learn_powers(
    loaders: Sequence[Callable[[], ShellStress]], thickness: Sequence[Floats], *, with_bending: bool
) -> tuple[float, float]:
    """Return the powers p for which membrane and bending stress times t^p vary least.

    Each is minus the slope of log stress on log thickness, in which highly stressed shells count
    most. `thickness` is (n_shells,) for each solve. One solve is in memory at a time.
    """
    resized = np.flatnonzero(reduce(np.logical_or, (own != thickness[0] for own in thickness)))
    mean_log = sum(np.log(own[resized]) for own in thickness) / len(thickness)
    variance = np.zeros(len(resized))
    weights, covariance = np.zeros((2, 1 + with_bending, len(resized)))
    for load, own in zip(loaders, thickness, strict=True):
        stress, deviation = load(), np.log(own[resized]) - mean_log
        parts = [part[:, resized] for part in (stress.membrane, stress.bending)[: len(weights)]]
        squares = np.array([np.einsum("cnk,cnk->n", part, part, dtype=float) for part in parts])
        weights += squares
        variance += deviation**2
        covariance += deviation * np.log(squares, out=np.zeros_like(squares), where=squares > 0) / 2

    def power(part: int, least: float, most: float) -> float:
        spread = variance @ weights[part]
        if not spread:
            return most
        return float(np.clip(-covariance[part] @ weights[part] / spread, least, most))

    return power(0, *_MEMBRANE_RANGE), power(1, *_BENDING_RANGE) if with_bending else 0
