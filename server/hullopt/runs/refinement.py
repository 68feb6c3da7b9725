"""The parameters that a run works with, and how they came about."""

from hullopt.problem.design.design import Design
from hullopt.problem.design.parameterization import Parameterization
from hullopt.runs.evaluator import Evaluator, Solved


class Refinements:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._own = evaluator, evaluator.problem.space.parameters
        self.current = self._own
        self._adopted: list[tuple[int, Parameterization]] = []  # after how many solves

    def adopt(self, parameterization: Parameterization) -> None:
        """Work with these parameters from the next solve on."""
        self._adopted.append((len(self._evaluator.solved), parameterization))
        self.current = parameterization

    def express(self, design: Design) -> None:
        """Split the study's parameters as a design needs, unless the present ones will do."""
        if not self.current.expresses(design):
            self.adopt(self._own.split(design))

    def settle_on(self, design: Design | None) -> None:
        """Adopt the fewest parameters that express a design, which undoes useless splits."""
        if design is None:
            self.adopt(self._own)
            return
        self.express(design)
        tried = [self.current, self._own, *(adopted for _, adopted in self._adopted)]
        self.adopt(min((each for each in tried if each.expresses(design)), key=len))

    def expressed(self) -> list[tuple[Solved, Design]]:
        """The solves that the present parameters can express, from before a split too."""
        return [
            (solved, solved.design)
            for solved in self._evaluator.solved.values()
            if solved.design is not None and self.current.expresses(solved.design)
        ]

    def counts(self) -> dict[str, int]:
        """Return how many parameters the run had at each solve, by its key."""
        return {
            key: len([self._own, *(each for after, each in self._adopted if after <= index)][-1])
            for index, key in enumerate(self._evaluator.solved)
        }

    def changes(self) -> list[tuple[str, int]]:
        """Return each change in their number: the key of the solve before, and the new number."""
        keys, count, found = list(self._evaluator.solved), len(self._own), []
        for after, adopted in self._adopted:
            if len(adopted) != count:
                count = len(adopted)
                found.append((keys[after - 1], count))
        return found
