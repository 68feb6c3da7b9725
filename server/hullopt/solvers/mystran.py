"""Workarounds for input that MYSTRAN misreads silently. It reports its other limits itself."""

from dataclasses import replace

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.cards.loads import LOADS, OTHER_LOADS
from bdf_tools.model import Deck, Subcase
from bdf_tools.solution import Solution
from hullopt.errors import InputError
from hullopt.fem.beams import SpanLoads
from hullopt.fem.loads import applied_load

UNKNOWN_SHAPES = ("TUBE2",)  # of a PBARL
# As in Nastran. Without it, nothing holds the end of a stiffener that is offset sideways.
DEFAULTS = {"K6ROT": "100."}


def refuse_unfit(deck: Deck) -> None:
    """Raise for inertia relief, and for loads that we cannot restate for MYSTRAN."""
    remedy = "Change that, or choose another solver.kind."
    if deck.inertia_relief != "none":
        raise InputError(f"{deck.path.name} uses inertia relief, which MYSTRAN lacks. {remedy}")
    for omission in deck.unsolvable:
        if omission.card.split()[0] in ("LOAD", "TEMPERATURE", *LOADS, *OTHER_LOADS):
            raise InputError(
                f"{omission.place}: {omission.card} cannot go to MYSTRAN: "
                f"{omission.reason}. {remedy}"
            )


def nodal_loads(deck: Deck) -> dict[int, Floats]:
    """Return each subcase's loads but gravity, as (n_nodes, 6) in the basic system.

    MYSTRAN 18 gives every subcase the pressure values of the last one, does not add two pressures
    on one shell, drops the direction of a PLOAD4, and reads FORCE1 as FORCE.
    """
    return {
        subcase.id: (_in_node_axes(deck, subcase).reshape(-1, 2, 3) @ deck.nodes.axes).reshape(
            -1, 6
        )
        for subcase in deck.subcases
        if not subcase.combination
    }


def with_span_loads(deck: Deck, solution: Solution) -> Solution:
    """Add to the beams' forces those that PLOAD1s cause while the nodes are held."""
    if solution.beam_forces is None:
        return solution
    forces = solution.beam_forces.copy()
    for loaded in (subcase for subcase in deck.subcases if len(subcase.beam_loads.beams)):
        spans = SpanLoads(deck, loaded.beam_loads)
        for row, subcase in enumerate(deck.subcases):
            factor = (subcase.combination or {subcase.id: 1}).get(loaded.id, 0)
            forces[row, spans.beams] += factor * spans.held
    return replace(solution, beam_forces=forces)


def _in_node_axes(deck: Deck, subcase: Subcase) -> Floats:
    loads = applied_load(deck, subcase).reshape(-1, 6)
    if len(subcase.beam_loads.beams):
        spans = SpanLoads(deck, subcase.beam_loads)
        np.add.at(loads, deck.beams.nodes[spans.beams], spans.nodal)
    return loads
