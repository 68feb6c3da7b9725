"""The hull near one design: its values there, and the derivatives of the last solve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.space import DesignSpace
from hullopt.problem.grading import Grading
from hullopt.problem.problem import Analysis, Problem
from hullopt.sizing.levels import levels_of
from hullopt.sizing.outlay import ObjectiveTable
from hullopt.sizing.own_effect import StressRatioModel, patch_of_member
from hullopt.sizing.program import Program
from hullopt.sizing.sensitivities import CaseUsage, Sensitivities
from hullopt.sizing.switching import assign, descend

_LARGE_DEFLECTION = 0.7  # of the bound
_NODES_SHARE = 0.05  # of the rows that a step can afford, added at one time
_ZONES_ALONG = 20  # the model's length, for the members outside the patches
_ALLOWANCE = 3e-4  # the share of the cost that tidier zones may take
_REWARDS = (10 * _ALLOWANCE, 3 * _ALLOWANCE)  # for removing every seam; tried in turn


class Topology:
    """What belongs to which patch. It is found once for a problem."""

    def __init__(self, problem: Problem) -> None:
        self._space = problem.space

    @cached_property
    def owner(self) -> Ints:
        """The patch of each member; -1 for none."""
        return patch_of_member(self._space)

    @cached_property
    def centre(self) -> Floats:
        """(n_members, 3)."""
        deck = self._space.deck
        return np.vstack([deck.shells.centroid, deck.nodes.xyz[deck.beams.nodes].mean(axis=1)])

    @cached_property
    def zone(self) -> Ints:
        """The patch of each member or, beyond their numbers, its cell of a coarse grid."""
        side = np.ptp(self._space.deck.nodes.xyz, axis=0).max() / _ZONES_ALONG
        cell = ((self.centre - self.centre.min(axis=0)) / side).astype(np.int64)
        number = np.ravel_multi_index(tuple(cell.T), (_ZONES_ALONG + 1,) * 3)
        return np.where(self.owner >= 0, self.owner, len(self._space.counts) + number)

    @cached_property
    def zone_of_node(self) -> Ints:
        deck = self._space.deck
        zone = np.full(len(deck.nodes.ids) + 1, -1)  # the last takes a triangle's missing corner
        zone[deck.shells.nodes] = self.zone[: len(deck.shells.ids), None]
        return zone[:-1]

    @cached_property
    def touching(self) -> sparse.csr_array:
        return touching_patches(self._space)


@dataclass(frozen=True, eq=False)
class Approximation:
    topology: Topology
    gradients: Sensitivities
    analysis: (
        Analysis  # of the solve, or of a design near it, as `Goal.with_strongest_options` gives it
    )
    window: Ints  # (2, n_patches); the thinnest and the thickest option that a step may take
    grading: Grading | None = None
    earlier: "Approximation | None" = None  # of the same window; its mass of bars is taken over

    @property
    def problem(self) -> Problem:
        return self.gradients.problem

    @property
    def owner(self) -> Ints:
        return self.topology.owner

    @property
    def zone(self) -> Ints:
        return self.topology.zone

    @property
    def n_shells(self) -> int:
        return len(self.analysis.scantlings.thickness)

    @cached_property
    def thickness(self) -> Floats:
        """By patch."""
        return self.problem.space.mean(self.analysis.scantlings.thickness)

    @cached_property
    def reach(self) -> Floats:
        """The log of the most by which each patch may be thinned."""
        return np.log(self.thickness / self.problem.space.thickness(self.window[0]))

    @cached_property
    def own_effect(self) -> StressRatioModel:
        return StressRatioModel(
            self.problem, self.analysis, self.owner, self.window, self.gradients
        )

    @cached_property
    def outlay(self) -> ObjectiveTable:
        earlier = self.earlier.outlay if self.earlier else None
        return ObjectiveTable(self.problem, self.own_effect, self.grading, earlier)

    @cached_property
    def by_case(self) -> CaseUsage:
        if self.analysis is self.gradients.analysis:
            return self.gradients.by_case
        return CaseUsage.of(self.problem, self.analysis)

    def watched_nodes(self, bound: float) -> tuple[Ints, Ints]:
        """Return the subcases and nodes whose deflection could reach a bound.

        They are those watched before, the largest of each subcase, and the largest of some zones.
        """
        deflection, zone = np.abs(self.analysis.vertical), self.topology.zone_of_node
        watched = {*self.gradients.nodes, *enumerate(deflection.argmax(axis=1).tolist())}
        cases, nodes = np.nonzero(deflection > _LARGE_DEFLECTION * bound)
        order = np.argsort(-deflection[cases, nodes], kind="stable")
        peaks = order[
            np.sort(np.unique((zone[nodes] * len(deflection) + cases)[order], return_index=True)[1])
        ]
        peaks = peaks[: int(_NODES_SHARE * self.gradients.max_rows)]
        watched |= {*zip(cases[peaks].tolist(), nodes[peaks].tolist(), strict=True)}
        cases, nodes = np.array(sorted(watched)).T
        return cases, nodes

    def decided_shells(self, family: int) -> Bools:
        return self.own_effect.decides(family)

    def failures(self, family: int, weights: Bools, thickness: Floats) -> Floats:
        return self.own_effect.failures(family, weights, thickness)

    def deflection_slopes(self, cases: Ints, nodes: Ints) -> Floats:
        return self.gradients.of_deflection(cases, nodes)

    def deflection_change(self, slopes: Floats, thickness: Floats) -> Floats:
        own, solved = slopes[: len(self.thickness), None], self.gradients.thickness[:, None]
        new, old = (
            change_by_power(own, each / solved, self.gradients.deflection_power)
            for each in (thickness, self.thickness[:, None])
        )
        return new - old

    def eigenvalue_slopes(self, key: str) -> tuple[Floats, Floats]:
        return self.gradients.modes.at(key, self.analysis.scantlings)


def change_by_power(slopes: Floats, ratio: Floats, power: float) -> Floats:
    """Follow a power of 1 / t where steel helps, and t where it hinders, as by its weight."""
    return slopes * np.where(slopes < 0, (1 - ratio**-power) / power, ratio - 1)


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
