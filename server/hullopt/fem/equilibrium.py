"""One design under one set of constraints: its loads, and the factor on which it is solved."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from bdf_tools.arrays import Floats
from hullopt.errors import SolveError
from hullopt.fem.cases import Cases, SubcaseGroup
from hullopt.fem.elements import freedoms
from hullopt.fem.iteration import Operator, conjugate_gradients
from hullopt.fem.members import SizedElements
from hullopt.fem.relief import Relief
from hullopt.fem.smoothing import smoothed

RESIDUAL = 1e-6  # of every solve; see `conjugate_gradients`
_ESTIMATE = 1e-3  # the residual at which an estimate is good enough
_LARGE_ESTIMATE = 1e-4  # or on a large model, that against the whole load
_STEPS = 25  # on a design's own factor, which takes two, or three or four in single precision
_STEPS_ON_ANOTHER = 60  # by then even a ship's own factor would have been cheaper
_ABSURD = 1e25  # a displacement whose stresses would not fit in single precision


@dataclass(frozen=True)
class _Attempt:
    members: SizedElements  # those that are factorized
    single: bool


class Equilibrium:
    """A large model is solved on the factor of `factor_of`, or failing that on its own in single
    precision. A small one, and one that does not converge, gets its own in double precision.
    Iteration brings each to the residual, until one back-substitution is known to be enough.
    What other designs went before makes no difference to any bit."""

    def __init__(
        self, cases: Cases, group: SubcaseGroup, members: SizedElements, factor_of: SizedElements
    ) -> None:
        self._cases, self.group, self.members = cases, group, members
        self.system = system = group.system
        self._attempts = [_Attempt(members, single=False)]
        if system.is_large:
            self._attempts.insert(0, _Attempt(members, single=True))
            if factor_of.key != members.key:
                self._attempts.insert(0, _Attempt(factor_of, single=True))
        self._factor_error = np.inf  # the residual that one back-substitution is known to leave
        motions = system.free_motions
        self.relief = None if motions is None else Relief(motions, members.mass)
        # Displacements are measured from the SUPORT, or else from the mass as a whole.
        self.centring = self.relief if members.deck.inertia_relief == "automatic" else None

    @property
    def factor_of(self) -> SizedElements:
        return self._attempts[0].members

    def loads(self) -> tuple[Floats, Floats | None]:
        """Return each subcase's loads (n_freedoms, n_rows), and the accelerations that act on the
        mass in them: gravity, less that of a floating model."""
        deck, rows, loads = self.members.deck, self.group.rows, self.group.loads.copy()
        for column, row in enumerate(rows):
            if spans := self.members.beams.span_loads.get(row):
                places = freedoms(deck.beams.nodes[spans.beams]).ravel()
                np.add.at(loads[:, column], places, spans.nodal.ravel())
        if (mass := self.members.mass) is None:
            return loads, None
        gravity = np.array([deck.subcases[row].gravity for row in rows])
        by_node = np.zeros((len(deck.nodes.ids), 6, len(rows)))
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
        """Return the unknowns under loads that rest on whatever displacements are measured from.

        Their work on balanced forces is that of the loads on the motion under those forces.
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
        """Those of the free motions, on the unknowns (n_unknowns, r)."""
        assert self.relief
        return self.system.expand.T @ self.relief.momenta

    def motion(self, loads: Floats, residual: float) -> Floats:
        """As `respond`, but a floating model rests on its supports."""
        expand = self.system.expand
        motion = expand @ self.solve(expand.T @ loads, residual)
        if not (np.abs(motion) < _ABSURD).all():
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
                    raise _singular()
                self._attempts.pop(0)
                self._factor_error = np.inf
        except MemoryError:
            raise SolveError(
                "The factorization ran out of memory. Close other programs or add memory."
            ) from None
        return found

    def estimate(
        self, other: SizedElements, loads: Floats, steps: int, whole_work: Floats
    ) -> Floats:
        """Approximate the motion of other members by at most `steps` back-substitutions.

        It corrects a motion on which the subcases' loads do `whole_work` (n_columns,).
        """
        self._cases.make_room(self.group)
        expand, stiffness = self.system.expand, partial(self.system.multiply, other)
        if not self._factorize(self._attempts[0]):
            raise _singular()
        factor: Operator = self.system.substitute
        if other.beam_key != self.factor_of.beam_key:
            factor = partial(smoothed, self.system.matrix(other), factor)
        found = conjugate_gradients(
            stiffness,
            factor,
            expand.T @ loads,
            _ESTIMATE,
            steps,
            must_converge=False,
            least_work=whole_work * (_LARGE_ESTIMATE / _ESTIMATE) ** 2 * self.system.is_large,
        )
        if not found:
            raise _singular()
        return expand @ found[0]

    def use_own_factor(self) -> None:
        if self.factor_of.key != self.members.key:
            self._attempts.pop(0)
            self._factor_error = np.inf

    def _try(self, attempt: _Attempt, loads: Floats, residual: float) -> Floats | None:
        if not self._factorize(attempt):
            return None
        if self._factor_error <= residual:
            return self.system.substitute(loads)
        own = attempt.members.key == self.members.key
        stiffness = partial(self.system.multiply, self.members)
        limit = _STEPS if own else _STEPS_ON_ANOTHER
        found = conjugate_gradients(stiffness, self.system.substitute, loads, residual, limit)
        if found and own and found[1] and np.isinf(self._factor_error):
            self._factor_error = found[1]
        return found[0] if found else None

    def _factorize(self, attempt: _Attempt) -> bool:
        try:
            self.system.factorize(attempt.members, attempt.single)
        except LinAlgError:
            return False
        return True

    def _refuse_mechanism(self) -> None:
        # Whether the deck or the design is at fault shows at the deck's own thicknesses.
        as_given = _Attempt(self._cases.members, single=False)
        for attempt in (self._attempts[0], self._attempts[-1], as_given):
            if self.group.sound:
                return
            self.group.sound = self._factorize(attempt) and self.system.is_sound(attempt.members)
        raise _singular() if self.group.sound else self.system.mechanism(as_given.members)


def _singular() -> SolveError:
    return SolveError(
        "The stiffness matrix is singular at these thicknesses. Are some far too thin?"
    )
