"""Elastic buckling of a solved design: its lowest factors, their modes and their derivatives."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.fem.eigenproblem import Eigenproblem
from hullopt.fem.prestress import Prestress, Work
from hullopt.fem.responses import Functionals, in_basic
from hullopt.fem.sensitivity import Derivatives
from hullopt.fem.state import State
from hullopt.fem.variations import ThicknessVariation, Variation, by_group, with_profiles

# Buckling factors that would give a greater strain are dropped. Far beyond it lie spurious modes,
# in which the stress exceeds the modulus.
_GREATEST_STRAIN = 0.1
_RESIDUAL = 1e-4  # of the adjoints


@dataclass(frozen=True)
class _Mode:
    place: tuple[int, int]  # the subcase and the rank
    loaded_by: int  # the subcase that gives the prestress
    factor: float
    field: Floats  # with the beams' inner freedoms, and a strain energy of 1/2
    softening: Floats  # (n_freedoms,); the forces of the prestress on it, negated
    settling: Floats  # the motion of the `following` plating under those forces


class Modes:
    """The lowest modes of each subcase. Where it has too few, the factor is infinite."""

    factors: Floats  # (n_subcases, n_modes), ascending; multiples of the subcase's whole load
    # (n_subcases, n_modes); the share of the strain energy that is in the bending of plain shells.
    # It is near 1 in a plate's own mode, and small in those of stiffeners, frames and pillars.
    plate_share: Floats

    def __init__(
        self,
        state: State,
        n_modes: int,
        following: Bools | None,
        searched: Bools | None,
        tolerance: float,
    ) -> None:
        self._state, self._prestress = state, Prestress(state)
        self._n_freedoms = len(state.motion)
        self._modes: list[_Mode] = []
        subcases, group_of = state.members.deck.subcases, state.cases.group_of
        index_of = {subcase.id: case for case, subcase in enumerate(subcases)}
        loaded_by = np.array([index_of[subcase.prestress or subcase.id] for subcase in subcases])
        group_of = group_of if searched is None else np.where(searched, group_of, -1)
        for number in np.unique(group_of[group_of >= 0]).tolist():
            n_inner = self._prestress.size - self._n_freedoms
            problem = Eigenproblem(state.equilibria[number], n_inner, following)
            for source in np.unique(loaded_by[group_of == number]).tolist():
                cases = np.flatnonzero((group_of == number) & (loaded_by == source))
                self._find(problem, cases, source, n_modes, tolerance)
        self.factors = np.full((len(subcases), n_modes), np.inf)
        self.plate_share = np.zeros(self.factors.shape)
        members = state.members
        for mode in self._modes:
            self.factors[mode.place] = mode.factor
            self.plate_share[mode.place] = sum(
                family.plate_energy(members.thickness, mode.field) for family in members.shells
            )

    @property
    def shapes(self) -> Floats:
        """float32 (n_subcases, n_modes, n_nodes, 6) in the basic system. The greatest translation
        is 1, unless the mode moves no node, as that of a pillar of one element may not."""
        nodes = self._state.members.deck.nodes
        shapes = np.zeros((*self.factors.shape, len(nodes.ids), 6), np.float32)
        # With so short an arm, rotations set the scale only in a mode without translations.
        arm = 1e-5 * np.ptp(nodes.xyz, axis=0).max()
        for mode in self._modes:
            if np.sum(mode.field[self._n_freedoms :] ** 2) < 1 - 1e-6:
                shape = in_basic(nodes, mode.field[: self._n_freedoms, None])[0]
                sizes = (shape * np.repeat([1, arm], 3)).ravel()
                shapes[mode.place] = shape / sizes[np.abs(sizes).argmax()]
        return shapes

    def gradients(
        self, groups: Ints, wanted: Bools | None = None, beam_groups: Ints | None = None
    ) -> Floats:
        """Return the derivatives (n_subcases, n_modes, n_variables) of the log of each factor, for
        the modes that are `wanted`; zeros for the rest. Each costs one adjoint.

        The variables are those of `SolvedModel.gradients`. Modes of equal factors have derivatives
        only as a set.
        """
        state = self._state
        shells = ThicknessVariation(state, by_group(groups, len(state.members.thickness)))
        variation = with_profiles(shells, state, beam_groups)
        result = np.zeros((*self.factors.shape, variation.count))
        modes = [mode for mode in self._modes if wanted is None or wanted[mode.place]]
        if not modes:
            return result
        works = [self._prestress.work(mode.field, mode.loaded_by) for mode in modes]
        by_forces = Derivatives(state, variation).of(self._functionals(modes, works), _RESIDUAL)
        for mode, work, rates in zip(modes, works, by_forces, strict=True):
            rates += self._by_energy(mode, variation)
            rates[: shells.count] += mode.factor * work.log_thickness @ shells.rates
            if beam_groups is not None:  # inner freedoms bend: as the width, and the depth squared
                inner = self._prestress.inner_energy(mode.field)
                rates[shells.count :] += np.kron([1, 2], inner @ by_group(beam_groups, len(inner)))
            result[mode.place] = rates
        return result

    def _find(
        self, problem: Eigenproblem, cases: Ints, source: int, n_modes: int, tolerance: float
    ) -> None:
        if not (strain := self._prestress.strain(source)):
            return
        geometric = self._prestress.matrix(source)
        factors, vectors = problem.solve(geometric, n_modes, _GREATEST_STRAIN / strain, tolerance)
        for rank, factor in enumerate(factors):
            field = problem.fields(vectors[:, [rank]])
            softening = -(geometric @ field)[: self._n_freedoms]
            settling = problem.plate_motion(softening)[:, 0]
            self._modes += [
                _Mode((case, rank), source, factor, field[:, 0], softening[:, 0], settling)
                for case in cases.tolist()
            ]

    def _by_energy(self, mode: _Mode, variation: Variation) -> Floats:
        """The derivatives of the log factor at fixed forces."""
        state, motion = self._state, mode.field[: self._n_freedoms]
        rates = variation.stiffness(motion).T @ (motion + 2 * mode.factor * mode.settling)
        relief = state.equilibria[state.cases.group_of[mode.place[0]]].relief
        if relief:  # the mode is centred on a mass that changes
            shift = relief.amplitudes(variation.mass(motion))
            rates += 2 * mode.factor * (mode.softening @ relief.motions) @ shift
        return rates

    def _functionals(self, modes: list[_Mode], works: list[Work]) -> Functionals:
        """The derivatives of the log factors by the prestress."""
        names, rows = ("membrane", "beam_forces", "translation", "rotation"), []
        for mode, work in zip(modes, works, strict=True):
            subcase = sparse.eye(1, len(self.factors), mode.loaded_by) * mode.factor
            rows.append([_in_subcase(getattr(work, name).ravel(), subcase) for name in names])
        columns = map(sparse.vstack, zip(*rows, strict=True))
        return Functionals(**dict(zip(names, columns, strict=True)))


def _in_subcase(weights: Floats, subcase: sparse.spmatrix) -> sparse.csr_matrix:
    return sparse.kron(subcase, sparse.csr_matrix(weights[None]), format="csr")
