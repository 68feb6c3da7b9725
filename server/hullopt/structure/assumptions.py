"""The modelling assumptions that recognition made where the mesh is ambiguous."""

from collections.abc import Iterator

import numpy as np

from bdf_tools.arrays import Bools
from bdf_tools.model import Deck
from hullopt.arrays import marked
from hullopt.structure.beam_lines import BeamLines
from hullopt.structure.framing import Framing
from hullopt.structure.joints import Joints
from hullopt.structure.model import Assumption, Layout, Pillars, Role, Spans
from hullopt.structure.panels import Panelling


def about_the_mesh(joints: Joints) -> Iterator[Assumption]:
    yield from _shells(
        joints.equivalenced,
        "Nodes along their sides are unmerged or hanging. The panels are read as whole, "
        "but the stresses are those of the broken mesh.",
    )
    yield from _shells(
        joints.original != np.arange(len(joints.original)),
        "They repeat other shells. Each is checked with its own thickness alone.",
    )
    yield from _shells(
        joints.faceted,
        "They meet in a series of folds, which is read as a coarse curve that bounds no panel.",
    )


def about_panels(found: Panelling) -> Iterator[Assumption]:
    panels = found.panels
    for chosen, reason in (
        (
            found.irregular,
            "Their panel is no rectangle. It is taken as wide as the largest circle in it.",
        ),
        (
            panels.opening.any(axis=1) | found.notched,
            "Their panel has a hole or notch. It is checked at its whole size, and "
            "so is each strip beside the opening.",
        ),
        (
            found.knuckled,
            "Their panel has a slight knuckle, or curves unevenly. It is taken as flat.",
        ),
        (
            panels.free.sum(axis=1) == 4,
            "Nothing holds any edge of their panel. Are they joined to the rest?",
        ),
    ):
        yield from _shells(chosen[panels.of_shell], reason)


def about_spans(
    framing: Framing, spans: Spans, layout: Layout, loosely_joined: Bools
) -> Iterator[Assumption]:
    unsupported = ~framing.grillage.stable & (spans.role != Role.FLANGE)
    concentric = layout.sections.eccentricity < 1e-3 * layout.plating
    for chosen, reason in (
        (
            ~layout.holds & ~unsupported & ~loosely_joined,
            "They are too weak to hold the plating, so they bound no panel.",
        ),
        (
            unsupported,
            "They run along plating, but nothing carries their ends, so they bound no panel.",
        ),
        (
            loosely_joined & ~unsupported,
            "They are joined to the plating at the ends of their span only, "
            "so they bound no panel.",
        ),
        (
            (spans.lumped < 1) & layout.holds,
            "They lie on a plane of symmetry, with a property of their own. "
            "Each is read as half of a member.",
        ),
        (
            concentric & layout.holds & ~spans.on_edge,
            "They have no offset from the plating, so the side that they stand on is not known.",
        ),
    ):
        shells, beams = ((part.T @ chosen > 0) for part in (spans.web + spans.flange, spans.beams))
        if chosen.any():
            yield Assumption(reason, np.flatnonzero(shells), np.flatnonzero(beams))


def about_beams(
    deck: Deck, joints: Joints, lines: BeamLines, pillars: Pillars
) -> Iterator[Assumption]:
    skipping = marked(lines.edge_run[lines.skips_nodes], len(lines.run))[lines.run]
    linked = (lines.node != joints.node)[deck.beams.nodes].any(axis=1) & lines.along_plating
    yield from _beams(
        skipping | linked,
        "They pass nodes of the plating, or are tied to it by rigid elements or springs. "
        "They are read as welded all along.",
    )
    yield from _beams(
        np.append(pillars.held_ends, 2)[pillars.of_beam] == 0,
        "They are clear of the plating, and nothing holds their ends sideways.",
    )


def about_lumped_beams(undeclared: Bools) -> Iterator[Assumption]:
    yield from _beams(
        undeclared,
        "Their name or section suggests that each stands for several stiffeners, but they count "
        "as one. If so, say it in [stiffeners_per_beam].",
    )


def _shells(chosen: Bools, reason: str) -> Iterator[Assumption]:
    if chosen.any():
        yield Assumption(reason, np.flatnonzero(chosen), np.empty(0, np.int64))


def _beams(chosen: Bools, reason: str) -> Iterator[Assumption]:
    if chosen.any():
        yield Assumption(reason, np.empty(0, np.int64), np.flatnonzero(chosen))
