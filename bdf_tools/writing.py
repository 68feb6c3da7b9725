"""Writing a deck with new scantlings. Text that they do not affect stays as it is."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints, significant
from bdf_tools.bar_writing import write_bars
from bdf_tools.beam_writing import edit_beams
from bdf_tools.cards.materials import pick
from bdf_tools.cards.shells import SHELLS
from bdf_tools.draft import Draft, free_ids, values_of
from bdf_tools.editing import copy_card, format_real
from bdf_tools.errors import DeckError
from bdf_tools.layout import write_files
from bdf_tools.material_writing import add_materials
from bdf_tools.model import Deck
from bdf_tools.names import safe_name
from bdf_tools.scantlings import Grade, Scantlings
from hullopt_plugin.common.outputs import Outputs

_ID, _THICKNESS, _BENDING_RATIO, _NSM, _FIBRES = 1, 3, 5, 8, (9, 10)  # fields of a PSHELL
_MATERIALS = (2, 4, 6)  # MID1 to MID3
_PID, _TFLAG, _T1 = 2, 10, 11  # fields of a linear shell


@dataclass(frozen=True)
class Written:
    """The ids that the members have in a written deck."""

    property_ids: Ints  # (n_shells,)
    beam_property_ids: Ints  # (n_beams,)
    grades: dict[int, Grade]  # by the id of each MAT1 that stands for one
    notes: tuple[str, ...]  # on what could not be carried over
    bar_node_ids: Ints
    is_same_model: bool  # only thicknesses differ, so the two decks share their solves
    copies: dict[int, int]  # by the id of each MAT1 without outfit and grade, that of its original


@dataclass(frozen=True)
class Pieces:
    """The PSHELLs into which the originals are split. One piece of each keeps its id."""

    of_shell: Ints  # -1 for a shell with another kind of property
    pshell: Ints  # the original, as a position in the deck's shell_cards
    group: Ints
    thickness: Floats
    material: Ints  # the id of another MAT1; 0 for the original's
    outfit: Floats  # the mass per area that its NSM gains
    shell: Ints  # one of its shells
    is_new: Bools
    ids: Ints


def _split_pshells(
    deck: Deck, thickness: Floats, groups: Ints, materials: Ints, outfit: Floats
) -> Pieces:
    shells, cards = deck.shells, deck.shell_cards
    rows = np.flatnonzero(cards.pshell >= 0)
    wanted = _pshell_thickness(deck, thickness)[rows]
    pshell, group = cards.pshell[rows], np.where(shells.plain, groups, -1)[rows]
    material, outfit = materials[rows], outfit[rows]
    order = np.lexsort((outfit, material, wanted, group, pshell))
    starts = np.ones(len(rows), bool)
    starts[1:] = np.diff(np.c_[pshell, group, wanted, material, outfit][order], axis=0).any(axis=1)
    of_shell = np.full(len(thickness), -1)
    of_shell[rows[order]] = np.cumsum(starts) - 1
    pshell, group, wanted, material, outfit, shell = (
        column[order[starts]] for column in (pshell, group, wanted, material, outfit, rows)
    )

    # The id stays with the shells that cannot be edited, else with those that do not change,
    # else with the largest piece.
    sizes = np.bincount(of_shell[rows], minlength=len(pshell))
    editable = ~np.isin(np.arange(len(pshell)), of_shell[~shells.plain])
    changed = (wanted != cards.pshell_thickness[pshell]) | (material > 0)
    rank = np.lexsort((-sizes, group >= 0, changed, editable, pshell))
    is_new = np.ones(len(pshell), bool)
    is_new[rank[np.diff(pshell[rank], prepend=-1) > 0]] = False
    ids = cards.pshell_ids[pshell]
    if is_new.any():
        _refuse_if_tied(deck)
        ids[is_new] = free_ids(cards.taken_ids, int(is_new.sum()))
    return Pieces(of_shell, pshell, group, wanted, material, outfit, shell, is_new, ids)


def _pshell_thickness(deck: Deck, thickness: Floats) -> Floats:
    """Return the T that each shell's PSHELL must have."""
    cards, before = deck.shell_cards, deck.shells.thickness
    nominal = pick(cards.pshell_thickness, cards.pshell)
    # A shell with T1..T4 needs another PSHELL only so that its explicit Z1 and Z2 can scale,
    # or for the 12 I / T^3 of smeared stiffeners.
    has_fibres = pick(np.nan_to_num(cards.pshell_fibres).any(axis=1), cards.pshell)
    resized = cards.own_thickness & (thickness != before)
    unfit = deck.shells.property_ids[resized & (deck.shells.smeared > 0) & (nominal <= 0)]
    if unfit.size:
        raise DeckError(
            f"{deck.path.name}: PSHELL {unfit[0]} has stiffeners smeared into its bending "
            "stiffness, and no T. Give it a T, so that its shells can be resized."
        )
    scaling = (has_fibres | (deck.shells.smeared > 0)) & resized & (nominal > 0)
    scaled = nominal[scaling] * thickness[scaling] / before[scaling]
    nominal[scaling] = [significant(value, 10) for value in scaled]
    return np.where(cards.own_thickness, nominal, thickness)


def _refuse_if_tied(deck: Deck) -> None:
    for tie in deck.tied_to_pshells[:1]:
        raise DeckError(
            f"{tie.place}: {tie.card} selects shells by property id, so it would miss those of a "
            "split PSHELL. Make it list elements, or keep one thickness for each PSHELL."
        )


def write_deck(
    deck: Deck,
    thickness: Floats,
    path: str | os.PathLike[str],
    groups: Ints | None = None,
    names: Sequence[str] = (),
) -> Ints:
    """Write the deck with a `thickness` for each shell, and return each shell's property id.

    Only PSHELL cards and the shells' property ids or own thicknesses change. Copies of the INCLUDE
    files go in the folder of `path`. Shells of different `groups` (-1 for none) never share a
    PSHELL, and a new PSHELL is named `names[group]`.

    A deck at `path` that hullopt did not write, or that was edited since, is kept under another
    name, with a warning. Any other file there is refused.
    """
    scantlings = Scantlings(np.asarray(thickness, float))
    return write_scantlings(deck, scantlings, path, groups, names).property_ids


def write_scantlings(
    deck: Deck,
    scantlings: Scantlings,
    path: str | os.PathLike[str],
    groups: Ints | None = None,
    names: Sequence[str] = (),
    among: Outputs | None = None,
) -> Written:
    """Write the deck with new thicknesses, profiles, grades and bars. See `write_deck`.

    Profiles add PBARL, PBEAML, PBAR or PBEAM cards, and change their beams' property ids, offsets
    and orientations. Grades add MAT1 cards, and so does outfit that must leave the density. Bars
    replace those of the deck. `among` are other outputs in the folder of `path`, with which the
    deck takes its place.
    """
    thickness = _checked(deck, scantlings.thickness)
    draft = Draft(deck)
    materials = add_materials(draft, deck, scantlings)
    groups = np.full(len(thickness), -1) if groups is None else np.asarray(groups)
    pieces = _split_pshells(deck, thickness, groups, materials.of_shell, materials.shell_outfit)
    property_ids = np.where(
        pieces.of_shell < 0, deck.shells.property_ids, pick(pieces.ids, pieces.of_shell)
    )
    _edit_shells(draft, deck, thickness, property_ids)
    _edit_pshells(draft, deck, pieces, names)
    beam_property_ids = deck.beams.property_ids
    if scantlings.beam_digest:
        taken_ids = np.union1d(deck.shell_cards.taken_ids, pieces.ids)
        beam_property_ids = edit_beams(draft, deck, scantlings, taken_ids, materials.of_beam)
    bars, bar_node_ids = deck.bars_of(scantlings), deck.bar_node_ids
    has_same_bars = bars.digest == deck.bars.digest and np.array_equal(
        np.sort(materials.of_bar), np.sort(deck.materials.ids[deck.bars.material])
    )
    if not has_same_bars:
        taken_ids = np.union1d(pieces.ids, beam_property_ids)
        bar_node_ids = write_bars(draft, deck, bars, materials.of_bar, taken_ids)
    write_files(deck.text, draft.finished(), Path(path), among)
    has_same_beams = np.array_equal(beam_property_ids, deck.beams.property_ids)
    return Written(
        property_ids,
        beam_property_ids,
        materials.grades,
        materials.notes,
        bar_node_ids,
        has_same_bars and has_same_beams and not (materials.grades or materials.copies),
        materials.copies,
    )


def _checked(deck: Deck, thickness: Floats) -> Floats:
    shells = deck.shells
    thickness = np.asarray(thickness, float)
    if thickness.shape != shells.ids.shape:
        raise ValueError(f"{len(shells.ids)} thicknesses are needed, one for each shell")
    if (unfit := shells.ids[~shells.plain & (thickness != shells.thickness)]).size:
        raise DeckError(
            f"{deck.path.name}: element {unfit[0]} is not a linear shell with a PSHELL and a MAT1, "
            "so it cannot be resized. Leave it out."
        )
    if (unfit := shells.ids[shells.plain & ~(np.isfinite(thickness) & (thickness > 0))]).size:
        raise DeckError(f"{deck.path.name}: element {unfit[0]} needs a thickness above zero.")
    return thickness


def _edit_shells(draft: Draft, deck: Deck, thickness: Floats, property_ids: Ints) -> None:
    shells, cards = deck.shells, deck.shell_cards
    moved = property_ids != shells.property_ids
    resized = cards.own_thickness & (thickness != shells.thickness)
    rows = np.flatnonzero(moved | resized)
    changes = []
    for row in rows.tolist():
        values = {_PID: b"%d" % property_ids[row]} if moved[row] else {}
        if resized[row]:
            corners = range(_T1, _T1 + (shells.nodes[row] >= 0).sum())
            values |= {_TFLAG: b""} | dict.fromkeys(corners, format_real(thickness[row]))
        changes.append(values)
    if cards.in_place:
        for place, values in zip(draft.locate(cards.lines[rows]), changes, strict=True):
            draft.edit(place, values)
    else:
        index = draft.bulk.cards(*SHELLS).by_id()[0].index[rows]
        draft.edit_cards(dict(zip(index.tolist(), changes, strict=True)))


def _edit_pshells(draft: Draft, deck: Deck, pieces: Pieces, names: Sequence[str]) -> None:
    """Put each new PSHELL right after its original, then edit the originals."""
    changes = [
        _thickness_values(deck, pieces, piece) | _material_values(deck, pieces, piece)
        for piece in range(len(pieces.ids))
    ]
    if pieces.outfit.any():
        own = draft.bulk.cards("PSHELL").by_id()[0].reals(_NSM)[pieces.pshell]
        for piece in np.flatnonzero(pieces.outfit).tolist():
            changes[piece][_NSM] = format_real(significant(own[piece] + pieces.outfit[piece], 9))
    comments = {}  # by new piece
    for piece in np.flatnonzero(pieces.is_new).tolist():
        pid = int(pieces.ids[piece])
        changes[piece][_ID] = b"%d" % pid
        comments[piece] = draft.namer.of_property("PSHELL", pid, _name(deck, pieces, piece, names))
    edited = [piece for piece, values in enumerate(changes) if values and piece not in comments]
    if deck.shell_cards.in_place:
        places = draft.locate(deck.shell_cards.pshell_lines[pieces.pshell])
        for piece, comment in comments.items():
            file, first, last = places[piece]
            lines, newline = draft.lines[file][first : last + 1], draft.newlines[file]
            draft.add(places[piece], comment, copy_card(lines, changes[piece], newline))
        for piece in edited:
            draft.edit(places[piece], changes[piece])
    else:
        cards = draft.bulk.cards("PSHELL").by_id()[0][pieces.pshell]
        for piece, comment in comments.items():
            values = values_of(cards, piece) | changes[piece]
            draft.add_card(int(cards.index[piece]), comment, "PSHELL", values)
        draft.edit_cards({int(cards.index[piece]): changes[piece] for piece in edited})


def _material_values(deck: Deck, pieces: Pieces, piece: int) -> dict[int, bytes]:
    """Return a piece's new MID fields. A MID2 or MID3 unlike MID1 is only a stiffness: it stays."""
    if not (mid := pieces.material[piece]):
        return {}
    shells, shell = deck.shells, pieces.shell[piece]
    own = (shells.material[shell], shells.bending_material[shell], shells.shear_material[shell])
    return {at: b"%d" % mid for at, one in zip(_MATERIALS, own, strict=True) if one == own[0]}


def _thickness_values(deck: Deck, pieces: Pieces, piece: int) -> dict[int, bytes]:
    cards, original = deck.shell_cards, pieces.pshell[piece]
    before, after = cards.pshell_thickness[original], pieces.thickness[piece]
    if before == after:
        return {}
    values = {_THICKNESS: format_real(after)}
    if smeared := cards.pshell_smeared[original]:
        ratio = cards.pshell_ratio[original] * (1 - smeared + smeared * (before / after) ** 3)
        values[_BENDING_RATIO] = format_real(significant(ratio, 7))
    for number, fibre in zip(_FIBRES, cards.pshell_fibres[original], strict=True):
        if np.nan_to_num(fibre) and before:
            values[number] = format_real(significant(fibre * after / before, 10))
    return values


def _name(deck: Deck, pieces: Pieces, piece: int, names: Sequence[str]) -> str:
    group, original = pieces.group[piece], int(deck.shell_cards.pshell_ids[pieces.pshell[piece]])
    name = safe_name(names[group]) if 0 <= group < len(names) else ""
    return name or safe_name(deck.property_names.get(original, "")) or f"pshell.{original}"
