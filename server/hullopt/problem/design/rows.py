"""Rows of stiffeners: the beams that take one profile together.

A row is the stiffeners of one group that stand side by side on one patch, or a single pillar.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck
from bdf_tools.profiles import Profile
from bdf_tools.resizing import find_seats, fixed_beams
from bdf_tools.scantlings import Scantlings
from hullopt.arrays import divided, lowest_item, marked, means, number, summed
from hullopt.errors import InputError
from hullopt.structure.mesh import SMOOTH, dot
from hullopt.structure.model import Role
from hullopt.structure.recognition import Structure
from hullopt.study.stiffeners import StiffenerGroup
from hullopt.study.study import Study

_WIDEST = 2  # spacings of plating for one stiffener
_OFF_THE_PLATING = 0.1  # of the root of its area, for the nodes of a beam
_FLANGES = "are the flange of a web that is meshed as shells"


@dataclass(frozen=True, eq=False)
class StiffenerRows:
    """Arrays by row. An *option* of a row is a position in the profiles of its group."""

    groups: tuple[StiffenerGroup, ...]
    budget: int  # max_profiles: the most distinct pairs of a group and an option
    of_beam: Ints  # (n_beams,); -1 for a beam that keeps its section
    span_of_beam: Ints  # (n_beams,); -1 for none
    group: Ints
    patch: Ints  # -1 for a pillar, and on plating that keeps its thickness
    lumped: Floats  # the stiffeners that each of its beams stands for
    plating: csr_array  # (n, n_shells); from the thicknesses to the area of one beam's plating
    own_share: Floats  # of that plating, which is in its own patch
    role: Ints  # of its spans; -1 for a pillar
    warnings: tuple[str, ...] = ()

    @classmethod
    def none(cls, n_beams: int) -> Self:
        no_row, empty = np.full(n_beams, -1), np.zeros(0, np.int64)
        by_row = empty, empty, np.zeros(0), csr_array((0, 0)), np.zeros(0), empty
        return cls((), 0, no_row, no_row, *by_row)

    def __len__(self) -> int:
        return len(self.group)

    @property
    def is_girder(self) -> Bools:
        return np.asarray(self.role == Role.PRIMARY)

    @cached_property
    def counts(self) -> Ints:
        """The number of options of each row."""
        return np.array([len(group.profiles) for group in self.groups], np.int64)[self.group]

    @property
    def profiles(self) -> tuple[Profile, ...]:
        """The profiles of every group, once for each number of stiffeners per beam."""
        return self._listing[0]

    @property
    def first(self) -> Ints:
        """The position in `profiles` of each row's first option."""
        return self._listing[1]

    @cached_property
    def _listing(self) -> tuple[tuple[Profile, ...], Ints]:
        profiles: list[Profile] = []
        first = np.zeros(len(self), np.int64)
        for group, count in sorted({*zip(self.group.tolist(), self.lumped.tolist(), strict=True)}):
            first[(self.group == group) & (self.lumped == count)] = len(profiles)
            profiles += [replace(one, count=count) for one in self.groups[group].profiles]
        return tuple(profiles), first

    @cached_property
    def _first_beams(self) -> Ints:
        own = np.flatnonzero(self.of_beam >= 0)
        return own[np.unique(self.of_beam[own], return_index=True)[1]]

    def given(self, scantlings: Scantlings, options: Ints) -> Scantlings:
        """Return `scantlings` with an option for each row."""
        profile = np.append(self.first + options, -1)[self.of_beam]
        return replace(scantlings, profile=profile, profiles=self.profiles)

    def options_of(self, scantlings: Scantlings) -> Ints | None:
        """Return the option that the first beam of each row has, if each has one."""
        if scantlings.profile is None:
            return None
        held = scantlings.profile[self._first_beams]
        options = np.full(len(self), -1)
        for first, count, position in {*zip(self.first, self.counts, held, strict=True)}:
            offered = [one.library_shape for one in self.profiles[first : first + count]]
            if (
                position < 0
                or (shape := scantlings.profiles[position].library_shape) not in offered
            ):
                return None
            options[(self.first == first) & (held == position)] = offered.index(shape)
        return options


def find_rows(study: Study, structure: Structure, patch_of_shell: Ints) -> StiffenerRows:
    """Form the rows. Warn of beams that cannot take a profile; refuse a group of only such."""
    beams, spans, pillars = study.deck.beams, structure.spans, structure.pillars
    if not study.stiffeners:
        return StiffenerRows.none(len(beams.ids))
    span = _span_of_beam(structure)
    group, warnings = np.full(len(span), -1), []
    misfits, is_clear = _misfits(structure, span), pillars.of_beam >= 0
    for index, own in enumerate(study.stiffeners):
        fit, notes = _fitting(study, own, misfits, is_clear, is_clear | (span >= 0))
        group[fit] = index
        warnings += notes

    span[is_clear] = -1
    sized = np.flatnonzero((group >= 0) & ((span >= 0) | is_clear))
    patch = _patch_of_span(structure, patch_of_shell)
    direction = np.abs(np.diff(spans.ends, axis=1)[:, 0]).round(9).argmax(axis=1)
    line = np.where(patch >= 0, -2 - direction, spans.row)
    patch, line, role, lumped = (
        np.append(by_span, none)[span[sized]]
        for by_span, none in ((patch, -1), (line, -1), (spans.role, -1), (spans.lumped, 1))
    )
    pillar, property_id = pillars.of_beam[sized], beams.property_ids[sized]
    keys = group[sized], patch, line, role, lumped, pillar, property_id
    row = number(*(np.unique(key, return_inverse=True)[1] for key in keys))
    of_beam, first = np.full(len(span), -1), np.unique(row, return_index=True)[1]
    of_beam[sized] = row
    _join_nearest_row(study.deck, group, of_beam)
    plating = _plating(structure, row, span[sized], patch[first], patch_of_shell)
    at = plating.tocoo()
    within = summed(at.row, at.data * (patch_of_shell[at.col] == patch[first][at.row]), len(first))
    own_share = divided(within, plating.sum(axis=1))
    by_row = (group[sized][first], patch[first], lumped[first], plating, own_share, role[first])
    budget = study.settings.max_profiles
    return StiffenerRows(study.stiffeners, budget, of_beam, span, *by_row, tuple(warnings))


def sizable_beams(structure: Structure) -> tuple[Bools, Bools, Floats]:
    """Return masks of the sizable stiffeners and pillars, and the stiffeners in each beam."""
    spans, span = structure.spans, _span_of_beam(structure)
    free = ~np.any(list(fixed_beams(structure.deck).values()), axis=0)
    fit = free & ~np.any(list(_misfits(structure, span).values()), axis=0)
    is_stiffener, is_clear = (
        np.append(spans.role == Role.STIFFENER, False)[span],
        structure.pillars.of_beam >= 0,
    )
    return fit & is_stiffener & ~is_clear, free & is_clear, np.append(spans.lumped, 1.0)[span]


def _span_of_beam(structure: Structure) -> Ints:
    """Return each beam's span. A flange takes its own span, rather than its web's."""
    spans, shares = structure.spans, structure.spans.beams.tocoo()
    span = np.full(len(structure.deck.beams.ids), -1)
    has_web = np.diff(spans.web.indptr)[shares.row] > 0
    for chosen in (has_web, ~has_web):
        span[shares.col[chosen]] = shares.row[chosen]
    return span


def _fitting(
    study: Study,
    group: StiffenerGroup,
    misfits: dict[str, Bools],
    is_clear: Bools,
    is_member: Bools,
) -> tuple[Ints, list[str]]:
    """Return the beams that can take the group's profiles, and a warning about each other kind."""
    beams, fit, notes = study.deck.beams, group.beams, []
    name = f'"{group.name}"'
    if any(profile.shape == "tube" for profile in group.profiles):
        misfits = {"stand on plating, where no tube can": ~is_clear}
    elif not is_clear[fit].all():
        misfits = {"are clear of the plating that the others stand on": is_clear} | misfits
    # A beam along a wall or beside a stiffer one has no span. It follows others of its property.
    is_sound = ~np.any([*misfits.values()], axis=0)
    leading = beams.property_ids[fit[(is_sound & is_member)[fit]]]
    is_unlike = ~np.isin(beams.property_ids, leading)
    misfits = misfits | {"lie along a wall or beside a stiffer beam": is_unlike}
    if _FLANGES in misfits:  # a stiffener that runs on along an opening is no face plate
        misfits[_FLANGES] = misfits[_FLANGES] & is_unlike
    for fault, has_it in misfits.items():
        unfit, fit = fit[has_it[fit]], fit[~has_it[fit]]
        if not unfit.size:
            continue
        found = f"{unfit.size} of its beams, such as element {beams.ids[unfit[0]]}, {fault}"
        if not fit.size:
            raise InputError(f"{study.path.name}, stiffeners {name}: {found}. Leave the group out.")
        notes.append(f"Stiffeners {name}: {found}. They keep their sections.")
    if is_clear[fit].any() and any(profile.shape != "tube" for profile in group.profiles):
        notes.append(
            f"Stiffeners {name} are open sections clear of plating. Their lateral-torsional "
            "buckling and that of their walls are not checked."
        )
    return fit, notes


def _misfits(structure: Structure, span: Ints) -> dict[str, Bools]:
    """Return the beams on plating that cannot take a profile, by the reason."""
    deck, spans, stations = structure.deck, structure.spans, structure.framing.stations
    of = np.flatnonzero(stations.beam >= 0)
    beam = stations.beam[of]
    askew = np.abs(dot(find_seats(deck, beam).up, stations.up_in_basic[of])) < SMOOTH
    lifted = np.abs(stations.node_height[of]) > _OFF_THE_PLATING * np.sqrt(deck.beams.area[beam])
    is_flange = (spans.role == Role.FLANGE) | (np.diff(spans.web.indptr) > 0)

    def in_spans(has_it: Bools) -> Bools:
        own = marked(structure.framing.grillage.span[of[has_it]], len(spans.role))
        return np.append(own, False)[span]

    return {
        _FLANGES: np.append(is_flange, False)[span],
        "do not stand upright on their plating": in_spans(askew),
        "have nodes of their own, away from the plating": in_spans(lifted),
    }


def _join_nearest_row(deck: Deck, group: Ints, row: Ints) -> None:
    """Give each beam of a group that has no row yet the row of the nearest one of its property."""
    centre, properties = deck.nodes.xyz[deck.beams.nodes].mean(axis=1), deck.beams.property_ids
    left = (group >= 0) & (row < 0)
    for own, property_id in {*zip(group[left].tolist(), properties[left].tolist(), strict=True)}:
        alike = (group == own) & (properties == property_id)
        nearest = KDTree(centre[alike & ~left]).query(centre[alike & left])[1]
        row[alike & left] = row[alike & ~left][nearest]


def _plating(
    structure: Structure, row: Ints, span: Ints, patch: Ints, patch_of_shell: Ints
) -> csr_array:
    """Return `StiffenerRows.plating`. `row` and `span` are by sized beam, `patch` by row."""
    spans, stands = structure.spans, span >= 0
    shape = row.max() + 1, len(spans.role)
    breadth = structure.as_built.spacing * spans.lumped
    of_spans = means(row[stands], span[stands], np.ones(stands.sum()), shape)
    # The strips at the rim of a patch share its load, though half of each has no stiffener.
    layout, is_own = structure.as_built, (of_spans > 0).astype(float)
    beside = (is_own @ layout.adjacent @ layout.panels.mean).tocoo()
    area = structure.deck.shells.area[beside.col] * (
        patch_of_shell[beside.col] == patch[beside.row]
    )
    wider = divided(summed(beside.row, area, len(patch)), is_own @ (breadth * spans.length))
    wider = np.where(patch >= 0, wider.clip(1, _WIDEST), 1)
    return csr_array(of_spans * breadth * wider[:, None] @ spans.plating)


def _patch_of_span(structure: Structure, patch_of_shell: Ints) -> Ints:
    """Return the patch that carries the most of each span."""
    plating, count = structure.spans.plating.tocoo(), len(structure.spans.role)
    patch = patch_of_shell[plating.col]
    pair = number(plating.row.astype(np.int64), patch + 1)
    # Rounded, so that every span on the seam between two patches goes to the same one.
    share = np.bincount(pair, plating.data).round(3)[pair]
    most = lowest_item(plating.row, -share + 1e-4 * patch / (patch_of_shell.max() + 1), count)
    return np.append(patch, -1)[most]
