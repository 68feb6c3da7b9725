import numpy as np
import pytest

import hullopt
from hullopt.problem.objectives import Penalization
from support.girder import BAYS, SIDE, girder_study


def test_the_quantities_of_a_box_girder_follow_beam_theory(tmp_path):
    result = hullopt.check(
        girder_study(tmp_path, more="[penalty]\nyielded = 0.5\nbuckled = 0\ndeflection = 0")
    )
    length, side, force = BAYS * SIDE, 3 * SIDE, 8 * 2 * 6e4
    steel = 7.85e-9 * length * 4 * side
    bending = force * length**3 / (3 * 206e3 * (2 / 3 * side**3 * 8))
    shear = 1.2 * force * length / (206e3 / 2.6 * 2 * side * 8)
    assert result.mass == pytest.approx(8 * steel + 0.02 * result.buckled)
    assert result.vcg == pytest.approx(side / 2)
    assert result.deflection == pytest.approx(bending + shear, rel=0.02)
    # Flange stress is over 245 where the moment is over 245 times the section modulus.
    yielding_length = length - 245 * (4 / 3 * side**2 * 8) / force
    assert result.yielded == pytest.approx(6 * yielding_length / SIDE, abs=8)
    penalized = result.mass + 0.5 * (result.yielded - 4) ** 2
    assert result.gap_percent == pytest.approx(100 * (penalized / (6 * steel) - 1))


def test_any_feasible_design_ranks_before_a_lighter_infeasible_one():
    objective = Penalization(
        np.array([np.inf, 10, 10, 10, 10]), np.ones(5), np.r_[0, np.ones(4)], 0, 1
    )
    designs = np.array([[50, 20, 0, 0, 0], [99, 10, 0, 0, 0], [60, 11, 0, 0, 0], [90, 0, 0, 0, 0]])
    assert objective.ranking(designs).tolist() == [3, 1, 2, 0]
