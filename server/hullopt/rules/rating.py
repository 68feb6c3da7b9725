"""The worst usage of each item of a limit state, and from those, of each member."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.rules.limit_state import State, take
from hullopt.rules.responses import ResponseVector
from hullopt.rules.sparse_rows import row_of_entries
from hullopt.rules.usage import Usage
from hullopt.threads import run_all

# The number of a state's first item, the state, and each item's worst usage, check and subcase.
Rating = tuple[int, State, tuple[Floats, Ints, Ints]]

_BLOCK = 32_768  # items times subcases in one task, so that its arrays stay in the cache


def worst_by_member(
    ratings: Iterator[Rating], names: dict[str, tuple[str, ...]], vector: ResponseVector
) -> Usage:
    """`names` are the checks of each family."""
    shape = len(names), vector.n_shells + vector.n_beams
    value, (check, worst_case, item) = np.full(shape, -1.0), np.full((3, *shape), -1, np.int32)
    for first, state, found in ratings:
        items, members = row_of_entries(state.members), state.members.indices
        family, usage = list(names).index(state.family), found[0][items]
        is_worse = usage > value[family, members]
        items, members, usage = items[is_worse], members[is_worse], usage[is_worse]
        np.maximum.at(value[family], members, usage)
        governs = usage == value[family, members]
        items, members = items[governs], members[governs]
        positions = np.array([names[state.family].index(n) for n in state.checks(state.scope)])
        check[family, members] = positions[found[1][items]]
        worst_case[family, members], item[family, members] = found[2][items], first + items
    return Usage(value.clip(0), check, worst_case.clip(0), item, vector.n_shells)


def rate_items(
    state: State, inputs: dict[str, Any], responses: Floats, cases: Ints, waived: Floats | None
) -> tuple[Floats, Ints, Ints]:
    """Return each item's worst usage (-1 where nothing applies), its check and its subcase.

    Of a `waived` member only the yield is checked.
    """
    count = state.n_items
    waived = None if state.family == "yield" else waived
    if waived is None or len(kept := np.flatnonzero(state.subjects @ waived == 0)) == count:
        return _worst(state, state.load(inputs, responses, cases), cases, count)
    usage, (check, case) = np.full(count, -1.0), np.zeros((2, count), np.int64)
    if len(kept):
        item = state.load(inputs, responses, cases, kept)
        usage[kept], check[kept], case[kept] = _worst(state, item, cases, len(kept))
    return usage, check, case


def _worst(state: State, item: Any, cases: Ints, count: int) -> tuple[Floats, Ints, Ints]:
    def rate(block: slice) -> tuple[Floats, Ints, Ints]:
        usage, check = state.worst(take(item, block))
        row, column = usage.argmax(axis=0), np.arange(usage.shape[1])
        return usage[row, column], check[row, column], cases[row]

    size = _BLOCK // len(cases)
    found = run_all(rate, [slice(start, start + size) for start in range(0, count, size)])
    usage, check, case = map(np.concatenate, zip(*found, strict=True))
    return usage, check, case
