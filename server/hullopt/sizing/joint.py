"""A thickness for each patch and a profile for each row, proposed together.

Prices settle the profiles. The patches have the last word, since their program is the exact one.
"""

import numpy as np

from bdf_tools.arrays import Bools
from hullopt.problem.design.design import Design
from hullopt.problem.design.space import count_levels
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.profile_levels import choose_profiles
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
