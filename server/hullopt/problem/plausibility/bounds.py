"""Plausibility of a study's limits, penalties and deflection node, against the solved deck."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from bdf_tools.model import Deck, Subcase
from hullopt.problem.goal import Goal
from hullopt.problem.limits import Limit
from hullopt.problem.plausibility.finding import Finding, Range, times
from hullopt.study.limit_settings import ANY_NODE

_RATIO = (0.1, 10)
# Of the present value: no choice of plates gets down to the first, or up to the second.
_SHARE = (0.05, 100)
_CHARGE = (1e-3, 1e5)  # for a gross excess, over the parameters' mass
_HARDLY = 0.05  # of the largest vertical motion
_ALIGNED = 0.999


def bound_findings(goal: Goal, skip: Collection[str] = ()) -> Iterator[Finding]:
    """Find implausible bounds and penalties. All but the VCG are judged by their dimension."""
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


def node_findings(goal: Goal) -> Iterator[Finding]:
    study, start = goal.problem.study, goal.start
    deck, limits, unit = study.deck, study.settings.limits, study.units.length
    if limits.deflection is None or limits.deflection_node == ANY_NODE:
        return
    node, motion = goal.problem.deflection_node(start, start), np.abs(start.vertical).max(axis=0)
    cases = [case for case in deck.subcases if not case.combination]
    if all(_is_held(deck, case, node, study.settings.vertical_axis) for case in cases):
        fault = f"is held along {study.settings.vertical}, so no design changes its deflection"
    elif not motion[node] and not _is_attached(deck, node):
        fault = "is attached to nothing, so it never moves"
    elif motion[node] < _HARDLY * motion.max():
        fault = f"moves only {motion[node]:.3g} {unit}" if motion[node] else "does not move"
        if motion[node]:
            fault += f", and others {times(float(motion.max()), float(motion[node]))} as far"
    else:
        return
    yield Finding(
        f"limits.deflection_node: GRID {deck.nodes.ids[node]} {fault}. The deck moves most at GRID "
        f"{deck.nodes.ids[motion.argmax()]}, by {motion.max():.3g} {unit}. Name a node that is "
        'free, or write deflection_node = "any".'
    )


def _is_held(deck: Deck, case: Subcase, node: int, vertical: int) -> bool:
    """The held freedoms follow the node's own axes, and together may span the vertical."""
    held = case.fixed[node] | deck.nodes.fixed[node]
    if case.support is not None:
        held = held | case.support[node]
    return bool(np.sum(deck.nodes.axes[node, held[:3], vertical] ** 2) > _ALIGNED)


def _is_attached(deck: Deck, node: int) -> bool:
    connected = [deck.shells.nodes, deck.beams.nodes, deck.shear_panels.nodes]
    connected += [deck.springs.nodes, deck.bushes.nodes, *(each.nodes for each in deck.rbe3)]
    connected += [equation.nodes for case in deck.subcases for equation in case.equations]
    return (
        bool(deck.unsolvable)  # it may belong to an element that we do not read
        or any(node in nodes for nodes in connected)
        or any(node == each.dependent_node for each in deck.rbe3)
        or any(node == each.independent_node or node in each.dependent_nodes for each in deck.rbe2)
    )
