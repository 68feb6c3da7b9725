"""A thickness for each patch and a profile for each row, proposed together.

Prices settle the profiles. The patches have the last word, since their program is the exact one.

A level is one profile in use within one group. Unlike thicknesses, profiles have no single order,
since one is deeper and another has the thicker web.
"""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.design import Design
from hullopt.problem.design.space import count_levels
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.program import picked
from hullopt.sizing.proposal import propose
from hullopt.sizing.row_options import nearest_options
from hullopt.sizing.star_table import Breadth, StarTable
from hullopt.sizing.stars import Blend, Stars

_CORRECTION_RADIUS = 0.5  # of that of the step's first proposal
_WELL_PRICED = 1e-3  # of the cost
_FIRST_STRIDE, _FLOOR = np.log(1.6), 0.1  # of a price; the second of its usual size
# By the most rows.
_BREADTHS = {
    100: Breadth(6, 4, 32, 12),
    1500: Breadth(3, 3, 20, 3, charges_overruns=True),
    np.inf: Breadth(2, 2, 12, 2, charges_overruns=True),
}
_NOT_OFFERED = 1e6  # dearer than any excess
_MAX_EXCHANGES = 50
_NO_GAIN = 1e-9


def propose_jointly(
    formulation: Formulation, radius: float, is_first: bool
) -> tuple[Design, float]:
    """Return a design, and what it adds to the objective.

    `radius` is how far a profile may move, in log area. Only a step's first proposal trades
    thickness against profile. The others correct it.
    """
    space = formulation.model.problem.space
    if not space.rows:
        design = propose(formulation)
        return design, formulation.mass_change(design)
    breadth = next(breadth for most, breadth in _BREADTHS.items() if len(space.rows) <= most)
    table = StarTable(formulation, radius * (1 if is_first else _CORRECTION_RADIUS), breadth)
    blend, thickness = table.stars.blend(), formulation.model.thickness
    if is_first:
        traded = propose(table.at_best_profiles(*_within_budget(table, blend, None)))
        thickness = space.thickness(traded.choice)
    likely = table.at_least(thickness)
    stars, blend = _within_budget(table, blend, likely)
    column = stars.rounded(blend, likely)
    if count_levels(table.offered.at(column), space.rows.group) > space.rows.budget:
        # Rounding has raised the prices, and with them the number of profiles.
        regrets = stars.regrets(blend.prices, likely)
        chosen = (
            table.offered.options,
            space.rows.group,
            space.rows.budget,
            table.offered.at(column),
        )
        column = stars.only(choose_profiles(regrets, *chosen)).rounded(blend, likely)
    left = table.at_profiles(column)
    design = propose(left)
    change = left.mass_change(design) + picked(table.added, column).sum()
    return Design(design.choice, table.offered.at(column)), float(change)


def _within_budget(table: StarTable, blend: Blend, likely: Bools | None) -> tuple[Stars, Blend]:
    """Close the options of all but the levels that the budget allows, and price anew."""
    offered, stars = table.offered, table.stars
    rows, regrets = offered.model.problem.space.rows, stars.regrets(blend.prices, likely)
    if count_levels(offered.at(regrets.argmin(axis=1)), rows.group) <= rows.budget:
        return stars, blend
    present, prices, tried = nearest_options(offered.model), blend.prices, []
    stride, way = np.full(len(prices), _FIRST_STRIDE), np.zeros(len(prices))
    for _ in range(table.breadth.repricings):
        few = stars.only(
            choose_profiles(regrets, offered.options, rows.group, rows.budget, present)
        )
        chosen_at = few.at_prices(prices)
        tried.append((few, found := few.blend(chosen_at)))
        if found.value - chosen_at.value < _WELL_PRICED:
            break
        # Few levels may have other prices, or leave no room for any. So those are bisected.
        floor = _FLOOR * stars.price_scale**2 + np.finfo(float).tiny
        wanted = np.log((found.prices + floor) / (prices + floor))
        stride, way = np.where(wanted * way < 0, stride / 2, stride), wanted
        prices = ((prices + floor) * np.exp(wanted.clip(-stride, stride)) - floor).clip(0)
        regrets = stars.regrets(prices, likely)
    return min(tried, key=lambda pair: pair[1].value)


def choose_profiles(cost: Floats, options: Ints, group: Ints, budget: int, present: Ints) -> Bools:
    """Mark those of the `options` (n_rows, k) that stay open, with at most `budget` levels.

    The search starts from the `present` option of each row, and ends no worse than those levels.
    """
    tables, listed = [], []
    for index in range(group.max() + 1):
        own = group == index
        distinct, column = np.unique(options[own], return_inverse=True)
        table = np.full((own.sum(), len(distinct)), _NOT_OFFERED)
        at = np.arange(own.sum()).repeat(options.shape[1]), column.ravel()
        np.minimum.at(table, at, cost[own].ravel())
        tables.append(_Levels(table, np.isin(distinct, present[own])))
        listed.append(distinct)

    while sum(each.count for each in tables) > budget:
        min(tables, key=lambda each: each.dropping[0]).drop()
    for _ in range(_MAX_EXCHANGES + budget):
        swapper, adder = (min(tables, key=lambda each: getattr(each, way)[0]) for way in _WAYS)
        dropper = min(
            (t for t in tables if t is not adder), key=lambda t: t.dropping[0], default=None
        )
        adding = adder.adding[0]
        if is_full := sum(each.count for each in tables) >= budget:
            adding += dropper.dropping[0] if dropper else np.inf
        if min(adding, swapper.swapping[0]) > -_NO_GAIN:
            break
        if swapper.swapping[0] < adding:
            swapper.swap()
            continue
        adder.add()
        if is_full and dropper:
            dropper.drop()

    is_open = np.zeros(options.shape, bool)
    for index, (levels, distinct) in enumerate(zip(tables, listed, strict=True)):
        is_open[group == index] = np.isin(options[group == index], distinct[levels.in_use])
    return is_open


_WAYS = "swapping", "adding"


class _Levels:
    """Those of one group. Each kind of exchange is known as its best change in cost, and where."""

    def __init__(self, cost: Floats, in_use: Bools) -> None:
        self._cost, self.in_use = cost, in_use
        if not in_use.any():
            in_use[cost.sum(axis=0).argmin()] = True
        self._update()

    def drop(self) -> None:
        self._exchange(self.dropping[1], None)

    def add(self) -> None:
        self._exchange(None, self.adding[1])

    def swap(self) -> None:
        self._exchange(*self.swapping[1:])

    def _exchange(self, old: int | None, new: int | None) -> None:
        for level, is_used in ((old, False), (new, True)):
            if level is not None:
                self.in_use[level] = is_used
        self._update()

    def _update(self) -> None:
        cost, levels = self._cost, np.flatnonzero(self.in_use)
        self.count = len(levels)
        taken = np.eye(self.count)[cost[:, levels].argmin(axis=1)].T
        ascending = np.sort(np.c_[cost[:, levels], np.full(len(cost), 2 * _NOT_OFFERED)], axis=1)
        best, second = ascending[:, :1], ascending[:, 1:2]
        adding = np.minimum(cost - best, 0).sum(axis=0)
        dropping = taken @ (second - best)[:, 0] if self.count > 1 else np.array([np.inf])
        swapping = adding + taken @ (np.minimum(cost, second) - np.minimum(cost, best))
        old, new = np.unravel_index(swapping.argmin(), swapping.shape)
        self.adding = float(adding.min()), int(adding.argmin())
        self.dropping = float(dropping.min()), int(levels[dropping.argmin()])
        self.swapping = float(swapping[old, new]), int(levels[old]), int(new)
