"""Properties of a cross-section made of rectangles, by Saint-Venant's torsion and flexure problems.

Both are Laplace problems, solved with bilinear elements for a Poisson's ratio of zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from bdf_tools.arrays import Floats

# Between two edges of rectangles, cells get finer towards the corners, where the stress peaks.
_GRADING = (1 - np.cos(np.linspace(0, np.pi, 10, endpoint=False))) / 2
_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
_VALUES = np.column_stack([1 - _GAUSS, _GAUSS])  # by Gauss point and node, on a unit interval
_SLOPES = np.array([[-1, 1], [-1, 1]])


@dataclass(frozen=True)
class Solid:
    area: float
    centroid: Floats
    inertia: Floats  # (2, 2); the integrals of yy, yz and zz about the centroid
    torsion: float
    shear_factors: Floats  # along y and z
    shear_centre: Floats  # from the centroid


def solve_section(rectangles: Floats) -> Solid:
    """Take rectangles (n, 4) as lowest and highest y, then z. They may overlap."""
    points, weight, (value, along_y, along_z) = _discretize(rectangles)
    area = weight.sum()
    centroid = weight @ points / area
    points -= centroid
    inertia = points.T @ (weight[:, None] * points)
    gradient, both = sparse.vstack([along_y, along_z]), np.r_[weight, weight]
    twist = np.r_[-points[:, 1], points[:, 0]]  # shear strain, were the section to stay plane
    # How fast a unit shear force changes the axial stress.
    bending = value.T @ (weight[:, None] * points @ np.linalg.inv(inertia))
    loads = np.column_stack([-gradient.T @ (both * twist), bending])
    stiffness = (gradient.T @ sparse.diags(both) @ gradient).tocsc()
    fields = np.vstack([np.zeros(3), spsolve(stiffness[1:, 1:], loads[1:])])
    warping, flexure = fields[:, 0], fields[:, 1:]
    lever_z, lever_y = warping @ bending
    return Solid(
        area=area,
        centroid=centroid,
        inertia=inertia,
        torsion=both @ (gradient @ warping + twist) ** 2,
        shear_factors=1 / (area * (flexure * bending).sum(axis=0)),
        shear_centre=np.array([-lever_y, lever_z]),
    )


def _discretize(rectangles: Floats) -> tuple[Floats, Floats, list[sparse.csr_array]]:
    """Return the Gauss points, their weights, and the maps from nodes to value and slopes there."""
    ys, zs = _grid_lines(rectangles[:, :2]), _grid_lines(rectangles[:, 2:])
    mid_y, mid_z = ((lines[1:] + lines[:-1])[:, None] / 2 for lines in (ys, zs))
    bottom, top, left, right = rectangles.T
    within_y, within_z = (bottom < mid_y) & (mid_y < top), (left < mid_z) & (mid_z < right)
    row, column = np.nonzero(within_y @ within_z.T)
    height, width = np.diff(ys)[row, None], np.diff(zs)[column, None]
    y = ys[row, None] + height * np.repeat(_GAUSS, 2)
    z = zs[column, None] + width * np.tile(_GAUSS, 2)
    corners = (row * len(zs) + column)[:, None] + [0, 1, len(zs), len(zs) + 1]
    nodes = np.unique(corners, return_inverse=True)[1].reshape(-1, 4)
    pattern = (np.repeat(nodes, 4, axis=0).ravel(), np.arange(0, 4 * y.size + 1, 4))
    maps = [
        sparse.csr_array(((np.kron(in_y, in_z).ravel() / size).ravel(), *pattern))
        for in_y, in_z, size in (
            (_VALUES, _VALUES, np.ones_like(height)),
            (_SLOPES, _VALUES, height),
            (_VALUES, _SLOPES, width),
        )
    ]
    return np.c_[y.ravel(), z.ravel()], np.repeat(height * width / 4, 4), maps


def _grid_lines(edges: Floats) -> Floats:
    edges = np.unique(edges)
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-9 * np.ptp(edges)]
    return np.append(edges[:-1, None] + np.diff(edges)[:, None] * _GRADING, edges[-1])
