"""Hogging and sagging: the wave that floats a hull's weight and bends it by the rule moment."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from bdf_tools.arrays import Floats
from bdf_tools.geometry import shell_geometry
from hullopt.errors import InputError
from hullopt.examples.hull import Hull
from hullopt.examples.mesh import Mesh
from hullopt.study.grades import STEEL

GRAVITY = 9810.0  # mm/s^2
_SEA_DENSITY = 1.025e-9  # t/mm^3


@dataclass(frozen=True)
class WaveCase:
    label: str
    sea_pressure: Floats  # on each shell, along its normal
    end_moment: float = 0  # about y, on the cut end of a quarter model


def rule_moments(hull: Hull) -> dict[str, float]:
    """Return still-water plus IACS UR S11 wave moments amidships in N mm, hogging positive."""
    length, breadth = hull.length / 1000, hull.breadth / 1000
    if not 90 <= length <= 350:
        raise InputError(f"The rule moments hold from 90 to 350 m, but the hull is {length:g} m.")
    wave_coefficient = 10.75 - (max(300 - length, 0) / 100) ** 1.5
    base = wave_coefficient * length**2 * breadth * 1e6
    most, least = (share * (0.1197 - 0.019 * hull.block) for share in hull.still_water)
    return {
        "HOGGING": base * (most + 0.19 * hull.block),
        "SAGGING": base * (least - 0.11 * (hull.block + 0.7)),
    }


def quarter_cases(hull: Hull, mesh: Mesh) -> list[WaveCase]:
    """Load the port half from amidships (x = 0) to a cut, for a moment that falls as a cosine."""
    loading, end = _Loading(hull, mesh), mesh.xyz[:, 0].max()
    wave_number = 2 * np.pi / hull.length

    def case(label: str, moment: float) -> WaveCase:
        end_moment = moment * (1 + np.cos(wave_number * end)) / 2
        end_shear = moment * wave_number * np.sin(wave_number * end) / 2

        def imbalance(wave: Floats) -> list[float]:
            lift, turning = loading.resultant(loading.sea_pressure(wave), about=end)
            return [(lift - end_shear) * end / moment, (turning + end_moment) / moment - 1]

        return WaveCase(label, loading.sea_pressure(_balance(imbalance, hull, 2)), end_moment)

    return [case(label, moment / 2) for label, moment in rule_moments(hull).items()]


def floating_cases(hull: Hull, mesh: Mesh) -> list[WaveCase]:
    """Float a whole ship whose x = 0 is amidships."""
    loading = _Loading(hull, mesh)

    def case(label: str, moment: float) -> WaveCase:
        def imbalance(wave: Floats) -> list[float]:
            pressure = loading.sea_pressure(wave)
            lift, trimming = loading.resultant(pressure, about=0)
            _, bending = loading.resultant(pressure, about=0, start=0)
            return [lift * hull.length / moment, trimming / moment, bending / moment - 1]

        return WaveCase(label, loading.sea_pressure(_balance(imbalance, hull, 3)))

    return [case(label, moment) for label, moment in rule_moments(hull).items()]


def _balance(imbalance: Callable[[Floats], list[float]], hull: Hull, unknowns: int) -> Floats:
    still_water = np.array([hull.breadth / 4, 0, 0])[:unknowns]
    wave = root(imbalance, still_water, method="lm").x
    if np.abs(imbalance(wave)).max() > 1e-6:
        raise InputError("No wave balances this hull. Change its deck loads or its proportions.")
    # The superstructure takes no sea pressure, so a crest may do no more than wash its foot.
    highest = (hull.level(hull.hull_decks) + hull.tier / 2) * hull.spacing
    if _surface(np.linspace(-0.5, 0.5), *wave).max() > highest:
        raise InputError("The sea rises over the main deck. Raise hull_decks, or lower the loads.")
    return wave


def _surface(x: Floats, draught: float, amplitude: float, trim: float = 0) -> Floats:
    """Return the height of a wave as long as the ship, at `x` ship lengths from amidships."""
    return draught + amplitude * np.cos(2 * np.pi * x) + trim * x


class _Loading:
    """Steel and deck loads as point weights, and the plating that the sea presses on."""

    def __init__(self, hull: Hull, mesh: Mesh) -> None:
        area, self._centroid, axes = shell_geometry(mesh.xyz, mesh.shells)
        thickness, load, wetted = np.array(
            [(part.thickness, part.load, part.wetted) for part in mesh.platings]
        )[mesh.plating].T
        self._wetted = wetted
        self._vector_area = area[:, None] * axes[:, 2]
        self._length = hull.length

        bar_area, offset = np.array([(s.area, s.offset) for s in mesh.sections])[mesh.section].T
        ends = mesh.xyz[mesh.bars]
        middle = ends.mean(axis=1) + offset[:, None] * mesh.web
        volume = np.r_[area * thickness, bar_area * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)]
        self._weight_x, height = np.r_[self._centroid, middle][:, ::2].T
        self._weight = volume * STEEL.density * GRAVITY
        self._weight[: len(area)] += area * load
        self._axis_height = np.average(height, weights=volume)

    def sea_pressure(self, wave: Floats) -> Floats:
        x, _, z = self._centroid.T
        depth = np.maximum(_surface(x / self._length, *wave) - z, 0)
        return self._wetted * _SEA_DENSITY * GRAVITY * depth

    def resultant(
        self, pressure: Floats, about: float, start: float = -np.inf
    ) -> tuple[float, float]:
        """Return the lift of the loads forward of `start`, and their y moment at x = `about`."""
        x, _, z = self._centroid.T
        surge, _, lift = (pressure * (x > start)) * self._vector_area.T
        weight = self._weight * (self._weight_x > start)
        moment = surge @ (z - self._axis_height) - lift @ (x - about)
        return lift.sum() - weight.sum(), moment + weight @ (self._weight_x - about)
