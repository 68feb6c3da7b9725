"""What every limit state is given: the part of the structure in its care, and a design's sizes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array, hstack

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Beams, Deck
from bdf_tools.scantlings import Division
from hullopt.rules.criteria import BucklingCriteria, Criteria, LocalCriteria
from hullopt.rules.responses import ResponseVector
from hullopt.rules.sparse_rows import first_columns
from hullopt.rules.strength import Strength
from hullopt.structure.lateral_loads import LateralLoads, LateralPressure
from hullopt.structure.mesh import edge_keys
from hullopt.structure.model import Layout, Role, Spans
from hullopt.structure.recognition import Structure

_STRAIGHT = 1.05  # the most that a span is longer than its chord
_WIDEST = 1.05  # a stiffener's spacing over its length; a wider one is on its panels' short sides

MemberKind = Literal["yielding", "panel", "pillar"]  # as the rules give their allowed usages


@dataclass(frozen=True, eq=False)
class Sizes:
    """All that a design may change. Limit states read it from here, and keep none of it."""

    thickness: Floats  # (n_shells,); net, like the plating and the sections of the layout
    layout: Layout
    beams: Beams  # gross; `stress_factors` gives them their net stresses
    shell_strength: Strength
    beam_strength: Strength
    span_yield: Floats  # the yield stress of each span's stiffener
    division: Division | None  # gross
    corrosion: Floats  # (n_members,)
    stress_factors: Floats | None = None  # on a response vector, where any is not 1
    as_built: "Sizes | None" = None  # where anything corrodes

    @property
    def gross(self) -> "Sizes":
        return self.as_built or self


@dataclass(frozen=True, eq=False)
class CheckedModel:
    """What no design changes."""

    deck: Deck
    vertical_axis: int
    structure: Structure

    @cached_property
    def responses(self) -> ResponseVector:
        return ResponseVector(len(self.deck.shells.ids), len(self.deck.beams.ids))

    @cached_property
    def lateral_loads(self) -> LateralLoads:
        return LateralLoads(self.structure)

    def pressure(self, sizes: Sizes) -> LateralPressure:
        """Return the deck's lateral loads on a design."""
        if (gross := sizes.gross) not in self._pressures:
            self._pressures[gross] = self.lateral_loads.of(
                gross.thickness, gross.beams, gross.layout
            )
        return self._pressures[gross]

    @cached_property
    def drawn_pressure(self) -> LateralPressure:
        """The lateral loads on the deck as it stands, which show what is loaded."""
        deck = self.deck
        return self.lateral_loads.of(deck.shells.thickness, deck.beams, self.structure.as_built)

    @cached_property
    def _pressures(self) -> WeakKeyDictionary[Sizes, LateralPressure]:
        return WeakKeyDictionary()

    @cached_property
    def stiffener_spans(self) -> Bools:
        """The spans that the rules take as beams between supports, under their own loads alone.

        They are straight stiffeners on checked plating, held at both ends.
        """
        spans, layout = self.structure.spans, self.structure.as_built
        chord = np.linalg.norm(np.diff(spans.ends, axis=1)[:, 0], axis=1)
        # A span that a plane of symmetry cuts is twice its chord. So is a cantilever.
        images = np.where((spans.length > 1.5 * chord) & spans.continuous.all(axis=1), 2, 1)
        return (
            are_stiffeners(spans, layout)
            & layout.holds
            & (spans.length < _STRAIGHT * images * chord)
            & (spans.plating @ ~self.deck.shells.plain == 0)
            & ~self.lateral_loads.has_unknown_loads
        )

    @cached_property
    def stiffener_beams(self) -> Bools:
        """The beams of `stiffener_spans`, and those along a wall, which imposes their curvature."""
        spans, joints = self.structure.spans, self.structure.joints
        in_span = spans.beams.T @ np.ones(len(spans.role)) > 0
        edges = edge_keys(joints.node[self.deck.beams.nodes])
        along_wall = np.isin(edges, joints.edge[self.structure.framing.walled])
        return np.where(in_span, spans.beams.T @ ~self.stiffener_spans == 0, along_wall)

    def members(self, shells: csr_array | None = None, beams: csr_array | None = None) -> csr_array:
        """Join matrices over the shells and over the beams into one over the members."""
        n = next(part.shape[0] for part in (shells, beams) if part is not None)
        shells = csr_array((n, self.responses.n_shells)) if shells is None else shells
        beams = csr_array((n, self.responses.n_beams)) if beams is None else beams
        return csr_array(hstack([shells, beams], format="csr"))


@dataclass(frozen=True, eq=False)
class Scope:
    """The plain shells that have the same criteria, with the spans that stand on them."""

    basis: CheckedModel
    criteria: Criteria
    holds_shell: Bools  # (n_shells,)
    is_general: bool  # it has the study's own criteria, and so the checks of beams by themselves

    @cached_property
    def shells(self) -> Ints:
        return np.flatnonzero(self.holds_shell)

    @cached_property
    def holds_span(self) -> Bools:
        return np.append(self.holds_shell, False)[first_columns(self.basis.structure.spans.plating)]

    @property
    def buckling(self) -> BucklingCriteria:
        return self.criteria.buckling

    @property
    def local(self) -> LocalCriteria:
        return self.criteria.local

    def allowed_usage(self, kind: MemberKind) -> Floats:
        """Return the share (n_subcases,) of its capacity that a kind of member may use."""
        share = 1.0 if kind == "yielding" else self.buckling.allowed_usage
        return np.full(len(self.basis.deck.subcases), share)

    @property
    def rule(self) -> str:
        return self.buckling.rule

    @property
    def designs_bars(self) -> bool:
        return self.rule != "none" and self.buckling.bars == "designed"

    @property
    def has_bars(self) -> bool:
        """Whether bars may divide its panels: designed ones, or those of the deck."""
        in_meshed_panels = self.rule != "none" and not self.buckling.panel
        in_deck = self.holds_shell[self.basis.deck.bars.shell].any()
        return self.designs_bars or bool(in_meshed_panels and in_deck)

    @property
    def reads_pressure(self) -> bool:
        """A pressure that [local] gives is checked beside the deck's, never in its place."""
        return self.local.pressure != "none"

    @property
    def given_pressure(self) -> float:
        """The pressure that [local] gives, which may act on either side; 0 if it gives none."""
        given = self.local.pressure
        return 0.0 if isinstance(given, str) else float(given)


def are_stiffeners(spans: Spans, layout: Layout) -> Bools:
    """Return the spans that the rules' formulas for stiffeners are meant for."""
    return (spans.role == Role.STIFFENER) & (layout.spacing <= _WIDEST * layout.length)
