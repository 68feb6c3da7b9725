"""From the coefficients of stress modes to counts of failed shells, for many designs at once."""

from functools import cached_property

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.solution import ShellStress
from hullopt.published.failure_kernel import WORK, FamilyCounter, Scratch, count_failures
from hullopt.rules.compiled import kernel_input
from hullopt.rules.records import LANES, split_by, zeros
from hullopt.rules.tiled import TiledChecks
from hullopt.threads import run_all

FAMILY_SIZE = 48 * LANES  # shells; a task for one thread
NEGLIGIBLE = 1e-7  # the weight of a basic component that does not reach a shell's plane


class FailureQuery:
    """The checks applied to stresses that are weighted sums of modes.

    `modes` is (n_subcases, n_components, rank, n_shells). Its components are xx, yy, xy in element
    axes or, with `basic_to_plane` (n_shells, 3, 6), the six basic ones. If the checks need bending,
    the same components follow for it. Membrane and bending modes hold stress times the
    thickness to their two `powers`. Shells in group -1 keep their `fixed_thickness` (n_shells,).

    Any number of threads may call one query.
    """

    def __init__(
        self,
        checks: TiledChecks,
        modes: Floats,
        group_of_shell: Ints,
        fixed_thickness: Floats,
        basic_to_plane: Floats | None = None,
        powers: Floats | tuple[float, float] = (0, 0),
    ) -> None:
        n_shells = len(checks.counted)
        self._n_parts = 1 + checks.needs_bending
        n_components = self._n_parts * (3 if basic_to_plane is None else 6)
        if modes.shape[1::2] != (n_components, n_shells):
            raise ValueError(f"expected modes of {n_components} components and {n_shells} shells")
        self._checks, self._modes, self._powers = checks, modes, np.array(powers, float)
        self._group = kernel_input(group_of_shell, np.int64, (n_shells,))
        self._fixed_thickness = kernel_input(fixed_thickness, np.float64, (n_shells,))
        self._to_plane = None if basic_to_plane is None else basic_to_plane.astype(np.float32)

    def count(self, coefficients: Floats, thickness: Floats) -> tuple[Ints, Ints, Floats]:
        """Return each design's yielded shells, buckled shells, and the mass of their bars.

        `coefficients` is (n_designs, n_subcases, n_components, rank), and `thickness` is
        (n_designs, n_groups). A batch is quickest when each group takes few distinct values.
        """
        n_subcases, n_components, rank, _ = self._modes.shape
        weights = kernel_input(coefficients, np.float32, (-1, n_subcases, n_components, rank))
        by_part = n_subcases, self._n_parts, n_components // self._n_parts, rank
        weights = weights.reshape(len(weights), *by_part)
        # The last row serves group -1.
        levels = np.vstack(
            [self._validated(thickness, len(weights)).T, np.zeros(len(weights))]
        ).copy()
        order = _bundle_order(levels)

        def count_family(task: tuple[int, FamilyCounter]) -> Ints:
            group, family = task
            modes = zeros(family.modes.shape[1:], np.float32)
            scratch = Scratch(zeros((1,), WORK), modes, np.empty((2, *by_part), np.float32))
            counts = np.zeros((len(weights), 2), np.int32)
            count_failures(family, weights, levels[group], order[group], scratch, counts)
            return counts

        totals, bar_mass = np.zeros((len(weights), 2), np.int64), np.zeros(len(weights))
        outcomes = run_all(count_family, self._families)
        for (_, family), counts in zip(self._families, outcomes, strict=True):
            totals += counts
            bar_mass += counts[:, 1] * family.criteria["bar_mass"]
        return totals[:, 0], totals[:, 1], bar_mass

    def stress(self, coefficients: Floats, thickness: Floats) -> ShellStress:
        """Return the stress of one design. Bending is zero unless the checks need it."""
        n_subcases, _, _, n_shells = self._modes.shape
        weights = kernel_input(coefficients, np.float32, self._modes.shape[:3])
        fields = np.asarray(weights[:, :, None] @ self._modes, np.float32)
        fields = fields.reshape(n_subcases, self._n_parts, -1, n_shells).transpose(1, 0, 3, 2)
        parts = np.zeros((2, n_subcases, n_shells, 3), np.float32)
        if self._to_plane is not None:
            fields = np.einsum("nij,pcnj->pcni", self._to_plane, fields)
        parts[: self._n_parts] = fields
        chosen = self._validated(np.asarray(thickness)[None], 1)[0]
        t = np.where(self._group < 0, self._fixed_thickness, np.append(chosen, 0)[self._group])
        return ShellStress(*parts * self._scales(t)[:, None, :, None])

    def _scales(self, thickness: Floats) -> Floats:
        """Return the factors (2, ...) from the membrane and the bending modes to stress."""
        # A shell that is not a plain plate may have no thickness, and then has no stress.
        thickness = np.where(thickness > 0, thickness, 1)
        return np.array([thickness**-power for power in self._powers], np.float32)

    def _validated(self, thickness: Floats, n_designs: int) -> Floats:
        values = kernel_input(thickness, np.float64, (n_designs, -1))
        if values.shape[1] < self._n_groups or (values <= 0).any():
            raise ValueError(f"expected a thickness above 0 for each of {self._n_groups} groups")
        return values

    @cached_property
    def _n_groups(self) -> int:
        return int(self._group.max(initial=-1)) + 1

    @cached_property
    def _families(self) -> list[tuple[int, FamilyCounter]]:
        """The counted shells in sets, each with its group and a copy of its modes."""
        checks = self._checks
        reached = np.ones((len(self._group), 3), bool)
        if self._to_plane is not None:
            reached = (np.abs(self._to_plane) > NEGLIGIBLE).any(axis=1)
        key = (self._group + 1) * len(checks.criteria) + checks.criteria_of_shell
        key = key * 256 + np.packbits(reached, axis=1)[:, 0]
        runs = split_by(key, checks.by_kind[checks.counted[checks.by_kind]], FAMILY_SIZE)
        runs.sort(key=len, reverse=True)  # so that the threads finish together
        return run_all(lambda run: self._family(run, np.flatnonzero(reached[run[0]])), runs)

    def _family(self, shells: Ints, components: Ints) -> tuple[int, FamilyCounter]:
        checks, (n_subcases, n_components, rank, _) = self._checks, self._modes.shape
        criteria = checks.criteria[checks.criteria_of_shell[shells[0]]]
        to_plane = None if self._to_plane is None else self._to_plane[shells][:, :, components]
        tiles = checks.lay_out(shells, to_plane)
        shape = n_subcases, 1 + int(criteria["surface"]), len(components)
        modes = zeros((len(tiles), *shape, rank, LANES), np.float32)
        group = int(self._group[shells[0]])
        for case, part, k in np.ndindex(shape):
            source = self._modes[case, part * n_components // 2 + components[k]]
            modes[:, case, part, k] = source.take(tiles["shell"], axis=1).swapaxes(0, 1)
        if group < 0:  # no design changes these shells, so they are scaled once
            scales = self._scales(self._fixed_thickness[tiles["shell"]])[: shape[1]]
            modes *= scales.swapaxes(0, 1)[:, None, :, None, None]
        return group, FamilyCounter(
            criteria, checks.kinds, tiles, components, modes, self._fixed_thickness, self._powers
        )


def _bundle_order(levels: Floats) -> Ints:
    """Sort the designs by each row of `levels`, and then by the rows that vary most."""
    if levels.shape[1] < 2:
        return np.zeros(levels.shape, np.int64)
    variation = np.log(np.where(levels > 0, levels, 1)).std(axis=1)
    common = np.lexsort(levels[np.argsort(variation)])
    return common[np.argsort(levels[:, common], axis=1, kind="stable")]
