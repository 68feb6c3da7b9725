"""The paper's optimization pipeline, with its settings."""

from hullopt.problem.design.design import Design
from hullopt.published.refinement import split_design
from hullopt.published.surrogate_search import FRONT_READY, Effort, Explorer
from hullopt.published.training import PublishedLearner
from hullopt.runs.run import Run

EFFORT = Effort(
    samples=20,
    population=2000,
    generations=10,
    infill=9,
    front_rounds=8,
    bayesian_iterations=300,
    candidates=3,
    patience=3,
)


class Published:
    def __init__(self, run: Run) -> None:
        self.run, self._learner = run, PublishedLearner(run)
        self.explorer = Explorer(run, self._learner, EFFORT.overridden(run.budget.search))

    def search(self, *, stop_after_front: bool) -> str:
        """Run the pipeline, and return the reason why it ended."""
        evaluator, refinements, explorer = self.run.evaluator, self.run.refinements, self.explorer
        search, most = self.run.budget.search, self.run.problem.space.max_parameters
        one_shot = search.refinement == "one-shot"

        evaluator.solve([self.run.problem.space.nearest_unrefined()])
        if evaluator.best.design:  # an earlier run may have refined already
            refinements.express(evaluator.best.design)
        explorer.sample(explorer.space())
        evaluator.best_design()
        self._learner.set_rank()
        before_split = None
        while True:
            explorer.trace_front(explorer.space())
            if stop_after_front:
                return FRONT_READY
            explorer.minimize_mass(explorer.space())

            if before_split and one_shot:
                return "The one-shot refinement has been searched."
            if before_split and evaluator.gain(before_split) < search.min_gain:
                return f"The last refinement gained under {search.min_gain:g} points of gap."
            if len(refinements.current) >= most:
                return f"No better design was found with the {most} parameters allowed."

            before_split = evaluator.best
            design = self._split(most if one_shot else search.clusters)
            refined = refinements.current.split(design)
            if len(refined) == len(refinements.current):
                return "No split of a parameter promises a gain."
            refinements.adopt(refined)
            evaluator.solve([design])
            explorer.sample(explorer.space())

    def _split(self, clusters: int) -> Design:
        run = self.run
        run.reporter.enter("refinement")
        return Design(
            run.journal.decide(
                "refinement", lambda _: split_design(run, self._learner, clusters).choice
            )
        )
