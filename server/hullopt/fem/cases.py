"""A deck's subcases, grouped by their constraints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Subcase
from hullopt.fem.loads import applied_load
from hullopt.fem.members import SizedElements
from hullopt.fem.system import System


@dataclass(eq=False)
class SubcaseGroup:
    """Subcases that share their constraints, and so one factorization."""

    system: System
    indices: list[int]  # positions among the deck's subcases
    loads: Floats  # (n_freedoms, n_subcases); without gravity and PLOAD1
    imposed: Floats | None  # (n_freedoms, n_subcases); enforced displacements
    stable: bool = False  # known to be no mechanism


class Cases:
    def __init__(self, members: SizedElements) -> None:
        subcases = members.deck.subcases
        self.members = members  # at the deck's own sizes
        self.groups = [_group(members, indices) for indices in _alike(subcases)]
        # The factors that give each subcase (a column) from the solved ones (rows).
        self.combinations = _combinations(subcases)
        group_of = np.zeros(len(subcases), int)
        for number, group in enumerate(self.groups):
            group_of[group.indices] = number
        # A combination takes the constraints of its leading subcase.
        self.group_of = group_of[np.abs(self.combinations).argmax(axis=0)]
        self.closed = False

    def combined(self, columns: Floats) -> Floats:
        """Fill in the SUBCOMs' columns."""
        if any(subcase.combination for subcase in self.members.deck.subcases):
            return columns @ self.combinations
        return columns

    def make_room(self, group: SubcaseGroup) -> None:
        """Release the other groups' large factorizations, so that only one is in memory."""
        if self.closed:
            raise ValueError("The solver is closed.")
        for other in self.groups:
            if other is not group and other.system.is_large:
                other.system.release()

    def close(self) -> None:
        for group in self.groups:
            group.system.close()
        self.closed = True


def _alike(subcases: Sequence[Subcase]) -> list[list[int]]:
    """Group the positions of the subcases that have the same constraints."""
    groups: dict[tuple[bytes, ...], list[int]] = {}
    for case, subcase in enumerate(subcases):
        if not subcase.combination:
            arrays: list[np.ndarray | None] = [subcase.fixed, subcase.support]
            for equation in subcase.equations:
                arrays += [equation.nodes, equation.freedoms, equation.coefficients]
            key = tuple(b"" if array is None else array.tobytes() for array in arrays)
            groups.setdefault(key, []).append(case)
    return list(groups.values())


def _group(members: SizedElements, indices: list[int]) -> SubcaseGroup:
    subcases = [members.deck.subcases[case] for case in indices]
    system = System(members, subcases[0])
    loads = np.column_stack([applied_load(members.deck, subcase) for subcase in subcases])
    enforced = np.zeros(loads.shape)
    for column, subcase in enumerate(subcases):
        if subcase.enforced is not None:
            enforced[:, column] = subcase.enforced.ravel()
    return SubcaseGroup(
        system, indices, loads, system.imposed(enforced) if enforced.any() else None
    )


def _combinations(subcases: Sequence[Subcase]) -> Floats:
    index_of = {subcase.id: case for case, subcase in enumerate(subcases)}
    factors = np.zeros((len(subcases), len(subcases)))
    for column, subcase in enumerate(subcases):
        for source, factor in (subcase.combination or {subcase.id: 1.0}).items():
            factors[index_of[source], column] = factor
    return factors
