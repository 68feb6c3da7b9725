"""Default runs against optima that others found."""

import numpy as np
import pytest
import tomlkit

import hullopt
from support.girder import run_of
from support.random_problems import random_problem
from support.wing import SOL_200_WEIGHT, wing_study

pytestmark = pytest.mark.slow


def test_the_swept_wing_is_as_light_as_sol_200_made_it(shared, tmp_path):
    result = hullopt.run(wing_study(shared, tmp_path), tmp_path / "out", max_solves=10)
    assert result.feasible and len(result.parameters) == 26
    assert result.initial.mass == pytest.approx(3622.146, abs=0.01)
    assert result.best.mass == pytest.approx(SOL_200_WEIGHT, rel=0.003)


def test_a_box_under_its_own_weight_nears_the_best_known_mass(shared, tmp_path):
    study = shared / "cases" / "sizing" / "self-weight.toml"
    result = hullopt.run(study, tmp_path, max_solves=8)
    assert result.feasible and result.best.mass < 1.01 * 0.025179
    assert 0.98 * result.best.mass < result.relaxed_mass <= result.best.mass


def test_a_wingbox_without_ribs_nears_the_best_known_mass(shared, tmp_path):
    result = hullopt.run(shared / "cases" / "sizing" / "wingbox.toml", tmp_path, max_solves=15)
    assert result.feasible and result.best.mass < 1.01 * 39.947


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="sizing finds nothing lighter than the start, in which 2,271 shells buckle",
)
def test_the_drafted_study_of_the_wingbox_gains_and_matches_a_thick_skin(shared, tmp_path):
    """This box has no ribs, so thinning one plate loads the others, and a thick skin is best."""
    [deck] = (shared / "decks" / "wingbox").glob("*.bdf")
    path = hullopt.init_study(deck, tmp_path / "study.toml").path
    study = tomlkit.parse(path.read_text())
    study["buckling"]["bar_mass"] = 0.18
    path.write_text(tomlkit.dumps(study))
    with run_of(path, tmp_path / "by hand") as run:
        [thick_skin] = run.evaluator.solve([run.refinements.current.design([0.08, 0.04, 0.07])])
    result = hullopt.run(path, tmp_path / "out", max_solves=18)
    assert result.feasible and result.best.mass < 1.02 * thick_skin.quantities.mass
    assert result.best.mass < result.initial.mass


@pytest.fixture(scope="module")
def excess(tmp_path_factory):
    """Each random problem's mass over its optimum, as a share of it. Infeasible is infinite."""

    def excess_of(seed):
        folder = tmp_path_factory.mktemp("random")
        problem = random_problem(folder, seed)
        result = hullopt.run(problem.study, folder / "out", max_solves=15)
        return result.best.mass / problem.least_mass() - 1 if result.feasible else np.inf

    return np.array([excess_of(seed) for seed in range(60)])


def test_random_problems_end_feasible_and_most_at_their_optimum(excess):
    assert np.isfinite(excess).all() and excess.min() > -1  # -1 where SLSQP found no optimum
    assert np.median(np.abs(excess)) <= 0.003
    assert np.quantile(excess, 0.85) <= 0.01


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="some end at another local optimum")
def test_every_random_problem_ends_within_a_percent_of_its_optimum(excess):
    assert excess.max() <= 0.01
