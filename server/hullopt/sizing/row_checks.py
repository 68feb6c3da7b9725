"""What a row's profile and its patch's thickness do to their own checks.

That is far from linear, so it is tabulated: the real checks are applied to the few items that
govern each row, with trial sizes and with the stresses scaled to suit.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.model import Profile as Outline
from bdf_tools.profiles import Profile
from bdf_tools.resizing import section_of
from bdf_tools.scantlings import Scantlings
from hullopt.rules.checks import State
from hullopt.rules.compiled import run_all
from hullopt.rules.limit_state import take
from hullopt.rules.limit_states.beam_yield import Cut
from hullopt.rules.limit_states.pillars import Pillar
from hullopt.rules.limit_states.plate_buckling import Plate
from hullopt.rules.limit_states.shell_yield import Shell
from hullopt.rules.sparse_rows import first_columns, lowest
from hullopt.rules.stiffened_plating import Stiffener
from hullopt.rules.usage import YIELD
from hullopt.sizing.row_options import RowOptions
from hullopt.structure.grouping import greatest, lowest_item
from hullopt.structure.model import Role
from hullopt.structure.supports import WORST_RATIO

# A stress follows the inverse of a section to these powers, as it shrinks and as it grows. A power
# of 1 holds the force and 0 the strain.
Powers = tuple[float, float]
CAUTIOUS: Powers = (0.85, 0.7)
HOPEFUL: Powers = (0.8, 1.0)

_BLOCK = 32_768  # trials in one task
_NO_USAGE, _ROUNDING = 1e-3, 1e-5
_TINY = 1e-30
_RELIEVED = -0.5  # a stress goes as the scale to the power -3 under a load, and +1 if it is imposed
_OUT_OF_REACH = 3  # times the log of the most that a stress may rise
_CARRIER_WEIGHT = 0.1  # a carrier that is too slight only lengthens a span


@dataclass(frozen=True)
class Aim:
    ceiling: Floats  # (n_families, n_members)
    margin: float  # the log of how far inside it a usage aims, unless it passes as it is
    items: int  # how many of each check are tried for a row
    powers: Powers


@dataclass(frozen=True)
class _Trials:
    """Some of the table's entries."""

    row: Ints
    thickness: Floats  # over the present one
    profile: Ints  # a position in the rows' profiles
    # Factors on the stresses: along the row, across it, and of its bending.
    along: Floats
    across: Floats
    bending: Floats
    height: Floats
    depth: Floats  # over the present one


class RowChecks:
    """The tables (n_rows, n_thicknesses, n_options) hold the log of the usage over its ceiling.

    `stiffener` has the checks that sizing waives for the patches, and `plating` those of the
    panels beside the row. `thickness` (n_patches, n_thicknesses) ascends.
    """

    def __init__(
        self, offered: RowOptions, thickness: Floats, scantlings: Scantlings, aim: Aim
    ) -> None:
        """`scantlings` are the model's own, in any grades."""
        self._offered, self._aim, model = offered, aim, offered.model
        self._analysis, self._checks = model.analysis, model.problem.checks
        self._rows = rows = model.problem.space.rows
        self._patch_of_shell = model.problem.space.patch_of_shell
        ratio = np.vstack([thickness / model.thickness[:, None], np.ones(thickness.shape[1])])
        # Where a row stands on other patches too, those are taken to thin with it, but not to grow.
        self._ratio = np.minimum(ratio[rows.patch], ratio[rows.patch] ** rows.own_share[:, None])
        is_new = np.diff(ratio[rows.patch], axis=1, prepend=0) > 0
        self._wanted = is_new[:, :, None] & offered.allowed[:, None]
        self._plating = (rows.plating @ self._analysis.scantlings.thickness)[:, None, None]

        self._sizes, states = self._checks.states(scantlings)
        tables = np.full((2, *self._wanted.shape), -np.inf)
        for state in states:
            if state.item in _RESIZERS:
                is_waived, item, row = self._pairs(state)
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
            pair = np.unique(subjects.row[row >= 0] * np.int64(len(rows)) + row[row >= 0])
            return True, pair // len(rows), pair % len(rows)
        shell, panels = first_columns(state.subjects), self._sizes.layout.panels
        is_shell = (shell >= 0) & (shell < n_shells)
        span = np.append(panels.stiffener, -1)[panels.of_shell[shell * is_shell]]
        row = self._row_of_span[span]
        on_own_patch = rows.patch[row] == self._patch_of_shell[shell * is_shell]
        item = np.flatnonzero(is_shell & (row >= 0) & on_own_patch)
        return False, item, row[item]

    def _tabulate(self, state: State, item: Ints, row: Ints, table: Floats) -> None:
        ceiling = lowest(state.members, self._aim.ceiling[state.family])[item]
        item, row, ceiling = (each[np.isfinite(ceiling)] for each in (item, row, ceiling))
        if not len(item):
            return
        inputs, distinct = state.inputs(self._sizes), np.unique(item)
        place = distinct.searchsorted(item)

        def loaded(case: int, items: Ints) -> Any:
            return state.load(inputs, self._responses(case), np.array([case]), items)

        cases = range(len(self._analysis.vertical))
        usage = np.array([state.worst(loaded(case, distinct))[0][0, place] for case in cases])
        kept = np.minimum(usage.max(axis=0) * (1 + _ROUNDING), ceiling) * (usage <= ceiling).all(
            axis=0
        )
        ceiling = np.maximum(ceiling * np.exp(-self._aim.margin), kept)
        urgency = np.log(usage.clip(_NO_USAGE) / ceiling)
        urgency[usage < 0] = -np.inf
        if state.item in (Shell, Plate) and state.subjects is state.members:
            urgency[urgency < -_OUT_OF_REACH * self._reach[row]] = -np.inf
        for case, pairs in enumerate(self._governing(urgency, row)):
            if len(pairs):
                own = loaded(case, item[pairs])
                self._try(state, own, item[pairs], row[pairs], ceiling[pairs], table)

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
        self, state: State, loaded: Any, item: Ints, row: Ints, ceiling: Floats, table: Floats
    ) -> None:
        pair, *columns = np.nonzero(self._wanted[row])
        at = row[pair], *columns

        def usage(block: slice) -> Floats:
            trials = self._trials(*(each[block] for each in at))
            own = take(loaded, pair[block])
            resized = _RESIZERS[state.item](self, own, trials, state, item[pair[block]])
            return state.worst(resized)[0][0]

        blocks = [slice(start, start + _BLOCK) for start in range(0, len(pair), _BLOCK)]
        found = np.concatenate(run_all(usage, blocks))
        np.maximum.at(table, at, np.log(found.clip(_NO_USAGE) / ceiling[pair]))

    def _trials(self, row: Ints, column: Ints, option: Ints) -> _Trials:
        along, across, bending = self._factors
        return _Trials(
            row=row,
            thickness=self._ratio[row, column],
            profile=self._rows.first[row] + self._offered.options[row, option],
            along=along[row, column, option],
            across=across[row, column],
            bending=bending[row, column, option],
            height=self._offered.sections.height[row, option],
            depth=self._offered.sections.top[row, option] / self._offered.present.top[row, 0],
        )

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats]:
        old, new = self._offered.present[:, None], self._offered.sections[:, None]
        plating = self._plating * self._ratio[:, :, None]
        ratios = (
            (new.area + plating) / (old.area + self._plating),
            self._ratio,
            new.modulus_with(plating) / old.modulus_with(self._plating),
        )
        along, across, bending = (r ** -np.where(r < 1, *self._aim.powers) for r in ratios)
        return along, across, bending

    @cached_property
    def _reach(self) -> Floats:
        along, across, _ = self._factors
        return np.log(np.maximum(along.max(axis=(1, 2)), across.max(axis=1)).clip(1.02))

    def _stiffness_needed(self) -> Floats:
        """A row must hold its panels, and keep its rank with what it carries and rests on."""
        layout, spans = self._sizes.layout, self._checks.structure.spans
        old, new = self._offered.present[:, None], self._offered.sections[:, None]
        ratio, row, count = self._ratio[:, :, None], self._row_of_span[:-1], len(self._rows)

        def worst(rows: Ints, ratios: Floats, most: float) -> Floats:
            kept = (rows >= 0) & (ratios < most)
            return np.log(greatest(rows[kept], ratios[kept], count, 1e-30))[:, None, None]

        stiffer = new.inertia_with(self._plating * ratio) / old.inertia_with(self._plating)
        is_flange = (self._rows.role == Role.FLANGE)[:, None, None]  # which no plating helps
        stiffer = np.where(is_flange, new.inertia / old.inertia, stiffer)
        holding = worst(row, layout.support_ratio, WORST_RATIO) + np.log(ratio**3 / stiffer)
        bare = [own.inertia + own.area * own.height**2 for own in (old, new)]
        gain = np.log(bare[1] / bare[0])
        # A carrier and what it carries may both change, so each gets half of the room.
        carrier, both = self._row_of_span[spans.carrier], layout.carrier_ratio.repeat(2)
        carrying = worst(carrier.ravel(), both, 1) / 2 - gain
        carried = worst(row, layout.carrier_ratio, 1) / 2 + gain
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
        analysis = self._analysis
        stacked = self._checks.basis.responses.stack(analysis.stress, analysis.beam_forces, case)
        return stacked[:, None]

    @cached_property
    def _outlines(self) -> dict[str, Any]:
        """One real stiffener of each profile, as the checks' items describe it."""
        names = "profile web_height web_thickness flange_width flange_thickness area inertia"
        return dict(
            zip(names.split(), np.array([*map(_outline, self._rows.profiles)]).T, strict=True)
        )

    def _stiffener(self, item: Stiffener, trials: _Trials, *_: Any) -> Stiffener:
        return item._replace(
            **{name: values[trials.profile] for name, values in self._outlines.items()},
            eccentricity=trials.height,
            plating=item.plating * trials.thickness,
            sx=item.sx * trials.along,
            sy=item.sy * trials.across,
            tau=item.tau * trials.across,
        )

    def _plate(self, item: Plate, trials: _Trials, state: State, _: Ints) -> Plate:
        # A panel knows nothing of a girder, and only the area and inertia of a bare section.
        has_stiffener = item.web_height + item.area > 0
        outline = {name: v[trials.profile] * has_stiffener for name, v in self._outlines.items()}
        stresses = {
            name: getattr(item, name) * (trials.along if name.startswith("sx") else trials.across)
            for name in state.demands
        }
        outline |= dict.fromkeys(("area", "inertia", "eccentricity"), 0 * item.area)
        return item._replace(**outline, **stresses, thickness=item.thickness * trials.thickness)

    def _shell(self, item: Shell, trials: _Trials, state: State, items: Ints) -> Shell:
        angle = self._sizes.layout.panels.angle[state.members.indices[items]]
        cos, sin = np.cos(angle), np.sin(angle)
        along = item.xx * cos**2 + item.yy * sin**2 + 2 * item.xy * cos * sin
        extra = (trials.along - trials.across) * along
        stresses = {name: getattr(item, name) * trials.across for name in state.demands}
        for name, share in (("xx", cos**2), ("yy", sin**2), ("xy", cos * sin)):
            stresses[name] += extra * share
        return item._replace(**stresses)

    def _cut(self, item: Cut, trials: _Trials, state: State, items: Ints) -> Cut:
        """The section stays, and the forces are those that give it the new stresses."""
        old, plating = self._offered.present[trials.row, 0], self._plating[trials.row, 0, 0]
        # A beam beside the neutral axis bends by an axial force too.
        per_moment = old.area * old.height * plating / (old.area + plating) / old.inertia
        moment = np.nan_to_num(np.hypot(item.moment_1, item.moment_2)) + _TINY
        share = np.minimum(per_moment * moment / (np.abs(item.axial) + _TINY), 1)
        # What its own load does not explain is imposed by its supports, and grows with its depth.
        own_load = self._own_moments[state.members.indices[items] - len(self._patch_of_shell)]
        forced = np.minimum(own_load / (moment * old.inertia_with(plating) / old.inertia), 1)
        bending = forced * trials.bending + (1 - forced) * trials.along * trials.depth
        wider = self._outlines["area"][trials.profile] * self._rows.lumped[trials.row] / old.area
        web = wider ** -np.where(wider < 1, *self._aim.powers)
        return item._replace(
            axial=item.axial * (trials.along + share * (bending - trials.along)),
            **{name: getattr(item, name) * web for name in ("shear_1", "shear_2")},
            **{name: getattr(item, name) * bending for name in Cut._fields[-3:]},
        )

    @cached_property
    def _own_moments(self) -> Floats:
        """The most (n_beams,) that the pressure on its own span bends a stiffener in the model.

        It is infinite for a girder or a pillar, and where a beam has loads of its own. An exact
        derivative overrules this guess.
        """
        basis, layout, span = self._checks.basis, self._sizes.layout, self._rows.span_of_beam
        spans = basis.structure.spans
        load = np.abs(basis.span_pressure).max(axis=0, initial=0) * layout.spacing * spans.lumped
        # Pressure acts on the nodes, so a span of one element feels none of it.
        felt = 1 - 1 / np.diff(spans.beams.indptr).clip(1) ** 2
        moment = np.where(spans.role == Role.PRIMARY, np.inf, felt * load * layout.length**2 / 10)
        moments = np.where(basis.structure.pillars.of_beam >= 0, np.inf, np.append(moment, 0)[span])
        for subcase in basis.deck.subcases:
            moments[subcase.beam_loads.beams] = np.inf
        beams, slopes = self._yield_slopes
        moments[beams] = np.where(slopes < _RELIEVED, np.inf, 0)
        return moments

    @cached_property
    def _yield_slopes(self) -> tuple[Ints, Floats]:
        """The beams whose yield has exact derivatives, and those by the scale of their section."""
        model, rows = self._offered.model, self._rows
        _, family, member = model.by_case.locate(model.gradients.places)
        row = np.append(np.full(model.n_shells, -1), rows.of_beam)[member]
        known = np.flatnonzero((family == YIELD) & (row >= 0) & (model.gradients.corrections > 0))
        known = known[np.argsort(model.by_case.value.ravel()[model.gradients.places[known]])]
        column, slopes = len(model.thickness) + row[known], model.gradients.usage_slopes
        area = self._offered.present.area[row[known], 0]
        share = area / (area + self._plating[row[known], 0, 0])
        by_scale = 2 * share * slopes[known, column] + 4 * slopes[known, column + len(rows)]
        return member[known] - model.n_shells, by_scale

    def _pillar(self, item: Pillar, trials: _Trials, *_: Any) -> Pillar:
        used, index = np.unique(trials.profile, return_inverse=True)
        sections = [section_of(self._rows.profiles[position]) for position in used]
        listed = [(s.area, *s.inertia, s.torsion, np.hypot(*s.neutral_axis)) for s in sections]
        area, first, second, product, torsion, shear_centre = np.array(listed)[index].T
        is_open = np.array([section.shape in ("L", "T") for section in sections])[index]
        force = trials.along * area / item.area
        return item._replace(
            area=area,
            inertia=(first + second) / 2 - np.hypot((first - second) / 2, product),
            force_a=item.force_a * force,
            force_b=item.force_b * force,
            torsional_rigidity=item.young / 2.6 * torsion,
            warping=np.where(is_open, 0, np.nan),
            polar_inertia=first + second,
            shear_centre=shear_centre,
        )


_RESIZERS: dict[type, Callable[..., Any]] = {
    Stiffener: RowChecks._stiffener,
    Plate: RowChecks._plate,
    Shell: RowChecks._shell,
    Cut: RowChecks._cut,
    Pillar: RowChecks._pillar,
}


def _outline(profile: Profile) -> tuple[float, ...]:
    (shape, sizes), count = profile.library_shape, profile.count
    bare = profile.area / count, profile.inertia / count
    if shape == "TUBE":
        return Outline.UNKNOWN, 0, 0, 0, 0, *bare
    if shape == "BAR":
        return Outline.FLAT_BAR, sizes[1], sizes[0] / count, 0, 0, *bare
    width, height, flange, web = sizes
    kind = Outline.ANGLE if shape == "L" and count >= 1 else Outline.TEE
    return kind, height - flange, web / count, width / count, flange, *bare
