"""The cheapest few thicknesses for many independent patches, by dynamic programming."""

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.compiled import compiled
from hullopt.problem.design.space import count_levels


def cheapest_within(cost: Floats, root: Ints, budget: int) -> Ints:
    """Pick a column of `cost` (n_patches, n_options) for each patch, with at most `budget` levels.

    This is exact where each patch's cost has a single valley, and otherwise close.
    """
    favourite = cost.argmin(axis=1)
    if count_levels(favourite, root) <= budget:
        return favourite
    roots, options = root.max() + 1, cost.shape[1]
    below, between, above = _interval_costs(np.ascontiguousarray(cost), favourite, root, roots)

    # ladders[k][r, a]: the least cost of root r's patches below option a, its level k + 1.
    ladders = [below]
    for _ in range(min(budget - roots, options - 1)):
        ladders.append((ladders[-1][:, :, None] + between).min(axis=1))
    extra = _share_out((np.array(ladders) + above).min(axis=2).T, budget - roots)

    in_use = np.zeros((roots, options), bool)
    for index in range(roots):
        onward = above[index]
        for ladder in ladders[extra[index] :: -1]:
            level = (ladder[index] + onward).argmin()
            in_use[index, level] = True
            onward = between[index, :, level]
    return np.where(in_use[root], cost, np.inf).argmin(axis=1)


def _share_out(totals: Floats, spare: int) -> list[int]:
    """The knapsack: pick a column of `totals` for each root, adding up to `spare` at most."""
    before = np.arange(spare + 1)[:, None] - np.arange(totals.shape[1])
    least, picks = np.zeros(spare + 1), []
    for own in totals:
        combined = np.where(before >= 0, least[before] + own, np.inf)
        least = combined.min(axis=1)
        picks.append(combined.argmin(axis=1))
    extra = []
    for pick in reversed(picks):
        extra.append(int(pick[spare]))
        spare -= extra[-1]
    return extra[::-1]


@compiled
def _interval_costs(
    cost: Floats, favourite: Ints, root: Ints, roots: int
) -> tuple[Floats, Floats, Floats]:
    """Sum the patches whose favourite lies below a level, between two in a row, or from one up."""
    options = cost.shape[1]
    below, above = np.zeros((roots, options)), np.zeros((roots, options))
    between = np.zeros((roots, options, options))
    for level in range(options):
        between[:, level, : level + 1] = np.inf
    for patch in range(len(cost)):
        own, index, split = cost[patch], root[patch], favourite[patch] + 1
        for high in range(split, options):
            below[index, high] += own[high]
        for low in range(split):
            above[index, low] += own[low]
            for high in range(split, options):
                between[index, low, high] += min(own[low], own[high])
    return below, between, above
