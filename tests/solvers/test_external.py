import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from bdf_tools import read_deck
from hullopt.errors import InputError, SolveError
from hullopt.solvers import external, open_runner
from hullopt.solvers.commands import command_line
from hullopt.solvers.messages import read_messages
from hullopt.study.solver_settings import SolverSettings
from support.external import (
    PULL,
    THICKNESS,
    needs_mystran,
    solve_all,
    wait_until,
)


def kept_folders(plate):
    return list(plate.parent.glob("scratch/*"))


@needs_mystran
def test_solves_run_together_up_to_the_cap(plate, fake):
    factors = [1, 2, 4, 5, 8]
    solutions = solve_all(plate, fake.settings("slow", max_at_once=2), factors)
    for factor, solution in zip(factors, solutions, strict=True):
        trace = solution.stress.membrane[0, :, :2].sum(axis=1)
        assert trace == pytest.approx(PULL / THICKNESS / factor, rel=1e-4)
    assert fake.most_at_once() == 2
    assert len({run["folder"] for run in fake.runs()}) == 5
    assert not kept_folders(plate)


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        pytest.param(
            "fatal", "FATAL MESSAGE 9050 (SEKRRS) RUN TERMINATED DUE TO", marks=needs_mystran
        ),
        pytest.param("truncate", "job.OP2 is truncated", marks=needs_mystran),
        ("crash", 'exit status 1, and its output ends "out of memory"'),
        ("silent", "wrote no job.op2"),
    ],
)
def test_a_failure_is_quoted_and_its_folder_kept(plate, fake, behaviour, message):
    [error] = solve_all(plate, fake.settings(behaviour))
    [folder] = kept_folders(plate)
    assert isinstance(error, SolveError)
    assert message in str(error)
    assert str(folder) in str(error)
    assert (folder / "job.bdf").is_file()


@needs_mystran
def test_a_licence_refusal_is_retried_after_a_pause(plate, fake):
    [solution] = solve_all(plate, fake.settings("licence-at-last", licence_pause_seconds=0.5))
    first, second, _ = fake.runs()
    assert solution.subcases.tolist() == [10, 20]
    assert second["start"] - first["end"] >= 0.5
    assert not kept_folders(plate)


@pytest.mark.parametrize(
    ("behaviour", "quote"), [("no-licence", "3060"), ("own-licence-text", "Lizenzen sind belegt")]
)
def test_retries_come_to_an_end(plate, fake, behaviour, quote):
    keys = {"licence_retries": 1, "licence_pause_seconds": 0, "licence_text": "SIND BELEGT"}
    [error] = solve_all(plate, fake.settings(behaviour, **keys))
    assert "no licence in 2 tries" in str(error)
    assert quote in str(error)
    assert (len(fake.runs()), len(kept_folders(plate))) == (2, 1)


def test_a_passing_licence_remark_does_not_hide_a_fatal_error(tmp_path):
    (tmp_path / "job.log").write_text("Cannot connect to license server A. Trying B.\n")
    (tmp_path / "job.out").write_text(" *** ERROR # 14 ***\n Missing property # 3.\n\n More")
    messages = read_messages(tmp_path, None)
    assert messages.fault == 'reported "*** ERROR # 14 *** Missing property # 3."'
    assert not messages.licence_refusal


def test_the_time_limit_stops_a_child_that_will_not_go(plate, fake):
    [error] = solve_all(plate, fake.settings("stubborn", time_limit_minutes=0.04))
    assert "time limit of 0.04 minutes" in str(error)
    assert len(fake.runs()[0]["pids"]) == 2
    assert not fake.survivors()


@needs_mystran
def test_a_child_left_behind_is_stopped(plate, fake):
    solve_all(plate, fake.settings("leave-child"))
    assert len(fake.runs()[0]["pids"]) == 2
    wait_until(lambda: not fake.survivors(), seconds=10)


@needs_mystran
def test_closing_the_generator_stops_the_other_solves(plate, fake):
    deck, settings = read_deck(plate), fake.settings("hang-once", max_at_once=2)
    runner = open_runner(deck, settings, plate.parent, plate.parent / "scratch")
    with closing(runner.solve([deck.scantlings] * 2, None)) as solves:
        next(solves)
        wait_until(lambda: len(fake.runs()) == 2)
        assert fake.survivors()
    assert not fake.survivors()
    assert not kept_folders(plate)


def test_an_interrupt_stops_the_solver(plate, fake, monkeypatch):
    def sleep(seconds):
        if fake.runs():
            raise KeyboardInterrupt
        time.sleep(seconds)

    monkeypatch.setattr(external, "time", SimpleNamespace(sleep=sleep))
    with pytest.raises(KeyboardInterrupt):
        solve_all(plate, fake.settings("hang"))
    assert not fake.survivors()
    assert not kept_folders(plate)


def test_the_solver_does_not_outlive_a_killed_run(plate, fake):
    script = (
        "import sys; from support.external import Path, SolverSettings, solve_all;"
        "solve_all(Path(sys.argv[1]), SolverSettings.model_validate_json(sys.argv[2]))"
    )
    command = [sys.executable, "-c", script, plate, fake.settings("hang").model_dump_json()]
    with subprocess.Popen(command, cwd=Path(__file__).parents[1]) as run:
        try:
            wait_until(fake.survivors)
        finally:
            run.kill()
    wait_until(lambda: not fake.survivors(), seconds=10)


@pytest.mark.parametrize("name", ["no-such-nastran", "bin/nastran"])
def test_a_missing_program_is_bad_input(plate, name):
    with pytest.raises(InputError, match=f'"{name}".*solver.executable'):
        open_runner(
            read_deck(plate), SolverSettings(kind="msc", executable=name), plate.parent, plate
        )


def test_each_word_of_a_command_stays_one_argument(tmp_path):
    options = ["a b; $(c) ${HOME}", "out={folder}/{job}", "{study}", "{op2}"]
    settings = SolverSettings(kind="simcenter", executable=sys.executable, options=options)
    study = tmp_path / "{deck} x"
    program, deck, *rest = command_line(settings, study, tmp_path)
    assert (program, deck) == (sys.executable, "job.bdf")
    assert "batch=no" in rest
    assert rest[-4:] == [options[0], f"out={tmp_path}/job", str(study), "job.op2"]
