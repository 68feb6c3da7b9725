"""No plugin lets a part of a design pass for the whole."""

import csv
import json
import shutil
import tomllib

import numpy as np
import pytest
from pyNastran.bdf.bdf import read_bdf

import hullopt
from hullopt_plugin.client import PluginError
from hullopt_plugin.hosts import patran as patran_adapter
from hullopt_plugin.hosts.femap import FemapHost
from hullopt_plugin.workflow import Workflow
from support.femap import Femap
from support.hosts import mass_of, table_of
from support.patran import Patran
from support.whole import unpack_sample, write_whole


@pytest.fixture
def sample(tmp_path):
    study, out = unpack_sample(tmp_path)
    return study.with_name("strip.bdf"), study, out


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    result = hullopt.run(write_whole(folder), folder / "out")
    assert result.best.designed_bars and "stiffeners.csv" in result.tables
    assert {"A", "AH36"} == {row["grade"] for row in rows(folder / "out" / "thickness.csv")}
    return folder


@pytest.fixture
def whole(run, tmp_path):
    """A deck, its study, and a result with profiles, grades and designed bars."""
    folder = shutil.copytree(run, tmp_path / "whole")
    return folder / "strip.bdf", folder / "study.toml", folder / "out"


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def finished_round(host, study, out):
    workflow = Workflow(host, study, study.with_name("none"), print)
    shutil.copytree(out, workflow.send().result)
    return workflow


def assert_is_the_design(model, own, out):
    assert model.mass() == pytest.approx(mass_of(out / "optimized.bdf"), rel=1e-9)
    assert model.mass() != pytest.approx(own.mass(), rel=0.01)
    assert len(model.bdf.materials) > len(own.bdf.materials)
    assert list(model.marked_groups().values()) == list(table_of(out)[1].values())


def test_femap_gets_the_mass_of_the_optimized_deck(whole):
    deck, study, out = whole
    femap = Femap(deck)
    own = femap.model
    own.groups["everything"] = set(own.elements)
    finished_round(FemapHost(femap), study, out).apply()
    assert_is_the_design(femap.model, own, out)
    best = json.loads((out / "result.json").read_text())["best"]
    assert femap.model.mass() == pytest.approx(best["mass"], rel=3e-4)
    assert len(femap.model.elements) == len(own.elements) + best["designed_bars"]
    assert femap.model.groups["everything"] == own.groups["everything"]


def test_a_stored_result_whose_deck_lacks_its_bars_is_refused(sample):
    deck, study, out = sample
    femap = Femap(deck)
    own, workflow = femap.model, finished_round(FemapHost(femap), study, out)
    for step in ("apply", "apply-anyway"):
        with pytest.raises(PluginError, match="lacks the design's bars"):
            workflow.perform(step)
    assert list(femap.models.values()) == [own]
    with pytest.raises(PluginError, match="lacks the design's bars"):
        patran_adapter.sessions_for_run(deck, out)
    hullopt.apply_table(out / "optimized.bdf", out / "bars.csv", out / "whole.bdf")  # the remedy
    best = json.loads((out / "result.json").read_text())["best"]
    assert mass_of(out / "whole.bdf") == pytest.approx(best["mass"], rel=3e-4)


def test_patran_gets_the_mass_of_the_optimized_deck(whole):
    deck, _, out = whole
    patran = Patran(deck, deck.parent)
    own = patran.model
    patran_adapter.main(["session", str(deck), str(out)])
    patran.play(out / "apply.ses")
    assert_is_the_design(patran.model, own, out)


def mass_in_gmsh(gmsh, deck):
    """Gmsh gives lengths, areas and thicknesses. It has no sections or densities: `deck` does."""
    from hullopt_plugin.hosts.gmsh import VIEW, views_named

    cards, mass = read_bdf(str(deck), debug=None).elements, 0.0
    _, shells, values, _, _ = gmsh.view.getHomogeneousModelData(*views_named(VIEW), 0)
    thickness = dict(zip(shells, values, strict=True))
    for number in np.concatenate(gmsh.model.mesh.getElements()[1]):
        section = cards[number].pid_ref
        points = [gmsh.model.mesh.getNode(n)[0] for n in gmsh.model.mesh.getElement(number)[1]]
        if number in thickness:
            area = np.linalg.norm(np.cross(points[2] - points[0], points[-1] - points[1])) / 2
            mass += area * (thickness[number] * section.Rho() + section.nsm)
        else:
            mass += np.linalg.norm(points[1] - points[0]) * section.MassPerLength()
    return mass


def test_gmsh_gets_the_mass_of_the_optimized_deck_and_gives_it_back(whole):
    gmsh = pytest.importorskip("gmsh", exc_type=(ImportError, OSError))
    from hullopt_plugin.hosts.gmsh import GmshHost

    deck, study, out = whole
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        host = GmshHost(deck)
        workflow = finished_round(host, study, out)
        for step, expected in (("apply", out / "optimized.bdf"), ("restore", deck)) * 2:
            workflow.perform(step)
            shown = host.read(study.parent).files[0]
            assert mass_in_gmsh(gmsh, shown) == pytest.approx(mass_of(expected), rel=1e-9)
    finally:
        gmsh.finalize()


def test_later_rounds_follow_the_beams_and_grades_through_a_hosts_export(whole, server):
    """The study names properties that no beam keeps, and none of the new materials."""
    deck, study, _ = whole
    femap, designs = Femap(deck), []
    workflow = Workflow(FemapHost(femap), study, server.connection, print)
    for _ in range(3):
        this = workflow.send()
        workflow.follow(this)
        workflow.apply()
        assert femap.model.mass() == pytest.approx(mass_of(this.result / "optimized.bdf"))
        assert (this.result / "profiles-yard.csv").is_file()
        profiles = [(row["group"], row["profile"]) for row in rows(this.result / "stiffeners.csv")]
        grades = [row["grade"] for row in rows(this.result / "thickness.csv")]
        refined = tomllib.loads((this.result / "refined.toml").read_text())
        best = json.loads((this.result / "result.json").read_text())["best"]
        designs.append((profiles, grades, refined["material"][:2], best["designed_bars"]))
    assert designs[0] == designs[1] == designs[2]
