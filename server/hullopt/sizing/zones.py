"""Tidying a design into connected zones of one thickness."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Ints
from hullopt.problem.design.space import DesignSpace
from hullopt.sizing.assignment import assign
from hullopt.sizing.levels import levels_of
from hullopt.sizing.program import Program
from hullopt.sizing.switching import descend

_ALLOWANCE = 3e-4  # the share of the cost that tidier zones may take
_REWARDS = (10 * _ALLOWANCE, 3 * _ALLOWANCE)  # for removing every seam; tried in turn


def touching_patches(space: DesignSpace) -> sparse.csr_array:
    """Mark the pairs of patches of one parameter that share an edge."""
    shells, patch = space.deck.shells, space.patch_of_shell
    shell, corner = np.nonzero((shells.nodes >= 0) & (patch >= 0)[:, None])
    at = patch[shell], shells.nodes[shell, corner]
    nodes = (sparse.csr_array((np.ones(len(shell)), at)) > 0).astype(float)
    shared = (nodes @ nodes.T).tocoo()
    root, first, second = space.parameters.of_patch, shared.row, shared.col
    pairs = (shared.data >= 2) & (first != second) & (root[first] == root[second])
    return sparse.csr_array((np.ones(pairs.sum()), (first[pairs], second[pairs])), shared.shape)


def connect_zones(program: Program, root: Ints, choice: Ints, touching: sparse.csr_array) -> Ints:
    """Let patches follow their neighbours where that costs next to nothing.

    `touching` (n_patches, n_patches) marks the neighbours within each root.
    """
    first, second = touching.nonzero()

    def seams(choice: Ints) -> int:
        return int((choice[first] != choice[second]).sum())

    program = program.only(levels_of(choice, root, program))
    allowable = program.value(choice) + _ALLOWANCE
    for total_reward in _REWARDS:
        if not seams(choice):
            break
        taken = np.eye(program.cost.shape[1])[choice]
        # A patch has a vote of its own, or two neighbours would only swap places.
        reward = total_reward / seams(choice) * (touching @ taken + taken / 2)
        rewarded = replace(program, cost=program.cost - reward)
        tidier = descend(rewarded, choice) if program.slopes.shape[0] else assign(rewarded)
        if program.value(tidier) <= allowable and seams(tidier) < seams(choice):
            choice = tidier
    return choice
