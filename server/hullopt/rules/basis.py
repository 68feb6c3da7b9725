"""What every limit state is given: the part of the structure in its care, and a design's sizes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Beams, Deck
from bdf_tools.scantlings import Division
from hullopt.rules.criteria import Tables, as_record
from hullopt.rules.records import Record
from hullopt.rules.responses import ResponseVector
from hullopt.rules.sparse_rows import first_columns
from hullopt.rules.strength import Strength
from hullopt.structure import pressure
from hullopt.structure.model import Layout
from hullopt.structure.recognition import Structure


@dataclass(frozen=True)
class Sizes:
    """All that a design may change. Limit states read it from here, and keep none of it."""

    thickness: Floats  # (n_shells,)
    beams: Beams
    layout: Layout
    shell_strength: Strength
    beam_strength: Strength
    span_yield: Floats  # the yield stress of each span's stiffener
    division: Division | None = None


@dataclass(frozen=True, eq=False)
class Basis:
    """What no design changes."""

    deck: Deck
    vertical_axis: int
    structure: Structure

    @cached_property
    def responses(self) -> ResponseVector:
        return ResponseVector(len(self.deck.shells.ids), len(self.deck.beams.ids))

    @cached_property
    def shell_pressure(self) -> Floats:
        """The deck's lateral pressure (n_subcases, n_shells), along each shell's normal."""
        return pressure.on_shells(self.structure)

    @cached_property
    def span_pressure(self) -> Floats:
        """The deck's lateral pressure (n_subcases, n_spans), positive on the plating's side."""
        return pressure.on_spans(self.structure, self.shell_pressure)

    def members(self, shells: csr_array | None = None, beams: csr_array | None = None) -> csr_array:
        """Join matrices over the shells and over the beams into one over the members."""
        n = next(part.shape[0] for part in (shells, beams) if part is not None)
        shells = csr_array((n, self.responses.n_shells)) if shells is None else shells
        beams = csr_array((n, self.responses.n_beams)) if beams is None else beams
        return csr_array(hstack([shells, beams], format="csr"))


@dataclass(frozen=True, eq=False)
class Scope:
    """The plain shells that have the same tables, with the spans that stand on them."""

    basis: Basis
    tables: Tables
    holds_shell: Bools  # (n_shells,)
    is_general: bool  # it has the study's own tables, and so the checks of beams by themselves

    @cached_property
    def shells(self) -> Ints:
        return np.flatnonzero(self.holds_shell)

    @cached_property
    def holds_span(self) -> Bools:
        return np.append(self.holds_shell, False)[first_columns(self.basis.structure.spans.plating)]

    @property
    def criteria(self) -> Record:
        return self.criteria_with()

    def criteria_with(self, **changes: float) -> Record:
        """Make each record anew: `np.array` of one shares its memory, where a copy is expected."""
        criteria = as_record(self.tables)
        for name, value in changes.items():
            criteria[name] = value
        return criteria[()]

    @property
    def rule(self) -> str:
        return str(self.tables["buckling"]["rule"])

    @property
    def designs_bars(self) -> bool:
        return self.rule != "none" and self.tables["buckling"]["bars"] == "designed"

    @property
    def has_bars(self) -> bool:
        """Whether bars may divide its panels: designed ones, or those of the deck."""
        in_meshed_panels = self.rule != "none" and not self.tables["buckling"]["panel"]
        in_deck = self.holds_shell[self.basis.deck.bars.shell].any()
        return self.designs_bars or bool(in_meshed_panels and in_deck)

    @property
    def reads_pressure(self) -> bool:
        return bool(self.tables["local"].get("pressure") == "deck")

    @property
    def given_pressure(self) -> float:
        """The pressure that [local] gives, which may act on either side; 0 if it gives none."""
        given = self.tables["local"].get("pressure", 0.0)
        return 0.0 if isinstance(given, str) else float(given)

    def net(self, thickness: Floats) -> Floats:
        """Deduct corrosion. What would corrode away keeps a trace, and fails under any load."""
        return np.maximum(thickness - self.tables["buckling"]["corrosion"], 1e-3 * thickness)
