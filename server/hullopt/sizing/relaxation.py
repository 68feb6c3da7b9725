"""The sizing program with blends of options allowed, and the prices of its rows.

At given prices each item takes its cheapest option. Softening that minimum makes the dual function
smooth, so L-BFGS can climb it, and each step costs only a pass over the tables. The simplex method
takes ten times as long on a thousand plates, and far longer where the rows cannot be met.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from bdf_tools.arrays import Floats, Ints
from hullopt.compiled import compiled
from hullopt.sizing.program import (
    EXCESS_PRICE,
    TOLERANCE,
    Program,
    add_columns,
    picked,
    start_program,
)

_FEW_ROWS = 10
_MAX_COLUMNS = 200
_SIMPLEX_EFFORT = 1.5e6  # open options times rows
_NO_SHARE = 1e-6
_SOFT_SHARE = 0.1  # of the largest share, from which a smoothed one counts
_SOFTNESS = (0.1, 0.02, 0.005)  # of an item's own cost, in turn
_ITERATIONS = 150  # at each softness
_TINY = 1e-9
_NEGLIGIBLE_SHARE = 30  # widths above the least, from which an option's share is below round-off


@dataclass(frozen=True)
class Relaxation:
    value: float
    prices: Floats
    size: Floats  # (n_items,); of each item's blend
    choices: list[Ints]  # whole choices that span the blend

    @property
    def is_feasible(self) -> bool:
        return bool(np.all(self.prices < EXCESS_PRICE / 2))


def relax(program: Program) -> Relaxation:
    if len(program.bounds) <= _FEW_ROWS:
        return generate_columns(program, lambda priced: priced.argmin(axis=1))
    if np.isfinite(program.cost).sum() * len(program.bounds) <= _SIMPLEX_EFFORT:
        value, prices, shares = _solve_whole(program)
        used = shares > _NO_SHARE
    else:
        value, prices, shares = Dual(program).climb()
        used = shares >= _SOFT_SHARE * shares.max(axis=1, keepdims=True)
    largest, smallest = used.shape[1] - 1 - used[:, ::-1].argmax(axis=1), used.argmax(axis=1)
    size = (shares * program.size).sum(axis=1)
    return Relaxation(value, prices, size, [largest, smallest, shares.argmax(axis=1)])


def generate_columns(program: Program, cheapest: Callable[[Floats], Ints]) -> Relaxation:
    """Blend whole choices, each the `cheapest` at some prices, until no new one is better.

    Prices decouple the items, so the effort barely grows with their number. It does with the rows.
    """
    count = len(program.bounds)
    master = start_program(np.r_[np.full(count, -np.inf), 1], np.r_[np.zeros(count), 1], count)
    rows = np.arange(count + 1, dtype=np.int32)
    prices, value = np.zeros(count), np.inf
    choices: list[Ints] = []
    for _ in range(_MAX_COLUMNS):
        choice = cheapest(program.priced(prices))
        cost, excess = program.cost_of(choice), program.excess(choice)
        if choices and cost + prices @ excess > value - TOLERANCE / 10:
            break
        choices.append(choice)
        master.addCol(cost, 0, np.inf, count + 1, rows, np.r_[excess, 1])
        master.run()
        value = master.getObjectiveValue()
        prices = np.maximum(-np.array(master.getSolution().row_dual[:count]), 0)
    shares = np.array(master.getSolution().col_value[count:])
    size = shares @ np.array([picked(program.size, choice) for choice in choices])
    return Relaxation(
        value, prices, size, [choices[i] for i in np.argsort(-shares) if shares[i] > 0]
    )


def _solve_whole(program: Program) -> tuple[float, Floats, Floats]:
    """One linear program, with a share for each open option and a size for each item.

    Return its value, the prices, and the shares (n_items, n_options).
    """
    (items, options), count = program.cost.shape, len(program.bounds)
    item, option = np.nonzero(np.isfinite(program.cost))
    # Rows: the program's own, then "the shares sum to one" and "the size is their blend".
    equal = np.r_[np.ones(items), np.zeros(items)]
    highs = start_program(
        np.r_[np.full(count, -np.inf), equal], np.r_[program.bounds, equal], count
    )
    belongs = sparse.csr_array(
        (np.ones(len(item)), (item, np.arange(len(item)))), (items, len(item))
    )
    no_slopes = sparse.csr_array((program.slopes.shape[0], len(item)))
    use = sparse.csr_array(program.use[:, item, option])
    of_shares = sparse.vstack([use, no_slopes, belongs, belongs * program.size[item, option]])
    add_columns(highs, program.cost[item, option], 0, np.inf, of_shares)
    no_use, no_sum = sparse.csr_array((len(program.use), items)), sparse.csr_array((items, items))
    of_sizes = sparse.vstack([no_use, program.slopes, no_sum, -sparse.eye_array(items)])
    add_columns(highs, np.zeros(items), -np.inf, np.inf, of_sizes)
    highs.run()

    solution = highs.getSolution()
    shares = np.zeros((items, options))
    shares[item, option] = solution.col_value[count : count + len(item)]
    prices = np.maximum(-np.array(solution.row_dual[:count]), 0)
    return highs.getObjectiveValue(), prices, shares


class Dual:
    def __init__(self, program: Program) -> None:
        self._program, self._transposed = program, program.slopes.T.tocsr()
        self._open = is_open = np.isfinite(program.cost)
        self._starts = np.r_[0, is_open.sum(axis=1).cumsum()]
        self._cost, self._size = program.cost[is_open], program.size[is_open]
        self._use = program.use[:, is_open]
        least = program.cost.min(axis=1)
        # An item that is charged for being too thin would otherwise be far too soft.
        self._weight = np.clip(least, np.abs(least).mean() / 1e3, np.quantile(least, 0.99))

    def climb(self) -> tuple[float, Floats, Floats]:
        """Return a lower bound on the value, the prices, and the shares (n_items, n_options)."""
        scale = 1 / np.sqrt(self._curvature() + _TINY)
        scaled, bounds = np.zeros(len(scale)), Bounds(0 * scale, EXCESS_PRICE / scale)
        options = {"maxiter": _ITERATIONS, "ftol": 1e-12, "gtol": _TINY, "maxcor": 8}
        for softness in _SOFTNESS:
            arguments = scale, softness
            scaled = minimize(
                self._negated, scaled, arguments, "L-BFGS-B", True, bounds=bounds, options=options
            ).x
        prices, program = scale * scaled, self._program
        value = program.priced(prices).min(axis=1).sum() - prices @ program.bounds
        shares = np.zeros(program.cost.shape)
        shares[self._open] = self._soft_minimum(prices, _SOFTNESS[-1])[1]
        return float(value), prices, shares

    def _negated(self, scaled: Floats, scale: Floats, softness: float) -> tuple[float, Floats]:
        program, prices = self._program, scale * scaled
        total, shares, size = self._soft_minimum(prices, softness)
        excess = np.r_[self._use @ shares, program.slopes @ size] - program.bounds
        return float(prices @ program.bounds - total), -scale * excess

    def _soft_minimum(self, prices: Floats, softness: float) -> tuple[float, Floats, Floats]:
        """Return the sum of the items' minima, each open option's share, and each item's size."""
        of_tables, of_slopes = np.split(prices, [len(self._use)])
        shares, size = self._cost + of_tables @ self._use, self._transposed @ of_slopes
        total = _soften(self._starts, self._size, softness * self._weight, shares, size)
        return total, shares, size

    def _curvature(self) -> Floats:
        """Estimate the dual's second derivative by each price, but for a common factor."""
        program, is_open = self._program, self._open

        def spread(table: Floats) -> Floats:
            most = table.max(axis=-1, where=is_open, initial=-np.inf)
            least = table.min(axis=-1, where=is_open, initial=np.inf)
            return (most - least) ** 2 / self._weight

        of_slopes = program.slopes.multiply(program.slopes) @ spread(program.size)
        return np.r_[spread(program.use).sum(axis=1), of_slopes]


@compiled
def _soften(starts: Ints, sizes: Floats, widths: Floats, costs: Floats, charges: Floats) -> float:
    """Return the sum of the soft minima, where each item pays a charge for its size.

    The options' costs are overwritten by their shares, and the charges by the blended sizes.
    """
    value = 0.0
    for item in range(len(widths)):
        least, total, size = np.inf, 0.0, 0.0
        for option in range(starts[item], starts[item + 1]):
            costs[option] += charges[item] * sizes[option]
            least = min(least, costs[option])
        for option in range(starts[item], starts[item + 1]):
            above = (costs[option] - least) / widths[item]
            costs[option] = np.exp(-above) if above < _NEGLIGIBLE_SHARE else 0.0
            total += costs[option]
        for option in range(starts[item], starts[item + 1]):
            costs[option] /= total
            size += costs[option] * sizes[option]
        value, charges[item] = value + least - widths[item] * np.log(total), size
    return value
