"""What other releases and Windows do, simulated from their documentation."""

import signal
import stat
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from bdf_tools import read_deck
from hullopt.errors import InputError
from hullopt.solvers import guard
from hullopt.solvers.commands import find_program
from hullopt.solvers.external import ExternalSolver
from hullopt.solvers.messages import read_messages
from hullopt.study.solver_settings import SolverSettings
from support.external import solve_all, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these simulate it")


def program(path):
    path.parent.mkdir(exist_ok=True)
    path.write_text("#!/bin/sh\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("printed", "fault"),
    [
        (" ^^^ USER   FATAL   MESSAGE 9050 (SEKRRS)", '"^^^ USER FATAL MESSAGE 9050 (SEKRRS)"'),
        (" ^^^ SYSTEM\tFATAL  MESSAGE 4276", "SYSTEM FATAL MESSAGE 4276"),
        (" *** USER FATAL MESSAGE 1259 (SEC)", "stand-alone licence of Simcenter Nastran, or kind"),
    ],
)
def test_a_fatal_message_is_found_and_explained(tmp_path, printed, fault):
    (tmp_path / "job.f06").write_text(printed + "\n")
    assert fault in read_messages(tmp_path, None).fault


def test_a_program_is_found_without_its_extension(tmp_path, monkeypatch):
    monkeypatch.setenv("PATHEXT", ".COM;.EXE;.BAT")
    launcher = program(tmp_path / "bin" / "nastran.exe")
    for name in ("bin/nastran", "bin/nastran.exe", str(tmp_path / "bin" / "nastran")):
        assert find_program(SolverSettings(kind="msc", executable=name), tmp_path) == launcher


def test_a_batch_file_is_not_started_in_a_network_folder(plate):
    def scratch(launcher, default, **keys):
        path = program(plate.with_name(launcher))
        settings = SolverSettings(kind="optistruct", executable=str(path), **keys)
        return ExternalSolver(read_deck(plate), settings, plate.parent, default).scratch

    share = Path("//host/share/run")
    assert scratch("optistruct.BAT", share) == Path(tempfile.gettempdir())
    assert scratch("optistruct.BAT", plate.parent) == plate.parent
    assert scratch("nastran.exe", share) == share
    with pytest.raises(InputError, match=r"solver\.scratch: Windows cannot start"):
        scratch("optistruct.BAT", plate.parent, scratch=str(share))


def test_a_failed_attempt_is_as_open_as_the_folder_that_holds_it(plate, fake):
    """Windows closes a folder to others if it is made with the mode that `mkdtemp` gives."""
    solve_all(plate, fake.settings("silent"))
    [folder] = plate.parent.glob("scratch/*")
    assert stat.S_IMODE(folder.stat().st_mode) == stat.S_IMODE(folder.parent.stat().st_mode)


def test_on_windows_a_solver_gets_ctrl_break_before_it_is_killed(fake, monkeypatch):
    solver = psutil.Popen(fake.settings("tidy").command)
    wait_until(fake.runs)
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(signal, "CTRL_BREAK_EVENT", signal.SIGUSR1, raising=False)
        windows.setattr(psutil.Process, "terminate", psutil.Process.kill)
        guard._stop({solver}, solver.pid)
    solver.wait()
    assert fake.runs()[0]["told"] == signal.SIGUSR1
