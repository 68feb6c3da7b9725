"""Where plating is supported: the beams on its edges, its folds and its free edges."""

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Ints
from bdf_tools.fields import spans
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import Deck

_FLAT = np.cos(np.radians(10))
_IN_LINE = 0.03  # the squared sine of 10 degrees


def beams_on_edges(deck: Deck) -> tuple[Ints, Ints]:
    """Return each pair of a beam and a shell along whose edge it runs, or is tied by RBE2s."""
    keys, shells = _edges(deck)
    node = np.arange(len(deck.nodes.ids))
    on_shell = np.isin(node, deck.shells.nodes)
    for link in deck.rbe2:
        both = np.append(link.dependent_nodes, link.independent_node)
        if link.freedoms.all() and on_shell[both].sum() == 1:
            node[both] = both[on_shell[both]]
    wanted = _keys(deck, *node[deck.beams.nodes].T)
    first = keys.searchsorted(wanted)
    counts = keys.searchsorted(wanted, "right") - first
    return np.repeat(np.arange(len(wanted)), counts), shells[spans(first, counts)]


def inside_panels(deck: Deck, chosen: Bools, fixed: Bools) -> Bools:
    """Return the nodes that lie within flat, plain plating of the `chosen` shells, and on no beam
    that can bend. Plating goes on through an edge whose `fixed` freedoms (n_freedoms,) are both
    translations and rotations, as in a plane of symmetry."""
    shells, (keys, shell) = deck.shells, _edges(deck)
    edges, first, counts = np.unique(keys, return_index=True, return_counts=True)
    one, other = shell[first], shell[first + counts - 1]
    flat = np.abs(np.einsum("ni,ni->n", shells.axes[one, 2], shells.axes[other, 2])) > _FLAT
    plain = chosen & shells.plain & (shells.smeared == 0)
    ends = np.array(np.divmod(edges, len(deck.nodes.ids)))
    mirrored = fixed.reshape(-1, 2, 3).any(axis=2).all(axis=1)[ends].all(axis=0)
    within = (counts <= 2) & (mirrored | (counts == 2)) & flat & plain[one] & plain[other]
    inside = np.isin(np.arange(len(deck.nodes.ids)), shells.nodes)
    inside[ends[:, ~within]] = False
    inside[deck.beams.nodes[deck.beams.inertia.any(axis=1)]] = False
    return inside


def plate_motions(deck: Deck, inside: Bools, free: Bools) -> sparse.csr_matrix:
    """Return a basis (n_freedoms, n) of the plating's motions between fixed supports.

    The nodes `inside` are unrestrained. Other nodes of shells stay in place, and turn only in ways
    that bend no beam. Only the `free` freedoms (n_freedoms,) take part.
    """
    beams, n_nodes = deck.beams, len(deck.nodes.ids)
    bends = np.flatnonzero(beams.inertia.any(axis=1))
    along = deck.nodes.axes[beams.nodes[bends]] @ beam_geometry(deck, bends)[1][:, None, 0, :, None]
    barred = np.zeros((n_nodes, 2, 3, 3))
    np.add.at(barred[:, 1], beams.nodes[bends], np.eye(3) - along * along.swapaxes(2, 3))
    barred[:, 0] = np.eye(3)
    barred[~np.isin(np.arange(n_nodes), deck.shells.nodes), 1] = np.eye(3)
    barred[inside] = 0
    free = free.reshape(-1, 3)
    values, vectors = np.linalg.eigh(barred.reshape(-1, 3, 3) + ~free[:, None] * np.eye(3))
    block, which = np.nonzero(values < _IN_LINE)
    rows, starts = 3 * block[:, None] + np.arange(3), np.arange(0, 3 * len(block) + 1, 3)
    entries = (vectors[block, :, which] * free[block]).ravel(), rows.ravel(), starts
    basis = sparse.csc_matrix(entries, shape=(6 * n_nodes, len(block))).tocsr()
    basis.eliminate_zeros()
    return basis


def _edges(deck: Deck) -> tuple[Ints, Ints]:
    """Return the key and the shell of every shell's every edge, sorted by key."""
    corners = deck.shells.nodes
    following = np.roll(np.where(corners < 0, corners[:, :1], corners), -1, axis=1)
    keys = _keys(deck, corners, following)[corners >= 0]
    order = np.argsort(keys, kind="stable")
    return keys[order], np.nonzero(corners >= 0)[0][order]


def _keys(deck: Deck, first: Ints, second: Ints) -> Ints:
    low, high = np.minimum(first, second), np.maximum(first, second)
    return low.astype(np.int64) * len(deck.nodes.ids) + high
