"""Classification of crossing plating as web, flange or wall, by measuring across it.

A ray starts at the middle of a side, square to it, and follows the plating to its rim. So the
measure does not depend on how the plating is meshed.
"""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Deck
from hullopt.arrays import greatest, marked
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import dot

MAX_WEB_STIFFENERS = 3  # plating with more lines across it is a wall
MAX_WEB_SHELLS = 100  # likewise
MAX_FLANGE = 2.0  # outstand, in depths of the web; plating that is wider is another wall
MIN_STEP = 10  # thicknesses; a lower step between two plates is not taken for a wall


@dataclass(frozen=True)
class Rays:
    """Arrays over all sides, though rays start only from those that are crossed."""

    depth: Floats  # infinite if the plating is too deep to be a web
    end: Ints  # the side at which the plating ends
    lines: Ints  # how many stiffeners and crossings it passed
    # Each stretch of a ray over one shell:
    start: Ints  # the side of the ray
    shell: Ints
    reach: Floats  # (n, 2); from the ray's start to both ends of the stretch


@dataclass(frozen=True)
class Webs:
    rays: Rays
    walled: Bools  # (n_sides,); crossed by plating that is taken as rigid
    webbed: Bools  # (n_sides,); crossed by webs alone
    closed: Bools  # (n_sides,); its ray ends at a flange that has another web, as in a hat


def find_webs(deck: Deck, joints: Joints, stiffened: Bools, mirrored: Bools) -> Webs:
    """Find webs and walls. `stiffened` marks sides with a beam, `mirrored` those of symmetry."""
    count = len(joints.shell)
    held, holder = joints.crossings.T
    crossed = marked(held, count)
    rays = _cast(deck, joints, np.flatnonzero(crossed), crossed | stiffened)
    depth, end = rays.depth, rays.end

    # What stands at the far end of each ray: nothing, a flange, or more plating.
    widest = greatest(held, np.where(rays.lines > 0, np.inf, depth)[holder], count)
    flanged = widest[end] <= MAX_FLANGE * depth
    closed = marked(held[crossed[end[holder]]], count)[end]
    at_fold = np.bincount(held, minlength=count) == 1
    step = at_fold & at_fold[end] & (depth < MIN_STEP * deck.shells.thickness[joints.shell])
    is_web = np.isfinite(depth) & (flanged | step) & ~(mirrored[end] & ~crossed[end])

    # Of two strips that meet, the narrower is the web. A box has only walls.
    breadth = depth + np.where(joints.mate >= 0, depth[joints.mate], 0)
    narrower = depth[holder] * np.where(closed[holder], 2, 1) < breadth[held]
    walled = marked(held[~(is_web[holder] & narrower)], count)
    return Webs(rays, walled, crossed & ~walled, closed)


def _cast(deck: Deck, joints: Joints, sides: Ints, lined: Bools) -> Rays:
    xyz, count = deck.nodes.xyz, len(joints.shell)
    side_at = np.full((len(joints.axes), 4), -1)
    side_at[joints.shell, joints.corner] = np.arange(count)
    depth, end, lines = np.full(count, np.inf), np.arange(count), np.zeros(count, np.int64)
    stretches = [(sides[:0], sides[:0], np.empty((0, 2)))]

    ray, shell, travelled = sides, joints.shell[sides], np.zeros(len(sides))
    point, heading = xyz[joints.ends[sides]].mean(axis=1), -joints.outward[sides]
    for _ in range(MAX_WEB_SHELLS):
        if not len(ray):
            break
        around = side_at[shell]
        outward = joints.outward[around]
        closing = np.einsum("nki,ni->nk", outward, heading)
        gap = np.einsum("nki,nki->nk", outward, xyz[joints.ends[around, 0]] - point[:, None])
        ahead = (around >= 0) & (closing > 1e-6)
        distance = np.where(ahead, gap.clip(0) / np.where(ahead, closing, 1), np.inf)
        leaving = np.take_along_axis(around, distance.argmin(axis=1)[:, None], 1)[:, 0]
        stride = np.where(ahead.any(axis=1), distance.min(axis=1), 0)
        stretches.append((ray, shell, np.column_stack([travelled, travelled + stride])))
        travelled, point = travelled + stride, point + stride[:, None] * heading

        entering = joints.mate[leaving]
        ended = (entering < 0) | ~ahead.any(axis=1)
        depth[ray[ended]], end[ray[ended]] = travelled[ended], leaving[ended]
        lines[ray] += lined[leaving] & ~ended
        along = joints.along[leaving]
        heading = dot(heading, along)[:, None] * along - (
            dot(heading, joints.outward[leaving])[:, None] * joints.outward[entering]
        )
        going = ~ended & (lines[ray] <= MAX_WEB_STIFFENERS)
        ray, travelled, point, heading = (
            ray[going],
            travelled[going],
            point[going],
            unit(heading[going]),
        )
        shell = joints.shell[entering[going]]

    start, shell, reach = (np.concatenate(column) for column in zip(*stretches, strict=True))
    kept = np.isfinite(depth[start])
    return Rays(depth, end, lines, start[kept], shell[kept], reach[kept])
