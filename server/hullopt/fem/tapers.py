"""Tapered beams, by integrating the flexibility of their sections along the span.

A beam without loads has six independent forces: the section forces at midspan, with the moments
taken about the shear centre.
"""

from functools import cached_property

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.beam_cuts import section_at, span_forces
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import BeamLoads, Deck

_INTERVALS = 40  # of two Gauss points each
_STATIONS = (np.arange(_INTERVALS)[:, None] + (1 + np.array([-1, 1]) / 3**0.5) / 2).ravel()
_STATIONS /= _INTERVALS
# Of the area squared. It stands for an inertia of zero, whose flexibility would be infinite.
_LEAST_INERTIA = 1e-14


class Taper:
    def __init__(self, deck: Deck, index: Ints) -> None:
        self._deck, self._index = deck, index
        self._cuts = index.repeat(len(_STATIONS)), np.tile(_STATIONS, len(index))
        length = beam_geometry(deck, index)[0][:, None, None]
        # (n, n_stations, 6, 6): the section forces from the independent ones.
        self._forces = np.tile(np.eye(6), (len(index), len(_STATIONS), 1, 1))
        self._forces[..., 4:, 1:3] = (length * (0.5 - _STATIONS[:, None]))[..., None] * np.eye(2)
        self._forces[..., 4:, 0] = self._section("neutral_axis")
        self._strains = self._compliance() @ self._forces * (length[..., None] / len(_STATIONS))

    @cached_property
    def modes(self) -> Floats:
        """R (n, 6, 6), where R.T R is the stiffness against the forces' displacements."""
        flexibility = np.einsum("npij,npik->njk", self._forces, self._strains)
        return np.linalg.inv(np.linalg.cholesky(flexibility))

    def held_forces(self, loads: BeamLoads) -> tuple[Floats, Floats]:
        """Return the independent forces (n, 6) that close the gap which `loads` open at a free
        end A, and the section forces (n, 6) of those loads at end B."""
        free = span_forces(self._deck, loads, *self._cuts).reshape(self._forces.shape[:3])
        gap = np.einsum("npij,npi->nj", self._strains, free)[..., None]
        at_end = span_forces(self._deck, loads, self._index, np.ones(len(self._index)))
        return -(self.modes.swapaxes(1, 2) @ self.modes @ gap)[..., 0], at_end

    def _compliance(self) -> Floats:
        materials, material = self._deck.materials, self._deck.beams.material[self._index]
        young, shear = materials.young[material, None], materials.shear[material, None]
        shear = np.where(shear > 0, shear, _LEAST_INERTIA * young)
        area = self._section("area")
        least = _LEAST_INERTIA * area**2
        shear_area = (
            self._section("shear_factors") * (area * (shear > _LEAST_INERTIA * young))[..., None]
        )
        inertia = self._section("inertia")[..., [[0, 2], [2, 1]]]
        inertia = inertia + least[..., None, None] * np.eye(2)
        compliance = np.zeros((*area.shape, 6, 6))
        compliance[..., 0, 0] = 1 / (young * area)
        compliance[..., [1, 2], [1, 2]] = 1 / np.where(
            shear_area > 0, shear[..., None] * shear_area, np.inf
        )
        compliance[..., 3, 3] = 1 / (shear * (self._section("torsion") + least))
        compliance[..., 4:, 4:] = np.linalg.inv(young[..., None, None] * inertia)
        return compliance

    def _section(self, name: str) -> Floats:
        values = section_at(self._deck.beams, name, *self._cuts)
        return values.reshape(len(self._index), len(_STATIONS), *values.shape[1:])
