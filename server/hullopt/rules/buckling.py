"""The buckling rule sets behind one interface.

Each has `rate`, which finds the capacity of one panel from its net thickness and `scale` (the
factor on all usages), and `check`, which finds a tile's usages from its capacities and stresses.
The batched query's bounds rest on two things that hold for each of them:

- A panel fails when one stress alone is over its capacity.
- With no positive coupling, the worst usage over a box of stresses is at one of its corners.
"""

import math
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.rules import buckling, dnv_sec13, free_edges, rp_c201, ur_s35
from hullopt.rules.compiled import formula, kernel, routine
from hullopt.rules.records import CAPACITY, LANES, PANEL_KIND, STRESS, USAGE, Record, zeros
from hullopt.rules.stiffeners import net

CHECKS: dict[str, tuple[str, ...]] = {
    "none": (),
    "dnv-sec13": dnv_sec13.CHECKS,
    "rp-c201": rp_c201.CHECKS,
    "ur-s35": ur_s35.CHECKS,
}
NONE, DNV_SEC13, RP_C201, UR_S35 = range(len(CHECKS))
N_CHECKS = tuple(len(names) for names in CHECKS.values())
PANEL_FIELDS = PANEL_KIND.names or ()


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


def panel_records(**fields: Any) -> Record:
    """Return PANEL_KINDs (n,). Fields that are left out are 0."""
    [n] = np.broadcast_shapes(*map(np.shape, fields.values()))
    columns = np.zeros((len(PANEL_FIELDS), n))
    for name, values in fields.items():
        columns[PANEL_FIELDS.index(name)] = values
    return np.ascontiguousarray(columns.T).view(PANEL_KIND)[:, 0]


def plate_usages(
    criteria: Record, panels: Record, thickness: Floats, *stress: Floats, by_method: bool = False
) -> Floats:
    """Return the usages (n_checks, n_cases, n) under sx, sy and tau, each (n_cases, n).

    Compression is positive. `by_method` is as in `buckling.rate`.
    """
    usage = _evaluate(criteria, panels, thickness, stress, by_method)[1]
    by_check = usage["of_check"][:, :, : buckling.N_CHECKS[criteria["rule"]]].transpose(2, 0, 1, 3)
    return by_check.reshape(*by_check.shape[:2], -1)[..., : len(panels)]


def plate_capacities(
    criteria: Record, panels: Record, thickness: Floats, by_method: bool = False
) -> dict[str, Floats]:
    """Return the fields of CAPACITY, (n,) or for the stiffener (4, n)."""
    capacity = _evaluate(criteria, panels, thickness, [np.zeros((0, len(panels)))] * 3, by_method)[
        0
    ]
    by_field = {name: np.moveaxis(capacity[name], 0, -2) for name in CAPACITY.names or ()}
    return {
        name: values.reshape(*values.shape[:-2], -1)[..., : len(panels)].astype(float)
        for name, values in by_field.items()
    }


def _evaluate(
    criteria: Record, panels: Record, thickness: Floats, compression: Any, by_method: bool
) -> tuple[Record, Record]:
    n_cases, n_tiles = len(compression[0]), -(-len(panels) // LANES)
    panel = np.minimum(np.arange(n_tiles * LANES, dtype=np.int32), len(panels) - 1)
    panel = panel.astype(np.int32).reshape(n_tiles, LANES)
    stress = zeros((n_cases, n_tiles), STRESS)
    for name, values in zip(("x", "y", "xy"), compression, strict=True):
        stress[name] = -values[:, panel]
    capacity, usage = zeros((n_tiles,), CAPACITY), zeros((n_cases, n_tiles), USAGE)
    _fill(
        criteria,
        panels,
        panel,
        np.asarray(thickness, float)[panel],
        stress,
        by_method,
        capacity,
        usage,
    )
    return capacity, usage


@kernel
def _fill(
    criteria: Record,
    panels: Record,
    panel: Ints,
    thickness: Floats,
    stress: Record,
    by_method: bool,
    capacity: Record,
    usage: Record,
) -> None:
    for tile in range(len(panel)):
        buckling.rate(criteria, panels, panel[tile], thickness[tile], capacity[tile], by_method)
        for case in range(len(stress)):
            buckling.usages(criteria, capacity[tile], stress[case, tile], usage[case, tile])
