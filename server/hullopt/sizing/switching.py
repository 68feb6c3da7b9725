"""Improving a whole choice for the sizing program by switching one item at a time.

A sweep gives each item its best option, with the excess over each bound charged at the row's
weight. To leave a local minimum, the weights oscillate: those of broken rows rise until none is
broken, and then all fall until some are (Glover and Kochenberger's strategic oscillation).

Single switches round the relaxation, and a small integer program then settles the items that are
near a tie. Effort is counted and not timed, so that every machine gives the same answer.
"""

import highspy
import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from hullopt.compiled import compiled
from hullopt.programs import QUICK_START
from hullopt.sizing.program import (
    EXCESS_PRICE,
    TOLERANCE,
    Program,
    add_columns,
    picked,
    start_program,
)
from hullopt.sizing.relaxation import Relaxation, relax

_MAX_SWEEPS = 20  # of a descent
_EFFORT = 4e7  # terms that an oscillation adds up
_FEWEST_SWEEPS, _MOST_SWEEPS = 30, 1500
_RISE, _FALL = 1.3, 0.75
_ORDERS = 16  # of the items, taken in turn
_NO_GAIN = 1e-12
_NEAR_TIES = 120  # switches, beside those that the relaxation blends
_MAX_SWITCHES = 400
_MAX_NODES = 20
_MAX_ENTRIES = 3000  # of an integer program's matrix; a larger one takes seconds, for no gain
_CLOSE_ENOUGH = 5 * TOLERANCE


class _Search:
    def __init__(self, program: Program, choice: Ints) -> None:
        self.choice, self.excess = choice.astype(np.int64), program.excess(choice)
        slopes = program.slopes.tocsc()
        self._starts, self._rows = slopes.indptr.astype(np.int64), slopes.indices.astype(np.int64)
        self._cost, self._size, self._use, self._slopes = (
            np.array(table, float, order="C")
            for table in (program.cost, program.size, program.use, slopes.data)
        )
        others = np.isfinite(program.cost).sum(axis=1) - 1
        self.terms = int(others @ (np.diff(self._starts) + len(program.use) + 1))  # of a sweep

    def sweep(self, order: Ints, weights: Floats) -> bool:
        """Say whether any item was switched."""
        return _sweep(
            self._cost,
            self._size,
            self._use,
            self._starts,
            self._rows,
            self._slopes,
            order,
            weights,
            self.excess,
            self.choice,
        )


def descend(program: Program, choice: Ints) -> Ints:
    """Switch items, the costliest first, for as long as that lowers the value."""
    search, weights = _Search(program, choice), np.full(len(program.bounds), EXCESS_PRICE)
    order = np.argsort(-picked(program.cost, choice), kind="stable")
    for _ in range(_MAX_SWEEPS):
        if not search.sweep(order, weights):
            break
    return search.choice


def oscillate(program: Program, choice: Ints, prices: Floats) -> Ints:
    """Return the best choice met on a walk from `choice`. `prices` are those of the relaxation."""
    search, rng = _Search(program, choice), np.random.default_rng(0)
    orders = [rng.permutation(len(choice)) for _ in range(_ORDERS)]
    typical = np.median(prices[prices > 0]) if prices.any() else 1
    least = np.minimum(prices + typical / 10, EXCESS_PRICE)
    weights, best, best_value = least.copy(), choice, program.value(choice)
    for turn in range(int(np.clip(_EFFORT / (search.terms or 1), _FEWEST_SWEEPS, _MOST_SWEEPS))):
        if search.sweep(orders[turn % _ORDERS], weights):
            excess = np.maximum(search.excess, 0).sum()
            value = program.cost_of(search.choice) + EXCESS_PRICE * excess
            if value < best_value:
                best, best_value = search.choice.copy(), value
        broken = search.excess > 0
        if broken.any() and weights[broken].min() < EXCESS_PRICE:
            weights[broken] = np.minimum(_RISE * weights[broken], EXCESS_PRICE)
        else:
            weights = np.maximum(_FALL * weights, least / 2)
    return descend(program, best)


@compiled
def _sweep(
    cost: Floats,
    size: Floats,
    use: Floats,
    starts: Ints,
    rows: Ints,
    slopes: Floats,
    order: Ints,
    weights: Floats,
    excess: Floats,
    choice: Ints,
) -> bool:
    tables, switched = len(use), False
    for item in order:
        present = best = choice[item]
        least = -_NO_GAIN
        for option in range(cost.shape[1]):
            if option == present or not np.isfinite(cost[item, option]):
                continue
            step = size[item, option] - size[item, present]
            added = cost[item, option] - cost[item, present]
            for row in range(tables):
                change = use[row, item, option] - use[row, item, present]
                added += weights[row] * (max(excess[row] + change, 0) - max(excess[row], 0))
            for entry in range(starts[item], starts[item + 1]):
                row = tables + rows[entry]
                change = slopes[entry] * step
                added += weights[row] * (max(excess[row] + change, 0) - max(excess[row], 0))
            if added < least:
                best, least = option, added
        if best != present:
            step = size[item, best] - size[item, present]
            for row in range(tables):
                excess[row] += use[row, item, best] - use[row, item, present]
            for entry in range(starts[item], starts[item + 1]):
                excess[tables + rows[entry]] += slopes[entry] * step
            choice[item], switched = best, True
    return switched


def assign(program: Program, relaxation: Relaxation | None = None) -> Ints:
    """Return an option for each item."""
    if relaxation is None:
        program = program.pruned()
        relaxation = relax(program)
    base = min((descend(program, choice) for choice in relaxation.choices), key=program.value)
    if program.value(base) < relaxation.value + _CLOSE_ENOUGH:
        return base
    if program.slopes.shape[0]:
        starts = base, relaxation.choices[-1]
        walks = (oscillate(program, start, relaxation.prices) for start in starts)
        base = min(walks, key=program.value)
    items = np.arange(len(base))
    priced = program.priced(relaxation.prices)
    regret = priced - priced.min(axis=1, keepdims=True)
    for choice in relaxation.choices:  # the heaviest first, as their rounding costs most
        regret[items, choice] = -1 - np.abs(picked(program.cost, choice))
    regret[items, base] = np.inf
    count = min(np.isfinite(regret).sum(), (regret < 0).sum() + _NEAR_TIES, _MAX_SWITCHES)
    item, option = np.unravel_index(np.argsort(regret, None, "stable")[:count], regret.shape)
    switches = _switches(program, base, item, option)
    return descend(program, _best_switches(program, base, item, option, switches))


def assign_in_levels(program: Program, base: Ints, root: Ints, budget: int) -> Ints:
    """Improve on `base` by the whole program, with a binary for each root and option in use."""
    options = program.cost.shape[1]
    item, option = np.nonzero(np.isfinite(program.cost) & (np.arange(options) != base[:, None]))
    highs = _switches(program, base, item, option)
    switches = highs.getNumCol() - len(item) + np.arange(len(item))
    in_use = {
        level: highs.addBinary().index
        for level in sorted({*zip(np.r_[root, root[item]], np.r_[base, option], strict=True)})
    }
    highs.addRow(0, budget, len(in_use), np.array([*in_use.values()]), np.ones(len(in_use)))
    for switch, level in zip(switches, zip(root[item], option, strict=True), strict=True):
        highs.addRow(0, np.inf, 2, np.array([in_use[level], switch]), np.array([1.0, -1.0]))
    for index, level in enumerate(zip(root, base, strict=True)):
        columns = np.r_[in_use[level], switches[item == index]]
        highs.addRow(1, np.inf, len(columns), columns, np.ones(len(columns)))
    return _best_switches(program, base, item, option, highs)


def _switches(program: Program, base: Ints, item: Ints, option: Ints) -> highspy.Highs:
    """State a program with a binary for each switch away from `base`, at most one for an item."""
    count = len(item)
    step = program.size[item, option] - program.size[item, base[item]]
    use = sparse.csr_array(program.use[:, item, option] - program.use[:, item, base[item]])
    change, slack = (
        sparse.vstack([use, program.slopes[:, item] * step], "csr"),
        -program.excess(base),
    )
    at_risk = np.flatnonzero(change.maximum(0).sum(axis=1) > slack)
    distinct, row = np.unique(item, return_inverse=True)
    upper = np.r_[slack[at_risk], np.ones(len(distinct))]
    highs = start_program(np.full(len(upper), -np.inf), upper, len(at_risk))
    once = sparse.csr_array((np.ones(count), (row, np.arange(count))), (len(distinct), count))
    cost = program.cost[item, option] - program.cost[item, base[item]]
    add_columns(highs, cost, 0, 1, sparse.vstack([change[at_risk], once]))
    columns = np.arange(len(at_risk), len(at_risk) + count, dtype=np.int32)
    highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    return highs


def _best_switches(
    program: Program, base: Ints, item: Ints, option: Ints, highs: highspy.Highs
) -> Ints:
    if not len(item) or highs.getNumNz() > _MAX_ENTRIES:
        return base
    effort = {"mip_abs_gap": _CLOSE_ENOUGH, "mip_max_nodes": _MAX_NODES, **QUICK_START}
    for name, value in effort.items():
        highs.setOptionValue(name, value)
    highs.run()
    first = list(highs.getLp().integrality_).index(highspy.HighsVarType.kInteger)
    taken = np.array(highs.getSolution().col_value[first:][: len(item)]) > 0.5
    switched = base.copy()
    switched[item[taken]] = option[taken]
    return min(base, switched, key=program.value)
