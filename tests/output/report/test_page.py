"""What the page says before any script runs."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

from hullopt.errors import InputError
from hullopt.output.report import write_page, write_report
from hullopt.output.report.charts import best_so_far, charts
from hullopt.store.fields import write_fields
from hullopt.store.result import write_result
from hullopt.wording import number
from support.reports import made_up_check, made_up_fields, made_up_result, with_fatigue

FIELDS = made_up_fields()
RESULT = made_up_result(FIELDS)


@pytest.fixture
def text_of(tmp_path):
    def read(summary, fields=FIELDS):
        write_page(summary, fields, tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        body = page[page.index("<main>") : page.index("</main>")]
        return " ".join(html.unescape(re.sub("<[^>]*>", "", body)).split())

    return read


def with_masses(initial, best, **changes):
    return made_up_result(
        FIELDS,
        initial=RESULT.initial.model_dump() | {"mass": initial},
        best=RESULT.best.model_dump() | {"mass": best},
        **changes,
    )


def test_a_saving_and_the_cost_of_a_binding_limit(text_of):
    text = text_of(with_masses(200, 150, initial_feasible=True))
    assert "50 t lighter (25.0 %) The start was feasible." in text
    assert "Binds. Allowing 154 mm would save about 1.2 t (estimate)." in text
    assert "not class-approved" in text


def test_more_steel_than_an_infeasible_start_is_said_plainly(text_of):
    text = text_of(with_masses(100, 110))
    assert "10 t heavier (10.0 %) The start was not feasible: meeting the limits took more" in text


def test_a_run_without_a_feasible_design_names_the_broken_limit(text_of):
    limit = {"name": "yielded", "limit": 0, "value": 7, "met": False, "binding": True}
    text = text_of(with_masses(100, 110, feasible=False, limits=[limit]))
    assert "No feasible design was found. Outside the limits: Yielded shells." in text
    assert "Broken by 7" in text
    assert "meeting the limits" not in text
    assert "Gap to" not in text


def test_a_run_of_one_solve_without_limits_or_a_buckling_rule(text_of):
    fields = replace(
        FIELDS,
        panel=np.full_like(FIELDS.panel, -1),
        panel_size=np.zeros_like(FIELDS.panel_size),
        check_names=np.array([["normal", "von Mises"], ["", ""]]),
        check=np.where([[True], [False]], FIELDS.check, -1),
        usage=np.zeros_like(FIELDS.usage),
    )
    empty = {name: [] for name in ("limits", "front", "refinements", "budget_estimates")}
    text = text_of(made_up_result(fields, solves=1, trust=None, **empty), fields)
    assert "No limits are set" in text
    assert "1 solve " in text
    assert "No counted element has a usage above 1" in text
    assert "Buckling usage" not in text
    assert "Pareto" not in text


def test_a_new_family_gets_a_colouring_a_column_and_its_pair_of_subcases(text_of):
    text = text_of(RESULT, with_fatigue(FIELDS))
    assert "Fatigue usage" in text and "Failing: fatigue" in text
    assert "Fatigue: stress range10 hogging and 20 sagging" in text
    assert "fatigue_check-1 none; 0 stress range" in text


def test_a_check_shows_what_was_recognized(text_of):
    fields = made_up_fields(states=1)
    text = text_of(made_up_check(fields, warnings=["3 shells have no density"]), fields)
    assert "12 patches In 3 parameters, covering 576 of 960 shells." in text
    assert "2,800700960" in text
    assert "3 shells have no density" in text
    assert "The search" not in text


def test_the_best_so_far_is_the_lightest_feasible_design():
    steps = [(900, False), (20, False), (40, True), (10, False), (30, True), (35, True)]
    history = [
        entry.model_dump() | {"mass": mass, "feasible": feasible}
        for entry, (mass, feasible) in zip(RESULT.history, steps, strict=False)
    ]
    points = best_so_far(made_up_result(FIELDS, history=history))
    assert points == list(enumerate([40, 40, 30, 30], 3))


def test_only_feasible_solves_are_given_a_gap():
    [chart] = charts(RESULT)["history"]
    notes = {trace["name"]: trace.get("text") for trace in chart.data}
    assert all("gap" in note for note in notes["Within limits"])
    assert notes["Over a limit"] and not any("gap" in note for note in notes["Over a limit"])


def test_a_limit_is_drawn_on_the_projection_of_its_own_quantity():
    layout = charts(RESULT)["front"][0].layout
    drawn = {
        layout[shape["yref"].replace("y", "yaxis")]["title"]["text"]: shape["y0"]
        for shape in layout["shapes"]
    }
    assert drawn == {"Buckled shells": RESULT.limits[0].limit, "Deflection (mm)": 140}


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (1200, "1,200"), (1234567.8, "1,234,568"), (7.5, "7.5"), (0.00612348, "0.0061235")],
)
def test_numbers_keep_five_digits_in_any_units(value, text):
    assert number(value) == text


def test_the_command_rebuilds_its_files_or_says_what_is_missing(hullopt, tmp_path):
    write_result(tmp_path, RESULT)
    refused = hullopt("report", tmp_path)
    assert refused.returncode == 2
    assert "fields.npz is missing" in refused.stderr
    write_fields(tmp_path, FIELDS)
    assert hullopt("report", tmp_path).returncode == 0
    assert (tmp_path / "report.html").is_file()
    assert (tmp_path / "hull.vtu").is_file()
    assert (tmp_path / "plans.dxf").is_file()


def test_files_of_different_runs_are_refused(tmp_path):
    write_result(tmp_path, RESULT)
    write_fields(tmp_path, replace(FIELDS, thickness=FIELDS.thickness[::-1]))
    with pytest.raises(InputError, match="different runs"):
        write_report(tmp_path)
