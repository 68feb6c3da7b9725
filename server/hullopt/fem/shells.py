"""Shell elements: their modes, the modes' stiffness at any thickness, and their stresses."""

from functools import partial

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.model import Deck, Materials
from hullopt.fem import shell_modes
from hullopt.fem.elements import Elements, blocks
from hullopt.fem.facets import Facets
from hullopt.threads import run_all

# From the mean, the half difference and the shear of a stress to xx, yy and xy; twice.
_CARTESIAN = np.kron(np.eye(2), [[1, 1, 0], [1, -1, 0], [0, 0, 1]])


class ShellFamily:
    """All the triangles (k = 3) or all the quadrilaterals (k = 4) of a deck.

    The modes come in this order: three uniform strains, three uniform curvatures, k of drilling,
    k of transverse shear and, for quadrilaterals, two membrane and two bending hourglasses.
    """

    def __init__(self, deck: Deck, k: int) -> None:
        self._shells = shells = deck.shells
        self.index = np.flatnonzero(shells.plain & ((shells.nodes >= 0).sum(axis=1) == k))
        self.nodes = np.ascontiguousarray(shells.nodes[self.index, :k], dtype=np.int32)
        self._bends = np.array([0] * 3 + [1] * 3 + [0] * k + [1] * k + [0, 0, 1, 1] * (k == 4))
        self._shearing = slice(6 + k, 6 + 2 * k)
        self._moduli = np.hstack(
            [
                _moduli(deck.materials, shells.material[self.index]),
                _moduli(deck.materials, shells.bending_material[self.index]),
            ]
        )
        n, n_modes = len(self.index), len(self._bends)
        self._shapes = np.empty((n, n_modes, 6 * k))
        self._stiffness = np.empty((n, n_modes))  # over t, or over t^3 for the modes that bend
        self._softening = np.empty((n, k))  # shear divides a stiffness by 1 + softening t^2
        self.unit = Elements(self.nodes, self._shapes, self._stiffness)
        run_all(partial(self._formulate, deck), blocks(n))

    def at(self, thickness: Floats) -> Elements:
        """Return the elements for a thickness of each of the deck's shells."""
        t, cube = thickness[self.index, None], self._shells.cubed(thickness)[self.index, None]
        stiffness = self._stiffness * np.hstack([t, cube])[:, self._bends]
        stiffness[:, self._shearing] /= 1 + self._softening * (cube / t)
        return Elements(self.nodes, self._shapes, stiffness)

    def rates_at(self, thickness: Floats) -> Elements:
        """Return the elements with each stiffness replaced by its derivative by log thickness."""
        t, cube = thickness[self.index, None], self._shells.cubed(thickness)[self.index, None]
        cube_power = 3 * (1 - self._shells.smeared[self.index, None]) * t**3 / cube
        power = np.hstack([t**0, cube_power])[:, self._bends]
        softening = self._softening * (cube / t)
        power[:, self._shearing] -= (cube_power - 1) * softening / (1 + softening)
        return Elements(self.nodes, self._shapes, self.at(thickness).stiffness * power)

    def plate_energy(self, thickness: Floats, field: Floats) -> float:
        """Return twice the energy of a motion's bending, without that of smeared stiffeners."""
        own = (1 - self._shells.smeared) * thickness**3 / self._shells.cubed(thickness)
        return float(own[self.index] @ self.at(thickness).energies(field) @ self._bends)

    def mode_stress(self, thickness: Floats, elements: Ints, components: Ints) -> Floats:
        """Return one stress (n, 6) of each element for a unit amplitude of its uniform modes.

        The components are the membrane's three, and then those of bending.
        """
        height = np.where(components < 3, 1, thickness[self.index[elements]] / 2)
        return _CARTESIAN[components] * self._moduli[elements] * height[:, None]

    def stress(self, thickness: Floats, motion: Floats) -> tuple[Floats, Floats]:
        """Return the membrane and the bending stress (n_columns, n, 3) at the centroids."""
        strains = self.unit.amplitudes(motion, 6)
        stress = strains * self._moduli
        for first in (0, 3):
            mean, half_difference = stress[..., first].copy(), stress[..., first + 1].copy()
            stress[..., first] = mean + half_difference
            stress[..., first + 1] = mean - half_difference
        return stress[..., :3], stress[..., 3:] * (thickness[self.index, None] / 2)

    def _formulate(self, deck: Deck, block: slice) -> None:
        shells, index, nodes = deck.shells, self.index[block], self.nodes[block]
        facets = Facets(shells.ids[index], deck.nodes.xyz[nodes], shells.axes[index])
        stretch, deflection, tilt, drilling = shell_modes.kinematics(
            facets, deck.nodes.axes[nodes], shells.offset[index]
        )
        area, membrane = facets.area[:, None], self._moduli[block, :3]
        bending = self._moduli[block, 3:] * shells.bending_ratio[index, None] / 12
        rigidity = bending[:, :2].sum(axis=1, keepdims=True)
        drilling_stiffness = (rigidity > 0) * shell_modes.DRILLING * membrane[:, 2:] * area
        slip, flexibility = shell_modes.transverse_shear(facets, deflection, tilt)
        modes = [
            (shell_modes.uniform_strain(facets, stretch), area * membrane),
            (shell_modes.uniform_strain(facets, tilt), area * bending),
            (drilling, drilling_stiffness.repeat(facets.k, axis=1)),
            (slip, rigidity.repeat(facets.k, axis=1)),
        ]
        if facets.k == 4:
            for field, moduli in ((stretch, membrane), (tilt, bending)):
                amplitude, per_modulus = shell_modes.hourglass(facets, field)
                modes.append((amplitude, per_modulus * _young(moduli)))
        shapes, stiffness = zip(*modes, strict=True)
        np.concatenate(shapes, axis=1, out=self._shapes[block])
        np.concatenate(stiffness, axis=1, out=self._stiffness[block])

        shear = _constant(deck.materials.shear, shells.shear_material[index])
        shear = (shear * shells.shear_ratio[index])[:, None]
        self._softening[block] = rigidity * flexibility / np.where(shear > 0, shear, np.inf)


def _moduli(materials: Materials, index: Ints) -> Floats:
    """Return the plane-stress moduli (n, 3) of xx + yy, xx - yy and the shear."""
    young, poisson = _constant(materials.young, index), _constant(materials.poisson, index)
    shear = _constant(materials.shear, index)
    return np.column_stack([young / (2 - 2 * poisson), young / (2 + 2 * poisson), shear])


def _young(moduli: Floats) -> Floats:
    """Return the uniaxial modulus (n, 1) that goes with `_moduli`."""
    first, second = moduli[:, :1], moduli[:, 1:2]
    return 4 * first * second / np.where(first > 0, first + second, 1)


def _constant(values: Floats, index: Ints) -> Floats:
    """Look up a material constant. A blank material has zero."""
    return np.append(values, 0.0)[index]
