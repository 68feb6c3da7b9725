"""Whole checks, from a deck to its usages, against theory and against each other."""

from contextlib import closing
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

import hullopt
from bdf_tools import read_deck
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.errors import InputError
from hullopt.fem import StaticSolver
from hullopt.rules.checks import build_checks
from hullopt.rules.usage import BUCKLING, LOCAL, YIELD
from hullopt.study.study import load_study
from support.plating import ONE_PARAMETER, Plating, X, Y, Z, stiffened_deck, uniform
from support.stiffened_panel import MESHES, StiffenedPanel, meshed

E = 206_000
RULES = pytest.mark.parametrize("rule", ["dnv-sec13", "rp-c201", "ur-s35"])


def every_check(rule, more=""):
    keys = f'rule = "{rule}", stiffeners = true, girders = true, pillars = true, average = true'
    return f'yield.beams = true\nbuckling = {{ {keys}{more} }}\nlocal.pressure = "deck"\n'


UR_S35 = every_check("ur-s35")


class Solved:
    def __init__(self, study):
        self.checks, self.deck = build_checks(study), study.deck
        solver = StaticSolver(study.deck)
        solution = solver.solve(study.deck.scantlings)
        solver.close()
        self.design = study.deck.scantlings, solution.stress, solution.beam_forces
        self.usage = self.checks.usage(*self.design)

    def worst(self, family, members=slice(None)):
        index = np.arange(self.usage.value.shape[1])[members]
        member = index[self.usage.value[family, index].argmax()]
        found = self.usage.item[family, member], self.usage.case[family, member]
        return self.checks.chosen(*self.design, *np.array([*found])[:, None]).explain()[0]


def buckling(study, stress):
    checks = build_checks(study)
    usage = checks.usage(study.deck.scantlings, stress)
    return usage.buckling_usage, checks.names[BUCKLING][usage.check[BUCKLING, 0]]


def euler_stress(panel):
    """That of one stiffener with all of its plating."""
    area, height, inertia = panel.section()
    plate = panel.spacing * panel.thickness
    inertia += plate * (panel.thickness**2 / 12 + area * height**2 / (area + plate))
    return np.pi**2 * E * inertia / (area + plate) / panel.length**2


def in_shells(membrane):
    membrane = np.float32(np.stack(np.broadcast_arrays(*membrane), axis=-1))[None]
    return ShellStress(membrane, 0 * membrane)


@pytest.mark.parametrize(
    ("rule", "panel"),
    [
        ("dnv-sec13", {}),
        ("dnv-sec13", {"thickness": 16, "web": (90, 8), "flange": None, "stress": 120}),
        ("rp-c201", {"thickness": 16, "web": (100, 8), "stress": 150}),
        ("ur-s35", {"thickness": 16, "web": (100, 8), "stress": 150, "pressure": 0.02}),
    ],
)
def test_a_panel_has_one_usage_however_it_is_meshed(tmp_path, rule, panel):
    found = {}
    for name in MESHES:
        solved = Solved(meshed(name, **panel).study(tmp_path, every_check(rule)))
        found[name] = solved.usage.value[1:].max(axis=1)
    for name, usages in found.items():
        assert usages == pytest.approx(found["beams"], rel=0.1), name
        assert ((usages > 1) == (found["beams"] > 1)).all(), name


@RULES
def test_area_and_inertia_alone_give_no_more_strength_than_the_profile(tmp_path, rule):
    panel = StiffenedPanel(thickness=16, web=(90, 8), flange=None, pressure=0.02)
    known, bare = (
        Solved(replace(panel, stiffeners=card).study(tmp_path, every_check(rule))).usage
        for card in ("PBARL", "PBAR")
    )
    beams = slice(known.n_shells, None)
    assert bare.value[1:, beams] == pytest.approx(known.value[1:, beams], rel=0.1)


@pytest.mark.parametrize(
    ("case", "buckled"),
    [("dummy-rod-hides-buckling", 16), ("half-model-panel", 8), ("pbar-stiffener-unchecked", 16)],
)
def test_no_quirk_of_the_mesh_hides_buckling(shared, case, buckled):
    assert hullopt.check(shared / "cases" / case / "study.toml").buckled == buckled


def test_thin_shell_stiffeners_fail_the_rule_before_they_buckle(shared):
    study = load_study(shared / "cases/thin-shell-stiffeners/study.toml")
    checks, given = build_checks(study), study.deck.shells.thickness
    is_web = checks.structure.spans.web.sum(axis=0) > 0
    with closing(StaticSolver(study.deck)) as solver:
        for plating, web in ((given, 1.0), (6.0, 2.0)):
            scantlings = Scantlings(np.where(is_web, web, plating))
            analysis = solver.analyse(scantlings)
            usage = checks.usage(scantlings, analysis.solution.stress).buckling_usage.max()
            assert usage * analysis.buckling().factors.min() > 1


def test_a_run_leaves_shell_stiffeners_that_do_not_buckle(shared, tmp_path):
    study = shared / "cases/thin-shell-stiffeners/study.toml"
    result = hullopt.run(study, tmp_path, max_solves=10)
    assert result.feasible
    assert result.best.steel_mass < 0.7 * result.initial.steel_mass
    deck = read_deck(tmp_path / "optimized.bdf")
    with closing(StaticSolver(deck)) as solver:
        assert solver.analyse(deck.scantlings).buckling().factors.min() >= 1


@RULES
def test_a_slight_stiffener_is_checked_even_if_stiffeners_are_not(tmp_path, rule):
    panel = StiffenedPanel(thickness=12, web=(45, 6), flange=None)
    tables = f'buckling = {{ rule = "{rule}", stiffeners = false }}'
    worst = Solved(panel.study(tmp_path, tables)).worst(BUCKLING)
    assert worst.check == "support, buckling with its panels"
    assert worst.usage == pytest.approx(100 / euler_stress(panel), rel=0.1)
    stout = Solved(StiffenedPanel().study(tmp_path, tables))
    assert "buckling.stiffeners is not set" in stout.checks.coverage(*stout.design).reasons


def test_a_stiffened_panel_buckles_overall_as_a_column_does(tmp_path):
    panel = StiffenedPanel(length=5600, stiffeners="PBAR", stress=10)
    worst = Solved(panel.study(tmp_path, every_check("ur-s35"))).worst(BUCKLING, slice(-1, None))
    # The rule holds the panel's sides, which adds a little, and not all of the plating works.
    assert worst.usages["stiffened panel"] == pytest.approx(10 / euler_stress(panel), rel=0.1)


@pytest.mark.parametrize(("rule", "ultimate"), [("dnv-sec13", False), ("ur-s35", True)])
def test_an_outstand_buckles_at_its_classical_stress(tmp_path, rule, ultimate):
    plating = Plating().plate(8, 1).held()
    plating.pinned = {
        n for point, n in plating.nodes.items() if point[1] == 0 or point[0] % 5600 == 0
    }
    elastic = (0.425 + 1 / 64) * np.pi**2 * E / (12 * 0.91) * (12 / 700) ** 2
    capacity = 1 / (1 / elastic + 0.51 / 355) if ultimate else elastic
    usage, _ = buckling(
        plating.study(tmp_path, f'buckling.rule = "{rule}"'), uniform(8, (-10, 0, 0))
    )
    assert usage == pytest.approx(10 / capacity, rel=1e-3)


def test_a_strip_with_free_sides_is_a_column(tmp_path):
    plating = Plating().plate(4, 1)
    plating.pinned = {node for point, node in plating.nodes.items() if point[0] % 2800 == 0}
    euler = np.pi**2 * E * 12**2 / 12 / 2800**2
    assert buckling(plating.study(tmp_path), uniform(4, (-euler, 0, 0)))[0] == pytest.approx(
        1, 1e-3
    )


def test_curved_plating_gets_a_share_of_the_classical_stress_of_a_cylinder(tmp_path):
    radius = 12_000

    def place(i, j):
        return 700 * i * X + radius * (np.cos(j * np.pi / 24) * Y + np.sin(j * np.pi / 24) * Z)

    plating, stress = Plating().surface(place, 4, 48).held(), uniform(192, (-20, 0, 0))
    flat, _ = buckling(plating.study(tmp_path, 'buckling.rule = "ur-s35"'), stress)
    tables = 'buckling = { rule = "ur-s35", curved = true, average = true }'
    curved, name = buckling(plating.study(tmp_path, tables), stress)
    assert name == "curved plating"
    assert (curved < flat).all()
    # The rule knocks a slender cylinder down to a fifth of 0.605 E t / R.
    assert curved == pytest.approx(20 / (0.2 * 0.605 * E * 12 / radius), rel=0.03)


class TestPanelAverages:
    @pytest.fixture
    def usage(self, tmp_path):
        plating = Plating().plate(8, 4, u=350 * X, v=175 * Y).held()
        studies = [
            plating.study(tmp_path, f'buckling = {{ rule = "ur-s35", average = {flag} }}')
            for flag in ("true", "false")
        ]
        self.x, self.y = (studies[0].deck.shells.centroid[:, :2] / [1400, 350] - 1).T
        averaged, by_shell = map(build_checks, studies)

        def rate(*membrane, thickness=12.0, checks=averaged):
            scantlings = Scantlings(thickness + 0 * self.x)
            return checks.usage(scantlings, in_shells([c + 0 * self.x for c in membrane]))

        self.by_shell = by_shell
        return lambda *membrane, **keys: rate(*membrane, **keys).buckling_usage.max()

    def test_uniform_stress_needs_no_average(self, usage):
        assert usage(-80, -20, 30) == pytest.approx(usage(-80, -20, 30, checks=self.by_shell))

    def test_sy_is_the_larger_end_of_its_line(self, usage):
        assert usage(0, -20 - 10 * self.x, 0) == pytest.approx(usage(0, -30, 0), rel=1e-4)

    def test_sx_is_the_largest_mean_of_its_parabola_over_one_breadth(self, usage):
        expected = usage(-100 * (1 - 0.25**2 / 3), 0, 0)
        assert usage(-100 * (1 - self.x**2), 0, 0) == pytest.approx(expected, rel=1e-4)

    def test_bending_in_the_plane_does_not_average_out(self, usage):
        assert usage(100 * self.y, 0, 0) == pytest.approx(usage(-100 * 4 / 23.9, 0, 0), rel=1e-3)

    def test_a_thick_strake_does_not_hide_a_thin_one(self, usage):
        mixed = usage(-50, 0, 0, thickness=np.where(self.x < 0, 5.0, 30.0))
        assert mixed > usage(-50, 0, 0, thickness=7.5)


def ring_frame(folder, size):
    """A web 1 m deep round a pontoon, between its shell and its flange, under sea pressure."""
    nodes, cards = {}, []

    def add(name, pid, *points):
        ids = [nodes.setdefault(point, len(nodes) + 1) for point in points]
        cards.append(",".join(map(str, [name, len(cards) + 1, pid, *ids])))
        return ids

    for x, y in product(range(0, 8000, size), range(0, 6000, size)):
        if not (1000 <= x < 7000 and 1000 <= y < 5000):
            add("CQUAD4", 1, (x, y), (x + size, y), (x + size, y + size), (x, y + size))
    for pid, low, right, top in ((2, 0, 8000, 6000), (3, 1000, 7000, 5000)):
        rim = [(x, low) for x in range(low, right, size)]
        rim += [(right, y) for y in range(low, top, size)]
        rim += [(8000 - x, 6000 - y) for x, y in rim]
        for a, b in pairwise([*rim, rim[0]]):
            for node in add("CROD", pid, a, b):
                cards.append(f"SPC1,1,3,{node}")
                cards += [f"FORCE,2,{node},,200.,{a[1] - b[1]}.,{b[0] - a[0]}.,0."] * (pid == 2)
    cards += [f"GRID,{node},,{x}.,{y}.,0." for (x, y), node in nodes.items()]
    cards += ["SPC1,1,12,1", f"SPC1,1,2,{nodes[8000, 0]}", f"MAT1,1,{E}.,,.3,7.85-9"]
    cards += ["PSHELL,1,1,13.,1,,1", "PROD,2,1,30000.", "PROD,3,1,8000.", "ENDDATA\n"]
    head = ["SOL 101", "CEND", "SPC = 1", "LOAD = 2", "BEGIN BULK"]
    (folder / "ring.bdf").write_text("\n".join(head + cards))
    tables = "buckling = { average = true, support_factor = 1 }\n"
    (folder / "study.toml").write_text(f'deck = "ring.bdf"\n{tables}{ONE_PARAMETER}')
    return folder / "study.toml"


def test_a_ring_frame_buckles_by_the_rule_when_it_does_by_its_eigenvalue(tmp_path):
    coarse, fine = (Solved(load_study(ring_frame(tmp_path, size))) for size in (500, 200))
    with closing(StaticSolver(fine.deck)) as solver:
        factor = solver.analyse(fine.deck.scantlings).buckling().factors.min()
    assert 0.97 < fine.usage.buckling_usage.max() * factor < 1.2
    assert coarse.usage.buckling_usage.max() * factor == pytest.approx(1, abs=0.06)


def test_a_long_web_does_not_average_away_a_local_load(tmp_path):
    study = Plating().plate(40, 1).held().study(tmp_path, "buckling.average = true")
    loaded = np.abs(np.arange(40) - 20) <= 3
    local, _ = buckling(study, in_shells((0, -30 * loaded, 0)))
    everywhere, _ = buckling(study, uniform(40, (0, -30, 0)))
    assert local.max() == pytest.approx(everywhere.max())
    assert not local[:10].any()


def post(folder, card, loads, held="SPC1,1,123456,1", tables=UR_S35):
    """A column of four beams, 4 m high, beside the plate that a study needs."""
    lines = ["SOL 101", "CEND", "SPC = 1", "LOAD = 2", "BEGIN BULK", f"MAT1,1,{E}.,,.3,7.85-9"]
    lines += [f"GRID,{i + 1},,0.,0.,{1000 * i}." for i in range(5)]
    lines += [f"CBAR,{i},2,{i},{i + 1},1.,0.,0." for i in range(1, 5)]
    lines += [
        f"GRID,{11 + i},,{900 + 500 * (i % 3 > 0)}.,{500 * (i // 2)}.,0.,,123456" for i in range(4)
    ]
    lines += ["CQUAD4,9,1,11,12,13,14", "PSHELL,1,1,12.,1", card, loads, held, "ENDDATA\n"]
    (folder / "post.bdf").write_text("\n".join(lines))
    (folder / "study.toml").write_text(f'deck = "post.bdf"\n{tables}{ONE_PARAMETER}')
    return load_study(folder / "study.toml")


TUBE, TUBE_AREA, TUBE_INERTIA = (
    "PBARL,2,1,,TUBE\n,50.,45.",
    np.pi * 475,
    np.pi / 4 * (50**4 - 45**4),
)
PINNED, DOWN = "SPC1,1,1236,1\nSPC1,1,12,5", "FORCE,2,5,,10000.,0.,0.,-1."


@pytest.mark.parametrize(("held", "length"), [(PINNED, 4000), ("SPC1,1,123456,1", 8000)])
def test_a_slender_pillar_buckles_at_eulers_load(tmp_path, held, length):
    worst = Solved(post(tmp_path, TUBE, DOWN, held)).worst(BUCKLING)
    assert worst.check == "pillar, flexural buckling"
    assert worst.usage == pytest.approx(1e4 / (np.pi**2 * E * TUBE_INERTIA / length**2), rel=1e-3)


def test_a_thin_cruciform_pillar_twists(tmp_path):
    worst = Solved(post(tmp_path, "PBARL,2,1,,CROSS\n,396.,4.,400.,4.", DOWN, PINNED)).worst(
        BUCKLING
    )
    assert worst.check == "pillar, torsional buckling"
    twisting = E / 2.6 * (4 / 200) ** 2
    assert worst.capacities["critical torsional stress"] == pytest.approx(twisting, rel=0.03)


@pytest.mark.parametrize(
    ("loads", "held", "moment"),
    [
        ("FORCE,2,5,,1000.,.6,.8,0.", "SPC1,1,123456,1", 1000 * 4000),
        (
            "\n".join(f"PLOAD1,2,{i},FX,FR,0.,2.,1.,2." for i in range(1, 5)),
            PINNED,
            2 * 4000**2 / 8,
        ),
        ("PLOAD1,2,2,FY,FR,.5,4000.", PINNED, 4000 * 1500 * 2500 / 4000),
    ],
)
def test_a_beam_yields_at_its_extreme_fibre(tmp_path, loads, held, moment):
    worst = Solved(post(tmp_path, TUBE, loads, held)).worst(YIELD)
    assert worst.usages["beam, normal stress"] == pytest.approx(
        moment * 50 / TUBE_INERTIA / 245, 1e-4
    )


def test_beams_are_checked_only_if_asked_and_then_need_their_forces(tmp_path):
    unasked = Solved(post(tmp_path, TUBE, DOWN, tables=""))
    assert not unasked.usage.value.any()
    coverage = unasked.checks.coverage(*unasked.design)
    assert coverage.has_none.tolist() == [False] + [True] * 4
    assert coverage.reasons == ("yield.beams is not set", "buckling.pillars is not set")
    asked = Solved(post(tmp_path, TUBE, DOWN))
    assert not asked.checks.coverage(*asked.design).reasons
    with pytest.raises(InputError, match=r"no forces for 4 beams.*FORCE\(PLOT\)"):
        asked.checks.usage(*asked.design[:2])
    lenient = replace(asked.checks, requires_forces=False)
    assert not lenient.usage(*asked.design[:2]).value.any()
    assert lenient.coverage(*asked.design[:2]).has_none.tolist() == [False] + [True] * 4


@pytest.mark.parametrize("source", ['"deck"', 0.1])
def test_plate_and_stiffener_under_pressure(tmp_path, source):
    panel = StiffenedPanel(stress=0, pressure=0.1 if source == '"deck"' else 1e-9)
    checks = build_checks(study := panel.study(tmp_path, f"local.pressure = {source}"))
    n_shells = len(checks.counted)
    usage = checks.usage(study.deck.scantlings, uniform(n_shells, (0, 0, 0))).value[LOCAL]
    required = 0.0158 * 700 * np.sqrt(100 / (0.95 * 355))
    assert usage[:n_shells] == pytest.approx((required / 10) ** 2)
    area, height, inertia = panel.section()
    axis = area * height / (area + 560 * 10)
    inertia += area * height * (height - axis) + 560 * 10**3 / 12
    stress = 0.1 * 700 * 2800**2 / 12 * (165 - axis) / inertia
    assert usage[n_shells:] == pytest.approx(stress / (0.95 * 355))


@pytest.mark.parametrize("rule", ["rp-c201", "ur-s35"])
def test_stiffeners_buckle_sooner_under_the_pressure_of_local(tmp_path, rule):
    study = StiffenedPanel(pressure=-0.1).study
    stress = uniform(40, (-100, 0, 0))
    dry, wet = (
        build_checks(
            own := study(tmp_path, f'buckling = {{ rule = "{rule}", stiffeners = true }}\n{local}')
        )
        .usage(own.deck.scantlings, stress)
        .value[BUCKLING, -1]
        for local in ("", "[local]")
    )
    assert wet > 1.1 * dry


def test_a_parameter_has_its_own_minimum_thickness(tmp_path):
    plating = Plating().plate(4, 1).plate(4, 1, origin=7000 * X, pid=2)
    study = plating.study(
        tmp_path, "local.min_thickness = 6", ONE_PARAMETER + "local.min_thickness = 15", subcases=2
    )
    usage = build_checks(study).usage(study.deck.scantlings, uniform(8, (0, 0, 0), (1, 0, 0)))
    assert usage.value[LOCAL] == pytest.approx(np.repeat([15 / 12, 6 / 12], 4))


@RULES
@pytest.mark.parametrize("pressure", [0.0, 0.2])
def test_no_usage_falls_as_the_stresses_rise(tmp_path, rule, pressure):
    tables = (
        every_check(rule)
        .replace('"deck"', str(pressure))
        .replace("pillars = true", "pillars = false")
    )
    study = (
        stiffened_deck(("T", 60, 130, 10, 8), strips=6)
        .held()
        .study(tmp_path, tables.replace("yield.beams = true", ""))
    )
    checks, n = build_checks(study), len(study.deck.shells.ids)
    for direction in np.random.default_rng(0).normal([-1, -0.1, 0], [0.7, 0.3, 0.4], (4, 3)):
        usages = np.array(
            [
                checks.usage(study.deck.scantlings, uniform(n, load * direction)).value
                for load in np.geomspace(20, 3000, 8)
            ]
        )
        assert np.isfinite(usages).all()
        # What fails must get worse; what passes under pressure may be relieved by the stress.
        assert (np.diff(np.maximum(usages, 1 if pressure else 0), axis=0) >= -1e-6).all()


@RULES
@pytest.mark.parametrize("mesh", ["beams", "shell stiffeners"])
def test_rows_predict_the_usage_of_a_nearby_design(tmp_path, rule, mesh):
    tables = every_check(rule) + 'yield.stress = "surface"\nlocal.min_thickness = 3\n'
    solved = Solved(meshed(mesh, pressure=0.05, stress=250).study(tmp_path, tables))
    (scantlings, stress, forces), rng = solved.design, np.random.default_rng(0)
    # Uniform stress lies on the kinks of the rules: no tilt, no shear, no stress across.
    uneven = np.float32(rng.normal([0, -20, 20], 5, stress.membrane.shape))
    stress = ShellStress(stress.membrane + uneven, stress.bending)
    solved.design = scantlings, stress, forces
    solved.usage = solved.checks.usage(*solved.design)
    items = np.unique(solved.usage.item[solved.usage.item >= 0])[::-1]
    rows = solved.checks.chosen(*solved.design, items, 0 * items).linearize()
    by_property = rng.normal(0, 2e-3, 4)[solved.deck.shells.property_ids]
    responses = stress.membrane, stress.bending, forces
    steps = [np.float32(rng.normal(0, 2e-3, part.shape) * part) for part in responses]
    moved = [part + step for part, step in zip(responses, steps, strict=True)]
    thicker = Scantlings(scantlings.thickness * np.exp(by_property))
    after = solved.checks.chosen(
        thicker, ShellStress(*moved[:2]), moved[2], items, 0 * items
    ).linearize()
    matrices = rows.by_membrane, rows.by_bending, rows.by_beam_forces, rows.by_thickness
    predicted = sum(
        m @ step.ravel() for m, step in zip(matrices, [*steps, by_property], strict=True)
    )
    assert np.log(after.usage / rows.usage) == pytest.approx(predicted, rel=0.03, abs=1e-4)
    failing = solved.usage.value > 1
    position = len(items) - 1 - items[::-1].searchsorted(solved.usage.item[failing])
    assert rows.usage[position] == pytest.approx(solved.usage.value[failing], rel=1e-4)


def test_the_worst_subcase_is_that_of_the_subcases_one_by_one(tmp_path):
    study = stiffened_deck(("T", 60, 130, 10, 8)).held().study(tmp_path, subcases=19)
    checks = build_checks(study)
    stress = ShellStress(*np.random.default_rng(0).normal(0, 70, (2, 19, 24, 3)))
    each = np.array([checks.usage(study.deck.scantlings, stress, case=c).value for c in range(19)])
    worst = checks.usage(study.deck.scantlings, stress)
    np.testing.assert_array_equal(worst.value, each.max(axis=0))
    np.testing.assert_array_equal(worst.case, each.argmax(axis=0))
