"""The axis, the watched node and the loads, on the girder and on the reference cases."""

import re
import shutil
import tomllib

import pytest

import hullopt as api
from support.girder import girder_deck, girder_study


def edited(folder, edit, **options):
    study = girder_study(folder, **options)
    (folder / "girder.bdf").write_text(edit(girder_deck()))
    return study


def with_cards(*cards, control=""):
    return lambda deck: deck.replace("BEGIN BULK", "\n".join([control + "BEGIN BULK", *cards]))


def only_load(*cards):
    return lambda deck: with_cards(*cards)(
        re.sub(r"FORCE.*\n", "", deck).replace("LOAD = 2", "LOAD = 1")
    )


def along_y(deck):
    return deck.replace("0.,0.,2.", "0.,2.,0.")


@pytest.fixture
def case(shared, tmp_path):
    return lambda name: shutil.copytree(
        shared / "cases" / name, tmp_path / name, copy_function=shutil.copyfile
    )


def test_the_girder_raises_no_alarm(tmp_path):
    assert not api.check(girder_study(tmp_path)).warnings


@pytest.mark.parametrize(
    ("edit", "node", "words"),
    [
        (along_y, '"any"', 'If y is up, write vertical = "y"'),
        (only_load("GRAV,1,,9810.,0.,-1.,-0.5"), '"any"', "gravity acts along y"),
        (str, 1, "GRID 1 is held along z"),
        (str, 14, "GRID 14 moves only"),
        (with_cards("GRID,999,,0.,0.,5000."), 999, "GRID 999 is attached to nothing"),
        (
            with_cards("CORD2R,5,,0.,0.,0.,1.,0.,0.\n,0.,0.,1.", "GRID,999,,0.,0.,0.,5,1"),
            999,
            "GRID 999 is held along z",
        ),
        (with_cards(control="SUBCASE 3\n"), 300, "Nothing loads subcase 3. It has no LOAD"),
        (
            with_cards("FORCE,3,1,,1.+5,0.,0.,1.", control="SUBCASE 3\nLOAD = 3\n"),
            300,
            "Nothing loads subcase 3. All its loads act on held",
        ),
        (
            with_cards("PLOAD2,3,0.1,30", "PLOAD2,3,-0.1,30", control="SUBCASE 3\nLOAD = 3\n"),
            300,
            "Nothing loads subcase 3. Its loads cancel",
        ),
        (
            lambda deck: deck.replace("0.,0.,2.", "0.,0.,.002"),
            300,
            "the thinnest plates would pass",
        ),
        (lambda deck: deck.replace("0.,0.,2.", "0.,0.,2000."), 300, "far beyond any material"),
    ],
)
def test_check_gives_the_cause(edit, node, words, tmp_path):
    result = api.check(edited(tmp_path, edit, limits=f"deflection = 85\ndeflection_node = {node}"))
    assert words in result.warnings[0]
    assert result.verdict.state != "pass"


def test_an_axial_load_matters_only_to_a_limit_on_deflection(tmp_path):
    def axial(deck):
        return deck.replace("0.,0.,2.", "20.,0.,0.")

    assert not api.check(edited(tmp_path, axial, limits="yielded = 0")).warnings
    [warning] = api.check(edited(tmp_path, axial, limits="deflection = 1")).warnings
    assert "holds along z alone" in warning
    drafted = api.init_study(tmp_path / "girder.bdf", tmp_path / "draft.toml")
    assert tomllib.loads(drafted.path.read_text())["vertical"] == "z"


def test_weight_that_inertia_relief_takes_is_no_load(tmp_path):
    def floating(deck):
        return only_load("GRAV,1,,9810.,0.,0.,-1.", "PARAM,INREL,-2")(deck).replace("SPC = 1\n", "")

    warnings = api.check(edited(tmp_path, floating, limits="yielded = 0")).warnings
    assert any("inertia relief" in warning or "nothing moves" in warning for warning in warnings)


@pytest.mark.parametrize(
    "cards",
    [
        ["FORCE,1,300,,0.,0.,0.,1."],
        ["FORCE,1,1,,1.+5,0.,0.,1."],
        ["PLOAD2,1,0.1,30", "PLOAD2,1,-0.1,30"],  # only a solve shows this one
    ],
)
def test_a_refused_run_leaves_no_result_and_works_once_mended(cards, tmp_path):
    study, out = edited(tmp_path, only_load(*cards)), tmp_path / "out"
    assert "nothing moves" in api.check(study).warnings[0]
    [row] = api.batch(study, [], out, max_solves=1)
    assert row.status == "failed" and "nothing moves" in row.error
    assert {path.name for path in (out / row.case).glob("*")} <= {"store"}
    (tmp_path / "girder.bdf").write_text(girder_deck())
    [row] = api.batch(study, [], out, max_solves=1)
    assert row.error is None and row.deflection > 0


def test_init_finds_the_axis_from_gravity_without_a_solve(tmp_path):
    edited(tmp_path, only_load("GRAV,1,,9810.,0.,-1.,0."))
    drafted = api.init_study(tmp_path / "girder.bdf", tmp_path / "draft.toml", solve=False)
    assert drafted.warnings == ("y is taken as up, since gravity acts along y.",)
    assert tomllib.loads(drafted.path.read_text())["vertical"] == "y"


def test_a_model_with_y_up(case):
    folder = case("y-up-no-warning")
    for study, words in (("study", "130 times as far along y"), ("fixed-node", "GRID 1 is held")):
        events = []
        api.run(folder / f"{study}.toml", folder / study, max_solves=1, on_progress=events.append)
        assert any(event.kind == "warning" and words in event.message for event in events)
    drafted = tomllib.loads(
        api.init_study(folder / "box.bdf", folder / "new.toml").path.read_text()
    )
    assert drafted["vertical"] == "y"
    assert drafted["limits"]["deflection"] > 12  # and not the 0.1 mm that it moves along z
    assert (drafted["limits"]["no_worse"], drafted["limits"]["deflection_node"]) == (True, "any")
    assert not api.check(folder / "new.toml").warnings


def test_a_model_whose_forces_are_zero(case):
    folder = case("zero-load-check-passes")
    checked = api.check(folder / "study.toml")
    assert "nothing moves" in checked.warnings[0] and checked.verdict.state == "caution"
    with pytest.raises(api.InputError, match="only loads of zero"):
        api.run(folder / "study.toml", folder / "r")
    assert not (folder / "r").exists()
