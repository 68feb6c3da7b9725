"""Samples that keep their distance from each other and from earlier solves."""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from bdf_tools.arrays import Floats
from hullopt.published.search.space import Space, is_among

_CANDIDATE_SETS = 200


def max_min_samples(space: Space, solved: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Of many random sets of new designs, return the one whose closest pair is farthest apart."""

    def separation(values: Floats) -> float:
        points, others = values / space.span, solved / space.span
        return np.r_[pdist(points), cdist(points, others).ravel()].min(initial=np.inf)

    # Draws from a small space would mostly repeat each other.
    small = space.count <= 50 * (count + len(solved))
    pool = space.everything() if small else space.random(_CANDIDATE_SETS * count, rng)
    pool = np.unique(pool[~is_among(pool, solved)], axis=0)
    if len(pool) <= count:
        return pool
    sets = (rng.choice(pool, count, replace=False) for _ in range(_CANDIDATE_SETS))
    return max(sets, key=separation)
