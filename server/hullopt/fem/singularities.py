"""Grid point singularities: directions without stiffness, as across a rod or a membrane."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints

_SINGULAR = 1e-8  # of a node's greatest stiffness of the same kind; Nastran's EPZERO


@dataclass(frozen=True)
class SingularDirections:
    directions: sparse.csr_matrix  # (n, n_unknowns); unit vectors
    held: Ints  # (n,); the unknowns to hold, so that no direction is left free
    stiffness: Floats  # (n,); of the spring that holds each


def find_singular_directions(upper: sparse.csr_matrix, unknown: Bools) -> SingularDirections:
    """Examine the translations and the rotations of each node, as Nastran's AUTOSPC does."""
    present = unknown.reshape(-1, 3)
    equations = np.where(unknown, np.cumsum(unknown) - 1, 0).reshape(-1, 3)
    blocks = np.zeros((len(present), 3, 3))
    for i, j in zip(*np.triu_indices(3), strict=True):
        both = present[:, i] & present[:, j]
        rows, columns = equations[both, i], equations[both, j]
        blocks[both, i, j] = blocks[both, j, i] = upper.data[upper.indptr[rows] + columns - rows]
    scale = np.einsum("nii->n", blocks)
    scale[scale <= 0] = 1
    blocks = blocks / scale[:, None, None] + ~present[:, None] * np.eye(3)

    suspect = np.flatnonzero(np.linalg.det(blocks) < _SINGULAR)
    values, vectors = np.linalg.eigh(blocks[suspect])
    singular = np.abs(values) < _SINGULAR
    block, which = np.nonzero(singular)
    directions = sparse.csr_matrix(
        (
            (vectors[block, :, which] * present[suspect[block]]).ravel(),
            equations[suspect[block]].ravel(),
            np.arange(0, 3 * len(block) + 1, 3),
        ),
        shape=(len(block), upper.shape[0]),
    )
    # Hold the axes that lie closest to the singular directions.
    closeness = (vectors**2 * singular[:, None]).sum(axis=2)
    rank = np.argsort(np.argsort(-closeness, axis=1), axis=1)
    held = equations[suspect][rank < singular.sum(axis=1, keepdims=True)]
    return SingularDirections(directions, held, scale[suspect[block]])
