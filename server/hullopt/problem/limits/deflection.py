"""The vertical displacement of one node, or of whichever moves most."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import Constraint, Slopes, Table
from hullopt.values import Positive

if TYPE_CHECKING:
    from hullopt.problem.problem import Analysis
    from hullopt.sizing.local_model import LocalModel
    from hullopt.sizing.row_options import RowOptions

ANY_NODE = "any"


class Deflection(Limit):
    key = quantity = "deflection"
    setting = Positive
    label = "Deflection"
    dimension = "length"
    position = 30

    def value(self, analysis: Analysis) -> float:
        node = self.problem.deflection_node(self.start, analysis)
        return float(np.abs(analysis.vertical[:, node]).max())

    def where(self, analysis: Analysis) -> str:
        deck, node = self.problem.study.deck, self.problem.deflection_node(self.start, analysis)
        subcase = deck.subcases[np.abs(analysis.vertical[:, node]).argmax()]
        return f"node {deck.nodes.ids[node]}, in subcase {subcase.id}"

    def constraints(self, model: LocalModel, bound: float) -> list[Constraint]:
        """The largest deflection of each subcase gets a table, and other large ones a slope."""
        vertical = model.analysis.vertical
        if self.problem.study.settings.limits.deflection_node == ANY_NODE:
            cases, nodes = model.watched_nodes(bound)
        else:
            cases = np.arange(len(vertical))
            nodes = np.full(len(cases), self.problem.deflection_node(self.start, self.start))
        signed = vertical[cases, nodes].astype(float)
        deflection = np.abs(signed)
        slopes = np.sign(signed)[:, None] * model.gradients.of_deflection(cases, nodes)
        order = np.argsort(-deflection, kind="stable")
        largest = order[np.unique(cases[order], return_index=True)[1]]
        others = np.setdiff1d(np.flatnonzero(deflection > 0), largest)
        return [
            *(
                Table(
                    deflection_change(model, slopes[i]),
                    bound - deflection[i],
                    self.scale(bound),
                    partial(_change_by_rows, slopes[i]),
                )
                for i in largest
            ),
            Slopes(slopes[others] / deflection[others, None], np.log(bound / deflection[others])),
        ]


def deflection_change(model: LocalModel, slopes: Floats) -> Callable[[Floats], Floats]:
    """Return each patch's part in the change of a deflection, from its derivatives."""
    own, power = slopes[: len(model.thickness), None], model.gradients.deflection_power

    def from_solve(thickness: Floats) -> Floats:
        return _change(own, thickness / model.gradients.thickness[:, None], power)

    return lambda thickness: from_solve(thickness) - from_solve(model.thickness[:, None])


def _change_by_rows(slopes: Floats, offered: RowOptions) -> Floats:
    own = slopes[len(offered.model.thickness) :].reshape(2, -1, 1)
    from_solve = _change(own, offered.ratios, power=1).sum(axis=0)  # they include the plating
    return from_solve[:, 1:] - from_solve[:, :1]


def _change(slopes: Floats, ratio: Floats, power: float) -> Floats:
    """Follow a power of 1 / t where steel helps, and t where it hinders, as by its weight."""
    return slopes * np.where(slopes < 0, (1 - ratio**-power) / power, ratio - 1)
