"""The paper's five objectives, which its surrogates predict and its searches rank.

They travel as arrays (..., 5), in the order of OBJECTIVES. Other limits are judged only on a solve.
"""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints

OBJECTIVES = ("mass", "yielded", "buckled", "deflection", "vcg")
MASS, YIELDED, BUCKLED, DEFLECTION, VCG = range(len(OBJECTIVES))


def difference(value: Floats | float, reference: float) -> Floats:
    """Subtract two masses or costs. What is mere round-off becomes 0."""
    return np.where(np.isclose(value, reference, rtol=1e-9, atol=0), 0.0, value - reference)


@dataclass(frozen=True)
class Penalization:
    """Mass plus a charge on the square of the excess over each limit."""

    limits: Floats  # (5,); infinite where there is none
    scales: Floats  # (5,); an excess of this size is gross
    penalties: Floats  # (5,)
    fixed_mass: float  # of all that no parameter controls
    least_mass: float  # of the parameterized shells, each at its thinnest

    def feasible(self, objectives: Floats) -> Bools:
        """Mark the designs (...) whose objectives (..., 5) are within all limits."""
        return np.all(objectives <= self.limits, axis=-1)

    def penalized(self, objectives: Floats) -> Floats:
        """Return the mass plus the charges (...), in the deck's unit of mass."""
        return objectives[..., MASS] + np.maximum(objectives - self.limits, 0) ** 2 @ self.penalties

    def gap(self, objectives: Floats) -> Floats:
        """The penalized mass above that of the thinnest design, in percent."""
        return self.points(
            difference(self.penalized(objectives), self.fixed_mass + self.least_mass)
        )

    def points(self, mass: Floats) -> Floats:
        """Express a mass in points of gap."""
        return 100 * mass / (self.least_mass or np.inf)

    def ranking(self, objectives: Floats) -> Ints:
        """Order designs from the best: the feasible by mass, then the rest by penalized mass."""
        return np.lexsort((self.penalized(objectives), ~self.feasible(objectives)))
