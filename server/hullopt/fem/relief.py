"""Inertia relief: the rigid motions that a floating model is free to make, and their inertia."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Nodes
from hullopt.errors import InputError
from hullopt.fem.elements import Elements, rigid_link

# A motion is free if it stores less than this share of the energy its freedoms would store alone.
_FREE = 1e-15
# How far an equation may miss a rigid motion, as a share of its terms.
ROUNDED = 1e-3  # three digits
COARSE = 0.05  # two digits or so: it may be meant to move with the model, or to hold it


def rigid_motions(nodes: Nodes) -> Floats:
    """Return the six rigid motions (n_freedoms, 6), with the rotations scaled to the model."""
    arms = nodes.xyz - np.median(nodes.xyz, axis=0)
    scale = np.repeat([1, np.abs(arms).max() or 1], 3)
    return rigid_link(arms, np.eye(3), nodes.axes).reshape(-1, 6) / scale


def misfits(rigid: Floats, follows: sparse.csr_matrix) -> Floats:
    """Return by what share of its terms each freedom's equation misses the `rigid` motions."""
    reach = np.abs(rigid).max(axis=1)
    return np.abs(follows @ rigid - rigid).max(axis=1) / (abs(follows) @ reach + reach)


def free_motions(
    rigid: Floats,
    families: Sequence[Elements],
    follows: sparse.csr_matrix,
    fixed: Bools,
    diagonal: Floats,
    rounded: Bools,
) -> Floats:
    """Return the combinations of `rigid` (n_freedoms, 6) that nothing resists.

    `follows` gives all freedoms from the independent ones, and `diagonal` is their stiffness.
    The equations of the `rounded` freedoms are taken to move with the model.
    """
    misfit = follows @ rigid - rigid
    allowed = follows @ (rigid * ~fixed[:, None]) - misfit * rounded[:, None]

    size, combinations = np.linalg.eigh(rigid.T @ (diagonal[:, None] * rigid))
    moving = size > 1e-14 * size.max()
    motions = allowed @ (combinations[:, moving] / np.sqrt(size[moving]))
    energy, combinations = np.linalg.eigh(sum(family.energy(motions) for family in families))
    return motions @ combinations[:, energy < _FREE]


def choose_supports(motions: Floats, diagonal: Floats) -> Ints:
    """Return as many unknowns as motions, stiff and far apart, which together stop them all."""
    _, order = linalg.qr((motions * np.sqrt(diagonal)[:, None]).T, mode="r", pivoting=True)
    return np.asarray(order[: motions.shape[1]])


class Relief:
    """Inertia relief for the free rigid `motions` (n_freedoms, r) and a mass matrix."""

    def __init__(self, motions: Floats, mass: sparse.csr_matrix) -> None:
        self.motions = motions
        self.momenta = mass @ motions
        self._inertia = motions.T @ self.momenta
        principal = np.linalg.eigvalsh(self._inertia)
        if principal[0] <= 1e-12 * principal[-1]:
            raise InputError(
                "Inertia relief needs mass in every free direction. Give the materials a density."
            )

    def amplitudes(self, loads: Floats | sparse.spmatrix) -> Floats:
        """Return the acceleration (r, n_columns) of each free motion under loads."""
        return np.linalg.solve(self._inertia, (loads.T @ self.motions).T)

    def acceleration(self, loads: Floats) -> Floats:
        return self.motions @ self.amplitudes(loads)

    def balanced(self, loads: Floats) -> Floats:
        """Add the inertia forces that bring each column to equilibrium."""
        return loads - self.momenta @ self.amplitudes(loads)

    def centred(self, motion: Floats) -> Floats:
        """Take away the rigid motion, so that the mass as a whole stays in place."""
        return motion - self.motions @ np.linalg.solve(self._inertia, self.momenta.T @ motion)
