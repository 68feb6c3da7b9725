import numpy as np

from hullopt.problem.objectives import Penalization
from hullopt.published.assessment import error_warnings


def test_only_errors_that_are_typically_large_against_a_limit_give_a_warning():
    objective = Penalization(
        limits=np.array([np.inf, 600, 15_000, np.inf, 14_400]),
        scales=np.array([1, 600, 15_000, 1, 1000]),
        penalties=np.zeros(5),
        fixed_mass=0,
        least_mass=1,
    )
    errors = np.array([[90, 2400, -1740, 50, 0], [90, 20, 1600, 50, 0], [90, -30, 5000, 50, 0]])
    [warning] = error_warnings(errors, objective)
    assert warning.startswith("Buckled shells: the surrogate is typically off by 1,740, against")
