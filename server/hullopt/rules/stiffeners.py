"""The four buckling modes of a stiffener, after IACS UR S11.5. Dimensions are net."""

import math
from typing import NamedTuple

from bdf_tools.model import ProfileType
from hullopt.rules.compiled import formula, routine
from hullopt.rules.records import Record

CHECKS = (
    "stiffener, lateral buckling",
    "stiffener, torsional buckling",
    "stiffener, web buckling",
    "stiffener, flange buckling",
)
UNKNOWN, FLAT_BAR, ANGLE, TEE = (
    int(profile)
    for profile in (ProfileType.UNKNOWN, ProfileType.FLAT_BAR, ProfileType.ANGLE, ProfileType.TEE)
)


class PanelStiffener(NamedTuple):
    hw: float  # web height
    tw: float
    bf: float  # flange width
    tf: float
    tp: float  # the plating


@formula
def net(criteria: Record, thickness: float) -> float:
    """Deduct corrosion. What would corrode away keeps a trace, and fails under any real load."""
    return max(thickness - criteria.corrosion, 1e-3 * thickness)


@formula
def johnson_ostenfeld(elastic: float, strength: float) -> float:
    """Correct an elastic buckling stress for plasticity."""
    return elastic if elastic <= strength / 2 else strength * (1 - strength / (4 * elastic))


@routine
def critical_stresses(
    criteria: Record, panel: Record, plating: float, plate_elastic: float
) -> tuple[float, float, float, float]:
    """Return the critical stress of each mode: infinite for one that does not apply."""
    if not criteria.stiffeners or (panel.profile == UNKNOWN and not panel.area):
        return math.inf, math.inf, math.inf, math.inf
    if panel.profile == UNKNOWN:
        return _lateral(panel, _bare_gyration(panel, plating)), math.inf, math.inf, math.inf
    tw, tf = net(criteria, panel.web_thickness), net(criteria, panel.flange_thickness)
    section = PanelStiffener(panel.web_height, tw, panel.flange_width, tf, plating)
    fy, young = panel.stiffener_yield, panel.young
    lateral = _lateral(panel, _gyration(section, panel.short))
    web = flange = math.inf
    if panel.profile != FLAT_BAR:  # a flat bar's web buckles by tripping
        web = johnson_ostenfeld(3.8 * young * (tw / section.hw) ** 2, fy)
    if panel.profile == ANGLE or panel.profile == TEE:
        outstand = section.bf / 2 if panel.profile == TEE else section.bf
        flange = johnson_ostenfeld(0.38 * young * (tf / outstand) ** 2, fy)
    return lateral, _torsional(criteria, panel, section, plate_elastic), web, flange


@formula
def _lateral(panel: Record, gyration: float) -> float:
    return johnson_ostenfeld(10 * panel.young * gyration / panel.span**2, panel.stiffener_yield)


@formula
def _bare_gyration(panel: Record, plating: float) -> float:
    """Return I / A with the plating, of a stiffener of which only area and inertia are known."""
    plate = panel.short * plating
    area = plate + panel.area
    offset = panel.area * panel.eccentricity**2 / area
    return (panel.inertia + plate * (plating**2 / 12 + offset)) / area


@formula
def _gyration(section: PanelStiffener, spacing: float) -> float:
    """Return I / A of the stiffener with its plating."""
    hw, tw, bf, tf, tp = section
    plate, web, flange = spacing * tp, hw * tw, bf * tf
    area = plate + web + flange
    # Heights count from the foot of the web.
    first = -plate * tp / 2 + web * hw / 2 + flange * (hw + tf / 2)
    second = plate * tp**2 / 3 + web * hw**2 / 3 + flange * (hw**2 + hw * tf + tf**2 / 3)
    return second / area - (first / area) ** 2


@formula
def _torsional(
    criteria: Record, panel: Record, section: PanelStiffener, plate_elastic: float
) -> float:
    """Return the critical stress when the acting stress is the greatest that is allowed.

    The plating holds the stiffener upright less as it nears its own buckling stress, so the
    critical stress falls as the acting one rises. They meet once.
    """
    least = 0.0 if panel.profile == FLAT_BAR else 0.1
    low, high = 0.0, panel.stiffener_yield
    excess_low, excess_high, critical = high, 0.0, 0.0
    for step in range(10):  # the two ends, then false position
        share = excess_low / (excess_low - excess_high) if step > 1 else step
        trial = low + share * (high - low)
        restraint = max(least, 1 - criteria.allowed_usage * trial / plate_elastic)
        critical = johnson_ostenfeld(_tripping(panel, section, restraint), panel.stiffener_yield)
        if abs(critical - trial) < 1e-5 * trial:
            break
        if critical > trial:
            low, excess_low = trial, critical - trial
        else:
            high, excess_high = trial, critical - trial
    return min(critical, high)


@formula
def _tripping(panel: Record, section: PanelStiffener, kp: float) -> float:
    """Return the elastic torsional buckling stress, with the plating's restraint factor kp."""
    hw, tw, bf, tf, tp = section
    young, span, spacing = panel.young, panel.span, panel.short
    torsion, polar = hw * tw**3 / 3, hw**3 * tw / 3 + hw**2 * bf * tf
    if panel.profile == FLAT_BAR:
        warping = hw**3 * tw**3 / 36
    else:
        torsion += bf * tf**3 * (1 - 0.63 * tf / bf) / 3
        warping = tf * bf**3 * hw**2 / 12
        if panel.profile != TEE:
            warping *= (bf**2 + 2 * bf * hw + 4 * hw**2 + 3 * tw * bf * hw / tf) / (bf + hw) ** 2
    spring = kp * young * tp**3 / (3 * spacing * (1 + 1.33 * kp * hw * tp**3 / (spacing * tw**3)))
    k = spring * span**4 / (math.pi**4 * young * warping)
    waves = max(1, math.ceil(math.sqrt(0.25 + math.sqrt(k)) - 0.5))
    bending = math.pi**2 * warping / span**2 * (waves**2 + k / waves**2)
    return young * (bending + 0.385 * torsion) / polar
