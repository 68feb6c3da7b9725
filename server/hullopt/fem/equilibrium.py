"""The solution of one design under one set of constraints, and its choice of factorization."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from bdf_tools.arrays import Floats
from hullopt.errors import SolveError
from hullopt.fem.cases import Cases, SubcaseGroup
from hullopt.fem.elements import freedoms
from hullopt.fem.iteration import Operator, conjugate_gradients, smoothed
from hullopt.fem.members import SizedElements
from hullopt.fem.relief import Relief

RESIDUAL = 1e-6  # of every solve; see `conjugate_gradients`
_ESTIMATE = 1e-3  # the residual at which an estimate is good enough
_LARGE_ESTIMATE = 1e-4  # on a large model, the same relative to the whole load
_STEPS = 25  # on a design's own factorization; two to four are usual
_STEPS_ON_ANOTHER = 60  # beyond this, a new factorization is cheaper even for a ship
_OVERFLOW = 1e25  # a displacement whose stresses would not fit in single precision


@dataclass(frozen=True)
class _Attempt:
    members: SizedElements  # those that are factorized
    single: bool


class Equilibrium:
    """The equilibrium equations of one design, for one group of subcases.

    A large model is solved on the factorization of the design `factorization_of` or, failing that,
    on its own in single precision. A small model, or one that does not converge, gets its own in
    double precision. Conjugate gradients reach the residual, unless one back-substitution is known
    to do so. The result does not depend on the designs solved before.
    """

    def __init__(
        self,
        cases: Cases,
        group: SubcaseGroup,
        members: SizedElements,
        factorization_of: SizedElements,
    ) -> None:
        self._cases, self.group, self.members = cases, group, members
        self.system = system = group.system
        self._attempts = [_Attempt(members, single=False)]
        if system.is_large:
            self._attempts.insert(0, _Attempt(members, single=True))
            if factorization_of.key != members.key:
                self._attempts.insert(0, _Attempt(factorization_of, single=True))
        self._substitution_error = (
            np.inf
        )  # the residual that one back-substitution is known to leave
        motions = system.free_motions
        self.relief = None if motions is None else Relief(motions, members.mass)
        # Displacements are measured from the SUPORT, or else from the mass as a whole.
        self.centring = self.relief if members.deck.inertia_relief == "automatic" else None

    @property
    def factorization_of(self) -> SizedElements:
        return self._attempts[0].members

    def loads(self) -> tuple[Floats, Floats | None]:
        """Return each subcase's loads (n_freedoms, n_subcases), and the acceleration in them.

        The acceleration is gravity, less that of a floating model.
        """
        deck, indices, loads = self.members.deck, self.group.indices, self.group.loads.copy()
        for column, case in enumerate(indices):
            if spans := self.members.beams.span_loads.get(case):
                places = freedoms(deck.beams.nodes[spans.beams]).ravel()
                np.add.at(loads[:, column], places, spans.nodal.ravel())
        if (mass := self.members.mass) is None:
            return loads, None
        gravity = np.array([deck.subcases[case].gravity for case in indices])
        by_node = np.zeros((len(deck.nodes.ids), 6, len(indices)))
        by_node[:, :3] = np.tensordot(deck.nodes.axes, gravity, axes=(2, 1))
        acceleration = by_node.reshape(loads.shape)
        if self.relief:
            acceleration -= self.relief.acceleration(loads + mass @ acceleration)
        return loads + mass @ acceleration, acceleration

    def respond(self, loads: Floats, residual: float) -> Floats:
        """Return the motion under any loads (n_freedoms, n_columns), with nothing enforced."""
        motion = self.motion(self.relief.balanced(loads) if self.relief else loads, residual)
        return self.centring.centred(motion) if self.centring else motion

    def adjoints(self, loads: sparse.csc_matrix, residual: float) -> Floats:
        """Return the adjoint solution, on the unknowns, for each column of `loads`.

        Its work on balanced forces equals that of the loads on the motion under those forces.
        """
        terms = (self.system.expand.T @ loads).tocoo()
        if self.centring:
            dense = (-self.centring.amplitudes(loads).T @ self.momenta.T).T
        else:
            dense = np.zeros(terms.shape, order="F")
        dense[terms.row, terms.col] += terms.data
        return self.solve(dense, residual)

    @cached_property
    def momenta(self) -> Floats:
        """The mass matrix times the free rigid motions, on the unknowns (n_unknowns, r)."""
        assert self.relief
        return self.system.expand.T @ self.relief.momenta

    def motion(self, loads: Floats, residual: float) -> Floats:
        """As `respond`, but a floating model rests on its supports."""
        expand = self.system.expand
        motion = expand @ self.solve(expand.T @ loads, residual)
        if not (np.abs(motion) < _OVERFLOW).all():
            raise SolveError("The displacements overflow. Check the loads and thicknesses.")
        return motion

    def solve(self, loads: Floats, residual: float) -> Floats:
        """Solve for the unknowns."""
        if not loads.size:
            return np.zeros(loads.shape)
        self._cases.make_room(self.group)
        try:
            self._refuse_mechanism()
            while (found := self._try(self._attempts[0], loads, residual)) is None:
                if len(self._attempts) == 1:
                    raise _singular_error()
                self._attempts.pop(0)
                self._substitution_error = np.inf
        except MemoryError:
            raise SolveError(
                "The factorization ran out of memory. Close other programs or add memory."
            ) from None
        return found

    def estimate(
        self, other: SizedElements, loads: Floats, steps: int, whole_work: Floats
    ) -> Floats:
        """Approximate the motion of another design by at most `steps` back-substitutions.

        It corrects a motion on which the subcases' loads do `whole_work` (n_columns,).
        """
        self._cases.make_room(self.group)
        expand, stiffness = self.system.expand, partial(self.system.multiply, other)
        if not self._factorize(self._attempts[0]):
            raise _singular_error()
        preconditioner: Operator = self.system.substitute
        if other.beam_key != self.factorization_of.beam_key:
            preconditioner = partial(smoothed, self.system.matrix(other), preconditioner)
        found = conjugate_gradients(
            stiffness,
            preconditioner,
            expand.T @ loads,
            _ESTIMATE,
            steps,
            must_converge=False,
            least_work=whole_work * (_LARGE_ESTIMATE / _ESTIMATE) ** 2 * self.system.is_large,
        )
        if not found:
            raise _singular_error()
        return expand @ found[0]

    def use_own_factorization(self) -> None:
        if self.factorization_of.key != self.members.key:
            self._attempts.pop(0)
            self._substitution_error = np.inf

    def _try(self, attempt: _Attempt, loads: Floats, residual: float) -> Floats | None:
        if not self._factorize(attempt):
            return None
        if self._substitution_error <= residual:
            return self.system.substitute(loads)
        own = attempt.members.key == self.members.key
        stiffness = partial(self.system.multiply, self.members)
        limit = _STEPS if own else _STEPS_ON_ANOTHER
        found = conjugate_gradients(stiffness, self.system.substitute, loads, residual, limit)
        if found and own and found[1] and np.isinf(self._substitution_error):
            self._substitution_error = found[1]
        return found[0] if found else None

    def _factorize(self, attempt: _Attempt) -> bool:
        try:
            self.system.factorize(attempt.members, attempt.single)
        except LinAlgError:
            return False
        return True

    def _refuse_mechanism(self) -> None:
        # A factorization at the deck's own sizes shows whether the deck or the design is at fault.
        as_given = _Attempt(self._cases.members, single=False)
        for attempt in (self._attempts[0], self._attempts[-1], as_given):
            if self.group.stable:
                return
            self.group.stable = self._factorize(attempt) and self.system.is_stable(attempt.members)
        raise _singular_error() if self.group.stable else self.system.mechanism(as_given.members)


def _singular_error() -> SolveError:
    return SolveError(
        "The stiffness matrix is singular at these thicknesses. Are some far too thin?"
    )
