"""Buckling of the strips beside holes and notches, under the study's rule set."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats
from hullopt.rules.basis import Scope
from hullopt.rules.limit_states.plate_buckling import Plate, PlateBuckling
from hullopt.rules.plate_fields import PlateFields, rounded_sides
from hullopt.rules.sparse_rows import scale_rows, with_entries
from hullopt.structure.model import Layout

CHECKS = {"strip beside an opening": "UR S35, Sec 5 [2.4.1] and Table 6"}


class OpeningStrips(PlateBuckling):
    """Each strip is a panel of its own, under its mean shear and its mean stress along the rim."""

    outstands_follow_method = True
    position = 100

    def _items(self, layout: Layout, by_shell: bool) -> tuple[PlateFields, dict[str, csr_array]]:
        scope, panels, strips = self.scope, layout.panels, layout.panels.strips
        chosen = np.flatnonzero(strips.mean @ scope.holds_shell > 0)
        weights, count = strips.mean[chosen], len(chosen)
        own = with_entries(weights, 1.0 * scope.holds_shell[weights.indices])
        own.eliminate_zeros()
        fields = PlateFields(
            weights=weights,
            shells=own,
            angle=panels.angle,
            sense=panels.sense,
            place=np.zeros((weights.nnz, 2)),
            panel=strips.panel[chosen],
            size=rounded_sides(strips.size[chosen]),
            free=strips.free[chosen],
            radius=np.full((count, 2), np.inf),
            shear_loss=np.zeros(count),
            stiffener=np.full(count, -1),
            stiffened=np.zeros(count),
            is_given=False,
        )
        sense = panels.sense[strips.mean.indices]
        along, _, shear = scope.basis.responses.compression(strips.mean, strips.angle, sense)
        sx, sy = (scale_rows(along, 1.0 * of) for of in (strips.along_rim, ~strips.along_rim))
        return fields, {"sx": sx[chosen], "sy": sy[chosen], "tau": shear[chosen]}

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        """A panel that the study gives has no edges in the mesh, and no openings."""
        return {} if scope.rule == "none" or scope.buckling.panel else CHECKS

    @classmethod
    def applies(cls, scope: Scope) -> bool:
        return bool(cls.checks(scope))

    def usages(self, item: Plate) -> Sequence[Floats]:
        return [self._rule_usages(item, (item.sx, item.sy, item.tau)).max(axis=0)]
