"""Eigenvalues of a solved design that a study may limit from below."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from bdf_tools.arrays import Bools, Floats
from hullopt import fem


@dataclass(frozen=True, eq=False)
class LowestMode:
    values: Floats  # (n_subcases,); infinite where there is no mode
    shape: Floats | None = None  # (n_nodes, 3), of the lowest value; an estimate has none

    @property
    def value(self) -> float:
        return float(self.values.min())


class EigenResponse(ABC):
    """One kind of eigenvalue. Runs and sizing know it by this interface alone."""

    name: ClassVar[str]
    solution: ClassVar[str]  # of Nastran, which finds it too
    power: ClassVar[float]  # of a plate's thickness, with which it goes at most

    @property
    @abstractmethod
    def identity(self) -> bytes:
        """The settings that decide its values, as part of the key of a stored mode."""

    @abstractmethod
    def modes(
        self, solve: fem.SolvedModel, count: int, subcases: Bools | None, tolerance: float
    ) -> fem.Modes:
        """Find the lowest modes of each subcase, or of those marked."""


@dataclass(frozen=True, eq=False)
class Buckling(EigenResponse):
    """The multiples of a subcase's loads at which the structure buckles elastically."""

    following: Bools | None = None  # shells that follow their supports, with no modes of their own

    name, solution, power = "buckling factor", "SOL 105", 3

    @property
    def identity(self) -> bytes:
        return b"buckling" + (b"" if self.following is None else self.following.tobytes())

    def modes(
        self, solve: fem.SolvedModel, count: int, subcases: Bools | None, tolerance: float
    ) -> fem.Modes:
        return solve.buckling(count, self.following, subcases, tolerance)
