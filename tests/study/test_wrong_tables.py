"""Tables that are of another mesh, in other units or no tables of sizes, and files in the way."""

import csv
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import hullopt
from bdf_tools import read_deck
from hullopt import InputError, apply_table
from support.girder import girder_deck, girder_study

TABLES = ("thickness.csv", "stiffeners.csv")
BEAMS = "PBARL,8,1,,BAR\n,10.,100.\nPBARL,9,1,,BAR\n,12.,150.\n" + "".join(
    f"CBAR,{1000 + 24 * line + bay},{8 + line},{node},{node + 12},0.,0.,1.\n"
    for line in (0, 1)
    for bay in range(24)
    for node in [12 * bay + 2 + line]
)
DECK = girder_deck().replace("ENDDATA", f"{BEAMS}ENDDATA")
GROUP = '[[stiffeners]]\nname = "s"\nproperties = [8, 9]\nprofiles = {}\n'


def study_with(folder, profiles):
    path = girder_study(folder, search="max_solves = 2", more=GROUP.format(profiles))
    (folder / "girder.bdf").write_text(DECK)
    return path


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A run in `new`, and in `old` its tables with the columns of the last release."""
    home = tmp_path_factory.mktemp("home")
    hullopt.run(study_with(home, '["FB120x10", "FB200x12"]'), home / "new")
    (home / "old").mkdir()
    for name in TABLES:
        rows = list(csv.reader((home / "new" / name).read_text().splitlines()))
        end = rows[0].index("centre_x")
        (home / "old" / name).write_text("\n".join(",".join(row[:end]) for row in rows))
    return home


def renumbered(card, shift):
    ids = re.findall(rf"{card},(\d+)", DECK)
    new = dict(zip(ids, np.roll(ids, shift), strict=True))
    return re.sub(rf"{card},(\d+)", lambda match: f"{card},{new[match[1]]}", DECK)


def stretched():
    return re.sub(r"(GRID,\d+,,)([^,]+)", lambda m: f"{m[1]}{1.5 * float(m[2])}", DECK)


@pytest.mark.parametrize(
    ("release", "table", "deck"),
    [
        ("new", "thickness.csv", renumbered("CQUAD4", 12)),  # each keeps its property
        ("new", "thickness.csv", stretched()),
        ("new", "stiffeners.csv", renumbered("CBAR", 1)),
        ("old", "thickness.csv", renumbered("CQUAD4", 5)),
        ("old", "thickness.csv", re.sub(r"(CQUAD4,\d+),\d", r"\1,1", renumbered("CQUAD4", 5))),
        ("old", "stiffeners.csv", renumbered("CBAR", 13)),
        ("old", "stiffeners.csv", stretched()),
    ],
    ids=lambda value: value.split()[0],
)
def test_a_table_of_another_mesh_is_refused(home, tmp_path, release, table, deck):
    (tmp_path / "other.bdf").write_text(deck)
    with pytest.raises(InputError, match=f"{table} belongs to another mesh than other.bdf"):
        apply_table(tmp_path / "other.bdf", home / release / table, tmp_path / "new.bdf")
    assert not (tmp_path / "new.bdf").exists()


@pytest.mark.parametrize("release", ["new", "old"])
def test_a_runs_tables_suit_its_mesh_at_any_sizes(home, tmp_path, release):
    (tmp_path / "thicker.bdf").write_text(DECK.replace(",1,8.0,1", ",1,11.0,1"))
    best = read_deck(home / "new" / "optimized.bdf")
    for deck in (home / "girder.bdf", best.path, tmp_path / "thicker.bdf"):
        apply_table(deck, [home / release / name for name in TABLES], tmp_path / "new.bdf")
        written = read_deck(tmp_path / "new.bdf")
        assert written.shells.thickness.tolist() == best.shells.thickness.tolist()
        assert written.beams.area == pytest.approx(best.beams.area)


@pytest.mark.parametrize("name", ["plates.csv", "stiffener_rows.csv", "bill.csv", "pareto.csv"])
def test_the_other_tables_of_a_run_are_refused(home, tmp_path, name):
    with pytest.raises(InputError, match=r"its design in thickness\.csv, stiffeners\.csv and bars"):
        apply_table(home / "girder.bdf", home / "new" / name, tmp_path / "new.bdf")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("element_id,thickness\n1,0.008\n2,0.012", "seems to be m"),
        ("element_id,thickness\n1,0.375\n2,0.5", "seems to be inches"),
        ("element_id,thickness\n1,9\n2,0.012\n3,10", "element 2: 0.012 mm"),
        ("element_id,profile\n1000,", "no profile in any row"),
        ("element_id,profile\n1000,FB0.1x0.01", "seems to be m"),
        ("element_id,profile,shape,h,t\n1000,A,flat,80,8\n1001,A,flat,90,8", "other sizes"),
    ],
)
def test_sizes_that_cannot_be_meant_are_refused(home, tmp_path, text, words):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        apply_table(home / "girder.bdf", tmp_path / "table.csv", tmp_path / "new.bdf")


@pytest.mark.parametrize("area", ["490,000.0", "490.000,0", "490 000,0"])
def test_a_spreadsheet_may_round_the_centres_and_group_their_digits(home, tmp_path, area):
    header = "element_id;thickness;centre_x;centre_y;centre_z;area"
    (tmp_path / "table.csv").write_text(f"{header}\n1;9;350;350,4;-0;{area}\n2;9;;;;")
    assert apply_table(home / "girder.bdf", tmp_path / "table.csv", tmp_path / "a.bdf").changed == 2


def test_a_users_table_may_have_any_other_columns_and_name_its_unit(home, tmp_path):
    (tmp_path / "table.csv").write_text("element_id,thickness (mm),x,area,patch\n1,0.5,9,aft,P1")
    apply_table(home / "girder.bdf", tmp_path / "table.csv", tmp_path / "new.bdf")
    assert read_deck(tmp_path / "new.bdf").shells.thickness[0] == 0.5


@pytest.mark.parametrize("names", [["plates.csv"], ["bill.csv"], ["a.csv", "profiles-a.csv"]])
def test_no_output_of_a_run_replaces_a_catalogue(tmp_path, names):
    for name in names:
        (tmp_path / name).write_text("name\nFB100x10")
    with pytest.raises(InputError, match=f"{names[-1]} is an input"):
        hullopt.run(study_with(tmp_path, names), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {*names, "study.toml", "girder.bdf"}


def test_the_summary_of_a_batch_replaces_no_catalogue(tmp_path):
    (tmp_path / "summary.csv").write_text("name\nFB100x10")
    with pytest.raises(InputError, match=r"summary\.csv is an input"):
        hullopt.batch(study_with(tmp_path, ["summary.csv"]), [], tmp_path)


@pytest.fixture
def case(shared, tmp_path):
    def copy(name):
        for path in (shared / "cases" / name).iterdir():
            shutil.copyfile(path, tmp_path / path.name)
        return tmp_path

    return copy


def test_an_edited_name_does_not_keep_the_old_sizes(case):
    folder = case("apply-edited-profile-keeps-old-sizes")
    deck, new = folder / "hull.bdf", folder / "new.bdf"
    with pytest.raises(InputError, match='line 2: the name "HP200x9" disagrees'):
        apply_table(deck, folder / "stiffeners.csv", new)
    for table in ("with-section.csv", "with-name.csv"):
        apply_table(deck, folder / table, new)
        beams = read_deck(new).beams
        assert beams.area[beams.ids == 100025] == pytest.approx(2360, rel=5e-3)  # as mills list it


def test_the_table_of_plates_is_not_applied(case):
    folder = case("apply-takes-plates-csv")
    hullopt.run(folder / "study.toml", folder / "result", max_solves=2)
    with pytest.raises(InputError, match=r"plates\.csv is no table of sizes.*thickness\.csv"):
        apply_table(folder / "hull.bdf", folder / "result" / "plates.csv", folder / "new.bdf")


def test_a_renumbered_midship_takes_no_table(case, hullopt):
    folder = case("apply-after-remesh")
    for command in ("example midship m", "init m/hull.bdf --out m/mine.toml"):
        assert not hullopt(*command.split(), cwd=folder).returncode
    hullopt("run", "m/mine.toml", "--out", "r", "--max-solves", 2, cwd=folder)
    subprocess.run([sys.executable, "renumber.py", "m/hull.bdf", "rev.bdf"], cwd=folder, check=True)
    with pytest.raises(InputError, match="another mesh"):
        apply_table(folder / "rev.bdf", [folder / "r" / t for t in TABLES], folder / "new.bdf")


def test_a_catalogue_in_metres_is_refused(case):
    folder = case("catalogue-in-other-units")
    with pytest.raises(InputError, match=r'seems to be m\..*"height \(m\)"'):
        hullopt.run(folder / "study.toml", folder / "m")
    with pytest.raises(InputError, match=r"seems to be m\."):
        hullopt.check(folder / "study.toml")
    assert not (folder / "m").exists()


def test_a_catalogue_named_as_an_output_stays(case):
    folder = case("catalogue-replaced-by-output")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=r"stiffeners\.csv is an input"):
        hullopt.run(folder / "study.toml", folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
