"""Line elements: CBAR, CBEAM, CROD, CONROD and CTUBE."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.cards.beam_properties import VARYING, Span, read_spans
from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.cards.materials import find_materials, omit_for_material, omit_users
from bdf_tools.cards.nodes import across, frame, rotate
from bdf_tools.cards.profile_labels import identified, read_notes
from bdf_tools.cards.sections import Section
from bdf_tools.fields import characters
from bdf_tools.fields import spans as ranges
from bdf_tools.geometry import unit
from bdf_tools.model import Beams, Materials, Nodes, Tapers

# Properties of different elements may share an id.
PROPERTIES = {
    "CBAR": ("PBAR", "PBARL", "PBRSECT"),
    "CBEAM": ("PBEAM", "PBEAML", "PBCOMP", "PBMSECT"),
    "CROD": ("PROD",),
    "CTUBE": ("PTUBE",),
}
BEAMS = (*PROPERTIES, "CONROD")
_OFFSET_CODES = [a + b + c for a in "GB" for b in "GOE" for c in "GOE"]
_KNOWN_SECTIONS = "use PBAR or PBEAM, or PBARL or PBEAML with a supported shape"
_ISOTROPIC = "a line element needs a MAT1"


def read_beams(
    bulk: Bulk, nodes: Nodes, materials: Materials, names: Mapping[int, str] | None = None
) -> Beams:
    """Read the line elements. `names` are those of the properties, by id."""
    cards, ids = bulk.cards(*BEAMS).by_id()
    conrod, bending = cards.are("CONROD"), cards.are("CBAR", "CBEAM")
    ends = np.column_stack(
        [cards.find(cards.ints(at - conrod), nodes.ids, "GRID") for at in (3, 4)]
    )
    pids = np.where(conrod, 0, _or_defaults(cards, cards.given(2), 2).ints(2, ids))
    material, section = _sections(cards, pids, materials, names or {})

    span = nodes.xyz[ends[:, 1]] - nodes.xyz[ends[:, 0]]
    orientation, offsets = across(span), np.zeros((len(cards), 2, 3))
    orientation[bending], offsets[bending] = _placement(cards[bending], nodes, ends[bending])
    span = span + offsets[:, 1] - offsets[:, 0]
    cards.refuse(~span.any(axis=1), "has no length. Correct its nodes.")
    sine = np.linalg.norm(np.cross(unit(span), unit(orientation)), axis=1)
    cards.refuse(sine < 1e-8, "has no orientation across its axis. Correct X1 to X3, or G0.")
    cards[cards.ints(17, 0) + cards.ints(18, 0) > 0].omit("warping (SA, SB) is not supported")
    pins = np.stack([cards.freedoms(9), cards.freedoms(10)], axis=1)
    card = np.select([cards.are(name) for name in BEAMS], BEAMS, "")
    return Beams(ids, ends, pids, material, orientation, offsets, pins=pins, card=card, **section)


def orientation_vectors(cards: Cards, nodes: Nodes, start: Ints, in_basic: Bools | bool) -> Floats:
    """Read fields 5 to 7: a vector in the axes of the node `start`, or a node to point at."""
    has_point = (characters(cards.raw(5)) == ord(".")).any(axis=1)
    by_node = cards.given(5) & ~has_point & ~cards.given(6) & ~cards.given(7)
    vectors = cards.vectors(5)
    vectors = np.where(np.reshape(in_basic, (-1, 1)), vectors, rotate(vectors, nodes.axes[start]))
    target = cards[by_node].find(cards[by_node].ints(5), nodes.ids, "GRID")
    vectors[by_node] = nodes.xyz[target] - nodes.xyz[start[by_node]]
    return vectors


def _or_defaults(cards: Cards, given: Bools, number: int) -> Cards:
    """Put the BAROR or BEAMOR in place of each element that leaves a field to it."""
    index = cards.index.copy()
    for element, name in (("CBAR", "BAROR"), ("CBEAM", "BEAMOR")):
        defaults = cards.bulk.cards(name)
        if len(defaults) > 1:
            defaults.fail(1, "is the second of its kind. Keep one.")
        if len(defaults) and defaults.listed(number)[1].size:
            index[~given & cards.are(element)] = defaults.index[0]
    return Cards(cards.bulk, index)


def field_axes(cards: Cards, nodes: Nodes, ends: Ints, orientation: Floats) -> Floats:
    """Return the axes (n, 3, 3, 3) of the orientation vector's fields, and of each end's offset."""
    letters = _offset_letters(cards)[..., None, None]
    along_nodes = frame(nodes.xyz[ends[:, 1]] - nodes.xyz[ends[:, 0]], orientation)
    other = np.where(letters == "B", np.eye(3), along_nodes[:, None])
    return np.where(letters == "G", nodes.axes[ends[:, [0, 0, 1]]], other)


def _offset_letters(cards: Cards) -> np.ndarray:
    """Return OFFT (n, 3)."""
    codes = _or_defaults(cards, cards.given(8), 8).words(8)
    known = np.isin(codes, _OFFSET_CODES)
    cards[~known & ~np.isin(codes, ["", "0.", "0.0", ".0"])].omit(
        "field 9 holds something other than an OFFT code"
    )
    return np.where(known, codes, "GGG").astype("U3").view("U1").reshape(-1, 3)


def _placement(cards: Cards, nodes: Nodes, ends: Ints) -> tuple[Floats, Floats]:
    """Return the orientation vectors (n, 3) and the offsets (n, 2, 3), as OFFT defines them."""
    oriented = _or_defaults(cards, cards.given(5) | cards.given(6) | cards.given(7), 5)
    in_basic = _offset_letters(cards)[:, 0] == "B"
    orientation = orientation_vectors(oriented, nodes, ends[:, 0], in_basic)
    axes = field_axes(cards, nodes, ends, orientation)
    offsets = [rotate(cards.vectors(11 + 3 * end), axes[:, 1 + end]) for end in (0, 1)]
    return orientation, np.stack(offsets, axis=1)


def _sections(
    cards: Cards, pids: Ints, materials: Materials, labels: Mapping[int, str]
) -> tuple[Ints, dict[str, Any]]:
    """Return each element's material, and its section as fields of Beams. Unknown ones are zero."""
    material = np.full(len(cards), -1)
    spans, row = [Span(Section())], np.zeros(len(cards), np.int64)
    notes = read_notes(cards.bulk.text)
    for element, names in PROPERTIES.items():
        chosen = cards.are(element)
        properties, ids = cards.bulk.cards(*names).by_id()
        found = cards[chosen].find(pids[chosen], ids, " or ".join(names[:2]))
        used, index = np.unique(found, return_inverse=True)
        properties = properties[used]
        own = read_spans(properties)
        known = np.array([span is not None for span in own], bool)
        material_ids = properties.ints(2, 0) * known
        material[chosen] = find_materials(properties, material_ids, materials)[index]
        unknown = ~known[index]
        omit_users(cards[chosen][unknown], properties[index][unknown], _KNOWN_SECTIONS)
        other = known[index] & (material[chosen] < 0)
        omit_for_material(cards[chosen][other], properties[index][other], 2, _ISOTROPIC)
        row[chosen] = len(spans) + index
        explicit = properties.are("PBAR", "PBEAM").tolist()
        for pid, span, is_explicit in zip(ids[used].tolist(), own, explicit, strict=True):
            section = span.mean if span else Section()
            if span and not span.stations and element != "CTUBE":
                section = identified(section, notes.get(pid, []), labels.get(pid, ""), is_explicit)
            spans.append(replace(span or Span(section), mean=section))
    columns = _columns([span.mean for span in spans], vars(Section()), row)
    conrod = cards.are("CONROD")
    material[conrod] = find_materials(cards[conrod], cards[conrod].ints(4), materials)
    other = conrod & (material < 0)
    omit_for_material(cards[other], cards[other], 4, _ISOTROPIC)
    for name, number in (("area", 5), ("torsion", 6), ("torsion_arm", 7), ("extra_mass", 8)):
        columns[name][conrod] = cards[conrod].reals(number)
    return material, {**columns, "tapers": _tapers(spans, row)}


def _tapers(spans: list[Span], span_of_beam: Ints) -> Tapers:
    counts = np.array([len(span.stations) for span in spans])
    rows = ranges((np.cumsum(counts) - counts)[span_of_beam], counts[span_of_beam])
    stations = np.array([station for span in spans for station in span.stations], float)
    sections = [section for span in spans for section in span.sections]
    return Tapers(
        beams=np.repeat(np.arange(len(span_of_beam)), counts[span_of_beam]),
        stations=stations[rows],
        **_columns([*sections, Section()], VARYING, rows),
    )


def _columns(sections: list[Section], names: Iterable[str], rows: Ints) -> dict[str, np.ndarray]:
    return {name: np.array([getattr(one, name) for one in sections])[rows] for name in names}
