"""What both surrogates share: thicknesses in, the paper's five objectives out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.solution import ShellStress
from hullopt.problem.design.weights import Weights
from hullopt.published.surrogate.gaussian import Process
from hullopt.published.surrogate.query import FailureQuery
from hullopt.rules.tiled import TiledChecks


@dataclass(frozen=True)
class Sample:
    """One solve to learn from."""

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
    """What a surrogate needs to know of the hull."""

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
        """The most over coefficients and subcases, summed over stress components."""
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
