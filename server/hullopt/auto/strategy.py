"""The default strategy: sizing, with a search of surrogates where that fails or on request."""

from hullopt.auto.multi_fidelity import MultiFidelitySizer
from hullopt.auto.sequence import Sizer
from hullopt.published.surrogate_search import FRONT_READY, Effort, Explorer
from hullopt.published.training import PowerLawLearner
from hullopt.runs.evaluator import Solved
from hullopt.runs.run import Run
from hullopt.sizing.exact import is_large
from hullopt.sizing.formulation import FIRST, LATER
from hullopt.sizing.local_model import Topology
from hullopt.sizing.sensitivities import Sensitivities

EFFORT = Effort(
    samples=5,
    population=200,
    generations=8,
    infill=4,
    front_rounds=1,
    bayesian_iterations=30,
    candidates=1,
    patience=5,
    min_promise=0.02,
    load_margin=0.0015,
)
NEIGHBOURHOOD = 1.15  # the ratio to the best design's thicknesses within which surrogates work
# Sizing from stresses alone has failed if it ends this much heavier than its first step predicted.
_MISPREDICTED = 1.05
_INFEASIBLE_GAIN = 0.02  # the share of the penalized gap that a round must remove

CONVERGED = "Sizing has converged: no step promises a further gain."


class Auto:
    def __init__(self, run: Run) -> None:
        self.run, self.topology = run, Topology(run.problem)
        self.explorer = Explorer(run, PowerLawLearner(run), EFFORT.overridden(run.budget.search))
        self.sizer = Sizer(run, run.evaluator, self.topology)
        self.multi_fidelity = (
            None if self.sizer.is_exact else MultiFidelitySizer.offered(run, self.topology)
        )
        self.has_explored = False
        run.evaluator.with_probe = not self.sizer.is_exact

    def search(self, *, stop_after_front: bool) -> str:
        """Run the strategy, and say why it ended."""
        evaluator, space = self.run.evaluator, self.run.problem.space
        self._size(self._start())
        if not self._is_sound():
            # Strength and stiffness are likeliest to be met from above.
            self.run.reporter.enter("thickest design")
            for thickest in evaluator.solve([space.heaviest]):
                self._tell_what_stays_broken(thickest)
                self._size(thickest)
        if self.run.problem.study.settings.beyond_thickness:  # which the surrogates cannot predict
            if not self._is_sound():
                return "Sizing came no nearer to the limits."
            return FRONT_READY if stop_after_front else CONVERGED
        promise = None if self.sizer.is_exact else self.sizer.first_promise
        if not self._is_sound() or (
            promise and evaluator.best.quantities.mass > _MISPREDICTED * promise
        ):
            self._search_unrefined()
        elif not self.run.budget.search.explore:
            return FRONT_READY if stop_after_front else CONVERGED
        return self._explore(stop_after_front=stop_after_front)

    def sensitivities(self, best: Solved, /) -> Sensitivities:
        """Return the sensitivities of the best design, or of one near it."""
        if corrected := self.multi_fidelity and self.multi_fidelity.sizer_at(best):
            return corrected[0].sensitivities(corrected[1])
        # The last solve is near the best, and its factorization is at hand.
        spares = self.sizer.is_exact and not self.has_explored and is_large(self.run.problem)
        return self.sizer.sensitivities((spares and self.sizer.last) or best)

    def _start(self) -> Solved:
        """A feasible deck whose beams have the study's profiles is the design to beat."""
        evaluator, initial = self.run.evaluator, self.run.evaluator.initial
        solves = list(evaluator.solved.values())
        if initial.feasible and initial.design is None:
            drawn = self.run.problem.space.design_as_drawn()
            # A profile may sit otherwise than the deck's section, so it needs its own solve.
            if again := evaluator.solve([drawn] if drawn else []):
                solves = [*again, *(solved for solved in solves if solved is not initial)]
        return min(solves, key=evaluator.rank)

    def _is_sound(self) -> bool:
        best = self.run.evaluator.best
        return best.feasible and best.design is not None

    def _tell_what_stays_broken(self, thickest: Solved) -> None:
        """The search goes on for long, and is unlikely to cure what the thickest design leaves."""
        evaluator, goal = self.run.evaluator, self.run.evaluator.goal
        so_far = goal.broken(evaluator.best.quantities)
        for limit in goal.broken(thickest.quantities):
            if limit in so_far and (place := limit.where(evaluator.analysis(thickest.key))):
                self.run.reporter.tell(
                    "note",
                    f"{limit.label}: even the thickest design is outside the limit. The worst is "
                    f"{place}. Stop the run if the deck or the study has to change there.",
                )

    def _size(self, start: Solved, radius: float = FIRST) -> None:
        self.run.reporter.enter("plate sizing")
        if self.multi_fidelity and not self.multi_fidelity.size(start, radius):
            self.multi_fidelity = None
        if not self.multi_fidelity:
            self.sizer.size(start, radius)

    def _search_unrefined(self) -> None:
        """Look far from the sized design, over the whole catalogues of the study's parameters."""
        run, before = self.run, self.run.evaluator.best
        self.has_explored = self.run.evaluator.with_probe = True
        run.refinements.adopt(run.problem.space.parameters)
        space = self.explorer.space()
        self.explorer.sample(space)
        if run.refinements.expressed():
            self.explorer.minimize_mass(space)
        if run.evaluator.best is not before:
            self._size(run.evaluator.best, LATER)

    def _explore(self, *, stop_after_front: bool) -> str:
        """Search surrogates around the best design, for as long as that pays."""
        run, evaluator, explorer = self.run, self.run.evaluator, self.explorer
        self.has_explored = self.run.evaluator.with_probe = True
        # Solves that have been granted are worth spending for any gain at all.
        min_gain = 0 if run.budget.search.max_solves else run.budget.search.min_gain
        while True:
            before = evaluator.best
            run.refinements.settle_on(evaluator.best_design())
            values = run.refinements.current.values(evaluator.best_design())
            space = explorer.space().around(values, NEIGHBOURHOOD)
            explorer.minimize_mass(space)
            explorer.sample(space)
            explorer.trace_front(space)
            if stop_after_front:
                return FRONT_READY
            explorer.minimize_mass(space)
            if evaluator.best is not before:
                self._size(evaluator.best, LATER)
            if (
                not self._is_sound()
                and evaluator.gain(before) <= _INFEASIBLE_GAIN * before.quantities.gap_percent
            ):
                return "Neither sizing nor a wider search came nearer to the limits."
            if (gain := evaluator.gain(before)) <= min_gain:
                return (
                    f"The last round of search and refinement gained {gain:.2f} points of gap, "
                    "which does not justify more solves."
                )
