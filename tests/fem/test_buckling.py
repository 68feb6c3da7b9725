"""Elastic buckling against theory, and its derivatives against central differences."""

from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hullopt
from bdf_tools.scantlings import Scantlings
from hullopt.fem import StaticSolver
from support.features import SUPPORTS, girder
from support.structures import POISSON, SHEAR, YOUNG, Structure, relative_error

LENGTH, I1, I2, TORSION = 3000.0, 9e5, 2e5, 4e5
EULER = np.pi**2 * YOUNG * I2 / LENGTH**2
WIDTH, THICKNESS = 800.0, 5.0
PLATE = np.pi**2 * YOUNG * THICKNESS**3 / (12 * (1 - POISSON**2) * WIDTH**2)  # a force per width


def modes(model, **options):
    deck = model.deck()
    with closing(StaticSolver(deck)) as solver:
        return solver.analyse(deck.scantlings).buckling(**options)


def lowest(model, **options):
    return modes(model, **options).factors[0, 0]


def plate(folder, cells, aspect=1, triangles=False):
    model = Structure(folder)
    model.plate(THICKNESS, shear=False)
    grid = model.mesh(
        lambda u, v: (aspect * WIDTH * u, WIDTH * v, 0), aspect * cells, cells, triangles=triangles
    )
    model.fix(grid[[0, -1]], 34)
    model.fix(grid[:, [0, -1]], 35)
    model.fix(grid[0, 0], 12)
    model.fix(grid[-1, 0], 2)
    return model, grid


def squeeze(model, grid, per_width=1.0):
    model.edge_force(grid[0], (per_width * WIDTH, 0, 0))
    model.edge_force(grid[-1], (-per_width * WIDTH, 0, 0))


@pytest.mark.parametrize("triangles", [False, True])
@pytest.mark.parametrize(("load", "coefficient"), [("compression", 4), ("shear", 9.325)])
def test_a_square_plate_converges(load, coefficient, triangles, tmp_path):
    errors = []
    for cells in (12, 24):
        model, grid = plate(tmp_path, cells, triangles=triangles)
        if load == "compression":
            squeeze(model, grid)
        else:
            for edge, force in zip(
                (grid[0], grid[-1], grid[:, 0], grid[:, -1]),
                ((0, -1, 0), (0, 1, 0), (-1, 0, 0), (1, 0, 0)),
                strict=True,
            ):
                model.edge_force(edge, WIDTH * np.array(force))
        found = modes(model)
        errors.append(abs(found.factors[0, 0] / (coefficient * PLATE) - 1))
        assert found.plate_share[0, 0] == pytest.approx(1, abs=1e-3)
    assert errors[1] < min(0.007, max(errors[0] / 3, 0.001))


def test_the_modes_come_in_order_and_a_reversed_load_has_none(tmp_path):
    model, grid = plate(tmp_path, 16, aspect=2)
    squeeze(model, grid, 10.0)
    model.control = ["SPC = 1", "SUBCASE 1", "LOAD = 1", "SUBCOM 2", "SUBSEQ = -1.", "SUBCASE 3"]
    found = modes(model, n_modes=2)
    assert 10 * found.factors[0] / PLATE == pytest.approx([4, (3 / 2 + 2 / 3) ** 2], rel=0.015)
    assert np.isinf(found.factors[1:]).all()
    assert np.isinf(modes(model, subcases=np.array([False, True, True])).factors).all()
    x, y, _ = np.transpose(model.points) * np.pi / WIDTH
    shape = found.shapes[0, 0, :, 2]
    assert relative_error(shape * np.sign(shape[grid[8, 8] - 1]), np.sin(x) * np.sin(y)) < 0.01


def test_strong_tension_hides_no_weak_compression(tmp_path):
    model, grid = plate(tmp_path, 8)
    squeeze(model, grid)
    alone = lowest(model)
    model.plate(THICKNESS / 3, pid=2)
    other = model.mesh(lambda u, v: (WIDTH * u, WIDTH * v, 500), 8, 8, pid=2)
    model.fix(other[0])
    model.edge_force(other[-1], (5 * WIDTH, 0, 0))
    assert lowest(model) == pytest.approx(alone, rel=1e-4)


def column(folder, count, pins=(), turn=None, offset=None):
    model, turn = Structure(folder), np.eye(3) if turn is None else turn
    model.add("PBAR", 1, 1, 3000.0, I1, I2, TORSION)
    nodes = [model.node(*turn @ (x, 0, 0)) for x in np.linspace(0, LENGTH, count + 1)]
    for ends in pairwise(nodes):
        model.element("CBAR", 1, *ends, *turn[:, 1], None, *pins, *(offset or ()))
    return model, nodes


@pytest.mark.parametrize("count", [1, 2, 30])
@pytest.mark.parametrize(
    ("foot", "head", "ratio"),
    [(1234, 23, 1), (123456, 23456, 4), (123456, 23, 2.0457), (123456, None, 0.25)],
)
def test_eulers_columns(count, foot, head, ratio, tmp_path):
    model, nodes = column(tmp_path, count)
    model.fix(nodes[0], foot)
    if head:
        model.fix(nodes[-1], head)
    model.force(nodes[-1], (-1, 0, 0))
    found = modes(model)
    assert found.factors[0, 0] == pytest.approx(ratio * EULER, rel=1e-3)
    assert found.plate_share[0, 0] == 0


def test_a_pillar_of_one_element_turns_at_its_pins(tmp_path):
    model, (foot, head) = column(tmp_path, 1, pins=(56, 56))
    model.fix(foot)
    model.fix(head, 23456)
    model.force(head, (-1, 0, 0))
    assert modes(model).factors[0, :3] == pytest.approx(EULER * np.array([1, 4, 4.5]), rel=0.01)


def test_a_leaning_mast_under_its_own_weight(tmp_path):
    turn = Rotation.random(random_state=1).as_matrix()
    model, nodes = column(tmp_path, 2, turn=turn)
    model.fix(nodes[0])
    for element in (1, 2):
        model.add("PLOAD1", 1, element, "FXE", "FR", 0.0, -1.0, 1.0, -1.0)
    assert lowest(model) == pytest.approx(7.837 * YOUNG * I2 / LENGTH**3, rel=1e-3)


def test_offsets_are_rigid_arms(tmp_path):
    """A cantilever with a rigid top: u tan(u) = its length over the top's."""
    model, (foot, head) = column(
        tmp_path, 1, (None, None), offset=(0.0, 0.0, 0.0, -1500.0, 0.0, 0.0)
    )
    model.fix(foot)
    model.force(head, (-1, 0, 0))
    assert lowest(model) == pytest.approx(0.86033**2 * YOUNG * I2 / 1500**2, rel=1e-3)


@pytest.mark.parametrize("load", ["moments", "uniform"])
def test_a_beam_tips_sideways(load, tmp_path):
    model, nodes = column(tmp_path, 16)
    model.fix(nodes[0], 1234)
    model.fix(nodes[-1], 234)
    if load == "moments":
        model.force(nodes[0], (0, 0, 1), "MOMENT")
        model.force(nodes[-1], (0, 0, -1), "MOMENT")
    else:
        for element in range(1, 17):
            model.add("PLOAD1", 1, element, "FY", "FR", 0.0, 1.0, 1.0, 1.0)
    expected = np.pi / LENGTH if load == "moments" else 28.3 / LENGTH**3
    assert lowest(model) == pytest.approx(
        expected * (YOUNG * I2 * SHEAR * TORSION) ** 0.5, rel=0.01
    )


WEB, WEB_THICKNESS = 200.0, 10.0


def bent_web(folder, deep, flange=0.0, gradient=False, laminate=False, **options):
    """Return its factor between fork supports over that of beam theory."""
    model, t = Structure(folder), WEB_THICKNESS
    if laminate:
        model.add("PCOMP", 1, *[None] * 7, 1, 0.3 * t, 0.0, None, 1, 0.7 * t, 0.0)
    else:
        model.plate(t)
    grid = model.mesh(lambda u, v: (LENGTH * u, 0, WEB * v), 30, deep, **options)
    for z in (0, WEB) if flange else ():
        model.mesh(lambda u, v, z=z: (LENGTH * u, flange * (v - 0.5), z), 30, 2)
    model.fix(grid[[0, -1]], 24)
    model.fix(grid[0, 0], 13)
    model.fix(grid[-1, 0], 3)
    height = np.linspace(-WEB, WEB, deep + 1) / 2
    forces = np.r_[0.5, np.ones(deep - 1), 0.5] * height
    for end, sign in [(0, 1)] if gradient else [(0, 1), (-1, -1)]:
        for node, force in zip(grid[end], forces / (forces @ height), strict=True):
            model.force(node, (sign * force, 0, 0))
    sideways, warping = WEB * t**3 / 12 + t * flange**3 / 6, t * flange**3 * WEB**2 / 24
    torsion = SHEAR * (WEB + 2 * flange - 0.63 * t * (2 if flange else 1)) * t**3 / 3
    torsion += YOUNG * warping * (np.pi / LENGTH) ** 2
    uniform = np.pi / LENGTH * np.sqrt(YOUNG * sideways * torsion)
    return lowest(model) / uniform / (1.77 if gradient else 1)


@pytest.mark.parametrize("deep", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("kind", [{}, {"gradient": True}, {"flange": 60.0}], ids=str)
def test_a_web_tips_sideways_however_few_elements_span_its_depth(deep, kind, tmp_path):
    assert bent_web(tmp_path, deep, **kind) == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize("kind", [{"laminate": True}, {"triangles": True}], ids=str)
def test_other_webs_of_one_element_tip_sideways(kind, tmp_path):
    assert bent_web(tmp_path, 1, **kind) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("triangles", [False, True])
def test_an_offset_leaves_a_strip_its_factor(triangles, tmp_path):
    factors = []
    for offset in (None, 5.0, -240.0):
        model = Structure(tmp_path, poisson=0.0)
        model.plate(10)
        grid = model.mesh(lambda u, v: (LENGTH * u, 100 * v, 0), 30, 1, 1, triangles, offset)
        model.fix(grid, 24)
        model.fix(grid[0], 13)
        model.fix(grid[-1], 3)
        model.edge_force(grid[-1], (-1, 0, 0))
        factors.append(lowest(model))
    assert factors == pytest.approx([np.pi**2 * YOUNG * 1e5 / 12 / LENGTH**2] * 3, rel=2e-3)


@pytest.mark.parametrize(
    ("case", "theory", "within"),
    [("web-bending-buckling", 4.46, 0.02), ("shell-offset-buckling", 16.94, 0.003)],
)
@pytest.mark.parametrize("name", ["deck", "control"])
def test_coarse_and_offset_decks(shared, case, name, theory, within, tmp_path):
    solution = hullopt.solve(shared / "cases" / case / f"{name}.bdf", tmp_path / "out.npz")
    assert solution.buckling_factor[-1] == pytest.approx(theory, rel=within)


def test_a_rod_sways_on_a_spring_and_not_where_nothing_holds_it(tmp_path):
    model = Structure(tmp_path)
    foot, head = model.node(0, 0, 0), model.node(LENGTH, 0, 0)
    model.element("CONROD", foot, head, 1, 100.0)
    model.element("CELAS2", 7.0, head, 2)
    model.fix(foot)
    model.force(head, (-1, 0, 0))
    assert modes(model).factors[0].tolist() == [pytest.approx(7 * LENGTH), np.inf, np.inf, np.inf]


def test_a_shear_panel_pulls_one_diagonal_and_pushes_the_other(tmp_path):
    """The flow q on a square with one corner on a spring: N_xy A w_x w_y = q w^2 / 4."""
    model = Structure(tmp_path)
    corners = [model.node(x, y, 0) for x, y in ((0, 0), (500, 0), (500, 500), (0, 500))]
    model.add("PSHEAR", 1, 1, 2.0)
    model.element("CSHEAR", 1, *corners)
    model.fix(corners[:2])
    model.fix(corners[2], 2)
    model.fix(corners[3], 23)
    model.element("CELAS2", 3.0, corners[2], 3)
    model.element("CELAS2", 1e6, corners[2], 1, corners[3], 1)
    model.edge_force(corners[2:], (-500, 0, 0))
    assert lowest(model) == pytest.approx(6, rel=1e-5)


def test_a_floating_column_buckles_as_if_pinned(tmp_path):
    model, nodes = column(tmp_path, 40, offset=None)
    model.element("CONM2", nodes[20], None, 0.0, None, None, None, None, 1.0)
    model.force(nodes[0], (1, 0, 0))
    model.force(nodes[-1], (-1, 0, 0))
    model.add("PARAM", "INREL", -2)
    assert lowest(model) == pytest.approx(EULER, rel=1e-3)


def test_pressure_follows_a_ring(tmp_path):
    """Were it to keep its direction, the coefficient would be 4."""
    model = Structure(tmp_path, poisson=0.0)
    model.plate(THICKNESS)
    model.mesh(
        lambda u, v: (500 * np.cos(2 * np.pi * u), 500 * np.sin(2 * np.pi * u), 50 * v), 96, 1
    )
    model.pressure(-1)
    model.add("PARAM", "INREL", -2)
    assert lowest(model) == pytest.approx(3 * YOUNG * THICKNESS**3 / 12 / 500**3, rel=0.01)


def stiffened(folder, cells, inertia):
    """Three bays of a wide panel, whose flat bars have next to no stiffness sideways."""
    model = Structure(folder, poisson=0.0)
    model.plate(THICKNESS)
    model.add("PBAR", 2, 1, 1000.0, inertia, 10.0, 10.0)
    grid = model.mesh(lambda u, v: (LENGTH * u, 3 * WIDTH * v, 0), 4 * cells, 3 * cells)
    for line in grid[:, cells // 2 :: cells].T:
        for ends in pairwise(line):
            model.element("CBAR", 2, *ends, 0.0, 0.0, 1.0)
    model.fix(grid[0], 13)
    model.fix(grid[-1], 3)
    model.fix([grid[:, 0], grid[:, -1]], 24)
    for node in grid[-1]:
        model.add("SPC", 1, node, 1, -1e-3 * LENGTH)
    return model


def test_the_stiffeners_mode_is_found_beyond_those_of_the_plating(tmp_path):
    model = stiffened(tmp_path, 6, 5e6)
    own = modes(model)
    strain = 4 * np.pi**2 * THICKNESS**2 / (12 * WIDTH**2)
    assert own.factors[0, 0] * 1e-3 == pytest.approx(strain, rel=0.05)
    assert own.plate_share[0].min() > 0.9
    frames = modes(model, following=model.deck().shells.plain)
    euler = np.pi**2 * 5e6 / LENGTH**2 / (1000 + WIDTH * THICKNESS)
    assert frames.factors[0, 0] * 1e-3 == pytest.approx(euler, rel=0.02)
    assert frames.plate_share[0, 0] < 0.05


@pytest.mark.parametrize(
    ("support", "frames_only"), [*((support, False) for support in SUPPORTS), ("floating", True)]
)
def test_derivatives(support, frames_only, tmp_path):
    model = girder(tmp_path, support)
    model.add("PSHEAR", 9, 1, 1.0, None, 0.5)
    model.element(
        "CSHEAR",
        9,
        *(model.node(x, y, 600) for x, y in ((750, 0), (1500, 0), (1500, 900), (750, 900))),
    )
    deck = model.deck()
    shells, beams = np.arange(len(deck.shells.ids)) % 2, np.arange(len(deck.beams.ids)) % 2
    following = deck.shells.plain if frames_only else None
    options = {"n_modes": 2, "following": following, "tolerance": 1e-9}
    names = ("area", "inertia", "torsion")

    def stiffer(share):
        scale = np.exp(share * beams)
        return replace(deck.beams, **{n: (getattr(deck.beams, n).T * scale).T for n in names})

    def found(thicker=0.0, share=0.0):
        with closing(StaticSolver(replace(deck, beams=stiffer(share)))) as solver:
            scantlings = Scantlings(deck.shells.thickness * np.exp(thicker * shells))
            at = solver.analyse(scantlings).buckling(**options)
            if thicker or share:
                return np.log(at.factors)
            return np.moveaxis(at.gradients(shells, beam_groups=beams)[..., [1, 3]], 2, 0)

    by_thickness, by_width = found()
    assert relative_error(by_thickness, (found(2e-3) - found(-2e-3)) / 4e-3) < 1e-4
    assert relative_error(by_width, (found(0, 8e-3) - found(0, -8e-3)) / 16e-3) < 1e-4


def test_a_pillar_gains_as_its_width_and_the_square_of_its_depth(tmp_path):
    model, (foot, head) = column(tmp_path, 1, pins=(56, 56))
    model.fix(foot)
    model.fix(head, 23456)
    model.force(head, (-1, 0, 0))
    deck = model.deck()
    with closing(StaticSolver(deck)) as solver:
        found = solver.analyse(deck.scantlings).buckling(1)
        assert found.gradients(np.zeros(0, int), beam_groups=[0])[0, 0] == pytest.approx([1, 2])


def test_a_buckling_subcase_takes_the_loads_that_it_names_under_its_own_constraints(tmp_path):
    model, (foot, head) = column(tmp_path, 1)
    model.fix(foot)
    model.fix([foot, head], 23456, sid=2)
    model.fix(foot, 1, sid=2)
    model.force(head, (-1, 0, 0))
    model.force(head, (-2, 0, 0), sid=2)
    model.control = [
        *("SPC = 1", "SUBCASE 1", "LOAD = 1", "SUBCASE 2", "LOAD = 2", "SUBCASE 3", "METHOD = 1"),
        *("SUBCASE 4", "STATSUB(BUCKLING) = 2", "METHOD = 1", "SPC = 2"),
    ]
    model.path.write_text(model.write().read_text().replace("SOL 101", "SOL 105"))
    solution = hullopt.solve(model.path, tmp_path / "out.npz")
    assert solution.buckling_factor / EULER == pytest.approx([1 / 4, 1 / 8, 1 / 4, 2], rel=1e-3)
    with np.load(tmp_path / "out.npz") as saved:
        assert np.array_equal(saved["buckling_factor"], solution.buckling_factor)
        assert saved["mode_shape"][0, 0, 1, :3] == pytest.approx([0, 0, 1], abs=1e-6)
