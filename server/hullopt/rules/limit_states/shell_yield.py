"""Yield of shells: limits on the basic stress components and on the von Mises stress."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bdf_tools import geometry
from bdf_tools.arrays import Floats
from hullopt.rules import yielding
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.limit_state import LimitState
from hullopt.rules.sparse_rows import selection
from hullopt.structure.model import Layout

_COMPONENTS = ("xx", "yy", "xy")


class StressedShell(NamedTuple):
    """Stresses are in element axes, and tension is positive."""

    to_basic: Floats  # (3, 6, 1, n); the basic components from a unit of each stress
    normal_limit: Floats
    shear_limit: Floats
    von_mises_limit: Floats
    xx: Floats
    yy: Floats
    xy: Floats
    bending_xx: Floats | None = None
    bending_yy: Floats | None = None
    bending_xy: Floats | None = None


class ShellYield(LimitState[StressedShell]):
    title, family, item, uses_panels = "yield of shells", "yield", StressedShell, False
    position, member_kind = 10, "yielding"

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        responses, shells = scope.basis.responses, scope.shells
        self.members = scope.basis.members(selection(shells, responses.n_shells))
        self._on_faces = scope.criteria.yield_.stress == "surface"
        self.demands = {
            f"bending_{name}" if bending else name: responses.shell_component(shells, k, bending)
            for bending in (False, True)[: 1 + self._on_faces]
            for k, name in enumerate(_COMPONENTS)
        }
        to_basic = geometry.to_basic(np.eye(3)[:, None], scope.basis.deck.shells.axes[shells])
        self._to_basic = np.ascontiguousarray(to_basic.transpose(0, 2, 1)[:, :, None], np.float32)

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        return dict.fromkeys(yielding.CHECKS, "the limits of the material")

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        _, normal, shear, von_mises = (of[self.scope.shells] for of in sizes.shell_strength)
        limits = {"normal_limit": normal, "shear_limit": shear, "von_mises_limit": von_mises}
        return limits | {"to_basic": self._to_basic}

    def usages(self, item: StressedShell) -> Sequence[Floats]:
        stresses = self.capacities(item).values()
        limits = item.normal_limit, item.shear_limit, item.von_mises_limit
        return [
            np.where(np.isfinite(limit), stress / limit, np.nan)
            for stress, limit in zip(stresses, limits, strict=True)
        ]

    def capacities(self, item: StressedShell) -> dict[str, Floats]:
        faces = np.array([[item.xx, item.yy, item.xy]], np.float32)
        if self._on_faces:
            bending = np.array([item.bending_xx, item.bending_yy, item.bending_xy], np.float32)
            faces = np.concatenate([faces + bending, faces - bending])
        xx, yy, xy = faces.swapaxes(0, 1)
        per_xx, per_yy, per_xy = item.to_basic[:, :, None]
        basic = np.abs(per_xx * xx + per_yy * yy + per_xy * xy)
        von_mises = np.sqrt(xx * xx - xx * yy + yy * yy + 3 * xy * xy)
        peaks = basic[:3].max(axis=(0, 1)), basic[3:].max(axis=(0, 1)), von_mises.max(axis=0)
        return dict(zip(yielding.CHECKS, peaks, strict=True))
