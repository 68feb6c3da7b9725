"""One job under a limit that one added file and its key define, seen from every side."""

import csv
import html
import json
import os
import re
from types import SimpleNamespace

import pytest

from hullopt_plugin.model import OptimizedDesign
from support.girder import girder_study
from support.linked import SOURCE, link_package
from support.serving import Server

NEW_LIMIT = """
from hullopt.problem.limits.base import Limit


class Thinnest(Limit):
    key = "thinnest"
    quantity = "least_thickness"
    label = "Thinnest plate"
    dimension = "length"
    is_floor = True

    def value(self, analysis):
        return float(analysis.scantlings.thickness.min())
"""


def with_new_limit(folder):
    keys = (SOURCE / "study/limit_settings.py").read_text()
    keys = keys.replace("    vcg:", "    thinnest: Positive | None = None\n    vcg:")
    link_package(folder, {"problem/limits/thinnest.py": NEW_LIMIT, "study/limit_settings.py": keys})


@pytest.fixture(scope="module")
def seen(tmp_path_factory, hullopt):
    """The girder's plates are 8 mm thick, and one solve does not change that."""
    folder = tmp_path_factory.mktemp("new-limit")
    with_new_limit(folder / "source")
    study, out = girder_study(folder, "thinnest = 9.5", "max_solves = 1"), folder / "out"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder / "source"), prepend=os.pathsep)
        with Server(folder / "server") as server, server.client() as client:
            reach = ("--connection", server.connection)
            batch = hullopt("batch", study, "--out", out, *reach)
            assert batch.returncode == 3, batch.stderr
            [job] = client.jobs()
            terminal = hullopt("fetch", job["id"], "--out", out / "study", *reach).stdout
            listing = hullopt("jobs", *reach).stdout
    with (out / "summary.csv").open(encoding="utf-8-sig") as file:
        [row] = csv.DictReader(file)
    return SimpleNamespace(
        result=json.loads((out / "study" / "result.json").read_text()),
        page=html.unescape((out / "study" / "report.html").read_text(encoding="utf-8")),
        plugin=OptimizedDesign.load(out / "study").summary,
        batch=batch.stdout,
        row=row,
        job=job,
        terminal=terminal,
        listing=listing,
    )


def test_a_new_limit_is_shown_everywhere(seen):
    assert re.search(r"Thinnest plate \(mm\)\W+8\W+8\W+9\.5", seen.terminal)
    assert "came to 8, under the limit of 9.5" in seen.terminal
    titles, cells = seen.batch.splitlines()[:2]
    assert cells[titles.index("Thinnest plate") :].startswith("8 ")
    assert float(seen.row["least_thickness"]) == 8
    assert seen.result["best"]["least_thickness"] == 8
    assert seen.job["progress"]["best"]["least_thickness"] == 8
    assert re.search(r'data-figure="limit.thinnest">9\.5<', seen.page)
    assert re.search(r'data-figure="best.least_thickness">8<', seen.page)


def test_the_verdict_is_the_same_everywhere(seen):
    verdict = seen.result["verdict"]
    assert verdict["headline"].endswith("Outside the limits: Thinnest plate.")
    assert seen.job["verdict"] == verdict and seen.row["verdict"] == verdict["state"] == "fail"
    assert 'data-verdict="fail"' in seen.page and verdict["headline"] in seen.listing
    for text in (seen.terminal, seen.page, seen.batch, seen.row["verdict_text"], seen.plugin):
        assert all(line in text for line in [verdict["headline"], *verdict["details"]])


def test_an_infeasible_design_is_shown_without_a_gap(seen):
    assert "gap" not in (seen.terminal + seen.batch + seen.listing + seen.plugin).lower()
    assert "Gap to" not in seen.page
