"""Preconditioned conjugate gradients, for many loads at once.

SciPy's take one load at a time, and a back-substitution costs little more for many than for one.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from hullopt.compiled import compiled
from hullopt.fem.assembly import each_column, symmetric_product

Operator = Callable[[Floats], Floats]


def conjugate_gradients(
    stiffness: Operator,
    precondition: Operator,
    loads: Floats,
    residual: float,
    limit: int,
    *,
    must_converge: bool = True,
    least_work: Floats | float = 0,
) -> tuple[Floats, float] | None:
    """Return the motion, and the residual that the first step left; None if it fails.

    The size of a residual r is sqrt(r @ precondition(r)), relative to that of the load. It
    estimates the error in the energy norm. The step from the last residual is taken too. A load
    counts as doing at least `least_work` (n_columns,), so that a small correction stops early.
    """
    imbalance = loads.copy(order="F")  # NumPy is slow along rows of a few entries
    motion, direction = np.zeros_like(imbalance), np.zeros_like(imbalance)
    first = previous = np.ones(loads.shape[1])
    after_one_step = 0.0
    for step in range(limit):
        correction = precondition(imbalance)
        work = _dots(imbalance, correction)
        first = first if step else np.maximum(work, least_work)
        direction *= _ratio(work, previous)
        direction += correction
        forces = stiffness(direction)
        curvature = _dots(direction, forces)
        if not ((work >= 0) & ((curvature > 0) | (work == 0))).all():  # also where either is NaN
            return None
        length = _ratio(work, curvature)
        motion += length * direction
        worst = float(np.sqrt(_ratio(work, first).max(initial=0)))
        after_one_step = worst if step == 1 else after_one_step
        if worst <= residual:
            return motion, after_one_step
        imbalance -= length * forces
        previous = work
    return None if must_converge else (motion, after_one_step)


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->j", first, second)


def _ratio(over: Floats, under: Floats) -> Floats:
    return over / np.where(under > 0, under, np.inf)


def smoothed(
    upper: sparse.csr_matrix, precondition: Callable[[Floats], Floats], loads: Floats
) -> Floats:
    """Precondition by Gauss-Seidel sweeps around the factorization of another design.

    A stiffener with a much lighter profile stores little energy, so the old factorization alone
    converges slowly on its bending. The operator is symmetric and positive definite.
    """
    motion, left = np.array(loads, order="F"), np.empty(loads.shape, order="F")
    each_column(_sweep_forward, upper, motion, left)
    motion += precondition(left)
    left = np.asfortranarray(loads - symmetric_product(upper, motion))
    each_column(_sweep_backward, upper, left)
    return motion + left


@compiled
def _sweep_forward(starts: Ints, columns: Ints, values: Floats, own: Floats, left: Floats) -> None:
    """Solve with the lower triangle in place, and write the residual load to `left`."""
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
    """Solve with the upper triangle in place."""
    for row in range(len(own) - 1, -1, -1):
        total = own[row]
        for term in range(starts[row] + np.uint32(1), starts[row + 1]):
            total -= values[term] * own[columns[term]]
        own[row] = total / values[starts[row]]
