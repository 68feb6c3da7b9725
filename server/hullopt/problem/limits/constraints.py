"""What a limit may ask of sizing, and the forms in which it states its bound there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.row_sections import RowSections
from hullopt.problem.problem import Analysis


class LocalModel(Protocol):
    """Sizing's approximation near one design. Derivatives are by its variables: the log thickness
    of each patch, and then the log area and inertia of each row of stiffeners."""

    @property
    def analysis(self) -> Analysis: ...

    @property
    def thickness(self) -> Floats:
        """By patch."""

    def decided_shells(self, family: int) -> Bools:
        """Mark the shells that pass a family of checks at some thickness of their own patch."""

    def failures(self, family: int, weights: Bools, thickness: Floats) -> Floats:
        """Sum `weights` over each patch's shells that fail at (n_patches, n_options)."""

    def watched_nodes(self, bound: float) -> tuple[Ints, Ints]:
        """Return the subcases and nodes whose deflection could reach a bound."""

    def deflection_slopes(self, cases: Ints, nodes: Ints) -> Floats:
        """Return the derivatives (n, n_variables) of signed vertical displacements."""

    def deflection_change(self, slopes: Floats, thickness: Floats) -> Floats:
        """Return each patch's part in the change of a deflection, at (n_patches, n_options)."""

    def eigenvalue_slopes(self, key: str) -> tuple[Floats, Floats]:
        """Return the logs (n,) of the known eigenvalues of one limit, and their derivatives."""


class ProfileOptions(Protocol):
    """The profiles (n_rows, n_options) that are on offer to the rows of stiffeners."""

    @property
    def sections(self) -> RowSections: ...

    @property
    def present(self) -> RowSections: ...

    def deflection_change(self, slopes: Floats) -> Floats:
        """Return what each would add to a deflection with these derivatives."""


@dataclass(frozen=True)
class SeparableSum:
    """A sum over the patches, of a term that depends on each one's own thickness alone."""

    use: Callable[[Floats], Floats]  # from thicknesses (n_patches, n_options) to their terms
    bound: float
    scale: float  # an excess of this size is gross
    # What each profile that is offered to a row of stiffeners would add to the sum.
    use_by_rows: Callable[[ProfileOptions], Floats] | None = None


@dataclass(frozen=True)
class Slopes:
    """Quantities whose logs are linear in the log thicknesses, or in all the `Variables`."""

    slopes: Floats | sparse.csr_array  # (n, n_patches or n_variables)
    slack: Floats  # (n,); the log of the bound over the present value


@dataclass(frozen=True)
class AllowableUsage:
    """The highest usage of each member; infinite for one that is free to fail."""

    usage: Floats  # broadcasts to (n_families, n_members)


Constraint = SeparableSum | Slopes | AllowableUsage
