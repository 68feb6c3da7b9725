"""POD-GPR of stress times a power of thickness, which is nearly linear in log thicknesses.

Where the solves say nothing, it keeps that product and follows virtual work for deflection.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.published.surrogate.model import Sample, Scaling, Surrogate, SurrogateBasis, regress
from hullopt.published.surrogate.pod import Snapshots, decompose
from hullopt.published.surrogate.powers import learn_powers
from hullopt.published.surrogate.query import FailureQuery

_RANK_THRESHOLD = 1e-4
_MAX_RANK = 48  # a query's cost grows with the rank


@dataclass(frozen=True)
class PowerLawSurrogate(Surrogate):
    """Its modes are in element axes, and the first is the mean."""

    components = ("xx", "yy", "xy")

    powers: Floats  # (2,); membrane and bending modes hold stress times these powers of thickness
    flexibility: Floats  # (n_subcases, n_parameters); the processes add to flexibility @ (1 / t)

    @property
    def rank(self) -> int:
        return super().rank - 1

    def deflections(self, values: Floats) -> Floats:
        return super().deflections(values) + (1 / values) @ self.flexibility.T

    def _inputs(self, values: Floats) -> Floats:
        return self.scaling(np.log(values))

    def _new_query(self) -> FailureQuery:
        hull = self.structure
        groups = hull.parameter_of_shell, hull.fixed_thickness
        return FailureQuery(hull.checks, self.modes, *groups, powers=self.powers)


def fit_power_law(
    structure: SurrogateBasis,
    samples: Sequence[Sample],
    flexibility: Floats,
    powers: tuple[float, float] | None = None,
) -> PowerLawSurrogate:
    """The `powers` are by default learnt from the samples."""
    values = np.array([sample.values for sample in samples])
    logs = np.log(values)
    spread = np.sqrt(logs.var(axis=0).sum()) or 1.0
    scaling = Scaling(logs.mean(axis=0), np.full(values.shape[1], spread))

    loaders, bending = [sample.load_stress for sample in samples], structure.checks.needs_bending
    thickness = [sample.thickness for sample in samples]
    powers = powers or learn_powers(loaders, thickness, with_bending=bending)
    snapshots = Snapshots(loaders, bending, axes=None, thickness=thickness, powers=powers)
    spectrum = decompose(snapshots, centred=True)
    rank = min(spectrum.rank(_RANK_THRESHOLD), _MAX_RANK)

    coefficients = spectrum.coefficients(rank)
    outputs = len(PowerLawSurrogate.components) * coefficients.shape[-1]
    by_process = coefficients.reshape(len(values), -1, outputs)
    deflections = np.array([sample.deflections for sample in samples])
    unexplained = deflections - (1 / values) @ flexibility.T
    return PowerLawSurrogate(
        structure=structure,
        solved=values,
        scaling=scaling,
        modes=spectrum.modes(snapshots, rank),
        decay=spectrum.decay,
        stress_processes=regress(scaling(logs), by_process, linear=True),
        deflection_processes=regress(scaling(logs), unexplained[..., None], linear=True),
        powers=np.array(powers, float),
        flexibility=flexibility,
    )
