"""Settling the grades of a solved design. They change no stress, so they cost no solve."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import FlatBars, Scantlings
from bdf_tools.solution import ShellStress
from hullopt.arrays import greatest, summed
from hullopt.problem.design.grades import GradeChoices
from hullopt.problem.problem import Analysis, Problem

_WORTH_A_GRADE = 0.005  # of a plate's mass; the bars that the next grade must spare it
_ZONE_ALLOWANCE = 0.003  # the share of the plates' cost that joining zones may take
_ROUNDING = 1 + 1e-6
_REPAIRS = 2


@dataclass(frozen=True, eq=False)
class Grading:
    """`allowable` and `is_counted` broadcast to (n_families, n_members).

    The first is the highest usage that the limits allow. The second marks where failing counts.
    """

    problem: Problem
    choices: GradeChoices
    allowable: Floats
    is_counted: Bools

    def settle(
        self, scantlings: Scantlings, stress: ShellStress, forces: Floats | None, motion: Floats
    ) -> Analysis:
        """Give each patch the lightest or cheapest grade that serves as well as its best."""
        choices = self.choices

        def analysed(rank: Ints | int) -> Analysis:
            return self.problem.analyse(choices.applied(scantlings, rank), stress, forces, motion)

        best = analysed(choices.best)
        allowed = self.allowed(best.counted_usage)
        charge, passes = [], []
        for each in range(choices.best + 1):
            found = best if each == choices.best else analysed(each)
            charge.append(self.charge(found.scantlings, found.bars))
            passes.append(self.excess(found.member_usage, allowed) <= 1)
        charges = np.array(charge)
        rank = np.where(passes, charges, np.inf).argmin(axis=0)
        allowance = _ZONE_ALLOWANCE * charges[0].sum() if self.problem.minimizes_cost else np.inf
        rank = choices.joined(rank, charges, allowance)

        # A panel or a stiffener across two patches has the lower of their grades.
        for repair in range(_REPAIRS + 1):
            if (rank == choices.best).all():
                break
            found = analysed(rank)
            offenders = (found.counted_usage > allowed).any(axis=0)
            if not offenders.any():
                return found
            rank[self._patches_near(offenders, repair)] = choices.best
        return best

    def allowed(self, usage: Floats) -> Floats:
        """Return what a lower grade may bring each member to, from its `usage` at the best.

        It may not fail a member where that counts, exceed an allowable, or worsen what fails.
        """
        beyond = np.where(usage <= self.allowable, self.allowable, np.inf)
        beyond = np.where(np.isfinite(beyond), beyond, usage * _ROUNDING)
        must_pass = (self.is_counted | np.isinf(self.allowable)) & (self.allowable >= 1)
        return np.where((usage <= 1) & must_pass, 1, beyond)

    def excess(self, usage: Floats, allowed: Floats) -> Floats:
        """Return the greatest usage over the allowed one, among the shells of each patch."""
        patch = self.choices.patch_of_shell
        shells = slice(len(patch))
        ratio = (usage[:, shells] / allowed[:, shells]).max(axis=0)
        return greatest(patch + 1, ratio, patch.max() + 2)[1:]

    def charge(self, scantlings: Scantlings, bars: FlatBars) -> Floats:
        """Return the part of the objective that each patch's grade decides."""
        space, prices = self.problem.space, self.problem.cost_model
        mass = space.shell_weights.mass * scantlings.thickness
        if self.problem.minimizes_cost:
            of_shells, of_bars = (
                mass * prices.of_shells(scantlings),
                prices.bar_costs(scantlings, bars),
            )
        else:
            strengths = [grade.yield_stress for grade in scantlings.grades]
            order = np.unique([*strengths, 0], return_inverse=True)[1]
            of_shells, of_bars = mass * _WORTH_A_GRADE * order[scantlings.grade], bars.mass
        return summed(space.patch_of_shell, of_shells + summed(bars.shell, of_bars, len(mass)))

    def _patches_near(self, members: Bools, rings: int) -> Bools:
        """Mark the patches that share a node with some members, and rings of their neighbours."""
        deck, patch = self.problem.study.deck, self.choices.patch_of_shell
        touched = np.zeros(len(deck.nodes.ids) + 1, bool)
        touched[deck.shells.nodes[members[: len(patch)]]] = True
        touched[deck.beams.nodes[members[len(patch) :]]] = True
        touched[-1] = False  # a triangle's missing corner
        near = summed(patch, touched[deck.shells.nodes].any(axis=1)) > 0
        for _ in range(rings):
            near |= self.choices.welded @ near > 0
        return near
