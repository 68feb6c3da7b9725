"""Copies of a deck's MAT1 cards: with a grade's yield stress as ST, or without outfit in RHO."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints, significant
from bdf_tools.cards.bulk import PER_LINE, Cards
from bdf_tools.cards.materials import pick
from bdf_tools.draft import Draft, free_ids, values_of
from bdf_tools.editing import format_real
from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.scantlings import Grade, Scantlings

_RHO, _ST, _SC, _SS = 5, 9, 10, 11
# These cards share the id of a MAT1 and tell of its strength, which another grade does not have.
_OF_STRENGTH = ("MATS1", "MATEP", "MATTEP", "MATF", "MATF1", "MATTF", "MATFAT", "MATFTG")


@dataclass(frozen=True)
class NewMaterials:
    of_shell: Ints  # the id of each shell's MAT1; 0 where it keeps its own
    of_beam: Ints  # likewise
    of_bar: Ints  # never 0
    shell_outfit: Floats  # the mass per area that a shell's new MAT1 lacks
    grades: dict[int, Grade]  # by the id of each MAT1 that is one
    copies: dict[int, int]  # the others, with their originals
    notes: tuple[str, ...]


def add_materials(draft: Draft, deck: Deck, scantlings: Scantlings) -> NewMaterials:
    """Copy the materials of the members that take a grade, or whose outfit must not be resized.

    A copy that the deck already holds is used again.
    """
    shells, beams, bars = deck.shells, deck.beams, deck.bars_of(scantlings)
    grade = np.full(len(shells.ids), -1) if scantlings.grade is None else scantlings.grade
    if (unfit := shells.ids[(grade >= 0) & ~shells.plain]).size:
        raise DeckError(
            f"{deck.path.name}: element {unfit[0]} is not a linear shell with a PSHELL and a MAT1, "
            "so it cannot take a grade. Leave it out."
        )
    profile = np.full(len(beams.ids), -1) if scantlings.profile is None else scantlings.profile
    # The shells, then the beams, then the bars, which take the grade of their plating.
    material = np.r_[shells.material, beams.material, bars.material]
    grade = np.r_[grade, np.full(len(profile), -1), grade[bars.shell]]
    is_resized = np.r_[
        scantlings.thickness != shells.thickness, profile >= 0, np.ones(len(bars), bool)
    ]
    no_outfit = np.zeros(len(deck.materials.ids))
    outfit = pick(no_outfit if deck.materials.outfit is None else deck.materials.outfit, material)
    copied = (grade >= 0) | (is_resized & (outfit > 0))
    pairs, pair_of = np.unique(np.c_[material, grade][copied], axis=0, return_inverse=True)
    mids, notes = _add_copies(draft, deck, pairs, scantlings.grades) if len(pairs) else ([], [])

    own = pick(deck.materials.ids, material)
    new = own.copy()
    new[copied] = np.array(mids, np.int64)[pair_of]
    of_shell, of_beam, _ = np.split(new * (new != own), np.cumsum([len(shells.ids), len(profile)]))
    made = list(zip(mids, pairs.tolist(), strict=True))
    return NewMaterials(
        of_shell,
        of_beam,
        of_bar=new[len(new) - len(bars) :],
        shell_outfit=(outfit * copied)[: len(of_shell)] * shells.thickness,
        grades={mid: scantlings.grades[index] for mid, (_, index) in made if index >= 0},
        copies={mid: int(deck.materials.ids[row]) for mid, (row, index) in made if index < 0},
        notes=tuple(notes),
    )


def _add_copies(
    draft: Draft, deck: Deck, pairs: Ints, grades: tuple[Grade, ...]
) -> tuple[list[int], list[str]]:
    """Return the id of a MAT1 for each material and grade (or -1) in `pairs`, and any notes."""
    bulk = draft.bulk
    every = bulk.cards(*(name for name in bulk.names if name.startswith(("MAT", "CREEP"))))
    every = every[np.char.isdigit(every.words(1))]
    cards, ids = bulk.cards("MAT1").by_id(merge_copies=True)
    free = iter(free_ids(np.unique(every.ints(1)), len(pairs)).tolist())
    chosen, notes = [], []
    for row, index in pairs.tolist():
        values, name = values_of(cards, row), f"MAT1 {ids[row]} without outfit"
        if index >= 0:
            values = _with_strength(values, deck, row, grades[index].yield_stress)
            name = grades[index].name
        if deck.materials.outfit is not None and deck.materials.outfit[row]:
            values[_RHO] = format_real(deck.materials.density[row])
        if (mid := _written_before(draft, cards, values, name)) is None:
            mid = next(free)
            comment = draft.namer.of_material(mid, name)
            draft.add_card(int(cards.index[row]), comment, "MAT1", values | {1: b"%d" % mid})
            companions = every[(every.ints(1) == ids[row]) & ~every.are("MAT1")]
            notes += _copy_companions(draft, companions, mid, name if index >= 0 else None)
        chosen.append(mid)
    return chosen, notes


def _with_strength(
    values: dict[int, bytes], deck: Deck, row: int, yield_stress: float
) -> dict[int, bytes]:
    """Set a MAT1's ST and SC to the yield stress, and scale SS. A blank SC or SS stays blank."""
    if values.get(_ST, b"").isalpha():  # OptiStruct's keyword stands where the limits would
        values = {at + PER_LINE * (at >= _ST): word for at, word in values.items()}
    tension, compression, shear = deck.materials.stress_limits[row]
    limits = {
        _ST: yield_stress,
        _SC: yield_stress if compression else 0,
        _SS: significant(shear * yield_stress / tension, 4) if tension else 0,
    }
    words = {at: format_real(significant(v, 10)) if v else b"" for at, v in limits.items()}
    return values | words


def _written_before(draft: Draft, cards: Cards, values: dict[int, bytes], name: str) -> int | None:
    """Return the id of a MAT1 with these fields, which bears the name that we would give it."""

    def content(fields: dict[int, bytes]) -> dict[int, bytes]:
        return {at: word for at, word in fields.items() if word and at not in (1, _SS)}

    for row, mid in enumerate(cards.ints(1).tolist()):
        above = int(cards.lines[row, 0]) - 1
        comment = draft.text.file_of(above).decode(draft.source[above]).rstrip()
        is_named = comment == draft.namer.of_material(mid, name)
        if is_named and content(values_of(cards, row)) == content(values):
            return int(mid)
    return None


def _copy_companions(draft: Draft, cards: Cards, mid: int, grade: str | None) -> list[str]:
    """Copy the cards that share a MAT1's id. Return a note on those that a `grade` cannot take."""
    notes = []
    for row, card in enumerate(cards.index.tolist()):
        if (name := cards.name(row)) in _OF_STRENGTH and grade:
            notes.append(
                f"{cards.place(row)}: this {name} is not copied to MAT1 {mid}, which is "
                f"{grade}. Add one before an analysis that needs it."
            )
        else:
            draft.add_card(card, "", name, values_of(cards, row) | {1: b"%d" % mid})
    return notes
