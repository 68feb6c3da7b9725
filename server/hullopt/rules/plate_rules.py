"""The compiled plate rules, for arrays of panels."""

from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.rules import buckling
from hullopt.rules.compiled import kernel
from hullopt.rules.records import CAPACITY, LANES, PANEL_KIND, STRESS, USAGE, Record, zeros

PANEL_FIELDS = PANEL_KIND.names or ()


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
