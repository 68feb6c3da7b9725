"""Beams that continue one another, and the direction that they share."""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.fields import spans
from bdf_tools.model import Deck

_ALIGNED = 0.7  # the cosine of the sharpest turn within a stiffener
_AXIS_ORDER = np.array([1.0, 1.02, 1.01])  # at 45 degrees, round-off must not choose the axis


class Stiffeners:
    """Two beams belong to one stiffener if they share a node, run on, and have webs in one plane.

    Beams on opposite faces of the plating are different stiffeners.
    """

    def __init__(self, deck: Deck, along: Floats, up: Floats, is_offset: Bools) -> None:
        beams = deck.beams
        first, second = _neighbours(beams.nodes)
        facing = _dot(up[first], up[second])
        facing = np.where(is_offset[first] & is_offset[second], facing, np.abs(facing))
        joined = (np.abs(_dot(along[first], along[second])) > _ALIGNED) & (facing > _ALIGNED)
        self._pairs = first[joined], second[joined]
        self._middle = deck.nodes.xyz[beams.nodes].mean(axis=1)
        self._size = np.sqrt(beams.area)

    def agreed(self, vectors: Floats, votes: Floats) -> Floats:
        """Reverse some of the unit vectors (n, 3), so that none flips along a stiffener.

        A positive vote is for a beam's own vector, and a negative one for its reverse. Where they
        tie, the vectors point away from the origin along the nearest basic axis, which keeps port
        and starboard symmetric.
        """
        line, sense = self._lines(vectors)
        vectors = sense[:, None] * vectors

        def total(values: Floats) -> Floats:
            return np.bincount(line, values)[line].astype(float)

        each, mean = np.arange(len(line)), np.column_stack([total(one) for one in vectors.T])
        axis = (np.abs(mean) * _AXIS_ORDER).argmax(axis=1)
        is_negative = total(self._middle[each, axis] + self._size) < 0
        outward = np.where(is_negative, -1, 1) * mean[each, axis]
        majority = total(sense * votes)
        choice = np.where(np.abs(majority) > 1e-6 * total(np.abs(votes)), majority, outward)
        return np.where(choice[:, None] < 0, -vectors, vectors)

    def _lines(self, vectors: Floats) -> tuple[Ints, Ints]:
        """Return each beam's stiffener, and the sign that aligns its vector with the others."""
        from scipy.sparse import coo_array  # scipy is slow to import
        from scipy.sparse.csgraph import connected_components

        # Each beam is two vertices: one for its vector, and one for the reverse.
        (first, second), count = self._pairs, 2 * len(vectors)
        flips = _dot(vectors[first], vectors[second]) < 0
        edges = np.r_[2 * first, 2 * first + 1], np.r_[2 * second + flips, 2 * second + ~flips]
        graph = coo_array((np.ones(len(edges[0]), bool), edges), shape=(count, count))
        own, reverse = connected_components(graph, directed=False)[1].reshape(-1, 2).T
        return np.minimum(own, reverse), np.where(own <= reverse, 1, -1)


def _neighbours(nodes: Ints) -> tuple[Ints, Ints]:
    """Return the pairs of beams that share a node."""
    order = np.argsort(nodes.ravel(), kind="stable")
    node, beam, each = nodes.ravel()[order], order // 2, np.arange(nodes.size)
    later = node.searchsorted(node, "right") - each - 1
    return np.repeat(beam, later), beam[spans(each + 1, later)]


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ni,ni->n", first, second))
