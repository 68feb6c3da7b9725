"""Exact derivatives and cheap reanalyses, from the built-in solver's factor.

Where hundreds of shells are near a usage of 1, a little more stress in the hull girder fails
dozens. Their count is smoothed, and then has a derivative, which costs one adjoint load for each
subcase.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import MOMENT_1, MOMENT_2, ShellStress
from hullopt import fem
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Analysis, Problem
from hullopt.rules.sparse_rows import scale_rows
from hullopt.rules.usage import UsageGradients
from hullopt.sizing.mode_rows import Timer
from hullopt.sizing.sensitivities import Sensitivities

# A row costs one back-substitution, whose effort goes with the nodes. So the derivatives of a step
# cost a few seconds, or about a factorization on a ship, however many plates and subcases it has.
_ROWS_TIMES_NODES = 2e7
_FEWEST_ROWS, _MOST_ROWS = 60, 1500
_RESIDUAL = 3e-2  # of an adjoint on a large model, which one back-substitution then meets
_WITH_PROFILES = 10  # back-substitutions of a reanalysis, as a stiffener may change tenfold
_LOOKS_TIMES_NODES = 5e4
_LARGE_MODEL = 20_000  # nodes

# Checks a design under its stresses, beam forces and displacements.
Check = Callable[[Scantlings, ShellStress, Floats | None, Floats], Analysis]
_WIDTH = 0.05  # in log usage, of the bell over which a shell's failure is smoothed
_LOWEST, _HIGHEST = 0.7, 1.2  # usages; a passing one may be a sum that falls faster than the load
_FEWEST = 30  # shells under the bell, below which a count is too coarse to have a derivative
_MOST = 20_000  # shells that stand for all


@dataclass(frozen=True)
class _Effort:
    back_substitutions: int  # of one reanalysis
    worth_a_solve: float
    extra_reanalyses: int  # at most


_SMALL = _Effort(back_substitutions=10, worth_a_solve=2e-4, extra_reanalyses=40)
_LARGE = _Effort(back_substitutions=6, worth_a_solve=1e-3, extra_reanalyses=0)


def is_large(problem: Problem) -> bool:
    """Tell whether a factorization is dear enough to be spared."""
    return len(problem.study.deck.nodes.ids) > _LARGE_MODEL


class Exact(Sensitivities):
    """`factorized` is the solve behind `analysis`."""

    corrections = 5
    # Likely values and not safe ones, since a reanalysis checks each proposal.
    own_powers, deflection_power = (0.5, 0.5), 0.1

    def __init__(
        self,
        goal: Goal,
        analysis: Analysis,
        factorized: fem.SolvedModel,
        check: Check,
        timed: Timer,
    ) -> None:
        super().__init__(goal, analysis, lambda: factorized, timed)
        self.factorized, self._latest, self._check, self._timed = (
            factorized,
            factorized,
            check,
            timed,
        )
        self._cross_effects: dict[int, Floats] = {}
        nodes = len(self.problem.study.deck.nodes.ids)
        self.max_rows = int(np.clip(_ROWS_TIMES_NODES / nodes, _FEWEST_ROWS, _MOST_ROWS))
        self._effort = _LARGE if is_large(self.problem) else _SMALL
        self.extra_reanalyses = min(int(_LOOKS_TIMES_NODES / nodes), self._effort.extra_reanalyses)
        self.worth_a_solve = self._effort.worth_a_solve

    def reanalyse(self, scantlings: Scantlings) -> Analysis:
        with self._timed("reanalyses"):
            steps = _WITH_PROFILES if self.problem.space.rows else self._effort.back_substitutions
            self._latest = self.factorized.reanalyse(scantlings, steps, self._latest)
            found = self._latest.solution
        checked = self._check(scantlings, found.stress, found.beam_forces, found.displacement)
        return replace(checked, modes=self.modes.estimate(scantlings, self._latest))

    def through_responses(
        self, rows: UsageGradients, cases: Ints, sums: sparse.csr_matrix | None = None
    ) -> Floats:
        """Return the part (n, n_variables) that the responses bring to the derivatives of the
        rows, or of `sums` (n, n_rows) of them."""
        factors, parts = (
            self.problem.checks.combinations[cases],
            (rows.by_membrane, rows.by_bending),
        )
        weights = [_in_subcases(part, factors) for part in (*parts, rows.by_beam_forces)]
        return self._gradients(fem.Functionals(*(w if sums is None else sums @ w for w in weights)))

    def cross_effect(self, family: int) -> Floats:
        if family not in self._cross_effects:
            self._cross_effects[family] = count_slopes(self, family)
        return self._cross_effects[family]

    def _of_usage(self, places: Ints) -> Floats:
        rows, explicit = self._linearize(places)
        cases = self.by_case.locate(places)[0]
        explicit = np.hstack([explicit, self._at_fixed_forces(rows.by_beam_forces, cases)])
        explicit = self.variables.converted(explicit, self.analysis.scantlings)
        return explicit + self.through_responses(rows, cases)

    def _at_fixed_forces(self, weights: sparse.csr_array, cases: Ints) -> Floats:
        """Return the derivatives of the beams' yield by the width and depth of their own rows.

        Every stress is inverse to the width, and that of a moment to the depth too.
        """
        rows, forces, terms = self.problem.space.rows, self.analysis.beam_forces, weights.tocoo()
        slopes = np.zeros((len(cases), 2, len(rows) + 1))
        if rows and forces is not None:
            beam, end, force = np.unravel_index(terms.col, forces.shape[1:])
            factors = self.problem.checks.combinations[cases[terms.row]].T
            shares = terms.data * (factors * forces[:, beam, end, force]).sum(axis=0)
            for variable, counts in enumerate((True, np.isin(force, (MOMENT_1, MOMENT_2)))):
                np.subtract.at(
                    slopes[:, variable], (terms.row, rows.of_beam[beam]), shares * counts
                )
        return slopes[..., :-1].reshape(len(cases), -1)

    def _of_deflection(self, cases: Ints, nodes: Ints) -> Floats:
        shape, vertical = self.analysis.translation.shape, self.problem.study.settings.vertical_axis
        at = np.arange(len(cases)), np.ravel_multi_index((cases, nodes, vertical), shape)
        weights = sparse.csr_matrix((np.ones(len(cases)), at), (len(cases), np.prod(shape)))
        return self._gradients(fem.Functionals(translation=weights))

    def _gradients(self, functionals: fem.Functionals) -> Floats:
        with self._timed("derivatives"):
            patch = self.problem.space.patch_of_shell
            rows = self.variables.beam_groups
            slopes = self.factorized.gradients(functionals, patch, _RESIDUAL, rows)
        return self.variables.converted(slopes, self.analysis.scantlings)


def _in_subcases(weights: sparse.csr_array, factors: Floats) -> sparse.csr_matrix:
    """Move each item's weights to the columns of its own subcases, by `factors` (n, n_subcases)."""
    spread = sparse.csr_matrix(
        sparse.hstack([scale_rows(weights, own) for own in factors.T], "csr")
    )
    spread.eliminate_zeros()
    return spread


def count_slopes(gradients: Exact, family: int) -> Floats:
    """Return the count's derivatives (n_patches,), less what `OwnEffect` takes each to do."""
    analysis, problem = gradients.analysis, gradients.problem
    usage, none = analysis.usage, np.zeros(len(gradients.thickness))
    value = analysis.counted_usage[family, : usage.n_shells]
    shells = np.flatnonzero((value > _LOWEST) & (value < _HIGHEST))
    if len(shells) < _FEWEST:
        return none
    stride = -(-len(shells) // _MOST)
    shells = shells[::stride]
    cases, responses = usage.case[family, shells], (analysis.stress, analysis.beam_forces)
    rows = problem.checks.chosen(
        analysis.scantlings, *responses, usage.item[family, shells], cases
    ).linearize()
    bell = np.exp(-0.5 * (np.log(rows.usage) / _WIDTH) ** 2)
    if bell.sum() < _FEWEST:
        return none
    density = stride * bell / (_WIDTH * np.sqrt(2 * np.pi))  # shells for a unit of log usage
    total = gradients.through_responses(rows, cases, sparse.csr_matrix(density))[0, : len(none)]

    # The derivative of each log usage by the log of all the stresses that it reads.
    elasticity = np.zeros(len(shells))
    for case in np.unique(cases):
        own, stress = np.flatnonzero(cases == case), analysis.stress
        elasticity[own] = rows.by_membrane[own] @ stress.membrane[case].ravel()
        elasticity[own] += rows.by_bending[own] @ stress.bending[case].ravel()
    patch = problem.space.patch_of_shell[shells]
    relief = np.bincount(patch + 1, density * elasticity, len(none) + 1)[1:]
    return total + np.mean(gradients.own_powers) * relief
