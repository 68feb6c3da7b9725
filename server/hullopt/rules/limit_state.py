"""The base class of checks. To add one, put a subclass into a new file of `limit_states`.

A limit state has items, such as shells, panels or spans. Its formula works on a NamedTuple of
arrays whose last axis runs over the items. Some fields are linear in the responses, and the rest
follow from the design's sizes. So `Checks` can evaluate, differentiate and explain any of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats, Ints
from hullopt.rules.basis import MemberKind, Scope, Sizes
from hullopt.rules.responses import ResponseVector
from hullopt.rules.sparse_rows import row_of_entries
from hullopt.rules.usage import Usage
from hullopt.structure.model import Layout
from hullopt.threads import run_all

Item = TypeVar("Item")

_BLOCK = 32_768  # items times subcases in one task, so that its arrays stay in the cache


class LimitState(ABC, Generic[Item]):
    """One is made for each scope, and anew whenever a design changes which lines bound panels."""

    title: ClassVar[str]  # what is checked, as the coverage names it
    family: ClassVar[str]  # a member has one usage in each
    item: ClassVar[type[Any]]
    position: ClassVar[int] = 1000  # in lists
    member_kind: ClassVar[MemberKind | None] = None  # whose allowed usage it takes
    other_loads: ClassVar[tuple[str, ...]] = ()  # the inputs that count as demands do against that
    uses_panels: ClassVar[bool] = True
    of_beams_alone: ClassVar[bool] = False  # it needs no shell in its scope
    is_partial: ClassVar[bool] = False  # a member with only this check has a gap in its coverage

    members: csr_array  # (n_items, n_members); those that take each item's usage
    demands: dict[str, csr_array]  # by field, the map (n_items, n_responses) that gives it

    def __init__(self, scope: Scope, layout: Layout) -> None:
        self.scope = scope

    @classmethod
    @abstractmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        """Return the name and the clause of each check, or nothing if the tables leave it out."""

    @classmethod
    def applies(cls, scope: Scope) -> bool:
        return bool(cls.checks(scope))

    @classmethod
    def pairs(cls, scope: Scope) -> Sequence[tuple[int, int]] | None:
        """Return the subcases under whose differences it is checked, or None for each subcase."""
        return None

    @abstractmethod
    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        """Return the fields that are no demands. A two-dimensional one is (n_subcases, n_items).

        A field that is a demand too is added to that demand.
        """

    @abstractmethod
    def usages(self, item: Item) -> Sequence[Floats]:
        """Return the usages of each check, with NaN where it does not apply."""

    def thickness_shares(self, sizes: Sizes) -> dict[str, csr_array]:
        """Return, by field, the derivatives (n_items, n_shells) of its log by log thickness."""
        return {}

    def levers(self, item: Item) -> dict[str, Floats]:
        """Return a typical length for each demand that is a moment among forces."""
        return {}

    def capacities(self, item: Item) -> dict[str, Floats]:
        """Return what a checker would want to see between the inputs and the usages."""
        return {}

    @property
    def subjects(self) -> csr_array:
        """The members that are checked themselves, rather than failing with what holds them."""
        return self.members

    @property
    def n_items(self) -> int:
        return int(self.members.shape[0])

    def allowed_usage(self, cases: Ints) -> Floats:
        """Return the allowed usage in some load cases."""
        if self.member_kind is None or self.pairs(self.scope) is not None:
            return np.ones(len(cases))
        return self.scope.allowed_usage(self.member_kind)[cases]

    def load(
        self, inputs: dict[str, Any], responses: Floats, cases: Ints, items: Ints | None = None
    ) -> Item:
        """Return all items, or some, under `responses` (n_responses, len(cases)).

        Their loads are divided by the allowed usage, so that every formula is held to 1.
        """
        fields = {name: _of_cases(values, cases) for name, values in inputs.items()}
        if items is not None:
            fields = {name: _of_items(values, items) for name, values in fields.items()}
        for name, matrix in self.demands.items():
            demand = (matrix if items is None else matrix[items]) @ responses
            fields[name] = np.ascontiguousarray(demand.T) + fields.get(name, 0.0)
        return self.with_loads_over(self.item(**fields), self.allowed_usage(cases))

    def with_loads_over(self, item: Any, divisor: Floats) -> Item:
        """Return items with their loads divided by a number for each load case."""
        loads = (*self.demands, *self.other_loads) if (divisor != 1).any() else ()
        scaled: Item = item._replace(**{n: getattr(item, n) / divisor[:, None] for n in loads})
        return scaled

    def worst(self, item: Item) -> tuple[Floats, Ints]:
        """Return the greatest usage (n_cases or 1, n), -1 where nothing applies, and its check."""
        usages = self.usages(item)
        shape = np.broadcast_shapes((1, 1), *(usage.shape for usage in usages))
        worst, check = np.full(shape, -1.0), np.zeros(shape, np.int8)
        for index, usage in enumerate(usages):
            is_worse = usage > worst
            np.copyto(worst, usage, where=is_worse)
            np.copyto(check, index, where=is_worse)
        return worst, check

    def for_sizing(self, item: Item) -> Floats:
        """Return the worst usage, or a straighter measure that is the same from 1 upwards."""
        return self.worst(item)[0]


State = LimitState[Any]
# The number of a state's first item, the state, and each item's worst usage, check and subcase.
Rating = tuple[int, State, tuple[Floats, Ints, Ints]]


def take(item: Item, items: Ints | slice) -> Item:
    """Return some of the items."""
    fields: Any = item
    return type(item)(*(_of_items(values, items) for values in fields))


def _of_items(values: Any, items: Ints | slice) -> Any:
    return values[..., items] if np.ndim(values) else values


def _of_cases(values: Any, cases: Ints) -> Any:
    return values[cases] if np.ndim(values) == 2 and len(values) > 1 else values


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
