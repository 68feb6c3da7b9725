"""Sums, extremes and pairs within groups of array items, without loops over the items."""

import math

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from bdf_tools.arrays import Bools, Floats, Ints


def number(*labels: Ints | Bools) -> Ints:
    """Number the distinct combinations of labels from 0, in their order. A label may be -1."""
    key = np.zeros(len(labels[0]), np.int64)
    for index, label in enumerate(labels):
        key = key * (int(label.max(initial=0)) + 2) + label + 1
        if index or len(labels) == 1:
            key = np.unique(key, return_inverse=True)[1]
    return key


def distinct_pairs(first: Ints, second: Ints) -> tuple[Ints, ...]:
    """Return each pair of labels once, in ascending order. None may be negative."""
    # A sparse matrix's indices have 32 bits, which the product of two outgrows on a ship.
    width = int(second.max(initial=0)) + 1
    return np.divmod(np.unique(first.astype(np.int64) * width + second), width)


def components(first: Ints, second: Ints, count: int) -> Ints:
    """Number the groups into which links from `first` to `second` join `count` items."""
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def sharing(item: Ints, key: Ints, count: int) -> Ints:
    """Number the groups into which `count` items are joined by having a key in common."""
    order = np.argsort(key, kind="stable")
    same = np.flatnonzero(np.diff(key[order]) == 0)
    return components(item[order[same]], item[order[same + 1]], count)


def pairs_within(key: Ints) -> tuple[Ints, Ints]:
    """Return the positions of every two items with the same key, once each."""
    order = np.argsort(key, kind="stable")
    key = np.append(key[order], np.iinfo(np.int64).max)
    first, gap, found = np.arange(len(order)), 1, [np.empty((2, 0), np.int64)]
    while (first := first[key[first] == key[first + gap]]).size:
        found.append(order[np.array([first, first + gap])])
        gap += 1
    first, second = np.hstack(found)
    return first, second


def best_partners(first: Ints, second: Ints, merit: Floats, count: int) -> Ints:
    """Return the partner of each of `count` items, where each is the other's best, or -1."""
    chooser, chosen, merit = np.r_[first, second], np.r_[second, first], np.r_[merit, merit]
    best = merit == greatest(chooser, merit, count, -np.inf)[chooser]
    partner = np.full(count, -1)
    partner[chooser[best]] = chosen[best]
    return np.where(partner[partner] == np.arange(count), partner, -1)


def matches(wanted: Ints, key: Ints) -> tuple[Ints, Ints]:
    """Return the positions in `wanted` and in `key` of every two that are equal."""
    order = np.argsort(key, kind="stable")
    start, stop = (np.searchsorted(key[order], wanted, side) for side in ("left", "right"))
    asker = np.repeat(np.arange(len(wanted)), stop - start)
    return asker, order[np.arange(len(asker)) + (stop - np.cumsum(stop - start))[asker]]


def summed(group: Ints, values: Floats | Bools | Ints, count: int = 0) -> Floats:
    """Sum `values` (n, ...) over each of at least `count` groups, leaving out group -1."""
    if values.ndim == 1:
        return np.bincount(group + 1, values, count + 1)[1:].astype(float)
    columns = values.reshape(len(values), math.prod(values.shape[1:])).T
    sums = np.array([summed(group, column, count) for column in columns]).T
    return sums.reshape(len(sums), *values.shape[1:])


def greatest(group: Ints, values: Floats, count: int, empty: float = 0.0) -> Floats:
    """Return the greatest value in each group, and at least `empty`."""
    result = np.full(count, empty)
    np.maximum.at(result, group, values.astype(float))
    return result


def least(group: Ints, values: Floats, count: int) -> Floats:
    return -greatest(group, -values, count, -np.inf)


def extent(group: Ints, corners: Floats) -> tuple[Floats, Floats]:
    """Return where each group starts and how far it reaches, from its items' `corners` (n, k)."""
    count = int(group.max()) + 1
    low = least(group, corners.min(axis=1), count)
    return low, greatest(group, corners.max(axis=1), count, -np.inf) - low


def lowest_item(group: Ints, rank: Floats, count: int) -> Ints:
    """Return the position of the first item of lowest rank in each group, or -1."""
    lowest = np.flatnonzero(rank == least(group, rank, count)[group])[::-1]
    item = np.full(count, -1)
    item[group[lowest]] = lowest
    return item


def rank_within(group: Ints) -> Ints:
    """Count the earlier items of each item's group."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), np.int64)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def marked(items: Ints, count: int) -> Bools:
    return np.bincount(items, minlength=count) > 0


def means(group: Ints, item: Ints, weight: Floats, shape: tuple[int, int]) -> csr_array:
    """Return the matrix that takes the weighted mean of values by item, for each group."""
    share = divided(weight, summed(group, weight, shape[0])[group])
    return csr_array((share, (group, item)), shape=shape)


def divided(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, with 0 where the denominator is."""
    return np.where(denominator != 0, numerator / np.where(denominator != 0, denominator, 1), 0)
