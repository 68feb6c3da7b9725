"""RBE2, RBAR and RBE3."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile

import numpy as np

from bdf_tools.arrays import Bools, Ints
from bdf_tools.cards.bulk import Bulk, Cards, id_array
from bdf_tools.cards.nodes import node_columns
from bdf_tools.errors import DeckError
from bdf_tools.model import Nodes, Rbe2, Rbe3
from hullopt_plugin.common.lines import is_real, to_real

_THERMAL = ("ALPHA", "TREF")  # these do nothing without a thermal load, which is refused


def read_rbe2(bulk: Bulk, nodes: Nodes) -> tuple[Rbe2, ...]:
    """Read the RBE2s, and each RBAR with all six independent freedoms at one end as one too."""
    cards, ids = bulk.cards("RBE2").by_id()
    independent, freedoms = node_columns(cards, nodes, 2)[:, 0], cards.freedoms(3)
    elements = []
    for row in range(len(cards)):
        words = list(filter(None, cards.strings(row)[3:]))
        listed = list(takewhile(lambda word: not is_real(word), words))  # then ALPHA and TREF
        with _readable(cards, row):
            if not all(map(is_real, words[len(listed) :])):
                raise ValueError("a node follows ALPHA")
            dependent = _find_nodes(cards, row, listed, nodes)
        elements.append(Rbe2(int(ids[row]), int(independent[row]), dependent, freedoms[row]))
    return tuple(sorted([*elements, *_rigid_bars(bulk, nodes)], key=lambda element: element.id))


def _rigid_bars(bulk: Bulk, nodes: Nodes) -> Iterator[Rbe2]:
    bars, ids = bulk.cards("RBAR").by_id()
    ends = node_columns(bars, nodes, 2, 3)
    independent = np.stack([bars.freedoms(4), bars.freedoms(5)], axis=1).all(axis=2)
    dependent = bars.freedoms(6) | bars.freedoms(7)
    dependent[~dependent.any(axis=1)] = True
    bars[~independent.any(axis=1)].omit("one end must hold all six independent freedoms")
    for row, end in np.argwhere(independent):
        yield Rbe2(int(ids[row]), int(ends[row, end]), ends[row, [1 - end]], dependent[row])


def read_rbe3(bulk: Bulk, nodes: Nodes) -> tuple[Rbe3, ...]:
    cards, ids = bulk.cards("RBE3").by_id()
    dependent, freedoms = node_columns(cards, nodes, 3)[:, 0], cards.freedoms(4)
    first_weight = cards.reals(5, 1.0)
    elements = []
    for row in range(len(cards)):
        words = list(filter(None, cards.strings(row)[5:]))
        if "UM" in words:
            cards[row : row + 1].omit("dependent freedoms chosen with UM are not supported")
        listed = list(takewhile(lambda word: word not in ("UM", *_THERMAL), words))
        with _readable(cards, row):
            groups = [
                (_find_nodes(cards, row, members, nodes), weight * _flags(components))
                for weight, components, members in _weighted_groups(first_weight[row], listed)
            ]
        found = np.concatenate([members for members, _ in groups])
        weights = np.vstack([np.tile(weight, (len(members), 1)) for members, weight in groups])
        elements.append(Rbe3(int(ids[row]), int(dependent[row]), freedoms[row], found, weights))
    return tuple(elements)


def _weighted_groups(weight: float, words: list[str]) -> Iterator[tuple[float, str, list[str]]]:
    """Yield each weight with its components and nodes. A real number starts the next group."""
    starts = [at for at, word in enumerate(words) if is_real(word)]
    for start, end in zip([-1, *starts], [*starts, len(words)], strict=True):
        if end - start < 3:
            raise ValueError("a weight lacks its components or its nodes")
        weight = weight if start < 0 else to_real(words[start].encode())
        yield weight, words[start + 1], words[start + 2 : end]


def _flags(components: str) -> Bools:
    if not set(components) <= set("123456"):
        raise ValueError(f"{components!a} are not components from 1 to 6")
    return np.array([digit in components for digit in "123456"])


def _find_nodes(cards: Cards, row: int, words: list[str], nodes: Nodes) -> Ints:
    """Return the positions of the listed nodes. A THRU takes those that exist in its range."""
    ids: list[int] = []
    for at, word in enumerate(words):
        if word.removeprefix("+").isdecimal():
            ids.append(int(word))
        elif word == "THRU" and 0 < at < len(words) - 1 and words[at + 1].isdecimal():
            low, high = sorted((ids[-1], int(words[at + 1])))
            ids += nodes.ids[slice(*nodes.ids.searchsorted([low + 1, high]))].tolist()
        else:
            raise ValueError(f"{word!a} is not a node id")
    ids = list(filter(None, ids))  # zeros pad a line
    return cards[np.full(len(ids), row)].find(id_array(ids), nodes.ids, "GRID")


@contextmanager
def _readable(cards: Cards, row: int) -> Iterator[None]:
    try:
        yield
    except DeckError:
        raise
    except (ValueError, OverflowError) as error:
        cards.fail(row, f"cannot be read: {error}. Correct the card.")
