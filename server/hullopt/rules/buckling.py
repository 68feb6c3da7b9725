"""The buckling rule sets behind one interface.

Each has `rate`, which finds the capacity of one panel from its net thickness and `scale` (the
factor on all usages), and `check`, which finds a tile's usages from its capacities and stresses.
The batched query's bounds rest on two things that hold for each of them:

- A panel fails when one stress alone is over its capacity.
- With no positive coupling, the worst usage over a box of stresses is at one of its corners.
"""

import math

from bdf_tools.arrays import Floats, Ints
from hullopt.rules import dnv_sec13, free_edges, rp_c201, ur_s35
from hullopt.rules.compiled import formula, routine
from hullopt.rules.records import LANES, Record
from hullopt.rules.stiffeners import net

CHECKS: dict[str, tuple[str, ...]] = {
    "none": (),
    "dnv-sec13": dnv_sec13.CHECKS,
    "rp-c201": rp_c201.CHECKS,
    "ur-s35": ur_s35.CHECKS,
}
NONE, DNV_SEC13, RP_C201, UR_S35 = range(len(CHECKS))
N_CHECKS = tuple(len(names) for names in CHECKS.values())


@routine
def rate(
    criteria: Record,
    kinds: Record,
    kind: Ints,
    thickness: Floats,
    capacity: Record,
    by_method: bool = False,
) -> None:
    """Fill in a tile's capacities. It is quickest when shells that are alike are adjacent.

    Under ur-s35, a panel with one free edge takes method B, or `by_method` the study's.
    """
    for lane in range(LANES):
        if lane and kind[lane] == kind[lane - 1] and thickness[lane] == thickness[lane - 1]:
            _repeat(capacity, lane)
            continue
        panel, t = kinds[kind[lane]], net(criteria, thickness[lane])
        scale = (thickness[lane] / t if criteria.net_stress else 1.0) / criteria.allowed_usage
        if criteria.rule == DNV_SEC13:
            dnv_sec13.rate(criteria, panel, t, scale, capacity, lane)
        elif criteria.rule == RP_C201:
            rp_c201.rate(criteria, panel, t, scale, capacity, lane)
        elif criteria.rule == UR_S35:
            ur_s35.rate(criteria, panel, t, scale, capacity, lane)
        if panel.free_long or panel.free_short or panel.shear_loss:
            is_elastic = criteria.rule == DNV_SEC13
            per_yield = scale / panel.yield_stress if is_elastic else capacity.tension[lane]
            in_shear = criteria.allowed_usage / criteria.allowed_shear_usage * math.sqrt(3)
            curve = free_edges.ELASTIC if is_elastic else free_edges.METHOD_B
            is_straight = by_method and criteria.rule == UR_S35 and criteria.straight_edges
            if is_straight and panel.free_long + panel.free_short == 1:
                curve = free_edges.METHOD_A
            free_edges.weaken(panel, t, per_yield, in_shear * per_yield, curve, capacity, lane)


@formula
def _repeat(capacity: Record, lane: int) -> None:
    capacity.x[lane] = capacity.x[lane - 1]
    capacity.y[lane] = capacity.y[lane - 1]
    capacity.shear[lane] = capacity.shear[lane - 1]
    capacity.coupling[lane] = capacity.coupling[lane - 1]
    capacity.exponent[lane] = capacity.exponent[lane - 1]
    capacity.tension[lane] = capacity.tension[lane - 1]
    capacity.shear_when_compressed[lane] = capacity.shear_when_compressed[lane - 1]
    for mode in range(4):
        capacity.stiffener[mode, lane] = capacity.stiffener[mode, lane - 1]


@routine
def check(criteria: Record, capacity: Record, stress: Record, usage: Record) -> int:
    """Fill in a tile's usages, and return the number of checks."""
    if criteria.rule == DNV_SEC13:
        dnv_sec13.check(capacity, stress, usage)
    elif criteria.rule == RP_C201:
        rp_c201.check(capacity, stress, usage)
    elif criteria.rule == UR_S35:
        ur_s35.check(capacity, stress, usage)
    return N_CHECKS[criteria.rule]


@routine
def usages(criteria: Record, capacity: Record, stress: Record, usage: Record) -> int:
    """Like `check`, with the same verdicts, but the worst usage never falls as the load rises."""
    n_checks = check(criteria, capacity, stress, usage)
    if criteria.rule == DNV_SEC13:
        dnv_sec13.as_load_ratios(capacity, usage)
    return n_checks
