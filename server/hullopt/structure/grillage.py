"""Division of lines of stations into spans, by finding which member supports which."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import (
    best_partners,
    components,
    divided,
    lowest_item,
    marked,
    matches,
    pairs_within,
    summed,
)
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import dot

IN_LINE = np.cos(np.radians(30))
# A member carries another that it crosses if it has this many times its bending stiffness.
CLEARLY_HEAVIER = 5.0
# This ratio is enough if the other member ends on it, or is far more flexible for its span.
LEAST_CARRIER = 0.5
FAR_STIFFER = 2.0  # in E I / l^3
LEVELS = 4  # stiffeners, frames, girders and one more
CANTILEVER = 2.0  # the length of the equivalent column over the real one
RING = 1 / (2 * np.sqrt(3))  # the same for a closed ring, from its critical force 3 E I / R^2
ENDLESS = 10.0  # the same between two planes of symmetry
MAX_GAP = 0.05  # between a sniped end and its support, over the member's length
MAX_SIDES = 4  # in one gap


@dataclass(frozen=True)
class Lines:
    """Stations joined end to end. Station i has the ends 2 i and 2 i + 1."""

    length: Floats  # (n_stations,)
    vertex: Ints  # (n_ends,); a node in one sheet of plating
    away: Floats  # (n_ends, 3); from the end into its station
    partner: Ints  # (n_ends,); the end with which the line continues, or -1
    crossings: Ints  # (n_pairs, 2); ends that meet at an angle, both ways round

    def divide(self, cut: Bools) -> Ints:
        """Return the span of each station, where the lines are cut at some ends."""
        through = np.flatnonzero((self.partner >= 0) & ~cut)
        return components(through // 2, self.partner[through] // 2, len(self.length))

    def whole(self) -> Ints:
        """Return the line of each station."""
        return self.divide(np.zeros(len(self.partner), bool))


@dataclass(frozen=True)
class Grillage:
    span: Ints  # (n_stations,)
    length: Floats  # (n_spans,); of the equivalent column
    stable: Bools  # (n_spans,); it is supported at both ends, or is a cantilever
    ends: Ints  # (n_spans, 2); ends of stations; those of a ring are any two
    carrier: Ints  # (n_spans, 2)
    beyond: Ints  # (n_spans, 2); the next span in line


def join_lines(vertex: Ints, along: Floats, length: Floats) -> Lines:
    """`vertex` (n, 2) holds the ends of each station, and `along` its direction."""
    away = (along[:, None] * [[1], [-1]]).reshape(-1, 3)
    first, second = pairs_within(vertex.ravel())
    straightness = -dot(away[first], away[second])
    in_line = straightness > IN_LINE
    partner = best_partners(first[in_line], second[in_line], straightness[in_line], len(away))
    pairs = np.column_stack([first, second])[np.abs(straightness) <= IN_LINE]
    return Lines(length, vertex.ravel(), away, partner, np.vstack([pairs, pairs[:, ::-1]]))


def find_grillage(
    lines: Lines, stiffness: Floats, supported: Bools, mirrored: Bools, built_in: Bools
) -> Grillage:
    """Divide lines into spans. `stiffness` is E I by station, and the flags are by end."""
    eligible = np.ones(len(stiffness), bool)
    while True:
        cut, carrier = _cut(lines, stiffness, supported, mirrored, eligible)
        grillage = _spans(lines, cut, carrier, mirrored, built_in)
        # A member without supports cannot support another.
        stable = grillage.stable[grillage.span]
        if stable[carrier[carrier >= 0] // 2].all():
            return grillage
        eligible &= stable


def _cut(
    lines: Lines, stiffness: Floats, supported: Bools, mirrored: Bools, eligible: Bools
) -> tuple[Bools, Ints]:
    """Return which ends are supported, and the end of the member that carries each, or -1."""
    partner = lines.partner
    passing = (partner >= 0) | mirrored
    own = np.repeat(stiffness, 2)
    next_in_line = np.where(partner >= 0, own[partner], own)
    carrying, carried = lines.crossings.T
    ratio = np.minimum(own, next_in_line)[carrying] / np.maximum(own, next_in_line)[carried].clip(
        np.finfo(float).tiny ** 0.5
    )
    possible = passing[carrying] & eligible[carrying // 2] & (ratio >= LEAST_CARRIER)
    carrying, carried, ratio = carrying[possible], carried[possible], ratio[possible]

    cut, carrier = supported.copy(), np.full(len(partner), -1)
    holds = (ratio >= CLEARLY_HEAVIER) | ~passing[carried]
    for level in range(LEVELS):
        new = np.flatnonzero(holds & ~cut[carried] & ~cut[carrying])
        if level and not len(new):
            break
        carrier[carried[new]], cut[carried[new]] = carrying[new], True
        cut[partner[cut & (partner >= 0)]] = True
        span = lines.divide(cut)
        length = _column_length(lines, span, mirrored & ~cut)[span]
        holds = ratio * (length[carried // 2] / length[carrying // 2]) ** 3 >= FAR_STIFFER
    return cut, carrier


def _column_length(lines: Lines, span: Ints, mirrored: Bools) -> Floats:
    length = np.bincount(span, lines.length)
    images = np.bincount(span[np.flatnonzero(mirrored) // 2], minlength=len(length))
    return length * np.array([1, 2, ENDLESS])[images]


def _spans(lines: Lines, cut: Bools, carrier: Ints, mirrored: Bools, built_in: Bools) -> Grillage:
    span = lines.divide(cut)
    length = _column_length(lines, span, mirrored & ~cut)
    count, span_of_end = len(length), np.repeat(span, 2)
    last = np.flatnonzero(cut | (lines.partner < 0))
    ring = ~marked(span_of_end[last], count)
    ends = np.empty((count, 2), np.int64)
    ends[span] = np.arange(len(cut)).reshape(-1, 2)
    ends[~ring] = last[np.argsort(span_of_end[last], kind="stable")].reshape(-1, 2)

    held, reflected = cut[ends], (mirrored & ~cut)[ends]
    clamped = held & ((lines.partner >= 0) | built_in | mirrored)[ends]
    both = held.any(axis=1) & (held | reflected).all(axis=1)
    cantilever = clamped.any(axis=1) & ~both
    length *= np.where(ring, RING, np.where(cantilever, CANTILEVER, 1))

    def spans_at(end: Ints) -> Ints:
        return np.where((end >= 0) & held, span_of_end[end], -1)

    stable = both | cantilever | ring
    return Grillage(
        span, length, stable, ends, spans_at(carrier[ends]), spans_at(lines.partner[ends])
    )


def mean_by_line(lines: Lines, values: Floats, known: Bools) -> Floats:
    """Return for each station the mean over the `known` stations of its whole line."""
    line = lines.whole()
    weight = lines.length * known
    return divided(*(summed(line, part, len(line)) for part in (weight * values, weight)))[line]


def bridge_gaps(joints: Joints, lines: Lines, depth: Floats, bare: Bools, walls: Ints) -> Ints:
    """Return the `bare` sides that continue a sniped end straight on to a wall or another line.

    A gap may be as long as the member's `depth`, which is by station. `walls` are vertices.
    """
    goals, visits = np.unique(np.r_[lines.vertex, walls], return_counts=True)
    end = np.flatnonzero(visits[goals.searchsorted(lines.vertex)] == 1)
    if not len(end):
        return end
    line = lines.whole()
    depth = mean_by_line(lines, depth, np.ones(len(line), bool))
    widest = np.minimum(depth, MAX_GAP * np.bincount(line, lines.length)[line])
    vertex, heading, left = lines.vertex[end], -lines.away[end], widest[end // 2]
    sides = np.flatnonzero(bare)
    vertices = joints.vertices(sides).ravel()
    walker, steps, arrived = np.arange(len(end)), [], np.zeros(len(end), bool)
    for _ in range(MAX_SIDES):
        origin, start = matches(vertex, vertices)
        ahead = dot(joints.along[sides[start // 2]], heading[walker[origin]]) * (1 - start % 2 * 2)
        best = lowest_item(origin, -ahead, len(walker))
        best = best[best >= 0]
        best = best[ahead[best] > IN_LINE]
        walker, start = walker[origin[best]], start[best]
        left[walker] -= joints.length[sides[start // 2]]
        walker, start = walker[left[walker] >= 0], start[left[walker] >= 0]
        steps.append(np.array([walker, sides[start // 2]]))
        vertex = vertices[start ^ 1]
        arrived[walker] = np.isin(vertex, goals)
        vertex, walker = vertex[~arrived[walker]], walker[~arrived[walker]]
    walker, side = np.hstack(steps)
    return np.unique(side[arrived[walker]])
