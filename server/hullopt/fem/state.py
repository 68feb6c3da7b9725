"""The motion of one design in every subcase."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck
from bdf_tools.solution import Probe, ShellStress, Solution
from hullopt.errors import InputError
from hullopt.fem.cases import Cases
from hullopt.fem.equilibrium import Equilibrium
from hullopt.fem.loads import to_node_axes
from hullopt.fem.members import SizedElements
from hullopt.fem.responses import in_basic, shell_stress


@dataclass(frozen=True, eq=False)
class State:
    cases: Cases
    members: SizedElements
    equilibria: list[Equilibrium]  # by group
    motion: Floats  # (n_freedoms, n_subcases)
    probe: Probe | None
    probe_motion: Floats  # (n_freedoms, n_groups), or no columns

    @cached_property
    def solution(self) -> Solution:
        members, deck, probe_stress = self.members, self.members.deck, None
        if self.probe:
            by_group, group = shell_stress(members, self.probe_motion), self.cases.group_of
            probe_stress = ShellStress(by_group.membrane[group], by_group.bending[group])
        return Solution(
            np.array([subcase.id for subcase in deck.subcases]),
            in_basic(deck.nodes, self.motion),
            shell_stress(members, self.motion),
            self.probe,
            probe_stress,
            self.beam_forces(members).astype(np.float32),
        )

    def beam_forces(self, members: SizedElements) -> Floats:
        """Return the forces (n_subcases, n_beams, 2, 6) that this motion gives in some beams."""
        forces = members.beams.forces(self.motion)
        for case, spans in members.beams.span_loads.items():
            forces[:, spans.beams] += np.multiply.outer(self.cases.combinations[case], spans.held)
        return forces

    def reactions(self) -> Floats:
        forces = self.members.forces(self.motion)
        for equilibrium in self.equilibria:
            indices = equilibrium.group.indices
            forces[:, indices] = equilibrium.system.reactions(
                forces[:, indices] - equilibrium.loads()[0]
            )
        return in_basic(self.members.deck.nodes, self.cases.combined(forces))


def solve_state(
    cases: Cases,
    members: SizedElements,
    factorization_of: SizedElements,
    probe: Probe | None,
    residual: float,
) -> State:
    deck = members.deck
    unit_force = _unit_force(deck, probe)
    equilibria = [Equilibrium(cases, group, members, factorization_of) for group in cases.groups]
    motion, probe_motion = np.zeros((len(unit_force), len(deck.subcases))), []
    for equilibrium in equilibria:
        group, centring = equilibrium.group, equilibrium.centring
        count = len(group.indices)
        # The probe's force is reacted at the reference of the displacements.
        probe_load = centring.balanced(unit_force) if centring else unit_force
        loads = np.hstack([equilibrium.loads()[0], probe_load])
        names = [f"subcase {deck.subcases[case].id}" for case in group.indices]
        group.system.refuse_lost_loads(loads, [*names, "the unit force at the deflection node"])
        if group.imposed is not None:
            loads[:, :count] -= members.forces(group.imposed)
        columns = equilibrium.motion(loads, residual)
        if group.imposed is not None:
            columns[:, :count] += group.imposed
        columns = centring.centred(columns) if centring else columns
        motion[:, group.indices] = columns[:, :count]
        probe_motion.append(columns[:, count:])
    return State(cases, members, equilibria, cases.combined(motion), probe, np.hstack(probe_motion))


def advance_state(state: State, members: SizedElements, start: Floats, steps: int) -> State:
    """Iterate from the motion `start` towards that of `members`, on a state's factorizations."""
    cases, motion = state.cases, start.copy()
    equilibria = [
        Equilibrium(cases, old.group, members, old.factorization_of) for old in state.equilibria
    ]
    for solved, equilibrium in zip(state.equilibria, equilibria, strict=True):
        indices = equilibrium.group.indices
        loads, before = equilibrium.loads()[0], motion[:, indices]
        imbalance, work = loads - members.forces(before), np.einsum("ij,ij->j", loads, before)
        motion[:, indices] += solved.estimate(members, imbalance, steps, work)
        if equilibrium.centring:
            motion[:, indices] = equilibrium.centring.centred(motion[:, indices])
    return State(cases, members, equilibria, cases.combined(motion), None, motion[:, :0])


def _unit_force(deck: Deck, probe: Probe | None) -> Floats:
    """Return the probe's load as one column, or no columns."""
    if probe is None:
        return np.zeros((6 * len(deck.nodes.ids), 0))
    force = np.zeros((len(deck.nodes.ids), 6))
    force[deck.nodes.ids == probe.node_id, probe.axis] = 1
    if not force.any():
        raise InputError(f"{deck.path.name} has no node {probe.node_id}. Check deflection_node.")
    return to_node_axes(deck.nodes, force)[:, None]
