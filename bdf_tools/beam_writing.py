"""New profiles and offsets of beams, as edits to a deck's cards."""

from dataclasses import replace

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.cards.beams import BEAMS, PROPERTIES, field_axes, read_beams
from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.cards.explicit_sections import explicit_fields
from bdf_tools.cards.masses import MASSES
from bdf_tools.cards.profile_labels import note, property_name
from bdf_tools.cards.sections import TWO_LEGS, Section, count_sizes
from bdf_tools.draft import Draft, free_ids
from bdf_tools.editing import format_real, format_short
from bdf_tools.errors import DeckError
from bdf_tools.model import Beams, Deck
from bdf_tools.resizing import placed_section, resize_beams
from bdf_tools.scantlings import Scantlings

_PID, _ORIENTATION, _OFFSETS = 2, 5, 11  # fields of a CBAR or CBEAM
_ID, _MATERIAL, _TYPE, _DIM1 = 1, 2, 4, 9  # fields of a PBARL or PBEAML
# No manual lists PBARL L, and the origin of these PBEAMLs depends on the solver.
_AMBIGUOUS = {"CBAR": ("L",), "CBEAM": TWO_LEGS}
_SAME = 1e-5  # a small field holds five digits at least


def edit_beams(
    draft: Draft, deck: Deck, scantlings: Scantlings, taken_ids: Ints, material_ids: Ints
) -> Ints:
    """Make the deck's beams those of `resize_beams`, and return each one's property id.

    A new profile is a new property, which is named after it and stands below the old one. A beam
    that has its profile already, on a card that all solvers read alike, is left alone.
    `material_ids` (n_beams,) are for the new properties, with 0 for the old one's.
    """
    assert scantlings.profile is not None
    beams, wanted = deck.beams, resize_beams(deck, scantlings)
    bulk = draft.bulk.renamed(Cards(draft.bulk, deck.bar_cards))  # the bars are not among `beams`
    cards, _ = bulk.cards(*BEAMS).by_id()
    stays = _same_section(beams, wanted) & ~_on_ambiguous_card(draft, beams)
    rows = np.flatnonzero((scantlings.profile >= 0) & ~stays)
    refuse_if_tied(draft, beams.property_ids[rows])
    own_mass = _own_mass(bulk, deck)
    is_mirrored = wanted.inertia[:, 2] > 0
    alike = np.c_[scantlings.profile, beams.card == "CBAR", beams.property_ids, is_mirrored][rows]
    _, first, piece = np.unique(alike, axis=0, return_index=True, return_inverse=True)
    property_ids = beams.property_ids.copy()
    property_ids[rows] = free_ids(taken_ids, len(first))[piece]
    for beam in rows[first].tolist():
        profile, pid = scantlings.profiles[scantlings.profile[beam]], int(property_ids[beam])
        others = draft.bulk.cards(*PROPERTIES[beams.card[beam]])
        old = others[others.ints(_ID) == beams.property_ids[beam]]
        section = placed_section(profile, beams.card[beam], is_mirrored[beam])
        name, values = _property(beams.card[beam], replace(section, extra_mass=own_mass[beam]))
        mid = material_ids[beam] or old.ints(_MATERIAL)[0]
        values |= {_ID: b"%d" % pid, _MATERIAL: b"%d" % mid}
        comments = note(pid, profile), draft.namer.of_property(name, pid, property_name(profile))
        newline = draft.text.file_of(old.lines[0, 1]).newline.decode()
        draft.add_card(int(old.index[0]), newline.join(comments), name, values)
    changes = _placement(cards, deck, wanted)
    for beam in rows.tolist():
        changes.setdefault(beam, {})[_PID] = b"%d" % property_ids[beam]
    draft.edit_cards({int(cards.index[beam]): values for beam, values in changes.items()})
    return property_ids


def _property(element: str, section: Section) -> tuple[str, dict[int, bytes]]:
    """Return the name of a section's card, and its fields after the material."""
    explicit, shaped = PROPERTIES[element][:2]
    if section.shape in _AMBIGUOUS[element]:
        return explicit, explicit_fields(explicit, section)
    numbers = [*section.sizes[: count_sizes(section.shape)], *filter(None, [section.extra_mass])]
    values = dict(enumerate(map(format_real, numbers), _DIM1))
    return shaped, values | {_TYPE: section.shape.encode()}


def _same_section(old: Beams, new: Beams) -> Bools:
    same = (old.shape == new.shape) & (old.profile == new.profile)
    for name in ("sizes", "stiffeners", "inertia", "torsion", "shear_factors", "neutral_axis"):
        close = np.isclose(getattr(old, name), getattr(new, name), rtol=10 * _SAME, atol=0)
        same &= close.reshape(len(same), -1).all(axis=1)
    return np.asarray(same)


def _on_ambiguous_card(draft: Draft, beams: Beams) -> Bools:
    found = np.zeros(len(beams.ids), bool)
    for element, shapes in _AMBIGUOUS.items():
        cards = draft.bulk.cards(PROPERTIES[element][1])
        ids = cards[np.isin(cards.words(_TYPE), shapes)].ints(_ID)
        found |= (beams.card == element) & np.isin(beams.property_ids, ids)
    return found


def refuse_if_tied(draft: Draft, property_ids: Ints) -> None:
    """Refuse to move beams off these properties if a mass is spread over them by their ids."""
    if not any(b"NSM" in file.data.upper() for file in draft.text.files):
        return
    cards = draft.bulk.cards(*MASSES)
    types = [name for element in _AMBIGUOUS for name in PROPERTIES[element]]
    listed, numbers = cards[np.isin(cards.words(2), types)].listed(3)
    reaching = np.isin(listed.words(numbers), ["THRU", "TO", *np.unique(property_ids).astype(str)])
    if len(property_ids) and len(tied := listed[reaching]):
        raise DeckError(
            f"{tied.place(0)}: {tied.name(0)} selects beams by property id, so it would miss those "
            "that take a new profile. Make it list elements."
        )


def _own_mass(bulk: Bulk, deck: Deck) -> Floats:
    """Return the non-structural mass that the properties give, without that of NSM cards."""
    if not len(bulk.cards(*MASSES)):
        return deck.beams.extra_mass
    outfit = 0 if deck.materials.outfit is None else deck.materials.outfit[deck.beams.material]
    return read_beams(bulk, deck.nodes, deck.materials).extra_mass + outfit * deck.beams.area


def _placement(cards: Cards, deck: Deck, wanted: Beams) -> dict[int, dict[int, bytes]]:
    """Return, by beam, the fields that give it its new orientation and offsets."""
    beams = deck.beams
    turned = _differ(beams.orientation, wanted.orientation).any(axis=1)
    shifted = _differ(beams.offsets, wanted.offsets).any(axis=(1, 2))
    rows = np.flatnonzero(turned | shifted)
    cards = cards[rows]
    axes = field_axes(cards, deck.nodes, beams.nodes[rows], wanted.orientation[rows])
    vectors = np.concatenate([wanted.orientation[rows, None], wanted.offsets[rows]], axis=1)
    components = np.einsum("nvij,nvj->nvi", axes, vectors)
    components *= _differ(components, 0 * components)
    changed = _differ(components[:, 1:], cards.vectors(_OFFSETS, 6).reshape(-1, 2, 3))
    written = np.c_[np.repeat(turned[rows, None], 3, axis=1), changed.reshape(-1, 6)]
    numbers = np.r_[_ORIENTATION + np.arange(3), _OFFSETS + np.arange(6)]
    row, column = np.nonzero(written)
    values, value_of = np.unique(components.reshape(-1, 9)[written], return_inverse=True)
    words = np.array([format_short(value) for value in values], object)[value_of]
    changes: dict[int, dict[int, bytes]] = {}
    for beam, number, word in zip(rows[row].tolist(), numbers[column].tolist(), words, strict=True):
        changes.setdefault(beam, {})[number] = word
    return changes


def _differ(first: Floats, second: Floats) -> Bools:
    """Mark the components in which vectors differ by more than a small field's rounding."""
    size = np.maximum(*(np.abs(vectors).max(axis=-1, keepdims=True) for vectors in (first, second)))
    return np.abs(first - second) > _SAME * size
