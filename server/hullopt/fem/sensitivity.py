"""Exact derivatives of the responses, from back-substitutions.

With K u = f, a variable moves the model as the pseudo-load df - dK u does. Its effect on a
weighted sum of responses is that load's work on the adjoint motion, which the weights cause.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats
from hullopt.fem.equilibrium import Equilibrium
from hullopt.fem.responses import Functionals, flattened, weighted_loads
from hullopt.fem.state import State
from hullopt.fem.variations import Variation

_MOST_COLUMNS, _MOST_TERMS = 128, 2e7  # of the loads that are solved together
_KEPT_SUBCASES = 8  # whose pseudo-loads stay in memory


class Derivatives:
    """The derivatives of one solved state by the design variables of a variation."""

    def __init__(self, state: State, variation: Variation) -> None:
        self._state, self._variation = state, variation
        self._kept: dict[int, _PseudoLoads] = {}

    def of(self, functionals: Functionals, residual: float) -> Floats:
        """Return the derivatives (n_functionals, n_variables)."""
        state, count = self._state, self._variation.count
        weights = functionals.by_subcase(state.members.deck)
        result = np.zeros((weights[0].shape[0], count))
        for case, own in enumerate(weights):
            if own.nnz:
                direct = self._variation.explicit(own, case).tocoo()
                np.add.at(result, (direct.row, direct.col), direct.data)
        for equilibrium in state.equilibria:
            few = {}
            for case in equilibrium.group.indices:
                # A SUBCOM's weights fall on the subcases that it combines.
                factors = state.cases.combinations[case].tolist()
                terms = (f * each for f, each in zip(factors, weights, strict=True) if f)
                own = reduce(add, terms)
                if np.count_nonzero(own.getnnz(axis=1)) <= count:
                    few[case] = own
                    continue
                for chunk in _chunks(count, len(state.motion)):
                    motion = self._loads(equilibrium, case).motion(chunk, residual)
                    result[:, chunk] += own @ flattened(state.members, motion)
            if few:
                self._add_by_adjoints(result, equilibrium, few, residual)
        return result

    def _add_by_adjoints(
        self,
        result: Floats,
        equilibrium: Equilibrium,
        weights: dict[int, sparse.csr_matrix],
        residual: float,
    ) -> None:
        stacked = sparse.vstack(list(weights.values()), format="csr")
        used = np.flatnonzero(stacked.getnnz(axis=1))
        cases, functionals = np.array(list(weights))[used // len(result)], used % len(result)
        for chunk in _chunks(len(used), len(self._state.motion)):
            forces = weighted_loads(self._state.members, stacked[used[chunk]])
            adjoints = equilibrium.adjoints(forces, residual)
            for case in np.unique(cases[chunk]).tolist():
                first, end = np.flatnonzero(cases[chunk] == case)[[0, -1]] + (0, 1)
                rates = self._loads(equilibrium, case).work(
                    forces[:, first:end], adjoints[:, first:end]
                )
                result[functionals[chunk][first:end]] += rates

    def _loads(self, equilibrium: Equilibrium, case: int) -> "_PseudoLoads":
        if case not in self._kept:
            if len(self._kept) == _KEPT_SUBCASES:
                self._kept.popitem()
            self._kept[case] = _PseudoLoads(self._state, equilibrium, self._variation, case)
        return self._kept[case]


@dataclass(frozen=True, eq=False)
class _PseudoLoads:
    """The pseudo-loads df - dK u of one subcase."""

    state: State
    equilibrium: Equilibrium
    variation: Variation
    case: int

    def motion(self, variables: slice, residual: float) -> Floats:
        """Return the rate (n_freedoms, n) of the motion by some variables."""
        motion = self.equilibrium.respond(self._forces[:, variables].toarray(), residual)
        if centring := self.equilibrium.centring:
            motion += centring.motions @ self._shift[:, variables]
        return motion

    def work(self, loads: sparse.csc_matrix, adjoints: Floats) -> Floats:
        """Return the rate (n_loads, n_variables) of the work of loads, given their `adjoints`."""
        equilibrium, expand = self.equilibrium, self.equilibrium.system.expand
        rates = np.array([self._forces.T @ (expand @ adjoint) for adjoint in adjoints.T])
        if equilibrium.relief:
            rates -= (adjoints.T @ equilibrium.momenta) @ self._acceleration
        if equilibrium.centring:
            rates += (loads.T @ equilibrium.centring.motions) @ self._shift
        return rates

    @cached_property
    def _forces(self) -> sparse.csc_matrix:
        """The pseudo-loads (n_freedoms, n_variables)."""
        forces = -self.variation.stiffness(self.state.motion[:, self.case])
        if (acceleration := self.equilibrium.loads()[1]) is not None:
            column = self.equilibrium.group.indices.index(self.case)
            forces += self.variation.mass(acceleration[:, column])
        return forces.tocsc()

    @cached_property
    def _acceleration(self) -> Floats:
        """The rigid acceleration (r, n_variables) of a floating model under the pseudo-loads."""
        assert self.equilibrium.relief
        return self.equilibrium.relief.amplitudes(self._forces)

    @cached_property
    def _shift(self) -> Floats:
        """The rigid motion (r, n_variables) that keeps the changed mass in place."""
        assert self.equilibrium.centring
        momenta = self.variation.mass(self.state.motion[:, self.case])
        return -self.equilibrium.centring.amplitudes(momenta)


def _chunks(count: int, n_freedoms: int) -> Iterator[slice]:
    size = int(np.clip(_MOST_TERMS // n_freedoms, 4, _MOST_COLUMNS))
    return (slice(start, start + size) for start in range(0, count, size))
