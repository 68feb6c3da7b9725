"""Each integer program against brute force."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from hullopt.problem.design.space import count_levels
from hullopt.published.refinement import cluster, pick_splits
from hullopt.sizing.levels import cheapest_within, choose_levels
from hullopt.sizing.local_model import connect_zones
from hullopt.sizing.program import Program
from hullopt.sizing.relaxation import relax
from hullopt.sizing.switching import assign

seeds = pytest.mark.parametrize("seed", range(12))


def every_choice(items, options):
    return np.array(list(itertools.product(range(options), repeat=items)))


def totals(table, choices):
    return table[..., np.arange(choices.shape[1]), choices].sum(axis=-1)


def plates(rng, items, options):
    """Mass rises with thickness, and two kinds of use fall with it."""
    thickness = 1 + 0.3 * np.arange(options)
    use = rng.uniform(0.2, 1, (2, items, 1)) / thickness
    cost = rng.uniform(0.5, 1.5, (items, 1)) * thickness / items
    return Program.of_tables(cost, use, rng.uniform(0.6, 0.9, 2) * use[..., 0].sum(axis=1))


@seeds
@pytest.mark.parametrize("clusters", [1, 2, 3])
def test_clustering(seed, clusters):
    rng = np.random.default_rng(seed)
    cost, moment, room = rng.uniform(1, 2, (5, 4)), rng.normal(size=(5, 4)), rng.normal(-1)
    choices = every_choice(5, 4)
    allowed = np.array([len(set(c)) == clusters for c in choices]) & (
        totals(moment, choices) <= room
    )
    found = cluster(cost, clusters, (moment, room))
    if allowed.any():
        assert (
            found.choice.tolist()
            == choices[allowed][totals(cost, choices[allowed]).argmin()].tolist()
        )
    else:
        assert found is None


@seeds
def test_knapsack(seed):
    rng = np.random.default_rng(seed)
    gains = np.c_[np.zeros(5), rng.uniform(-1, 5, (5, 3))]
    spare, choices = int(rng.integers(8)), every_choice(5, 4)
    picks = pick_splits([list(enumerate(own)) for own in gains], spare)
    choices = choices[choices.sum(axis=1) <= spare]
    assert picks == choices[totals(gains, choices).argmax()].tolist()


@seeds
def test_assignment(seed):
    tables, choices = plates(np.random.default_rng(seed), 7, 4), every_choice(7, 4)
    allowed = (tables.bounds >= totals(tables.use, choices).T).all(axis=1)
    least = totals(tables.cost, choices[allowed]).min()
    assert tables.value(assign(tables)) == pytest.approx(least, abs=2e-4)
    assert relax(tables).value <= least + 1e-5


def test_assignment_comes_as_near_as_it_can_to_a_limit_out_of_reach():
    tables = plates(np.random.default_rng(0), 6, 4)
    assert assign(Program.of_tables(tables.cost, tables.use, np.zeros(2))).tolist() == [3] * 6


def test_assignment_of_thousands_is_within_a_whisker_of_its_lower_bound():
    tables = plates(np.random.default_rng(0), 5000, 8)
    tables = Program.of_tables(tables.cost, tables.use / 5000, tables.bounds / 5000)
    choice = assign(tables)
    assert (tables.excess(choice) < 1e-6).all()
    assert tables.cost_of(choice) < relax(tables).value + 3e-4


@seeds
@pytest.mark.parametrize("budget", [2, 3, 4])
def test_ladder(seed, budget):
    rng = np.random.default_rng(seed)
    cost = rng.uniform(0.5, 2, (6, 1)) * (np.arange(5) - rng.uniform(0, 4, (6, 1))) ** 2
    root, choices = np.array([0, 1, 0, 1, 0, 0]), every_choice(6, 5)
    levels = 1 + (np.diff(np.sort(choices + 5 * root), axis=1) > 0).sum(axis=1)
    found = cheapest_within(cost, root, budget)
    assert count_levels(found, root) <= budget
    assert totals(cost, found[None])[0] == pytest.approx(
        totals(cost, choices[levels <= budget]).min()
    )


@pytest.mark.parametrize("budget", [2, 3, 4, 7])
def test_the_sizing_program(budget):
    root, choices = np.array([0, 0, 0, 0, 1, 1, 1]), every_choice(7, 4)
    levels = 1 + (np.diff(np.sort(choices + 4 * root), axis=1) > 0).sum(axis=1)
    losses = []
    for seed in range(12):
        tables = plates(np.random.default_rng(seed), 7, 4)
        allowed = (tables.bounds >= totals(tables.use, choices).T).all(axis=1) & (levels <= budget)
        found = choose_levels(tables, root, budget, np.zeros(7, int))
        assert count_levels(found, root) <= budget
        losses.append(tables.value(found) / totals(tables.cost, choices[allowed]).min() - 1)
    assert max(losses) < 2e-4


@pytest.mark.parametrize(
    ("price", "expected"), [(1e-5, [0] * 5 + [1] * 4), (0.1, [0, 0, 1, 0, 0] + [1] * 4)]
)
def test_an_island_joins_its_neighbours_only_if_that_is_nearly_free(price, expected):
    choice = np.array([0, 0, 1, 0, 0, 1, 1, 1, 1])
    cost = 0.1 * (np.arange(2) != choice[:, None])
    cost[2, 0] = price
    touching = sparse.csr_array(np.eye(9, k=1) + np.eye(9, k=-1))
    tables = Program.of_tables(cost, np.empty((0, 9, 2)), np.empty(0))
    assert connect_zones(tables, np.zeros(9, int), choice, touching).tolist() == expected


def test_a_program_cut_short_gives_its_best_solution(monkeypatch):
    monkeypatch.setattr("hullopt.programs._MAX_NODES", 1)
    rng = np.random.default_rng(0)
    cost = rng.uniform(1, 2, (40, 8))
    found = cluster(cost, 3, (3 - cost, 62.0))
    assert len(set(found.choice)) == 3
    assert totals(3 - cost, found.choice[None]) <= 62 + 1e-6


@seeds
def test_a_softened_program_charges_each_excess_at_its_own_price(seed):
    rng = np.random.default_rng(seed)
    hard, slopes = plates(rng, 5, 3), sparse.csr_array(rng.normal(size=(2, 5)))
    hard = Program(hard.cost, hard.size, hard.use, slopes, np.r_[hard.bounds, 0, 0])
    prices = rng.uniform(0, 2, 4)
    soft = hard.softened(prices)
    for choice in every_choice(5, 3)[::7]:
        charge = prices @ hard.excess(choice).clip(0)
        assert soft.value(choice) == pytest.approx(hard.cost_of(choice) + charge)
