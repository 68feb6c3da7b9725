"""Fitting surrogates to the solves of a run."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

import numpy as np

from hullopt.arrays import summed
from hullopt.published.power_law import fit_power_law
from hullopt.published.surrogate import (
    Fit,
    Sample,
    Surrogate,
    SurrogateBasis,
    fit_published,
    published_rank,
)
from hullopt.runs.run import Run


class Learner(ABC):
    """Keeps a run's surrogate, and refits it after new solves or a change of parameters."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._latest: tuple[object, Surrogate] | None = None

    @abstractmethod
    def fitter(self) -> Fit:
        """Return the function that fits a surrogate of the current parameters to samples."""

    def surrogate(self) -> Surrogate:
        data = self._run.refinements.current, len(self._run.evaluator.solved)
        if not self._latest or self._latest[0] != data:
            self._latest = None  # frees the old modes first
            with self._run.budget.clock.stage("surrogates"):
                self._latest = data, self.fitter()(self.samples())
        return self._latest[1]

    def samples(self) -> list[Sample]:
        run = self._run
        return [
            Sample(
                values=run.refinements.current.values(design),
                thickness=run.problem.space.scantlings(design).thickness,
                deflections=solved.deflections,
                objectives=solved.objectives,
                load_stress=partial(run.evaluator.store.stress, solved.key),
            )
            for solved, design in run.refinements.expressed()
        ]

    def basis(self) -> SurrogateBasis:
        problem, parameters = self._run.problem, self._run.refinements.current
        return SurrogateBasis(
            checks=problem.checks.tiled,
            weights=problem.space.weights.merged(parameters.of_patch),
            parameter_of_shell=problem.space.parameter_of_shell(parameters),
            fixed_thickness=problem.study.deck.shells.thickness,
            axes=problem.study.deck.shells.axes,
        )


class PublishedLearner(Learner):
    """Fits the paper's surrogate. The first samples set its rank; each new parameter adds one."""

    _rank_above_parameters: int | None = None

    def set_rank(self) -> None:
        def rank(_: np.random.Generator) -> np.ndarray:
            return np.array(published_rank(self.basis(), self.samples()))

        found = int(self._run.journal.decide("surrogates", rank))
        self._rank_above_parameters = found - len(self._run.refinements.current)

    def fitter(self) -> Fit:
        basis, above = self.basis(), self._rank_above_parameters

        def fit(samples: Sequence[Sample]) -> Surrogate:
            if above is None:
                return fit_published(basis, samples, published_rank(basis, samples))
            return fit_published(basis, samples, max(len(basis.weights.mass) + above, 1))

        return fit


class PowerLawLearner(Learner):
    def fitter(self) -> Fit:
        evaluator, basis = self._run.evaluator, self.basis()
        best = evaluator.best_of(solved for solved, _ in self._run.refinements.expressed())
        thickness = evaluator.store.scantlings(best.key).thickness
        work = evaluator.work(best)
        flexibility = np.array([summed(basis.parameter_of_shell, own * thickness) for own in work])
        return partial(fit_power_law, basis, flexibility=flexibility)
