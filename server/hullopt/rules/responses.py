"""The responses of a subcase as one vector, and sparse maps from it to stresses.

The vector holds the membrane stresses, the bending stresses and the beams' end forces.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats, Ints
from bdf_tools.solution import ShellStress
from hullopt.rules.usage import LoadCase

FORCES_PER_END = 6
FORCES_PER_BEAM = 2 * FORCES_PER_END


@dataclass(frozen=True)
class ResponseVector:
    n_shells: int
    n_beams: int

    @property
    def parts(self) -> tuple[slice, slice, slice]:
        """Where the membrane stresses, the bending stresses and the beam forces lie."""
        n = 3 * self.n_shells
        return slice(0, n), slice(n, 2 * n), slice(2 * n, 2 * n + FORCES_PER_BEAM * self.n_beams)

    @property
    def size(self) -> int:
        return int(self.parts[-1].stop)

    def stack(self, stress: ShellStress, beam_forces: Floats | None, case: LoadCase) -> Floats:
        """Return the vector of one load case. Forces that are not known are NaN."""
        vector = np.empty(self.size)
        membrane, bending, forces = self.parts
        vector[membrane] = case.of(stress.membrane).ravel()
        vector[bending] = case.of(stress.bending).ravel()
        if not np.isfinite(vector[: bending.stop]).all():
            raise ValueError("expected finite stresses")
        vector[forces] = np.nan if beam_forces is None else case.of(beam_forces).ravel()
        return vector

    def factors(self, of_members: Floats) -> Floats:
        """Spread each member's stress factor over the vector. A shell's bending has its square."""
        shells, beams = np.split(of_members, [self.n_shells])
        return np.r_[shells.repeat(3), (shells**2).repeat(3), beams.repeat(FORCES_PER_BEAM)]

    def shell_component(self, shells: Ints, component: int, bending: bool = False) -> csr_array:
        """Return the map to xx, yy or xy of each of `shells`."""
        columns = self.parts[bending].start + 3 * shells + component
        return self._map(np.ones((len(shells), 1)), columns[:, None])

    def compression(
        self, weights: csr_array, angle: Floats, sense: Floats | float = 1.0
    ) -> tuple[csr_array, csr_array, csr_array]:
        """Return the maps to weighted sums of the membrane compression along, across and in shear.

        `weights` is (n, n_shells). For each of its stored entries, `angle` leads from the element's
        x axis to the direction "along", and `sense` is -1 where the element is turned over.
        """
        c, s = np.cos(angle), np.sin(angle)
        along, across = (-c * c, -s * s, -2 * c * s), (-s * s, -c * c, 2 * c * s)
        shear = -c * s * sense, c * s * sense, (c * c - s * s) * sense
        columns = (3 * weights.indices[:, None] + np.arange(3)).ravel()
        shape = weights.shape[0], self.size

        def weighted(factors: tuple[Floats, ...]) -> csr_array:
            values = (weights.data[:, None] * np.column_stack(factors)).ravel()
            return csr_array((values, columns, 3 * weights.indptr), shape)

        return weighted(along), weighted(across), weighted(shear)

    def end_forces(self, beams: Ints, end: Ints | int, factors: Floats) -> csr_array:
        """Return the map to sums of the six forces at one end of each beam, by `factors` (n, 6)."""
        first = self.parts[2].start + FORCES_PER_BEAM * beams + FORCES_PER_END * end
        matrix = self._map(factors, first[:, None] + np.arange(FORCES_PER_END))
        matrix.eliminate_zeros()  # a force that plays no part may be unknown
        return matrix

    def _map(self, values: Floats, columns: Ints) -> csr_array:
        starts = np.arange(len(values) + 1) * values.shape[1]
        return csr_array((values.flatten(), columns.ravel(), starts), (len(values), self.size))
