"""Stretches of the panels that are too long, or too bent, for one mean stress.

Round a ring frame the shear changes its sign, and a mean over the ring would be nil. So such a
panel is averaged piece by piece, over the length of an ordinary panel between two frames.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Shells
from hullopt.arrays import lowest_item, number
from hullopt.rules.sparse_rows import as_means, row_of_entries, selection
from hullopt.structure import mesh
from hullopt.structure.model import Panels

LONGEST_WHOLE = 8  # short sides; stiffened plating is within this
_STRAIGHT = 0.9  # the mean square of the cosine between the long sides of any two of its shells
_RADIUS = 2.0  # short sides


@dataclass(frozen=True)
class Stretches:
    panel: Ints
    weights: csr_array  # (n, n_shells); takes each one's mean
    shells: csr_array  # (n, n_shells); those in its middle, which take its usage
    breadth: Floats
    across: Floats  # for each entry of `weights`, the shell's place across the panel


def long_sides(shells: Shells, panels: Panels) -> Floats:
    """Return the direction (n_shells, 3) of the panel's long side at each shell."""
    cos, sin = np.cos(panels.angle)[:, None], np.sin(panels.angle)[:, None]
    return cos * shells.axes[:, 0] + sin * shells.axes[:, 1]


def need_stretches(panels: Panels, along: Floats) -> Bools:
    dyads = panels.mean @ (along[:, :, None] * along[:, None]).reshape(-1, 9)
    long, short = panels.size.T
    return (long > LONGEST_WHOLE * short) | ((dyads**2).sum(axis=1) < _STRAIGHT)


def find_stretches(shells: Shells, panels: Panels, along: Floats, chosen: Ints) -> Stretches:
    """Return overlapping stretches, in whose middles each of the `chosen` shells lies once."""
    n_shells, panel = len(panels.of_shell), panels.of_shell[chosen]
    # In short sides, laid flat, with the panels far apart.
    flat = panels.place / panels.size[panels.of_shell, 1:]
    points = np.column_stack([flat, 2 * _RADIUS * panels.of_shell])
    cell = number(panel, *np.rint(flat[chosen] - flat.min()).astype(np.int64).T)
    middles = as_means(csr_array(selection(cell, cell.max(initial=-1) + 1).T))
    off_centre = np.linalg.norm(flat[chosen] - (middles @ flat[chosen])[cell], axis=1)
    centre = chosen[lowest_item(cell, off_centre, middles.shape[0])]

    others = np.flatnonzero(np.isin(panels.of_shell, panel))
    trees = (KDTree(points[own], balanced_tree=False) for own in (centre, others))
    pairs = KDTree.sparse_distance_matrix(*trees, _RADIUS, output_type="ndarray")
    near, shape = others[pairs["j"]], (len(centre), n_shells)
    weights = as_means(csr_array((shells.area[near], (pairs["i"], near)), shape))
    own = centre[row_of_entries(weights)]
    sideways = np.cross(shells.axes[own, 2], along[own])
    return Stretches(
        panel=panels.of_shell[centre],
        weights=weights,
        shells=csr_array((np.ones(len(chosen)), (cell, chosen)), shape),
        breadth=np.sqrt(weights @ panels.breadth**2),
        across=mesh.dot(shells.centroid[weights.indices] - shells.centroid[own], sideways),
    )
