"""The solve on a Dask worker, which gets the deck and the settings over the network."""

import tempfile
import threading
import time
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from distributed import Reschedule, get_worker
from distributed.core import Status

from bdf_tools.model import Deck
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from hullopt.errors import InputError, SolveError
from hullopt.solvers.builtin import BuiltinRunner
from hullopt.solvers.external import POLL_SECONDS, ExternalSolver
from hullopt.study.solver_settings import SolverSettings

# The built-in solver takes all cores and is not thread-safe.
_ONE_BUILTIN_SOLVE = threading.RLock()


class WorkerState:
    """One study's deck. Dask copies it to each worker once, and drops it when the run ends."""

    def __init__(self, deck: Deck, settings: SolverSettings, study_folder: Path) -> None:
        self._deck, self._settings, self._study_folder = deck, settings, study_folder
        self._version = version("hullopt")
        self._builtin: BuiltinRunner | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_builtin": None}  # a factorization cannot travel

    def __del__(self) -> None:
        if self._builtin:
            with _ONE_BUILTIN_SOLVE:
                self._builtin.close()

    def solve(self, scantlings: Scantlings, probe: Probe | None) -> Solution | SolveError:
        worker = get_worker()
        place = f"On the worker {worker.address}:"
        try:
            if (installed := version("hullopt")) != self._version:
                raise InputError(f"hullopt is {installed}; install {self._version} there too.")
            solve = self._internal if self._settings.kind == "builtin" else self._external
            outcome = solve(scantlings, probe)
        except InputError as error:
            raise InputError(f"{place} {error}") from None
        return SolveError(f"{place} {outcome}") if isinstance(outcome, SolveError) else outcome

    def _internal(self, scantlings: Scantlings, probe: Probe | None) -> Solution | SolveError:
        with _ONE_BUILTIN_SOLVE:
            self._builtin = self._builtin or BuiltinRunner(self._deck)
            [(_, outcome)] = self._builtin.solve([scantlings], probe)
        return outcome

    def _external(self, scantlings: Scantlings, probe: Probe | None) -> Solution | SolveError:
        # Not the worker's own folder: Dask removes that, and the failed attempts with it.
        scratch = Path(tempfile.gettempdir())
        solver = ExternalSolver(self._deck, self._settings, self._study_folder, scratch)
        with closing(solver.solve(scantlings, probe)) as solve:
            try:
                while _still_wanted():
                    next(solve)
                    time.sleep(POLL_SECONDS)
            except StopIteration as end:
                outcome: Solution | SolveError = end.value
                return outcome
        raise Reschedule  # Dask drops a cancelled task, and moves that of a closing worker


def _still_wanted() -> bool:
    """Whether this task has not been cancelled. Dask never interrupts a running one."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    closing_down = worker.status in (Status.closing, Status.closed, Status.failed)
    return task is not None and task.state != "cancelled" and not closing_down
