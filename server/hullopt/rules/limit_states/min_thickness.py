"""The least gross thickness that the study allows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from scipy.sparse import csr_array

from bdf_tools.arrays import Floats
from hullopt.arrays import divided
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.limit_state import LimitState
from hullopt.rules.sparse_rows import selection
from hullopt.structure.model import Layout


class GrossPlate(NamedTuple):
    thickness: Floats
    min_thickness: float


class MinThickness(LimitState[GrossPlate]):
    title, family, item, uses_panels = "minimum thickness", "local", GrossPlate, False
    position = 130
    is_partial = True

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        self._own = selection(scope.shells, scope.basis.responses.n_shells)
        self.members, self.demands = scope.basis.members(self._own), {}

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        wanted = scope.local.min_thickness
        return {"minimum thickness": "local.min_thickness"} if wanted else {}

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        least = self.scope.local.min_thickness
        return {"thickness": sizes.gross.thickness[self.scope.shells], "min_thickness": least}

    def thickness_shares(self, sizes: Sizes) -> dict[str, csr_array]:
        return {"thickness": csr_array(self._own * divided(sizes.thickness, sizes.gross.thickness))}

    def usages(self, item: GrossPlate) -> Sequence[Floats]:
        return [item.min_thickness / item.thickness]
