"""The deformation modes of flat shell elements, for a unit thickness.

The plate follows MacNeal, "A simple quadrilateral shell element" (1978): linear rotations, shear
strains taken along the edges, and a residual bending flexibility in series with the shear
flexibility, which stands for the cubic deflection and rules out locking. The quadrilateral's
forces and moments vary as the assumed stresses of Pian and Sumihara (1984).

Shapes are (n, n_modes, m) for m element freedoms, and stiffnesses (n, n_modes).
"""

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.fem.elements import diagonalized
from hullopt.fem.facets import CORNERS, GAUSS, INTERIOR, Facets

# Opposite edges that shear differently twist the element. This share of the residual flexibility
# is left to them: enough against locking, and little enough to keep the torsional stiffness.
_TWIST_FLEXIBILITY = 0.025
# The penalty stiffness of the drilling rotation, as a share of G t A. This is Nastran's K6ROT =
# 100.
DRILLING = 1e-4
HOURGLASS = CORNERS.prod(axis=1)  # xi eta at the corners


def kinematics(
    facets: Facets, node_axes: Floats, offset: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the corners' motion in the plane, deflection, tilt and drilling, from the nodes'.

    The tilt is the motion in the plane for each unit of height above it.
    """
    translation, rotation = facets.motion(node_axes)
    dx, dy = facets.mean_gradient(translation[:, :, :2])
    drilling = rotation[:, :, 2] - (dx[:, None, 1] - dy[:, None, 0]) / 2
    # Drilling about a warped corner's own normal must not bend the flat element.
    turn = rotation[:, :, :2] + facets.corner_slope() * drilling[:, :, None]
    tilt = np.stack([turn[:, :, 1], -turn[:, :, 0]], axis=2)
    stretch = translation[:, :, :2] + offset[:, None, None, None] * tilt
    return stretch, translation[:, :, 2], tilt, drilling


def uniform_strain(facets: Facets, field: Floats) -> Floats:
    """Return xx + yy, xx - yy and the shear of a field (n, k, 2, m): isotropy uncouples these."""
    dx, dy = facets.mean_gradient(field)
    return np.stack([dx[:, 0] + dy[:, 1], dx[:, 0] - dy[:, 1], dy[:, 0] + dx[:, 1]], axis=1)


def hourglass(facets: Facets, field: Floats) -> tuple[Floats, Floats]:
    """Return a quadrilateral's modes of linear stress, and their stiffness for a unit modulus.

    The stress along xi varies with eta, and the other way round, with no shear and no lateral
    stress. So a single element bends in its plane as a beam does.
    """
    share = (HOURGLASS - np.einsum("nd,ndk->nk", HOURGLASS @ facets.xy, facets.gradient)) / 4
    amplitude = np.einsum("nk,nkdm->ndm", share, field)  # of the part that goes as xi eta
    return facets.tangents @ amplitude, 1 / linear_stresses(facets)[1]


def linear_stresses(facets: Facets) -> tuple[Floats, Floats]:
    """Return the stresses (n, n_points, 2) and the flexibilities (n, 2) of the hourglass modes.

    Each stress is that of a unit force in its mode, as a factor on the square of its tangent.
    """
    across = GAUSS[:, ::-1]
    gradient = np.einsum("npij,pj->npi", facets.inverse, across)  # of xi eta

    weights, tangents = facets.weights[..., None], facets.tangents
    stress = across - (weights * across).sum(axis=1, keepdims=True) / facets.area[:, None, None]
    work = (weights * stress * (gradient @ tangents.swapaxes(1, 2))).sum(axis=1)
    flexibility = (weights * stress**2).sum(axis=1) * (tangents**2).sum(axis=2) ** 2
    return stress / work[:, None], flexibility / work**2


def transverse_shear(
    facets: Facets,
    deflection: Floats,
    tilt: Floats,
    rigidity: Floats | None = None,
    shear: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return shapes, and flexibilities f: a mode's stiffness is 1 / (1 / D + f / (G ts)).

    For an anisotropic shell, give the bending `rigidity` along xi and eta (n, 2) or along a
    triangle's edges (n, 3), and the `shear` stiffness (n, 2, 2). Then D and G ts count as 1.
    """
    mean_tilt = (tilt + np.roll(tilt, -1, axis=1)) / 2
    # The shear strain, integrated along each edge.
    slip = np.roll(deflection, -1, axis=1) - deflection
    slip += np.einsum("nkd,nkdm->nkm", facets.edges, mean_tilt)

    strain = facets.inverse @ _EDGE_FUNCTIONS[facets.k] * np.sqrt(facets.weights)[..., None, None]
    stress = strain if shear is None else shear[:, None] @ strain
    strain, stress = (field.reshape(len(strain), -1, facets.k) for field in (strain, stress))
    residual = _quadrilateral_residual if facets.k == 4 else _triangle_residual
    root = residual(facets, 1.0 if rigidity is None else np.maximum(rigidity, 0))
    relative = root @ np.linalg.solve(strain.swapaxes(1, 2) @ stress, root.swapaxes(1, 2))
    return diagonalized(root @ slip, relative)


def _quadrilateral_residual(facets: Facets, rigidity: Floats | float) -> Floats:
    """Return R (n, 4, 4), where D R.T R is the residual bending stiffness against edge slips."""
    squares = 4 * (facets.tangents**2).sum(axis=2)  # the two side lengths, squared
    together = 12 * rigidity / squares
    opposed = (together + (1 / _TWIST_FLEXIBILITY - 1) * together[:, ::-1]) / 3
    stiffness = np.hstack([together, opposed]) * facets.area[:, None] / np.tile(squares, 2)
    pairs = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]]) / 2
    return np.sqrt(stiffness)[..., None] * pairs


def _triangle_residual(facets: Facets, rigidity: Floats | float) -> Floats:
    """As for a quadrilateral. Each edge bends as a beam."""
    stiffness = 12 * rigidity * facets.area[:, None] / (facets.edges**2).sum(axis=2) ** 2
    return np.sqrt(stiffness)[..., None] * np.eye(3)


def _edge_functions() -> dict[int, Floats]:
    """The shear strains along xi and eta (n_points, 2, k) that a unit slip on one edge gives."""
    values, slopes = INTERIOR[3].values[:, None], INTERIOR[3].slopes
    triangle = values * np.roll(slopes, -1, axis=2) - np.roll(values, -1, axis=2) * slopes
    quadrilateral = [[[1 - eta, 0, -1 - eta, 0], [0, 1 + xi, 0, xi - 1]] for xi, eta in GAUSS]
    return {3: triangle, 4: np.array(quadrilateral) / 4}


_EDGE_FUNCTIONS = _edge_functions()
