"""The study's limits around one design, ready to be tabulated for any options.

The members nearest to their limit get a row of derivatives, as many as a step can afford. Each
of the others asks only that its own patch be thick enough.
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from math import inf
from typing import Self

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import rank_within
from hullopt.problem.design.design import Design
from hullopt.problem.design.space import DesignSpace, count_levels
from hullopt.problem.goal import Goal
from hullopt.problem.limits import Limit
from hullopt.problem.limits.constraints import AllowableUsage, Constraint, SeparableSum, Slopes
from hullopt.problem.quantities import Quantities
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
_FIRST_SHARE, _LATER_SHARE = 0.5, 0.15  # of the rows that a step can afford, added at one time
_ELASTICITY = (
    2  # of usage to thickness, for the members that could reach their allowable usage in a step
)
_NEAR, _FAR = 0.1, 0.7  # in log usage; the least and the most that count as within reach
_PER_ZONE = 8  # new rows, unless more are over their allowable usage
_CROWDING = 0.03  # in log usage; taken off a member's urgency for each worse one in its zone
_HELPLESS = 0.2  # added to the urgency of a member that its own patch does not decide
_WELL_SERVED = 3  # rows, from which a patch's other members follow them
_LENIENCY = 0.1  # in log thickness, for those
_MOST_BENT = 0.8  # of a derivative, where the usage is lower than predicted
_NO_USAGE = 1e-9
_INERT = 0.3  # the sum of a row's slopes below which its margin shrinks with them
FIRST = np.log(3)
LATER = np.log(1.5)  # the most after the first step
_SMALLEST = 0.01
_ON_TURNING, _ON_GOING_ON, _OTHERWISE = 0.5, 1.5, 0.8
_AT_THE_LIMIT = 0.8  # of the radius
_MAX_USAGE_MARGIN = 0.03
_FIRST_CHARGE = 0.02
_REPAIR_CHARGE = 0.4  # each move brings a new error, so a repair should move little
_MAX_MARGIN = 0.05  # of a limit's scale
_MAX_MISSES = 10
_PATCHES_FOR_A_MEMBER = 60


@dataclass(frozen=True)
class MoveLimits:
    radius: Floats  # (n_patches,); in log thickness
    last_move: Floats

    @classmethod
    def of(cls, space: DesignSpace, radius: float) -> Self:
        return cls(np.full(len(space.counts), radius), np.zeros(len(space.counts)))

    def scaled(self, factor: float) -> Self:
        return type(self)(np.maximum(factor * self.radius, _SMALLEST), self.last_move)

    def after(self, move: Floats) -> Self:
        """Shorten the limit of a patch that turns back, and lengthen that of one held by it."""
        turned = move * self.last_move < 0
        held = np.abs(move) > _AT_THE_LIMIT * self.radius
        factor = np.select([turned, held], [_ON_TURNING, _ON_GOING_ON], _OTHERWISE)
        return type(self)(np.clip(factor * self.radius, _SMALLEST, LATER), move)

    def window(self, space: DesignSpace, thickness: Floats, levels: int) -> Ints:
        """Return the thinnest and the thickest option (2, n_patches); the next ones at least.

        The window holds a design of no more than so many levels.
        """
        present, root = space.nearest(thickness).choice, space.parameters.of_patch
        nearest = space.thickness(present)
        lower = np.minimum(space.nearest(nearest * np.exp(-self.radius)).choice, present - 1)
        upper = np.maximum(space.nearest(nearest * np.exp(self.radius)).choice, present + 1)
        if count_levels(present, root) > levels:  # let the patches of a root meet
            thickest = np.zeros(len(space.parameters), np.int64)
            np.maximum.at(thickest, root, present)
            upper = np.maximum(upper, thickest[root])
        return np.clip([lower, upper], 0, space.counts - 1)


@dataclass(frozen=True)
class ConstraintMargins:
    least_margin: float  # in log usage; about the error of the model in a short step
    misses: float = 0
    margins: Mapping[str, float] = field(default_factory=dict)  # by limit, in its own unit
    repairs: int = 0  # reanalyses in a row that this step has found outside the limits
    most_doublings: float = inf  # of what is spent on one member

    @property
    def usage_margin(self) -> float:
        """The log of how far inside its allowable usage a usage aims."""
        return min(self.least_margin * 2**self.misses, _MAX_USAGE_MARGIN)

    @property
    def move_charge(self) -> float:
        """The charge for each unit of mass moved. At 1, thinning no longer pays."""
        return min(_FIRST_CHARGE * (2**self.misses - 1), 1) + _REPAIR_CHARGE * self.repairs

    def usage_price(self, n_patches: int) -> float:
        """The most that a step spends on a unit of one member's log usage, as a share of the mass.

        A member that is out of one step's reach would otherwise thicken the whole hull.
        """
        doublings = min(self.misses + self.repairs, self.most_doublings)
        return float(_PATCHES_FOR_A_MEMBER / n_patches * 2**doublings)

    def after(self, goal: Goal, found: Quantities, weight: float = 1) -> Self:
        """A shorter step errs less, so half of the last excess over each limit is allowed for."""
        margins = {}
        for limit, bound in goal.bounded.items():
            excess, last = (
                limit.excess(getattr(found, limit.quantity)),
                self.margins.get(limit.key, 0),
            )
            margin = last + excess / 2 if excess > 0 else last / 2
            margins[limit.key] = min(margin, _MAX_MARGIN * limit.scale(bound))
        misses = self.misses / 2 if goal.feasible(found) else min(self.misses + weight, _MAX_MISSES)
        return replace(self, misses=misses, margins=margins, repairs=0)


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


def hold_below(model: Approximation, allowable: Floats, margin: float) -> tuple[Slopes, Floats]:
    """Return the rows, and the least log thickness of each patch.

    `allowable` is (n_families, n_members), and `margin` the log of how far inside it to aim.
    """
    gradients, families = model.gradients, range(len(allowable))
    # A member that passes may stay as it is, and a check that reads no response needs no margin.
    passing = np.where(model.analysis.member_usage <= allowable, model.analysis.member_usage, 0)
    aim = np.where(
        gradients.is_certain, allowable, np.maximum(allowable * np.exp(-margin), passing)
    )
    least = np.array([model.own_effect.least_size(family, aim[family]) for family in families])
    gradients.add_places(_new_places(model, allowable, least))

    usage = model.by_case.value
    _, family, member = model.by_case.locate(gradients.places)
    with np.errstate(divide="ignore"):
        slack = np.log(allowable[family, member] / usage.ravel()[gradients.places])
    # No margin can be had on a member that no patch affects.
    wanted = margin * np.minimum(np.abs(gradients.usage_slopes).sum(axis=1) / _INERT, 1)
    slack -= np.where(slack >= 0, np.minimum(wanted, slack), wanted)
    rows = Slopes(_secant_slopes(model)[np.isfinite(slack)], slack[np.isfinite(slack)])
    return rows, _least_sizes(model, least)


def _secant_slopes(model: Approximation) -> Floats:
    """Bend the derivatives, so that each row is right at the solve and at the model's design.

    The error is shared among the variables by their part in the row.
    """
    gradients, slopes = model.gradients, model.gradients.usage_slopes
    if model.analysis is gradients.analysis:
        return slopes
    values = gradients.variables.of
    move = values(model.analysis.scantlings) - values(gradients.analysis.scantlings)
    here, there = (each.by_case.value.ravel()[gradients.places] for each in (model, gradients))
    error = np.log(np.maximum(here / there, _NO_USAGE)) - slopes @ move
    rate = error / (np.abs(slopes) @ move**2 + _NO_USAGE)
    # A usage jumps where a support is lost. Undoing the move must then seem to mend it, or the
    # program would thicken the whole hull.
    most = np.where(error > 0, np.inf, _MOST_BENT)[:, None]
    return slopes + np.abs(slopes) * np.clip(np.outer(rate, move), -most, most)


def _new_places(model: Approximation, allowable: Floats, least: Floats) -> Ints:
    gradients, usage = model.gradients, model.by_case.value
    share = _LATER_SHARE if len(gradients.places) else _FIRST_SHARE
    count = min(
        int(np.ceil(share * gradients.max_rows)), gradients.max_rows - len(gradients.places)
    )
    reach = np.clip(_ELASTICITY * model.reach, _NEAR, _FAR)
    near = usage > allowable * np.exp(-np.append(reach, reach.mean() / _ELASTICITY)[model.owner])
    # A derivative needs a check that was made at the solve.
    places = np.flatnonzero(near & (gradients.by_case.value > 0) & ~gradients.is_certain)
    _, family, member = model.by_case.locate(places)
    urgency = np.log(usage.ravel()[places] / allowable[family, member])

    # Members that share an item share its usage, so the most urgent stands for them all.
    order = np.argsort(-urgency, kind="stable")
    check = model.by_case.check.ravel()[places]
    order = order[np.sort(np.unique(check[order], return_index=True)[1])]
    rank = rank_within(model.zone[member[order]])
    helpless = (model.owner[member] < 0) | (least[family, member] == np.inf)
    score = (urgency + _HELPLESS * helpless)[order] - _CROWDING * rank
    wanted = ~np.isin(places[order], gradients.places) & ((rank < _PER_ZONE) | (urgency[order] > 0))
    return places[order[wanted]][np.argsort(-score[wanted], kind="stable")[:count]]


def _least_sizes(model: Approximation, least: Floats) -> Floats:
    """Return what the members without a row ask of each patch."""
    gradients, usage, size = model.gradients, model.analysis.usage, np.log(model.thickness)
    member = model.by_case.locate(gradients.places)[2]
    with_row = model.by_case.check.ravel()[gradients.places]
    helped = np.array(
        [model.own_effect.helped_by_thickening(family) for family in range(len(least))]
    )
    family, asking = np.nonzero(
        (least > -np.inf) & (model.owner >= 0) & (helped | (least < np.inf))
    )
    governing = model.by_case.check[usage.case[family, asking], family, asking]
    kept = ~np.isin(governing, with_row)
    family, asking = family[kept], asking[kept]
    patch, asked = model.owner[asking], least[family, asking]
    served = np.bincount(model.owner[member] + 1, minlength=len(size) + 1)[1:] >= _WELL_SERVED
    follows = served[patch] & (asked <= size[patch]) & ~gradients.is_certain[family, asking]
    by_patch = np.full(len(size), -np.inf)
    np.maximum.at(by_patch, patch, asked - _LENIENCY * follows)
    return by_patch
