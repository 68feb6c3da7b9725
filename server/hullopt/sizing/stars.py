"""The sizing program with rows of stiffeners, solved by prices.

A patch and the rows on it form a *star*. Each row's cost depends on its own profile and on the
patch's thickness, and the constraints are sums over patches and rows. At given prices of the
constraints each star is therefore solved by itself, exactly. The prices maximize the dual, whose
minima are softened so that it is smooth.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.sizing.program import Program, picked

_SOFTNESS = 2e-3  # of an item's cost
_HIGHEST_PRICE = 30.0  # that of a constraint which cannot be met
_ITERATIONS = 60
_FIRST_RISE, _RISE_GROWTH, _RISES = 2e-3, 1.4, 22


@dataclass(frozen=True)
class Blend:
    """The soft choice at some prices."""

    prices: Floats
    value: float  # of the dual
    of_patches: Floats  # the use of each constraint, less its bound
    of_rows: Floats


@dataclass(frozen=True, eq=False)
class Stars:
    """The rows' uses are changes from the present design."""

    plates: Program  # its last item has no cost, and stands for the plating of no patch
    patch: Ints  # (n_rows,)
    cost: Floats  # (n_rows, n_thicknesses, n_options); infinite where an option is closed
    use: Floats  # (n_tables, n_rows, n_options)
    steps: Floats  # (2, n_rows, n_options)
    slopes: sparse.csr_array  # (n_slopes, 2 n_rows)
    row_scale: Floats  # (n_rows,); about what each costs
    star_scale: Floats  # (n_patches + 1,)
    highest_prices: Floats  # of the constraints
    whole: "Stars | None" = None  # before any option was closed

    def only(self, open_options: Bools) -> Self:
        """Close some of the rows' options (n_rows, n_options)."""
        return replace(self, cost=np.where(open_options[:, None], self.cost, np.inf), whole=self)

    def charges(self, prices: Floats) -> Floats:
        """Return what each option (n_rows, n_options) pays for its use of the constraints."""
        of_tables, of_slopes = np.split(prices, [len(self.use)])
        per_step = (of_slopes @ self.slopes).reshape(2, -1, 1)
        return np.tensordot(of_tables, self.use, 1) + (per_step * self.steps).sum(axis=0)

    def use_of(self, shares: Floats) -> Floats:
        """Return the rows' use of each constraint, for shares (n_rows, n_options)."""
        steps = (self.steps * shares).sum(axis=2).ravel()
        return np.r_[(self.use * shares).sum(axis=(1, 2)), self.slopes @ steps]

    def regrets(self, prices: Floats, likely: Bools | None = None) -> Floats:
        """Return what each option (n_rows, n_options) adds to the priced cost of its star.

        The star may answer with any thickness, or with those (n_patches, ...) marked `likely`.
        """
        priced = self.cost + self.charges(prices)[:, None]
        best = priced.min(axis=2)
        star = self.plates.priced(prices) + self.members @ best
        if likely is not None:
            star[:-1][~likely] = np.inf
        star -= star.min(axis=1, keepdims=True)
        return ((star[self.patch] - best)[:, :, None] + priced).min(axis=1)

    def blend(self, start: Blend | None = None) -> Blend:
        """Find the prices."""
        scale, prices = self.price_scale, np.zeros(len(self.plates.bounds))
        if start:
            prices = start.prices
        live = np.flatnonzero(scale)

        def negated(scaled: Floats) -> tuple[float, Floats]:
            trial = np.zeros(len(scale))
            trial[live] = scaled * scale[live]
            found = self.at_prices(trial)
            return -found.value, -((found.of_patches + found.of_rows) * scale)[live]

        found = np.zeros(len(scale))
        if len(live):
            options = {"maxfun": _ITERATIONS, "ftol": 1e-10, "gtol": 1e-7}
            bounds = Bounds(0, self.highest_prices.clip(max=_HIGHEST_PRICE)[live] / scale[live])
            first = prices[live] / scale[live]
            best = minimize(
                negated, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )
            found[live] = best.x * scale[live]
        return self.at_prices(found)

    def rounded(self, blend: Blend, likely: Bools) -> Ints:
        """Return a column for each row, with the patches at their `likely` thicknesses.

        The patches make up for the rounding afterwards. Where they can do little for a constraint,
        its price is raised until the rows meet it.
        """
        prices, columns = blend.prices.copy(), np.eye(self.cost.shape[2])
        of_patches, of_rows = self._leverage
        choices, excesses = [], []
        for rise in _FIRST_RISE * _RISE_GROWTH ** np.arange(_RISES):
            choices.append(self.regrets(prices, likely).argmin(axis=1))
            excess = (blend.of_patches + self.use_of(columns[choices[-1]])) * (of_rows > of_patches)
            excesses.append(excess.clip(0).sum())
            if not excesses[-1]:
                break
            prices += (excess > 0) * rise * (prices + self.price_scale**2)
            prices = np.minimum(prices, self.highest_prices)
        return choices[int(np.argmin(excesses))]

    def at_prices(self, prices: Floats) -> Blend:
        plates = self.plates
        best, within = _soft_min(self.cost + self.charges(prices)[:, None], self.row_scale)
        value, shares = _soft_min(plates.priced(prices) + self.members @ best, self.star_scale)
        sizes = (plates.size * shares).sum(axis=1)
        used = np.r_[(plates.use * shares).sum(axis=(1, 2)), plates.slopes @ sizes] - plates.bounds
        of_rows = self.use_of(np.einsum("rt,rtp->rp", shares[self.patch], within))
        return Blend(prices, float(value.sum() - prices @ plates.bounds), used, of_rows)

    @cached_property
    def members(self) -> sparse.csr_array:
        """Which rows belong to each star."""
        count = len(self.patch)
        at = self.patch % len(self.plates.cost), np.arange(count)
        return sparse.csr_array((np.ones(count), at), (len(self.plates.cost), count))

    @cached_property
    def _ranges(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """How far each patch, and each row, can move each constraint."""
        plates, is_open = self.plates, np.isfinite(self.cost).any(axis=1)

        def spread(values: Floats, where: Bools) -> Floats:
            first = picked(values, where.argmax(axis=1))[..., None]
            return np.ptp(np.where(where, values, first), axis=-1)

        open_plates = np.isfinite(plates.cost)
        by_patch = abs(plates.slopes) * spread(plates.size, open_plates)
        by_step = sparse.csr_array(abs(self.slopes) * spread(self.steps, is_open).ravel())
        by_row = by_step[:, : len(is_open)] + by_step[:, len(is_open) :]
        return (
            sparse.vstack([sparse.csr_array(spread(plates.use, open_plates)), by_patch], "csr"),
            sparse.vstack([sparse.csr_array(spread(self.use, is_open)), by_row], "csr"),
        )

    @cached_property
    def _leverage(self) -> tuple[Floats, Floats]:
        of_patches, of_rows = (np.ravel(each.sum(axis=1)) for each in self._ranges)
        return of_patches, of_rows

    @cached_property
    def price_scale(self) -> Floats:
        """The inverse root of the dual's curvature, roughly; 0 for what nothing affects."""
        if self.whole:
            return self.whole.price_scale
        by_patch, by_row = self._ranges
        curvature = by_patch.power(2) @ (1 / self.star_scale) + by_row.power(2) @ (
            1 / self.row_scale
        )
        typical = np.median(np.ptp(self.steps[1], axis=1)).clip(0.1)
        is_live = curvature > 0
        return np.where(is_live, typical / np.sqrt(np.where(is_live, curvature, 1)), 0)


def _soft_min(values: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Return a smooth minimum along the last axis, and the share of each entry in it."""
    softness = _SOFTNESS * scale.reshape(-1, *[1] * (values.ndim - 1))
    least = values.min(axis=-1, keepdims=True)
    weights = np.exp(((least - values) / softness).astype(np.float32))
    total = weights.sum(axis=-1, keepdims=True, dtype=float)
    return (least - softness * np.log(total))[..., 0], weights / total
