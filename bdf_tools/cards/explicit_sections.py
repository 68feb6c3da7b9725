"""A section as the numbers of a PBAR or PBEAM, and the angle or tee that such numbers describe.

The four stress points are the outer corners of the flange and of the web's foot. With the area they
give every dimension, so the shape needs no comment to survive.
"""

from dataclasses import replace

import numpy as np

from bdf_tools.arrays import Floats, significant
from bdf_tools.cards.sections import Section, mirrored, standard_section
from bdf_tools.editing import format_real
from bdf_tools.profiles import rounded

TOLERANCE = 1e-3  # a pre-processor may write small fields, with as few as four digits
_DIGITS = 10  # they fit a large field


def explicit_fields(card: str, section: Section) -> dict[int, bytes]:
    """Return the fields after the material of a "PBAR", or of a "PBEAM" of one section."""
    (i1, i2, i12), (k1, k2) = section.inertia, section.shear_factors
    # The points count from the shear centre, on which a PBEAM lies.
    points = (_stress_points(section) + section.neutral_axis).ravel().tolist()
    mass = section.extra_mass or None
    if card == "PBAR":
        first = [section.area, i1, i2, section.torsion, mass]
        lines = {3: first, 9: points, 17: [k1 or None, k2 or None, i12 or None]}
    else:
        first = [section.area, i1, i2, i12, section.torsion, mass]
        lines = {3: first, 9: points, 18: [1.0, *first], 25: [k1, k2]}
        lines[37] = [*section.neutral_axis] * 2
    values = {
        number: format_real(significant(value, _DIGITS) + 0.0)
        for start, line in lines.items()
        for number, value in enumerate(line, start)
        if value is not None
    }
    return values if card == "PBAR" else values | {17: b"YESA"}


def with_shape(section: Section) -> Section:
    """Add the outline of the L or T that has the section's stress points, area and inertias.

    The section's own numbers stay. Without such a shape, it is returned as it is.
    """
    points = np.array(section.fibres[:4])
    lower, upper = np.split(points[np.argsort(points[:, 0])], 2)
    height = upper[:, 0].mean() - lower[:, 0].mean()
    bottom, top = np.ptp(lower[:, 1]), np.ptp(upper[:, 1])
    web, width = sorted((bottom, top))
    if not 0 < web * height < section.area < width * height:
        return section
    flange = (section.area - web * height) / (width - web)
    sizes = map(rounded, (width, height, flange, web))
    shape = standard_section("L" if bottom > top else "T", *sizes)
    shape = mirrored(shape) if section.inertia[2] > 0 else shape
    apart = np.abs(_stress_points(shape)[:, None] - points).max(axis=2).min(axis=1)
    same_inertia = np.allclose(section.inertia, shape.inertia, rtol=TOLERANCE, atol=0)
    if not same_inertia or apart.max() > TOLERANCE * height:
        return section
    # A number that differs only by the digits of its field becomes exact again.
    own = {
        name: getattr(section, name)
        for name in ("area", "inertia", "torsion", "shear_factors", "neutral_axis", "extra_mass")
        if not np.allclose(getattr(section, name), getattr(shape, name), 10.0 ** (1 - _DIGITS), 0)
    }
    return replace(shape, **own)


def _stress_points(section: Section) -> Floats:
    """Return C to F (4, 2) from the centroid: the ends of the outline's top and bottom edges."""
    y, z = np.array(section.fibres).T
    top, bottom = z[np.isclose(y, y.max(), atol=0)], z[np.isclose(y, y.min(), atol=0)]
    across = top.max(), bottom.max(), bottom.min(), top.min()
    return np.column_stack([(y.max(), y.min(), y.min(), y.max()), across])
