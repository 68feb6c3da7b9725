"""A check of a new family, on a pair of subcases, that one added file defines."""

import csv
import html
import json
import os
from types import SimpleNamespace

import pytest

from support.linked import link_package
from support.strip import Strip

NEW_CHECK = """
from typing import NamedTuple

from scipy.sparse import vstack

from hullopt.rules.limit_state import LimitState
from hullopt.rules.sparse_rows import selection
import numpy as np


class Cycle(NamedTuple):
    force: np.ndarray
    area: np.ndarray
    least_area: np.ndarray


class StressRange(LimitState[Cycle]):
    title, family, item = "stress range", "endurance", Cycle

    def __init__(self, scope, layout):
        super().__init__(scope, layout)
        responses, shells = scope.basis.responses, scope.shells
        beams = np.arange(responses.n_beams)
        self.members = selection(
            np.r_[shells, responses.n_shells + beams], responses.n_shells + responses.n_beams
        )
        axial = responses.end_forces(beams, 0, np.tile(np.eye(6)[0], (len(beams), 1)))
        self.demands = {"force": vstack([responses.shell_component(shells, 0), axial], "csr")}

    @classmethod
    def checks(cls, scope):
        return {"range over 60 MPa": "a test", "area under 2,000 mm2": "a test"}

    @classmethod
    def pairs(cls, scope):
        return [(0, 1)]

    def inputs(self, sizes):
        ones, area = np.ones(len(self.scope.shells)), sizes.beams.area
        return {"area": np.r_[ones, area], "least_area": np.r_[0 * ones, 2000 + 0 * area]}

    def usages(self, item):
        return [np.abs(item.force) / item.area / 60, item.least_area / item.area]
"""
PROFILES = '["FB100x10", "FB150x12", "FB180x12", "FB200x15"]'


def read_table(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def seen(tmp_path_factory, hullopt):
    """The strip carries 450 N/mm of compression, and then as much tension."""
    folder = tmp_path_factory.mktemp("new-check")
    link_package(folder / "source", {"rules/limit_states/stress_range.py": NEW_CHECK})
    study = Strip(((450.0, 0.0, 0.0),), pressure=0.001, profiles=PROFILES).write(folder)
    [deck] = folder.glob("*.bdf")
    subcases = "SUBCASE 1\nLOAD = 2\nSUBCOM 7\nSUBSEQ = -1."
    deck.write_text(deck.read_text().replace("LOAD = 2", subcases))
    assert hullopt("run", study, "--out", folder / "without").returncode == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder / "source"), prepend=os.pathsep)
        done = hullopt("run", study, "--out", folder / "with")
    assert done.returncode == 0, done.stderr
    return SimpleNamespace(without=folder / "without", out=folder / "with")


def sizes(out):
    [thickness] = {float(row["thickness"]) for row in read_table(out / "thickness.csv")}
    [profile] = {row["profile"] for row in read_table(out / "stiffeners.csv")}
    return thickness, profile


def test_it_sizes_the_plates_and_the_profiles(seen):
    thickness, profile = sizes(seen.out)
    assert profile == "FB180x12" != sizes(seen.without)[1]
    # The range of 900 N/mm over three strips of 700 mm is shared with two stiffeners.
    least = (900 * 2100 / 60 - 2 * 180 * 12) / 2100
    assert sizes(seen.without)[0] < least <= thickness < least + 2


def test_it_is_in_the_coverage_the_tables_and_the_report(seen):
    checks = json.loads((seen.out / "result.json").read_text())["coverage"]["checks"]
    [own] = (each for each in checks if each["check"] == "stress range")
    assert own["family"] == "endurance" and own["shells"] and own["beams"]
    assert 0.9 < own["worst_usage"] <= 1
    assert read_table(seen.out / "plates.csv")[0]["check"] == "range over 60 MPa"
    assert read_table(seen.out / "stiffener_rows.csv")[0]["held_by"] == "check"
    page = html.unescape((seen.out / "report.html").read_text(encoding="utf-8"))
    assert "endurance" in page.lower() and "range over 60 MPa" in page
