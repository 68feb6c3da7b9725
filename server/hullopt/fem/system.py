"""The stiffness equations under one set of constraints, with singular directions held."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Subcase
from hullopt.arrays import components
from hullopt.errors import InputError
from hullopt.fem import relief
from hullopt.fem.assembly import Assembly, symmetric_product
from hullopt.fem.elements import Elements
from hullopt.fem.factorizers import best_factorizer
from hullopt.fem.iteration import conjugate_gradients
from hullopt.fem.links import describe, resolve_links
from hullopt.fem.members import SizedElements

_NEGLIGIBLE_LOAD = 1e-5  # of a load case's largest; a deck's eight columns round about this much
_ENERGY_TOLERANCE = 0.01
_STABILITY_RESIDUAL, _STABILITY_STEPS = 1e-3, 25
# With fewer unknowns, factorization in double precision is quick, and better for many loads.
LARGE = 200_000
_SINGULAR = 1e-8  # of a node's greatest stiffness of the same kind; Nastran's EPZERO


class System:
    """The constrained stiffness matrix and its factorization.

    Singular directions and the supports of inertia relief are held by springs. These carry no load,
    so they change no result, and the matrix keeps its sparsity pattern.
    """

    def __init__(self, members: SizedElements, subcase: Subcase) -> None:
        deck, families = members.deck, members.families
        self._deck, self._place = deck, f"{deck.path.name}, subcase {subcase.id}"
        self._follows, dependent = resolve_links(deck, subcase.equations)
        self.fixed = (subcase.fixed | deck.nodes.fixed).ravel()
        support = np.zeros_like(self.fixed) if subcase.support is None else subcase.support.ravel()
        self._refuse(
            (self.fixed | support) & dependent,
            "is both constrained and dependent in an RBE2, RBE3 or MPC. "
            "Constrain the independent node instead.",
        )
        unknown = ~self.fixed & ~dependent
        self.freedoms = np.flatnonzero(unknown)
        self.expand = self._follows[:, self.freedoms]
        self._assembly = Assembly(families, self.expand, unknown, dependent)
        self._singular = find_singular_directions(self._assembly.fill(families), unknown)
        self._unknown, self._beam_key = unknown, members.beam_key
        self._has_singular = bool(len(self._singular.held))
        self.supports: Ints = np.zeros(0, int)
        self.free_motions: Floats | None = None  # (n_freedoms, r), under inertia relief
        if deck.inertia_relief != "none":
            self._set_up_relief(families, np.flatnonzero(support[unknown]))
        self._add_springs()
        self._filled: bytes | None = members.key
        self._factorizer = best_factorizer()()
        self._factored: tuple[bytes, bool] | None = None  # the key, and in single precision
        self.is_large = len(self.freedoms) >= LARGE

    def matrix(self, members: SizedElements) -> sparse.csr_matrix:
        """Return the upper triangle, with its springs. The next call may overwrite it."""
        if self._filled != members.key:
            self._filled = None
            upper = self._assembly.fill(members.families)
            if self._has_singular and self._beam_key != members.beam_key:
                # A profile is stiff in every direction, which the deck's section may not be.
                self._singular = find_singular_directions(upper, self._unknown)
                self._beam_key = members.beam_key
            self._add_springs()
            self._filled = members.key
        return self._assembly.matrix

    def multiply(self, members: SizedElements, unknowns: Floats) -> Floats:
        return symmetric_product(self.matrix(members), unknowns)

    def factorize(self, members: SizedElements, single: bool) -> None:
        """Factorize a design, unless that is already done. A bad pivot raises LinAlgError."""
        if self._factored != (members.key, single):
            self._factored = None
            self._factorizer.factorize(self.matrix(members), single)
            self._factored = members.key, single

    def substitute(self, loads: Floats) -> Floats:
        """Solve for the unknowns (n_unknowns, n_columns) with the current factorization."""
        return self._factorizer.solve(loads)

    def release(self) -> None:
        if self._factored:
            self._factorizer.release()
        self._factored = None

    def close(self) -> None:
        self._factorizer.close()

    @property
    def held(self) -> Ints:
        """The unknowns that are held because nothing gives them stiffness."""
        return self._singular.held

    def imposed(self, enforced: Floats) -> Floats:
        """Spread enforced values (n_freedoms, n_columns) to the freedoms that depend on them."""
        return self._follows @ (enforced * self.fixed[:, None])

    def reactions(self, imbalance: Floats) -> Floats:
        return (self._follows.T @ imbalance) * self.fixed[:, None]

    def refuse_lost_loads(self, loads: Floats, names: Sequence[str]) -> None:
        """Refuse a load along a singular direction, which its spring would take off the model."""
        held = self.freedoms[self._singular.held]
        if not len(held):
            return
        # A moment is compared with the forces by way of the typical spacing of the nodes.
        xyz = self._deck.nodes.xyz
        spacing = np.ptp(xyz, axis=0).max() / np.sqrt(len(xyz)) or 1.0
        arm = np.repeat([1, spacing], 3)
        largest = (np.abs(loads).reshape(len(xyz), 6, -1).max(axis=0) / arm[:, None]).max(axis=0)
        lost = np.abs(self._singular.directions @ (self.expand.T @ loads)) / arm[held % 6, None]
        for column in np.flatnonzero(lost.max(axis=0) > _NEGLIGIBLE_LOAD * largest):
            direction = self._singular.directions[lost[:, column].argmax()]
            freedom = self.freedoms[direction.indices[np.abs(direction.data).argmax()]]
            raise InputError(
                f"{self._deck.path.name}: {names[column]} loads "
                f"{describe(self._deck.nodes, freedom)}, where nothing has stiffness, as across "
                "a rod or a PSHELL without MID2. Nastran's AUTOSPC would take that load off the "
                "structure. Connect or constrain the node in that direction, or move the load."
            )

    def is_stable(self, members: SizedElements) -> bool:
        """Return whether the structure is stable, and not a mechanism that round-off has hidden.

        A mechanism takes up nearly all the work of a random load, and stores none of it.
        """
        upper, families = self.matrix(members), members.families
        diagonal = upper.data[upper.indptr[:-1]]
        load = _random_load(diagonal)
        if self._factored == (members.key, False):
            response = self.substitute(load)
        elif found := conjugate_gradients(
            partial(symmetric_product, upper),
            self.substitute,
            load,
            _STABILITY_RESIDUAL,
            _STABILITY_STEPS,
        ):
            response = found[0]
        else:
            return False
        motion = self.expand @ response
        stored = sum(family.energy(motion).item() for family in families)
        stored += diagonal[self.supports] / 2 @ response[self.supports, 0] ** 2
        stored += self._singular.stiffness @ response[self._singular.held, 0] ** 2
        return bool(abs(stored - np.vdot(load, response)) < _ENERGY_TOLERANCE * stored)

    def mechanism(self, members: SizedElements) -> InputError:
        """Return the error that names a mechanism, found by inverse iteration."""
        upper, families = self.matrix(members), members.families
        self._filled = self._factored = None
        diagonal = upper.data[upper.indptr[:-1]]
        upper.data[upper.indptr[:-1]] *= 1 + 1e-11
        try:
            self._factorizer.factorize(upper)
        except LinAlgError:
            return InputError(
                f"{self._place}: the stiffness is negative in some direction. "
                "Check the signs of spring stiffnesses, section properties and material constants."
            )
        motion = self._factorizer.solve(_random_load(diagonal))
        for _ in range(3):
            motion = self._factorizer.solve(diagonal[:, None] * motion / np.abs(motion).max())
        freedom = self.freedoms[(np.sqrt(diagonal) * np.abs(motion[:, 0])).argmax()]
        remedy = "Connect or constrain that part; for a floating hull, use PARAM,INREL,-2."
        part = self._parts(families)
        sizes = np.bincount(part)
        if (size := sizes[part[freedom // 6]]) < sizes.max():
            remedy = (
                f"It is one of {size} nodes that nothing joins to the main structure. "
                "Merge the nodes where they should meet, or constrain or delete that part."
            )
        return InputError(
            f"{self._place}: the model is a mechanism. Nothing resists the motion of "
            f"{describe(self._deck.nodes, freedom)}. {remedy}"
        )

    def _add_springs(self) -> None:
        upper = self._assembly.matrix
        upper.data[upper.indptr[self.supports]] *= 2
        upper.data[upper.indptr[self._singular.held]] += self._singular.stiffness

    def _parts(self, families: Sequence[Elements]) -> Ints:
        """Number the sets of nodes that elements, rigid elements and MPCs join."""
        links = self._follows.tocoo()
        first = [links.row // 6, *(f.nodes[:, 0].repeat(f.nodes.shape[1]) for f in families)]
        second = [links.col // 6, *(family.nodes.ravel() for family in families)]
        return components(np.concatenate(first), np.concatenate(second), len(self.fixed) // 6)

    def _set_up_relief(self, families: Sequence[Elements], supports: Ints) -> None:
        upper = self._assembly.matrix
        diagonal = upper.data[upper.indptr[:-1]]
        stiffness = np.bincount(self.freedoms, diagonal, len(self.fixed)).astype(float)
        rigid = relief.rigid_motions(self._deck.nodes)
        # An exporter rounds an equation's coefficients and the coordinates separately, so an
        # equation that is meant to move with the model does so only nearly.
        misfits = relief.misfits(rigid, self._follows)
        rounded, coarse = misfits < relief.ROUNDED, misfits < relief.COARSE
        free = partial(relief.free_motions, rigid, families, self._follows, self.fixed, stiffness)
        self.free_motions = free(rounded)
        motions = self.free_motions[self.freedoms]
        count = motions.shape[1]
        if (coarse & ~rounded).any() and free(coarse).shape[1] > count:
            self._refuse(
                coarse & ~rounded,
                "follows an MPC that nearly moves with the model, and so would hold it against "
                "inertia relief. Give its coefficients more digits, or tie the nodes with an RBE2.",
            )
        if not count:
            raise InputError(
                f"{self._place}: inertia relief is on, but the constraints leave no rigid motion "
                "free. Remove PARAM,INREL or the constraints."
            )
        if self._deck.inertia_relief == "automatic":
            supports = relief.choose_supports(motions, diagonal)
        elif len(supports) != count or np.linalg.cond(motions[supports]) > 1e10:
            raise InputError(
                f"{self._place}: the {len(supports)} SUPORT freedoms must stop exactly the "
                f"{count} rigid motions that are free. Correct them, or use PARAM,INREL,-2."
            )
        self.supports = supports

    def _refuse(self, faulty: Bools, fault: str) -> None:
        if faulty.any():
            freedom = describe(self._deck.nodes, int(faulty.argmax()))
            raise InputError(f"{self._place}: {freedom} {fault}")


def _random_load(diagonal: Floats) -> Floats:
    return (np.sqrt(diagonal) * np.random.default_rng(0).standard_normal(len(diagonal)))[:, None]


@dataclass(frozen=True)
class SingularDirections:
    directions: sparse.csr_matrix  # (n, n_unknowns); unit vectors
    held: Ints  # (n,); the unknowns to hold, so that no direction is left free
    stiffness: Floats  # (n,); of the spring that holds each


def find_singular_directions(upper: sparse.csr_matrix, unknown: Bools) -> SingularDirections:
    """Examine the translations and the rotations of each node, as Nastran's AUTOSPC does."""
    present = unknown.reshape(-1, 3)
    equations = np.where(unknown, np.cumsum(unknown) - 1, 0).reshape(-1, 3)
    blocks = np.zeros((len(present), 3, 3))
    for i, j in zip(*np.triu_indices(3), strict=True):
        both = present[:, i] & present[:, j]
        rows, columns = equations[both, i], equations[both, j]
        blocks[both, i, j] = blocks[both, j, i] = upper.data[upper.indptr[rows] + columns - rows]
    scale = np.einsum("nii->n", blocks)
    scale[scale <= 0] = 1
    blocks = blocks / scale[:, None, None] + ~present[:, None] * np.eye(3)

    suspect = np.flatnonzero(np.linalg.det(blocks) < _SINGULAR)
    values, vectors = np.linalg.eigh(blocks[suspect])
    singular = np.abs(values) < _SINGULAR
    block, which = np.nonzero(singular)
    directions = sparse.csr_matrix(
        (
            (vectors[block, :, which] * present[suspect[block]]).ravel(),
            equations[suspect[block]].ravel(),
            np.arange(0, 3 * len(block) + 1, 3),
        ),
        shape=(len(block), upper.shape[0]),
    )
    # Hold the axes that lie closest to the singular directions.
    closeness = (vectors**2 * singular[:, None]).sum(axis=2)
    rank = np.argsort(np.argsort(-closeness, axis=1), axis=1)
    held = equations[suspect][rank < singular.sum(axis=1, keepdims=True)]
    return SingularDirections(directions, held, scale[suspect[block]])
