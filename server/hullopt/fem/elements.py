"""The one form that every element takes: a few deformation modes, each with a stiffness.

An element's matrix is `shapes.T @ diag(stiffness) @ shapes`. The shapes depend on geometry alone,
so they are computed once, and a new thickness changes only the stiffnesses.

A *freedom* is a degree of freedom, and a *motion* the displacements and rotations of all nodes.
A field over the model has shape (n_freedoms, n_columns), in the nodes' own axes. Freedom
`6 * node + i` is a translation for i < 3 and a rotation otherwise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from hullopt.compiled import compiled
from hullopt.threads import run_all, shares

_BLOCK = 1024  # elements at a time, so that the temporary arrays stay in cache
_FOR_A_THREAD = 4096  # elements


@dataclass(frozen=True)
class Elements:
    nodes: Ints  # (n, k)
    shapes: Floats  # (n, n_modes, 6 k); each mode's amplitude from the nodes' motion
    stiffness: Floats  # (n, n_modes)

    def amplitudes(self, motion: Floats, n_modes: int | None = None) -> Floats:
        """Return the amplitudes (n_columns, n, n_modes) of all modes, or of the first few."""
        result = np.empty((motion.shape[1], len(self.nodes), n_modes or self.shapes.shape[1]))
        motion = np.ascontiguousarray(motion)

        def measure(some: slice) -> None:
            local = np.empty(self.shapes.shape[2])
            _measure(self.nodes, self.shapes, motion, some.start, some.stop, result, local)

        run_all(measure, shares(len(self.nodes), _FOR_A_THREAD))
        return result

    def forces(self, motion: Floats) -> Floats:
        """Return the stiffness matrix times `motion`."""
        amplitudes, elements = self.amplitudes(motion), np.arange(len(self.nodes))
        result = np.zeros((motion.shape[1], len(motion), 1))

        def add(some: slice) -> None:
            for own, forces in zip(amplitudes[some], result[some], strict=True):
                self.spread(elements, np.zeros_like(elements), own * self.stiffness, forces)

        run_all(add, shares(len(result), 1 + _FOR_A_THREAD // (len(elements) + 1)))
        return result[..., 0].T

    def nodal_forces(self, field: Floats) -> Floats:
        """Return each element's forces (n, 6 k) for one motion (n_freedoms,)."""
        mode_forces = self.amplitudes(field[:, None])[0] * self.stiffness
        return np.einsum("nm,nmi->ni", mode_forces, self.shapes)

    def energies(self, field: Floats) -> Floats:
        """Return twice the strain energy (n, n_modes) of one motion."""
        return self.amplitudes(field[:, None])[0] ** 2 * self.stiffness

    def spread(self, elements: Ints, columns: Ints, weights: Floats, loads: Floats) -> None:
        """Add to `loads` the nodal forces conjugate to `weights` (n, r) on the first r modes."""
        if len(elements):
            elements, columns = elements.astype(np.int64), columns.astype(np.int64)
            _spread(
                self.nodes, self.shapes, elements, columns, np.ascontiguousarray(weights), loads
            )

    def sparse_loads(
        self, elements: Ints, columns: Ints, weights: Floats, shape: tuple[int, int]
    ) -> sparse.csc_matrix:
        """Return the loads that `spread` would add, where few elements have any."""
        forces = np.einsum("nm,nmi->ni", weights, self.shapes[elements, : weights.shape[1]])
        at = freedoms(self.nodes[elements]).ravel(), columns.repeat(forces.shape[1])
        return sparse.csc_matrix((forces.ravel(), at), shape)

    def energy(self, motion: Floats) -> Floats:
        """Return `motion.T @ K @ motion`. No large terms cancel, so a rigid motion gives zero."""
        weighted = (self.amplitudes(motion) * np.sqrt(np.abs(self.stiffness))).reshape(
            motion.shape[1], -1
        )
        return (weighted * np.sign(self.stiffness).ravel()) @ weighted.T

    def sparse_shapes(self, chosen: Ints, n_freedoms: int) -> sparse.csr_matrix:
        """Return the shapes of some elements as a matrix with one row for each mode."""
        shapes = self.shapes[chosen]
        columns = np.broadcast_to(freedoms(self.nodes[chosen])[:, None], shapes.shape)
        starts = np.arange(0, shapes.size + 1, shapes.shape[2])
        return sparse.csr_matrix(
            (shapes.ravel(), columns.ravel(), starts), shape=(len(starts) - 1, n_freedoms)
        )


@compiled
def _measure(
    nodes: Ints, shapes: Floats, motion: Floats, first: int, end: int, result: Floats, local: Floats
) -> None:
    for element in range(first, end):
        for column in range(motion.shape[1]):
            for i in range(len(local)):
                local[i] = motion[6 * nodes[element, i // 6] + i % 6, column]
            for mode in range(result.shape[2]):
                total = 0.0
                for i in range(len(local)):
                    total += shapes[element, mode, i] * local[i]
                result[column, element, mode] = total


@compiled
def _spread(
    nodes: Ints, shapes: Floats, elements: Ints, columns: Ints, weights: Floats, loads: Floats
) -> None:
    for term in range(len(elements)):
        element = elements[term]
        for i in range(shapes.shape[2]):
            total = 0.0
            for mode in range(weights.shape[1]):
                total += weights[term, mode] * shapes[element, mode, i]
            loads[6 * nodes[element, i // 6] + i % 6, columns[term]] += total


def freedoms(nodes: Ints) -> Ints:
    """Return the freedoms (..., 6 k) of nodes (..., k)."""
    return (6 * nodes[..., None] + np.arange(6)).reshape(*nodes.shape[:-1], 6 * nodes.shape[-1])


def blocks(count: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def cross_matrix(vectors: Floats) -> Floats:
    """Return the matrices (..., 3, 3) that take b to `vectors` x b."""
    return np.cross(np.eye(3), vectors[..., None, :])


def rigid_link(arm: Floats, node_axes: Floats, axes: Floats) -> Floats:
    """Return the matrices (..., 6, 6) that carry a node's motion to the end of a rigid arm.

    The arm (..., 3) is in the basic system, and the result is along `axes` (..., 3, 3).
    """
    to_basic = node_axes.swapaxes(-1, -2)
    swing = -axes @ cross_matrix(arm) @ to_basic
    link = np.zeros((*swing.shape[:-2], 6, 6))
    link[..., :3, :3] = link[..., 3:, 3:] = axes @ to_basic
    link[..., :3, 3:] = swing
    return link


def diagonalized(shapes: Floats, stiffness: Floats) -> tuple[Floats, Floats]:
    """Uncouple modes (n, r, m) whose stiffness is a matrix (n, r, r)."""
    values, vectors = _eigen_pairs(stiffness) if shapes.shape[1] == 2 else np.linalg.eigh(stiffness)
    return vectors.swapaxes(1, 2) @ shapes, np.maximum(values, 0)


def _eigen_pairs(matrices: Floats) -> tuple[Floats, Floats]:
    """As eigh for (n, 2, 2), in no order, by one rotation. LAPACK takes most of a beam's time."""
    first, coupling, second = matrices[:, 0, 0], matrices[:, 1, 0], matrices[:, 1, 1]
    sign = np.where(first < second, -1, 1)
    angle = np.arctan2(2 * sign * coupling, np.abs(first - second)) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    shift = coupling * sin / cos
    return np.c_[first + shift, second - shift], np.c_[cos, -sin, sin, cos].reshape(-1, 2, 2)
