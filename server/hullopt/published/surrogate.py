"""The POD-GPR surrogate, which maps thicknesses to the five objectives, and its validation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import basic_to_plane
from bdf_tools.solution import ShellStress
from hullopt.problem.design.weights import Weights
from hullopt.published.failure_query import FailureQuery
from hullopt.published.gaussian_process import Process
from hullopt.published.pod import Snapshots, decompose
from hullopt.rules.tiled import TiledChecks

FOLDS = 5


@dataclass(frozen=True)
class Sample:
    """One solve, as training data."""

    values: Floats  # (n_parameters,)
    thickness: Floats  # (n_shells,)
    deflections: Floats  # (n_subcases,), signed
    objectives: Floats
    load_stress: Callable[[], ShellStress]


@dataclass(frozen=True)
class Scaling:
    """Centres the inputs of the processes and brings them to order one."""

    centre: Floats
    spread: Floats

    def __call__(self, inputs: Floats) -> Floats:
        return (inputs - self.centre) / self.spread


@dataclass(frozen=True)
class SurrogateBasis:
    """The data of the model that a surrogate needs besides the solves."""

    checks: TiledChecks
    weights: Weights  # by parameter
    parameter_of_shell: Ints
    fixed_thickness: Floats
    axes: Floats


@dataclass(frozen=True)
class Surrogate(ABC):
    """Modes of the stress fields, and Gaussian processes for their coefficients."""

    components: ClassVar[tuple[str, ...]]

    structure: SurrogateBasis
    solved: Floats  # (n_solves, n_parameters)
    scaling: Scaling
    modes: Floats  # (n_subcases, n_components, n_modes, n_shells)
    decay: Floats  # (n_subcases, n_components, n_solves); singular values over the largest
    stress_processes: tuple[Process, ...]  # their outputs, joined, are the modes' coefficients
    deflection_processes: tuple[Process, ...]  # one for each subcase

    @property
    def rank(self) -> int:
        return self.modes.shape[2]

    @property
    def component_names(self) -> list[str]:
        bending = self.components if self.structure.checks.needs_bending else ()
        return [*self.components, *(f"bending {name}" for name in bending)]

    def predict(self, values: Floats, load: float = 1.0) -> Floats:
        """Return the objectives (n, 5) of values (n, n_parameters), with the loads scaled."""
        weights = self.structure.weights
        yielded, buckled, bars = self._query.count(load * self.coefficients(values), values)
        deflection = np.abs(load * self.deflections(values)).max(axis=-1)
        mass, vcg = weights.total(values) + bars, weights.vcg(values)
        return np.stack([mass, yielded, buckled, deflection, vcg], axis=-1)

    def stress(self, values: Floats) -> ShellStress:
        """Return the stresses of one design."""
        return self._query.stress(self.coefficients(values[None])[0], values)

    def deflections(self, values: Floats) -> Floats:
        """Return the signed deflections (n, n_subcases) for values (n, n_parameters)."""
        inputs = self._inputs(values)
        return np.hstack([process.predict(inputs) for process in self.deflection_processes])

    def coefficients(self, values: Floats) -> Floats:
        """Return the weights (n, n_subcases, n_components, n_modes) of the stress modes."""
        inputs = self._inputs(values)
        joined = np.hstack([process.predict(inputs) for process in self.stress_processes])
        return joined.reshape(len(values), *self.modes.shape[:3])

    def covariance(self, a: Floats, b: Floats) -> Floats:
        """Return the infill covariance: the maximum over subcases, summed over components."""
        a, b = self._inputs(a), self._inputs(b)
        per_subcase = len(self.stress_processes) // len(self.modes)
        total = np.zeros((len(a), len(b)))
        for component in range(per_subcase):
            processes = self.stress_processes[component::per_subcase]
            total += np.max([process.covariance(a, b) for process in processes], axis=0)
        return total

    @abstractmethod
    def _inputs(self, values: Floats) -> Floats: ...

    @abstractmethod
    def _new_query(self) -> FailureQuery: ...

    @cached_property
    def _query(self) -> FailureQuery:
        return self._new_query()


def regress(inputs: Floats, targets: Floats, *, linear: bool) -> tuple[Process, ...]:
    """Fit a process to each middle index of `targets` (n_solves, n_processes, n_outputs)."""
    return tuple(Process.fit(inputs, outputs, linear=linear) for outputs in targets.swapaxes(0, 1))


@dataclass(frozen=True)
class PublishedSurrogate(Surrogate):
    """The paper's surrogate: one process for each subcase and basic stress component."""

    components = ("xx", "yy", "zz", "xy", "xz", "yz")

    def _inputs(self, values: Floats) -> Floats:
        return self.scaling(values)

    def _new_query(self) -> FailureQuery:
        basis = self.structure
        to_plane = basic_to_plane(basis.axes)
        return FailureQuery(
            basis.checks, self.modes, basis.parameter_of_shell, basis.fixed_thickness, to_plane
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


Fit = Callable[[Sequence[Sample]], Surrogate]


def cross_validate(fit: Fit, samples: Sequence[Sample], seed: int) -> Floats:
    """Return predicted minus solved objectives (n, 5), each from a fit that left that solve out."""
    from sklearn.model_selection import KFold

    values = np.array([sample.values for sample in samples])
    errors = -np.array([sample.objectives for sample in samples])
    folds = KFold(min(FOLDS, len(samples)), shuffle=True, random_state=seed)
    for kept, held_out in folds.split(values):
        errors[held_out] += fit([samples[index] for index in kept]).predict(values[held_out])
    return errors
