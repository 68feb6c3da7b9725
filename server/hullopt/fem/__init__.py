"""The built-in linear static solver."""

from hullopt.fem.analysis import SolvedModel
from hullopt.fem.buckling import Modes
from hullopt.fem.equilibrium import RESIDUAL
from hullopt.fem.factorizers import factorizer_name
from hullopt.fem.responses import Functionals
from hullopt.fem.static import StaticSolver

# Part of the key of a stored solve. Raise it when a change to the elements, the loads or the reader
# changes the answer for a deck that was solved before, so that old and new stresses never mix.
EDITION = 1
MODES_EDITION = 2  # the same for stored modes

__all__ = [
    "EDITION",
    "MODES_EDITION",
    "RESIDUAL",
    "Functionals",
    "Modes",
    "SolvedModel",
    "StaticSolver",
    "factorizer_name",
]
