"""The lowest buckling modes under one set of constraints, by ARPACK on the static factorization.

With G the geometric stiffness negated, G x = K x / factor. So the lowest positive factors are the
greatest eigenvalues, and those of the reversed load lie at the other end of the spectrum.
"""

from contextlib import suppress

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from bdf_tools.arrays import Bools, Floats
from hullopt.errors import SolveError
from hullopt.fem.equilibrium import Equilibrium
from hullopt.fem.factorizers import best_factorizer
from hullopt.fem.iteration import Operator
from hullopt.fem.plating import inside_panels, plate_motions

_DENSE = 200  # unknowns, up to which LAPACK finds every mode
# ARPACK's basis. A short one lets it stop early, and a long one gets past strong tension.
_SEARCHES = ((12, 60), (60, 100))  # vectors beyond two for each mode, and restarts
# A loose tolerance: single precision errs in smooth displacements, and modes are local.
_RESIDUAL = 1e-2
# ARPACK's tolerance is relative. A shift by this many times the least eigenvalue of interest lets
# it stop among the countless eigenvalues near zero, where nothing buckles.
_SHIFT = 20
_ALIKE = 1e-9  # the square of the angle under which two vectors count as one


class Eigenproblem:
    """The buckling eigenproblem on the system's unknowns and `n_inner` freedoms inside beams.

    The shells marked as `following` do not buckle by themselves: they follow their supports as they
    would statically.
    """

    def __init__(self, equilibrium: Equilibrium, n_inner: int, following: Bools | None) -> None:
        equilibrium.use_own_factorization()
        self._equilibrium, system = equilibrium, equilibrium.system
        self._count = len(system.freedoms)
        self._size = self._count + n_inner
        # A direction without stiffness, as across a rod or a membrane, would buckle at once.
        self._stiff = ~np.isin(np.arange(self._count), system.held)[:, None]
        self._plating = None if following is None else _Plating(equilibrium, following)

    def solve(
        self, geometric: sparse.csr_matrix, n_modes: int, greatest: float, tolerance: float
    ) -> tuple[Floats, Floats]:
        """Return up to `n_modes` factors below `greatest`, and their vectors, with x K x = 1."""

        def softening(vectors: Floats) -> Floats:
            return -self._gathered(geometric @ self.fields(vectors))

        if self._size <= max(_DENSE, 4 * n_modes):
            basis = np.eye(self._size)
        else:
            basis = self._search(softening, n_modes, _SHIFT / greatest, tolerance)
        if not basis.size:
            return np.zeros(0), basis
        # Rayleigh quotients square the errors of the search and of the factorization.
        values, vectors = linalg.eigh(basis.T @ softening(basis), basis.T @ self._stiffness(basis))
        lowest = np.flatnonzero(values > 1 / greatest)[::-1][:n_modes]
        return 1 / values[lowest], basis @ vectors[:, lowest]

    def fields(self, vectors: Floats) -> Floats:
        """Return the motion of all freedoms. That of a floating model leaves its mass in place."""
        unknowns, inner = vectors[: self._count], vectors[self._count :]
        if self._plating:
            unknowns = self._plating.following(unknowns)
        motion = self._equilibrium.system.expand @ (unknowns * self._stiff)
        relief = self._equilibrium.relief
        return np.vstack([relief.centred(motion) if relief else motion, inner])

    def plate_motion(self, forces: Floats) -> Floats:
        """Return the motion of plating that is held at its supports; zeros if it is not."""
        if not self._plating:
            return np.zeros(forces.shape)
        return self._equilibrium.system.expand @ self._plating.motion(self._on_unknowns(forces))

    def _gathered(self, forces: Floats) -> Floats:
        """The transpose of `fields`."""
        n_freedoms = self._equilibrium.system.expand.shape[0]
        loads = self._on_unknowns(forces[:n_freedoms])
        return np.vstack(
            [self._plating.carried(loads) if self._plating else loads, forces[n_freedoms:]]
        )

    def _on_unknowns(self, forces: Floats) -> Floats:
        relief = self._equilibrium.relief
        forces = relief.balanced(forces) if relief else forces
        return self._equilibrium.system.expand.T @ forces * self._stiff

    def _stiffness(self, vectors: Floats) -> Floats:
        system, members = self._equilibrium.system, self._equilibrium.members
        return np.vstack([system.multiply(members, vectors[: self._count]), vectors[self._count :]])

    def _flexibility(self, loads: Floats) -> Floats:
        motion = self._equilibrium.solve(loads[: self._count], _RESIDUAL)
        return np.vstack([motion, loads[self._count :]])

    def _search(self, softening: Operator, n_modes: int, shift: float, tolerance: float) -> Floats:
        """Return vectors that span the modes.

        ARPACK's symmetric method would multiply by K three times a step, at two thirds of the cost
        of the back-substitution. Its general method needs no such product, and no more steps.
        """

        def step(vectors: Floats) -> Floats:
            return self._flexibility(softening(vectors.reshape(self._size, -1)))

        start = step(np.random.default_rng(0).standard_normal(self._size))
        if not start.any():
            return start[:, :0]
        shape = (self._size, self._size)
        shifted = LinearOperator(shape, lambda x: step(x).ravel() + shift * x.ravel(), dtype=float)
        for spare, restarts in _SEARCHES:
            options = {"ncv": spare + 2 * n_modes, "maxiter": restarts, "tol": tolerance}
            with suppress(ArpackError):
                values, found = eigs(shifted, n_modes, which="LR", v0=start, **options)
                # Round-off may turn two equal eigenvalues into a complex pair.
                found = np.hstack([found.real, found.imag[:, values.imag != 0]])
                return self._orthonormal(np.hstack([found, step(found)]))
        raise SolveError(
            "The search for buckling modes did not converge. Look for very thin shells in "
            "tension, such as those that only carry a pressure, and take away their MID2."
        )

    def _orthonormal(self, vectors: Floats) -> Floats:
        products = vectors.T @ self._stiffness(vectors)
        scale = np.where(np.diag(products) > 0, np.diag(products), np.inf) ** -0.5
        values, mixes = np.linalg.eigh(products * scale * scale[:, None])
        return (
            vectors
            @ (scale[:, None] * mixes / np.sqrt(np.abs(values) + _ALIKE))[:, values > _ALIKE]
        )


class _Plating:
    """The static condensation of the plating between its supports, with its own factorization."""

    def __init__(self, equilibrium: Equilibrium, shells: Bools) -> None:
        system, members = equilibrium.system, equilibrium.members
        free = np.zeros(system.expand.shape[0], bool)
        free[np.delete(system.freedoms, np.r_[system.supports, system.held])] = True
        inside = inside_panels(members.deck, shells, system.fixed)
        self._basis = plate_motions(members.deck, inside, free)[system.freedoms]
        upper = system.matrix(members)
        self._coupling = self._basis.T @ upper + (sparse.triu(upper, 1) @ self._basis).T
        self._factorizer = best_factorizer()()
        if self._basis.nnz:
            own = sparse.triu(self._coupling @ self._basis, format="csr")
            self._factorizer.factorize(own.sorted_indices())

    def motion(self, loads: Floats) -> Floats:
        return self._basis @ self._solve(self._basis.T @ loads)

    def following(self, motion: Floats) -> Floats:
        """Return `motion` with the plating in equilibrium between its displaced supports."""
        return motion - self._basis @ self._solve(self._coupling @ motion)

    def carried(self, loads: Floats) -> Floats:
        """The transpose of `following`: the loads as they reach the supports."""
        return loads - self._coupling.T @ self._solve(self._basis.T @ loads)

    def _solve(self, loads: Floats) -> Floats:
        return self._factorizer.solve(loads) if len(loads) else loads
