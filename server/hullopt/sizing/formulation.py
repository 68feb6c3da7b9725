"""The study's limits around one design, ready to be tabulated for any options."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Self

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.design import Design
from hullopt.problem.limits import Limit
from hullopt.problem.limits.constraints import AllowableUsage, Constraint, SeparableSum, Slopes
from hullopt.sizing.caution import ConstraintMargins
from hullopt.sizing.ceilings import hold_below
from hullopt.sizing.local_model import Approximation
from hullopt.sizing.program import EXCESS_PRICE, Program
from hullopt.sizing.relaxation import relax
from hullopt.sizing.row_options import RowOptions

_CLEARANCE = 1e-5  # keeps the program's own tolerance from carrying a design over a limit
_ROUNDING = 1e-6  # in log thickness, so that a plate may be just as thick as a rule asks
_SMALL_EXCESS = 0.02  # in log usage; it is mended at any price
_NO_EXCESS = 5e-3  # about the error of a smoothed relaxation
_ROUNDING_UP = (
    4  # times its highest price, which is spent to keep an eased usage within a catalogue
)
_NEGLIGIBLE = 0.02  # the share of a row's slopes, the smallest, that is left out


class Formulation:
    def __init__(
        self, model: Approximation, bounds: Mapping[Limit, float], caution: ConstraintMargins
    ) -> None:
        self.model, self.caution = model, caution
        space, count = model.problem.space, len(model.thickness)
        # The program's unit of cost.
        self.mass = float(space.weights.mass @ model.thickness)
        if space.rows:
            self.mass += space.row_shapes.of_scantlings(model.analysis.scantlings).mass.sum()
        constraints, true_allowable = [], np.full(model.analysis.member_usage.shape, np.inf)
        for limit, bound in bounds.items():
            margin = caution.margins.get(limit.key, 0)
            own = limit.constraints(model, bound + (margin if limit.is_floor else -margin))
            constraints += own
            if any(isinstance(each, AllowableUsage) for each in own):
                true_allowable = _lowest(
                    true_allowable, limit.constraints(model, bound) if margin else own
                )
        self._tables = [each for each in constraints if isinstance(each, SeparableSum)]
        rows = [each for each in constraints if isinstance(each, Slopes)]
        self.least_size = np.full(len(model.thickness), -np.inf)
        allowable, self._n_usages = _lowest(true_allowable, constraints), 0
        if np.isfinite(allowable).any():
            # A margin on the least thickness would take every such plate to the next size.
            allowable = np.where(model.gradients.is_certain, true_allowable, allowable)
            allowable[:, ~model.analysis.counted] = np.inf
            usage_rows, self.least_size = hold_below(model, allowable, caution.usage_margin)
            rows.append(usage_rows)
            self._n_usages = len(usage_rows.slack)
        self.allowable = allowable
        width = model.gradients.variables.count
        slopes = [sparse.csr_array((0, width)), *(_sparse(each.slopes) for each in rows)]
        slopes = [
            sparse.csr_array((s.data, s.indices, s.indptr), (s.shape[0], width)) for s in slopes
        ]
        stacked = sparse.vstack(slopes, "csr")
        self._slopes, self.row_slopes = stacked[:, :count], stacked[:, count:]
        self._used_by_rows: Floats | float = 0.0
        self._cost_of_rows: Callable[[Floats], Floats | float] = lambda _: 0.0
        self._slack = np.concatenate([[], *(each.slack for each in rows)])
        self._prices: Floats | None = None  # of an excess over each bound, once some are eased

    def program(self, options: Ints, allowed: Bools) -> Program:
        """Tabulate options (n_patches, n_options), which ascend, of which some are `allowed`."""
        model = self.model
        thickness = model.problem.space.thickness(options.T).T
        size, present = np.log(thickness), np.log(model.thickness)
        moved = model.problem.space.weights.mass[:, None] * np.abs(
            thickness - model.thickness[:, None]
        )
        cost = (self.masses(thickness) + self.caution.move_charge * moved) / self.mass
        cost += self._cost_of_rows(size)

        # Too thin an option stays open only if it is the present one, which the levels may need.
        thickest = size.max(axis=1, where=allowed, initial=-np.inf)
        shortfall = np.maximum(np.minimum(self.least_size, thickest)[:, None] - size, 0)
        shortfall *= shortfall > _ROUNDING
        is_open = allowed & ((shortfall == 0) | np.isclose(size, present[:, None]))
        use = [table.use(thickness) / table.scale for table in self._tables]
        bounds = [table.bound / table.scale for table in self._tables]
        program = Program(
            cost=np.where(is_open, cost + EXCESS_PRICE * shortfall, np.inf),
            size=size,
            use=np.array(use).reshape(-1, *size.shape),
            slopes=self._slopes,
            bounds=np.r_[
                np.array(bounds) - _CLEARANCE * np.array([each.any() for each in use]),
                self._slack + self._slopes @ present,
            ]
            - self._used_by_rows,
        )
        return program if self._prices is None else program.softened(self._prices)

    @property
    def highest_prices(self) -> Floats:
        """What is worth paying for each bound of the program."""
        prices = np.full(len(self._tables) + len(self._slack), EXCESS_PRICE)
        of_usage = self.caution.usage_price(len(self.model.thickness))
        prices[len(prices) - self._n_usages :] = min(of_usage, EXCESS_PRICE)
        return prices

    def within_reach(self, options: Ints, allowed: Bools) -> Self:
        """Ask no more of each usage than these options give at its highest price."""
        usages = slice(len(self._slack) - self._n_usages, None)
        used = np.broadcast_to(self._used_by_rows, self.highest_prices.shape)[len(self._tables) :]
        if (self._slack - used)[usages].min(initial=0) > -_SMALL_EXCESS:
            return self
        program, weight = self.program(options, allowed), self.highest_prices[-1] / EXCESS_PRICE
        slopes, bounds = self._slopes[usages], program.bounds[len(self._tables) :][usages]
        soft = Program(
            program.cost, program.size, program.use[:0], weight * slopes, weight * bounds
        )
        excess = slopes @ relax(soft.pruned()).size - bounds
        eased = copy(self)
        eased._slack = self._slack.copy()
        eased._slack[usages] += excess * (excess > _NO_EXCESS)
        eased._prices = np.minimum(_ROUNDING_UP * self.highest_prices, EXCESS_PRICE)
        return eased

    def use_by_rows(self, offered: RowOptions) -> Floats:
        """Return what each profile adds to each table, (n_tables, n_rows, n_options)."""
        use = np.zeros((len(self._tables), *offered.options.shape))
        for own, table in zip(use, self._tables, strict=True):
            own += table.use_by_rows(offered) / table.scale if table.use_by_rows else 0
        return use

    def adjusted(
        self,
        used: Floats,
        cost: Callable[[Floats], Floats | float] = lambda _: 0.0,
        least_size: Floats | float = -np.inf,
    ) -> Self:
        """Return the problem that rows of stiffeners leave to the patches.

        They have `used` some of each bound, and add a `cost` to each log thickness.
        """
        left = copy(self)
        left._used_by_rows, left._cost_of_rows = used, cost
        left.least_size = np.maximum(self.least_size, least_size)
        return left

    def without_least_sizes(self) -> Self:
        lenient = copy(self)
        lenient.least_size = np.full(len(self.least_size), -np.inf)
        return lenient

    def mass_change(self, design: Design) -> float:
        """Return what a design adds to the present objective, by the local model."""
        thickness = np.column_stack(
            [self.model.problem.space.thickness(design.choice), self.model.thickness]
        )
        after, before = self.masses(thickness).sum(axis=0)
        # What the rows ask of the grades was part of the present objective too.
        of_rows = np.zeros(thickness.shape) + self._cost_of_rows(np.log(thickness))
        return float(after - before + self.mass * (of_rows[:, 0] - of_rows[:, 1]).sum())

    def masses(self, thickness: Floats) -> Floats:
        """Return each patch's part of `Goal.objective` at thicknesses (n_patches, n_options)."""
        return self.model.outlay.objective(thickness)


def _lowest(allowable: Floats, constraints: list[Constraint]) -> Floats:
    for each in constraints:
        if isinstance(each, AllowableUsage):
            allowable = np.minimum(allowable, each.usage)
    return allowable


def _sparse(slopes: Floats | sparse.csr_array) -> sparse.csr_array:
    """Leave out the many small slopes of each row, which would slow the programs down."""
    if sparse.issparse(slopes):
        return slopes
    ascending = np.sort(np.abs(slopes), axis=1)
    sums = ascending.cumsum(axis=1)
    threshold = ascending.max(axis=1, where=sums < _NEGLIGIBLE * sums[:, -1:], initial=0)
    return sparse.csr_array(np.where(np.abs(slopes) > threshold[:, None], slopes, 0))
