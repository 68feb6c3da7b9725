"""The anti-buckling bars of a design, with their profiles and usages."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.profiles import Profile
from bdf_tools.scantlings import Division, FlatBars, Scantlings
from bdf_tools.solution import ShellStress
from hullopt.rules.checks import Checks
from hullopt.rules.limit_state import take
from hullopt.rules.limit_states.divided_plates import DividedPlates
from hullopt.rules.limit_states.plate_buckling import Plate
from hullopt.rules.sizes import BarCredit

_BLOCK = 32_768  # items times subcases, so that their arrays stay in the cache

Rate = Callable[[DividedPlates, Plate], Floats]


@dataclass(frozen=True, eq=False)
class Bars(FlatBars):
    """Bars with their profiles and usages. One that is not `credited` has usages of 0."""

    profiles: tuple[Profile, ...] = ()
    profile: Ints = field(default_factory=lambda: np.zeros(0, int))  # a position in `profiles`
    panel: Ints = field(default_factory=lambda: np.zeros(0, int))  # as the structure numbers them
    credited: Bools = field(default_factory=lambda: np.zeros(0, bool))
    usage: Floats = field(default_factory=lambda: np.zeros(0))  # in the bar's own checks
    plate_usage: Floats = field(default_factory=lambda: np.zeros(0))  # of the divided panel


class LoadedPanels:
    """The panels of one design that may have bars, under all its subcases."""

    def __init__(self, checks: Checks, scantlings: Scantlings, stress: ShellStress) -> None:
        self.layout, self._parts = checks.loaded(DividedPlates, scantlings, stress)

    def worst(self, rate: Rate, panels: Ints, bars: Division) -> Floats:
        """Return the greatest usage in each of some panels, with the `bars` given for each."""
        worst = np.zeros(len(panels))
        for state, loaded in self._parts if len(worst) else ():
            owners, items = state.items_of_panel[panels].nonzero()
            size = _BLOCK // len(loaded.sx)
            for start in range(0, len(owners), size):
                owner, block = owners[start : start + size], items[start : start + size]
                item = take(loaded, block)._replace(
                    bars=bars.count[owner],
                    bar_height=bars.height[owner],
                    bar_thickness=bars.thickness[owner],
                )
                np.maximum.at(worst, owner, rate(state, item).max(axis=0).astype(float))
        return worst


def list_bars(
    checks: Checks, credit: BarCredit, scantlings: Scantlings, stress: ShellStress
) -> Bars:
    """Return the bars of a design, with their profile names and usages."""
    bars, mm = checks.study.deck.bars_of(scantlings), checks.study.units.mm
    if not len(bars):
        return Bars()
    loaded = LoadedPanels(checks, scantlings, stress)
    division, credited = credit.of(bars, scantlings.thickness, loaded.layout)
    panel, divided = loaded.layout.panels.of_shell[bars.shell], np.flatnonzero(division.count)
    usages = np.zeros((2, len(division.count)))
    for usage, rate in zip(usages, (bar_usage, plate_usage), strict=True):
        usage[divided] = loaded.worst(rate, divided, division[divided])
    sizes, profile = np.unique(bars.sizes, axis=0, return_inverse=True)
    profiles = (Profile(f"FB{h / mm:.4g}x{t / mm:.4g}", "flat", (h, t)) for h, t in sizes.tolist())
    own, of_plating = usages[:, panel] * credited
    listed = bars.ends, bars.shells, bars.sizes, bars.material, bars.density
    return Bars(*listed, (*profiles,), profile, panel, credited, own, of_plating)


def undivided_usage(state: DividedPlates, item: Plate) -> Floats:
    return state.whole.worst(item)[0]


def plate_usage(state: DividedPlates, item: Plate) -> Floats:
    return state.between_bars(item)


def bar_usage(state: DividedPlates, item: Plate) -> Floats:
    return np.asarray(np.fmax.reduce(np.broadcast_arrays(*state.of_bars(item))))
