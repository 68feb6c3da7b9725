"""The height of the structure's centre of gravity."""

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import Constraint, LocalModel, ProfileOptions, SeparableSum
from hullopt.problem.problem import Analysis

# Shares of the model's height, since the bound depends on where the origin is.
_GROSS = 0.03
_EASING = 0.001


class Vcg(Limit):
    key = quantity = "vcg"
    label = "VCG"
    dimension = "length"
    position = 40

    def value(self, analysis: Analysis) -> float:
        scantlings = analysis.scantlings
        return float(self.problem.space.weights_of(scantlings).vcg(scantlings.thickness))

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        """The moment about the bound's height is linear in the thicknesses."""
        weights = self.problem.space.patch_weights(model.analysis.scantlings)
        moment, most = weights.vcg_bound(bound)
        scale = self.scale(bound) * float(weights.total(model.thickness))

        def by_rows(offered: ProfileOptions) -> Floats:
            new, old = (
                own.moment - bound * own.mass for own in (offered.sections, offered.present)
            )
            return new - old

        return [SeparableSum(lambda thickness: moment[:, None] * thickness, most, scale, by_rows)]

    def scale(self, bound: float) -> float:
        return _GROSS * self._height

    def eased(self, bound: float) -> float:
        return bound + _EASING * self._height

    @property
    def _height(self) -> float:
        deck, vertical = self.problem.study.deck, self.problem.study.settings.vertical_axis
        return float(np.ptp(deck.shells.centroid[:, vertical]) or np.ptp(deck.nodes.xyz))
