"""Selection of anti-buckling bars: the lightest or cheapest with which each panel passes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.profiles import rounded
from bdf_tools.scantlings import Division, FlatBars, Scantlings
from bdf_tools.solution import ShellStress
from hullopt.arrays import greatest
from hullopt.problem.design.bars import LoadedPanels, Rate, bar_usage, plate_usage, undivided_usage
from hullopt.rules.checks import Checks
from hullopt.rules.limit_state import take
from hullopt.rules.sizes import BarCredit
from hullopt.rules.sparse_rows import lowest
from hullopt.structure.bays import ACROSS, ALONG

# In mm. Each is at least as high and as thick as the last, and none is slenderer than 15.
FLAT_BARS = (
    *((50, 5), (60, 6), (80, 6), (80, 8), (100, 8), (100, 10)),
    *((120, 10), (150, 10), (150, 12), (180, 12), (200, 15)),
)
MOST_BARS = 7  # in one panel
LEAST_SPACING_MM = 200  # leaves room to weld
TONNES_A_PIECE = 0.001  # where mass is minimized, a further bar must save this much
_COUNTS = np.outer(np.arange(1, MOST_BARS + 1), (1, -1)).ravel()  # as in a Division
_BATCHES = (1, 4, 12)  # arrangements tried at once in each panel, since each call is costly
_PLACED_TO_MM = 0.01
_SAME = 1 + 1e-6
_FAR_FROM_FAILING = 0.4  # a usage that no step of sizing brings to its limit


class Charge(NamedTuple):
    """The objective's increase for a bar, by its mass, its length and the piece."""

    per_mass: float
    per_length: float
    per_piece: float


@dataclass(frozen=True, eq=False)
class BarDesigner:
    checks: Checks
    credit: BarCredit
    charge: Charge

    @cached_property
    def aims(self) -> tuple[float, ...]:
        """The allowable usages to design the bars for: the second applies if the first fails."""
        limit = self.checks.study.settings.limits.usage or 1.0
        return (1.0, limit) if limit > 1 else (limit,)

    @cached_property
    def thinnest(self) -> Floats:
        """The least thickness (n_shells,) of a bar; infinite where the study allows none."""
        thinnest = np.full(len(self.checks.counted), np.inf)
        for scope in self.checks.scopes:
            if scope.designs_bars:
                thinnest[scope.shells] = scope.local.min_thickness or 0
        return np.where(self.checks.counted, thinnest, np.inf)

    @cached_property
    def kept(self) -> FlatBars:
        """The deck's own bars that stay, in the panels for which the study designs none."""
        bars, panel = self.checks.study.deck.bars, self.checks.structure.as_built.panels.of_shell
        return bars[np.isin(panel[bars.shell], panel[np.isinf(self.thinnest)])]

    def panels(self, scantlings: Scantlings, stress: ShellStress) -> "BarChoices":
        return BarChoices(self, replace(scantlings, bars=FlatBars(), division=None), stress)


class Arrangement(NamedTuple):
    """The number and the profile of the bars in each of some panels."""

    panel: Ints
    number: Ints  # as the count of a Division
    profile: Ints


class BarChoices:
    """The bars that the panels of one design could take."""

    def __init__(self, designer: BarDesigner, scantlings: Scantlings, stress: ShellStress) -> None:
        self._designer, self._scantlings = designer, scantlings
        self._loaded = LoadedPanels(designer.checks, scantlings, stress)
        self._layout, mm = self._loaded.layout, designer.checks.study.units.mm
        self._bays = bays = designer.credit.bays(self._layout)
        self._height, self._thickness = np.vectorize(rounded)(mm * np.array(FLAT_BARS).T)
        self._plating = scantlings.thickness[bays.shell]
        thinnest = greatest(self._layout.panels.of_shell, designer.thinnest, len(bays.shell))
        thinnest[self._layout.panels.of_shell[designer.kept.shell]] = np.inf
        self._lightest = np.searchsorted(_SAME * self._thickness, thinnest)
        self._panels = np.flatnonzero(bays.count[:, 0] * (self._lightest < len(self._height)))
        self._undivided = self._worst(undivided_usage, self._arranged(self._panels, 0, 0))

    def needed(self) -> Arrangement:
        """Return the cheapest bars with which each failing panel passes, if there are any."""
        found: list[Arrangement] = []
        failing, usage = self._panels, self._undivided
        for aim in self._designer.aims:
            failing, usage = failing[usage > aim], usage[usage > aim]
            found.append(self._cheapest_passing(failing, aim))
            is_left = ~np.isin(failing, found[-1].panel)
            failing, usage = failing[is_left], usage[is_left]
        return Arrangement(*map(np.concatenate, zip(*found, strict=True)))

    def strongest(self, barred: Bools) -> Arrangement:
        """Return the most and heaviest bars, wherever they help, but none on `barred` shells.

        If a panel passes with these bars, `needed` is sure to find some for it.
        """
        is_open = self._undivided > _FAR_FROM_FAILING * self._designer.aims[0]
        is_open &= ~np.isin(self._panels, self._layout.panels.of_shell[barred])
        panels, usage = self._panels[is_open], self._undivided[is_open]
        best = self._arranged(panels, 0, 0)
        for direction in (ALONG, ACROSS):
            count, profile = self._most(panels, direction), self._heaviest(panels, direction)
            at = np.flatnonzero((count != 0) & (profile >= self._lightest[panels]))
            found = np.full(len(panels), np.inf)
            found[at] = self._worst(plate_usage, Arrangement(panels[at], count[at], profile[at]))
            at = np.flatnonzero(found < usage)
            bars = self._worst(bar_usage, Arrangement(panels[at], count[at], profile[at]))
            found[at] = np.maximum(found[at], bars)
            at = np.flatnonzero(found < usage)
            best.number[at], best.profile[at], usage[at] = count[at], profile[at], found[at]
        return take(best, np.flatnonzero(best.number))

    def fitted(self, chosen: Arrangement) -> Scantlings:
        """Return the design with these bars in their places, and with those that are kept."""
        designer, layout = self._designer, self._layout
        deck, mm = designer.checks.study.deck, designer.checks.study.units.mm
        chosen = take(chosen, np.argsort(chosen.panel))
        direction = np.where(chosen.number > 0, ALONG, ACROSS)
        owner, ends = self._bays.bars(chosen.panel, direction, np.abs(chosen.number))
        # Rounded, so that a deck or a table holds exactly the bars that were solved.
        ends = ends.round(-int(np.floor(np.log10(_PLACED_TO_MM * mm * _SAME)))) + 0.0
        shells = self._bays.carriers(deck, layout.panels.of_shell, chosen.panel[owner], ends)
        sizes = np.c_[self._height, self._thickness][chosen.profile[owner]]
        material, density = deck.shells.material[shells[:, 0]], deck.shells.density[shells[:, 0]]
        bars = designer.kept + FlatBars(ends, shells, sizes, material, density)
        division = designer.credit.of(bars, self._scantlings.thickness, layout)[0]
        return replace(self._scantlings, bars=bars, division=division[layout.panels.of_shell])

    def _cheapest_passing(self, panels: Ints, aim: float) -> Arrangement:
        """Return the cheapest bars that bring each panel to the usage `aim`, tried in batches."""
        charge = self._charges(panels)  # (n_panels, n_counts, n_profiles)

        def rule_out(rate: Rate, pending: Ints) -> None:
            """Exclude each number of bars that fails even with its heaviest profile."""
            is_open = np.isfinite(charge[pending])
            entry, count = np.nonzero(is_open.any(axis=2))
            heaviest = is_open.shape[2] - 1 - is_open[entry, count, ::-1].argmax(axis=1)
            fails = (
                self._worst(rate, Arrangement(panels[pending[entry]], _COUNTS[count], heaviest))
                > aim
            )
            charge[pending[entry[fails]], count[fails]] = np.inf

        def arranged(pending: Ints, options: Ints) -> Arrangement:
            count, profile = np.divmod(options, charge.shape[2])
            return Arrangement(panels[pending], _COUNTS[count], profile)

        by_option = charge.reshape(len(panels), len(_COUNTS) * len(self._height))
        pending, chosen = np.arange(len(panels)), np.full(len(panels), -1)
        rule_out(plate_usage, pending)
        for width in (*_BATCHES, by_option.shape[1]):
            pending = pending[(chosen[pending] < 0) & np.isfinite(by_option[pending]).any(axis=1)]
            if width == _BATCHES[1]:  # most panels pass at the first try; many others never do
                rule_out(bar_usage, pending)
            options = np.argsort(by_option[pending], axis=1, kind="stable")[:, :width]
            is_tried = np.isfinite(by_option[pending[:, None], options])
            passes = is_tried.copy()
            trials = arranged(pending[is_tried.nonzero()[0]], options[is_tried])
            passes[is_tried] = self._worst(bar_usage, trials) <= aim
            first = options[np.arange(len(pending)), passes.argmax(axis=1)]
            chosen[pending], by_option[pending[:, None], options] = (
                np.where(passes.any(axis=1), first, -1),
                np.inf,
            )
        return arranged(np.flatnonzero(chosen >= 0), chosen[chosen >= 0])

    def _charges(self, panels: Ints) -> Floats:
        """Return the charge for each of _COUNTS and each profile; infinite if it does not fit."""
        per_mass, per_length, per_piece = self._designer.charge
        panel, profile = panels[:, None], np.arange(len(self._height))
        charge = np.empty((len(panels), len(_COUNTS), len(profile)), np.float32)
        for direction, own in ((ALONG, _COUNTS > 0), (ACROSS, _COUNTS < 0)):
            mass, length = self._mass(panel, direction, profile), self._length(panel, direction)
            heaviest = self._heaviest(panels, direction)[:, None]
            suits = (profile >= self._lightest[panel]) & (profile <= heaviest)
            each = np.where(suits, per_mass * mass + per_length * length + per_piece, np.inf)
            count = np.abs(_COUNTS[own])
            has_room = count <= np.abs(self._most(panels, direction))[:, None]
            charge[:, own] = np.where(has_room[..., None], count[:, None] * each[:, None], np.inf)
        return charge

    def _most(self, panels: Ints, direction: int) -> Ints:
        """Return the most bars that have room, counted as in a Division."""
        spacing = LEAST_SPACING_MM * self._designer.checks.study.units.mm
        room = _SAME * self._layout.panels.size[panels, 1 - direction] / spacing
        return (room.astype(int) - 1).clip(0, MOST_BARS) * (1 if direction == ALONG else -1)

    def _heaviest(self, panels: Ints, direction: int) -> Ints:
        """Return the last profile that is no stiffer than the members that it would end on."""
        deck = self._designer.checks.study.deck
        ends = lowest(self._bays.ends_on[direction], self._layout.sections.stiffness)[panels]
        young = deck.materials.young[deck.shells.material[self._bays.shell[panels]]]
        lever = (self._height + self._plating[panels, None]) / 2
        inertia = self._height * self._thickness * (self._height**2 / 12 + lever**2)
        return np.asarray((inertia <= _SAME * (ends / young)[:, None]).sum(axis=1) - 1)

    def _length(self, panel: Ints, direction: Ints | int) -> Floats:
        return np.asarray(np.linalg.norm(self._bays.sides[panel, direction], axis=-1))

    def _mass(self, panel: Ints, direction: Ints | int, profile: Ints) -> Floats:
        density = self._designer.checks.study.deck.shells.density[self._bays.shell[panel]]
        return density * self._length(panel, direction) * (self._height * self._thickness)[profile]

    @staticmethod
    def _arranged(panels: Ints, count: Ints | int, profile: Ints | int) -> Arrangement:
        none = np.zeros(len(panels), np.int64)
        return Arrangement(panels, none + count, none + profile)

    def _worst(self, rate: Rate, bars: Arrangement) -> Floats:
        sections = Division(
            bars.number.astype(float), self._height[bars.profile], self._thickness[bars.profile]
        )
        return self._loaded.worst(rate, bars.panel, sections)
