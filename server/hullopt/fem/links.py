"""RBE2, RBE3 and MPC: dependent degrees of freedom, in terms of the independent ones."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck, Equation, Nodes, Rbe2, Rbe3
from hullopt.errors import InputError
from hullopt.fem.elements import freedoms, rigid_link

# Dependent freedoms (r,), the freedoms they follow (c,) and the factors (r, c).
_Link = tuple[Ints, Ints, Floats]

_DIRECTIONS = [f"{kind} {axis}" for kind in ("along", "about") for axis in "xyz"]


def describe(nodes: Nodes, freedom: int) -> str:
    """Name a freedom for a message, as "node 12 along z (component 3)"."""
    node, component = divmod(int(freedom), 6)
    axes = "" if np.allclose(nodes.axes[node], np.eye(3)) else " of its own axes"
    return f"node {nodes.ids[node]} {_DIRECTIONS[component]}{axes} (component {component + 1})"


def resolve_links(deck: Deck, equations: Iterable[Equation]) -> tuple[sparse.csr_matrix, Bools]:
    """Return the square matrix that gives every freedom from the independent ones, and which of
    them are dependent."""
    size = 6 * len(deck.nodes.ids)
    links = list(_links(deck, equations))
    count = np.bincount(np.concatenate([np.zeros(0, int), *(r for r, _, _ in links)]), None, size)
    if count.max(initial=0) > 1:
        raise InputError(
            f"{deck.path.name}: {describe(deck.nodes, int(count.argmax()))} is dependent in more "
            "than one RBE2, RBE3 or MPC. Keep it in one of them."
        )
    dependent = count > 0
    independent = sparse.diags((~dependent).astype(float), format="csr")
    if not links:
        return independent, dependent
    rows = np.concatenate([row.repeat(len(column)) for row, column, _ in links])
    columns = np.concatenate([np.tile(column, len(row)) for row, column, _ in links])
    factors = np.concatenate([factor.ravel() for _, _, factor in links])
    follows = sparse.csr_matrix((factors, (rows, columns)), shape=(size, size))
    follows.eliminate_zeros()
    _refuse_loops(deck, follows)
    follows += independent
    while dependent[follows.indices].any():  # each squaring halves the chains that remain
        follows = follows @ follows
    return follows, dependent


def _refuse_loops(deck: Deck, follows: sparse.csr_matrix) -> None:
    _, group = connected_components(follows, connection="strong")
    looped = (np.bincount(group)[group] > 1) | (follows.diagonal() != 0)
    if looped.any():
        raise InputError(
            f"{deck.path.name}: {describe(deck.nodes, int(looped.argmax()))} depends on itself "
            "through RBE2, RBE3 or MPC cards. Break the loop."
        )


def _links(deck: Deck, equations: Iterable[Equation]) -> Iterator[_Link]:
    yield from (_rigid(deck.nodes, element) for element in deck.rbe2)
    yield from (_interpolated(deck, element) for element in deck.rbe3)
    for equation in equations:
        terms, factors = 6 * equation.nodes + equation.freedoms, equation.coefficients
        if factors[0] == 0:
            raise InputError(
                f"{deck.path.name}: the MPC for {describe(deck.nodes, terms[0])} starts with a "
                "zero coefficient. Put the dependent freedom first."
            )
        yield terms[:1], terms[1:], -factors[None, 1:] / factors[0]


def _carried(nodes: Nodes, source: int, targets: Ints) -> Floats:
    """Return the motion (n, 6, 6) of `targets` as a rigid body that moves with `source`."""
    arms = nodes.xyz[targets] - nodes.xyz[source]
    return rigid_link(arms, nodes.axes[source], nodes.axes[targets])


def _rigid(nodes: Nodes, element: Rbe2) -> _Link:
    rows = freedoms(element.dependent_nodes[:, None])[:, element.freedoms]
    factors = _carried(nodes, element.independent_node, element.dependent_nodes)
    columns = 6 * element.independent_node + np.arange(6)
    return rows.ravel(), columns, factors[:, element.freedoms].reshape(-1, 6)


def _interpolated(deck: Deck, element: Rbe3) -> _Link:
    """Return the link of an RBE3: the rigid motion that fits its nodes by least squares."""
    xyz = deck.nodes.xyz
    reach = np.linalg.norm(xyz[element.nodes] - xyz[element.dependent_node], axis=1).mean() or 1.0
    # As in Nastran, a rotation counts as the translation that it gives at the mean distance.
    scale = np.repeat([1, reach], 3)
    root = (np.sqrt(element.weights) * scale).ravel()
    rigid = _carried(deck.nodes, element.dependent_node, element.nodes).reshape(-1, 6) / scale
    fit = np.linalg.pinv(root[:, None] * rigid, rcond=1e-8) * root
    undetermined = element.freedoms & (np.abs(fit @ rigid - np.eye(6)).max(axis=1) > 1e-6)
    if undetermined.any():
        freedom = 6 * element.dependent_node + int(undetermined.argmax())
        raise InputError(
            f"{deck.path.name}: the nodes of RBE3 {element.id} do not determine the motion of "
            f"{describe(deck.nodes, freedom)}. Add nodes or components, or take it out of REFC."
        )
    rows = 6 * element.dependent_node + np.flatnonzero(element.freedoms)
    return rows, freedoms(element.nodes), (fit / scale[:, None])[element.freedoms]
