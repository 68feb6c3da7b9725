"""Recognize the structure in a deck."""

from dataclasses import dataclass, replace

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.model import Beams, Deck
from hullopt.errors import InputError
from hullopt.structure import assumptions
from hullopt.structure.beam_lines import find_beam_lines
from hullopt.structure.constraints import RigidLinks, find_restraints, find_rigid_links
from hullopt.structure.framing import Framing, find_framing
from hullopt.structure.joints import Joints, find_joints
from hullopt.structure.model import Assumption, Layout, Pillars, Role, Spans
from hullopt.structure.panels import PanelFinder
from hullopt.structure.pillars import find_pillars
from hullopt.structure.spans import describe_spans, joined_at_ends_only, with_roles_and_rows
from hullopt.structure.supports import Supports
from hullopt.study.lumping import stiffeners_per_beam, suggest_lumps
from hullopt.study.study import Study


@dataclass(frozen=True)
class Structure:
    """The structure found in a mesh. `layout_for` gives what depends on the scantlings."""

    deck: Deck
    spans: Spans
    pillars: Pillars
    as_built: Layout
    assumptions: tuple[Assumption, ...]  # as built
    joints: Joints
    framing: Framing
    supports: Supports
    links: RigidLinks

    def layout_for(
        self, thickness: Floats, beams: Beams | None = None, holding: Bools | None = None
    ) -> Layout:
        """Return the panels and their supports under other scantlings.

        The `Panels` object is reused while the same spans hold the plating. The spans of the beams
        marked in `holding` are assumed to hold it, and to keep their as-built carriers.
        """
        assumed = holding is not None and self.spans.beams @ holding > 0
        carried = assumed & (self.as_built.carrier_ratio <= 1)
        return self.supports.layout_for(thickness, beams or self.deck.beams, assumed, carried)


def recognize(study: Study) -> Structure:
    deck, settings = study.deck, study.settings
    try:
        per_beam = stiffeners_per_beam(deck, settings.stiffeners_per_beam)
    except InputError as error:
        raise InputError(f"{study.path.name}, {error}") from None
    structure = recognize_deck(deck, settings.vertical_axis, per_beam)
    suggested = [lump.property_id for lump in suggest_lumps(deck, study.units.mm)]
    undeclared = np.isin(deck.beams.property_ids, suggested) & (per_beam == 0)
    return replace(
        structure, assumptions=(*structure.assumptions, *assumptions.about_lumped_beams(undeclared))
    )


def recognize_deck(deck: Deck, vertical_axis: int = 2, per_beam: Floats | None = None) -> Structure:
    """Recognize a deck. `per_beam` is the number of stiffeners in each beam, with 0 for 1."""
    joints = find_joints(deck)
    links = find_rigid_links(deck)
    lines = find_beam_lines(deck, joints, links)
    restraints = find_restraints(deck, joints, links)
    pillars = find_pillars(deck, joints, lines, links, restraints)
    framing = find_framing(deck, joints, lines, restraints, pillars)
    per_beam = np.ones(len(deck.beams.ids)) if per_beam is None else per_beam.clip(1)
    spans = describe_spans(deck, joints, lines, framing, per_beam)

    loose = joined_at_ends_only(joints, lines, framing)
    eligible = ~loose & (framing.grillage.stable | (spans.role == Role.FLANGE))
    finder = PanelFinder(deck, joints, framing, spans, vertical_axis)
    middles = deck.nodes.xyz[joints.ends[framing.stations.side]].mean(axis=1)
    supports = Supports(deck, framing, spans, eligible, middles, finder.find)
    as_built = supports.layout_for(deck.shells.thickness, deck.beams)
    spans = with_roles_and_rows(deck, framing, spans, as_built)
    found = (
        *assumptions.about_the_mesh(joints),
        *assumptions.about_panels(supports.panelling(as_built.holds)),
        *assumptions.about_spans(framing, spans, as_built, loose),
        *assumptions.about_beams(deck, joints, lines, pillars),
    )
    return Structure(deck, spans, pillars, as_built, found, joints, framing, supports, links)
