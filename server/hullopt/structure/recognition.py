"""Recognizing the structure in a deck, and classifying its spans by role and row."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Beams, Deck
from hullopt.arrays import (
    components,
    divided,
    greatest,
    least,
    lowest_item,
    marked,
    matches,
    means,
    number,
    summed,
)
from hullopt.errors import InputError
from hullopt.structure import assumptions
from hullopt.structure.beam_lines import BeamLines, find_beam_lines
from hullopt.structure.constraints import RigidLinks, find_restraints, find_rigid_links
from hullopt.structure.framing import Framing, find_framing
from hullopt.structure.grillage import IN_LINE
from hullopt.structure.joints import Joints, find_joints
from hullopt.structure.mesh import dot
from hullopt.structure.model import Assumption, Layout, Pillars, Role, Spans
from hullopt.structure.panels import PanelFinder
from hullopt.structure.pillars import find_pillars
from hullopt.structure.supports import Supports
from hullopt.study.lumping import stiffeners_per_beam, suggest_lumps
from hullopt.study.study import Study

DEEP = 0.25  # of its span: beam theory does not describe a deeper web
SLENDER = 1.2  # a member that is shorter than this many spacings is a carling, not a stiffener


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
    spans = _describe_spans(deck, joints, lines, framing, per_beam)

    loose = _joined_at_ends_only(joints, lines, framing)
    eligible = ~loose & (framing.grillage.stable | (spans.role == Role.FLANGE))
    finder = PanelFinder(deck, joints, framing, spans, vertical_axis)
    middles = deck.nodes.xyz[joints.ends[framing.stations.side]].mean(axis=1)
    supports = Supports(deck, framing, spans, eligible, middles, finder.find)
    as_built = supports.layout_for(deck.shells.thickness, deck.beams)
    spans = _with_roles_and_rows(deck, framing, spans, as_built)
    found = (
        *assumptions.about_the_mesh(joints),
        *assumptions.about_panels(supports.panelling(as_built.holds)),
        *assumptions.about_spans(framing, spans, as_built, loose),
        *assumptions.about_beams(deck, joints, lines, pillars),
    )
    return Structure(deck, spans, pillars, as_built, found, joints, framing, supports, links)


def _describe_spans(
    deck: Deck, joints: Joints, lines: BeamLines, framing: Framing, per_beam: Floats
) -> Spans:
    """Describe the spans. `per_beam` is the number of stiffeners that each beam stands for."""
    stations, span = framing.stations, framing.grillage.span
    count, n_shells = len(framing.grillage.length), len(deck.shells.ids)
    length = joints.length[stations.side]
    by_length = means(span, np.arange(len(span)), length, (count, len(span)))
    web, flange = (_rows_as_means(by_length @ part) for part in (stations.web, stations.flange))
    sides = np.flatnonzero(framing.span_of_side >= 0)
    plating = means(
        framing.span_of_side[sides], joints.shell[sides], joints.length[sides], (count, n_shells)
    )
    mirrored = framing.mirrored[stations.side]
    halved = by_length @ (mirrored & ~_also_off_the_plane(deck, framing)) > 0.5
    on_edge = by_length @ ((joints.mate[stations.side] < 0) & ~mirrored) > 0.5
    lumped = least(span, np.append(per_beam, 1)[stations.beam], count)
    # A count that the deck states is already halved on a plane of symmetry.
    stated = least(span, np.append(deck.beams.stiffeners, 0)[stations.beam], count)
    is_stated = (stated > 0) & (stated.clip(1) == lumped)
    # A face plate round a corner has no supports of its own, and holds as a flange or not at all.
    is_flange = on_edge & ((by_length @ framing.on_web > 0.5) | ~framing.grillage.stable)
    return Spans(
        role=np.where(is_flange, Role.FLANGE, Role.STIFFENER),
        length=framing.grillage.length,
        ends=deck.nodes.xyz[framing.end_nodes],
        continuous=framing.continuous,
        carrier=framing.grillage.carrier,
        on_edge=on_edge,
        lumped=np.where(is_stated, stated, lumped * np.where(halved, 0.5, 1)),
        row=np.arange(count),
        material=stations.material[lowest_item(span, framing.modelled.area, count)],
        plating=plating,
        web=web,
        flange=flange,
        beams=_beams(deck, joints, lines, framing),
    )


def _with_roles_and_rows(deck: Deck, framing: Framing, spans: Spans, layout: Layout) -> Spans:
    """Classify spans as primary members or stiffeners, and form the rows, from the panels."""
    count = len(spans.role)
    stiffener = layout.holds & (spans.length > SLENDER * layout.spacing)
    carriers = spans.carrier[stiffener & (spans.role != Role.FLANGE)]
    deep = least(framing.grillage.span, framing.stations.depth, count) > DEEP * spans.length
    stiffened = marked(framing.grillage.span[framing.stiffened_web], count)
    primary = marked(carriers[carriers >= 0], count) | stiffened | deep
    role = np.where(primary & (spans.role != Role.FLANGE), Role.PRIMARY, spans.role)
    return replace(spans, role=role, row=_rows(deck, framing, spans, layout))


def _joined_at_ends_only(joints: Joints, lines: BeamLines, framing: Framing) -> Bools:
    """Return the spans that pass over nodes of the plating, and are joined to none of them."""
    stations, count = framing.stations, len(framing.grillage.length)
    line = np.where(stations.beam >= 0, lines.on(joints.edge[stations.side]), -1)
    run, span = np.append(lines.edge_run, -1)[line], framing.grillage.span
    one_run = least(span, run, count) == greatest(span, run, count, -np.inf)
    return one_run & marked(span[np.append(lines.skips_nodes, False)[line]], count)


def _rows_as_means(matrix: csr_array) -> csr_array:
    entries = matrix.tocoo()
    return means(entries.row, entries.col, entries.data, matrix.shape)


def _property_ids(deck: Deck, framing: Framing) -> Ints:
    """Return the property of each station's beam, or of a shell of its web."""
    stations = framing.stations
    shell = np.append(stations.web.indices, 0)[stations.web.indptr[:-1]]
    of_beam = np.append(deck.beams.property_ids, 0)[stations.beam]
    return np.where(stations.beam >= 0, of_beam, deck.shells.property_ids[shell])


def _also_off_the_plane(deck: Deck, framing: Framing) -> Bools:
    """Mark the stations whose property is also used off the symmetry plane: it is not halved."""
    properties = _property_ids(deck, framing)
    return np.isin(properties, properties[~framing.mirrored[framing.stations.side]])


def _beams(deck: Deck, joints: Joints, lines: BeamLines, framing: Framing) -> csr_array:
    stations, count = framing.stations, len(framing.grillage.length)
    beam = np.where(stations.beam >= 0, stations.beam, stations.tip_beam)
    station, member = matches(np.append(lines.run, -1)[beam], lines.run)
    length = np.linalg.norm(np.diff(deck.nodes.xyz[deck.beams.nodes], axis=1)[:, 0], axis=1)
    share = divided(length[member], summed(station, length[member], len(beam))[station])
    weight = share * joints.length[stations.side[station]]
    return means(framing.grillage.span[station], member, weight, (count, len(length)))


def _rows(deck: Deck, framing: Framing, spans: Spans, layout: Layout) -> Ints:
    """Join spans of one property that are side by side, or end to end with no wall between."""
    grillage, count = framing.grillage, len(spans.role)
    sample = lowest_item(grillage.span, framing.modelled.area, count)
    kind = number(_property_ids(deck, framing)[sample], spans.role, spans.on_edge)
    span, end = np.nonzero((grillage.beyond >= 0) & (grillage.carrier >= 0))
    beside = layout.adjacent.tocoo()
    # Each span is compared with the next of its kind at the same panel, and the one after that.
    order = np.lexsort([kind[beside.row], beside.col])
    member, panel = beside.row[order], beside.col[order]
    chord = np.diff(spans.ends, axis=1)[:, 0]
    links = [np.array([span, grillage.beyond[span, end]])]
    for gap in (1, 2, 3):
        a, b = member[:-gap], member[gap:]
        lengths = np.linalg.norm(chord[a], axis=1) * np.linalg.norm(chord[b], axis=1)
        parallel = np.abs(dot(chord[a], chord[b])) > IN_LINE * lengths
        links.append(np.array([a, b])[:, parallel & (panel[:-gap] == panel[gap:])])
    first, second = np.hstack(links)
    alike = kind[first] == kind[second]
    return components(first[alike], second[alike], count)
