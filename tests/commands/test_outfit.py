"""Outfit that a deck carries as density stays on board, and is no steel."""

from dataclasses import replace

import numpy as np
import pytest
from pyNastran.bdf.bdf import read_bdf
from pyNastran.bdf.mesh_utils.mass_properties import mass_properties
from scipy import sparse

import hullopt as api
from bdf_tools import read_deck
from bdf_tools.catalogue import parse_profile
from bdf_tools.writing import write_scantlings
from hullopt.fem import Functionals, StaticSolver
from hullopt.study.outfit import separate_outfit
from hullopt.study.units import parse_units
from support.strip import Strip

STEEL, LADEN = 7.85e-9, 2.355e-8
PLATING, STIFFENERS = 2800 * 2100 * 14, 2 * 2800 * (90 * 12 + 188 * 9)  # mm3


def write_laden(folder, **options):
    """One stiffened panel at three times the density of steel, with NSM too, under its weight."""
    study = Strip(profiles='["FB100x10", "FB160x12", "FB200x15"]', **options).write(folder)
    study.write_text(study.read_text() + '[[material]]\nids = [1]\ngrade = "AH32"\n')
    deck = folder / "strip.bdf"
    text = deck.read_text().replace("7.85-9", "2.355-8").replace("14.,1,,1", "14.,1,,1,,5.-8")
    loads = "GRAV,7,,9810.,0.,0.,-1.\nLOAD,8,1.,1.,2,1.,7\nENDDATA"
    deck.write_text(text.replace("LOAD = 2", "LOAD = 8").replace("ENDDATA", loads))
    return study


def outfit_of(path, steel):
    return mass_properties(read_bdf(path, debug=None))[0] - steel


@pytest.mark.parametrize("grades", ["", 'grades = ["A", "AH36"]'])
def test_outfit_stays_through_two_rounds(grades, tmp_path):
    study, outfit = write_laden(tmp_path, grades=grades), (LADEN - STEEL) * (PLATING + STIFFENERS)
    outfit += 5e-8 * 2800 * 2100
    for out in (tmp_path / "first", tmp_path / "second"):
        result = api.run(study, out, max_solves=3)
        assert result.feasible and not result.thickness_only
        assert outfit_of(out / "optimized.bdf", result.best.steel_mass) == pytest.approx(outfit)
        study = out / "refined.toml"
        checked = api.check(study)
        for name in ("steel_mass", "worst_usage", "deflection"):
            assert getattr(checked, name) == pytest.approx(getattr(result.best, name), rel=1e-4)
        study.write_text(study.read_text().replace("min = 5.0", "min = 16.0"))
    start = api.check(tmp_path / "study.toml")
    assert start.steel_mass == pytest.approx(STEEL * (PLATING + STIFFENERS))
    assert any("is taken as outfit" in warning for warning in start.warnings)


def test_a_table_keeps_the_outfit_too(tmp_path):
    write_laden(tmp_path)
    (tmp_path / "table.csv").write_text("element_id,thickness\n1000,7\n")
    api.apply_table(tmp_path / "strip.bdf", tmp_path / "table.csv", tmp_path / "new.bdf")
    saved = outfit_of(tmp_path / "strip.bdf", 0) - outfit_of(tmp_path / "new.bdf", 0)
    assert saved == pytest.approx(700 * 700 * 7 * STEEL)


def test_the_derivatives_leave_the_outfit_alone(tmp_path):
    write_laden(tmp_path, loads=((0.0, 0.0, 0.0),))
    deck = separate_outfit(read_deck(tmp_path / "strip.bdf"))
    solver, node = StaticSolver(deck), int(deck.nodes.ids.searchsorted(1009))
    sag = [
        solver.solve(replace(deck.scantlings, thickness=deck.shells.thickness * np.exp(step)))
        for step in (-1e-4, 1e-4)
    ]
    expected = (sag[1].displacement - sag[0].displacement)[0, node, 2] / 2e-4
    functionals = Functionals(translation=sparse.eye(1, 3 * len(deck.nodes.ids), 3 * node + 2))
    found = solver.analyse(deck.scantlings).gradients(functionals, np.zeros(12, int))
    assert found[0, 0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("units", "young", "given", "wtmass", "own"),
    [
        ("mm-N-t", 206e3, 7.8e-9, 1, 7.8e-9),
        ("mm-N-t", 206e3, 8e-9, 1, 8e-9),
        ("mm-N-t", 206e3, 8.635e-9, 1, 7.85e-9),
        ("mm-N-t", 206e3, 1e-12, 1, 1e-12),  # a dummy
        ("mm-N-t", 206e3, 7.85e-6, 1, 7.85e-6),  # in other units
        ("mm-N-t", 70e3, 2.81e-9, 1, 2.81e-9),
        ("mm-N-t", 70e3, 4e-9, 1, 2.7e-9),
        ("mm-N-t", 70e3, 7.85e-9, 1, 7.85e-9),  # steel with less stiffness
        ("mm-N-t", 110e3, 9e-9, 1, 9e-9),  # no known metal
        ("mm-N-kg", 206e3, 2e-5, 1e-3, 7.85e-6),
        ("m-N-kg", 2.1e11, 22551.91, 1, 7850),
        ("m-N-kg", 2.1e11, 77000.0, 1, 77000),  # a weight
        ("m-N-kg", 2.1e11, 154000.0, 0.101972, 76981.9),
        ("in-lbf-lb", 2.9e7, 0.284, 0.00259, 0.284),
        ("in-lbf-lb", 2.9e7, 0.5, 0.00259, 0.2836),
    ],
)
def test_what_is_the_metal(units, young, given, wtmass, own, tmp_path):
    cards = f"PARAM,WTMASS,{wtmass:.6f}\nMAT1,1,{young:.4e},,.3,{given:.6e}"
    (tmp_path / "a.bdf").write_text(Strip().deck().replace("MAT1,1,206000.,,.3,7.85-9", cards))
    deck = separate_outfit(read_deck(tmp_path / "a.bdf"), parse_units(units))
    assert deck.shells.density == pytest.approx(own, rel=2e-4, abs=0)
    assert 14 * deck.shells.density + deck.shells.extra_mass == pytest.approx(
        14 * given, rel=1e-9, abs=0
    )


def test_a_floater_keeps_its_outfit_and_its_loads(shared, tmp_path):
    [path] = (shared / "decks" / "floater-oc4").glob("*.bdf")
    deck = separate_outfit(read_deck(path))
    is_sized = deck.beams.profile > 0
    design = replace(
        deck.scantlings,
        thickness=deck.shells.thickness * np.where(deck.shells.centroid[:, 2] > -10, 0.5, 1),
        profile=np.where(is_sized, 0, -1),
        profiles=(parse_profile("FB200x15").scaled(1e-3),),
    )
    write_scantlings(deck, design, tmp_path / "new.bdf")
    new = separate_outfit(read_deck(tmp_path / "new.bdf"))
    assert is_sized.any() and new.shells.density.max() == 7850
    assert new.shells.extra_mass == pytest.approx(deck.shells.extra_mass)
    assert new.beams.extra_mass == pytest.approx(deck.beams.extra_mass, rel=1e-5)
    ours = StaticSolver(deck).solve(design).displacement
    plain = read_deck(tmp_path / "new.bdf")
    theirs = StaticSolver(plain).solve(plain.scantlings).displacement
    assert np.abs(ours - theirs).max() < 1e-4 * np.abs(ours).max()
