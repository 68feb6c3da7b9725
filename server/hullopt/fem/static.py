"""Linear static analysis of one deck for any number of designs, and the checks of its input."""

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.resizing import beam_areas
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from bdf_tools.working_copy import require_statics
from hullopt.errors import InputError
from hullopt.fem.analysis import SolvedModel
from hullopt.fem.cases import Cases
from hullopt.fem.equilibrium import RESIDUAL
from hullopt.fem.members import SizedElements
from hullopt.fem.state import solve_state

# A factorization costs this times sqrt(n_unknowns) steps of the iteration.
_STEPS_PER_ROOT = 0.017


class StaticSolver:
    """The solver of one deck. All that is independent of the scantlings is set up once.

    A deck that cannot be solved raises InputError, and a design that cannot raises SolveError.
    """

    def __init__(self, deck: Deck) -> None:
        refuse_unsolvable(deck)
        self._open: Cases | None = Cases(SizedElements.of(deck))

    def solve(self, scantlings: Scantlings, probe: Probe | None = None) -> Solution:
        """Solve every subcase."""
        return self.analyse(scantlings, probe).solution

    def analyse(
        self,
        scantlings: Scantlings,
        probe: Probe | None = None,
        factorization_of: Scantlings | None = None,
    ) -> SolvedModel:
        """Solve every subcase, and keep what derivatives and buckling need.

        A large model is solved iteratively on the factorization of the design `factorization_of`,
        which is free if that was the last one. The result depends on the arguments alone. With
        either factorization, the error in the energy norm is about RESIDUAL or less.
        """
        members = self._cases.members.resized(scantlings)
        factorized = self._cases.members.resized(factorization_of) if factorization_of else members
        return SolvedModel(solve_state(self._cases, members, factorized, probe, RESIDUAL))

    def cheaper_factorization(
        self, scantlings: Scantlings, present: Scantlings, n_solves: float = 1
    ) -> Scantlings:
        """Return the design to factorize: `scantlings`, or `present`, which already is.

        `n_solves` is how often the factorization will be used, such as once for the loads and once
        for adjoints. The choice uses no timing, so it is the same on every machine.
        """
        groups = self._cases.groups
        if len(groups) > 1 or not groups[0].system.is_large:
            return scantlings
        deck = self._cases.members.deck
        new, old = (np.r_[own.thickness, beam_areas(deck, own), 1] for own in (scantlings, present))
        ratio = np.divide(new, old, out=np.ones(len(new)), where=old > 0)
        spread = ratio.max() / ratio.min()  # about the root of the condition number
        steps = np.log(RESIDUAL / 2) / np.log(max((spread - 1) / (spread + 1), RESIDUAL))
        affordable = _STEPS_PER_ROOT * np.sqrt(groups[0].system.expand.shape[1])
        return present if n_solves * steps < affordable else scantlings

    def reactions(self, scantlings: Scantlings) -> Floats:
        """Solve, and return the reactions (n_subcases, n_nodes, 6) in the basic system."""
        return self.analyse(scantlings).reactions()

    def close(self) -> None:
        """Free the factorizations. The solver cannot be used afterwards."""
        if self._open:
            self._open.close()
        self._open = None

    @property
    def _cases(self) -> Cases:
        if self._open is None:
            raise ValueError("The solver is closed.")
        return self._open


def refuse_unsolvable(deck: Deck) -> None:
    name = deck.path.name
    if deck.faults:
        raise InputError(deck.faults[0])
    if deck.unsolvable:
        lines = [f"  {omission}\n" for omission in deck.unsolvable]
        remedy = "Change these cards, or name an external Nastran under [solver] in the study."
        try:
            require_statics(deck)
        except DeckError:
            remedy = "Change these cards: hullopt gives such a deck to no external Nastran either."
        raise InputError(f"The built-in solver cannot solve {name}:\n{''.join(lines)}{remedy}")
    if not len(deck.nodes.ids) or all(subcase.combination for subcase in deck.subcases):
        raise InputError(f"{name} has no nodes or no subcases. Is it the main file?")
    _refuse_unphysical(deck)


def _refuse_unphysical(deck: Deck) -> None:
    materials, shells, beams, panels = deck.materials, deck.shells, deck.beams, deck.shear_panels
    in_shells = np.isin(
        np.arange(len(materials.ids)), np.append(shells.material, shells.bending_material)
    )
    first, second, product = beams.inertia.T
    section = np.column_stack([beams.area, beams.torsion, first, second, beams.shear_factors])
    laminates = shells.laminates
    impossible = _indefinite(laminates.stiffness) | _indefinite(laminates.shear_compliance)
    faults = (
        (
            materials.ids[(materials.young < 0) | (materials.shear < 0)],
            "MAT1 {} has a negative modulus. Correct E, G or NU.",
        ),
        (
            materials.ids[in_shells & (np.abs(materials.poisson) >= 1)],
            "MAT1 {} has a Poisson's ratio outside -1 to 1. Correct E, G or NU.",
        ),
        (
            shells.ids[~(shells.thickness > 0)],
            "element {} has no thickness. Give one on its PSHELL.",
        ),
        (
            shells.property_ids[(shells.bending_ratio < 0) | (shells.shear_ratio < 0)],
            "PSHELL {} has a negative 12I/T^3 or TS/T. Correct it.",
        ),
        (
            shells.property_ids[laminates.shells[impossible]],
            "property {} has a negative stiffness in some direction. Check its materials' "
            "constants, and any MID4.",
        ),
        (
            beams.ids[(section < 0).any(axis=1) | (product**2 > first * second * (1 + 1e-5))],
            "the section of element {} has a negative property, or I12^2 over I1 I2. Correct it.",
        ),
        (
            panels.ids[~(panels.thickness * materials.shear[panels.material] > 0)],
            "CSHEAR {} has no shear stiffness. Give it a thickness and a shear modulus.",
        ),
    )
    for ids, fault in faults:
        if len(ids):
            raise InputError(f"{deck.path.name}: {fault.format(ids[0])}")


def _indefinite(matrices: Floats) -> Bools:
    """Mark the matrices with a negative eigenvalue that a deck's rounding does not explain."""
    size = np.sqrt(np.abs(np.einsum("nii->ni", matrices)))
    size = np.where(size > 0, size, 1e-12 * size.max(axis=1, keepdims=True) + 1e-100)
    return np.linalg.eigvalsh(matrices / size[:, None] / size[:, :, None])[:, 0] < -1e-3
