import numpy as np
import pytest

from bdf_tools.solution import ShellStress
from hullopt.published.power_law import learn_powers


def learnt(membrane, bending, solves=6):
    rng = np.random.default_rng(0)
    thickness, field = rng.uniform(0.005, 0.02, (solves, 40)), rng.normal(0, 1e8, (2, 40, 3))
    thickness[:, :5], field[:, 3:8] = [0, 0.01, 0.01, 0.01, 0.01], 0  # fixed, and unloaded
    ratios = np.where(thickness > 0, thickness / 0.01, 1)[..., None]
    stresses = [ShellStress(field / t**membrane, field / t**bending) for t in ratios]
    loaders = [lambda stress=stress: stress for stress in stresses]
    return learn_powers(loaders, list(thickness), with_bending=True)


@pytest.mark.parametrize("powers", [(1, 2), (0.4, -0.5), (0, 0)])
def test_a_power_law_is_recovered(powers):
    assert learnt(*powers) == pytest.approx(powers, abs=1e-3)


def test_powers_stay_between_keeping_the_strain_and_keeping_the_force():
    assert learnt(1.5, -3) == (1, -1)


def test_one_solve_keeps_forces_and_moments():
    assert learnt(0.4, 0.4, solves=1) == (1, 2)
