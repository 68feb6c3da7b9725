"""The limits and penalties of a study, against the deck as it stands."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from hullopt.problem.goal import Goal
from hullopt.problem.limits import Limit
from hullopt.problem.plausibility.finding import Finding, Range

_RATIO = (0.1, 10)
# Of the present value: no choice of plates gets down to the first, or up to the second.
_SHARE = (0.05, 100)
_CHARGE = (1e-3, 1e5)  # for a gross excess, over the parameters' mass


def bound_findings(goal: Goal, skip: Collection[str] = ()) -> Iterator[Finding]:
    """A kind of limit that is not named here is judged by its dimension."""
    for limit, bound in goal.bounded.items():
        if limit.key in skip:
            continue
        found = _vcg(goal, bound) if limit.key == "vcg" else _bound(goal, limit, bound)
        yield from found or _penalty(goal, limit, bound)


def _bound(goal: Goal, limit: Limit, bound: float) -> list[Finding]:
    units, present = goal.problem.study.units, limit.value(goal.start)
    if limit.dimension == "count" or present is None or not math.isfinite(present):
        return []
    unit = {"length": units.length, "mass": units.mass}.get(limit.dimension, "")
    reference = f"the deck as it stands has {present:.3g} {unit}".strip()
    if limit.dimension == "ratio":  # near 1, or near what the deck has
        low, high = min(_RATIO[0], present / 2 or math.inf), max(_RATIO[1], 2 * present)
        remedy = "Give it as a ratio, such as 0.9 for 90 %."
    elif present > 0:
        low, high = _SHARE[0] * present, _SHARE[1] * present
        remedy = f"Give it in {unit}, or leave it out for no limit."
    else:
        return []
    return Range(low, high, unit, reference, remedy).judge(f"limits.{limit.key}", bound)


def _vcg(goal: Goal, bound: float) -> list[Finding]:
    study, weights = goal.problem.study, goal.problem.space.shell_weights
    thickness, unit = study.deck.shells.thickness, study.units.length
    ends = np.array([(p.thicknesses[0], p.thicknesses[-1]) for p in study.settings.parameters])
    owner = study.parameter_of_shell[:, None]
    extremes = np.where(owner >= 0, ends[owner[:, 0]], thickness[:, None])  # (n_shells, 2)
    row, room = weights.vcg_bound(bound)
    top = study.deck.nodes.xyz[:, study.settings.vertical_axis].max()
    if bound > top:
        fault = f"is above the whole model, which ends at {top:.5g}"
    elif (row[:, None] * extremes).min(axis=1).sum() > room:
        fault = "is lower than any choice of plates can bring it"
    else:
        return []
    return [
        Finding(
            f"limits.vcg: {bound:g} {unit} {fault}. The deck as it stands has "
            f"{weights.vcg(thickness):.5g}. Give it in {unit}, from the deck's origin along "
            f"{study.settings.vertical}."
        )
    ]


def _penalty(goal: Goal, limit: Limit, bound: float) -> list[Finding]:
    given = getattr(goal.problem.study.settings.penalty, limit.key)
    weight, scale = goal.problem.space.least_mass, limit.scale(bound)
    if not given or not weight:
        return []
    unit, usual = goal.problem.study.units.mass, weight / scale**2
    plausible = Range(
        _CHARGE[0] * usual,
        _CHARGE[1] * usual,
        "",
        f"it charges {given * scale**2:.2g} {unit} for an excess of {scale:.2g}, and the "
        f"parameters weigh {weight:.2g} {unit} at their thinnest",
        f"Give it in {unit} for the square of the excess, or leave it out.",
    )
    return plausible.judge(f"penalty.{limit.key}", given)
