"""Plates under lateral pressure, after DNV Pt.3 Ch.6 Sec.4."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.limit_state import LimitState
from hullopt.rules.local_criteria import ALLOWED, Allowed
from hullopt.rules.plate_fields import plate_fields
from hullopt.rules.sparse_rows import selection
from hullopt.structure.lateral_loads import LateralPressure
from hullopt.structure.model import Layout

CHECKS = {"plate under pressure": "DNV Pt.3 Ch.6 Sec.4 [1.1]"}
_THICKNESS_FACTOR = 0.0158 * 1000**0.5  # the rule's, for a pressure in the unit of the stress
_CANTILEVER = 8**0.5  # the span with built-in ends that has the plastic moment of a cantilever


class LoadedPlate(NamedTuple):
    thickness: Floats
    breadth: Floats  # of the endless built-in strip that bends as much
    yield_stress: Floats
    pressure: Floats
    sx: Floats  # the membrane stress along the long side
    sy: Floats


class PlatePressure(LimitState[LoadedPlate]):
    """Each shell has its own thickness, its panel's membrane stress, and the worse pressure."""

    title, family, item = "plates under pressure", "local", LoadedPlate
    position = 110

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        panels, basis = layout.panels, scope.basis
        fields = plate_fields(scope, panels, False)
        self._fields = fields
        # A pressure from the study is not meant for the webs that stand on the plating.
        self._given = np.where(panels.part_of[fields.panel] < 0, scope.given_pressure, 0)
        self._loaded = loaded = np.flatnonzero(self._pressure(basis.drawn_pressure, layout).any(0))
        self._shells = scope.shells[loaded]
        self._own = selection(self._shells, basis.responses.n_shells)
        self.members = basis.members(self._own)
        weights = self._own if fields.is_given else panels.mean
        sx, sy, _ = basis.responses.compression(weights, fields.angle[weights.indices])
        rows = np.arange(len(loaded)) if fields.is_given else fields.panel[loaded]
        self.demands = {"sx": sx[rows], "sy": sy[rows]}
        self._breadth = bending_breadth(*fields.size[loaded].T, *fields.free[loaded].T)

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        return CHECKS if scope.reads_pressure else {}

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        pressure = self._pressure(self.scope.basis.pressure(sizes), sizes.layout)
        return {
            "breadth": self._breadth,
            "pressure": pressure[:, self._loaded],
            "thickness": sizes.thickness[self._shells],
            "yield_stress": sizes.shell_strength.yield_stress[self._shells],
        }

    def _pressure(self, lateral: LateralPressure, layout: Layout) -> Floats:
        """Return the size (n_subcases, n) of the pressure on each shell of the scope."""
        load, panel = np.abs(lateral.on_shells[:, self.scope.shells]), self._fields.panel
        if not self._fields.is_given:
            load = np.maximum(load, np.abs(lateral.on_panels(layout.panels)[:, panel]))
        return np.maximum(load + lateral.of_points[:, panel], self._given)

    def thickness_shares(self, sizes: Sizes) -> dict[str, csr_array]:
        return {"thickness": self._own}

    def usages(self, item: LoadedPlate) -> Sequence[Floats]:
        return [plate_usage(item, ALLOWED[self.scope.local.loads])]

    def capacities(self, item: LoadedPlate) -> dict[str, Floats]:
        allowed = ALLOWED[self.scope.local.loads]
        share = np.minimum(allowed.plate, allowed.plate_with_membrane - _membrane_share(item))
        ratio = item.pressure / np.where(share > 0, share * item.yield_stress, np.nan)
        required = _THICKNESS_FACTOR * item.breadth * np.sqrt(ratio)
        return {"Ca": share, "required net thickness": required}


def bending_breadth(long: Floats, short: Floats, free_long: Any = 0, free_short: Any = 0) -> Floats:
    """Return the short side times the rule's aspect factor, or more if an edge is free."""
    held = short * np.where(free_short, 1, np.minimum(1, 1.2 - short / (2.1 * long)))
    lengthwise = long * np.where(free_short, _CANTILEVER, 1)
    outstand = np.minimum(_CANTILEVER * short, lengthwise)
    return np.choose(free_long, [held, outstand, lengthwise])


def plate_usage(item: LoadedPlate, allowed: Allowed) -> Floats:
    """Return a usage in proportion to the loads, which is 1 at the rule's net thickness."""
    slenderness = _THICKNESS_FACTOR * item.breadth / item.thickness
    bending = slenderness**2 * item.pressure / item.yield_stress
    combined = (bending + _membrane_share(item)) / allowed.plate_with_membrane
    return np.where(item.pressure > 0, np.maximum(bending / allowed.plate, combined), np.nan)


def _membrane_share(item: LoadedPlate) -> Floats:
    """Stress along the long side counts half, as the hull girder's does in longitudinal framing."""
    return np.maximum(np.abs(item.sx) / 2, np.abs(item.sy)) / item.yield_stress
