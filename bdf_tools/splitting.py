"""Which PSHELL each shell gets once thicknesses or materials change."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints, significant
from bdf_tools.cards.materials import pick
from bdf_tools.errors import DeckError
from bdf_tools.model import Deck

MAX_ID = 99_999_999


@dataclass(frozen=True)
class Pieces:
    """The PSHELLs that the shells need. One piece of each original keeps its id."""

    of_shell: Ints  # -1 for a shell with another kind of property
    pshell: Ints  # the original, as a position in the deck's shell_cards
    group: Ints
    thickness: Floats
    material: Ints  # the id of another MAT1; 0 for the original's
    outfit: Floats  # the mass per area that its NSM gains
    shell: Ints  # one of its shells
    is_new: Bools
    ids: Ints


def split_pshells(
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
    """Return the T that each shell asks of its PSHELL."""
    cards, before = deck.shell_cards, deck.shells.thickness
    nominal = pick(cards.pshell_thickness, cards.pshell)
    # A shell with T1..T4 needs another PSHELL only so that its explicit Z1 and Z2 can scale,
    # or for the 12 I / T^3 of smeared stiffeners.
    has_fibres = pick(np.nan_to_num(cards.pshell_fibres).any(axis=1), cards.pshell)
    resized = cards.own_thickness & (thickness != before)
    if (
        unfit := deck.shells.property_ids[resized & (deck.shells.smeared > 0) & (nominal <= 0)]
    ).size:
        raise DeckError(
            f"{deck.path.name}: PSHELL {unfit[0]} has stiffeners smeared into its bending "
            "stiffness, and no T. Give it a T, so that its shells can be resized."
        )
    scaling = (has_fibres | (deck.shells.smeared > 0)) & resized & (nominal > 0)
    scaled = nominal[scaling] * thickness[scaling] / before[scaling]
    nominal[scaling] = [significant(value, 10) for value in scaled]
    return np.where(cards.own_thickness, nominal, thickness)


def free_ids(taken: Ints, count: int) -> Ints:
    """Go on from the highest id or, if eight digits would not suffice, fill the gaps."""
    if taken[-1] + count <= MAX_ID:
        return taken[-1] + 1 + np.arange(count)
    return np.setdiff1d(np.arange(1, len(taken) + count + 1), taken)[:count]


def _refuse_if_tied(deck: Deck) -> None:
    for tie in deck.tied_to_pshells[:1]:
        raise DeckError(
            f"{tie.place}: {tie.card} selects shells by property id, so it would miss those of a "
            "split PSHELL. Make it list elements, or keep one thickness for each PSHELL."
        )
