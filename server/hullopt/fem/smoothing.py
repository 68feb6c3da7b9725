"""Gauss-Seidel sweeps around the factor of another design.

A stiffener with a much lighter profile holds little energy, so iteration on the old factor alone
finds its bending last. The sweeps find it first.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from hullopt.compiled import compiled
from hullopt.fem.assembly import each_column, symmetric_product


def smoothed(upper: sparse.csr_matrix, factor: Callable[[Floats], Floats], loads: Floats) -> Floats:
    """Approximate the motion under loads. As an operator, this is symmetric and positive."""
    motion, left = np.array(loads, order="F"), np.empty(loads.shape, order="F")
    each_column(_sweep_forward, upper, motion, left)
    motion += factor(left)
    left = np.asfortranarray(loads - symmetric_product(upper, motion))
    each_column(_sweep_backward, upper, left)
    return motion + left


@compiled
def _sweep_forward(starts: Ints, columns: Ints, values: Floats, own: Floats, left: Floats) -> None:
    """Turn a load into the motion of the lower triangle, and give the load that this leaves."""
    for row in range(len(own)):
        own[row] = motion = own[row] / values[starts[row]]
        for term in range(starts[row] + np.uint32(1), starts[row + 1]):
            own[columns[term]] -= values[term] * motion
    for row in range(len(own)):
        total = 0.0
        for term in range(starts[row] + np.uint32(1), starts[row + 1]):
            total -= values[term] * own[columns[term]]
        left[row] = total


@compiled
def _sweep_backward(starts: Ints, columns: Ints, values: Floats, own: Floats) -> None:
    """Turn a load into the motion of the upper triangle."""
    for row in range(len(own) - 1, -1, -1):
        total = own[row]
        for term in range(starts[row] + np.uint32(1), starts[row + 1]):
            total -= values[term] * own[columns[term]]
        own[row] = total / values[starts[row]]
