"""Compiled loops that rebuild stresses from their modes and count failed shells, tile by tile.

A tile is LANES shells, checked together while in cache. A bundle is the designs that give a group
of shells the same thickness, and so share its buckling capacities. The bounding box of a bundle's
mode coefficients bounds each shell's stress. Most shells pass, or fail, throughout the box. The
undecided rest are gathered into full tiles and checked design by design, in the undecided subcases
only.

Everything that the kernel calls is here or in `hullopt.rules`, where its cache sees changes.
"""

from typing import NamedTuple

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.rules import buckling, yielding
from hullopt.rules.compiled import ONE, ZERO, formula, kernel, routine, step
from hullopt.rules.records import CAPACITY, LANES, ROW, STRESS, TILE, USAGE, Record, record

MIN_BUNDLE = 16  # for fewer designs, bounding and gathering cost more than they save
MAX_BUNDLE = 256  # for more, the box is so wide that it settles fewer shells
YIELD, BUCKLING = 0, 1
EVERY_CASE = -1

_LANE_VALUES = record(value=ROW)
_FIELD = record(membrane=STRESS, bending=STRESS)
WORK = record(
    gathered=TILE,
    known=("f4", (2, LANES)),  # the least usages of the gathered shells
    thickness=("f8", LANES),
    scale=("f4", 2),  # from the membrane and the bending modes to stress
    capacity=CAPACITY,
    component=_LANE_VALUES,
    field=_FIELD,
    radius=_FIELD,
    stress=STRESS,
    usage=USAGE,
    yielding=_LANE_VALUES,
    buckling=_LANE_VALUES,
    reach=_LANE_VALUES,
    least=("f4", (2, LANES)),  # of the usages over a box
    undecided=("i4", (2, LANES)),  # a bit for each subcase in which a usage may exceed 1
    wanted=("i4", 2),  # a bit for each subcase to check
)


class FamilyCounter(NamedTuple):
    """Shells with the same criteria, group and non-zero components."""

    criteria: Record
    kinds: Record
    tiles: Record
    components: Ints  # (k,)
    modes: Floats  # (n_tiles, n_subcases, n_parts, k, rank, LANES); parts are membrane, bending
    fixed_thickness: Floats  # (n_shells,)
    powers: Floats  # (2,); the modes hold stress times these powers of the group's thickness


class Scratch(NamedTuple):
    work: Record  # (1,) of WORK, since numba is slow to take a bare record from Python
    modes: Floats  # those of the gathered tile
    box: Floats  # (2, n_subcases, n_parts, n_components, rank); the centre and the radius


@kernel
def count_failures(
    family: FamilyCounter,
    coefficients: Floats,
    thickness: Floats,
    order: Ints,
    scratch: Scratch,
    counts: Ints,
) -> None:
    """Add each design's yielded and buckled shells to `counts` (n_designs, 2).

    `order` sorts the designs by the group's `thickness`, which is 0 where shells keep their own.
    """
    start = end = 0
    while start < len(order):
        level = thickness[order[start]]
        while end < len(order) and thickness[order[end]] == level:
            end += 1
        n_bundles = -((start - end) // MAX_BUNDLE)
        bundle = order[start : start + (end - start) // n_bundles]
        _count_bundle(family, level, coefficients, bundle, scratch, counts)
        start += len(bundle)


@step
def _count_bundle(
    family: FamilyCounter,
    level: float,
    coefficients: Floats,
    bundle: Ints,
    scratch: Scratch,
    counts: Ints,
) -> None:
    work, bounded = scratch.work[0], len(bundle) >= MIN_BUNDLE
    _enclose(coefficients, bundle, scratch.box)
    for part in range(2):
        work.scale[part] = (level or 1.0) ** -family.powers[part]
    place = yielded = buckled = 0  # place counts the family's shells
    while place < (len(family.tiles) - 1) * LANES + family.tiles[-1].count:
        tile, modes = family.tiles[place // LANES], family.modes[place // LANES]
        _start_tile(tile, bounded, work)
        if bounded:
            place, all_yield, all_buckle = _sift(family, level, place, scratch)
            yielded, buckled = yielded + all_yield, buckled + all_buckle
            tile, modes = work.gathered, scratch.modes
        else:
            place += LANES
        _rate_tile(family, tile, level, work)
        for design in bundle:
            _count_tile(family, tile, modes, coefficients[design], work, counts[design])
    for design in bundle:
        counts[design, YIELD] += yielded
        counts[design, BUCKLING] += buckled


@formula
def _enclose(coefficients: Floats, bundle: Ints, box: Floats) -> None:
    low, high = box[0].flat, box[1].flat
    for position, design in enumerate(bundle):
        values = coefficients[design].flat
        for index in range(len(values)):
            low[index] = min(low[index], values[index]) if position else values[index]
            high[index] = max(high[index], values[index]) if position else values[index]
    for index in range(len(low)):
        low[index], high[index] = (high[index] + low[index]) / 2, (high[index] - low[index]) / 2


@formula
def _start_tile(first: Record, bounded: bool, work: Record) -> None:
    work.gathered.count = 0
    work.wanted[YIELD] = work.wanted[BUCKLING] = 0 if bounded else EVERY_CASE
    for lane in range(LANES):
        work.known[YIELD, lane] = work.known[BUCKLING, lane] = 0
        # Lanes that stay empty must still point to a shell.
        work.gathered.shell[lane], work.gathered.kind[lane] = first.shell[0], first.kind[0]


@step
def _sift(
    family: FamilyCounter, level: float, place: int, scratch: Scratch
) -> tuple[int, int, int]:
    """Gather a tile of undecided shells. Return the next place, and the certain failures."""
    work, yielded, buckled = scratch.work[0], 0, 0
    while work.gathered.count < LANES:
        index, lane = divmod(place, LANES)
        if index == len(family.tiles) or lane == family.tiles[index].count:
            break
        tile = family.tiles[index]
        if lane == 0:
            _bound_tile(family, tile, family.modes[index], level, scratch.box, work)
        yields, buckles = work.least[YIELD, lane] > 1, work.least[BUCKLING, lane] > 1
        may_yield = 0 if yields else work.undecided[YIELD, lane]
        may_buckle = 0 if buckles else work.undecided[BUCKLING, lane]
        if may_yield or may_buckle:
            work.wanted[YIELD] |= may_yield
            work.wanted[BUCKLING] |= may_buckle
            _gather(tile, family.modes[index], lane, work, scratch.modes)
        else:
            yielded, buckled = yielded + yields, buckled + buckles
        place += 1
    return place, yielded, buckled


@formula
def _gather(tile: Record, modes: Floats, lane: int, work: Record, gathered_modes: Floats) -> None:
    gathered, free = work.gathered, work.gathered.count
    gathered.count += 1
    gathered.shell[free], gathered.kind[free] = tile.shell[lane], tile.kind[lane]
    for failure in (YIELD, BUCKLING):
        work.known[failure, free] = work.least[failure, lane]
    for row in range(6):
        for column in range(3):
            gathered.to_panel[row, column, free] = tile.to_panel[row, column, lane]
            gathered.to_basic[row, column, free] = tile.to_basic[row, column, lane]
    source, target = modes.flat, gathered_modes.flat
    for start in range(0, modes.size, LANES):
        target[start + free] = source[start + lane]


@step
def _count_tile(
    family: FamilyCounter, tile: Record, modes: Floats, weights: Floats, work: Record, counts: Ints
) -> None:
    criteria = family.criteria
    for lane in range(LANES):
        work.yielding.value[lane] = work.known[YIELD, lane]
        work.buckling.value[lane] = work.known[BUCKLING, lane]
    for case in range(len(modes)):
        if (work.wanted[YIELD] | work.wanted[BUCKLING]) & _bit(case):
            _expand(family.components, tile, modes[case], weights[case], False, work, work.field)
        if work.wanted[YIELD] & _bit(case):
            _yield_usage(criteria, tile, work, work.yielding)
        if work.wanted[BUCKLING] & _bit(case):
            n_checks = buckling.check(criteria, work.capacity, work.field.membrane, work.usage)
            _keep_worst(work.usage, n_checks, work.buckling)
    counts[YIELD] += _count_over_one(work.yielding, tile.count)
    counts[BUCKLING] += _count_over_one(work.buckling, tile.count)


@step
def _bound_tile(
    family: FamilyCounter, tile: Record, modes: Floats, level: float, box: Floats, work: Record
) -> None:
    """Find the least usages over a box of coefficients, and the undecided subcases."""
    _rate_tile(family, tile, level, work)
    for lane in range(LANES):
        work.capacity.coupling[lane] = min(work.capacity.coupling[lane], ZERO)
        work.least[YIELD, lane] = work.least[BUCKLING, lane] = 0
        work.undecided[YIELD, lane] = work.undecided[BUCKLING, lane] = 0
    for case in range(len(modes)):
        for side, field in enumerate((work.field, work.radius)):
            _expand(family.components, tile, modes[case], box[side, case], side == 1, work, field)
        _bound_yield(family.criteria, tile, _bit(case), work)
        _bound_buckling(family.criteria, _bit(case), work)


@routine
def _bound_yield(criteria: Record, tile: Record, bit: int, work: Record) -> None:
    """Yield usage is a norm, so each component of the radius moves it by at most its own usage."""
    membrane, bending, stress = work.radius.membrane, work.radius.bending, work.stress
    _clear(work.reach)
    for axis in range(3):
        for lane in range(LANES):
            stress.x[lane] = membrane.x[lane] + bending.x[lane] if axis == 0 else ZERO
            stress.y[lane] = membrane.y[lane] + bending.y[lane] if axis == 1 else ZERO
            stress.xy[lane] = membrane.xy[lane] + bending.xy[lane] if axis == 2 else ZERO
        _clear(work.yielding)
        _keep_worst(work.usage, yielding.check(criteria, tile, stress, work.usage), work.yielding)
        for lane in range(LANES):
            work.reach.value[lane] += work.yielding.value[lane]
    _clear(work.yielding)
    _yield_usage(criteria, tile, work, work.yielding)
    for lane in range(LANES):
        centre, reach = work.yielding.value[lane], work.reach.value[lane]
        work.least[YIELD, lane] = max(work.least[YIELD, lane], centre - reach)
        work.undecided[YIELD, lane] |= bit * (centre + reach > ONE)


@step
def _bound_buckling(criteria: Record, bit: int, work: Record) -> None:
    """Bound the buckling usage, by the two properties stated in `hullopt.rules.buckling`."""
    centre, radius = work.field.membrane, work.radius.membrane
    capacity, stress = work.capacity, work.stress
    _clear(work.buckling)
    for corner in range(4):
        x_side, y_side = np.float32(corner // 2 * 2 - 1), np.float32(corner % 2 * 2 - 1)
        for lane in range(LANES):
            stress.x[lane] = centre.x[lane] + x_side * radius.x[lane]
            stress.y[lane] = centre.y[lane] + y_side * radius.y[lane]
            stress.xy[lane] = abs(centre.xy[lane]) + radius.xy[lane]
        n_checks = buckling.check(criteria, capacity, stress, work.usage)
        _keep_worst(work.usage, n_checks, work.buckling)
    for lane in range(LANES):
        work.undecided[BUCKLING, lane] |= bit * (work.buckling.value[lane] > ONE)
        work.least[BUCKLING, lane] = max(
            work.least[BUCKLING, lane],
            -(centre.x[lane] + radius.x[lane]) * capacity.x[lane],
            -(centre.y[lane] + radius.y[lane]) * capacity.y[lane],
            (abs(centre.xy[lane]) - radius.xy[lane]) * capacity.shear[lane],
        )


@routine
def _rate_tile(family: FamilyCounter, tile: Record, level: float, work: Record) -> None:
    """Find the buckling capacities of a tile's shells."""
    for lane in range(LANES):
        work.thickness[lane] = level or family.fixed_thickness[tile.shell[lane]]
    buckling.rate(family.criteria, family.kinds, tile.kind, work.thickness, work.capacity)


@routine
def _expand(
    components: Ints,
    tile: Record,
    modes: Floats,
    weights: Floats,
    as_radius: bool,
    work: Record,
    field: Record,
) -> None:
    """Rebuild one subcase's stress in panel axes. For a radius, every term counts as positive."""
    for part in range(len(modes)):
        stress, scale = field.bending if part else field.membrane, work.scale[part]
        for lane in range(LANES):
            stress.x[lane] = stress.y[lane] = stress.xy[lane] = 0
        for k, component in enumerate(components):
            _combine(modes[part, k], weights[part, component], as_radius, work.component)
            for lane in range(LANES):
                value = work.component.value[lane] * scale
                stress.x[lane] += value * _term(tile.to_panel[k, 0, lane], as_radius)
                stress.y[lane] += value * _term(tile.to_panel[k, 1, lane], as_radius)
                stress.xy[lane] += value * _term(tile.to_panel[k, 2, lane], as_radius)


@formula
def _combine(modes: Floats, weights: Floats, as_radius: bool, total: Record) -> None:
    """Sum the modes (rank, LANES), four at a time so that the sum is stored less often."""
    flat, odd = modes.flat, len(weights) % 4
    _clear(total)
    for mode in range(odd):
        weight = weights[mode]
        for lane in range(LANES):
            total.value[lane] += weight * _term(flat[mode * LANES + lane], as_radius)
    for mode in range(odd, len(weights), 4):
        four = weights[mode], weights[mode + 1], weights[mode + 2], weights[mode + 3]
        for lane in range(LANES):
            value = total.value[lane]
            for ahead in range(4):
                value += four[ahead] * _term(flat[(mode + ahead) * LANES + lane], as_radius)
            total.value[lane] = value


@formula
def _term(value: np.float32, as_radius: bool) -> np.float32:
    return abs(value) if as_radius else value


@routine
def _yield_usage(criteria: Record, tile: Record, work: Record, worst: Record) -> None:
    membrane, bending, stress = work.field.membrane, work.field.bending, work.stress
    for face in range(1 + criteria.surface):
        if criteria.surface:
            side = ONE if face else -ONE
            for lane in range(LANES):
                stress.x[lane] = membrane.x[lane] + side * bending.x[lane]
                stress.y[lane] = membrane.y[lane] + side * bending.y[lane]
                stress.xy[lane] = membrane.xy[lane] + side * bending.xy[lane]
        checked = stress if criteria.surface else membrane
        _keep_worst(work.usage, yielding.check(criteria, tile, checked, work.usage), worst)


@routine
def _keep_worst(usage: Record, n_checks: int, worst: Record) -> None:
    for check in range(n_checks):
        for lane in range(LANES):
            worst.value[lane] = max(worst.value[lane], usage.of_check[check, lane])


@formula
def _count_over_one(usage: Record, n_lanes: int) -> int:
    count = 0
    for lane in range(n_lanes):
        count += usage.value[lane] > ONE
    return count


@formula
def _bit(case: int) -> int:
    return 1 << case % 31  # subcases that share a bit are checked together


@formula
def _clear(lanes: Record) -> None:
    for lane in range(LANES):
        lanes.value[lane] = 0
