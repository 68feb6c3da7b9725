"""A thickness for each patch, from a limited number of levels.

A level is one thickness in use within one of the study's parameters, its *root*. Each becomes a
refined parameter, so the budget of parameters is a budget of levels. The patches of a root have the
same options here.
"""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.compiled import compiled
from hullopt.problem.design.space import count_levels
from hullopt.sizing.program import TOLERANCE, Program, picked
from hullopt.sizing.relaxation import Relaxation, generate_columns, relax
from hullopt.sizing.switching import assign, assign_in_levels, descend

_CANDIDATES = 4
_SMALL = 200  # open choices
_ALTERNATIONS = 2
_MOST_ADDED, _TRIED = 10, 40  # levels, and candidates for each


def choose_levels(program: Program, root: Ints, budget: int, present: Ints) -> Ints:
    """Return an option for each patch. The levels of the `present` choice are tried too."""
    if budget == root.max() + 1:
        return assign(program.merged(root))[root]
    program = program.pruned()
    relaxation = relax(program)
    free = descend(program, relaxation.choices[0])
    if count_levels(free, root) <= budget:
        exact = assign(program, relaxation)
        if count_levels(exact, root) <= budget:
            return exact
    # Prices suggest the best levels, but under sharp limits only rounding up may be safe.
    at_prices = relax_in_levels(program.decoupled(free, relaxation.prices), root, budget).choices
    thinner = np.arange(program.cost.shape[1]) < free[:, None]
    rounded_up = cheapest_within(program.cost + thinner, root, budget)
    candidates = {
        levels_of(choice, root, program).tobytes(): choice
        for choice in (*at_prices[:_CANDIDATES], rounded_up, present)
        if count_levels(choice, root) <= budget
    }
    within = (
        program.only(levels_of(choice, root, program)).pruned() for choice in candidates.values()
    )
    best = assign(*min(((each, relax(each)) for each in within), key=lambda pair: pair[1].value))
    if count_levels(present, root) <= budget:
        kept = descend(program.only(levels_of(present, root, program)), present)
        best = min(best, kept, key=program.value)
    # As in k-means: new thicknesses for these groups, then new groups for those thicknesses.
    for _ in range(_ALTERNATIONS):
        group = groups_of(best, root)
        moved = assign(program.merged(group))[group]
        if program.value(moved) > program.value(best) - TOLERANCE:
            break
        best = min(moved, assign(program.only(levels_of(moved, root, program))), key=program.value)
    best = _with_more_levels(program, root, budget, best, free)
    if np.isfinite(program.cost).sum() <= _SMALL:
        return assign_in_levels(program, best, root, budget)
    return best


def _with_more_levels(program: Program, root: Ints, budget: int, best: Ints, free: Ints) -> Ints:
    """Spend what is left of the budget, on one level at a time.

    Some is left where rows rule out the levels that prices suggest, as those on steps do.
    """
    suits = np.arange(program.cost.shape[1]) >= free[:, None]
    for _ in range(min(budget - count_levels(best, root), _MOST_ADDED)):
        in_use, promise = levels_of(best, root, program), np.zeros((root.max() + 1, suits.shape[1]))
        saving = np.maximum(picked(program.cost, best)[:, None] - program.cost, 0)
        np.add.at(promise, root, saving * (suits & ~in_use))
        likeliest = np.argsort(-promise, None, "stable")[: min((promise > 0).sum(), _TRIED)]
        trials = []
        for level in likeliest:
            added = np.arange(promise.size).reshape(promise.shape)[root] == level
            trials.append(descend(program.only(in_use | added), best))
        found = min([best, *trials], key=program.value)
        if found is best:
            break
        best = found
    return best


def repair(program: Program, root: Ints, budget: int, present: Ints) -> Ints | None:
    """Return a choice within the rows that needs no other levels than the `present` one."""
    if not root.max() + 1 < count_levels(present, root) <= budget:
        return None
    within = program.only(levels_of(present, root, program))
    best = min(assign(within), descend(within, present), key=program.value)
    return best if program.is_met_by(best) else None


def relax_in_levels(program: Program, root: Ints, budget: int) -> Relaxation:
    """Blend choices that are each within the budget. The program should have few rows."""
    return generate_columns(program, lambda priced: cheapest_within(priced, root, budget))


def levels_of(choice: Ints, root: Ints, program: Program) -> Bools:
    """Mark, for each patch, the options that some patch of its root has taken."""
    in_use = np.zeros((root.max() + 1, program.cost.shape[1]), bool)
    in_use[root, choice] = True
    return in_use[root]


def groups_of(choice: Ints, root: Ints) -> Ints:
    """Number the levels in use, and return that of each patch."""
    return np.unique(root * (choice.max() + 1) + choice, return_inverse=True)[1]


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
