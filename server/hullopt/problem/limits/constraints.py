"""The forms in which a limit enters the sizing program."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scipy import sparse

from bdf_tools.arrays import Floats

if TYPE_CHECKING:
    from hullopt.sizing.row_options import RowOptions


@dataclass(frozen=True)
class Table:
    """A sum over the patches, of a term that depends on each one's own thickness alone."""

    use: Callable[[Floats], Floats]  # from thicknesses (n_patches, n_options) to their terms
    bound: float
    scale: float  # an excess of this size is gross
    # What each profile that is offered to a row of stiffeners would add to the sum.
    use_by_rows: "Callable[[RowOptions], Floats] | None" = None


@dataclass(frozen=True)
class Slopes:
    """Quantities whose logs are linear in the log thicknesses, or in all the `Variables`."""

    slopes: Floats | sparse.csr_array  # (n, n_patches or n_variables)
    slack: Floats  # (n,); the log of the bound over the present value


@dataclass(frozen=True)
class Ceiling:
    """The highest usage of each member; infinite for one that is free to fail."""

    usage: Floats  # broadcasts to (n_families, n_members)


Constraint = Table | Slopes | Ceiling
