"""What each patch's thickness does to its own members, whatever it does to the others.

The checks are applied to a few trial thicknesses on either side of the present one, with the
stresses scaled by a power of the thickness. Between trials, log usage is linear in log thickness.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.problem.design.space import DesignSpace
from hullopt.problem.problem import Analysis, Problem
from hullopt.sizing.sensitivities import Sensitivities

# The powers of `Sensitivities.own_powers` rise in long steps, where the neighbours change too.
_LONG_THINNING, _LONG_THICKENING = 0.9, 0.8
_SHORT_AND_LONG = np.log([1.3, 2])
_TRIALS = 3  # on each side
_NEAREST_TRIAL = np.log(1.06)
_NO_USAGE = 1e-9


def patch_of_member(space: DesignSpace) -> Ints:
    """Return the patch of each shell, then that which each beam is welded to; -1 for none."""
    deck, patch = space.deck, space.patch_of_shell
    shell, corner = np.nonzero((deck.shells.nodes >= 0) & (patch >= 0)[:, None])
    at, shape = (
        (deck.shells.nodes[shell, corner], patch[shell]),
        (len(deck.nodes.ids), patch.max() + 1),
    )
    on_node = sparse.csr_array((np.ones(len(shell)), at), shape)
    beam, welded = (
        on_node[deck.beams.nodes[:, 0]].multiply(on_node[deck.beams.nodes[:, 1]]).nonzero()
    )
    of_beam = np.full(len(deck.beams.ids), -1)
    of_beam[beam] = welded
    # A girder that is sized answers to its own profile, and hardly to its plating.
    of_beam[np.append(space.rows.is_girder, False)[space.rows.of_beam]] = -1
    return np.r_[patch, of_beam]


@dataclass(frozen=True, eq=False)
class Resized:
    """A design with every patch at a trial thickness, and its responses scaled to suit."""

    size: Floats  # (n_patches,); the log of that thickness
    scantlings: Scantlings
    responses: Callable[[], tuple[ShellStress, Floats | None]]  # too large to keep
    usage: Floats  # (n_families, n_members); zero outside the scope of the limits


class StressRatioModel:
    """`window` (2, n_patches) holds the thinnest and the thickest option that a step may take."""

    def __init__(
        self,
        problem: Problem,
        analysis: Analysis,
        owner: Ints,
        window: Ints,
        gradients: Sensitivities,
    ) -> None:
        self._powers, self._cross_effect = gradients.own_powers, gradients.cross_effect
        self._problem, self._analysis, self._owner = problem, analysis, owner
        self._n_shells = len(analysis.scantlings.thickness)
        self._present, self._window = problem.space.mean(analysis.scantlings.thickness), window
        self._passing_size: dict[int, Floats] = {}

    def least_size(self, family: int, allowable: Floats | float) -> Floats:
        """Return the log thickness (n_members,) from which each member is within an limit.

        It is -inf if that holds for the whole window, and inf if no thicker plate in it will do.
        """
        least = np.full(len(self._owner), -np.inf)
        usage = self._analysis.counted_usage[family]
        over = usage > allowable
        least[over] = np.inf
        for side, sought in zip(self._sides, (~over, over), strict=True):
            members = np.flatnonzero(sought & (self._owner >= 0))
            level = np.broadcast_to(allowable, usage.shape)
            size, last = np.log(self._present), usage
            for trial_size, trial in ((each.size, each.usage) for each in side):
                crossed = (trial[family, members] > level[members]) != over[members]
                found, members = members[crossed], members[~crossed]
                before, after = (
                    np.log(u[found] / level[found] + _NO_USAGE) for u in (last, trial[family])
                )
                patch, share = self._owner[found], before / (before - after)
                least[found] = size[patch] + share * (trial_size - size)[patch]
                size, last = trial_size, trial[family]
        return least

    def helped_by_thickening(self, family: int) -> Bools:
        usage, thicker = self._analysis.counted_usage[family], self._sides[1]
        return (thicker[-1].usage[family] if thicker else usage) < usage

    def decides(self, family: int) -> Bools:
        """Mark the shells that are in a patch, and pass at some thickness of its window."""
        return (self._passing(family) < np.inf) & (self._owner[: self._n_shells] >= 0)

    def failures(self, family: int, weights: Floats | Bools, thickness: Floats) -> Floats:
        """Sum `weights` over each patch's shells that fail at (n_patches, n_options).

        Those that its change fails or cures in other patches are added, at the greatest weight.
        """
        move = np.log(thickness / self._present[:, None])
        elsewhere = float(weights.max()) * self._cross_effect(family)[:, None] * move
        least = self._passing(family)
        shells = np.flatnonzero((least > -np.inf) & (self._owner[: self._n_shells] >= 0))
        patch, least, weights = self._owner[shells], least[shells], weights[shells]
        columns = np.log(thickness).T
        return elsewhere + np.column_stack(
            [
                np.bincount(patch, weights * (size[patch] < least), len(thickness))
                for size in columns
            ]
        )

    def _passing(self, family: int) -> Floats:
        if family not in self._passing_size:
            self._passing_size[family] = self.least_size(family, 1.0)[: self._n_shells]
        return self._passing_size[family]

    @cached_property
    def present(self) -> Resized:
        found, size = self._analysis, np.log(self._present)
        responses = found.stress, found.beam_forces
        return Resized(size, found.scantlings, lambda: responses, found.counted_usage)

    @cached_property
    def ladder(self) -> list[Resized]:
        """The trials and the present design, from the thinnest."""
        return [*self._sides[0][::-1], self.present, *self._sides[1]]

    @cached_property
    def _sides(self) -> list[list[Resized]]:
        """The thinner trials, then the thicker; outwards."""
        return [
            [self._resized(thickness) for thickness in self._trials(end, sign)]
            for end, sign in zip(self._window, (-1, 1), strict=True)
        ]

    def _trials(self, end: Ints, sign: int) -> list[Floats]:
        """Return catalogue values from the next one to the window's end, at growing distances."""
        space, present = self._problem.space, self._present
        span = np.maximum(sign * np.log(space.thickness(end) / present), 0)
        last, trials = space.nearest(present).choice, []
        last = last - sign * (sign * np.log(space.thickness(last) / present) > _NO_USAGE)
        nearest = np.minimum(span, _NEAREST_TRIAL)
        for share in np.linspace(0, 1, _TRIALS):
            if (sign * (end - last) <= 0).all():
                break
            distance = nearest ** (1 - share) * span**share
            aim = space.nearest(present * np.exp(sign * distance)).choice
            last = sign * np.minimum(np.maximum(sign * aim, sign * last + 1), sign * end)
            trials.append(np.where(span > _NO_USAGE, space.thickness(last), present))
        return trials

    def _resized(self, thickness: Floats) -> Resized:
        analysis, patch = self._analysis, self._owner[: self._n_shells]
        after = np.where(patch >= 0, thickness[patch], analysis.scantlings.thickness)
        scantlings = replace(analysis.scantlings, thickness=after)
        checks, factors = self._problem.checks, self._factors(thickness, after)
        responses = partial(_scaled_responses, analysis, *factors, checks.needs_bending)
        usage = checks.usage(scantlings, *responses()).value * analysis.counted
        return Resized(np.log(thickness), scantlings, responses, usage)

    def _factors(self, thickness: Floats, after: Floats) -> tuple[Floats, Floats]:
        """Return those on each shell's stress and each beam's forces.

        The thicknesses are by patch and by shell.
        """
        patch, of_beam = np.split(self._owner, [self._n_shells])
        step = np.log(thickness / self._present)
        power = np.where(
            step < 0,
            np.interp(-step, _SHORT_AND_LONG, (self._powers[0], _LONG_THINNING)),
            np.interp(step, _SHORT_AND_LONG, (self._powers[1], _LONG_THICKENING)),
        )
        before = self._analysis.scantlings.thickness
        ratio = np.divide(before, after, out=np.ones(len(patch)), where=patch >= 0)
        strain = np.append(np.exp(-power * step), 1)  # a stiffener strains with its plating
        return (ratio ** power[patch]).astype(np.float32), strain[of_beam].astype(np.float32)


def _scaled_responses(
    analysis: Analysis, of_shell: Floats, of_beam: Floats, with_bending: bool
) -> tuple[ShellStress, Floats | None]:
    """No method, as its owner and a ship's trials would then wait for the garbage collector."""
    stress, forces = analysis.stress, analysis.beam_forces
    bending = of_shell[:, None] * stress.bending if with_bending else stress.bending
    forces = None if forces is None else forces * of_beam[:, None, None]
    return ShellStress(of_shell[:, None] * stress.membrane, bending), forces
