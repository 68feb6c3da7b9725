import numpy as np
import pytest
from scipy import sparse

from hullopt.fem.iteration import smoothed

SIZE = 30


def stiffness(seed):
    strains = sparse.random(3 * SIZE, SIZE, 0.15, random_state=seed).toarray()
    return strains.T @ strains + 0.01 * np.eye(SIZE)


def operator(matrix, of_factor):
    upper = sparse.triu(matrix, format="csr")
    return smoothed(upper, lambda loads: np.linalg.solve(of_factor, loads), np.eye(SIZE))


def test_the_error_passes_through_both_sweeps_and_the_factor():
    matrix, other = stiffness(0), stiffness(0) + stiffness(1)
    backward, through_factor, forward = (
        np.eye(SIZE) - np.linalg.solve(part, matrix)
        for part in (np.triu(matrix), other, np.tril(matrix))
    )
    found = operator(matrix, other)
    assert np.eye(SIZE) - found @ matrix == pytest.approx(backward @ through_factor @ forward)
    assert found == pytest.approx(found.T)


def test_it_stays_positive_on_a_factor_that_is_far_too_soft():
    assert np.linalg.eigvalsh(operator(stiffness(0), stiffness(1) / 1000)).min() > 0
