"""Which stored solves a run believes and learns from, and which splits it keeps."""

import numpy as np

import hullopt
from hullopt import solvers
from hullopt.problem.design.design import Design
from support.girder import girder_study, run_of


def lend(study, folder):
    study.write_text(f'earlier_solves = "{folder}"\n{study.read_text()}')


def test_solves_of_another_edition_of_the_solver_are_not_used(tmp_path, monkeypatch):
    study = girder_study(tmp_path)
    hullopt.run(study, tmp_path / "old", max_solves=2)
    monkeypatch.setattr(solvers, "EDITION", solvers.EDITION + 1)
    lend(study, "old")
    assert hullopt.run(study, tmp_path / "new", max_solves=1).reused_solves == 0

    events = []
    again = hullopt.run(
        girder_study(tmp_path), tmp_path / "old", max_solves=1, on_progress=events.append
    )
    assert len(again.history) == [event.kind for event in events].count("solve") == 1
    assert any("kept, but not used" in warning for warning in again.warnings)


def test_solves_lent_to_a_run_that_has_begun_steer_it_as_they_would_a_new_one(tmp_path):
    lender = girder_study(tmp_path, thicknesses="[13, 15, 17]")
    hullopt.run(lender, tmp_path / "lender", max_solves=3)
    study = girder_study(tmp_path, thicknesses="[8, 13, 15, 17]")
    hullopt.run(study, tmp_path / "begun", max_solves=1)
    lend(study, "lender")
    result = hullopt.run(study, tmp_path / "begun", max_solves=1)
    with run_of(study, tmp_path / "begun") as run:
        assert len(run.evaluator.solved) == 1 + result.reused_solves > 1


def test_a_start_that_nothing_beats_keeps_the_parameters_of_the_study(tmp_path):
    study = girder_study(tmp_path, "no_worse = true", thicknesses="[7, 8]")
    result = hullopt.run(study, tmp_path / "out", max_solves=4)
    assert {p.name: p.thickness for p in result.parameters} == {"bottom": 8, "sides": 8, "top": 8}


def test_a_split_whose_designs_are_no_better_is_undone(tmp_path):
    study = girder_study(tmp_path, "no_worse = true", thicknesses="[7, 8]")
    with run_of(study, tmp_path / "out") as run:
        striped = Design(np.arange(len(run.refinements.current.of_patch)) // 4 % 2)
        run.refinements.express(striped)
        [solved] = run.evaluator.solve([striped])
        assert len(run.refinements.current) == 6 and not solved.feasible
        run.settle()
        assert run.refinements.current.names == ("bottom", "sides", "top")
