"""A profile reaches the solver, the checks, the weights and the store as a deck would give it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bdf_tools.resizing import resize_beams
from hullopt.errors import InputError
from hullopt.fem import StaticSolver
from hullopt.problem.design.design import Design
from hullopt.problem.design.weights import weigh
from hullopt.problem.problem import Problem
from hullopt.runs.run import open_run
from hullopt.study.study import load_study
from support.framed import grillage
from support.plating import X, Y, Z
from support.stiffened_panel import STUDY, StiffenedPanel
from support.strip import Strip

CHECKS = '[yield]\nbeams = true\n[buckling]\nrule = "ur-s35"\nstiffeners = true\n'


def group(profiles, properties=4):
    return f'[[stiffeners]]\nname = "longs"\nproperties = {properties}\nprofiles = {profiles}\n'


def first_design(problem):
    space = problem.space
    thickness = space.mean(problem.study.deck.shells.thickness)
    return Design(space.nearest(thickness).choice, np.zeros(len(space.rows), int))


def analysed(problem, scantlings):
    found = StaticSolver(problem.study.deck).solve(scantlings)
    return problem.analyse(scantlings, found.stress, found.beam_forces, found.displacement)


@pytest.mark.parametrize(
    "mesh", [{}, {"stiffeners": "PBEAML", "turned": True}, {"half": True, "strips": 4}]
)
def test_a_profile_acts_as_if_the_deck_had_been_drawn_with_it(tmp_path, mesh):
    panel = StiffenedPanel(pressure=0.05, **mesh)
    selected = [4, 14] if panel.half else 4
    sized = Problem.of_study(
        panel.study(tmp_path / "sized", CHECKS, STUDY + group('"T220x9+90x14"', selected))
    )
    larger = replace(panel, web=(220.0, 9.0), flange=(90.0, 14.0))
    drawn = Problem.of_study(larger.study(tmp_path / "drawn", CHECKS))
    scantlings = sized.space.scantlings(first_design(sized))
    found, expected = analysed(sized, scantlings), analysed(drawn, drawn.study.deck.scantlings)

    # The drawn CBEAM's shear centre is put in the middle of its flange, which is nearly right.
    close = 0.02 if "turned" in mesh else 1e-4
    largest = np.abs(expected.translation).max()
    assert found.translation == pytest.approx(expected.translation, abs=close * largest)
    assert found.member_usage == pytest.approx(expected.member_usage, rel=close)
    weights, thickness = sized.space.weights_of(scantlings), scantlings.thickness
    assert weights.total(thickness) == pytest.approx(drawn.space.shell_weights.total(thickness))
    assert weights.vcg(thickness) == pytest.approx(drawn.space.shell_weights.vcg(thickness), close)


@pytest.mark.parametrize("kind", ["PBARL", "PBEAML", "PBAR"])
def test_a_bulb_stands_on_its_foot(tmp_path, kind):
    panel = StiffenedPanel(stiffeners=kind, flange=None)
    problem = Problem.of_study(panel.study(tmp_path, "", STUDY + group('"HP200x9"')))
    deck, scantlings = problem.study.deck, problem.space.scantlings(first_design(problem))
    resized = replace(deck, beams=resize_beams(deck, scantlings))
    beams, sense = resized.beams, resized.beams.orientation[:, 2:]
    heights = beams.offsets[..., 2].mean(axis=1)[:, None] + sense * beams.neutral_axis[:, :1]
    foot = 0 if kind == "PBAR" else panel.thickness / 2  # a PBAR does not tell where its foot is
    assert heights == pytest.approx(foot + 121.2, abs=0.2)
    fibres = heights + sense * beams.fibres[..., 0]
    assert (fibres.min(), fibres.max()) == pytest.approx((foot, foot + 200), abs=1e-3)
    assert resize_beams(resized, scantlings).offsets == pytest.approx(beams.offsets)
    weights, afresh = problem.space.weights_of(scantlings), weigh(resized, 2)
    assert (weights.fixed_mass, weights.fixed_moment) == pytest.approx(
        (afresh.fixed_mass, afresh.fixed_moment)
    )


def test_plating_and_stiffeners_at_rigid_links_share_a_load_by_their_areas(tmp_path):
    strip = Strip(loads=((1200.0, 0.0, 0.0),), profiles='"FB150x12"')
    problem = Problem.of_study(load_study(strip.write(tmp_path)))
    found = analysed(problem, problem.space.scantlings(first_design(problem)))
    expected = -1200 * 2100 / (2100 * 14 + 2 * 150 * 12)
    assert found.stress.membrane[0, :, 0] == pytest.approx(expected, rel=1e-5)


def test_the_store_gives_a_design_back(tmp_path):
    study = load_study(Strip(loads=((900.0, 0.0, 0.0),) * 2).write(tmp_path))
    design = Design(np.array([3, 5]), np.array([20, 7]))
    with open_run(study, tmp_path / "out") as run:
        run.begin()
        assert run.evaluator.initial.design is None
        [solved] = run.evaluator.solve([design])
        assert solved.design.profile.tolist() == [20, 7]
        stored, given = (
            run.evaluator.store.scantlings(solved.key),
            run.problem.space.scantlings(design),
        )
    assert stored.digest() == given.digest() != replace(given, profile=None).digest()
    assert [stored.profiles[i] for i in stored.profile] == [
        given.profiles[i] for i in given.profile
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("properties = 101", "properties = 1", "only beams can take a profile"),
        ("properties = 101", "properties = 7", "no beam uses property 7"),
        ('"bulb"', '"bulbous"', '"bulbous" is not a profile'),
        ('"bulb"', '"tube"', "stand on plating, where no tube can"),
        ('"bulb"', '"yard.csv"', "yard.csv cannot be read"),
        ('"bulb"', '"bulb"\n' + group('"flat"', 101), 'are also in "longitudinals 1"'),
        ("ENDDATA", "PLOAD1,2,1101,FYE,FR,0.,1.,1.,1.\nENDDATA", "1101 .* PLOAD1 in element axes"),
        ("ENDDATA", "PROD,101,1,50.\nCROD,9,101,1000,1005\nENDDATA", "element 9 .* are rods"),
        (
            "ENDDATA",
            "PBEAML,101,1,,BAR\n,8.,100.,0.,YES,1.,8.,200.\nCBEAM,9,101,1000,1005,0.,0.,1.\nENDDATA",
            "element 9 .* are tapered",
        ),
    ],
)
def test_what_cannot_take_a_profile_is_refused_by_name(tmp_path, old, new, message):
    path = Strip().write(tmp_path)
    for file in (path, tmp_path / "strip.bdf"):
        file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        Problem.of_study(load_study(path))


def test_a_few_beams_clear_of_plating_keep_their_section_with_a_warning(tmp_path):
    path, deck = Strip().write(tmp_path), tmp_path / "strip.bdf"
    post = "GRID,50,,0.,0.,900.\nCBAR,9,101,1000,50,1.,0.,0.\nENDDATA"
    deck.write_text(deck.read_text().replace("ENDDATA", post))
    rows = Problem.of_study(load_study(path)).space.rows
    assert rows.of_beam.tolist() == [-1] + [0] * 8
    [warning] = rows.warnings
    assert "element 9, are clear of the plating" in warning


@pytest.mark.parametrize(("flange", "is_sized"), [(100, True), (199, False)])
def test_a_flange_is_sized_if_its_property_is_that_of_stiffeners(tmp_path, flange, is_sized):
    """As a wall's stiffener is, where it runs on along the top of a door."""
    framed = grillage(bays=1, strips=2).plate(4, 2, v=700 * Z, origin=1400 * Y)
    framed.plate(4, 1, v=400 * Y, origin=1400 * Y + 700 * Z)
    ends = [framed.node(700 * index * X + 1800 * Y + 700 * Z) for index in range(5)]
    framed.beams += [(flange, *pair) for pair in pairwise(ends)]
    framed.card("PBARL,199,1,,BAR\n,10.,150.")
    tables = CHECKS + group('"flat"', "[100, 199]" if flange == 199 else 100)
    rows = Problem.of_study(framed.study(tmp_path, tables)).space.rows
    assert (rows.of_beam >= 0).tolist() == [True] * 4 + [is_sized] * 4
    assert any("flange of a web" in warning for warning in rows.warnings) != is_sized
