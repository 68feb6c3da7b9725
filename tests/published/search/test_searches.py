import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import norm

from hullopt.problem.design.weights import Weights
from hullopt.published import principal_dimensions
from hullopt.published.bayesian import (
    bayesian_search,
    expected_improvement,
    nearest_other,
    probability_of_improvement,
)
from hullopt.published.multi_objective import pareto_set, pick_infill
from hullopt.published.principal_dimensions import principal_search
from hullopt.published.search_space import Space, is_among, max_min_samples


def random_space(rng, sizes, vcg_limit=np.inf):
    catalogues = tuple(np.sort(rng.choice(np.arange(5, 25, 0.5), n, replace=False)) for n in sizes)
    mass = rng.uniform(1, 5, len(sizes))
    return Space(
        catalogues, Weights(mass, mass * rng.uniform(0, 10, len(sizes)), 50, 250), vcg_limit
    )


@pytest.mark.parametrize("seed", range(15))
def test_rounding_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    space = random_space(rng, [4, 5, 3], vcg_limit=rng.uniform(4, 7))
    [values], max_mass = space.random(1, rng), rng.uniform(120, 220)
    every = np.array(list(itertools.product(*space.catalogues)))
    allowed = every[
        (space.weights.total(every) <= max_mass)
        & (space.weights.vcg(every) <= space.vcg_limit)
        & (every != values).any(axis=1)
    ]
    found = nearest_other(space, values, max_mass)
    if not len(allowed):
        assert found is None
    else:
        assert is_among(found[None], allowed)
        assert np.sum((found - values) ** 2) == np.sum((allowed - values) ** 2, axis=1).min()


def test_infill_follows_an_example_worked_from_the_equations():
    among = np.array([[1.0, 0.8, 0.3], [0.8, 1.0, 0.6], [0.3, 0.6, 1.0]])
    with_solved = np.array([[0.2, 0.1], [0.1, 0.4], [0.5, 0.2]])
    # Covered by 0.2, 0.4 and 0.5, the gains are 0.4 / 0.9, (0.6 + 0.1) / 0.7 and (0.1 + 0.2) / 0.6.
    # With the second solved, the others are covered by 0.8 and 0.6, both above their own 0.3.
    picks, gains = pick_infill(among, with_solved, 2)
    assert picks.tolist() == [1, 0]
    assert gains == pytest.approx([1.0, 0.0])


def test_infill_does_not_pick_twice_from_one_cluster():
    points = np.array([0.0, 0.01, 0.02, 0.03, 5.0, 5.01])
    among = np.exp(-((points[:, None] - points) ** 2))
    picks, _ = pick_infill(among, np.full((6, 1), 0.01), 2)
    assert sorted(points[picks] > 1) == [False, True]


def test_acquisitions_equal_their_definitions():
    mean, deviation, best = np.array([0.3]), np.array([0.7]), 0.1
    outcome = norm(0.3, 0.7)
    expected = outcome.expect(lambda y: best - y, ub=best)
    assert expected_improvement(mean, deviation, best) == pytest.approx(expected)
    assert probability_of_improvement(mean, deviation, best) == pytest.approx(outcome.cdf(0.09))


def penalized(space, needs):
    """Mass, with a penalty where the flexibility needs @ (1 / t) is over one."""
    return lambda t: space.weights.total(t) + 1e3 * np.maximum((1 / t) @ needs - 1, 0) ** 2


@pytest.mark.parametrize("seed", range(2))
def test_bayesian_search_nears_the_enumerated_optimum(seed):
    rng = np.random.default_rng(seed)
    space = random_space(rng, [12, 12, 12, 12])
    cost, start = penalized(space, rng.uniform(2, 4, 4)), space.random(10, rng)
    found = bayesian_search(space, cost, start, cost(start), 50, rng)
    # Sixty random draws would rank about 350th.
    assert (cost(space.everything()) < cost(found)).sum() < 20


def test_principal_search_ends_where_no_single_change_helps():
    rng = np.random.default_rng(0)
    space = random_space(rng, [8, 8, 8])
    cost, every = penalized(space, rng.uniform(3, 5, 3)), space.everything()
    found = principal_search(space, cost, every[-1])
    assert cost(found) == pytest.approx(cost(every[(every != found).sum(axis=1) <= 1]).min())


def test_trading_moves_along_a_limit():
    space = Space((np.arange(1.0, 10),) * 2, Weights(np.array([3.0, 1]), np.zeros(2), 0, 0))

    def cost(t):
        return np.where(t.sum(axis=1) >= 10, space.weights.total(t), np.inf)

    assert principal_search(space, cost, np.array([5.0, 5])).tolist() == [5, 5]
    assert principal_search(space, cost, np.array([5.0, 5]), trade=True).tolist() == [1, 9]


def test_trading_among_very_many_parameters_tries_a_bounded_number(monkeypatch):
    monkeypatch.setattr(principal_dimensions, "_TRADE_NUMBERS", 2 * 40**2)
    space = Space((np.arange(1.0, 4),) * 40, Weights(np.arange(1.0, 41), np.zeros(40), 0, 0))
    batches = []

    def cost(t):
        batches.append(len(t))
        return np.where(t.sum(axis=1) >= 80, space.weights.total(t), np.inf)

    found = principal_search(space, cost, np.full(40, 2.0), trade=True)
    assert cost(found[None]) < cost(np.full((1, 40), 2.0)) and max(batches) <= 4 * 40


def test_samples_are_new_and_better_spread_than_chance():
    rng = np.random.default_rng(0)
    space = random_space(rng, [14, 5, 14, 8, 8])
    solved = space.random(5, rng)
    samples = max_min_samples(space, solved, 20, rng)
    chance = [pdist(space.random(20, rng) / space.span).min() for _ in range(50)]
    assert not is_among(samples, solved).any()
    assert pdist(samples / space.span).min() > np.quantile(chance, 0.8)


def test_sampling_a_nearly_solved_space_gives_the_rest():
    rng = np.random.default_rng(0)
    space = random_space(rng, [2, 3])
    assert max_min_samples(space, space.everything()[1:], 20, rng).tolist() == [
        space.lower.tolist()
    ]


def test_the_front_nears_the_known_one():
    space = Space((np.arange(1.0, 21),) * 3, Weights(np.ones(3), np.zeros(3), 0, 0))

    def quantities(t):
        # Only the first parameter buys anything, so the front has the others at their least.
        return np.column_stack([t.sum(axis=1), 20 - t[:, 0], 0 * t[:, 0], 1 / t[:, 0], t[:, 1]])

    rng = np.random.default_rng(0)
    front = pareto_set(space, quantities, space.random(3, rng), 100, 25, rng)
    assert np.mean(front[:, 1:] == 1) > 0.85
    assert len(np.unique(front[:, 0])) >= 12
