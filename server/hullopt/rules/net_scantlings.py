"""Net scantlings: the sizes less their corrosion additions, and the stresses that those carry."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.model import Beams
from hullopt.structure.model import Layout, Spans

_TRACE = 1e-3  # of a size that would corrode away, so that it fails under any load


def net(gross: Floats, addition: Floats | float) -> Floats:
    return np.maximum(gross - addition, _TRACE * gross)


@dataclass(frozen=True, eq=False)
class Corrosion:
    """Arrays run over the members: the shells, then the beams."""

    spans: Spans
    addition: Floats  # of both faces of a wall together
    raises_stress: Bools  # otherwise the net member is checked under the stress of the solve

    @property
    def of_shells(self) -> Floats:
        return self.addition[: self.spans.plating.shape[1]]

    @property
    def of_beams(self) -> Floats:
        return self.addition[self.spans.plating.shape[1] :]

    @cached_property
    def of_spans(self) -> Floats:
        return np.maximum(self.spans.web @ self.of_shells, self.spans.beams @ self.of_beams)

    def net_layout(self, layout: Layout, net_thickness: Floats) -> Layout:
        """Return the same panels and supports, with net plating and sections."""
        sections, dimensions = layout.sections, layout.sections.dimensions.copy()
        dimensions[:, [1, 3]] = net(dimensions[:, [1, 3]], self.of_spans[:, None])
        share = _net_share(_flat_bar_wall(sections.area, sections.inertia), self.of_spans)
        area, inertia = share * sections.area, share * sections.inertia
        sections = replace(sections, area=area, inertia=inertia, dimensions=dimensions)
        return replace(layout, sections=sections, plating=self.spans.plating @ net_thickness)

    def stress_factors(self, thickness: Floats, beams: Beams) -> Floats:
        """Return each member's stress over that of the solve, from its gross sizes."""
        share = _net_share(np.r_[thickness, mean_wall(beams, self.spans)], self.addition)
        return np.where(self.raises_stress, 1 / share, 1)


def mean_wall(beams: Beams, spans: Spans) -> Floats:
    """Return the mean thickness of each beam's walls, as one real stiffener has them."""
    lumped = np.ones(len(beams.ids))
    shares = spans.beams.tocoo()
    lumped[shares.col] = spans.lumped[shares.row]
    height, web, width, flange = beams.dimensions.T
    # Lumping widens a flange, unless that would leave it thinner than the web.
    girth = height * lumped + width * np.where(flange >= web, lumped, 1)
    outer, second = beams.sizes[:, :2].T
    return np.select(
        [beams.shape == "TUBE", beams.shape == "TUBE2", girth > 0],
        [outer - second, second, beams.area / np.where(girth > 0, girth, 1)],
        _flat_bar_wall(beams.area / lumped, beams.inertia[:, :2].max(axis=1) / lumped),
    )


def _flat_bar_wall(area: Floats, inertia: Floats) -> Floats:
    """A section of unknown shape corrodes as the flat bar of its area and inertia does."""
    return np.sqrt(area**3 / np.maximum(12 * inertia, area**2).clip(np.finfo(float).tiny))


def _net_share(wall: Floats, addition: Floats) -> Floats:
    return np.divide(net(wall, addition), wall, out=np.ones(len(wall)), where=wall > 0)
