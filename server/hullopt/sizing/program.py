"""The sizing program: one option for each of many items, at the least cost, under shared rows.

    minimize    sum_i cost[i, o_i] + EXCESS_PRICE * (the excess over each bound)
    tables      sum_i use[r, i, o_i]              <= bounds[r]
    slopes      sum_i slopes[s, i] * size[i, o_i] <= bounds[n_tables + s]

Rows are soft, so that the nearest miss is found when they cannot be met.
"""

from dataclasses import dataclass, replace
from typing import Self

import highspy
import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints

EXCESS_PRICE = 1e3
TOLERANCE = 2e-5  # of cost


@dataclass(frozen=True)
class Program:
    """Costs should sum to about one, and an excess of one over a bound should be gross."""

    cost: Floats  # (n_items, n_options); infinite where an option is closed
    size: Floats  # (n_items, n_options); ascending along each item's options
    use: Floats  # (n_tables, n_items, n_options)
    slopes: sparse.csr_array  # (n_slopes, n_items)
    bounds: Floats  # (n_tables + n_slopes,)

    @classmethod
    def of_tables(cls, cost: Floats, use: Floats, bounds: Floats) -> Self:
        size = np.broadcast_to(np.arange(cost.shape[1], dtype=float), cost.shape)
        return cls(cost, size, use, sparse.csr_array((0, len(cost))), bounds)

    def cost_of(self, choice: Ints) -> float:
        return float(picked(self.cost, choice).sum())

    def excess(self, choice: Ints) -> Floats:
        tables, slopes = (
            picked(self.use, choice).sum(axis=1),
            self.slopes @ picked(self.size, choice),
        )
        return np.concatenate([tables, slopes]) - self.bounds

    def value(self, choice: Ints) -> float:
        return self.cost_of(choice) + EXCESS_PRICE * float(np.maximum(self.excess(choice), 0).sum())

    def is_met_by(self, choice: Ints) -> bool:
        """Say whether the rows hold, and no option is taken that is charged as too thin."""
        return bool(self.excess(choice).max(initial=0) <= 0 and picked(self.cost, choice).max() < 1)

    def priced(self, prices: Floats) -> Floats:
        """Return each option's cost with its use of the rows paid for."""
        of_tables, of_slopes = np.split(prices, [len(self.use)])
        charge = (
            np.tensordot(of_tables, self.use, 1) + (of_slopes @ self.slopes)[:, None] * self.size
        )
        return self.cost + charge

    def only(self, open_options: Bools) -> Self:
        return replace(self, cost=np.where(open_options, self.cost, np.inf))

    def softened(self, prices: Floats) -> Self:
        """Scale the rows, so that the excess over each is charged at its own price."""
        weights = prices / EXCESS_PRICE
        of_tables, of_slopes = np.split(weights, [len(self.use)])
        return replace(
            self,
            use=of_tables[:, None, None] * self.use,
            slopes=sparse.diags_array(of_slopes, shape=(len(of_slopes),) * 2) @ self.slopes,
            bounds=weights * self.bounds,
        )

    def merged(self, group: Ints) -> Self:
        """Make the items of each group, which have the same sizes, take the same option."""
        order = np.argsort(group, kind="stable")
        starts = np.flatnonzero(np.diff(group[order], prepend=-1))
        cost, use = (np.add.reduceat(t[..., order, :], starts, -2) for t in (self.cost, self.use))
        members = sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)))
        return type(self)(cost, self.size[order[starts]], use, self.slopes @ members, self.bounds)

    def pruned(self) -> Self:
        """Drop the slopes that no choice can bring to their bound."""
        of_tables, of_slopes = np.split(self.bounds, [len(self.use)])
        is_open = np.isfinite(self.cost)
        least = self.size.min(axis=1, where=is_open, initial=self.size.max())
        most = self.size.max(axis=1, where=is_open, initial=self.size.min())
        highest = self.slopes.maximum(0) @ most + self.slopes.minimum(0) @ least
        kept = np.flatnonzero(highest > of_slopes)
        return replace(self, slopes=self.slopes[kept], bounds=np.r_[of_tables, of_slopes[kept]])

    def decoupled(self, choice: Ints, prices: Floats) -> Self:
        """Return an approximation without slopes, which is good near `choice`.

        Each slope becomes a least size for the item that relieves it most. The other items pay
        for their effect on it.
        """
        count, tables = self.slopes.shape[0], len(self.use)
        if not count:
            return self
        rows, main = np.arange(count), np.asarray(self.slopes.argmin(axis=1)).ravel()
        relief = np.maximum(-self.slopes[rows, main], 0)
        slack = np.maximum(-self.excess(choice)[tables:], 0)
        allowance = np.divide(slack, relief, out=np.full(count, np.inf), where=relief > 0)
        least = np.full(len(choice), -np.inf)
        np.maximum.at(least, main, picked(self.size, choice)[main] - allowance)
        others = prices[tables:] @ self.slopes + np.bincount(
            main, prices[tables:] * relief, len(choice)
        )
        shift = self.size - picked(self.size, choice)[:, None]
        cost = self.cost + others[:, None] * shift + np.maximum(least[:, None] - self.size, 0)
        return type(self)(cost, self.size, self.use, self.slopes[:0], self.bounds[:tables])


def picked(table: Floats, choice: Ints) -> Floats:
    """Return the entry (..., n_items) of each item's option."""
    return table[..., np.arange(choice.shape[-1]), choice]


def start_program(lower: Floats, upper: Floats, soft_rows: int) -> highspy.Highs:
    """Start a program with these row bounds, and a column of paid excess for each soft row."""
    program = highspy.Highs()
    program.setOptionValue("output_flag", False)
    none = np.empty(0, np.int32)
    program.addRows(len(lower), lower, upper, 0, none, none, np.empty(0))
    excess = -sparse.eye_array(len(lower), soft_rows)
    add_columns(program, np.full(soft_rows, EXCESS_PRICE), 0, np.inf, excess)
    return program


def add_columns(
    program: highspy.Highs, cost: Floats, lower: float, upper: float, matrix: sparse.sparray
) -> None:
    count, matrix = len(cost), sparse.csc_array(matrix)
    bounds = np.full(count, lower, float), np.full(count, upper, float)
    program.addCols(count, cost, *bounds, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
