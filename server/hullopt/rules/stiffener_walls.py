"""Buckling of a stiffener's web and flange, as the plates that they would be if meshed."""

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import ProfileType
from hullopt.rules.span_check import SpanCheck
from hullopt.rules.stiffened_plating import Stiffener

CHECKS = ("stiffener, web buckling", "stiffener, flange buckling")


def wall_usages(check: SpanCheck, item: Stiffener) -> list[Floats]:
    """Return sx over the resistance of the web and of the flange, before any safety factor."""
    outstand = item.flange_width / np.where(item.profile == ProfileType.TEE, 2, 1)
    walls = (
        (item.web_height, item.web_thickness, item.is_flat),
        (outstand, item.flange_thickness, 1),
    )
    usages = []
    for breadth, thickness, free_long in walls:
        exists = item.is_known & (breadth * thickness > 0)
        breadth, thickness = (np.where(exists, size, item.plating) for size in (breadth, thickness))
        share = check.plate_shares(
            item,
            thickness,
            long=np.maximum(item.length, breadth),
            short=breadth,
            free_long=free_long,
            yield_stress=item.stiffener_yield,
        )["x"]
        usage = np.maximum(item.sx, 0) / (share * item.stiffener_yield)
        usages.append(np.where(exists, usage, np.nan))
    return usages
