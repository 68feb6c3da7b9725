"""Sets of ids from the case control and the bulk data."""

import re
from collections.abc import Iterator

import numpy as np

from bdf_tools.arrays import Ints
from bdf_tools.cards.bulk import Bulk, Cards, members
from bdf_tools.control import Control

_ITEM = re.compile(r"(\d{1,18})(?:\s*THRU\s*(\d{1,18})(?:\s*BY\s*([1-9]\d{0,17}))?)?|(EXCEPT)")


def read_sets(bulk: Bulk, control: Control, known: Ints) -> dict[int, Ints]:
    """Return each set's members among the ascending ids `known`. Case control sets come first."""
    sets: dict[int, Ints] = {}
    for cards, first in _plain_lists(bulk):
        listed, low, high = cards.ranges(first)
        item, found = members(low, high, known)
        _, starts = np.unique(listed.index[item], return_index=True)
        set_ids = listed[item[starts]].ints(1).tolist()
        sets |= zip(set_ids, map(np.unique, np.split(known[found], starts[1:])), strict=False)
    return sets | {set_id: _expand(text, known) for set_id, text in control.sets.items()}


def _plain_lists(bulk: Bulk) -> Iterator[tuple[Cards, int]]:
    """Yield the sets that list ids and may hold elements, and the field where their list starts."""
    typed, optistruct = bulk.cards("SET3"), bulk.cards("SET")
    is_list = np.isin(optistruct.words(3), ["", "LIST"])
    for cards, first in (
        (bulk.cards("SET1"), 2),
        (typed[typed.words(2) == "ELEM"], 3),
        (optistruct[is_list & (optistruct.words(2) == "ELEM")], 9),
    ):
        listed, numbers = cards.listed(first)
        words = listed.words(numbers)
        irregular = listed.index[~np.char.isdigit(words) & ~np.isin(words, ["THRU", "BY"])]
        yield cards[~np.isin(cards.index, irregular) & np.char.isdigit(cards.words(1))], first


def _expand(text: str, known: Ints) -> Ints:
    if text.lstrip().startswith("ALL"):
        return np.setdiff1d(known, _expand(text.partition("EXCEPT")[2], known))
    chosen = np.zeros(len(known), bool)
    if re.search(r"[./]", text):  # frequencies, or nodes with components
        return known[chosen]
    excepting, range_end = False, 0
    for first, last, step, is_except in _ITEM.findall(text):
        if is_except:
            excepting = True
            continue
        low, high = int(first), int(last or first)
        excepting &= low <= range_end  # exceptions end with the first id past the range
        span = np.arange(*known.searchsorted([low, high + 1]))
        chosen[span[(known[span] - low) % int(step or 1) == 0]] = not excepting
        range_end = range_end if excepting else high
    return known[chosen]
