"""All that a run with profiles, grades and bars writes is one and the same design."""

import csv
import json
import shutil

import meshio
import numpy as np
import pytest

import hullopt
from bdf_tools import read_deck
from hullopt.auto.sequence import Sizer
from hullopt.problem.design.weights import weigh
from hullopt.store.fields import read_fields
from hullopt.study.grades import GRADES
from support.whole import unpack_sample, write_whole


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return hullopt.run(write_whole(folder), folder / "out"), folder / "out"


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def mass_of(path):
    deck = read_deck(path)
    return weigh(deck, 2).total(deck.shells.thickness) + deck.bars.mass.sum()


def assert_same_members(first, second):
    first, second = read_deck(first), read_deck(second)
    for name in ("area", "inertia", "offsets", "orientation"):
        np.testing.assert_allclose(getattr(first.beams, name), getattr(second.beams, name))
    np.testing.assert_array_equal(first.shells.thickness, second.shells.thickness)
    strengths = (deck.materials.stress_limits[deck.shells.material] for deck in (first, second))
    np.testing.assert_array_equal(*strengths)


def test_the_deck_with_its_bars_weighs_what_is_reported(ran):
    result, out = ran
    bars = sum(float(row["mass"]) for row in rows(out / "bars.csv"))
    assert result.feasible and not result.thickness_only and bars > 0
    assert mass_of(out / "optimized.bdf") == pytest.approx(result.best.mass)
    assert bars == pytest.approx(result.best.designed_bar_mass)
    assert sum(item.mass for item in result.bill) == pytest.approx(result.best.mass)
    assert sum(float(row["mass"]) for row in rows(out / "bill.csv")) == pytest.approx(
        result.best.mass
    )


def test_the_tables_list_what_the_deck_has(ran):
    _, out = ran
    deck, plates = read_deck(out / "optimized.bdf"), rows(out / "thickness.csv")
    strength = deck.materials.stress_limits[deck.shells.material, 0]
    assert strength.tolist() == [GRADES[row["grade"]].yield_stress for row in plates]
    assert set(strength) == {235, 355}
    stiffeners = rows(out / "stiffeners.csv")
    assert [int(row["property_id"]) for row in stiffeners] == deck.beams.property_ids.tolist()
    masses = [float(row["mass"]) for row in stiffeners]
    np.testing.assert_allclose(masses, deck.beams.area * 700 * 7.85e-9, rtol=1e-6)


def test_the_refined_study_gives_the_result_wherever_its_folder_goes(ran, tmp_path):
    result, out = ran
    checked = hullopt.check(shutil.copytree(out, tmp_path / "moved") / "refined.toml")
    for name in ("mass", "worst_usage", "designed_bars", "vcg"):
        assert getattr(checked, name) == pytest.approx(getattr(result.best, name), rel=1e-4)


def test_a_second_round_starts_from_the_first_ones_design(ran, tmp_path, monkeypatch):
    result, out = ran
    monkeypatch.setattr(Sizer, "size", lambda *_: None)  # it would find this small design again
    again = hullopt.run(out / "refined.toml", tmp_path / "second")
    assert [entry.feasible for entry in again.history] == [True, True]
    assert again.best.mass == pytest.approx(result.best.mass) and not again.warnings
    assert_same_members(tmp_path / "second/optimized.bdf", out / "optimized.bdf")
    with pytest.raises(hullopt.InputError, match="A study with stiffeners"):
        hullopt.load_predictor(out)


def test_the_tables_applied_to_the_first_deck_give_the_optimized_one(ran, tmp_path):
    _, out = ran
    deck, new = out.with_name("strip.bdf"), tmp_path / "new.bdf"
    assert (
        "stiffeners.csv is NOT applied"
        in hullopt.apply_table(deck, out / "thickness.csv", new).left_out[0]
    )
    applied = hullopt.apply_table(deck, [out / "thickness.csv", out / "stiffeners.csv"], new)
    assert ["bars.csv" in note for note in applied.left_out] == [True]
    assert_same_members(new, out / "optimized.bdf")


def test_a_picked_point_is_a_whole_design(ran, tmp_path):
    result, out = ran
    point = result.front[-1]
    picked = hullopt.pick(out, point.point, tmp_path / "picked.bdf")
    bars = sum(float(row["mass"]) for row in rows(picked.bars)) if picked.bars else 0
    assert mass_of(picked.deck) == pytest.approx(picked.steel_mass)
    assert bars == pytest.approx(read_deck(picked.deck).bars.mass.sum())
    deck, best = read_deck(picked.deck), read_deck(out / "optimized.bdf")
    assert set(deck.shells.thickness) == set(point.thicknesses)
    np.testing.assert_array_equal(deck.beams.area, best.beams.area)


def test_tables_of_an_earlier_design_do_not_stay(ran, tmp_path):
    folder = shutil.copytree(ran[1].parent, tmp_path / "copy")
    text = (folder / "study.toml").read_text().replace('bars = "designed"', "")
    kept = [block for block in text.split("[[") if not block.startswith("stiffeners")]
    (folder / "study.toml").write_text("[[".join(kept).replace('grades = ["A", "AH36"]', ""))
    result = hullopt.run(folder / "study.toml", folder / "out")
    assert result.thickness_only and result.tables == ["thickness.csv", "bill.csv"]
    assert {path.name for path in (folder / "out").glob("[bst]*.csv")} == set(result.tables)
    assert {row["grade"] for row in rows(folder / "out" / "thickness.csv")} == {""}
    assert sum(item.mass for item in result.bill) == pytest.approx(result.best.steel_mass)


def test_a_stored_result_of_format_2_opens_whole(tmp_path):
    _, out = unpack_sample(tmp_path)
    stored = json.loads((out / "result.json").read_text())
    assert not hullopt.check(out / "refined.toml").feasible  # its deck was written without bars
    hullopt.apply_table(out / "optimized.bdf", out / "bars.csv", out / "whole.bdf")
    study = out / "whole.toml"
    study.write_text((out / "refined.toml").read_text().replace("optimized.bdf", "whole.bdf"))
    assert hullopt.check(study).mass == pytest.approx(stored["best"]["mass"])
    page = hullopt.write_report(out).read_text(encoding="utf-8")
    assert "The bars are not in the deck" in page
    assert "Bill of materials" in page and all(item["name"] in page for item in stored["bill"])

    fields, grid = read_fields(out), meshio.read(out / "hull.vtu")
    profiles = np.concatenate(grid.cell_data["profile"])
    listed = [
        row["profile"] for name in ("stiffeners", "bars") for row in rows(out / f"{name}.csv")
    ]
    assert fields.profile_names[profiles[profiles >= 0]].tolist() == listed
    grades = np.concatenate(grid.cell_data["grade"])
    assert fields.grade_names[grades[grades >= 0]].tolist() == [
        row["grade"] for row in rows(out / "thickness.csv")
    ]
