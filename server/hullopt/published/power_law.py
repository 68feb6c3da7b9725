"""A POD-GPR surrogate of stress times a power of thickness, nearly linear in log thickness.

Far from the solves, it holds that product constant and takes deflection from virtual work.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.solution import ShellStress
from hullopt.published.failure_query import FailureQuery
from hullopt.published.pod import Snapshots, decompose
from hullopt.published.surrogate import Sample, Scaling, Surrogate, SurrogateBasis, regress

_RANK_THRESHOLD = 1e-4
_MAX_RANK = 48  # a query's cost grows with the rank
# The powers range from a shell at constant strain or curvature to one at constant force or moment.
_MEMBRANE_RANGE, _BENDING_RANGE = (0, 1), (-1, 2)


@dataclass(frozen=True)
class PowerLawSurrogate(Surrogate):
    """The surrogate of `auto`. Its modes are in element axes, and the first is the mean."""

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
        basis = self.structure
        groups = basis.parameter_of_shell, basis.fixed_thickness
        return FailureQuery(basis.checks, self.modes, *groups, powers=self.powers)


def fit_power_law(
    structure: SurrogateBasis,
    samples: Sequence[Sample],
    flexibility: Floats,
    powers: tuple[float, float] | None = None,
) -> PowerLawSurrogate:
    """Fit the surrogate. Unless `powers` are given, they are fitted to the samples too."""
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


def learn_powers(
    loaders: Sequence[Callable[[], ShellStress]], thickness: Sequence[Floats], *, with_bending: bool
) -> tuple[float, float]:
    """Return the powers p for which membrane and bending stress times t^p vary least.

    Each is minus the slope of log stress on log thickness, in which highly stressed shells count
    most. `thickness` is (n_shells,) for each solve. One solve is in memory at a time.
    """
    resized = np.flatnonzero(reduce(np.logical_or, (own != thickness[0] for own in thickness)))
    mean_log = sum(np.log(own[resized]) for own in thickness) / len(thickness)
    variance = np.zeros(len(resized))
    weights, covariance = np.zeros((2, 1 + with_bending, len(resized)))
    for load, own in zip(loaders, thickness, strict=True):
        stress, deviation = load(), np.log(own[resized]) - mean_log
        parts = [part[:, resized] for part in (stress.membrane, stress.bending)[: len(weights)]]
        squares = np.array([np.einsum("cnk,cnk->n", part, part, dtype=float) for part in parts])
        weights += squares
        variance += deviation**2
        covariance += deviation * np.log(squares, out=np.zeros_like(squares), where=squares > 0) / 2

    def power(part: int, least: float, most: float) -> float:
        spread = variance @ weights[part]
        if not spread:
            return most
        return float(np.clip(-covariance[part] @ weights[part] / spread, least, most))

    return power(0, *_MEMBRANE_RANGE), power(1, *_BENDING_RANGE) if with_bending else 0
