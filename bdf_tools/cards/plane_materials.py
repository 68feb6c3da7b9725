"""MAT1, MAT2 and MAT8 as the matrices that a shell needs, and those matrices turned in the plane.

Strains and stresses are xx, yy and xy, with the engineering shear strain.
"""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.model import Materials

_OF_MAT2 = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]  # G11, G12, G13, G22, G23 and G33 as a matrix
_NO_STIFFNESS = 1e-9  # of the stiffer direction, where a material resists shear in one only


@dataclass(frozen=True)
class PlaneMaterials:
    ids: Ints
    stiffness: Floats  # (n, 3, 3); in plane stress
    # (n, 2, 2); the compliance in transverse shear, with zeros for rigid. A MAT2 describes shear
    # only as the MID3 of a PSHELL.
    shear_as_ply: Floats
    shear_as_mid3: Floats
    density: Floats


def read_plane_materials(bulk: Bulk, isotropic: Materials) -> PlaneMaterials:
    general, orthotropic = bulk.cards("MAT2"), bulk.cards("MAT8")
    anisotropic = general.vectors(2, 6)[:, _OF_MAT2]
    young, shear = isotropic.young, isotropic.shear
    stiffness = [
        _orthotropic(young, young, isotropic.poisson, shear),
        anisotropic,
        _orthotropic(*orthotropic.vectors(2, 4).T),
    ]
    across = [shear[:, None, None] * np.eye(2), 0 * anisotropic[:, :2, :2], _across(orthotropic)]
    ids = np.r_[isotropic.ids, general.ints(1), orthotropic.ints(1)]
    ids, first = np.unique(ids, return_index=True)
    return PlaneMaterials(
        ids,
        stiffness=np.concatenate(stiffness)[first],
        shear_as_ply=shear_inverse(np.concatenate(across)[first]),
        shear_as_mid3=shear_inverse(np.r_[across[0], anisotropic[:, :2, :2], across[2]][first]),
        density=np.r_[isotropic.density, general.reals(8), orthotropic.reals(8)][first],
    )


def strain_rotation(angle: Floats) -> Floats:
    """Return the matrices (..., 3, 3) that give strains in axes turned by `angle`, in radians."""
    c, s = np.cos(angle), np.sin(angle)
    rows = [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def turned(matrices: Floats, angle: Floats) -> Floats:
    """Refer a material's matrices to axes from which its own are turned by `angle`.

    They are (n, 2, 2) for transverse shear, (n, 3, 3) in the plane, or (n, 6, 6) with bending.
    """
    if matrices.shape[-1] == 2:
        c, s = np.cos(angle), np.sin(angle)
        rotation = np.moveaxis(np.array([[c, s], [-s, c]]), -1, 0)
    else:
        rotation = np.kron(np.eye(matrices.shape[-1] // 3), strain_rotation(angle))
    return rotation.swapaxes(1, 2) @ matrices @ rotation


def shear_inverse(matrices: Floats) -> Floats:
    """Invert matrices (n, 2, 2). Zeros, which mean rigid, stay zeros."""
    size = np.abs(matrices).max(axis=(1, 2), keepdims=True, initial=0)
    regular = matrices + np.where(size > 0, _NO_STIFFNESS * size, 1) * np.eye(2)
    return np.linalg.inv(regular) * (size > 0)


def _orthotropic(along: Floats, across: Floats, poisson: Floats, shear: Floats) -> Floats:
    restraint = 1 - poisson**2 * across / np.where(along != 0, along, np.inf)
    # An impossible material stays so, with a negative modulus, for the solver to refuse.
    restraint = np.where(restraint != 0, restraint, -1)
    matrices = np.zeros((len(along), 3, 3))
    matrices[:, 0, 0], matrices[:, 1, 1] = along / restraint, across / restraint
    matrices[:, 0, 1] = matrices[:, 1, 0] = poisson * across / restraint
    matrices[:, 2, 2] = shear
    return matrices


def _across(orthotropic: Cards) -> Floats:
    """Return each MAT8's transverse shear moduli: zeros, for rigid, without both G1Z and G2Z."""
    moduli = orthotropic.vectors(6, 2)
    return (moduli * moduli.all(axis=1, keepdims=True))[:, None] * np.eye(2)
