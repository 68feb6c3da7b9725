"""The capacity of panels with free edges or openings, for every rule set.

The buckling factors of one free edge and of an opening are those of UR S35, Table 3, cases 3, 6
and 17 to 19. The others come from plate and beam theory, rounded down.
"""

import math

from hullopt.rules.compiled import formula, routine
from hullopt.rules.records import Record
from hullopt.rules.stiffeners import johnson_ostenfeld

OUTSTAND = 0.425  # the factor of a long plate with one long side free
FREE_CORNER = 0.38  # the same, if an end is free too
LOADED_END_FREE = 2.0
CANTILEVER = 0.25  # of the factor of a pinned column
# The curves of capacity: elastic and corrected for plasticity, or UP-A or UP-B of UR S35.
ELASTIC, METHOD_A, METHOD_B = range(3)


@routine
def weaken(
    panel: Record,
    t: float,
    per_yield: float,
    per_shear_yield: float,
    curve: int,
    capacity: Record,
    lane: int,
) -> None:
    """Lower the capacities that a rule set has found for a panel that is held all round."""
    fy = panel.yield_stress
    reference = math.pi**2 * panel.young / (12 * (1 - panel.poisson**2)) * (t / panel.short) ** 2
    along, across, shear = _factors(panel)
    if panel.free_long or panel.free_short:
        x, y = along * reference / fy, across * reference / fy  # each 1 / slenderness^2
        capacity.x[lane] = max(capacity.x[lane], per_yield / _reduction(x, curve))
        capacity.y[lane] = max(capacity.y[lane], per_yield / _reduction(y, curve))
    z = shear * (1 - panel.shear_loss) * reference * math.sqrt(3) / fy
    reduction = johnson_ostenfeld(z, 1.0) if curve == ELASTIC else min(1, 0.84 * math.sqrt(z))
    weakening = max(1, per_shear_yield / reduction / capacity.shear[lane])
    capacity.shear[lane] *= weakening
    capacity.shear_when_compressed[lane] *= weakening


@formula
def _reduction(elastic: float, curve: int) -> float:
    """Return the capacity in compression. Both it and the elastic stress are over the yield."""
    if curve == ELASTIC:
        return johnson_ostenfeld(elastic, 1.0)
    return min(1, 0.75 * math.sqrt(elastic) if curve == METHOD_A else 1 / (1 / elastic + 0.51))


@formula
def _factors(panel: Record) -> tuple[float, float, float]:
    """Return the buckling factors along the panel, across it and in shear."""
    r2, strip = (panel.short / panel.long) ** 2, 1 - panel.poisson**2
    if not panel.free_long:
        if not panel.free_short:
            return 4.0, (1 + r2) ** 2, 5.34 + 4 * r2
        across = 1 + OUTSTAND * r2 if panel.free_short == 1 else strip
        return LOADED_END_FREE, across, 8 / math.sqrt(3)
    across = CANTILEVER * strip + (0 if panel.free_short else 1.4 * r2)
    if panel.free_long == 1:
        if panel.free_short:
            return FREE_CORNER, across, 0.6
        return OUTSTAND + r2, across, 0.6 + 4 * r2
    # A column, which in shear buckles sideways as a narrow cantilever does.
    return strip * r2 * (CANTILEVER if panel.free_short else 1), across, 0.45 * r2
