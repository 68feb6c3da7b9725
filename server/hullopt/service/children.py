"""Child processes that exchange lines of JSON with the server, and end when it does.

A child watches its standard input, which the system closes even if the server is killed.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

Line = dict[str, Any]

_GUARD = ("solvers", "guard.py")
_GUARD_SECONDS = 10  # more than it needs to stop a solver by force


class Child:
    """A child process, as the server sees it."""

    def __init__(self, module: str, job_folder: Path) -> None:
        # A process group of its own, or Ctrl-C at the server would end the job as if finished.
        group: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        with (job_folder / "worker.log").open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, job_folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=job_folder,
                **group,
            )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        self._guards: list[psutil.Process] = []
        self._lines = (json.loads(line) for line in self._output if line.endswith(b"\n"))

    def send(self, line: Line) -> None:
        with suppress(OSError, ValueError):  # a child that has died is noticed by its reader
            self._input.write(json.dumps(line).encode() + b"\n")
            self._input.flush()

    def __iter__(self) -> Iterator[Line]:
        return self._lines

    def kill(self) -> None:
        """Kill the child and whatever it has started."""
        if self._process.poll() is None:
            self._guards += _kill_descendants(self._process.pid)
            self._process.kill()

    def close(self) -> None:
        """End the child, and wait for it and for its solvers."""
        self.kill()
        self._process.wait()
        deadline = time.monotonic() + _GUARD_SECONDS
        while any(map(_is_alive, self._guards)) and time.monotonic() < deadline:
            time.sleep(0.02)
        with suppress(OSError):
            self._input.close()
        self._output.close()


class Parent:
    """The server, as a child process sees it. `on_line` is called in a thread of its own."""

    def __init__(self, on_line: Callable[[Line], None]) -> None:
        # Private copies of the pipes: libraries print, and solvers inherit standard streams.
        from_server = os.fdopen(os.dup(0), "rb", buffering=0)
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

        def listen() -> None:
            for line in from_server:
                on_line(json.loads(line))
            _end_now()

        threading.Thread(target=listen, daemon=True).start()

    def send(self, line: Line) -> None:
        try:
            self._output.write(json.dumps(line).encode() + b"\n")
            self._output.flush()
        except OSError:
            _end_now()


def _end_now() -> None:
    _kill_descendants(os.getpid())
    os._exit(1)


def _kill_descendants(pid: int) -> list[psutil.Process]:
    """Kill all descendants but the solvers' guard processes, and return those.

    When its parent has gone, a guard gives its solver time to return a licence and to clean up.
    """
    guards = []
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children():
            with suppress(psutil.Error):
                if any(Path(word).parts[-2:] == _GUARD for word in child.cmdline()):
                    guards.append(child)
                else:
                    guards += _kill_descendants(child.pid)
                    child.kill()
    return guards


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
