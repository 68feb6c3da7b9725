"""Solves on the workers of a Dask scheduler, behind the common interface."""

import io
import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from operator import methodcaller
from pathlib import Path
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker, Semaphore

from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from hullopt.errors import HulloptError, InputError, SolveError
from hullopt.solvers.commands import NAMES
from hullopt.solvers.external import POLL_SECONDS
from hullopt.solvers.worker import WorkerState
from hullopt.study.solver_settings import SolverSettings

CONNECT_SECONDS = 10

_FREE_OF_LICENCES = ("builtin", "mystran")
_UNCAPPED = 64  # each solve that waits on the scheduler takes up its memory


class ClusterRunner:
    def __init__(self, deck: Deck, settings: SolverSettings, study_folder: Path) -> None:
        self._address = settings.scheduler
        self._client = _connect(self._address)
        self._seats = _Seats(self._client, settings)
        # A task and not scattered data, so that it waits for the first worker and outlives it.
        self._host = self._submit(
            pickle.loads, _portable(WorkerState(deck, settings, study_folder))
        )
        workers = len(self._client.nthreads())
        self.description = (
            f"{NAMES[settings.kind]} (Dask at {self._address}, "
            f"{workers} worker{'' if workers == 1 else 's'} so far)"
        )

    def solve(
        self, designs: Sequence[Scantlings], probe: Probe | None
    ) -> Generator[tuple[int, Solution | SolveError], None, None]:
        waiting = deque(enumerate(designs))
        running: dict[Future, int] = {}
        try:
            while waiting or running:
                while waiting and self._seats.take():
                    index, scantlings = waiting.popleft()
                    running[self._start(scantlings, probe)] = index
                time.sleep(POLL_SECONDS)
                if self._client.status != "running":
                    raise self._lost()
                for future in [future for future in running if future.done()]:
                    outcome = self._outcome(future)
                    self._seats.give_back()
                    yield running.pop(future), outcome
        except (OSError, CancelledError):
            raise self._lost() from None
        finally:
            if self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel(list(running))
                    self._seats.give_back_all()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _start(self, scantlings: Scantlings, probe: Probe | None) -> Future:
        # Left alone, Dask queues every solve on the one worker that already has the deck.
        busy = self._client.processing()
        idlest = min(busy, key=lambda worker: len(busy[worker]), default=None)
        hint = {"workers": [idlest], "allow_other_workers": True} if idlest else {}
        # By name, so that the scheduler need not stall to import the solvers.
        solve = methodcaller("solve", scantlings, probe)
        return self._submit(solve, self._host, key=f"hullopt-solve-{uuid4()}", **hint)

    def _submit(self, *call: Any, **options: Any) -> Future:
        with warnings.catch_warnings(action="ignore"):  # Dask remarks on any large argument
            return self._client.submit(*call, pure=False, **options)

    def _outcome(self, future: Future) -> Solution | SolveError:
        try:
            outcome: Solution | SolveError = future.result()
        except KilledWorker:
            return SolveError(
                "Several Dask workers in turn died in this solve. Give the workers more memory "
                "or more time; their logs tell which."
            )
        except (HulloptError, DeckError, CancelledError):
            raise
        except Exception as error:  # whatever a worker raised arrives here
            raise HulloptError(
                f"The Dask cluster at {self._address} could not run a solve "
                f"({type(error).__name__}: {error}). Check that the scheduler and each worker have "
                "the same hullopt[cluster] and Python as here, and a folder to write in."
            ) from None
        return outcome

    def _lost(self) -> HulloptError:
        return HulloptError(
            f"The Dask scheduler at {self._address} no longer answers. Start it again, then "
            "resume with the same command."
        )


class _Seats:
    """The cap on solves at once, shared by all runs that use this kind of solver on the scheduler.

    The client holds the licence seats, so a worker that dies takes none with it. There is
    one semaphore for each seat, since Dask refuses runs that disagree on the size of a larger one.
    """

    def __init__(self, client: Client, settings: SolverSettings) -> None:
        cap = settings.max_at_once or (0 if settings.kind in _FREE_OF_LICENCES else 1)
        connection = {"scheduler_rpc": client.scheduler, "loop": client.loop}
        self._free: list[Semaphore | None] = [
            Semaphore(name=f"hullopt-{settings.kind}-{seat}", **connection) for seat in range(cap)
        ] or [None] * _UNCAPPED
        self._held: list[Semaphore | None] = []

    def take(self) -> bool:
        for seat in self._free:
            if seat is None or seat.acquire(timeout=0.01):
                self._free.remove(seat)
                self._held.append(seat)
                return True
        return False

    def give_back(self) -> None:
        seat = self._held.pop()
        self._free.append(seat)
        if seat:
            seat.release()

    def give_back_all(self) -> None:
        while self._held:
            self.give_back()


def _connect(address: str | None) -> Client:
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TimeoutError):
        raise HulloptError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, correct "
            "solver.scheduler, or remove that key to solve on this machine."
        ) from None
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"solver.scheduler: Dask cannot use {address}: {error}") from None


def _portable(host: WorkerState) -> bytes:
    """Dask's own format, with paths that a worker on another operating system can load."""
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer)
    pickler.dispatch_table = {type(Path()): lambda path: (Path, (path.as_posix(),))}
    pickler.dump(host)
    return buffer.getvalue()
