"""Carry a stiffener that stops just short of its support, as a sniped one does, on to it."""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import lowest_item, matches
from hullopt.structure.grillage import IN_LINE, Lines, mean_by_line
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import dot

MAX_GAP = 0.05  # of the member's length
MAX_SIDES = 4  # in one gap


def bridge_gaps(joints: Joints, lines: Lines, depth: Floats, bare: Bools, walls: Ints) -> Ints:
    """Return the `bare` sides that lead straight on from a loose end to a wall or another line.

    A gap may be as long as the member's `depth`, which is by station. `walls` are vertices.
    """
    goals, visits = np.unique(np.r_[lines.vertex, walls], return_counts=True)
    end = np.flatnonzero(visits[goals.searchsorted(lines.vertex)] == 1)
    if not len(end):
        return end
    line = lines.whole()
    depth = mean_by_line(lines, depth, np.ones(len(line), bool))
    widest = np.minimum(depth, MAX_GAP * np.bincount(line, lines.length)[line])
    vertex, heading, left = lines.vertex[end], -lines.away[end], widest[end // 2]
    sides = np.flatnonzero(bare)
    vertices = joints.vertices(sides).ravel()
    walker, steps, arrived = np.arange(len(end)), [], np.zeros(len(end), bool)
    for _ in range(MAX_SIDES):
        asker, start = matches(vertex, vertices)
        ahead = dot(joints.along[sides[start // 2]], heading[walker[asker]]) * (1 - start % 2 * 2)
        best = lowest_item(asker, -ahead, len(walker))
        best = best[best >= 0]
        best = best[ahead[best] > IN_LINE]
        walker, start = walker[asker[best]], start[best]
        left[walker] -= joints.length[sides[start // 2]]
        walker, start = walker[left[walker] >= 0], start[left[walker] >= 0]
        steps.append(np.array([walker, sides[start // 2]]))
        vertex = vertices[start ^ 1]
        arrived[walker] = np.isin(vertex, goals)
        vertex, walker = vertex[~arrived[walker]], walker[~arrived[walker]]
    walker, side = np.hstack(steps)
    return np.unique(side[arrived[walker]])
