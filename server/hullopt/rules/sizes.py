"""The one place where the checks read a design."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.model import Beams
from bdf_tools.resizing import resize_beams
from bdf_tools.scantlings import Division, FlatBars, Scantlings
from hullopt.arrays import least
from hullopt.rules.basis import Sizes
from hullopt.rules.compiled import kernel_input
from hullopt.rules.net_scantlings import Corrosion, net
from hullopt.rules.responses import ResponseVector
from hullopt.rules.sparse_rows import first_columns, lowest
from hullopt.rules.strength import Strength, Strengths
from hullopt.structure.bays import Bays, find_bays
from hullopt.structure.model import Layout, Panels
from hullopt.structure.recognition import Structure
from hullopt.study.study import Study

_SAME_METAL = 0.97  # of the stiffness or the strength; E is given as 206 to 210 GPa


class BarCredit:
    """What bars do for the panels that they stand in."""

    def __init__(self, study: Study, structure: Structure) -> None:
        self.study, self.structure = study, structure
        self._bays: tuple[Panels, Bays] | None = None

    def bays(self, layout: Layout) -> Bays:
        if self._bays is None or self._bays[0] is not layout.panels:
            self._bays = layout.panels, find_bays(self.study.deck, self.structure.spans, layout)
        return self._bays[1]

    def of(self, bars: FlatBars, thickness: Floats, layout: Layout) -> tuple[Division, Bools]:
        """Return the division of each panel, and which of the bars count.

        The checks take a bar to be of its plating's metal, so a weaker one does not count.
        """
        deck, panel = self.study.deck, layout.panels.of_shell
        counts = np.ones(len(bars), bool)
        for values in (deck.materials.young, [one.yield_stress for one in self.study.materials]):
            of_material = np.append(values, np.inf)
            weakest = least(panel, of_material[deck.shells.material], len(layout.panels.size))
            counts &= of_material[bars.material] >= _SAME_METAL * weakest[panel[bars.shell]]
        sound = bars[counts]
        division, counts[counts.nonzero()] = self.bays(layout).division(
            panel[sound.shell], sound, thickness[sound.shell]
        )
        return division, counts


class SizeReader:
    def __init__(
        self, study: Study, structure: Structure, strengths: Strengths, corrosion: Corrosion
    ) -> None:
        self.study, self.structure, self.strengths = study, structure, strengths
        self._corrosion = corrosion
        self._resized: dict[bytes, Beams] = {}
        self._credit = BarCredit(study, structure)

    def of(self, scantlings: Scantlings) -> Sizes:
        thickness = kernel_input(scantlings.thickness, np.float64, self.study.deck.shells.ids.shape)
        beams = self._beams(scantlings)
        layout = self.structure.layout_for(thickness, beams, scantlings.holding)
        division, bars = scantlings.division, self.study.deck.bars_of(scantlings)
        if division is None and len(bars):
            division = self._credit.of(bars, thickness, layout)[0][layout.panels.of_shell]
        none = np.zeros_like(self._corrosion.addition)
        return self._net(Sizes(thickness, layout, beams, *self._graded(scantlings), division, none))

    def _net(self, gross: Sizes) -> Sizes:
        corrosion, factors = self._corrosion, None
        if not corrosion.addition.any():
            return gross
        if corrosion.raises_stress.any():
            vector = ResponseVector(len(gross.thickness), len(gross.beams.ids))
            factors = vector.factors(corrosion.stress_factors(gross.thickness, gross.beams))
        thickness = net(gross.thickness, corrosion.of_shells)
        return replace(
            gross,
            thickness=thickness,
            layout=corrosion.net_layout(gross.layout, thickness),
            corrosion=corrosion.addition,
            stress_factors=factors,
            as_built=gross,
        )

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
        """The strength of the shells and of the beams, and the yield stress of the spans."""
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
