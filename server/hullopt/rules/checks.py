"""The checks of a study, ready to apply to any scantlings and responses."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import AXIAL, ShellStress
from hullopt.errors import InputError
from hullopt.rules.basis import CheckedModel, Scope, Sizes
from hullopt.rules.chosen_items import ChosenItems
from hullopt.rules.coverage import CheckUsage, MemberCoverage, find_coverage
from hullopt.rules.criteria import describe, distinct_criteria
from hullopt.rules.limit_state import Rating, State, rate_items, worst_by_member
from hullopt.rules.limit_states import LIMIT_STATES
from hullopt.rules.net_scantlings import Corrosion
from hullopt.rules.plate_fields import plate_fields
from hullopt.rules.sizes import SizeReader
from hullopt.rules.sparse_rows import first_columns, row_of_entries
from hullopt.rules.strength import Strengths
from hullopt.rules.strength_warnings import strength_warnings
from hullopt.rules.tiled import TiledChecks, tile_checks
from hullopt.rules.usage import FIRST_FAMILIES, LoadCase, Usage
from hullopt.structure.model import Layout, Panels
from hullopt.structure.recognition import Structure, recognize
from hullopt.study.study import Study

Kind = TypeVar("Kind", bound=State)
_CASES_AT_ONCE = 8  # bounds the memory
_KEPT_LAYOUTS = 3


@dataclass(frozen=True, eq=False)
class Checks:
    """Members are the deck's shells, followed by its beams. Load cases are positions.

    `beam_forces` are those of a Solution. If the study checks beams and they are not known, that
    is an InputError, or without `requires_forces` a gap in the coverage.
    """

    study: Study
    basis: CheckedModel
    scopes: tuple[Scope, ...]
    strengths: Strengths
    requires_forces: bool = True
    _recent: list[tuple[Panels, list[State]]] = field(default_factory=list)

    @property
    def structure(self) -> Structure:
        return self.basis.structure

    @cached_property
    def counted(self) -> Bools:
        """The plain shells within the scope of the limits."""
        return self.study.deck.shells.plain & (
            (self.study.parameter_of_shell >= 0) | (self.study.settings.limits.scope == "all")
        )

    @cached_property
    def counted_members(self) -> Bools:
        """The counted shells, and the beams: all, or those that are sized or on counted plating."""
        spans = self.structure.spans
        on_counted = spans.beams.T @ (spans.plating @ self.counted) > 0
        for group in self.study.stiffeners:
            on_counted[group.beams] = True
        return np.append(self.counted, on_counted | (self.study.settings.limits.scope == "all"))

    @cached_property
    def bar_mass(self) -> Floats:
        """The mass (n_shells,) of the reinforcement that a shell gets if it buckles."""
        return sum(
            (scope.holds_shell * scope.buckling.bar_mass for scope in self.scopes),
            np.zeros(len(self.counted)),
        )

    @property
    def needs_bending(self) -> bool:
        return any(s.criteria.yield_.stress == "surface" and s.shells.size for s in self.scopes)

    @property
    def needs_beam_forces(self) -> bool:
        general = self.scopes[0].criteria
        wanted = general.yield_.beams or general.buckling.pillars
        return bool(wanted and len(self.study.deck.beams.ids))

    @cached_property
    def families(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*FIRST_FAMILIES, *(kind.family for kind, _ in self._kinds)]))

    @cached_property
    def names(self) -> tuple[tuple[str, ...], ...]:
        """The checks of each family."""
        names: dict[str, dict[str, str]] = {family: {} for family in self.families}
        for kind, scope in self._kinds:
            names[kind.family] |= kind.checks(scope)
        return tuple(map(tuple, names.values()))

    @cached_property
    def load_cases(self) -> tuple[LoadCase, ...]:
        """The deck's subcases, and then the pairs of them that some check takes."""
        ids = [subcase.id for subcase in self.study.deck.subcases]
        pairs = [pair for kind, scope in self._kinds for pair in kind.pairs(scope) or ()]
        listed = dict.fromkeys([*((index,) for index in range(len(ids))), *pairs])
        return tuple(LoadCase(own, tuple(ids[index] for index in own)) for own in listed)

    @cached_property
    def combinations(self) -> Floats:
        """The factors (n_load_cases, n_subcases) that give each load case."""
        return np.array(
            [case.of(np.eye(len(self.study.deck.subcases))) for case in self.load_cases]
        )

    def cases_of(self, state: State) -> Ints:
        """Return the load cases under which a limit state is checked."""
        pairs, listed = state.pairs(state.scope), [case.subcases for case in self.load_cases]
        if pairs is None:
            return np.arange(len(self.study.deck.subcases))
        return np.array([*map(listed.index, pairs)], np.int64)

    def responses(
        self, sizes: Sizes, stress: ShellStress, beam_forces: Floats | None, cases: Ints
    ) -> Floats:
        """Return the net responses (n_responses, len(cases)) in some load cases."""
        if len(stress.membrane) != len(self.study.deck.subcases):
            raise ValueError("expected the stresses of each of the deck's subcases")
        stack = self.basis.responses.stack
        found = np.column_stack([stack(stress, beam_forces, self.load_cases[c]) for c in cases])
        return found if sizes.stress_factors is None else found * sizes.stress_factors[:, None]

    @cached_property
    def clauses(self) -> dict[str, str]:
        """The clause of each check, by its name."""
        return {
            name: own for kind, scope in self._kinds for name, own in kind.checks(scope).items()
        }

    @cached_property
    def description(self) -> dict[str, Any]:
        """The study's tables with their defaults, its materials, and each parameter's own keys."""
        return describe(self.study, self.scopes[0].criteria, self.strengths)

    @cached_property
    def warnings(self) -> list[str]:
        return strength_warnings(self.strengths)

    @cached_property
    def tiled(self) -> TiledChecks:
        """The checks of shells as the surrogates apply them, in the panels of the deck as it is."""
        sizes = self._sizes.of(self.study.deck.scantlings)
        return tile_checks(self.basis, self.scopes, sizes, self.counted)

    def panels(self, scantlings: Scantlings) -> tuple[Ints, Floats]:
        """Return each shell's panel, or -1 where buckling is not checked, and its two sides."""
        found = self._sizes.of(scantlings).layout.panels
        keys = np.zeros((len(self.counted), 3))
        for scope in self.scopes:
            if scope.rule != "none":
                fields = plate_fields(scope, found, averaged=False)
                keys[scope.shells] = np.column_stack([fields.panel, fields.size])
        panel, checked = np.full(len(keys), -1), keys[:, 1] > 0
        panel[checked] = np.unique(keys[checked], axis=0, return_inverse=True)[1].ravel()
        return panel, keys[:, 1:]

    def holding_beams(self, scantlings: Scantlings) -> Bools:
        """Mark the beams whose spans are all stiff enough to hold their plating."""
        return self.structure.spans.beams.T @ ~self._sizes.of(scantlings).layout.holds == 0

    def failures(self, scantlings: Scantlings, stress: ShellStress) -> tuple[Bools, Bools]:
        """Return which counted shells yield, and which buckle, in any subcase."""
        usage = self._usage(self._rate(scantlings, stress, None, None, counted_only=True))
        return (usage.yield_usage > 1) & self.counted, (usage.buckling_usage > 1) & self.counted

    def usage(
        self,
        scantlings: Scantlings,
        stress: ShellStress,
        beam_forces: Floats | None = None,
        case: int | None = None,
    ) -> Usage:
        """Return each member's worst usage, over all load cases or in one."""
        self._require_beam_forces(beam_forces)
        return self._usage(self._rate(scantlings, stress, beam_forces, case))

    def coverage(
        self, scantlings: Scantlings, stress: ShellStress, beam_forces: Floats | None = None
    ) -> MemberCoverage:
        """Return which members get each kind of check, and why others do not."""
        checked: dict[str, CheckUsage] = {}
        for _, state, found in self._rate(scantlings, stress, beam_forces, None):
            family = self.families.index(state.family)
            unrated = CheckUsage(family, state.is_partial, -np.ones(len(self.counted_members)))
            usage, subjects = checked.setdefault(state.title, unrated).usage, state.subjects
            np.maximum.at(usage, subjects.indices, found[0][row_of_entries(subjects)].astype(float))
        return find_coverage(
            self.basis, self.scopes, self._sizes.of(scantlings).layout, checked, len(self.families)
        )

    def loaded(
        self, kind: type[Kind], scantlings: Scantlings, stress: ShellStress
    ) -> tuple[Layout, list[tuple[Kind, Any]]]:
        """Return the limit states of one kind, each with its items under some of the subcases."""
        sizes, found = self._sizes.of(scantlings), []
        states = [state for _, state in self._states(sizes.layout) if isinstance(state, kind)]
        inputs, cases = [state.inputs(sizes) for state in states], np.arange(len(stress.membrane))
        for some in np.split(cases, cases[_CASES_AT_ONCE::_CASES_AT_ONCE]):
            responses = self.responses(sizes, stress, None, some)
            for state, own in zip(states, inputs, strict=True):
                found.append((state, state.load(own, responses, some)))
        return sizes.gross.layout, found

    def sizes(self, scantlings: Scantlings) -> Sizes:
        return self._sizes.of(scantlings)

    def states(self, scantlings: Scantlings) -> tuple[Sizes, list[State]]:
        """Return the limit states of a design, and the sizes that their inputs come from."""
        sizes = self.sizes(scantlings)
        return sizes, [state for _, state in self._states(sizes.layout)]

    def chosen(
        self,
        scantlings: Scantlings,
        stress: ShellStress,
        beam_forces: Floats | None,
        items: Ints,
        cases: Ints,
    ) -> ChosenItems:
        """Return some `items`, as `usage` numbers them, each in its own load case."""
        sizes, vector = self._sizes.of(scantlings), self.basis.responses
        responses = {
            case: self.responses(sizes, stress, beam_forces, case[None])[:, 0]
            for case in np.unique(cases)
        }
        return ChosenItems(self._states(sizes.layout), sizes, vector, responses, items, cases)

    def _usage(self, ratings: Iterator[Rating]) -> Usage:
        return worst_by_member(
            ratings, dict(zip(self.families, self.names, strict=True)), self.basis.responses
        )

    def _rate(
        self,
        scantlings: Scantlings,
        stress: ShellStress,
        beam_forces: Floats | None,
        case: int | None,
        counted_only: bool = False,
    ) -> Iterator[Rating]:
        """Rate all limit states, or those that the counts of shells rest on.

        With many subcases, a limit state comes several times.
        """
        sizes = self._sizes.of(scantlings)
        cases = np.arange(len(self.load_cases)) if case is None else np.array([case])
        states = [
            (first, state)
            for first, state in self._states(sizes.layout)
            if not (
                counted_only and (state.family not in ("yield", "buckling") or state.of_beams_alone)
            )
        ]
        inputs = [state.inputs(sizes) for _, state in states]
        beams = scantlings.waived
        waived = None if beams is None else np.append(np.zeros(len(self.counted)), beams)
        for start in range(0, len(cases), _CASES_AT_ONCE):
            some = cases[start : start + _CASES_AT_ONCE]
            responses = self.responses(sizes, stress, beam_forces, some)
            for (first, state), own in zip(states, inputs, strict=True):
                if (applies := np.isin(some, self.cases_of(state))).any():
                    loads = responses if applies.all() else responses[:, applies]
                    yield first, state, rate_items(state, own, loads, some[applies], waived)

    def _require_beam_forces(self, beam_forces: Floats | None) -> None:
        """Refuse results that lack forces which the study's checks need."""
        if self.requires_forces and self.needs_beam_forces:
            ids = self.study.deck.beams.ids
            if beam_forces is not None:
                ids = ids[np.isnan(beam_forces[..., AXIAL]).any(axis=(0, 2))]
            if len(ids):
                raise InputError(
                    f"The results have no forces for {len(ids)} beams, such as element {ids[0]}. "
                    "Solve with FORCE(PLOT) = ALL, or remove yield.beams and buckling.pillars."
                )

    @cached_property
    def _sizes(self) -> SizeReader:
        return SizeReader(self.study, self.structure, self.strengths, self.corrosion)

    @cached_property
    def corrosion(self) -> Corrosion:
        """A beam corrodes as the plating that it stands on, or else as the study's table says."""
        spans, of_shell = self.structure.spans, np.zeros(len(self.counted) + 1, np.int64)
        for index, scope in enumerate(self.scopes):
            of_shell[scope.shells] = index
        plating = np.append(first_columns(spans.plating), -1)[first_columns(spans.beams.T.tocsr())]
        scope_of = np.r_[of_shell[:-1], of_shell[plating]]
        keys = np.array([(s.buckling.corrosion, s.buckling.net_stress) for s in self.scopes])
        return Corrosion(spans, keys[scope_of, 0], keys[scope_of, 1] > 0)

    @cached_property
    def _kinds(self) -> list[tuple[type[State], Scope]]:
        return [
            (kind, scope)
            for kind in LIMIT_STATES
            for scope in self.scopes
            if kind.applies(scope) and (scope.shells.size or kind.of_beams_alone)
        ]

    @cached_property
    def _lasting(self) -> list[State]:
        """The limit states that no design changes."""
        layout = self.structure.as_built
        return [kind(scope, layout) for kind, scope in self._kinds if not kind.uses_panels]

    def _states(self, layout: Layout) -> list[tuple[int, State]]:
        """Return the limit states that have items, each with the number of its first."""
        states = next((states for panels, states in self._recent if panels is layout.panels), None)
        if states is None:
            states = [kind(scope, layout) for kind, scope in self._kinds if kind.uses_panels]
            states = [state for state in self._lasting + states if state.n_items]
        others = [entry for entry in self._recent if entry[0] is not layout.panels]
        self._recent[:] = [(layout.panels, states), *others][:_KEPT_LAYOUTS]
        firsts = np.cumsum([0, *(state.n_items for state in states)]).tolist()
        return list(zip(firsts, states, strict=False))


def build_checks(study: Study) -> Checks:
    """Recognize the structure, and refuse tables that cannot be meant."""
    criteria, of_parameter = distinct_criteria(study)
    of_shell = of_parameter[study.parameter_of_shell]
    study.materials  # noqa: B018 - a wrong [[material]] is refused before the slow part
    basis = CheckedModel(study.deck, study.settings.vertical_axis, recognize(study))
    scopes = tuple(
        Scope(basis, own, study.deck.shells.plain & (of_shell == index), index == 0)
        for index, own in enumerate(criteria)
    )
    return Checks(study, basis, scopes, Strengths(study))
