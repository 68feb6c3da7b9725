"""The constraints that a subcase selects."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.cards.bulk import PER_LINE, Bulk, Cards, members
from bdf_tools.cards.connectors import find_freedoms
from bdf_tools.cards.loads import Factors, scale_of
from bdf_tools.model import Equation, Nodes


@dataclass(frozen=True)
class _Entries:
    """Single freedoms, each with its card and its value."""

    cards: Cards
    nodes: Ints
    freedoms: Ints
    values: Floats


def select(bulk: Bulk, set_id: int, union: str, *names: str) -> Cards:
    """Return the cards of one set, or of the sets that a `union` such as SPCADD joins."""
    cards, unions = bulk.cards(*names), bulk.cards(union)
    own = cards.ints(1)
    listed, low, high = unions[unions.ints(1) == set_id].ranges(2)
    if not len(listed):  # a union takes precedence over a set with its id
        return cards[own == set_id]
    defined = np.unique(own)
    item, found = members(low, high, defined)
    listed[~np.isin(np.arange(len(listed)), item)].omit("it lists a set that is not defined")
    return cards[np.isin(own, defined[found])]


def single_point(cards: Cards, nodes: Nodes) -> tuple[Bools, Floats | None]:
    """Return the freedoms that SPC and SPC1 cards hold, and their values unless all are zero."""
    fixed = np.zeros((len(nodes.ids), 6), bool)
    listed, low, high = cards[cards.are("SPC1")].ranges(3)
    freedoms = listed.freedoms(2)
    # Nastran passes over a GRID that is not defined. Without components, an id is a scalar point.
    single = (low == high) & (np.isin(low, nodes.ids) | ~freedoms.any(axis=1))
    find_freedoms(listed[single], low[single], freedoms[single].any(axis=1), nodes)
    item, node = members(low, high, nodes.ids)
    row, freedom = np.nonzero(freedoms[item])
    fixed[node[row], freedom] = True

    entries = _entries(cards[cards.are("SPC")].ending_by(PER_LINE), nodes, (2, 5), valued=True)
    fixed[entries.nodes, entries.freedoms] = True
    if not entries.values.any():
        return fixed, None
    values, moved = np.zeros(fixed.shape), entries.values != 0
    values[entries.nodes[moved], entries.freedoms[moved]] = entries.values[moved]
    return fixed, values


def with_spcd(
    bulk: Bulk, nodes: Nodes, set_id: int, factors: Factors, fixed: Bools, enforced: Floats | None
) -> Floats | None:
    """Return the enforced values once the SPCD cards of a load have replaced those of SPC cards."""
    cards = bulk.cards("SPCD")
    cards = cards[np.isin(cards.ints(1), list(factors))]
    cards[cards.ints(1) != set_id].omit(
        "a LOAD card combines it, which Nastran does not apply; give it the id of that LOAD"
    )
    entries = _entries(cards.ending_by(PER_LINE), nodes, (2, 5), valued=True)
    if not len(entries.cards):
        return enforced
    where = (entries.nodes, entries.freedoms)
    loose = ~fixed[where] & ~nodes.fixed[where]
    entries.cards[loose].omit("it moves a freedom that no selected SPC holds")
    values = np.zeros(fixed.shape) if enforced is None else enforced.copy()
    values[where] = 0
    np.add.at(values, where, scale_of(entries.cards.ints(1), factors) * entries.values)
    return values


def equations(cards: Cards, nodes: Nodes) -> tuple[Equation, ...]:
    """Read MPC cards. A line holds two terms, each a node, a component and a coefficient."""
    listed, numbers = cards.listed(2)
    line, column = np.divmod(numbers - 1, PER_LINE)
    outside = (column == 0) | (column == PER_LINE - 1)
    listed[outside].omit("it has a field outside its terms")
    starts = np.c_[listed.index, line * PER_LINE + np.where(column < 4, 2, 5)][~outside]
    index, first = np.unique(starts, axis=0).T
    terms = Cards(cards.bulk, index)
    used = (terms.ints(first, 0) != 0) | (terms.reals(first + 2) != 0)
    terms, first = terms[used], first[used]
    node_ids, coefficients = terms.ints(first, 0), terms.reals(first + 2)
    terms.refuse(node_ids == 0, "has a coefficient without a node. Correct it.")
    components = terms.ints(first + 1, 0)
    terms.refuse(components > 6, "has component {}. Give one digit from 1 to 6.", components)
    node = find_freedoms(terms, node_ids, components > 0, nodes)
    ends = np.flatnonzero(np.diff(terms.index)) + 1
    columns = (np.split(column, ends) for column in (node, components - 1, coefficients))
    found = (Equation(*parts) for parts in zip(*columns, strict=True))
    return tuple(one for one in found if one.nodes.size and (one.nodes >= 0).all())


def check_rigid_selection(bulk: Bulk, set_id: int) -> None:
    """Record as unsolvable a SET3 by which MSC Nastran's MPC turns rigid elements on or off."""
    sets, unions = bulk.cards("SET3"), bulk.cards("MPCADD")
    sets = sets[np.isin(sets.words(2), ["RBEIN", "RBEEX"])]
    _, low, high = unions[unions.ints(1) == set_id].ranges(2)
    ids = sets.ints(1)[:, None]
    chosen = (ids[:, 0] == set_id) | ((ids >= low) & (ids <= high)).any(axis=1)
    sets[chosen].omit("a selection of rigid elements is not supported")


def support(bulk: Bulk, chosen: Cards, nodes: Nodes) -> Bools | None:
    """Return the freedoms on every SUPORT and on the `chosen` SUPORT1 cards."""
    held = np.zeros((len(nodes.ids), 6), bool)
    for cards, numbers in (
        (bulk.cards("SUPORT").ending_by(PER_LINE), (1, 3, 5, 7)),
        (chosen.ending_by(2 * PER_LINE), (2, 4, 6, 9, 11, 13, 15)),
    ):
        entries = _entries(cards, nodes, numbers, valued=False)
        held[entries.nodes, entries.freedoms] = True
    return held if held.any() else None


def _entries(cards: Cards, nodes: Nodes, numbers: tuple[int, ...], valued: bool) -> _Entries:
    """Read the groups of node, components and perhaps a value, at the fields `numbers`."""
    first = np.tile(numbers, len(cards))
    cards = cards[np.repeat(np.arange(len(cards)), len(numbers))]
    flags = cards.freedoms(first + 1)
    node = find_freedoms(cards, cards.ints(first, 0), flags.any(axis=1), nodes)
    row, freedom = np.nonzero(flags & (node >= 0)[:, None])
    values = np.zeros(len(cards))
    if valued:
        is_flag = np.isin(cards.words(first + 2), ["F", "M"])  # OptiStruct's
        cards[is_flag].omit("a value that another analysis gives is not supported")
        values[~is_flag] = cards[~is_flag].reals(first[~is_flag] + 2)
    return _Entries(cards[row], node[row], freedom, values[row])
