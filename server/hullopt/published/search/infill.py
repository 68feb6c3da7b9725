"""The covariance criterion that picks which designs of a predicted front to solve."""

import numpy as np

from bdf_tools.arrays import Floats, Ints


def infill_gains(among: Floats, covered: Floats) -> Floats:
    """Return the paper's Delta: how much solving each design would tell about the others.

    `among` (n, n) is the covariance between the unsolved designs, and `covered` (n,) the largest
    that each has with a solved one.
    """
    increase = np.maximum(among - covered, 0)
    np.fill_diagonal(increase, 0)
    return increase.sum(axis=1) / np.maximum(covered.sum() - covered, 1e-12 * among.max() + 1e-300)


def pick_infill(among: Floats, with_solved: Floats, count: int) -> tuple[Ints, Floats]:
    """Pick designs one by one, each then counting as solved. Return them and their gains."""
    left = np.arange(len(among))
    covered = with_solved.max(axis=1)
    picks, gains = [], []
    for _ in range(min(count, len(among))):
        delta = infill_gains(among[np.ix_(left, left)], covered[left])
        pick = left[delta.argmax()]
        picks.append(pick)
        gains.append(delta.max())
        covered = np.maximum(covered, among[pick])
        left = left[left != pick]
    return np.array(picks, int), np.array(gains)
