"""Derivatives against central differences, and solves on other factors against direct ones."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from bdf_tools.scantlings import Scantlings
from hullopt.errors import InputError
from hullopt.fem import RESIDUAL, Functionals, StaticSolver, factorizer_name, factorizers, system
from support.features import SUPPORTS, girder
from support.stiffened_panel import StiffenedPanel
from support.structures import Structure, relative_error

STEP = 0.03  # large, since stresses have single precision


def responses(solution):
    stress = solution.stress
    parts = (stress.membrane, stress.bending, solution.beam_forces, solution.displacement[..., :3])
    return [part.astype(float).ravel() for part in parts]


def difference(solve):
    """Central differences of the fourth order."""
    samples = [responses(solve(count * STEP)) for count in (-2, -1, 1, 2)]
    return [[1, -8, 8, -1] @ np.array(kind) / (12 * STEP) for kind in zip(*samples, strict=True)]


def assert_gradients(gradients, differences):
    """`differences` holds the responses' rates for each variable."""
    for kind, name in enumerate(["membrane", "bending", "beam_forces", "translation"]):
        expected = np.column_stack([rates[kind] for rates in differences])
        # Two rows go by adjoints, and the identity by the variables.
        for weights in (
            sparse.random(2, len(expected), 0.2, random_state=0),
            sparse.eye(len(expected)),
        ):
            found = gradients(Functionals(**{name: weights}))
            assert relative_error(found, weights @ expected) < 1e-4, name


@pytest.fixture(params=SUPPORTS)
def deck(request, tmp_path):
    return girder(tmp_path, request.param).deck()


@pytest.fixture
def solver(deck):
    with closing(StaticSolver(deck)) as solver:
        yield solver


def design(deck, seed=0, spread=0.3):
    factors = np.exp(np.random.default_rng(seed).uniform(-spread, spread, len(deck.shells.ids)))
    return Scantlings(deck.shells.thickness * np.where(deck.shells.plain, factors, 1))


def test_derivatives_by_thickness(deck, solver):
    start, groups = design(deck), np.arange(len(deck.shells.ids)) % 4 - 1
    analysis = solver.analyse(start)
    differences = [
        difference(lambda step: solver.solve(Scantlings(start.thickness * np.exp(step * own))))  # noqa: B023
        for own in (groups == np.arange(3)[:, None])
    ]
    assert_gradients(lambda functionals: analysis.gradients(functionals, groups), differences)


def assert_beam_gradients(deck, groups, powers, columns):
    """`powers` say how each field of the beams follows the variable."""

    def solve(step):
        changed = {n: (getattr(deck.beams, n).T * np.exp(p * step)).T for n, p in powers.items()}
        with closing(StaticSolver(replace(deck, beams=replace(deck.beams, **changed)))) as other:
            return other.solve(deck.scantlings)

    differences = [difference(lambda step: solve(step * (groups == g))) for g in (0, 1)]  # noqa: B023
    with closing(StaticSolver(deck)) as solver:
        analysis, plates = solver.analyse(deck.scantlings), 0 * deck.shells.ids
        assert_gradients(
            lambda f: analysis.gradients(f, plates, beam_groups=groups)[:, columns], differences
        )


def test_derivatives_by_the_width_of_beams(deck):
    powers = {"area": 1, "inertia": 1, "torsion": 1}
    assert_beam_gradients(deck, np.array([0, 0, 1, -1, 1, 0, 1]), powers, slice(1, 3))


def test_derivatives_by_the_depth_of_beams_that_do_not_twist(tmp_path):
    deck = StiffenedPanel(strips=2, pressure=0.1).study(tmp_path).deck
    assert_beam_gradients(deck, np.array([0, 1, 1, -1]), {"inertia": 2, "offsets": 1}, slice(3, 5))


def test_a_functional_of_the_wrong_shape_is_refused(tmp_path):
    deck = girder(tmp_path, "clamped").deck()
    with closing(StaticSolver(deck)) as solver, pytest.raises(ValueError, match="membrane"):
        functionals = Functionals(membrane=sparse.eye(3))
        solver.analyse(deck.scantlings).gradients(functionals, 0 * deck.shells.ids)


@pytest.fixture
def factorizations(monkeypatch):
    """Treat every model as large, and list whether each factor has single precision."""
    if factorizer_name() != "PARDISO":
        pytest.skip("only PARDISO has single precision")
    made, factorize = [], factorizers.Pardiso.factorize

    def recording(self, upper, single=False):
        made.append(single)
        factorize(self, upper, single)

    monkeypatch.setattr(system, "LARGE", 0)
    monkeypatch.setattr(factorizers.Pardiso, "factorize", recording)
    return made


def assert_alike(first, second, tolerance):
    for one, other in zip(responses(first), responses(second), strict=True):
        assert relative_error(one, other) < tolerance


def test_iteration_gives_the_direct_answers(deck, solver, factorizations):
    start, next_one = design(deck), design(deck, seed=1)
    weights = Functionals(membrane=sparse.random(2, 9 * len(deck.shells.ids), random_state=0))
    groups = np.arange(len(deck.shells.ids))
    direct, start_solution = solver.analyse(next_one), solver.solve(start)
    expected = direct.gradients(weights, groups)
    factorizations.clear()
    with closing(StaticSolver(deck)) as iterating:
        first = iterating.analyse(start)
        assert_alike(first.solution, start_solution, 1e-6)
        assert_alike(first.reanalyse(next_one, 40).solution, direct.solution, 3e-3)
        reusing = iterating.analyse(next_one, factorization_of=start)
        assert_alike(reusing.solution, direct.solution, 1e-5)
        assert relative_error(reusing.gradients(weights, groups), expected) < 1e-4
    assert all(factorizations)
    one_set = np.array_equal(deck.subcases[0].fixed, deck.subcases[1].fixed)
    assert len(factorizations) == 1 or not one_set


def test_the_bits_depend_on_the_named_factor_and_not_on_the_past(tmp_path, factorizations):
    deck = girder(tmp_path, "floating").deck()
    found = []
    for earlier in ([], [design(deck, 2), design(deck, 0), design(deck, 3)]):
        with closing(StaticSolver(deck)) as solver:
            for scantlings in earlier:
                solver.solve(scantlings)
            found.append(solver.analyse(design(deck, 1), factorization_of=design(deck, 0)).solution)
    assert np.array_equal(found[0].displacement, found[1].displacement)


def test_a_factor_that_is_too_unlike_is_given_up(tmp_path, factorizations):
    deck = girder(tmp_path, "clamped").deck()
    with closing(StaticSolver(deck)) as solver:
        solution = solver.analyse(
            deck.scantlings, factorization_of=design(deck, spread=2.5)
        ).solution
        assert len(factorizations) == 2
        assert np.array_equal(solution.displacement, solver.solve(deck.scantlings).displacement)


def test_a_slender_strip_gets_double_precision_by_itself(tmp_path, factorizations):
    model = Structure(tmp_path, poisson=0.0)
    model.plate(1, shear=False)
    grid = model.mesh(lambda u, v: (2000 * u, 6 * v, 8 * v), 100, 1)
    model.fix(grid[0])
    model.edge_force(grid[-1], (0, -8e-6, 6e-6))
    deflection = np.linalg.norm(model.motion(grid[-1, 0])[:3])
    assert deflection == pytest.approx(1e-5 * 2000**3 * 4 / (200_000 * 10), rel=1e-4)
    assert factorizations[0] and not factorizations[-1]


def test_a_poor_factor_in_double_precision_still_gives_the_stated_residual(tmp_path, monkeypatch):
    deck = girder(tmp_path, "clamped").deck()
    kind = factorizers.best_factorizer()
    factorize = kind.factorize

    def stiffened(self, upper, single=False):
        poor = upper.copy()
        poor.data[poor.indptr[:-1]] *= 1 + 1e-5
        factorize(self, poor, single)

    with closing(StaticSolver(deck)) as solver:
        exact = solver.solve(deck.scantlings)
        solver.solve(design(deck))
        monkeypatch.setattr(kind, "factorize", stiffened)
        assert_alike(solver.solve(deck.scantlings), exact, RESIDUAL)


def test_single_precision_hides_no_mechanism(tmp_path, factorizations):
    model = Structure(tmp_path)
    model.plate(10)
    grid = model.mesh(lambda u, v: (1000 * u, 600 * v, 800 * v), 6, 6)
    model.fix(grid[0], 123)
    model.edge_force(grid[-1], (1, 0, 0))
    with pytest.raises(InputError, match="mechanism"):
        model.solve()
