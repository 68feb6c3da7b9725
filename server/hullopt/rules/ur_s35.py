"""Closed-form plate capacity, after IACS UR S35 and CSR Pt 1 Ch 8 Sec 5. Stress is uniform."""

import math

import numpy as np

from hullopt.rules.compiled import ONE, ZERO, formula, power, routine
from hullopt.rules.records import LANES, Record
from hullopt.rules.stiffeners import net
from hullopt.rules.yielding import von_mises

CHECKS = (
    "combined stresses",
    "compression along the panel, with shear",
    "compression across the panel, with shear",
    "shear",
)
EDGE_RESTRAINT = (0.0, 0.10, 0.40, 0.30, 0.30)  # by Profile: unknown, flat, angle, tee, bulb
C = 1.13  # 1.25 - 0.12 psi
STOCKY = C / 2 * (1 + math.sqrt(1 - 0.88 / C))  # the slenderness up to which nothing is lost


@routine
def rate(
    criteria: Record, panel: Record, t: float, scale: float, capacity: Record, lane: int
) -> None:
    fy, aspect = panel.yield_stress, panel.long / panel.short
    per_yield = scale * criteria.safety_factor / fy
    reference = math.pi**2 * panel.young / (12 * (1 - panel.poisson**2)) * (t / panel.short) ** 2
    restraint = EDGE_RESTRAINT[int(panel.profile)] * panel.stiffened
    web = min(1, net(criteria, panel.web_thickness) / t)
    edge_factor = criteria.edge_factor or 1 + restraint * web**3
    lam = math.sqrt(fy / (4 * edge_factor * reference))  # case 1
    capacity.x[lane] = per_yield / (1 if lam <= STOCKY else C * (1 / lam - 0.22 / lam**2))
    capacity.y[lane] = per_yield / _transverse(criteria, fy, aspect, reference)
    lam = math.sqrt(fy / (math.sqrt(3) * (5.34 + 4 / aspect**2) * reference))  # case 15
    capacity.shear[lane] = math.sqrt(3) * per_yield / min(1, 0.84 / lam)
    capacity.tension[lane] = per_yield
    slenderness = panel.short / t * math.sqrt(fy / panel.young)
    capacity.exponent[lane] = 2 / slenderness**0.25
    capacity.coupling[lane] = 0.7 - 0.3 * slenderness / aspect**2


@formula
def _transverse(criteria: Record, fy: float, aspect: float, reference: float) -> float:
    """Return the reduction factor for compression across the panel (case 2)."""
    k = (1 + 1 / aspect**2) ** 2
    lam = math.sqrt(fy / (k * reference))
    r = lam * (1 - lam / C) if lam < STOCKY else 0.22
    c1 = 1 - 1 / aspect if criteria.straight_edges else 1.0
    f = max(0, (1 - (k / 0.91 - 1) / min(max(lam**2 - 0.5, 1), 3)) * c1)
    t = lam + 14 / (15 * lam) + 1 / 3
    h = max(r, lam - 2 * lam / (C * (t + math.sqrt(t**2 - 4))))
    return C * (1 / lam - (r + f**2 * (h - r)) / lam**2)


@routine
def check(capacity: Record, stress: Record, usage: Record) -> None:
    for lane in range(LANES):
        along, across, xy = -stress.x[lane], -stress.y[lane], stress.xy[lane]
        exponent = capacity.exponent[lane]
        z = abs(xy) * capacity.shear[lane]
        x_term = power(max(along, ZERO) * capacity.x[lane], exponent)
        y_term = power(max(across, ZERO) * capacity.y[lane], exponent)
        z_term = power(z, exponent)
        relief = capacity.coupling[lane] * np.sqrt(x_term * y_term)
        combined = power(x_term + y_term + z_term - relief, ONE / exponent)
        in_tension = von_mises(along, across, xy) * capacity.tension[lane]
        x_with_shear = power(x_term + z_term, ONE / exponent)
        y_with_shear = power(y_term + z_term, ONE / exponent)
        usage.of_check[0, lane] = combined if min(along, across) >= ZERO else in_tension
        usage.of_check[1, lane] = x_with_shear if along >= ZERO else ZERO
        usage.of_check[2, lane] = y_with_shear if across >= ZERO else ZERO
        usage.of_check[3, lane] = z
