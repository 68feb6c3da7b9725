"""What holds each plate and row, against solves with that part one size less."""

import csv
from collections import Counter

import numpy as np
import pytest

import hullopt
from hullopt.auto.strategy import Auto
from hullopt.sizing.reasons.finding import find_reasons
from hullopt.solvers.builtin import BuiltinRunner
from support.browser import CHROMIUM, Report, chromium
from support.external import needs_mystran
from support.girder import girder_study, run_of
from support.strip import Strip
from support.thinner import Thinner, is_crowded_out, reasons_in, rivals_of

NAME = "=1+1<img src=x onerror=alert(1)>"
FINE = "{ min = 3, max = 24, step = 0.5 }"


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def solved_lighter(study, held_by, most=10):
    """Run a study, and return some reasons of a kind, each with the outcome of a solve."""
    out = study.with_name("out")
    result = hullopt.run(study, out)
    assert result.feasible
    reasons = [r for r in reasons_in(out) if r.held_by == held_by and not is_crowded_out(r)][:most]
    assert reasons
    with run_of(study, out) as run:
        thinner = Thinner(run)
        return result, [(reason, thinner.solve(reason)) for reason in reasons]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Checks, a deflection, weld steps and the budget of parameters all hold some plates."""
    limits = "usage = 1\nthickness_step = 1.5\ndeflection = 90"
    study = girder_study(tmp_path_factory.mktemp("mixed"), limits, "max_parameters = 10")
    study.write_text(study.read_text().replace('name = "top"', f'name = "{NAME}"'))
    hullopt.run(study, study.with_name("out"))
    return study


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    study = Strip(((1200.0, 100.0, 200.0), (2400.0, 50.0, 100.0))).write(
        tmp_path_factory.mktemp("strip")
    )
    hullopt.run(study, study.with_name("out"))
    return study


def test_ten_plates_held_by_a_check_fail_it_when_solved_one_size_thinner(tmp_path):
    study = girder_study(tmp_path, "usage = 1", "max_parameters = 32", FINE)
    _, pairs = solved_lighter(study, "check")
    assert len(pairs) == 10
    for reason, outcome in pairs:
        assert reason.check.usage <= 1 < outcome.usage
        assert outcome.broken == ["usage"]
        assert reason.check.estimate == pytest.approx(outcome.usage, rel=0.01)


def test_a_limit_is_broken_by_about_what_was_estimated(mixed):
    result, pairs = solved_lighter(mixed, "limit", 4)
    for reason, outcome in pairs:
        assert reason.limit.key in outcome.broken
        rise = outcome.quantities.deflection - result.best.deflection
        assert reason.limit.estimate - result.best.deflection == pytest.approx(rise, rel=0.15)
        saved = result.best.steel_mass - outcome.quantities.steel_mass
        assert reason.saving == pytest.approx(saved)


def test_plates_that_are_each_free_share_the_room_of_a_limit(tmp_path):
    start = hullopt.check(girder_study(tmp_path, "usage = 1", thickness=20.0))
    limit = f"deflection = {1.03 * start.deflection}"
    study = girder_study(tmp_path, limit, "max_parameters = 32", thickness=20.0)
    hullopt.run(study, tmp_path / "out", max_solves=1)
    reasons = reasons_in(tmp_path / "out")
    free = [reason for reason in reasons if reason.held_by == "nothing"]
    first = min(filter(is_crowded_out, reasons), key=lambda held: len(rivals_of(held, reasons)))
    with run_of(study, tmp_path / "out") as run:
        thinner = Thinner(run)
        assert not thinner.solve(first).broken
        assert thinner.solve(first, free).broken == ["deflection"]
        together = thinner.solve(free[0], free[1:]).quantities.deflection
    assert together == pytest.approx(1.03 * start.deflection, rel=0.005)
    told = rows(tmp_path / "out/plates.csv")[first.number - 1]["reason"]
    assert told.startswith("It is held by the limit on deflection, together with others.")


def test_a_weld_step_names_the_thicker_neighbour(tmp_path):
    study = girder_study(tmp_path, "usage = 1\nthickness_step = 1.2", "max_parameters = 20", FINE)
    _, pairs = solved_lighter(study, "weld", 3)
    plates = reasons_in(tmp_path / "out")
    for reason, outcome in pairs:
        step = plates[reason.weld.plate - 1].size / reason.less
        assert outcome.quantities.thickness_step == pytest.approx(step) and step > 1.2


def test_a_plate_held_by_its_group_is_free_alone_and_names_one_that_is_not(tmp_path):
    study = girder_study(tmp_path, "usage = 1", "max_parameters = 3", FINE)
    _, pairs = solved_lighter(study, "group", 3)
    plates = reasons_in(tmp_path / "out")
    for reason, outcome in pairs:
        like = plates[reason.like.number - 1]
        assert not outcome.broken
        assert (like.held_by, like.size, like.group) == ("check", reason.size, reason.group)


def test_a_plate_that_would_need_a_dearer_grade_is_held_by_the_objective(tmp_path):
    prices = 'objective = "cost"\n[cost]\nsteel_per_tonne = { A = 500, AH36 = 1000 }\n'
    study = girder_study(tmp_path, "usage = 1", f"max_parameters = 32\n{prices}")
    text = study.read_text().replace("thicknesses =", 'grades = ["A", "AH36"]\nthicknesses =')
    study.write_text(text)
    result, [(reason, outcome)] = solved_lighter(study, "objective", 1)
    assert not outcome.broken
    assert -reason.net_saving == pytest.approx(outcome.quantities.cost - result.best.cost, rel=0.1)


def test_a_row_fails_its_check_with_the_next_lighter_profile(strip):
    pairs = [pair for pair in solved_lighter(strip, "check")[1] if pair[0].kind == "row"]
    assert pairs
    for reason, outcome in pairs:
        assert outcome.usage > 1
        assert reason.check.estimate == pytest.approx(outcome.usage, rel=0.03)
    by_row = {row["row"]: row for row in rows(strip.with_name("out") / "stiffener_rows.csv")}
    for beam in rows(strip.with_name("out") / "stiffeners.csv"):
        assert by_row[beam["row"]]["profile"] == beam["profile"]


def test_derivatives_taken_at_another_profile_are_not_believed_for_that_row(strip):
    with run_of(strip, strip.with_name("out")) as run:
        best, auto, evaluator = run.settle(), Auto(run), run.evaluator

        def bases_of_rows(solved):
            gradients, analysis = auto.sizer.sensitivities(solved), evaluator.analysis(best.key)
            found = find_reasons(evaluator.goal, auto.topology, gradients, analysis, best.design)
            return {reason.check.basis for reason in found.parts if reason.kind == "row"}

        assert bases_of_rows(best) == {"derivative"}
        assert bases_of_rows(evaluator.initial) == {"assumed"}


def test_the_table_by_plate_agrees_with_that_by_element(mixed):
    plates, shells = (rows(mixed.with_name("out") / f"{n}.csv") for n in ("plates", "thickness"))
    columns = "patch", "parameter", "thickness"
    assert {(*map(row.get, columns),) for row in shells} == {
        (*map(row.get, columns),) for row in plates
    }
    assert any(row["parameter"].startswith(f"'{NAME}") for row in plates)
    for row in plates:
        assert (row["held_by"] == "catalogue") == (row["thickness"] == "6.0")
        assert (row["held_by"] == "catalogue") == (row["estimated_effect"] == "")
        if row["check"] == "normal stress":
            stress, allowed = (float(row[name].split()[0]) for name in ("stresses", "capacity"))
            assert stress / allowed == pytest.approx(float(row["usage"]), rel=0.01)


def test_a_repeated_run_gives_the_same_reasons_without_a_factor(mixed, monkeypatch):
    table = mixed.with_name("out") / "plates.csv"
    before = table.read_bytes()
    table.unlink()
    monkeypatch.delattr(BuiltinRunner, "analyse")
    hullopt.run(mixed, table.parent)
    assert table.read_bytes() == before


def test_a_run_cut_short_admits_that_nothing_holds_its_plates(tmp_path):
    # The start is far thicker than it need be, and is the only design that is solved.
    study = girder_study(tmp_path, "usage = 1", 'strategy = "published"', thickness=20.0)
    result = hullopt.run(study, tmp_path / "out", max_solves=1)
    assert result.solves == 1
    assert Counter(row["held_by"] for row in rows(tmp_path / "out/plates.csv")) == {"nothing": 32}


@needs_mystran
@pytest.mark.parametrize(("steer", "basis"), [("builtin", "derivative"), ("self", "assumed")])
def test_an_external_solver_has_reasons_too(tmp_path, steer, basis):
    solver = f'[solver]\nkind = "mystran"\nsteer = "{steer}"\n'
    study = girder_study(tmp_path, "usage = 1", more=solver, thickness=20.0)
    hullopt.run(study, tmp_path / "out", max_solves=1)
    reasons = reasons_in(tmp_path / "out")
    assert {reason.check.basis for reason in reasons} == {basis}
    # In a cantilever the forces stay, and only a part of them can move to other plates.
    rise = np.array([reason.check.estimate / reason.check.usage for reason in reasons])
    assert rise.min() > 1 and rise.max() < (20 / 18) ** 3


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")
def test_a_click_in_the_browser_gives_the_reason(mixed, strip):
    with chromium() as browser:
        report = Report(browser, mixed.with_name("out") / "report.html").drawn()
        report.click('#cameras [value="top"]')
        patch = int(report.point(0.6, 0.5)["Patch"])
        assert not report.page.is_visible("#reason")
        report.page.mouse.down()
        report.page.mouse.up()
        row = rows(mixed.with_name("out") / "plates.csv")[patch - 1]
        assert report.texts("#reason h3")[0].startswith(f"Plate {patch} of {NAME}: ")
        assert report.texts("#reason p")[0] == row["reason"]
        assert row["stresses"] in report.texts("#reason dd")
        report.choose(colour="held")
        assert "a check" in report.texts("#legend span")
        assert report.errors == report.requests == []

        report = Report(browser, strip.with_name("out") / "report.html").drawn()
        report.click('#cameras [value="top"]').choose(colour="rowsHeld")
        report.page.locator("#view").scroll_into_view_if_needed()
        box = report.page.locator("#view").bounding_box()
        across = box["x"] + 0.65 * box["width"]
        for down in np.arange(box["y"] + 50, box["y"] + box["height"], 10):  # until a line is hit
            report.page.mouse.click(across, down)
            if report.texts("#reason h3:text-matches('^Row')"):
                break
        number = int(report.texts("#reason h3")[0].removeprefix("Row ").split()[0])
        row = rows(strip.with_name("out") / "stiffener_rows.csv")[number - 1]
        assert report.texts("#reason p")[0] == row["reason"]
        report.page.click("#reason .others button")
        assert report.texts("#reason h3")[0].startswith(f"Plate {row['patch']} ")
        assert report.errors == []
