"""POD-GPR as in the paper: a process for each subcase and basic stress component."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.geometry import basic_to_plane
from hullopt.published.surrogate.model import Sample, Scaling, Surrogate, SurrogateBasis, regress
from hullopt.published.surrogate.pod import Snapshots, decompose
from hullopt.published.surrogate.query import FailureQuery


@dataclass(frozen=True)
class PublishedSurrogate(Surrogate):
    components = ("xx", "yy", "zz", "xy", "xz", "yz")

    def _inputs(self, values: Floats) -> Floats:
        return self.scaling(values)

    def _new_query(self) -> FailureQuery:
        hull = self.structure
        to_plane = basic_to_plane(hull.axes)
        return FailureQuery(
            hull.checks, self.modes, hull.parameter_of_shell, hull.fixed_thickness, to_plane
        )


def published_rank(structure: SurrogateBasis, samples: Sequence[Sample]) -> int:
    """Return the number of modes that the paper's rule keeps for these solves."""
    return decompose(_snapshots(structure, samples), centred=False).rank()


def fit_published(
    structure: SurrogateBasis, samples: Sequence[Sample], rank: int
) -> PublishedSurrogate:
    """Fit `rank` modes of each stress field, and the deflection of each subcase."""
    values = np.array([sample.values for sample in samples])
    spread = np.ptp(values, axis=0)
    scaling = Scaling(values.mean(axis=0), np.where(spread > 0, spread, values[0]))
    snapshots = _snapshots(structure, samples)
    spectrum = decompose(snapshots, centred=False)
    coefficients = spectrum.coefficients(rank)
    by_process = coefficients.reshape(len(values), -1, coefficients.shape[-1])
    deflections = np.array([sample.deflections for sample in samples])
    return PublishedSurrogate(
        structure=structure,
        solved=values,
        scaling=scaling,
        modes=spectrum.modes(snapshots, rank),
        decay=spectrum.decay,
        stress_processes=regress(scaling(values), by_process, linear=False),
        deflection_processes=regress(scaling(values), deflections[..., None], linear=False),
    )


def _snapshots(structure: SurrogateBasis, samples: Sequence[Sample]) -> Snapshots:
    loaders = [sample.load_stress for sample in samples]
    return Snapshots(loaders, structure.checks.needs_bending, axes=structure.axes)
