"""The four buckling modes of a panel's lightest stiffener, under dnv-sec13."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from bdf_tools.arrays import Floats
from hullopt.rules import stiffeners
from hullopt.rules.basis import Scope
from hullopt.rules.limit_states.plate_buckling import Plate, PlateBuckling, uniform_stresses
from hullopt.structure.model import Layout


class DnvStiffeners(PlateBuckling):
    """Stiffener buckling, checked for each plate item. A failure marks the plate and the beam."""

    title, checks_stiffener = "buckling of stiffeners", True
    position = 50

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        spans = scope.basis.structure.spans
        parts = scope.basis.members(spans.web + spans.flange, spans.beams)
        parts = csr_array(vstack([parts, csr_array((1, parts.shape[1]))], "csr"))
        self._stiffeners = parts[self.fields.stiffener]
        self.members = self.members + self._stiffeners

    @property
    def subjects(self) -> csr_array:
        return self._stiffeners

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        wanted = scope.rule == "dnv-sec13" and scope.buckling.stiffeners
        return dict.fromkeys(stiffeners.CHECKS, "UR S11.5") if wanted else {}

    def usages(self, item: Plate) -> Sequence[Floats]:
        usages = self._rule_usages(item, uniform_stresses(item))[-len(stiffeners.CHECKS) :]
        return list(np.where(item.web_height + item.area > 0, usages, np.nan))
