"""Join short segments into outlines and lines, with no more points than their shapes need."""

from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from bdf_tools.arrays import Ints
from hullopt.arrays import components, marked
from hullopt.structure.flattening import Points

STRAIGHT = 1e-3  # radians; a point at which a chain turns less is left out


def trace(start: Points, end: Points, successor: Ints) -> tuple[Ints, list[Points]]:
    """Return the first segment and the points of each chain. A closed one ends where it starts.

    `successor` is the segment that follows each, or -1.
    """
    count = len(start)
    if not count:
        return np.empty(0, int), []
    linked = np.flatnonzero(successor >= 0)
    chain = components(linked, successor[linked], count)
    heading = end - start
    turns = ~marked(successor[linked], count) * 2.0 * np.pi
    turns[successor[linked]] = np.abs(
        np.angle(heading[successor[linked]] * np.conj(heading[linked]))
    )
    # An open chain starts at its loose end, and a closed one at its sharpest corner.
    by_chain = np.lexsort([-turns.round(6), chain])
    first = by_chain[np.diff(chain[by_chain], prepend=-1) > 0]
    links = np.r_[linked, np.full(len(first), count)], np.r_[successor[linked], first]
    graph = coo_array((np.ones(len(links[0])), links), shape=(count + 1,) * 2).tocsr()
    order = breadth_first_order(graph, count, return_predecessors=False)[1:]
    order = order[np.argsort(chain[order], kind="stable")]
    last = order[np.diff(chain[order], append=count) > 0]

    # Slight turns add up along a fair curve.
    turned = np.floor(np.cumsum(turns[order]) / STRAIGHT)
    kept = order[(np.diff(turned, prepend=-1) > 0) | marked(first, count)[order]]
    stops = np.cumsum(np.bincount(chain[kept]))
    points = np.insert(start[kept], stops, end[last])
    bounds = np.r_[0, stops + np.arange(1, len(stops) + 1)].tolist()
    return first, [points[low:high] for low, high in pairwise(bounds)]


def successors(leaving: Ints, arriving: Ints) -> Ints:
    """Return for each segment one that starts at the key where it ends, or -1. None repeats."""
    out, into = np.argsort(leaving, kind="stable"), np.argsort(arriving, kind="stable")
    keys = arriving[into]
    repeat = np.arange(len(keys)) - keys.searchsorted(keys)
    place = np.minimum(leaving[out].searchsorted(keys) + repeat, len(keys))
    successor = np.empty(len(keys), int)
    successor[into] = np.where(
        np.append(leaving[out], -1)[place] == keys, np.append(out, -1)[place], -1
    )
    return successor
