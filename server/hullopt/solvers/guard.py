"""Run a solver, and stop its whole process tree when it is no longer wanted.

    python guard.py SECONDS PROGRAM [ARGUMENT...]

This script is a process of its own, so that it outlives a parent that is killed. The parent holds
our standard input open. When that closes, whether on purpose or by the parent's death, we stop.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

TIMED_OUT = 124
_NOT_STARTED = 126
_POLL_SECONDS = 0.2
_GRACE_SECONDS = 3  # to give back a licence and remove scratch files


def main(seconds: float, command: list[str]) -> int:
    released = threading.Event()
    threading.Thread(target=_watch_parent, args=(released,), daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: released.set())
    try:
        solver = psutil.Popen(
            command,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        print(f"{command[0]} cannot be started: {error.strerror}")
        return _NOT_STARTED
    deadline = time.monotonic() + seconds
    family = {solver}
    try:
        while not released.is_set() and time.monotonic() < deadline:
            family = _with_descendants(family)
            with suppress(psutil.TimeoutExpired):
                return int(solver.wait(_POLL_SECONDS))
        return 1 if released.is_set() else TIMED_OUT
    finally:
        _stop(family, group=solver.pid)


def _watch_parent(released: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    released.set()


def _with_descendants(family: set[psutil.Process]) -> set[psutil.Process]:
    """Add the descendants of known processes. An orphan can be found only if it is known."""
    found: set[psutil.Process] = set()
    for member in sorted(family, key=lambda process: process.pid):
        with suppress(psutil.Error):
            if member not in found and member.status() != psutil.STATUS_ZOMBIE:
                found.update([member, *member.children(recursive=True)])
    return found


def _stop(family: set[psutil.Process], group: int) -> None:
    def request(member: psutil.Process) -> None:
        if sys.platform != "win32":
            member.terminate()
        elif member.pid == group:  # there, `terminate` kills. Ctrl-Break reaches the whole group
            member.send_signal(signal.CTRL_BREAK_EVENT)

    for signal_member in (request, psutil.Process.kill):
        family = _with_descendants(family)
        for member in family:
            with suppress(psutil.Error, OSError):
                signal_member(member)
        deadline = time.monotonic() + _GRACE_SECONDS
        while (family := _with_descendants(family)) and time.monotonic() < deadline:
            time.sleep(0.02)
    if sys.platform != "win32":
        # This catches a process whose parent came and went between two looks.
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), sys.argv[2:]))
