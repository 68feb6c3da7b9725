"""The reason for each plate and row of a solved design. It needs no solve.

Several things may hold a part. The one named is the first of: the end of its catalogue, a check of
its own, a weld step, a limit, the objective, a check elsewhere, and its group. A check that is too
close to call comes later, and last a limit whose room other parts would use better.
"""

import math
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints, significant
from hullopt.arrays import lowest_item, marked
from hullopt.problem.design.design import Design
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Analysis
from hullopt.rules.usage import Explanation
from hullopt.sizing.local_model import Approximation, Topology
from hullopt.sizing.reasons.limit_room import LimitRoom
from hullopt.sizing.reasons.nearest_checks import Estimates, NearestChecks
from hullopt.sizing.reasons.parts import Parts
from hullopt.sizing.sensitivities import Sensitivities
from hullopt.store.reasons import CheckReason, HeldBy, LimitReason, Reason, Reasons

# A derivative costs a back-substitution, whose effort goes with the nodes. This is a few seconds.
_DERIVATIVES_TIMES_NODES = 6e6
_SAME = 1e-6  # as a share of a saving
_DIGITS = 5

# What may hold a part, which parts it holds, and a check that does so.
_Verdict = tuple[HeldBy, Bools, Estimates | None]


def find_reasons(
    goal: Goal, topology: Topology, gradients: Sensitivities, analysis: Analysis, design: Design
) -> Reasons:
    """`analysis` is that of the design as reported. `gradients` may be those of one near it."""
    window = np.array([np.maximum(design.choice - 1, 0), design.choice])
    model = Approximation(
        topology, gradients, goal.with_strongest_options(analysis), window, goal.grading
    )
    return _Finder(goal, Parts(model, design), analysis).reasons()


class _Finder:
    """A check holds a part only if no grade or bars would cure it. Otherwise those have a price."""

    def __init__(self, goal: Goal, parts: Parts, analysis: Analysis) -> None:
        self._goal, self._parts, self._analysis = goal, parts, analysis
        self._room = LimitRoom(parts, goal.bounded)
        self._limits, self._welds = self._room.nearest(np.arange(len(parts))), self._room.welds()
        derivatives = int(_DERIVATIVES_TIMES_NODES / len(parts.space.deck.nodes.ids))
        utmost, allowable = parts.model.analysis, self._room.allowable
        self._with_strongest_options = self._as_built = NearestChecks(
            parts, utmost, allowable, derivatives
        )
        if utmost is not analysis:
            self._as_built = NearestChecks(parts, analysis, allowable, derivatives // 2)

    def reasons(self) -> Reasons:
        parts, held_by, like = self._parts, self._held_by.tolist(), self._like.tolist()
        of_groups = self._room.nearest(parts.level)
        names = [*parts.space.parameters.names, *(own.name for own in parts.space.rows.groups)]
        found = []
        for index, check in enumerate(self._checks()):
            size, less = self._sizes(index)
            limit, net = self._crowded_out.get(index, self._limits[index]), self._net_saving[index]
            in_group = held_by[index] == "group"
            if in_group and like[index] < 0 and _is_broken(of_groups[parts.level[index]]):
                limit = of_groups[parts.level[index]]
            found.append(
                Reason(
                    **dict(parts.part(index)),
                    held_by=held_by[index],
                    group=names[parts.group[index]],
                    size=size,
                    less=less if parts.option[index] else None,
                    saving=parts.saving[index],
                    net_saving=None if np.isnan(net) else net,
                    check=check,
                    limit=limit,
                    weld=self._welds.get(index),
                    like=parts.part(like[index]) if in_group and like[index] >= 0 else None,
                )
            )
        return Reasons(parts=found)

    @cached_property
    def _verdicts(self) -> list[_Verdict]:
        count = len(self._parts)
        shared = marked(np.array([*self._crowded_out], int), count)
        return [*self._alone, ("limit", shared, None), ("nothing", np.ones(count, bool), None)]

    @cached_property
    def _crowded_out(self) -> dict[int, LimitReason]:
        return self._room.crowded_out(~np.any([holds for _, holds, _ in self._alone], axis=0))

    @cached_property
    def _alone(self) -> list[_Verdict]:
        """In their order, the verdicts on a part that is the only one to change."""
        parts, checks = self._parts, self._with_strongest_options
        own, elsewhere = checks.own, checks.elsewhere

        def surely(found: Estimates) -> Bools:
            return checks.breaks(found) & (checks.excess(found) > found["error"])

        return [
            ("catalogue", parts.option == 0, None),
            ("check", surely(own), own),
            ("weld", marked(np.array([*self._welds], int), len(parts)), None),
            ("limit", np.array([*map(_is_broken, self._limits)]), None),
            ("objective", self._net_saving <= 0, None),
            ("check", checks.breaks(own), own),
            ("check", surely(elsewhere), elsewhere),
            ("group", self._needs_a_level, None),
            ("check", checks.breaks(elsewhere), elsewhere),
        ]

    @cached_property
    def _verdict(self) -> Ints:
        """The position of each part's own, among the verdicts."""
        return np.argmax([holds for _, holds, _ in self._verdicts], axis=0)

    @cached_property
    def _held_by(self) -> np.ndarray:
        return np.array([name for name, _, _ in self._verdicts])[self._verdict]

    @cached_property
    def _net_saving(self) -> Floats:
        """What the objective would gain, where bars or grades change that. Elsewhere NaN."""
        parts, problem = self._parts, self._goal.problem
        net = np.full(len(parts), np.nan)
        if problem.bar_designer or problem.minimizes_cost or problem.checks.bar_mass.any():
            gain = -np.diff(parts.model.outlay.objective(parts.thickness))[:, 0]
            steel = parts.saving[: parts.n_plates]
            differs = problem.minimizes_cost | (np.abs(gain - steel) > _SAME * steel)
            net[np.flatnonzero(differs)] = self._goal.in_own_unit(1) * gain[differs]
        return net

    @cached_property
    def _needs_a_level(self) -> Bools:
        """Mark the parts whose next size would be one more than the study allows."""
        parts, space = self._parts, self._parts.space
        width, is_row = parts.option.max() + 1, np.arange(len(parts)) >= parts.n_plates
        levels = parts.group * width + parts.option
        plates_full, rows_full = (
            len(np.unique(levels[own])) >= budget
            for own, budget in ((~is_row, space.max_parameters), (is_row, space.rows.budget))
        )
        is_shared = np.bincount(parts.level)[parts.level] > 1
        return np.where(is_row, rows_full, plates_full) & is_shared & ~np.isin(levels - 1, levels)

    @cached_property
    def _like(self) -> Ints:
        """For each part, the most firmly held of those that share its level; -1 for none."""
        level, checks = self._parts.level, self._with_strongest_options
        held = np.flatnonzero(~np.isin(self._held_by, ("group", "nothing")))
        rank = self._verdict - checks.excess(checks.own).clip(0, 0.5)
        return np.append(held, -1)[lowest_item(level[held], rank[held], level.max() + 1)][level]

    def _checks(self) -> list[CheckReason | None]:
        """Set out the check that holds each part or, failing that, its nearest as it is built."""
        parts, analysis, usage = self._parts, self._analysis, self._analysis.usage
        found = self._as_built.own.copy()
        for position, (_, _, estimates) in enumerate(self._verdicts):
            if estimates is not None:
                found[self._verdict == position] = estimates[self._verdict == position]
        found = found[(found["part"] >= 0) & (usage.item[found["family"], found["member"]] >= 0)]
        at, design = (found["family"], found["member"]), analysis.scantlings
        told = self._goal.problem.checks.chosen(
            design, analysis.stress, analysis.beam_forces, usage.item[at], usage.case[at]
        ).explain()
        reasons: list[CheckReason | None] = [None] * len(parts)
        for own, explanation in zip(found, told, strict=True):
            reasons[own["part"]] = self._check(own, explanation)
        return reasons

    def _check(self, found: np.void, told: Explanation) -> CheckReason:
        parts, deck, usage = self._parts, self._parts.space.deck, self._analysis.usage
        checks = self._goal.problem.checks
        part, family, member, check, estimate, error, is_exact = found.item()
        at, beam, owner = (family, member), member - usage.n_shells, int(parts.of_member[member])
        nearest = self._with_strongest_options if self._held_by[part] == "check" else self._as_built
        allowed, then = float(nearest.allowed[at]), checks.names[family][check]
        first, *second = checks.load_cases[usage.case[at]].subcase_ids
        values = told.inputs | told.capacities
        return CheckReason(
            name=told.check,
            clause=told.clause,
            element=deck.beams.ids[beam] if beam >= 0 else deck.shells.ids[member],
            is_beam=beam >= 0,
            elsewhere=member not in parts.members_of(part),
            owner=parts.part(owner) if owner >= 0 else None,
            subcase=first,
            second_subcase=second[0] if second else None,
            usage=usage.value[at],
            values={name: significant(v, _DIGITS) for name, v in values.items() if v},
            allowed=allowed if math.isfinite(allowed) else 1,
            is_limited=math.isfinite(nearest.allowable[at]),
            estimate=estimate,
            basis="derivative" if is_exact else "assumed" if error else "formula",
            in_doubt=allowed * math.exp(-error) < estimate < allowed * math.exp(error),
            then=None if then == told.check else f"{then} ({checks.clauses[then]})",
            with_strongest_options=nearest is not self._as_built,
        )

    def _sizes(self, index: int) -> tuple[float | str, float | str]:
        parts, rows = self._parts, self._parts.space.rows
        if index < parts.n_plates:
            return float(parts.thickness[index, 0]), float(parts.thickness[index, 1])
        profiles = rows.groups[rows.group[index - parts.n_plates]].profiles
        return profiles[parts.option[index]].name, profiles[parts.less[index]].name


def _is_broken(limit: LimitReason | None) -> bool:
    return limit is not None and limit.is_broken
