"""Folders that the release wrote: one run of each strategy, the second as a case of a batch."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import bdf_tools
import hullopt
from release.stored import (
    ANSWERS,
    SAMPLES,
    assert_includes,
    assert_predicts,
    json_of,
    read_json,
    unpack,
)


@pytest.fixture(params=["published", "batch/study"], ids=["published", "auto"])
def stored(request, box_folder):
    unpack(request.param.split("/")[0])
    return request.param, read_json(f"{request.param}/result.json")


def assert_keeps_its_solves(result, released):
    """Deflection and VCG tell the designs apart, and no check has a part in them."""
    found = [(entry["deflection"], entry["vcg"]) for entry in result["history"]]
    for entry in released["history"]:
        assert pytest.approx((entry["deflection"], entry["vcg"]), rel=0.01) in found
    assert result["feasible"] and result["best"]["mass"] <= 1.005 * released["best"]["mass"]


def test_it_resumes(stored):
    out, released = stored
    budget, strategy = released["solves"] + 2, released["strategy"]
    result = json_of(f"run study.toml --out {out} --strategy {strategy} --max-solves {budget}")
    assert released["solves"] <= result["solves"] <= budget
    assert_keeps_its_solves(result, released)
    assert hullopt.load_predictor(out).predict({}).vcg == pytest.approx(result["best"]["vcg"])
    assert (
        strategy != "published"
        or result["trust"]["errors"].keys() >= released["trust"]["errors"].keys()
    )


def test_it_lends_its_solves(stored):
    out, released = stored
    Path("next.toml").write_text(f'earlier_solves = "{out}"\n{Path("study.toml").read_text()}')
    result = hullopt.run("next.toml", "next", max_solves=2)
    assert result.reused_solves == released["solves"] and result.solves <= 2
    assert result.feasible and result.best.mass <= 1.005 * released["best"]["mass"]


def test_its_refined_study_gives_its_best_design(stored):
    out, released = stored
    checked = hullopt.check(f"{out}/refined.toml")
    best = {name: released["best"][name] for name in ("mass", "deflection", "vcg")}
    assert_includes(checked.model_dump(), best, tolerance=0.01)
    assert [entry.name for entry in checked.parameters] == [
        entry["name"] for entry in released["parameters"]
    ]


def test_it_reports(stored):
    out, released = stored
    Path(out, "hull.vtu").unlink()
    page = hullopt.write_report(out)
    assert page.samefile(f"{out}/report.html")
    assert all(
        entry["name"] in page.read_text(encoding="utf-8") for entry in released["parameters"]
    )
    [drawn] = meshio.read(f"{out}/hull.vtu").cell_data["thickness"]
    assert drawn.tolist() == bdf_tools.read_deck(f"{out}/optimized.bdf").shells.thickness.tolist()


def test_it_predicts(stored):
    out, released = stored
    predictor = hullopt.load_predictor(out)
    assert predictor.parameters == {p["name"]: p["thickness"] for p in released["parameters"]}
    for query in ANSWERS["predictions"][out]:
        assert_predicts(predictor.predict(query["thicknesses"]).model_dump(), query["prediction"])


@pytest.mark.parametrize("end", [0, -1], ids=["first", "last"])
def test_a_point_of_its_front_is_picked(stored, end):
    out, released = stored
    point = released["front"][end]
    with np.load(f"{out}/fields.npz") as fields:
        thickness = np.array(point["thicknesses"])[fields["parameter"]]
    picked = hullopt.pick(out, point["point"])
    assert bdf_tools.read_deck(picked.deck).shells.thickness.tolist() == thickness.tolist()
    assert picked.vcg == pytest.approx(point["vcg"])
    assert not point["solved"] or picked.deflection == pytest.approx(point["deflection"], rel=0.01)


def test_a_finished_batch_solves_nothing_again(box_folder):
    unpack("batch")
    released = {case: read_json(f"batch/{case}/result.json") for case in ("study", "stiff")}
    rows = hullopt.batch("study.toml", ["stiff.toml"], "batch", max_solves=3)
    assert [(row.case, row.status, row.solves) for row in rows] == [
        (case, "feasible", result["solves"]) for case, result in released.items()
    ]
    for case, result in released.items():
        assert_keeps_its_solves(read_json(f"batch/{case}/result.json"), result)


@pytest.mark.parametrize(("name", "fingerprint"), ANSWERS["fingerprints"].items())
def test_a_deck_keeps_its_fingerprint(tmp_path, name, fingerprint):
    """A stored folder is refused if the fingerprint of its deck changes."""
    deck = bdf_tools.read_deck(SAMPLES / name)
    assert deck.fingerprint == fingerprint
    thickness = deck.shells.thickness.copy()
    thickness[0] *= 1.5
    bdf_tools.write_deck(deck, thickness, tmp_path / "new.bdf")
    assert bdf_tools.read_deck(tmp_path / "new.bdf").fingerprint == fingerprint
