"""The one place where the checks read a design."""

from functools import cached_property

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Beams
from bdf_tools.resizing import resize_beams
from bdf_tools.scantlings import Scantlings
from hullopt.rules.basis import Sizes
from hullopt.rules.compiled import kernel_input
from hullopt.rules.sparse_rows import first_columns, lowest
from hullopt.rules.strength import Strength, Strengths
from hullopt.structure.recognition import Structure
from hullopt.study.study import Study


class SizeReader:
    def __init__(self, study: Study, structure: Structure, strengths: Strengths) -> None:
        self.study, self.structure, self.strengths = study, structure, strengths
        self._resized: dict[bytes, Beams] = {}

    def of(self, scantlings: Scantlings) -> Sizes:
        thickness = kernel_input(scantlings.thickness, np.float64, self.study.deck.shells.ids.shape)
        beams = self._beams(scantlings)
        layout = self.structure.judge(thickness, beams, scantlings.holding)
        return Sizes(thickness, beams, layout, *self._graded(scantlings), scantlings.division)

    def _graded(self, scantlings: Scantlings) -> tuple[Strength, Strength, Floats]:
        """Beams keep their material. A stiffener that is meshed with shells has theirs."""
        shells, beams, span_yield = self._strength
        if scantlings.grade is None:
            return shells, beams, span_yield
        shells, spans = self.strengths.graded(shells, scantlings), self.structure.spans
        walls = lowest(spans.web + spans.flange, shells.yield_stress)
        return shells, beams, np.where(np.isfinite(walls), walls, span_yield)

    def _beams(self, scantlings: Scantlings) -> Beams:
        key = scantlings.beam_digest
        if key and key not in self._resized:
            self._resized.clear()  # on a ship, each takes much memory
            self._resized[key] = resize_beams(self.study.deck, scantlings)
        return self._resized[key] if key else self.study.deck.beams

    @cached_property
    def _strength(self) -> tuple[Strength, Strength, Floats]:
        """That of the shells and of the beams, and the yield stress of the spans."""
        deck, spans, parameter = (
            self.study.deck,
            self.structure.spans,
            self.study.parameter_of_shell,
        )
        shells = self.strengths.of(np.where(deck.shells.plain, deck.shells.material, -1), parameter)
        # A parameter's yield stress is that of the beams on its plating too.
        beams = self.strengths.of(spans.material, parameter[first_columns(spans.plating)])
        walls = lowest(spans.web + spans.flange, shells.yield_stress)
        span_yield = np.where(np.isfinite(walls), walls, beams.yield_stress)
        return shells, self.strengths.of(deck.beams.material), span_yield
