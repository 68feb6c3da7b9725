"""One interface to the built-in solver and to external Nastran, here or on a cluster."""

import json
import re
from importlib.util import find_spec
from pathlib import Path

from bdf_tools.model import Deck
from hullopt.errors import InputError
from hullopt.fem import EDITION
from hullopt.solvers.builtin import BuiltinRunner
from hullopt.solvers.migration import misread_features
from hullopt.solvers.runner import Runner, Solver
from hullopt.study.solver_settings import SolverSettings


def open_runner(deck: Deck, settings: SolverSettings, study_folder: Path, scratch: Path) -> Runner:
    """Relative paths of the settings count from `study_folder`. Attempts run below `scratch`."""
    if settings.kind == "builtin" and not settings.scheduler:
        return BuiltinRunner(deck)
    # Imported late, since the OP2 reader and Dask are slow to load.
    from bdf_tools.working_copy import require_statics
    from hullopt.solvers import mystran
    from hullopt.solvers.external import ExternalRunner

    if settings.kind != "builtin":
        require_statics(deck)
    if settings.kind == "mystran":
        mystran.refuse_unfit(deck)
    if not settings.scheduler:
        return ExternalRunner(deck, settings, study_folder.absolute(), scratch.absolute())
    if not find_spec("distributed"):
        raise InputError(
            'solver.scheduler needs Dask. Install it with `pip install "hullopt[cluster]"`, '
            "or remove that key to solve on this machine."
        )
    from hullopt.solvers.cluster import ClusterRunner

    return ClusterRunner(deck, settings, study_folder.absolute())


def low_fidelity_identity(deck: Deck) -> Solver:
    """Identify the built-in solves that stand in for an external solver. They are stored apart."""
    return Solver("steering", solver_identity(SolverSettings(), deck).edition)


def solver_identity(settings: SolverSettings, deck: Deck | None = None) -> Solver:
    """Return the solver's name, settings and edition, by which stored solves are keyed."""
    deciding = {"executable", "command", "options"}
    keys = settings.seen_from(".").model_dump(include=deciding, exclude_defaults=True)
    # A file beside the study counts by its name, since a refined study reaches it by another way.
    words = re.sub(r'\{study\}[^"]*/', "{study}/", json.dumps(keys, sort_keys=True))
    features = misread_features(deck) if deck else []
    edition = " ".join([str(EDITION if settings.kind == "builtin" else 1), *features])
    return Solver(f"{settings.kind} {words}" if keys else settings.kind, edition)
