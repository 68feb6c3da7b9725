"""The files of an example, and the command that writes them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from bdf_tools import read_deck
from bdf_tools.model import ProfileType
from hullopt.errors import InputError
from hullopt.examples import write_example
from hullopt.examples.midship import MIDSHIPS
from hullopt.examples.ship import SHIPS
from hullopt.structure.patches import cut_patches
from hullopt.study.study import load_study


def catalogues(study):
    """Return each parameter's start, least and greatest thickness, and its number of values."""
    rows = []
    for index, parameter in enumerate(study.settings.parameters):
        (start,) = set(study.deck.shells.thickness[study.parameter_of_shell == index])
        values = parameter.thicknesses
        rows.append((start, values[0], values[-1], len(values)))
    return rows


def test_the_full_midship_poses_the_published_problem(tmp_path):
    study = load_study(write_example("midship", tmp_path, "full"))
    assert catalogues(study) == [
        (14, 12, 20, 14),
        (5, 5, 15, 5),
        (10, 8, 15, 14),
        (5, 5, 15, 8),
        (8, 8, 15, 8),
    ]
    assert study.settings.max_parameters == 20
    assert np.median(study.deck.shells.area) == pytest.approx(700**2)
    assert cut_patches(study).max() + 1 == pytest.approx(580, rel=0.1)
    assert np.mean(study.deck.beams.profile != ProfileType.UNKNOWN) > 0.99


def test_the_ship_poses_the_published_problem(tmp_path):
    study = load_study(write_example("ship", tmp_path))
    start, least, greatest, counts = zip(*catalogues(study), strict=True)
    assert start == least == (5, 6.5, 13, 12, 15, 14, 15, 5, 8, 6.5)
    assert set(greatest) == {25}
    assert counts == (16, 13, 5, 6, 3, 4, 3, 16, 10, 13)
    assert math.prod(counts) == pytest.approx(467e6, rel=1e-3)
    assert study.settings.max_parameters == 40


def test_a_long_ship_fits_the_fields_and_reads_back_unchanged(tmp_path):
    hull = replace(SHIPS["small"].hull, length=216_000, side=14, decks=8, hull_decks=4)
    ship = replace(SHIPS["small"], hull=hull)
    path = ship.write(tmp_path).with_name("hull.bdf")
    mesh, deck = ship.mesh(), read_deck(path)
    assert max(map(len, path.read_text().splitlines())) <= 72
    assert np.array_equal(deck.nodes.xyz, mesh.xyz)
    assert np.array_equal(deck.shells.nodes, mesh.shells)
    assert np.array_equal(deck.beams.nodes, mesh.bars)
    area = np.array([section.area for section in mesh.sections])[mesh.section]
    np.testing.assert_allclose(deck.beams.area, area)


def test_a_hull_that_would_sink_is_refused(tmp_path):
    small = MIDSHIPS["small"]
    with pytest.raises(InputError, match="main deck"):
        replace(small, hull=replace(small.hull, deck_load=0.05)).write(tmp_path)
    assert not list(tmp_path.iterdir())


def test_proportions_that_cannot_be_built_are_refused():
    small = MIDSHIPS["small"]
    with pytest.raises(InputError, match="Raise decks to at least 4"):
        replace(small.hull, decks=3)
    with pytest.raises(InputError, match="give 14 to 23"):
        replace(small, frames=30)


def test_writing_again_keeps_what_is_there_and_adds_what_is_missing(tmp_path):
    study = write_example("midship", tmp_path)
    text, written = study.read_bytes(), (tmp_path / "hull.bdf").stat().st_mtime_ns
    study.unlink()
    assert write_example("midship", str(tmp_path)).read_bytes() == text
    assert (tmp_path / "hull.bdf").stat().st_mtime_ns == written


def test_a_study_saved_again_on_windows_still_matches(tmp_path):
    study = write_example("midship", tmp_path)
    study.write_text(study.read_text(), encoding="utf-8-sig", newline="\r\n")
    saved = study.read_bytes()
    assert write_example("midship", tmp_path).read_bytes() == saved


@pytest.mark.parametrize("name", ["hull.bdf", "study.toml"])
def test_a_file_that_differs_is_kept_and_nothing_is_written(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} exists and differs"):
        write_example("midship", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_example_is_refused(tmp_path):
    with pytest.raises(InputError, match="midship or ship"):
        write_example("barge", tmp_path)


def test_the_command_writes_an_example_and_refuses_a_file_as_its_folder(hullopt, tmp_path):
    folder = tmp_path / "new folder" / "skrog ø"
    done = hullopt("example", "Midship", folder, "--size", "small")
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted(path.name for path in folder.iterdir()) == [
        "hull.bdf",
        "scantlings.toml",
        "study.toml",
    ]

    refused = hullopt("example", "midship", folder / "hull.bdf")
    assert refused.returncode == 2
    assert "Name a folder" in refused.stderr
