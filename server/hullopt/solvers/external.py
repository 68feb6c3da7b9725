"""An external solver on this machine, which is tried again while it gets no licence.

A solve is a generator that yields while it waits. So one thread can drive many of them, and closing
one stops its solver.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from uuid import uuid4

from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.resizing import resize_beams
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from bdf_tools.working_copy import WorkingCopy
from hullopt.errors import InputError, SolveError
from hullopt.solvers import guard, mystran
from hullopt.solvers.commands import DECK_NAME, JOB, NAMES, can_start_in, command_line, find_program
from hullopt.solvers.messages import CONSOLE_NAME, read_messages
from hullopt.study.solver_settings import SolverSettings
from hullopt_plugin.common.outputs import writing

POLL_SECONDS = 0.05

Solve = Generator[None, None, Solution | SolveError]


class ExternalRunner:
    def __init__(
        self, deck: Deck, settings: SolverSettings, study_folder: Path, scratch: Path
    ) -> None:
        program = find_program(settings, study_folder)
        self.description = f"{NAMES[settings.kind]} ({program.name})"
        self._solver = ExternalSolver(deck, settings, study_folder, scratch)
        self._max_at_once = settings.max_at_once or 1

    def solve(
        self, designs: Sequence[Scantlings], probe: Probe | None
    ) -> Generator[tuple[int, Solution | SolveError], None, None]:
        waiting = enumerate(designs)
        running: dict[int, Solve] = {}
        try:
            while True:
                for index, scantlings in islice(waiting, self._max_at_once - len(running)):
                    running[index] = self._solver.solve(scantlings, probe)
                if not running:
                    return
                time.sleep(POLL_SECONDS)
                for index in list(running):
                    try:
                        next(running[index])
                    except StopIteration as end:
                        del running[index]
                        yield index, end.value
        finally:
            for solve in running.values():
                solve.close()

    def close(self) -> None:
        with suppress(OSError):  # it stays if it holds failed attempts
            self._solver.default_scratch.rmdir()


class _LicenceError(SolveError):
    pass


def _new_folder(scratch: Path) -> Path:
    """Create the folder of one attempt. It is private only in the system's temporary folder."""
    folder = scratch / f"hullopt-attempt-{uuid4().hex[:8]}"
    private = scratch == Path(tempfile.gettempdir())
    with writing(folder):
        folder.mkdir(0o700 if private else 0o777, parents=True)
    return folder


@dataclass(frozen=True)
class ExternalSolver:
    deck: Deck
    settings: SolverSettings
    study_folder: Path
    default_scratch: Path

    @property
    def scratch(self) -> Path:
        chosen, program = self.settings.scratch, find_program(self.settings, self.study_folder)
        folder = self.study_folder / Path(chosen).expanduser() if chosen else self.default_scratch
        if can_start_in(program, folder):
            return folder
        if chosen:
            raise InputError(
                f"solver.scratch: Windows cannot start {program.name} in the network folder "
                f"{folder}. Give a folder on a drive with a letter."
            )
        return Path(tempfile.gettempdir())

    def solve(self, scantlings: Scantlings, probe: Probe | None) -> Solve:
        """Solve one design. The attempt's folder is kept only if the solve fails for good."""
        kind = self.settings.kind
        resized = replace(self.deck, beams=resize_beams(self.deck, scantlings))
        copy = WorkingCopy(
            self.deck,
            scantlings,
            probe,
            destination="OUTPUT2" if kind == "optistruct" else "PLOT",
            nodal_loads=mystran.nodal_loads(resized) if kind == "mystran" else None,
            unknown_shapes=mystran.UNKNOWN_SHAPES if kind == "mystran" else (),
            defaults=mystran.DEFAULTS if kind == "mystran" else None,
        )
        retries = self.settings.licence_retries
        while True:
            folder, keep = _new_folder(self.scratch), False
            try:
                with writing(folder / DECK_NAME):
                    copy.write(folder / DECK_NAME)
                status = yield from self._run(folder)
                solution = self._collect(copy, folder, status)
                if kind == "mystran":
                    return mystran.with_span_loads(resized, solution)
                return solution
            except SolveError as error:
                keep = not (isinstance(error, _LicenceError) and retries)
                if keep:
                    return SolveError(
                        f"The solver ({NAMES[kind]}) {error} Its files are in {folder}"
                    )
            finally:
                if not keep:
                    shutil.rmtree(folder, ignore_errors=True)
            retries -= 1
            resume = time.monotonic() + self.settings.licence_pause_seconds
            while time.monotonic() < resume:
                yield

    def _run(self, folder: Path) -> Generator[None, None, int]:
        seconds = str(60 * self.settings.time_limit_minutes)
        command = command_line(self.settings, self.study_folder, folder)
        # Leaving the block closes the guard's input, and waits until the guard has done its work.
        with (
            (folder / CONSOLE_NAME).open("wb") as console,
            subprocess.Popen(
                [sys.executable, "-P", guard.__file__, seconds, *command],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=console,
                stderr=subprocess.STDOUT,
                # Ctrl-C is for us to handle, and must not reach the guard.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            ) as process,
        ):
            while process.poll() is None:
                yield
        return process.returncode

    def _collect(self, copy: WorkingCopy, folder: Path, status: int) -> Solution:
        settings = self.settings
        if status == guard.TIMED_OUT:
            raise SolveError(
                f"was stopped at the time limit of {settings.time_limit_minutes:g} minutes. "
                "Raise solver.time_limit_minutes if it needs longer."
            )
        messages = read_messages(folder, settings.licence_text)
        op2 = next((file for file in folder.iterdir() if file.name.lower() == f"{JOB}.op2"), None)
        ending = f", and its output ends {messages.console_tail}." if messages.console_tail else "."
        if messages.fault:
            fault = f"{messages.fault}."
        elif status:
            fault = f"ended with exit status {status}{ending}"
        elif not op2:
            fault = f"wrote no {JOB}.op2{ending}"
        else:
            try:
                return copy.read_solution(op2)
            except DeckError as error:
                fault = f"left results that cannot be used: {error}"
        if messages.licence_refusal:
            raise _LicenceError(
                f"got no licence in {settings.licence_retries + 1} tries: "
                f"{messages.licence_refusal}. Check the licence server, or raise "
                "solver.licence_retries."
            )
        raise SolveError(fault)
