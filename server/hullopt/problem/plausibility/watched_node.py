"""Whether the node whose deflection is limited can tell one design from another."""

from collections.abc import Iterator

import numpy as np

from bdf_tools.model import Deck, Subcase
from hullopt.problem.goal import Goal
from hullopt.problem.plausibility.finding import Finding, times
from hullopt.study.limit_settings import ANY_NODE

_HARDLY = 0.05  # of the largest vertical motion
_ALIGNED = 0.999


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
