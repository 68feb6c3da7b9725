import csv
import json
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest
import tomlkit

import hullopt as api
from bdf_tools import read_deck
from hullopt.errors import SolveError
from hullopt.problem.design.design import Design
from hullopt.runs import resources
from hullopt.runs.budget import INTERRUPTED
from hullopt.solvers.builtin import BuiltinRunner
from support.girder import LIMITS, girder_study, run_of

OUTPUTS = "optimized.bdf", "thickness.csv", "refined.toml", "pareto.csv"


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def solves(monkeypatch):
    """The thicknesses that reach the solver. A function put in `solves.before` sees each first."""
    original = BuiltinRunner.solve

    class Spy(list):
        before = None

    spy = Spy()

    def solve(self, thicknesses, probe):
        for index, thickness in enumerate(thicknesses):
            spy.append(thickness)
            outcome = spy.before and spy.before()
            yield index, outcome or next(original(self, [thickness], probe))[1]

    monkeypatch.setattr(BuiltinRunner, "solve", solve)
    return spy


@pytest.fixture(scope="module", params=["auto", pytest.param("published", marks=pytest.mark.slow)])
def finished(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    study = girder_study(folder, search=f'max_parameters = 6\nstrategy = "{request.param}"')
    return study, folder / "out", api.run(study, folder / "out")


def test_a_fresh_check_of_the_written_deck_gives_the_best_design(finished):
    _, out, result = finished
    checked = api.check(out / "refined.toml")
    assert result.feasible and checked.feasible and not result.initial_feasible
    best = result.best.model_dump(
        exclude={"worsened", "thickness_step"}
    )  # a check is its own start
    assert checked.model_dump(include=set(best)) == pytest.approx(best)
    assert result.best.mass == min(entry.mass for entry in result.history if entry.feasible)
    assert checked.model.patches == result.model.patches


def assert_outputs_agree(out, result):
    shells, parameters = (
        read_deck(out / "optimized.bdf").shells,
        {p.name: p for p in result.parameters},
    )
    table = rows(out / "thickness.csv")
    assert [int(row["element_id"]) for row in table] == shells.ids.tolist()
    for row, thickness, property_id in zip(
        table, shells.thickness, shells.property_ids, strict=True
    ):
        assert float(row["thickness"]) == thickness == parameters[row["parameter"]].thickness
        assert [int(row["property_id"])] == [property_id] == parameters[row["parameter"]].properties
    assert len(parameters) <= 6
    assert {p.parent or p.name for p in result.parameters} == {"bottom", "sides", "top"}


def test_the_table_the_deck_and_the_parameters_agree(finished):
    assert_outputs_agree(*finished[1:])


@pytest.mark.parametrize(
    ("strategy", "seeds"), [("auto", 1), pytest.param("published", 5, marks=pytest.mark.slow)]
)
def test_refinement_beats_the_initial_parameters_with_most_seeds(strategy, seeds, tmp_path):
    unrefined = api.run(girder_study(tmp_path, search="max_parameters = 3"), tmp_path / "out")
    study, gaps, counts = girder_study(tmp_path, search="max_parameters = 6"), [], []
    for seed in range(seeds):
        result = api.run(study, tmp_path / str(seed), strategy=strategy, seed=seed)
        assert result.feasible
        assert_outputs_agree(tmp_path / str(seed), result)
        gaps.append(result.best.gap_percent)
        counts.append(len(result.parameters))
    assert np.median(counts) > 3
    assert np.median(gaps) < unrefined.best.gap_percent - 1


def test_the_same_call_again_solves_nothing_and_writes_the_same(finished, solves):
    study, out, result = finished
    before = [(out / name).read_bytes() for name in OUTPUTS]
    assert api.run(study, out).history == result.history
    assert not solves
    assert [(out / name).read_bytes() for name in OUTPUTS] == before


def test_exploring_goes_on_from_sizing_and_tells_how_far_its_surrogate_is_right(tmp_path):
    sized = api.run(girder_study(tmp_path), tmp_path / "out")
    assert sized.trust is None and {point.solved for point in sized.front} == {True, False}
    study = girder_study(tmp_path, search="max_parameters = 8\nexplore = true")
    result = api.run(study, tmp_path / "out", max_solves=sized.solves + 9)
    assert result.solves > sized.solves and result.best.mass <= sized.best.mass
    assert set(result.trust.errors) == {"mass", "yielded", "buckled", "deflection", "vcg"}
    assert np.abs(result.trust.errors["vcg"]).max() < 1e-9  # VCG needs no surrogate
    assert all(decay[0] == 1 and decay[-1] < 0.1 for decay in result.trust.singular_values.values())


def test_estimates_come_with_the_result(finished):
    result = finished[2]
    masses = [estimate.estimated_mass for estimate in result.budget_estimates]
    assert masses == sorted(masses, reverse=True) and masses[0] > masses[-1]
    assert result.budget_estimates[-1].parameters == result.model.patches
    assert any(limit.binding and limit.estimated_saving > 0 for limit in result.limits)


def test_what_if_is_near_a_solve_and_warns_far_from_one(finished):
    _, out, result = finished
    predictor = api.load_predictor(out)
    same, far = predictor.predict({}), predictor.predict(dict.fromkeys(predictor.parameters, 50))
    assert same.deflection == pytest.approx(result.best.deflection, rel=0.01)
    assert not same.warnings and far.warnings
    with pytest.raises(api.InputError, match="Did you mean"):
        predictor.predict({"bottm": 9})


def test_an_edited_study_goes_on_from_the_earlier_solves(finished, tmp_path, solves):
    _, out, result = finished
    study = tomlkit.parse((out / "refined.toml").read_text())
    first, second = study["parameter"][:2]
    first.update(name="merged", properties=[*first["properties"], *second["properties"]])
    del study["parameter"][1]
    study["limits"]["deflection"] = 100
    (out / "edited.toml").write_text(tomlkit.dumps(study))
    again = api.run(out / "edited.toml", tmp_path, max_solves=2)
    assert (again.reused_solves, again.solves, len(solves)) == (result.solves, 2, 2)
    assert again.initial.mass == result.best.mass
    assert again.feasible and again.best.mass <= result.best.mass
    assert "merged" in {p.parent or p.name for p in again.parameters} | set(again.ancestry)


def test_a_run_does_not_overwrite_its_own_input(finished):
    with pytest.raises(api.InputError, match="would be overwritten"):
        api.run(finished[1] / "refined.toml", finished[1])


def test_the_front_can_be_read_picked_from_and_continued(tmp_path, solves):
    study, out = girder_study(tmp_path), tmp_path / "out"
    front = api.run(study, out, strategy="published", stop_after_front=True)
    table = rows(out / "pareto.csv")
    assert "mass search" not in {entry.phase for entry in front.history}
    assert {row["source"] for row in table} == {"solved", "predicted"}
    wanted = next(row for row in table if row["source"] == "predicted")
    picked = api.pick(out, int(wanted["point"]))
    assert len(solves) == front.solves + 1
    assert picked.vcg == pytest.approx(float(wanted["vcg"]))
    assert set(read_deck(picked.deck).shells.thickness) == {
        float(wanted[p.name]) for p in front.parameters
    }

    girder_study(tmp_path, limits=LIMITS.replace("85", "95"))
    api.run(study, out, strategy="published", max_solves=len(solves) + 5)
    assert len({scantlings.digest() for scantlings in solves}) == len(solves)


def test_stopping_at_the_front_and_going_on_costs_no_solve(finished, tmp_path):
    study, _, unbroken = finished
    api.run(study, tmp_path, stop_after_front=True)
    with (tmp_path / "refined.toml").open("a") as file:
        file.write("# mine")
    resumed = api.run(study, tmp_path, max_solves=None if unbroken.strategy == "auto" else 25)
    assert resumed.history == unbroken.history[: resumed.solves]
    assert (tmp_path / "refined-edited-1.toml").read_text().endswith("# mine")
    assert "max_solves" not in (tmp_path / "refined.toml").read_text()
    with pytest.raises(api.InputError, match="not overwritten"):
        api.pick(tmp_path, 1, study.with_name("girder.bdf"))


def test_a_good_deck_outside_the_catalogues_is_pointed_out(tmp_path):
    study = girder_study(tmp_path, "yielded = 0", thicknesses="[18, 20]", thickness=16.5)
    result = api.run(study, tmp_path / "out", max_solves=2)
    assert result.initial_feasible and result.feasible
    assert any("as it stands is within the limits" in warning for warning in result.warnings)


@pytest.mark.parametrize("strategy", ["auto", "published"])
def test_a_feasible_deck_is_never_replaced_by_an_infeasible_one(strategy, tmp_path):
    study = girder_study(tmp_path, "yielded = 0", thicknesses="[6, 7, 8]", thickness=16.0)
    result = api.run(study, tmp_path / "out", max_solves=4, strategy=strategy)
    assert not any(entry.feasible for entry in result.history[1:])
    assert result.feasible and result.best == result.initial
    assert (read_deck(tmp_path / "out" / "optimized.bdf").shells.thickness == 16).all()


def test_a_better_solve_over_the_budget_is_named(tmp_path):
    study = girder_study(tmp_path, "yielded = 0", thickness=20.0)
    first = api.run(study, tmp_path / "out", max_solves=4)
    girder_study(tmp_path, "yielded = 0", "max_parameters = 3", thickness=20.0)
    result = api.run(study, tmp_path / "out", max_solves=8)
    assert result.best.mass == min(entry.mass for entry in result.history if entry.feasible)
    assert result.best.mass > first.best.mass
    assert any("max_parameters is 3" in warning for warning in result.warnings)


def test_round_off_is_no_gap(shared, tmp_path):
    """The limit goes, since the case's cantilever breaks it, and a penalty is a gap too."""
    case = shared / "cases" / "gap-round-off"
    (tmp_path / "deck.bdf").write_bytes((case / "deck.bdf").read_bytes())
    (tmp_path / "study.toml").write_text((case / "study.toml").read_text().replace("usage = 1", ""))
    assert api.check(tmp_path / "study.toml").gap_percent == 0


def test_a_deck_without_load_is_refused(tmp_path):
    with pytest.raises(api.InputError, match="nothing moves"):
        api.run(girder_study(tmp_path, forces=(0.0, 0.0)), tmp_path / "out")


def test_a_design_from_before_a_split_needs_no_new_solve(tmp_path, solves):
    with run_of(girder_study(tmp_path), tmp_path / "out") as run:
        coarse, values = run.refinements.current, np.array([9.0, 7, 12])
        [before] = run.evaluator.solve([coarse.design(values)])
        fine = coarse.split(Design((np.arange(len(coarse.of_patch)) < 12).astype(int)))
        run.evaluator.solved.pop(before.key)
        [after] = run.evaluator.solve([fine.design(values[fine.roots])])
    assert len(fine) == 6 and len(solves) == 2
    assert before.quantities == after.quantities


def test_a_budget_is_kept_and_can_be_extended(finished, tmp_path, solves):
    study, _, unbroken = finished
    assert api.run(study, tmp_path, max_solves=3).solves == len(solves) == 3
    extended = api.run(study, tmp_path, max_solves=12)
    assert extended.solves == len(solves) <= 12
    assert extended.history[:10] == unbroken.history[:10]


def test_a_time_budget_ends_with_a_design(tmp_path):
    result = api.run(girder_study(tmp_path), tmp_path / "out", max_minutes=1e-6)
    assert result.solves == 1 and "time budget" in result.stop_reason
    assert (tmp_path / "out" / "optimized.bdf").read_bytes() == (
        tmp_path / "girder.bdf"
    ).read_bytes()


def test_an_interrupt_writes_the_best_so_far(tmp_path, solves):
    def interrupt():
        if len(solves) == 4:
            raise KeyboardInterrupt

    solves.before = interrupt
    result = api.run(girder_study(tmp_path), tmp_path / "out")
    assert (result.solves, result.stop_reason) == (3, INTERRUPTED)
    assert api.check(tmp_path / "out" / "refined.toml").mass == pytest.approx(result.best.mass)


def test_a_failed_solve_is_recorded_and_not_trained_on(tmp_path, solves):
    solves.before = lambda: SolveError("out of memory") if len(solves) == 3 else None
    result = api.run(girder_study(tmp_path), tmp_path / "out", strategy="published", max_solves=9)
    assert (result.failed_solves, result.trust.solves) == (1, 8)
    assert 3 not in [entry.solve for entry in result.history]
    assert any("out of memory" in warning for warning in result.warnings)


def test_a_solver_that_stays_away_stops_the_run_and_is_tried_again(tmp_path, solves):
    study, out = girder_study(tmp_path), tmp_path / "out"
    solves.before = lambda: SolveError("no licence") if len(solves) > 1 else None
    with pytest.raises(api.HulloptError, match=r"in a row.*no licence"):
        api.run(study, out, strategy="published")
    solves.before = None
    assert api.run(study, out, strategy="published", max_solves=7).failed_solves == 0


def test_a_run_that_solved_only_the_start_is_a_failure(tmp_path, solves):
    solves.before = lambda: SolveError("no licence") if len(solves) > 1 else None
    with pytest.raises(api.HulloptError, match="no licence"):
        api.run(girder_study(tmp_path, thickness=8.5), tmp_path / "out")


def test_a_changed_deck_and_a_busy_folder_are_refused(tmp_path, hullopt):
    study, out = girder_study(tmp_path), tmp_path / "out"
    with run_of(study, out):
        busy = hullopt("run", study, "--out", out)
    assert busy.returncode == 2 and "in use by another" in busy.stderr
    with pytest.raises(api.InputError, match="deck has changed"):
        api.run(girder_study(tmp_path, forces=(1e4, 1e4)), out)


def test_a_run_that_will_not_fit_is_refused_before_a_solve(tmp_path, monkeypatch, solves):
    usage = resources.shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(resources.shutil, "disk_usage", lambda _: usage)
    with pytest.raises(api.InputError, match="larger disk"):
        api.run(girder_study(tmp_path), tmp_path / "out")
    assert not solves


def test_no_feasible_design_exits_with_3_and_names_the_limit(tmp_path, hullopt):
    study = girder_study(tmp_path, limits="deflection = 10")
    done = hullopt("run", study, "--out", tmp_path / "out", "--max-solves", 3)
    assert done.returncode == 3
    assert (
        "over the limit of 10. The worst is node" in done.stdout
        and "\x1b" not in done.stdout + done.stderr
    )
    assert json.loads((tmp_path / "out" / "result.json").read_text())["feasible"] is False


def test_a_limit_that_the_thickest_design_breaks_is_named_before_the_end(tmp_path):
    study, notes = girder_study(tmp_path, limits="deflection = 10\nusage = 1"), []

    def listen(event):
        notes.extend([event.message] * ("thickest design is" in event.message))

    api.run(study, tmp_path / "out", on_progress=listen, should_stop=lambda: bool(notes))
    [note] = notes
    assert note.startswith("Deflection: even the thickest design is outside the limit.")


def stored_keys(out):
    try:
        address = f"{(out / 'store' / 'index.sqlite').as_uri()}?mode=rw"
        with closing(sqlite3.connect(address, uri=True)) as index:
            return index.execute("SELECT number, key FROM solves ORDER BY 1").fetchall()
    except sqlite3.OperationalError:
        return []


def start_and_wait_for(solves, study, out):
    command = [sys.executable, "-m", "hullopt", "run", study, "--out", out]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None and len(stored_keys(out)) < solves:
        time.sleep(0.01)
    return process


def test_a_killed_run_loses_no_solve_and_ends_as_an_unbroken_one(finished, tmp_path):
    study, out, unbroken = finished
    for count in np.maximum((2, unbroken.solves // 2, unbroken.solves - 3), 2):
        process = start_and_wait_for(count, study, tmp_path)
        process.kill()
        assert process.wait() != 0
        kept = stored_keys(tmp_path)
        assert len(kept) >= count and kept == stored_keys(out)[: len(kept)]
    assert api.run(study, tmp_path).history == unbroken.history
    for name in OUTPUTS:
        assert (tmp_path / name).read_bytes() == (out / name).read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_ends_the_command_with_its_results(tmp_path):
    study = girder_study(tmp_path, search='strategy = "published"')
    process = start_and_wait_for(8, study, tmp_path / "out")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) in (0, 3)
    assert json.loads((tmp_path / "out" / "result.json").read_text())["stop_reason"] == INTERRUPTED
