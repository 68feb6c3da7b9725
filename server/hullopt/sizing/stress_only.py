"""Derivatives from stresses alone, for decks that only an external solver can run.

Deflection follows virtual work. A stress at a junction hardly follows its own plate, and is better
relieved by the plates beside it: that is guessed from their distance and load, then corrected by
what the solves so far have shown.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry
from bdf_tools.solution import AXIAL, MOMENT_1, MOMENT_2
from hullopt import fem
from hullopt.arrays import summed
from hullopt.problem.design.space import DesignSpace
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Analysis
from hullopt.rules.usage import YIELD
from hullopt.sizing.local_model import Topology
from hullopt.sizing.mode_rows import Timer
from hullopt.sizing.sensitivities import Sensitivities
from hullopt.solvers.virtual_work import virtual_work

_OWN_SHARE = 0.5  # of the first guess; the rest goes by distance
_DECAY = 3  # the power of the distance with which a plate's influence falls
_VARIANCE, _LEAST_VARIANCE = 0.25, 0.01  # of a guessed influence, over its share
_NOISE, _CURVATURE = 0.001, 0.1  # of a change in log usage; the second for a unit move squared
_LEAST_KEPT = 0.2  # of a guess, after its correction
_NO_USAGE = 1e-9


class StressOnly(Sensitivities):
    """`history` holds the patches' thicknesses and the members' usage in earlier solves.

    `work` gives each shell's share (n_subcases, n_shells) of the deflection at the probe.
    """

    max_rows = 96

    def __init__(
        self,
        goal: Goal,
        analysis: Analysis,
        factorize: Callable[[], fem.SolvedModel],
        timed: Timer,
        topology: Topology,
        history: Sequence[tuple[Floats, Floats]],
        work: Callable[[], Floats],
    ) -> None:
        super().__init__(goal, analysis, factorize, timed)
        self._probe, self._work = goal.problem.probe(goal.start), work
        self._topology, self._history = topology, history

    def _of_usage(self, places: Ints) -> Floats:
        space, usage = self.problem.space, self.analysis.member_usage
        shells, owner = space.deck.shells, self._topology.owner
        force = usage[YIELD, : len(shells.ids)] * shells.area * self.analysis.scantlings.thickness
        moves = np.log([thickness / self.thickness for thickness, _ in self._history])
        moves = moves.reshape(-1, len(self.thickness))
        slopes = self._linearize(places)[1]
        for row, family, member in zip(slopes, *self.by_case.locate(places)[1:], strict=True):
            squared = ((shells.centroid - self._topology.centre[member]) ** 2).sum(axis=1)
            nearness = (squared + shells.area[squared.argmin()]) ** (-_DECAY / 2)
            share = summed(space.patch_of_shell + 1, force * nearness)
            share = share[1:] / (share.sum() or 1)
            guess = (1 - _OWN_SHARE) * share + _OWN_SHARE * (np.arange(len(share)) == owner[member])
            earlier = np.array([then[family, member] for _, then in self._history])
            relief = np.log(usage[family, member] / (earlier + _NO_USAGE)) + moves @ row
            row -= _corrected(guess, share, moves, relief)
        return self.variables.widened(slopes)

    def _of_deflection(self, cases: Ints, nodes: Ints) -> Floats:
        """Only the probe has its own unit force. Other nodes share by strain energy."""
        analysis, space, probe = self.analysis, self.problem.space, self._probe
        assert probe
        energy = virtual_work(space.deck, analysis.scantlings.thickness, *[analysis.stress] * 2)
        of_rows, of_beams = _row_energies(space, analysis)
        total = energy.sum(axis=1) + of_beams
        shares = (
            np.c_[[*map(space.total, energy)], of_rows] / np.where(total > 0, total, 1)[:, None]
        )
        work = shares[cases] * analysis.vertical[cases, nodes, None]
        at_probe = space.deck.nodes.ids[nodes] == probe.node_id
        probed = np.array([*map(space.total, self._work())])
        work[at_probe, : len(self.thickness)] = probed[cases[at_probe]]
        return self.variables.converted(-work, analysis.scantlings)


def _row_energies(space: DesignSpace, analysis: Analysis) -> tuple[Floats, Floats]:
    """Return twice the strain energy (n_subcases, 2 n_rows) that the rows' widths and then their
    depths govern, and that of all rows."""
    rows, count = space.rows, len(analysis.vertical)
    if not rows or analysis.beam_forces is None:
        return np.zeros((count, 2 * len(rows))), np.zeros(count)
    deck, forces = space.deck, np.nan_to_num(analysis.beam_forces)
    compliance = beam_geometry(deck)[0] / np.append(deck.materials.young, 1)[deck.beams.material]
    first, second = forces[:, :, 0], forces[:, :, 1]
    squares = (first**2 + first * second + second**2) / 3 * compliance[:, None]
    own = space.row_shapes.of_scantlings(analysis.scantlings)[:, 0]
    stretching, bending = (
        np.array([summed(rows.of_beam, each) for each in values]) / section
        for values, section in (
            (squares[..., AXIAL], own.area),
            (squares[..., MOMENT_1] + squares[..., MOMENT_2], own.inertia),
        )
    )
    # Its own bending is a known share of that of the row with its plating.
    with_plating = own.inertia_with(rows.plating @ analysis.scantlings.thickness) / own.inertia
    whole = stretching + bending
    return np.c_[whole, 2 * np.minimum(bending * with_plating, whole)], whole.sum(axis=1)


def _corrected(guess: Floats, share: Floats, moves: Floats, relief: Floats) -> Floats:
    """Bayesian linear regression of relief on moves. Long moves count less, as they are curved."""
    variance = _VARIANCE * share * (1 - share) + _LEAST_VARIANCE * share
    noise = (_NOISE + _CURVATURE * moves**2 @ share) ** 2
    gram = (moves * variance) @ moves.T + np.diag(noise)
    correction = variance * (np.linalg.solve(gram, relief - moves @ guess) @ moves)
    return np.maximum(guess + correction, _LEAST_KEPT * guess)
