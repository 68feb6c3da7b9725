"""PLOAD, DAREA and the NSM cards, each against a hand result."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bdf_tools import DeckError, read_deck, write_deck
from hullopt.fem.loads import applied_load
from hullopt.solvers.migration import misread_features
from support.decks import CONTROL, read, refused
from support.structures import YOUNG, Structure

ALONE = CONTROL.replace("LOAD = 2", "LOAD = 7")
TRAPEZOID = "GRID,31,,0.,0.,9.\nGRID,32,,4.,0.,9.\nGRID,33,,3.,2.,9.\nGRID,34,,1.,2.,9.\n"
QUAD, TRIANGLE, BAR = 700 * 700, 700 * 700 / 2, 700  # the sizes of the strip's elements


def nodal(deck):
    return applied_load(deck, deck.subcases[0]).reshape(-1, 6)


@pytest.mark.parametrize("shell", ["", "CQUAD4,30,1,32,33,34,31", "CQUAD4,30,1,34,33,32,31"])
@pytest.mark.parametrize(("order", "sign"), [("31,32,33,34", 1), ("33,32,31,34", -1)])
def test_pload_on_a_quadrilateral(shell, order, sign, tmp_path):
    # The triangles at a long-side corner have areas 4, 4 and 2, and at a short-side one 4, 2 and 2.
    # Each gives it a third of half the pressure.
    deck = read(tmp_path, f"{TRAPEZOID}PLOAD,7,6.,{order}\n{shell}", ALONE)
    assert_allclose(nodal(deck)[-4:], sign * np.outer([10, 10, 8, 8], np.eye(6)[2]), atol=1e-12)
    assert len(deck.subcases[0].pressures.shells) == bool(shell)


@pytest.mark.parametrize("shell", ["", "CTRIA3,30,1,33,32,31", "CQUAD4,30,1,31,32,33,34"])
def test_pload_on_a_triangle_within_a_combination(shell, tmp_path):
    deck = read(tmp_path, f"{TRAPEZOID}PLOAD,8,3.,31,32,33,0\nLOAD,7,2.,1.,8\n{shell}", ALONE)
    assert_allclose(nodal(deck)[-4:, 2], [8, 8, 8, 0], atol=1e-12)


def test_a_cantilever_under_pload(tmp_path):
    length, thickness, pressure = 1000, 10, 1e-3
    model = Structure(tmp_path, poisson=0.0)
    model.plate(thickness, shear=False)
    grid = model.mesh(lambda u, v: (length * u, 100 * v, 0), 20, 1)
    for (a, d), (b, c) in pairwise(grid):
        model.add("PLOAD", 1, pressure, a, b, c, d)
    model.fix(grid[0])
    model.control = ["SPC = 1", "LOAD = 1"]
    expected = pressure * length**4 / (8 * YOUNG * thickness**3 / 12)
    assert_allclose(model.motion(grid[-1])[:, 2], expected, rtol=5e-3)


def test_darea_acts_along_the_output_axes_and_adds_to_its_set(tmp_path):
    turned = "CORD2R,5,,0.,0.,0.,1.,0.,0.,0.,1.,0.\nGRID,30,,1.,1.,1.,5\n"  # x, y, z are y, z, x
    deck = read(tmp_path, turned + "DAREA,2,9,3,30.,30,1,2.\nDAREA,2,30,6,5.\nDAREA,8,9,1,1.")
    assert_allclose(deck.subcases[0].forces[-2:], [[0, 0, -70, 0, 0, 0], [0, 2, 0, 5, 0, 0]])
    assert (refused(deck), misread_features(deck)) == ([], ["DAREA"])
    assert not misread_features(read(tmp_path, "DAREA,8,9,1,1."))
    combined = read(tmp_path, "DAREA,8,9,1,1.\nLOAD,7,1.,1.,8", CONTROL.replace("= 2", "= 7"))
    assert misread_features(combined) == ["DAREA"]


def test_loadadd_is_a_load(tmp_path):
    assert read(tmp_path, "LOADADD,7,2.,,,3.,2", ALONE).subcases[0].forces[-1, 2] == -600


@pytest.mark.parametrize(
    ("cards", "on_shells", "on_bar"),
    [
        ("NSM,4,PSHELL,1,2.,2,3.\nNSM,4,PBARL,3,5.", [2, 2, 3, 3], 5),
        ("NSM,4,ELEMENT,11,2.,21,3.,99,1.\n,11,4.", [6, 0, 0, 0], 3),
        ("NSM1,4,ELEMENT,2.,11,THRU,14,BY,3\n,12", [2, 2, 0, 2], 0),
        ("NSM1,4,PSHELL,2.,ALL\nNSM1,4,PBAR,3.,ALL\nNSM1,4,PBEAM,9.,ALL", [2] * 4, 3),
        (
            "NSML,4,PSHELL,2,6.,1,4.",
            [2 / QUAD] * 2 + [6 / (QUAD + TRIANGLE)] * 2,
            0,
        ),
        ("NSML,4,ELEMENT,14,6.,21,7.", [0, 0, 0, 6 / TRIANGLE], 7 / BAR),
        ("NSML1,4,ELEMENT,5.,12,TO,19", [0] + [5 / (2 * QUAD + TRIANGLE)] * 3, 0),
        ("NSML1,4,ELEMENT,3.,11,11,12", [2 / QUAD, 1 / QUAD, 0, 0], 0),
        (
            "NSMADD,4,5\nNSMADD,4,6\nNSM,4,PSHELL,1,9.\nNSM,5,PSHELL,1,2.\nNSM1,6,ELEMENT,1.,12",
            [2, 3, 0, 0],
            0,
        ),
    ],
)
def test_selected_mass_per_area_and_length(cards, on_shells, on_bar, tmp_path):
    deck = read(tmp_path, cards, CONTROL + "NSM = 4\n")
    assert_allclose(np.r_[deck.shells.extra_mass, deck.beams.extra_mass], [*on_shells, on_bar])
    assert not deck.unsolvable
    assert not read(tmp_path, cards).shells.extra_mass.any()


def test_selected_mass_weighs_on_the_supports(tmp_path):
    model = Structure(tmp_path, density=0.0)
    model.add("PSHELL", 1, 1, 10.0, 1, None, 1, None, 1e-6)
    grid = model.mesh(lambda u, v: (2000 * u, 1000 * v, 0), 2, 1)
    a, b, c, d = grid[1, 0], grid[2, 0], grid[2, 1], grid[1, 1]
    model.add("PSHEAR", 2, 1, 1.0)
    model.element("CSHEAR", 2, a, b, c, d)
    rod = model.element("CONROD", a, b, 1, 10.0)
    model.add(
        "PBEAML", 3, 1, None, "BAR", *[None] * 4, 10.0, 40.0, None, "YES", 1.0, 10.0, 20.0
    )  # tapered
    model.element("CBEAM", 3, b, c, 0.0, 0.0, 1.0)
    model.add("NSM1", 4, "PSHELL", 2e-6, 1)
    model.add("NSML", 4, "PSHEAR", 2, 0.5)
    model.add("NSM", 4, "CONROD", rod, 1e-4)
    model.add("NSML1", 4, "PBEAML", 0.03, 3)
    model.add("GRAV", 1, None, 10.0, 0.0, 0.0, -1.0)
    model.fix(grid[0])
    model.control = ["NSM = 4", "SPC = 1", "LOAD = 1"]
    mass = 2e6 * (1e-6 + 2e-6) + 0.5 + 1000 * 1e-4 + 0.03
    assert model.reactions()[0][:, 2].sum() == pytest.approx(10 * mass)


@pytest.mark.parametrize(
    ("cards", "commands", "named"),
    [
        ("NSML1,4,ELEMENT,1.,11,21", "", "NSML1"),
        ("NSML1,4,ELEMENT,1.,11\n,DISTR,MASS", "", "NSML1"),
        ("NSM,4,ELSET,1,1.", "", "NSM"),
        ("NSMADD,4,5,6\nNSM,5,PSHELL,1,1.", "", "NSMADD"),
        ("NSM,4,PSHELL,1,1.", "SUBCASE 2\n", "NSM"),
    ],
)
def test_mass_that_cannot_be_placed_is_refused(cards, commands, named, tmp_path):
    assert refused(read(tmp_path, cards, f"{CONTROL}NSM = 4\n{commands}")) == [named]


def test_a_split_pshell_never_loses_its_mass(tmp_path):
    control, thickness = CONTROL + "NSM = 4\n", np.array([8, 9, 12, 12.0])
    for card in ("NSM1,4,PSHELL,2.,1", "NSM1,4,PCOMP,2.,1,THRU,2"):
        with pytest.raises(DeckError, match="NSM1 selects shells by property"):
            write_deck(read(tmp_path, card, control), thickness, tmp_path / "new.bdf")
    write_deck(read(tmp_path, "NSM1,4,PSHELL,2.,ALL", control), thickness, tmp_path / "new.bdf")
    assert read_deck(tmp_path / "new.bdf").shells.extra_mass.tolist() == [2] * 4
