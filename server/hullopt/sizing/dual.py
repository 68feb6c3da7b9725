"""The prices of a large sizing program, by climbing its smoothed dual.

At given prices each item takes its cheapest option. Softening that minimum makes the dual function
smooth, so L-BFGS can climb it, and each step costs only a pass over the tables. The simplex method
takes ten times as long on a thousand plates, and far longer where the rows cannot be met.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from bdf_tools.arrays import Floats, Ints
from hullopt.compiled import compiled
from hullopt.sizing.program import EXCESS_PRICE, Program

_SOFTNESS = (0.1, 0.02, 0.005)  # of an item's own cost, in turn
_ITERATIONS = 150  # at each softness
_TINY = 1e-9
_NO_SHARE = 30  # widths above the least, from which an option's share is below round-off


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
            costs[option] = np.exp(-above) if above < _NO_SHARE else 0.0
            total += costs[option]
        for option in range(starts[item], starts[item + 1]):
            costs[option] /= total
            size += costs[option] * sizes[option]
        value, charges[item] = value + least - widths[item] * np.log(total), size
    return value
