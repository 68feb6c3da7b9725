"""Ceilings on the usage of a million members, as a few rows and a least thickness for each patch.

The members nearest to their limit get a row of derivatives, as many as a step can afford. Each
of the others asks only that its own patch be thick enough.
"""

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.arrays import rank_within
from hullopt.problem.limits.constraints import Slopes
from hullopt.sizing.local_model import Approximation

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
