"""The extra subcases that apply a probe, a unit load on one node, in an external solver."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck, Subcase
from bdf_tools.solution import Probe

_STRAIN = 1e-3


@dataclass(frozen=True)
class ProbeCase:
    like: int  # the id of the subcase whose constraints it takes
    loads: dict[int, Floats]  # force and moment (6,) in the basic system, by node id


def plan_probe(
    deck: Deck, probe: Probe, constraints: Mapping[int, Hashable], preloaded: bool
) -> tuple[list[ProbeCase], Floats]:
    """Return the cases, and the weights (n_subcases, n_cases) that give each subcase's probe.

    `constraints` is equal for the ids of subcases that are held in the same way. `preloaded`
    says that every subcase inherits a load, such as a temperature.
    """
    groups: dict[Hashable, list[int]] = {}
    for row, subcase in enumerate(deck.subcases):
        if not subcase.combination:
            groups.setdefault(constraints[subcase.id], []).append(row)
    cases, columns = [], []
    for rows in groups.values():
        subcase = deck.subcases[rows[0]]
        loads = _unit_loads(deck, subcase, probe)
        # Preloads and enforced motion cancel between a push and a pull. These must be large, or
        # their difference would be lost in the rounding of single precision.
        strained = preloaded or any(deck.subcases[row].enforced is not None for row in rows)
        sizes = np.array([1, -1]) * _large_force(deck) if strained else np.ones(1)
        for size in sizes:
            cases.append(ProbeCase(subcase.id, {id_: size * load for id_, load in loads.items()}))
            columns.append(np.isin(np.arange(len(deck.subcases)), rows) / (size * len(sizes)))
    weights = np.column_stack(columns)
    ids = [subcase.id for subcase in deck.subcases]
    for row, subcase in enumerate(deck.subcases):
        if subcase.combination:
            largest = max(subcase.combination, key=lambda id_: abs(subcase.combination[id_]))
            weights[row] = weights[ids.index(largest)]
    return cases, weights


def _large_force(deck: Deck) -> float:
    shells = deck.shells
    section = np.median((shells.thickness * np.sqrt(shells.area))[shells.plain])
    return float(10 ** np.round(np.log10(_STRAIN * deck.materials.young.max() * section)))


def _unit_loads(deck: Deck, subcase: Subcase, probe: Probe) -> dict[int, Floats]:
    loads = {probe.node_id: np.eye(6)[probe.axis]}
    if deck.inertia_relief == "support" and subcase.support is not None:
        for node_id, reaction in _support_reactions(deck, subcase, probe):
            loads[node_id] = loads.get(node_id, 0) + reaction
    return loads


def _support_reactions(deck: Deck, subcase: Subcase, probe: Probe) -> list[tuple[int, Floats]]:
    """The loads on the SUPORT freedoms that balance the probe.

    Displacements are measured from those freedoms, so virtual work needs the probe to rest on
    them. Balanced in this way, it leaves inertia relief nothing to add.
    """
    nodes = deck.nodes
    origin = nodes.xyz[np.searchsorted(nodes.ids, probe.node_id)]
    length = np.ptp(nodes.xyz, axis=0).max()

    def resultants(positions: Floats, directions: Floats) -> Floats:
        force = directions[:, :3]
        moment = directions[:, 3:] + np.cross(positions - origin, force)
        return np.hstack([force, moment / length])

    def freedoms(marked: Bools) -> tuple[Ints, Floats]:
        node, freedom = np.nonzero(marked)
        directions = np.zeros((len(node), 2, 3))
        directions[np.arange(len(node)), freedom // 3] = nodes.axes[node, freedom % 3]
        return node, directions.reshape(-1, 6)

    # The constraints of a half model take the rest of the load.
    node, directions = freedoms(subcase.fixed | nodes.fixed)
    held = resultants(nodes.xyz[node], directions)
    free = null_space(held.T @ held, rcond=1e-14)
    node, directions = freedoms(np.asarray(subcase.support))
    supports = resultants(nodes.xyz[node], directions)
    sizes = np.linalg.lstsq((supports @ free).T, -free[probe.axis], rcond=None)[0]
    return list(zip(nodes.ids[node].tolist(), sizes[:, None] * directions, strict=True))
