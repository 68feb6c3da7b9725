"""Designed bars, against plate theory, enumeration and meshes in which they are real."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bdf_tools.scantlings import Division
from hullopt.errors import InputError
from hullopt.problem.design.bar_design import FLAT_BARS
from hullopt.problem.problem import Problem
from hullopt.rules.usage import BUCKLING, LOCAL
from support.framed import grillage
from support.plating import Plating, X, Y, Z, uniform

RULES = pytest.mark.parametrize("rule", ["dnv-sec13", "rp-c201", "ur-s35"])
E, STOUT = 206e3, ("BAR", 30, 300)
ALONG_AT_5_MM = {"dnv-sec13": 70, "rp-c201": 98, "ur-s35": 146}  # it takes bars along the panel


def problem_of(plating, folder, rule="dnv-sec13", keys="", tables="", bars="designed"):
    buckling = f'buckling = {{ rule = "{rule}", bars = "{bars}"{keys} }}\n'
    return Problem.of_study(plating.study(folder, buckling + tables, subcases=2))


def panel(n_u=4, n_v=1, **options):
    return Plating(options.pop("turn", None)).plate(n_u, n_v, **options).held()


def analysed(problem, thickness, *stresses):
    """Each of `stresses` is a subcase's (xx, yy, xy), with tension positive."""
    deck = problem.study.deck
    stresses = (2 * stresses)[: len(deck.subcases)]
    scantlings = replace(deck.scantlings, thickness=np.full(len(deck.shells.ids), thickness, float))
    motion = np.zeros((len(stresses), len(deck.nodes.ids), 3))
    return problem.analyse(scantlings, uniform(len(deck.shells.ids), *stresses), None, motion)


def usage_with(problem, analysis, count, height=0, thickness=0):
    ones = np.ones(len(analysis.scantlings.thickness), int)
    division = Division(count * ones, height * ones, thickness * ones)
    return problem.checks.usage(replace(analysis.scantlings, division=division), analysis.stress)


def test_a_bar_halves_the_panel_and_its_plating_is_checked_as_half(tmp_path):
    found = analysed(problem_of(panel(), tmp_path), 6, (-80, 0, 0))
    bars = found.bars
    assert bars.ends == pytest.approx(np.array([[[0, 350, 0], [2800, 350, 0]]]))
    height, web = bars.profiles[bars.profile[0]].dimensions
    assert bars.mass[0] == pytest.approx(2800 * height * web * 7.85e-9)
    elastic = 3.6 * E * (6 / 350) ** 2
    assert bars.plate_usage[0] == pytest.approx(80 / (355 * (1 - 355 / (4 * elastic))), rel=1e-5)
    assert found.usage.buckling_usage == pytest.approx(max(bars.usage[0], bars.plate_usage[0]))


@RULES
def test_the_bars_are_the_lightest_of_all_that_pass(rule, tmp_path):
    """Each piece counts a kilogram more than it weighs. Each panel has one arrangement."""
    options = list(product([1, 2, *range(-7, 0)], FLAT_BARS))
    count, (height, web) = np.array([c for c, _ in options]), np.array([s for _, s in options]).T
    mass = np.abs(count) * (np.where(count > 0, 2800, 700) * height * web * 7.85e-9 + 0.001)
    plating = Plating()
    for index in range(len(options)):
        plating.plate(1, 1, u=2800 * X, origin=1000 * index * Y)
    problem, rng = problem_of(plating.held(), tmp_path, rule), np.random.default_rng(3)
    loads = rng.uniform((-150, -50, 0), (20, 10, 110), (12, 2, 3)) * (rng.random((12, 1, 3)) < 0.7)
    directions = set()
    for stresses in [*loads, [(-ALONG_AT_5_MM[rule], 0, 0)]]:
        found = analysed(problem, 5, *stresses)
        passes = usage_with(problem, found, count, height, web).buckling_usage <= 1
        is_sound = usage_with(problem, found, 0).buckling_usage[0] <= 1
        expected = mass[passes].min() if passes.any() and not is_sound else 0
        # Under RP-C201 a deeper sniped bar can be weaker, which may hide a lighter one.
        most = 1.15 if rule == "rp-c201" else 1 + 1e-9
        charged = (found.bars.mass + 0.001).sum() / len(options)
        assert (1 - 1e-9) * expected <= charged <= most * expected
        assert (found.usage.buckling_usage.max() <= 1) == (is_sound or passes.any())
        directions.add(np.sign(found.scantlings.division.count[0]))
    assert directions >= {-1, 1}


@pytest.mark.parametrize(
    ("rule", "thickness", "stress"),
    [*((rule, 5, stress) for rule, stress in ALONG_AT_5_MM.items()), ("dnv-sec13", 7, 89)],
)
def test_plate_and_bar_do_not_buckle_together(rule, thickness, stress, tmp_path):
    """By Timoshenko and Gere's energy solution for a plate with ribs, in any half waves."""
    found = analysed(problem_of(panel(), tmp_path, rule), thickness, (-stress, 0, 0))
    assert found.bars.length == pytest.approx(2800)
    count = len(found.bars)
    assert count
    height, web = found.bars.profiles[found.bars.profile[0]].dimensions
    rigidity, area = E * thickness**3 / (12 * (1 - 0.3**2)), height * web
    gamma, delta = E * web * height**3 / 3 / (700 * rigidity), area / (700 * thickness)
    beta, ribs = 4 / np.arange(1, 9), count + 1
    factor = ((1 + beta**2) ** 2 + ribs * gamma) / (beta**2 * (1 + ribs * delta))
    assert factor.min() * np.pi**2 * rigidity / (700**2 * thickness) > stress


@RULES
def test_plating_between_bars_is_no_stronger_than_between_meshed_stiffeners(rule, tmp_path):
    stresses = [(-10, -65, 20)]
    found = analysed(problem_of(panel(8, 1, u=350 * X), tmp_path, rule), 5, *stresses)
    parts = len(found.bars) + 1
    assert parts > 2
    assert found.bars.length == pytest.approx(700)
    meshed = panel(parts, 1, u=2800 / parts * X)
    for index in range(1, parts):
        meshed.line(2800 * index / parts * X, 700 * Y, 1, STOUT)
    real = problem_of(meshed, tmp_path, rule, ", stiffeners = false", bars="notional")
    usage = analysed(real, 5, *stresses).usage.buckling_usage.max()
    assert 0.999 * usage <= found.bars.plate_usage[0] <= 1.1 * usage


@RULES
def test_stiffeners_and_pressure_take_no_credit(rule, tmp_path):
    plating, local = grillage(("BAR", 8, 100)).held(), "local.pressure = 0.004\n"
    with_bars = analysed(problem_of(plating, tmp_path, rule, tables=local), 5, (-30, -45, 0))
    keys = ", stiffeners = true" + ", girders = true" * (rule == "dnv-sec13")
    problem = problem_of(plating, tmp_path, rule, keys, local, "notional")
    without = analysed(problem, 5, (-30, -45, 0))
    assert len(with_bars.bars) >= 6
    beams = slice(with_bars.usage.n_shells, None)
    assert with_bars.member_usage[BUCKLING, beams].max() > 0.5
    assert np.array_equal(with_bars.member_usage[:, beams], without.member_usage[:, beams])
    assert np.array_equal(with_bars.member_usage[LOCAL], without.member_usage[LOCAL])


@RULES
def test_pressure_asks_for_a_heavier_bar(rule, tmp_path):
    dry, wet = (
        analysed(problem_of(panel(), tmp_path, rule, tables=tables), 6, (-20, -60, 0)).bars
        for tables in ("", "local.pressure = 0.1\n")
    )
    assert wet.mass.sum() > dry.mass.sum() > 0


@pytest.mark.parametrize("average", ["true", "false"])
def test_a_bar_does_not_average_away_in_plane_bending(average, tmp_path):
    plating = panel(8, 4, u=350 * X, v=250 * Y)
    problem = problem_of(plating, tmp_path, keys=f", average = {average}")
    found = analysed(problem, 4, (0, 0, 0))
    across = problem.study.deck.shells.centroid[:, 1] / 500 - 1
    found.stress.membrane[0, :, 0] = 120 * across
    bars = problem.analyse(found.scantlings, found.stress, None, found.translation).bars
    edge = 120 if average == "true" else 90  # the fitted line, or the outermost centroid
    assert (
        3.6 * E * (4 * (len(bars) + 1) / 1000) ** 2 >= edge > 3.6 * E * (4 * len(bars) / 1000) ** 2
    )


def test_a_bar_has_the_same_place_however_the_panel_is_meshed(tmp_path):
    turn = Rotation.random(random_state=1).as_matrix()
    plating = panel(6, 3, u=2800 / 6 * X, v=700 / 3 * Y, triangles=True, turn=turn).shuffled()
    problem = problem_of(plating, tmp_path)
    found, axes = analysed(problem, 6, (0, 0, 0)), problem.study.deck.shells.axes
    c, s = (axes[:, :2] @ (turn @ X)).T
    found.stress.membrane[0] = -80 * np.column_stack([c * c, s * s, c * s])
    [ends] = problem.analyse(found.scantlings, found.stress, None, found.translation).bars.ends
    expected = np.array([[0, 350, 0], [2800, 350, 0]])
    assert np.sort(ends @ turn, axis=0) == pytest.approx(expected, abs=0.01)


def test_each_real_bay_between_lumped_beams_gets_its_bars(tmp_path):
    plating = grillage(("BAR", 60, 300), bays=1, strips=2).held()
    plating.nodes = {(x, 3 * y, z): node for (x, y, z), node in plating.nodes.items()}
    problem = problem_of(plating, tmp_path, tables="stiffeners_per_beam = { 100 = 3 }\n")
    bars = analysed(problem, 6, (-80, 0, 0)).bars
    assert np.sort(bars.ends[:, 0, 1]) == pytest.approx(350 + 700 * np.arange(6))
    assert bars.credited.all()
    found = analysed(problem, 6, (-80, 0, 0))
    fewer = replace(found.scantlings, bars=bars[np.arange(1, 6)], division=None)
    failing = problem.check(fewer, found.stress, None, found.translation).failing_shells(BUCKLING)
    assert failing.mean() == 0.5 and not found.failing_shells(BUCKLING).any()


def free_edge():
    plating = panel()
    plating.pinned -= {plating.node(700 * Y + 700 * i * X) for i in (1, 2, 3)}
    return plating


def curved():
    def place(i, j):
        return 700 * i * X + 1400 * (np.sin(j / 8) * Y + np.cos(j / 8) * Z)

    return Plating().surface(place, 4, 4).held()


def tapered():
    return Plating().surface(lambda i, j: 700 * i * X + j * (800 - 80 * i) * Y, 4, 1).held()


def holed():
    return panel(12, 5, u=2800 / 12 * X, v=140 * Y, hole=lambda i, j: (i, j) == (6, 2))


@pytest.mark.parametrize("plating", [free_edge, curved, tapered, holed])
def test_a_panel_in_which_a_bar_has_no_place_stays_buckled(plating, tmp_path):
    plating = plating()
    plating.pinned -= {
        node for (x, y, _), node in plating.nodes.items() if 1e3 < x < 2e3 and 0 < y < 500
    }
    found = analysed(problem_of(plating, tmp_path), 6, (-80, 0, 0))
    assert not len(found.bars)
    assert found.failing_shells(BUCKLING).all()


def test_a_bar_is_no_stiffer_than_what_it_ends_on(tmp_path):
    counts = []
    for frame in (("BAR", 20, 500), ("BAR", 10, 70)):
        plating = grillage(STOUT, frame, bays=2, strips=1).held()
        found = analysed(problem_of(plating, tmp_path), 7, (-135, 0, 0))
        counts.append(np.count_nonzero(found.bars.length > 2000))
    assert counts == [2, 0]


def test_bars_keep_the_least_thickness_and_the_limit_on_usage(tmp_path):
    tables = 'local = { pressure = "none", min_thickness = 7 }\nlimits.usage = 0.8\n'
    problem = problem_of(panel(), tmp_path, tables=tables)
    found = analysed(problem, 9, (-110, 0, 0))
    assert 0.8 < usage_with(problem, found, 0).buckling_usage.max() < 1
    assert found.usage.buckling_usage.max() <= 0.8
    assert found.bars.profiles[found.bars.profile[0]].dimensions[1] >= 7


@RULES
def test_the_slopes_and_the_explanation_are_those_of_the_divided_panel(rule, tmp_path):
    problem = problem_of(panel(), tmp_path, rule, ", average = true")
    found = analysed(problem, 6, (-20, -60, 10))
    design, usage = (found.scantlings, found.stress, None), found.usage
    item = usage.item[BUCKLING, :1]
    [told] = problem.checks.chosen(*design, item, np.zeros(1, int)).explain()
    assert told.usage == pytest.approx(usage.buckling_usage[0])
    assert "bar" in told.check
    rows = problem.checks.chosen(*design, item, np.zeros(1, int)).linearize()
    thicker = replace(found.scantlings, thickness=1.01 * found.scantlings.thickness)
    after = problem.checks.chosen(thicker, *design[1:], item, np.zeros(1, int)).linearize()
    expected = np.log(after.usage / rows.usage)[0] / np.log(1.01)
    assert rows.by_thickness.sum() == pytest.approx(expected, abs=0.03)


def test_a_given_panel_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"buckling\.bars: a bar has no place"):
        problem_of(panel(), tmp_path, keys=", panel = [2800, 700]")
