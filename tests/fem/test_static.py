"""The solver as a whole: invariance, subcases, inertia relief, the probe, and refusals."""

import dataclasses
import os
import subprocess
import sys
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.spatial.transform import Rotation

from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe
from hullopt.errors import InputError, SolveError
from hullopt.fem import StaticSolver, factorizer_name, factorizers
from support.structures import DENSITY, POISSON, SHEAR, YOUNG, Structure, relative_error

STILL = np.eye(3)


def channel(folder, turn=STILL, thickness=8):
    """A warped, folded girder with triangles, offsets, bars and links. Nothing holds it yet."""

    def place(x, y, z):
        return turn @ (x, y, z + x * y / 20_000)

    model = Structure(folder)
    model.plate(thickness)
    model.add("PBAR", 2, 1, 600.0, 8e4, 2e4, 3e4)
    grid = model.mesh(lambda u, v: place(3000 * u, 900 * v, 0), 6, 3, offset=4.0)
    model.mesh(lambda u, v: place(3000 * u, 0, 400 * v), 6, 2)
    model.mesh(lambda u, v: place(3000 * u, 900, 400 * v), 6, 2, triangles=True)
    up = turn @ (0.0, 0.0, 40.0)
    for ends in pairwise(grid[:, 1]):
        model.element("CBAR", 2, *ends, *up, "BGG", None, None, *up, *up)
    hook, cargo = model.node(*place(3100, 400, 90)), model.node(*place(1500, 400, 200))
    model.element("RBE3", None, hook, 123456, 1.0, 123, *grid[-1], *grid[-2, :2])
    model.element("RBE2", cargo, 123456, *grid[3, 2:])
    model.element("CONM2", cargo, None, 0.1)
    model.force(hook, turn @ (100, 200, -300))
    model.pressure(1e-3)
    return model, grid


def test_a_rotated_model_gives_the_rotated_answer(tmp_path):
    solutions = []
    turn = Rotation.random(random_state=1).as_matrix()
    for rotation in (STILL, turn):
        model, grid = channel(tmp_path, rotation)
        model.fix(grid[0])
        solutions.append(model.solve())
    still, turned = solutions
    back = (turned.displacement.reshape(-1, 3) @ turn).reshape(still.displacement.shape)
    assert relative_error(back, still.displacement) < 1e-6
    assert relative_error(turned.stress.membrane, still.stress.membrane) < 1e-5
    assert relative_error(turned.stress.bending, still.stress.bending) < 1e-5


@pytest.mark.parametrize("kind", ["CORD2R", "CORD2C", "CORD2S"])
def test_output_systems_do_not_change_the_answer(tmp_path, kind):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    model.add("GRAV", 2, None, 9810.0, 0.0, 0.6, -0.8)
    model.add("LOAD", 3, 1.0, 1.0, 1, 1.0, 2)
    model.control = ["SPC = 1", "LOAD = 3"]
    plain = model.solve(Probe(grid[4, 2], 2))
    model.add(kind, 5, None, -90.0, -70.0, -50.0, 1.0, 2.0, 3.0, 5.0, -1.0, 0.0)
    on_bars = grid[:, 1]  # their offsets are given in the output system
    model.systems = {node: 5 for node in range(1, len(model.points) + 1) if node not in on_bars}
    turned = model.solve(plain.probe)
    assert relative_error(turned.displacement, plain.displacement) < 1e-7
    assert relative_error(turned.probe_stress.membrane, plain.probe_stress.membrane) < 1e-5


def test_a_rigid_motion_causes_no_stress(tmp_path):
    model, _ = channel(tmp_path)
    motion = np.array([1, 2, 3, 0.01, 0.02, 0.03])
    for component, value in enumerate(motion, 1):
        model.add("SPC", 1, 1, component, value)
    model.control = ["SPC = 1"]
    solution = model.solve()
    expected = motion[:3] + np.cross(motion[3:], model.points)
    assert relative_error(solution.displacement[0, :, :3], expected) < 1e-6
    assert np.abs([solution.stress.membrane, solution.stress.bending]).max() < 1e-4


@pytest.mark.parametrize("floating", [False, True])
def test_a_repeat_solve_equals_a_fresh_one(tmp_path, floating):
    def weighted(thickness):
        model, grid = channel(tmp_path, thickness=thickness)
        model.add("GRAV", 2, None, 9810.0, 0.0, 0.0, -1.0)
        model.add("LOAD", 3, 1.0, 1.0, 1, 1.0, 2)
        model.control = ["LOAD = 3"] + ["SPC = 1"] * (not floating)
        model.add("PARAM", "INREL", -2) if floating else model.fix(grid[0])
        return model

    deck = weighted(8).deck()
    with closing(StaticSolver(deck)) as solver:
        first = solver.solve(deck.scantlings)
        thicker = solver.solve(Scantlings(deck.shells.thickness * 2.5))
        again = solver.solve(deck.scantlings)
    assert relative_error(thicker.displacement, weighted(20).solve().displacement) < 1e-8
    assert np.array_equal(first.displacement, again.displacement)


def test_subcases_with_their_own_constraints_and_a_combination(tmp_path):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    model.fix(grid[-1], 123, sid=2)
    model.fix(grid[0], 123, sid=2)
    model.pressure(-2e-3, sid=2)
    cases = [["SPC = 1", "LOAD = 1"], ["SPC = 2", "LOAD = 1"], ["SPC = 1", "LOAD = 2"]]
    probe, alone = Probe(grid[4, 1], 2), []
    for case in cases:
        model.control = case
        alone.append(model.solve(probe))
    model.control = [line for i, case in enumerate(cases, 1) for line in (f"SUBCASE {i}", *case)]
    model.control += ["SUBCOM 9", "SUBSEQ = 2.0, 0.0, -0.5"]
    deck = model.deck()
    with closing(StaticSolver(deck)) as solver:
        solver.solve(Scantlings(2 * deck.shells.thickness))
        together = solver.solve(deck.scantlings, probe)

    assert together.subcases.tolist() == [1, 2, 3, 9]
    expected = [solution.displacement[0] for solution in alone]
    expected.append(2 * expected[0] - 0.5 * expected[2])
    assert relative_error(together.displacement, expected) < 1e-9
    expected = [alone[i].probe_stress.membrane[0] for i in (0, 1, 2, 0)]
    assert relative_error(together.probe_stress.membrane, expected) < 1e-6


@pytest.mark.parametrize("relief", [-1, -2])
def test_a_floating_strip_pulled_at_one_end(tmp_path, relief):
    model = Structure(tmp_path, poisson=0.0)
    model.plate(10)
    grid = model.mesh(lambda u, v: (1000 * u, 100 * v, 0), 20, 2)
    model.edge_force(grid[-1], (1000, 0, 0))
    model.add("PARAM", "INREL", relief)
    if relief == -1:
        model.add("SUPORT", grid[0, 1], 123456)
    solution = model.solve()
    x = np.linspace(0, 1, 21)
    expected = 1000 / YOUNG * (x**2 / 2 - (relief == -2) * trapezoid(x**2 / 2, x))
    assert solution.displacement[0, grid[:, 1] - 1, 0] == pytest.approx(expected, abs=1e-9)
    along = model.deck().shells.centroid[:, 0] / 1000
    assert solution.stress.membrane[0, :, 0] == pytest.approx(along, rel=1e-5)


def test_half_a_floating_beam_with_symmetry_constraints(tmp_path):
    model = Structure(tmp_path, poisson=0.0)
    model.plate(10, shear=False)
    grid = model.mesh(lambda u, v: (1000 * u, 100 * v, 0), 40, 2)
    model.fix(grid[0], 156)
    model.edge_force(grid[0], (0, 0, 10))
    model.add("PARAM", "INREL", -2)
    middle, end = model.motion(grid[[0, -1], 1])[:, 2]
    assert middle - end == pytest.approx(10 * 1000**3 / (8 * YOUNG * 100 * 10**3 / 12), rel=1e-3)


@pytest.mark.parametrize("relief", [-1, -2])
def test_rounded_constraint_equations_leave_a_model_floating(tmp_path, relief):
    """A node is carried on an arm, and the equations' levers are off in their fourth digit."""
    stresses = []
    for error in (0, 0.1):
        model, grid = channel(tmp_path)
        base, post = grid[-1, 1], grid[-2, 1]
        tip = model.node(*(model.points[base - 1] + (0, 0, 300)))
        for freedom, turn, lever in ((1, 5, 300 + error), (2, 4, -300 + error), (3, 4, error)):
            terms = (tip, freedom, -1.0, base, freedom, 1.0, None, None, base, turn, float(lever))
            model.add("MPC", 1, *terms)
        model.element("CONROD", tip, post, 1, 50.0)
        model.add("PARAM", "INREL", relief)
        if relief == -1:
            model.add("SUPORT", grid[0, 1], 123456)
        stresses.append(model.solve().stress.membrane)
    assert relative_error(*stresses) < 1e-3


def test_an_equation_of_two_digits_does_not_hold_a_floating_model_in_silence(tmp_path):
    model, grid = channel(tmp_path)
    a, b, c = grid[-1, 1], grid[-2, 1], grid[-1, 0]
    mean = model.node(*np.mean([model.points[node - 1] for node in (a, b, c)], axis=0))
    for freedom in (1, 2, 3):
        terms = (a, freedom, 0.33, None, None, b, freedom, 0.33, c, freedom, 0.33)
        model.add("MPC", 1, mean, freedom, -1.0, *terms)
    model.element("CONROD", mean, grid[-3, 1], 1, 50.0)
    model.add("PARAM", "INREL", -2)
    with pytest.raises(InputError, match=f"node {mean} along x .* coefficients more digits"):
        model.solve()


@pytest.mark.parametrize("relief", [0, -1, -2])
def test_the_probe_does_virtual_work(tmp_path, relief):
    """Membrane triangles have one stress each, so the sum over a closed box of them is exact."""
    model = Structure(tmp_path)
    model.add("PSHELL", 1, 1, 5.0)
    size = np.array([3000, 1000, 700])
    for axis, side in np.ndindex(3, 2):
        model.mesh(lambda u, v: size * np.roll((side, u, v), axis), 1, 1, triangles=True)  # noqa: B023
    held = {model.node(0, 0, 0): 123, model.node(3000, 0, 0): 23, model.node(0, 1000, 0): 3}
    for node, components in held.items():
        if relief == 0:
            model.fix(node, components)
        elif relief == -1:
            model.add("SUPORT", node, components)
    model.add("PARAM", "INREL", relief)
    model.force(model.node(3000, 1000, 0), (500, -200, 900))
    node, deck = model.node(3000, 1000, 700), model.deck()
    thickness = np.random.default_rng(0).uniform(4, 12, len(deck.shells.ids))
    with closing(StaticSolver(deck)) as solver:
        solution = solver.solve(Scantlings(thickness), Probe(node, 2))

    compliance = np.array([[1, -POISSON, 0], [-POISSON, 1, 0], [0, 0, YOUNG / SHEAR]]) / YOUNG
    density = (solution.stress.membrane[0] @ compliance) * solution.probe_stress.membrane[0]
    work = (deck.shells.area * thickness) @ density.sum(axis=1)
    assert work == pytest.approx(solution.displacement[0, node - 1, 2], rel=1e-5)


def test_gravity_weighs_the_shells(tmp_path):
    model = Structure(tmp_path)
    model.add("PSHELL", 1, 1, 10.0, 1, None, 1, None, 2e-8)
    grid = model.mesh(lambda u, v: (900 * u, 600 * v * (1 - u / 2), 0), 2, 2)
    model.fix(grid[0])
    model.add("GRAV", 1, None, 9810.0, 0.0, 0.0, -1.0)
    weight = 9810 * (10 * DENSITY + 2e-8) * 900 * 450
    total = model.reactions()[0].sum(axis=0)
    assert total[[2, 4]] == pytest.approx([weight, -weight * 400])


@pytest.fixture(params=["PARDISO", "CHOLMOD", "SuperLU"])
def factorizer(request, monkeypatch):
    if request.param != "PARDISO":
        monkeypatch.setattr(factorizers, "load_mkl", lambda: None)
    if request.param == "SuperLU":
        monkeypatch.setitem(sys.modules, "sksparse.cholmod", None)
    if not factorizer_name().startswith(request.param):
        pytest.skip(f"{request.param} is not installed")


def test_each_factorizer_balances_the_loads(tmp_path, factorizer):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    model.force(grid[-1, 0], (100, 200, -300), sid=2)
    model.control = ["SPC = 1", "LOAD = 2"]
    assert model.reactions()[0, :, :3].sum(axis=0) == pytest.approx([-100, -200, 300])


@pytest.mark.parametrize("seed", range(6))
def test_a_hinge_is_a_mechanism_however_round_off_falls(tmp_path, factorizer, seed):
    model, grid = channel(tmp_path, Rotation.random(random_state=seed).as_matrix())
    model.fix(grid[0, [0, -1]], 123)
    with pytest.raises(InputError, match=r"mechanism.* node \d+ along [xyz].*INREL"):
        model.solve()


def test_a_mechanism_names_a_node_of_the_loose_part(tmp_path, factorizer):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    loose = model.mesh(lambda u, v: (100 * u, 100 * v, 2000), 1, 1).ravel()
    model.fix(loose, 13)
    with pytest.raises(InputError, match=rf"node ({'|'.join(map(str, loose))}) along y") as raised:
        model.solve()
    assert "one of 4 nodes that nothing joins" in str(raised.value)


def test_a_soft_support_is_no_mechanism(tmp_path):
    model, grid = channel(tmp_path)
    model.fix(grid[0], 13)
    model.fix(grid[-1], 3)
    model.element("CELAS2", 0.01, grid[0, 0], 2)
    model.force(grid[-1, 0], (0, 1, 0), sid=2)
    model.control = ["SPC = 1", "LOAD = 2"]
    assert model.motion(grid[0, 0])[1] == pytest.approx(100, rel=1e-5)


def test_a_load_that_nothing_carries_is_refused(tmp_path):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    stray = model.node(0, 0, 5000)
    with pytest.raises(InputError, match=f"deflection node loads node {stray} along z"):
        model.solve(Probe(stray, 2))
    model.force(stray, (0, 50, 0))
    with pytest.raises(InputError, match=f"subcase 1 loads node {stray} along y.*AUTOSPC"):
        model.solve()


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ([("PARAM", "INREL", -2), ("SPC1", 1, 123456, 1)], "leave no rigid motion"),
        ([("PARAM", "INREL", -1), ("SUPORT", 1, 123)], "3 SUPORT freedoms .* 6 rigid motions"),
        ([("PARAM", "INREL", -1), ("SUPORT", 1, 123, 4, 123)], "6 SUPORT freedoms"),
        ([("SPC1", 1, 123456, 1), ("CQUAD4", 900, 1, 1, 2, 5, 7)], "900 .* folded"),
        ([("SPC1", 1, 123456, 1), ("CELAS2", 900, -1e9, 6, 1)], "stiffness is negative"),
        ([("CONROD", 900, 1, 2, 1, -5.0)], "element 900 has a negative property"),
        ([("MAT1", 9, 2e5, 1e4), ("PSHELL", 9, 9, 1.0), ("CTRIA3", 900, 9, 1, 2, 5)], "MAT1 9"),
        ([("PSOLID", 9, 1), ("CTETRA", 900, 9, 1, 2, 5, 30)], "cannot solve(?s:.*)CTETRA"),
    ],
)
def test_faulty_decks_are_refused(tmp_path, cards, message):
    model, _ = channel(tmp_path)
    for card in cards:
        model.add(*card)
    with pytest.raises(InputError, match=message):
        model.solve()


def test_inertia_relief_needs_mass(tmp_path):
    model, _ = channel(tmp_path)
    model.add("PARAM", "INREL", -2)
    deck = dataclasses.replace(model.deck(), mass_factor=0.0)
    with pytest.raises(InputError, match="needs mass"):
        StaticSolver(deck).solve(deck.scantlings)


@pytest.mark.parametrize("factor", [0, np.nan, 1e-30, 1e-120])
def test_a_bad_design_fails_alone(tmp_path, factor):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    deck = model.deck()
    with closing(StaticSolver(deck)) as solver:
        with pytest.raises(SolveError, match="thickness"):
            solver.solve(Scantlings(factor * deck.shells.thickness))
        after = solver.solve(deck.scantlings)
    assert np.array_equal(after.displacement, model.solve().displacement)


def test_another_process_gives_the_same_bits(tmp_path, hullopt):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    out = tmp_path / "out.npz"
    # A shell that is set up for another program may ask MKL for 64-bit integers.
    environment = os.environ | {"MKL_INTERFACE_LAYER": "ILP64"}
    assert hullopt("solve", model.write(), "--out", out, env=environment).returncode == 0
    with np.load(out) as saved:
        assert np.array_equal(saved["displacement"], model.solve().displacement)


def test_a_solve_does_not_change_how_scipy_rounds_afterwards(tmp_path):
    model, grid = channel(tmp_path)
    model.fix(grid[0])
    solve = "import hullopt, sys; hullopt.solve(sys.argv[1], sys.argv[1] + '.npz')"
    search = (
        "from scipy.optimize import minimize, rosen, rosen_der\n"
        "print(minimize(rosen, range(50), jac=rosen_der, method='L-BFGS-B').x.tobytes())"
    )
    alone, after = (
        subprocess.check_output([sys.executable, "-c", script, model.write()])
        for script in (search, f"{solve}\n{search}")
    )
    assert alone == after
