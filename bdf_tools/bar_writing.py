"""Bars against buckling as cards, in the form that `cards/bars.py` reads."""

import numpy as np

from bdf_tools.arrays import Ints
from bdf_tools.cards.bars import integers
from bdf_tools.cards.bulk import Bulk, members
from bdf_tools.cards.masses import MASSES
from bdf_tools.draft import Draft, free_ids
from bdf_tools.editing import format_real, format_short
from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.scantlings import FlatBars

_IDS_PER_BAR = 3  # a CBAR and two RBE3s
# Free to slide and twist at end A, and hinged at both ends: no stiffness is left.
_PINS = (1456, 56)


def write_bars(
    draft: Draft, deck: Deck, bars: FlatBars, material_ids: Ints, property_ids: Ints
) -> Ints:
    """Put `bars` in place of the deck's own, and return the ids of their GRIDs.

    `material_ids` are those of the bars, and `property_ids` all that other new cards have taken.
    """
    draft.remove_cards(deck.bar_cards)
    if not len(bars):
        return np.zeros(0, int)
    ids = free_bar_ids(draft.bulk, len(bars), property_ids).reshape(-1, _IDS_PER_BAR)
    last = len(draft.bulk.fields.kind) - 1

    def add(name: str, *fields: int | bytes, comment: str = "") -> None:
        words = (word if isinstance(word, bytes) else b"%d" % word for word in fields)
        draft.add_card(last, comment, name, dict(enumerate(words, 1)))

    sections, section = np.unique(np.c_[bars.sizes, material_ids], axis=0, return_inverse=True)
    pids = ids[: len(sections), 0].tolist()
    for pid, (height, thickness, mid) in zip(pids, sections.tolist(), strict=True):
        comment = draft.namer.of_property("PBARL", pid, f"bars {height:g}x{thickness:g}")
        sizes = map(format_real, (thickness, height))
        add("PBARL", pid, int(mid), b"", b"BAR", *[b""] * 4, *sizes, comment=comment)
    unconstrained = [0] * ("GRDSET" in draft.bulk.names)  # a blank PS would take its default
    for bar, (element, *ends) in enumerate(ids.tolist()):
        for node, xyz, shell in zip(ends, bars.ends[bar], bars.shells[bar], strict=True):
            add("GRID", node, 0, *map(format_real, xyz), 0, *unconstrained)
            corners = deck.shells.nodes[shell]
            add("RBE3", node, b"", node, 123456, b"1.", 123, *deck.nodes.ids[corners[corners >= 0]])
        normal = deck.shells.axes[bars.shell[bar], 2].round(5)
        add("CBAR", element, pids[section[bar]], *ends, *map(format_short, normal), b"", *_PINS)
    return ids[:, 1:].ravel()


def free_bar_ids(bulk: Bulk, count: int, also_taken: Ints) -> Ints:
    """Return ids for `count` bars that no card names, or reaches with THRU or ALL."""
    every = bulk.cards(*bulk.names)
    ids = free_ids(np.union1d(integers(*every.listed(1)), also_taken), _IDS_PER_BAR * count)
    masses = bulk.cards(*MASSES)
    reaching = masses[
        (masses.words(4) == "ALL") & np.isin(masses.words(2), ["PBAR", "PBARL", "ELEMENT"])
    ]
    listed, numbers = bulk.cards(*(n for n in bulk.names if not n.startswith("SET"))).listed(2)
    is_range = np.char.find(listed.raw(numbers), b"THRU") >= 0
    ranges, numbers = listed[is_range], numbers[is_range]
    # Only ids that fill gaps, for want of digits, can lie within a range.
    ranges = ranges[members(ranges.ints(numbers - 1, 0), ranges.ints(numbers + 1, 0), ids)[0]]
    for cards in (reaching, ranges):
        if len(cards):
            raise DeckError(
                f"{cards.place(0)}: this {cards.name(0)} would apply to the cards of designed "
                "bars too. Make it list only the ids that the deck has."
            )
    return ids
