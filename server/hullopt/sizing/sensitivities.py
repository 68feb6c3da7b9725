"""How usages and deflections follow the patches' thicknesses, around one solve."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt import fem
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Analysis, Problem
from hullopt.rules.usage import LOCAL, UsageGradients
from hullopt.sizing.mode_rows import ModeRows, Timer
from hullopt.sizing.variables import Variables


@dataclass(frozen=True)
class CaseUsage:
    """Both are (n_load_cases, n_families, n_members). A *place* is a flat position in them."""

    value: Floats
    check: Ints  # a number for each pair of a checked item and a load case; members may share one

    @classmethod
    def of(cls, problem: Problem, analysis: Analysis) -> Self:
        count, responses = len(problem.checks.load_cases), (analysis.stress, analysis.beam_forces)
        usages = [
            problem.checks.usage(analysis.scantlings, *responses, case)
            if count > 1
            else analysis.usage
            for case in range(count)
        ]
        checks = [usage.item.astype(np.int64) * count + case for case, usage in enumerate(usages)]
        return cls(np.stack([usage.value for usage in usages]), np.stack(checks))

    def locate(self, places: Ints) -> tuple[Ints, ...]:
        """Return the load case, family and member of each place."""
        return np.unravel_index(places, self.value.shape)

    def items(self, places: Ints) -> Ints:
        return self.check.ravel()[places] // len(self.value)


class Sensitivities(ABC):
    """Derivatives are by the `variables`. Each is computed once."""

    max_rows: int  # how many derivatives one step can afford
    corrections = 0  # how many reanalyses it can afford
    extra_reanalyses = 0  # and how many more, of designs in doubt, before sizing ends
    worth_a_solve = 3e-4  # the least gain, as a share of the sized mass
    # A plate's stress follows (t / t') to these powers, in a short step down and up. A power of 1
    # holds the force and 0 the strain, so these err on the safe side.
    own_powers = 0.8, 0.6
    # A plate's part of a deflection follows this power of 1 / t: 1 in a determinate structure, and
    # less where stiffeners and other plates share its load.
    deflection_power = 0.5

    def __init__(
        self, goal: Goal, analysis: Analysis, factorize: Callable[[], fem.SolvedModel], timed: Timer
    ) -> None:
        """`factorize` gives the built-in solver's analysis of the same design."""
        self.problem = problem = goal.problem
        self.analysis = analysis
        self.thickness = problem.space.mean(analysis.scantlings.thickness)
        self.variables = Variables(problem.space, analysis.scantlings)
        self.modes = ModeRows(goal, analysis, self.variables, factorize, timed)
        self.places = np.empty(0, np.int64)  # those that have a derivative so far
        self.usage_slopes = np.empty((0, self.variables.count))  # of their log usage
        self.nodes: dict[tuple[int, int], Floats] = {}  # by subcase and node

    @property
    def is_cheap(self) -> bool:
        """Whether the model is small enough for reanalyses to be spent freely."""
        return self.extra_reanalyses > 0

    @cached_property
    def by_case(self) -> CaseUsage:
        return CaseUsage.of(self.problem, self.analysis)

    @cached_property
    def is_certain(self) -> Bools:
        """The usages (n_families, n_members) that follow from scantlings and pressure alone."""
        found = self.analysis
        if not self.problem.checks.names[LOCAL]:
            return np.zeros(found.member_usage.shape, bool)
        stress = ShellStress(found.stress.membrane / 2, found.stress.bending / 2)
        forces = None if found.beam_forces is None else found.beam_forces / 2
        return (
            self.problem.checks.usage(found.scantlings, stress, forces).value == found.member_usage
        )

    def add_places(self, places: Ints) -> None:
        if len(places):
            self.usage_slopes = np.vstack([self.usage_slopes, self._of_usage(places)])
            self.places = np.r_[self.places, places]

    def of_deflection(self, cases: Ints, nodes: Ints) -> Floats:
        """Return the derivatives (n, n_variables) of signed vertical displacements."""
        wanted = list(zip(cases.tolist(), nodes.tolist(), strict=True))
        if new := [pair for pair in wanted if pair not in self.nodes]:
            self.nodes |= zip(new, self._of_deflection(*np.array(new).T), strict=True)
        return np.array([self.nodes[pair] for pair in wanted]).reshape(-1, self.variables.count)

    def cross_effect(self, family: int) -> Floats:
        """Return the derivatives (n_patches,) of a count of failures, beyond each own effect."""
        return np.zeros(len(self.thickness))

    def reanalyse(self, scantlings: Scantlings) -> Analysis:
        """Approximate a nearby design, for far less than a solve."""
        raise NotImplementedError

    def _linearize(self, places: Ints) -> tuple[UsageGradients, Floats]:
        """Return the checks' own derivatives, and those by each patch at fixed responses."""
        analysis, patch = self.analysis, self.problem.space.patch_of_shell
        items, cases = self.by_case.items(places), self.by_case.locate(places)[0]
        responses = analysis.stress, analysis.beam_forces
        rows = self.problem.checks.chosen(analysis.scantlings, *responses, items, cases).linearize()
        shells = np.flatnonzero(patch >= 0)
        shape = len(patch), len(self.thickness)
        in_patch = sparse.csr_array((np.ones(len(shells)), (shells, patch[shells])), shape)
        return rows, (rows.by_thickness @ in_patch).toarray()

    @abstractmethod
    def _of_usage(self, places: Ints) -> Floats: ...

    @abstractmethod
    def _of_deflection(self, cases: Ints, nodes: Ints) -> Floats: ...
