"""Which members get each kind of check, and why the others do not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import ProfileType
from hullopt.rules.basis import CheckedModel, Scope, are_stiffeners
from hullopt.rules.usage import BUCKLING, LOCAL, YIELD
from hullopt.structure.model import Layout, Role


@dataclass(frozen=True)
class CheckUsage:
    """One kind of check. Arrays run over the members: the shells, then the beams."""

    family: int
    is_partial: bool  # by itself it leaves a gap in its family
    usage: Floats  # -1 for the members that are not its subject

    @property
    def members(self) -> Bools:
        return self.usage >= 0


@dataclass(frozen=True)
class MemberCoverage:
    checks: dict[str, CheckUsage]  # by title; those that apply to some member
    reasons: tuple[str, ...]
    # (n_families, n_members); a position in `reasons`, or -1 if the member has all of that
    # family's checks or needs none
    gaps: Ints
    has_none: Bools  # it gets no check at all


def find_coverage(
    basis: CheckedModel,
    scopes: Sequence[Scope],
    layout: Layout,
    checks: dict[str, CheckUsage],
    n_families: int,
) -> MemberCoverage:
    shape = n_families, basis.responses.n_shells + basis.responses.n_beams
    has_some, is_whole = np.zeros((2, *shape), bool)
    for check in checks.values():
        has_some[check.family] |= check.members
        is_whole[check.family] |= check.members & (not check.is_partial)
    is_bare = layout.sections.profile == ProfileType.UNKNOWN
    is_bare = _members(basis, beams=basis.structure.spans.beams.T @ is_bare > 0)
    candidates = {
        YIELD: _yield_gaps(basis, scopes),
        BUCKLING: {_NO_PROFILE: is_bare & is_whole[BUCKLING]}
        | _buckling_gaps(basis, scopes, layout, has_some[BUCKLING]),
        LOCAL: _local_gaps(basis, scopes, layout),
    }
    is_whole[BUCKLING] &= ~is_bare
    reasons: list[str] = []
    gaps = np.full(shape, -1, np.int8)
    for family, possible in candidates.items():
        for reason, members in possible.items():
            if (own := ~is_whole[family] & members & (gaps[family] < 0)).any():
                gaps[family, own] = len(reasons)
                reasons.append(reason)
    applied = {title: check for title, check in checks.items() if check.members.any()}
    return MemberCoverage(applied, tuple(reasons), gaps, ~has_some.any(axis=0))


def _yield_gaps(basis: CheckedModel, scopes: Sequence[Scope]) -> dict[str, Bools]:
    """Return the members that each reason would explain, the most telling reason first."""
    deck, wanted = basis.deck, scopes[0].criteria.yield_.beams
    return {
        _NOT_PLAIN: _members(basis, shells=~deck.shells.plain),
        "yield.beams is not set": _members(basis, beams=not wanted),
        _NO_SECTION: _members(basis, beams=(deck.beams.material < 0) | (deck.beams.area <= 0)),
        'the results lack their forces, or their limits are all "none"': _members(
            basis, beams=True
        ),
        'their limits are all "none"': _members(basis, shells=True),
    }


def _buckling_gaps(
    basis: CheckedModel, scopes: Sequence[Scope], layout: Layout, has_some: Bools
) -> dict[str, Bools]:
    deck, spans = basis.deck, basis.structure.spans
    is_pillar = basis.structure.pillars.of_beam >= 0
    unruled = _union([scope.holds_span for scope in scopes if scope.rule == "none"], spans.on_edge)

    def in_spans(chosen: Bools) -> Bools:
        return _members(basis, beams=spans.beams.T @ chosen > 0)

    without_stiffeners = _union(
        [s.holds_span for s in scopes if not s.buckling.stiffeners], unruled
    )
    without_girders = _union([s.holds_span for s in scopes if not s.buckling.girders], unruled)
    is_girder = spans.role == Role.PRIMARY
    pillars_wanted = scopes[0].buckling.pillars
    return {
        _NOT_PLAIN: _members(basis, shells=~deck.shells.plain),
        'buckling.rule is "none"': _members(basis, shells=True) | in_spans(unruled),
        "buckling.pillars is not set": _members(basis, beams=is_pillar & (not pillars_wanted)),
        "they are rods, or have no inertia in one plane": _members(
            basis, beams=is_pillar & (deck.beams.inertia[:, :2].min(axis=1) <= 0)
        ),
        "their forces or their material are not known": _members(basis, beams=is_pillar),
        "they stand on plating that is not checked": in_spans(
            ~_union([scope.holds_span for scope in scopes], spans.on_edge)
        ),
        "they hold no panel, so the plating is checked without them": in_spans(~layout.holds),
        "they are flanges, held by their web": in_spans(spans.role == Role.FLANGE),
        "buckling.stiffeners is not set": in_spans(~is_girder & without_stiffeners),
        "buckling.girders is not set": in_spans(without_girders) & ~has_some,
        "only their stiffness is checked, not their tripping, web or flange": has_some,
        "no panel lies beside them": in_spans(layout.holds),
        "they lie along a wall or a fold, which holds them": _members(basis, beams=True),
    }


def _local_gaps(basis: CheckedModel, scopes: Sequence[Scope], layout: Layout) -> dict[str, Bools]:
    """Only members that carry a pressure in the deck need these checks."""
    spans = basis.structure.spans
    lateral, panel = basis.drawn_pressure, basis.structure.as_built.panels.of_shell
    shells = lateral.on_shells.any(axis=0) | lateral.of_points.any(axis=0)[panel]
    loaded = lateral.of_plating.any(axis=0) | lateral.of_forces.any(axis=0)
    reading = [scope for scope in scopes if scope.reads_pressure]
    unread = ~_union([scope.holds_span for scope in reading], loaded)

    def in_spans(chosen: Bools) -> Bools:
        return _members(basis, beams=spans.beams.T @ (chosen & loaded) > 0)

    return {
        _NOT_PLAIN: _members(basis, shells=shells & ~basis.deck.shells.plain),
        "they carry pressure, but [local] does not read it": _members(basis, shells=shells)
        | in_spans(unread),
        "they hold no panel, so the plating is checked without them": in_spans(~layout.holds),
        "they are girders or short headers, which only the yield check covers": in_spans(
            layout.holds & ~are_stiffeners(spans, layout)
        ),
    }


_NOT_PLAIN = "they are not linear shells with a PSHELL and a MAT1"
_NO_PROFILE = "their profile is not known, so their tripping, web and flange are left out"
_NO_SECTION = "they have no MAT1 or no area"


def _members(
    basis: CheckedModel, shells: Bools | bool = False, beams: Bools | bool = False
) -> Bools:
    sizes = basis.responses.n_shells, basis.responses.n_beams
    return np.concatenate(
        [np.broadcast_to(m, n) for m, n in zip((shells, beams), sizes, strict=True)]
    )


def _union(masks: list[Bools], like: Bools) -> Bools:
    return np.asarray(np.any([np.zeros(len(like), bool), *masks], axis=0))
