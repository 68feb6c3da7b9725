"""What a row's profile and its patch's thickness do to their own checks.

That is far from linear, so it is tabulated: the real checks are applied to the few items that
govern each row, with trial sizes and with the stresses scaled to suit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.arrays import distinct_pairs, greatest, lowest_item
from hullopt.rules.limit_state import State, take
from hullopt.rules.limit_states.beam_yield import Cut
from hullopt.rules.limit_states.pillars import Pillar
from hullopt.rules.limit_states.plate_buckling import Plate
from hullopt.rules.limit_states.shell_yield import StressedShell
from hullopt.rules.sparse_rows import first_columns, lowest
from hullopt.rules.stiffened_plating import Stiffener
from hullopt.sizing.row_options import RowOptions
from hullopt.sizing.row_trials import RESIZERS, Powers, Resizer
from hullopt.structure.model import Role
from hullopt.structure.supports import WORST_RATIO
from hullopt.threads import run_all

_BLOCK = 32_768  # trials in one task
_NO_USAGE, _ROUNDING = 1e-3, 1e-5
_OUT_OF_REACH = 3  # times the log of the most that a stress may rise
_CARRIER_WEIGHT = 0.1  # a carrier that is too slight only lengthens a span


@dataclass(frozen=True)
class Aim:
    allowable: Floats  # (n_families, n_members)
    margin: float  # the log of how far inside it a usage aims, unless it passes as it is
    items: int  # how many of each check are tried for a row
    powers: Powers


class RowChecks:
    """The tables (n_rows, n_thicknesses, n_options) hold the log of the usage over its limit.

    `stiffener` has the checks that sizing waives for the patches, and `plating` those of the
    panels beside the row. `thickness` (n_patches, n_thicknesses) ascends.
    """

    def __init__(
        self, offered: RowOptions, thickness: Floats, scantlings: Scantlings, aim: Aim
    ) -> None:
        """`scantlings` are the model's own, in any grades."""
        self._offered, self._aim, model = offered, aim, offered.model
        self._analysis, self._checks = model.analysis, model.problem.checks
        self._rows = model.problem.space.rows
        self._patch_of_shell = model.problem.space.patch_of_shell
        self._scantlings, self._thickness = scantlings, thickness
        self._sizes, states = self._checks.states(scantlings)
        self._resizer = Resizer(offered, thickness, self._sizes, aim.powers)
        is_new = np.diff(self._resizer.patch_ratio, axis=1, prepend=0) > 0
        self._wanted = is_new[:, :, None] & offered.allowed[:, None]

        tables = np.full((2, *self._wanted.shape), -np.inf)
        for state in states:
            is_waived, item, row = self._pairs(state)
            if state.item in RESIZERS or is_waived:
                self._tabulate(state, item, row, tables[int(not is_waived)])
        tables[0] = np.maximum(tables[0], self._stiffness_needed())
        repeats = np.maximum.accumulate(is_new * np.arange(is_new.shape[1]), axis=1)
        self.stiffener, self.plating = np.take_along_axis(tables, repeats[None, :, :, None], 2)

    def _pairs(self, state: State) -> tuple[bool, Ints, Ints]:
        """Return whether the items are of the rows themselves, and pairs of an item and a row."""
        rows, n_shells = self._rows, len(self._patch_of_shell)
        subjects = state.subjects.tocoo()
        row = np.append(np.full(n_shells, -1), rows.of_beam)[subjects.col]
        if state.item in (Stiffener, Cut, Pillar) or (row >= 0).any():
            item, row = distinct_pairs(subjects.row[row >= 0], row[row >= 0])
            return True, item, row
        shell, panels = first_columns(state.subjects), self._sizes.layout.panels
        is_shell = (shell >= 0) & (shell < n_shells)
        span = np.append(panels.stiffener, -1)[panels.of_shell[shell * is_shell]]
        row = self._row_of_span[span]
        on_own_patch = rows.patch[row] == self._patch_of_shell[shell * is_shell]
        item = np.flatnonzero(is_shell & (row >= 0) & on_own_patch)
        return False, item, row[item]

    def _tabulate(self, state: State, item: Ints, row: Ints, table: Floats) -> None:
        allowable = lowest(
            state.members, self._aim.allowable[self._checks.families.index(state.family)]
        )[item]
        item, row, allowable = (each[np.isfinite(allowable)] for each in (item, row, allowable))
        if not len(item):
            return
        inputs, distinct = state.inputs(self._sizes), np.unique(item)
        place = distinct.searchsorted(item)

        def loaded(case: int, items: Ints) -> Any:
            return state.load(inputs, self._responses(case), np.array([case]), items)

        cases = self._checks.cases_of(state)
        usage = np.array([state.worst(loaded(case, distinct))[0][0, place] for case in cases])
        kept = np.minimum(usage.max(axis=0) * (1 + _ROUNDING), allowable) * (
            usage <= allowable
        ).all(axis=0)
        allowable = np.maximum(allowable * np.exp(-self._aim.margin), kept)
        if state.item not in RESIZERS:
            self._try_whole_designs(state, item, row, allowable, table)
            return
        urgency = np.log(usage.clip(_NO_USAGE) / allowable)
        urgency[usage < 0] = -np.inf
        if state.item in (StressedShell, Plate) and state.subjects is state.members:
            urgency[urgency < -_OUT_OF_REACH * self._resizer.reach[row]] = -np.inf
        for case, pairs in zip(cases, self._governing(urgency, row), strict=True):
            if len(pairs):
                own = loaded(case, item[pairs])
                self._try(state, own, item[pairs], row[pairs], allowable[pairs], table)

    def _governing(self, urgency: Floats, row: Ints) -> Iterator[Ints]:
        """Yield the chosen pairs of each subcase. A row's worst in each subcase come first."""
        count, each = len(self._rows), np.arange(len(urgency))[:, None]
        left, pairs, scores = urgency.copy(), [], []
        for rank in range(-(-self._aim.items // len(urgency))):
            worst = np.array([lowest_item(row, -own, count) for own in left])
            pairs.append(worst)
            scores.append(np.where(worst >= 0, left[each, worst], -np.inf) - 100 * rank)
            left[np.nonzero(worst >= 0)[0], worst[worst >= 0]] = -np.inf
        score = np.vstack(scores)
        place = np.argsort(np.argsort(-score, axis=0, kind="stable"), axis=0)
        chosen = ((place < self._aim.items) & np.isfinite(score)).reshape(np.shape(pairs))
        for case in range(len(urgency)):
            yield np.array(pairs)[:, case][chosen[:, case]]

    def _try(
        self, state: State, loaded: Any, item: Ints, row: Ints, allowable: Floats, table: Floats
    ) -> None:
        pair, *columns = np.nonzero(self._wanted[row])
        at = row[pair], *columns

        def usage(block: slice) -> Floats:
            trials = self._resizer.trials(*(each[block] for each in at))
            own = take(loaded, pair[block])
            resized = RESIZERS[state.item](self._resizer, own, trials, state, item[pair[block]])
            return state.worst(resized)[0][0]

        blocks = [slice(start, start + _BLOCK) for start in range(0, len(pair), _BLOCK)]
        found = np.concatenate(run_all(usage, blocks))
        np.maximum.at(table, at, np.log(found.clip(_NO_USAGE) / allowable[pair]))

    def _try_whole_designs(
        self, state: State, item: Ints, row: Ints, allowable: Floats, table: Floats
    ) -> None:
        """Rate any other check in designs with all rows at one option, or all patches at one
        thickness. The two effects on the log usage are taken to add up."""
        analysis, offered, rows, patch = (
            self._analysis,
            self._offered,
            self._rows,
            self._patch_of_shell,
        )
        present, cases = self._scantlings, self._checks.cases_of(state)

        def log_usage(design: Scantlings, of_shells: Floats, of_rows: Floats) -> Floats:
            sizes, forces = self._checks.sizes(design), analysis.beam_forces
            on_shells = np.append(of_shells, 1)[patch, None]
            stress = ShellStress(
                analysis.stress.membrane * on_shells, analysis.stress.bending * on_shells
            )
            on_beams = np.append(of_rows, 1)[rows.of_beam, None, None]
            forces = None if forces is None else forces * on_beams
            responses = self._checks.responses(sizes, stress, forces, cases)
            usage = state.worst(state.load(state.inputs(sizes), responses, cases, item))[0]
            return np.log(usage.max(axis=0).clip(_NO_USAGE))

        same, power = np.ones(len(self._thickness)), self._aim.powers[0]
        by_option = [
            log_usage(rows.given(present, options), same, self._resizer.force_ratios[:, column])
            for column, options in enumerate(offered.options.T)
        ]
        by_thickness = []
        for thickness in self._thickness.T:
            design = replace(
                present, thickness=np.where(patch >= 0, thickness[patch], present.thickness)
            )
            by_thickness.append(
                log_usage(
                    design, (offered.model.thickness / thickness) ** power, np.ones(len(rows))
                )
            )
        both = np.transpose(by_thickness)[:, :, None] + np.transpose(by_option)[:, None]
        now = log_usage(present, same, np.ones(len(rows)))
        np.maximum.at(table, row, both - (now + np.log(allowable))[:, None, None])

    def _stiffness_needed(self) -> Floats:
        """A row must hold its panels, and keep its rank with what it carries and rests on."""
        layout, spans = self._sizes.layout, self._checks.structure.spans
        old, new = self._offered.present[:, None], self._offered.sections[:, None]
        plating = self._resizer.plating
        ratio, row, count = self._resizer.ratio[:, :, None], self._row_of_span[:-1], len(self._rows)

        def worst(rows: Ints, ratios: Floats) -> Floats:
            kept = (rows >= 0) & (ratios < WORST_RATIO)
            return np.log(greatest(rows[kept], ratios[kept], count, 1e-30))[:, None, None]

        stiffer = new.inertia_with(plating * ratio) / old.inertia_with(plating)
        is_flange = (self._rows.role == Role.FLANGE)[:, None, None]  # which no plating helps
        stiffer = np.where(is_flange, new.inertia / old.inertia, stiffer)
        holding = worst(row, layout.support_ratio) + np.log(ratio**3 / stiffer)
        bare = [own.inertia + own.area * own.height**2 for own in (old, new)]
        gain = np.log(bare[1] / bare[0])
        # A carrier and what it carries may both change, so each gets half of the room.
        # A rank that was lost must be won back, or the long span would call for a stiffer profile.
        is_kept = (layout.carrier_ratio < 1) | (layout.length <= spans.length)
        carrier, ranks = self._row_of_span[spans.carrier], layout.carrier_ratio * is_kept
        carrying = worst(carrier.ravel(), ranks.repeat(2)) / 2 - gain
        carried = worst(row, ranks) / 2 + gain
        ranking = np.maximum(carrying, carried)
        return np.maximum(holding, np.where(ranking > 0, _CARRIER_WEIGHT * ranking, -np.inf))

    @cached_property
    def _row_of_span(self) -> Ints:
        """With a last entry for no span."""
        rows = self._rows
        row = np.full(len(self._checks.structure.spans.role) + 1, -1)
        sized = (rows.of_beam >= 0) & (rows.span_of_beam >= 0)
        row[rows.span_of_beam[sized]] = rows.of_beam[sized]
        return row

    def _responses(self, case: int) -> Floats:
        responses = self._analysis.stress, self._analysis.beam_forces
        return self._checks.responses(self._sizes, *responses, np.array([case]))
