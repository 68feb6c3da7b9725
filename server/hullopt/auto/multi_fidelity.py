"""Multi-fidelity correction: the built-in solver takes the steps, and the study's verifies them.

The built-in responses are corrected by the difference between the two solvers at the last design
that both have solved. Sizing converges on those, the study's solver analyses the result, and the
correction is taken anew there.
"""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from bdf_tools import DeckError
from bdf_tools.arrays import Floats
from bdf_tools.resizing import beam_areas
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.auto.sequence import Sizer
from hullopt.errors import HulloptError
from hullopt.problem.problem import Analysis
from hullopt.runs.evaluator import Evaluator, Solved
from hullopt.runs.events import Progress
from hullopt.runs.reporter import Reporter
from hullopt.runs.run import Run
from hullopt.sizing.formulation import LATER
from hullopt.sizing.local_model import Topology
from hullopt.solvers import low_fidelity_identity
from hullopt.solvers.builtin import BuiltinRunner

_MAX_ROUNDS = 8
_WORTH_A_LICENCE = 1e-3  # of the sized mass
_FIRST_MARGIN = 1e-3  # on all responses, after a design that the study's solver found infeasible
_AGREEMENT = 0.15  # the most that the two solvers' fields may differ, by their root mean square
_CLOSE_AGREEMENT = 0.03


class MultiFidelitySizer:
    def __init__(self, run: Run, topology: Topology) -> None:
        self._run, self._topology = run, topology
        self.runner = run.evaluator.eigen_solver.runner

    @classmethod
    def offered(cls, run: Run, topology: Topology) -> Self | None:
        solver = run.problem.study.settings.solver
        is_wanted = solver.steer == "builtin" and solver.kind != "builtin"
        return cls(run, topology) if is_wanted else None

    def size(self, start: Solved, radius: float) -> bool:
        """Size from a design that the study's solver has analysed. False if the two disagree."""
        evaluator, reference, margin = self._run.evaluator, start, 0.0
        for _ in range(_MAX_ROUNDS):
            corrected = self._corrected(reference, margin)
            if corrected is None:
                return False
            first = corrected.initial
            if reference is start and corrected.disagreement < _CLOSE_AGREEMENT:
                first, radius = self._uncorrected_best(start, radius, corrected), LATER
            Sizer(self._run, corrected, self._topology).size(first, radius)
            found = corrected.best
            if found.design is None or not self._is_worth_a_licence(found):
                break
            self._run.refinements.express(found.design)
            solves = evaluator.solve([found.design])
            if not solves or solves[0] is reference:
                break
            reference, radius = solves[0], LATER
            margin = 0 if reference.feasible else max(2 * margin, _FIRST_MARGIN)
        return True

    def _uncorrected_best(self, start: Solved, radius: float, corrected: "_Corrected") -> Solved:
        """Size without correction: a slight one would only lead to another local optimum."""
        plain = _Uncorrected(self._run, self.runner, start, 0)
        Sizer(self._run, plain, self._topology).size(plain.initial, radius)
        corrected.take_in([plain.best.key])
        return corrected.solved[plain.best.key]

    def _is_worth_a_licence(self, found: Solved) -> bool:
        best, objective = self._run.evaluator.best, self._run.evaluator.goal.objective
        if not best.feasible or best.design is None:
            return True
        gain = objective(best.quantities) - objective(found.quantities)
        return gain > _WORTH_A_LICENCE * self._run.problem.space.sized_mass(best.design)

    def sizer_at(self, solved: Solved) -> tuple[Sizer, Solved] | None:
        """Return a sizer for exact derivatives at a design of the study's solver."""
        corrected = self._corrected(solved, 0)
        if corrected is None:
            return None
        return Sizer(self._run, corrected, self._topology), corrected.initial

    def _corrected(self, reference: Solved, margin: float) -> "_Corrected | None":
        warn = self._run.reporter.warn
        fallback = "So the study's solver takes every step, from stresses alone."
        try:
            corrected = _Corrected(self._run, self.runner, reference, margin)
        except (HulloptError, DeckError) as error:
            warn(f"The built-in solver cannot steer: {str(error).rstrip('.')}. {fallback}")
            return None
        if corrected.disagreement > _AGREEMENT:
            warn(
                f"The built-in solver cannot steer: its stresses or displacements differ from "
                f"those of the study's solver by {corrected.disagreement:.0%}. {fallback}"
            )
            return None
        return corrected


class _Corrected(Evaluator):
    """The built-in solver's solves, stored apart, corrected towards the study's solver."""

    def __init__(self, run: Run, runner: BuiltinRunner, reference: Solved, margin: float) -> None:
        def relay(event: Progress) -> None:
            if event.kind == "solve":
                run.reporter.tell("note", f"  built-in step {event.solves}: {event.message}")

        store = run.evaluator.store.of_solver(low_fidelity_identity(run.problem.study.deck))
        search = run.budget.search.model_copy(update={"max_solves": None})
        budget = replace(run.budget, search=search, store=store)
        reporter = Reporter(relay, budget, "steering")
        super().__init__(run.problem, store, runner, budget, reporter, run.evaluator.eigen_solver)
        self._goal, self.probe, self.with_probe = run.evaluator.goal, run.evaluator.probe, False
        self._factor, self._theirs = 1 + margin, run.evaluator.analysis(reference.key)
        self._key = store.key(self._theirs.scantlings)
        self.solve_or_raise(self._theirs.scantlings)

    @cached_property
    def _ours(self) -> tuple[ShellStress, Floats | None, Floats]:
        """The built-in solver's stress, beam forces and translation at the reference."""
        return self.store.responses(self._key)

    @cached_property
    def disagreement(self) -> float:
        counted, theirs = self.problem.checks.counted, self._theirs
        stress, _, translation = self._ours
        pairs = (
            (stress.membrane[:, counted], theirs.stress.membrane[:, counted]),
            (translation, theirs.translation),
        )
        return max(float(np.linalg.norm(a - b) / (np.linalg.norm(b) or 1)) for a, b in pairs)

    def check(
        self, scantlings: Scantlings, stress: ShellStress, forces: Floats | None, motion: Floats
    ) -> Analysis:
        theirs, (ours, our_forces, our_translation) = self._theirs, self._ours
        # The difference is taken to be one of forces, so its stress follows the thickness.
        before, after = theirs.scantlings.thickness, scantlings.thickness
        ratio = np.divide(before, after, out=np.ones(len(after)), where=after > 0)
        ratio = ratio[:, None].astype(np.float32)
        stress = ShellStress(
            self._factor * (stress.membrane + ratio * (theirs.stress.membrane - ours.membrane)),
            self._factor * (stress.bending + ratio * (theirs.stress.bending - ours.bending)),
        )
        if forces is not None and theirs.beam_forces is not None and our_forces is not None:
            # Another profile has other forces, and may have other axes.
            deck = self.problem.study.deck
            alike = beam_areas(deck, scantlings) == beam_areas(deck, theirs.scantlings)
            difference = np.nan_to_num(theirs.beam_forces - our_forces) * alike[:, None, None]
            forces = self._factor * (forces + difference)
        motion = motion[..., :3] + theirs.translation - our_translation
        return super().check(scantlings, stress, forces, self._factor * motion)


class _Uncorrected(_Corrected):
    check = Evaluator.check
