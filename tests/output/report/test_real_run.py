"""The pages of a real run and check, on a deck whose names are markup and formulas."""

import csv
import json

import meshio
import numpy as np
import pytest

import hullopt
from hullopt.examples import write_example
from hullopt.problem.limits import KINDS
from support.browser import CHROMIUM, Report, chromium

PROPERTY = "=1+1</script><img/src=x/onerror=alert(1)>"
PARAMETER = '=HYPERLINK("x")</option></script><script>alert(1)</script><b>&amp;{{7*7}}'
LABEL = "<U>HOG</U>"

needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = write_example("midship", tmp_path_factory.mktemp("named"), "small")
    deck = study.with_name("hull.bdf")
    deck.write_text(deck.read_text().replace("DECK_", PROPERTY).replace("HOGGING", LABEL))
    text = study.read_text().replace("DECK_", PROPERTY)
    study.write_text(text.replace('"decks"', json.dumps(PARAMETER)))
    return study


@pytest.fixture(scope="module")
def out(study):
    hullopt.run(study, study.with_name("out"), max_solves=4)
    return study.with_name("out")


@pytest.fixture(scope="module")
def result(out):
    return json.loads((out / "result.json").read_bytes())


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def report(out, browser):
    return Report(browser, out / "report.html").drawn()


def value(text):
    return float(text.replace(",", ""))


def figures(report):
    pairs = report.page.locator("[data-figure]").evaluate_all(
        "all => all.map(span => [span.dataset.figure, span.textContent])"
    )
    return {name: value(text) for name, text in pairs}


@needs_chromium
def test_the_figures_are_those_of_result_json(report, result):
    shown = figures(report)
    assert shown.pop("best.gap_percent") == round(result["best"]["gap_percent"], 2)
    expected = {f"limit.{limit['name']}": limit["limit"] for limit in result["limits"]}
    expected |= {"solves": result["solves"], "best.mass": result["best"]["mass"]}
    for design in ("initial", "best"):
        for name in ("steel_mass", *(kind.quantity for kind in KINDS)):
            if result[design].get(name) is not None:
                expected[f"{design}.{name}"] = result[design][name]
    assert shown == pytest.approx(expected, rel=1e-4)
    assert result["verdict"]["headline"] in report.texts("h1")[0]
    assert ("not feasible" in report.texts("#change")[0]) != result["initial_feasible"]


@needs_chromium
def test_the_view_and_the_tables_count_the_same_failures_as_result_json(report, result):
    for state, design in enumerate(("initial", "best")):
        report.choose(colour="usage:buckling", state=state)
        counts = report.texts("#legend button:has-text('fails') small")
        assert sum(map(value, counts)) == result[design]["buckled"]
    assert sum(map(value, report.texts("#failing td:nth-child(6)"))) == result["best"]["buckled"]


@needs_chromium
def test_names_stay_text_in_the_page(report):
    report.click("#parameters a:has-text('HYPERLINK')")
    report.choose(colour="parameter", state=0)
    details = report.click("#cameras [value=top]").point()
    assert details["Parameter"].startswith(PARAMETER)
    assert PROPERTY in details["Property"]
    assert PARAMETER in report.texts("#shown")[0]
    assert all(label.startswith(PARAMETER) for label in report.texts("#legend span"))
    assert LABEL in report.texts("#basis")[0]
    assert report.page.locator("main :is(img, u, script:not([type]))").count() == 0
    assert report.errors == report.requests == []


@needs_chromium
def test_a_check_draws_its_patches_and_panels(study, browser):
    check = hullopt.check(study, report=study.with_name("check.html"))
    report = Report(browser, study.with_name("check.html")).drawn()
    assert figures(report)["mass"] == pytest.approx(check.mass, rel=1e-4)
    assert value(report.texts("#legend small")[0]) == sum(p.elements for p in check.parameters)
    details = report.choose(colour="panel", outline="panel").click("#cameras [value=top]").point()
    assert details["Panel"] == "2,800 \N{MULTIPLICATION SIGN} 700 mm"
    assert report.errors == report.requests == []


def test_names_stay_text_in_every_csv(out):
    tables = sorted(out.rglob("*.csv"))
    assert {"pareto.csv", "thickness.csv"} <= {path.name for path in tables}
    for path in tables:
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert any(cell.startswith("'" + PARAMETER) for cell in cells) != (path.name == "bill.csv")
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


def test_the_vtu_holds_the_thicknesses_of_the_table(out):
    cells = meshio.read(out / "hull.vtu").cell_data
    ids, thickness = (np.concatenate(cells[name]) for name in ("element_id", "thickness"))
    with (out / "thickness.csv").open(encoding="utf-8-sig", newline="") as file:
        table = {int(row["element_id"]): float(row["thickness"]) for row in csv.DictReader(file)}
    assert table
    assert table.items() <= dict(zip(ids, thickness, strict=True)).items()


@needs_chromium
def test_each_material_has_a_row_with_the_limit_that_the_study_gives(report):
    assert report.texts("#materials tbody tr > *")[::3] == ["MAT1 1", "355", "215"]
