"""Stress points for a section whose card gives none, estimated from its area and inertia."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from bdf_tools.model import Beams, Tapers

Sections = TypeVar("Sections", Beams, Tapers)

_ALIKE = 0.02  # relative
# The extreme fibre over the radius of gyration. Any section that is neither a rectangle nor round
# is taken as a T with half its area in the flange, which is worse than an I, a box or an angle.
_RECTANGLE, _OTHER = 3**0.5, 2.4
_CORNERS = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]] * 2)
_TURNS = np.arange(8) * np.pi / 4
_OCTAGON = np.c_[np.cos(_TURNS), np.sin(_TURNS)] / np.cos(np.pi / 8)  # around the unit circle


def with_stress_points(beams: Beams) -> Beams:
    """Return the beams with stress points and a torsion arm wherever they have the stiffness."""
    return replace(_completed(beams), tapers=_completed(beams.tapers))


def _completed(sections: Sections) -> Sections:
    area = np.where(sections.area > 0, sections.area, np.inf)
    inertia, torsion = sections.inertia[:, :2], sections.torsion
    # Points that do not surround the centroid miss the extreme fibre on one side at least.
    surround = (sections.fibres.min(axis=1) < 0) & (sections.fibres.max(axis=1) > 0)
    lacking = np.flatnonzero(((inertia > 0) & ~surround).any(axis=1))
    # This is the wall of an open section, and more than the arm of a closed one.
    arm = np.where(sections.torsion_arm > 0, sections.torsion_arm, np.sqrt(3 * torsion / area))
    area, inertia, torsion = area[lacking, None], inertia[lacking], torsion[lacking, None]

    is_rectangle = np.isclose(12 * np.sqrt(inertia.prod(axis=1))[:, None], area**2, _ALIKE, 0)
    reach = np.where(is_rectangle, _RECTANGLE, _OTHER) * np.sqrt(inertia / area)
    given = np.abs(sections.fibres[lacking]).max(axis=1)
    box = np.where(surround[lacking], given, np.maximum(given, reach))[:, None] * _CORNERS
    is_round = np.isclose(2 * inertia, torsion, _ALIKE, 0).all(axis=1)
    radius = np.sqrt(2 * inertia[:, :1] / area + area / (2 * np.pi))  # of a ring or a disc
    fibres = sections.fibres.copy()
    fibres[lacking] = np.where(is_round[:, None, None], radius[:, None] * _OCTAGON, box)
    return replace(sections, fibres=fibres, torsion_arm=arm)
