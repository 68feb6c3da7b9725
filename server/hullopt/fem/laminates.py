"""Shells of anisotropic or layered material. They keep their thickness.

The element is that of plain shells, with each modulus taken in the direction in which it acts.
"""

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.cards.plane_materials import shear_inverse
from bdf_tools.geometry import unit
from bdf_tools.model import Deck
from hullopt.fem import shell_modes
from hullopt.fem.elements import Elements, blocks, diagonalized
from hullopt.fem.facets import Facets

# From xx + yy, xx - yy and the shear to xx, yy and xy, for the strains and for the curvatures.
_CARTESIAN = np.kron(np.eye(2), [[0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 1]])
_NO_STIFFNESS = 1e-9  # of the greatest modulus, so that a direction without any can be inverted


class LaminateFamily:
    """The laminated triangles (k = 3) or quadrilaterals (k = 4). Six uniform modes come first."""

    def __init__(self, deck: Deck, k: int) -> None:
        shells, laminates = deck.shells, deck.shells.laminates
        self._laminate = np.flatnonzero((shells.nodes[laminates.shells] >= 0).sum(axis=1) == k)
        self.index = laminates.shells[self._laminate]
        nodes = np.ascontiguousarray(shells.nodes[self.index, :k], dtype=np.int32)
        n, n_modes = len(nodes), 6 + 2 * k + 4 * (k == 4)
        self.elements = Elements(nodes, np.empty((n, n_modes, 6 * k)), np.empty((n, n_modes)))
        # (n, 6, 6): the mean membrane and bending stress, N / t and 6 M / t^2, from the modes.
        self.mode_stress = np.empty((n, 6, 6))
        for block in blocks(n):
            self._formulate(deck, block)

    def _formulate(self, deck: Deck, block: slice) -> None:
        shells, index, nodes = deck.shells, self.index[block], self.elements.nodes[block]
        section = shells.laminates.stiffness[self._laminate[block]]
        facets = Facets(shells.ids[index], deck.nodes.xyz[nodes], shells.axes[index])
        stretch, deflection, tilt, drilling = shell_modes.kinematics(
            facets, deck.nodes.axes[nodes], shells.offset[index]
        )
        # Curvatures times the thickness are of the size of strains.
        t, area = shells.thickness[index, None], facets.area[:, None]
        scale = np.hstack([t**0, t]).repeat(3, axis=1)
        moduli, vectors = np.linalg.eigh(section / (scale[:, None] * scale[:, :, None]))
        moduli = moduli * (moduli > 1e-13 * moduli[:, -1:])
        strains = [shell_modes.uniform_strain(facets, field) for field in (stretch, tilt)]
        uniform = vectors.swapaxes(1, 2) @ (scale[..., None] * (_CARTESIAN @ np.hstack(strains)))
        self.mode_stress[block] = vectors * moduli[:, None] * np.repeat([1, 6], 3)[:, None]
        self.mode_stress[block] /= t[..., None]

        acts = np.abs(section).reshape(-1, 2, 3, 6).max(axis=(2, 3)) > 0  # membrane, bending
        floor = _NO_STIFFNESS * moduli[:, -1:] + ~acts.any(axis=1, keepdims=True)
        compliance = (vectors / (moduli + floor)[:, None]) @ vectors.swapaxes(1, 2)
        compliance /= scale[:, None] * scale[:, :, None]
        rigidity = np.linalg.inv(compliance[:, 3:, 3:]) * acts[:, 1, None, None]

        along = _uniaxial(facets.tangents if facets.k == 4 else facets.edges) * [1, 1, 2]
        across = shells.laminates.shear_compliance[self._laminate[block]]
        slip, flexibility = shell_modes.transverse_shear(
            facets,
            deflection,
            tilt,
            rigidity=np.einsum("ndi,nij,ndj->nd", along, rigidity, along),
            shear=np.where(
                across.any(axis=(1, 2), keepdims=True), shear_inverse(across), np.eye(2)
            ),
        )
        membrane_shear = _mean_shear(section[:, :3, :3])
        drilling_stiffness = shell_modes.DRILLING * area * (membrane_shear * acts[:, 1])[:, None]
        modes = [
            (uniform, area * moduli),
            (drilling, drilling_stiffness.repeat(facets.k, axis=1)),
            (slip, 1 / (1 + flexibility * across.any(axis=(1, 2))[:, None])),
        ]
        if facets.k == 4:
            modes += _hourglasses(facets, stretch, tilt, compliance, acts)
        shapes, stiffness = zip(*modes, strict=True)
        np.concatenate(shapes, axis=1, out=self.elements.shapes[block])
        np.concatenate(stiffness, axis=1, out=self.elements.stiffness[block])


def _hourglasses(
    facets: Facets, stretch: Floats, tilt: Floats, compliance: Floats, acts: np.ndarray
) -> list[tuple[Floats, Floats]]:
    """Along each of xi and eta, a force and a moment vary, and the laminate couples the two."""
    membrane, per_modulus = shell_modes.hourglass(facets, stretch)
    amplitudes = np.stack([membrane, shell_modes.hourglass(facets, tilt)[0]], axis=2)
    stress = _uniaxial(facets.tangents)
    flexibility = np.einsum(
        "ndi,naibj,ndj->ndab", stress, compliance.reshape(-1, 2, 3, 2, 3), stress
    )
    moduli = np.linalg.inv(flexibility) * (acts[:, None, None] & acts[:, None, :, None])
    return [
        diagonalized(amplitudes[:, d], per_modulus[:, d, None, None] * moduli[:, d]) for d in (0, 1)
    ]


def _uniaxial(directions: Floats) -> Floats:
    """Return xx, yy and xy (n, d, 3) of a unit stress along each direction (n, d, 2)."""
    x, y = np.moveaxis(unit(directions), -1, 0)
    return np.stack([x * x, y * y, x * y], axis=-1)


def _mean_shear(moduli: Floats) -> Floats:
    """The shear modulus, averaged over all directions in the plane."""
    return (moduli[:, 0, 0] + moduli[:, 1, 1] - 2 * moduli[:, 0, 1] + 4 * moduli[:, 2, 2]) / 8
