"""The vertical displacement of one node, or of whichever moves most."""

from functools import partial
from operator import methodcaller

import numpy as np

from hullopt.problem.limits.base import Limit
from hullopt.problem.limits.constraints import Constraint, LocalModel, SeparableSum, Slopes
from hullopt.problem.problem import Analysis
from hullopt.study.limit_settings import ANY_NODE


class Deflection(Limit):
    key = quantity = "deflection"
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
        slopes = np.sign(signed)[:, None] * model.deflection_slopes(cases, nodes)
        order = np.argsort(-deflection, kind="stable")
        largest = order[np.unique(cases[order], return_index=True)[1]]
        others = np.setdiff1d(np.flatnonzero(deflection > 0), largest)
        return [
            *(
                SeparableSum(
                    partial(model.deflection_change, slopes[i]),
                    bound - deflection[i],
                    self.scale(bound),
                    methodcaller("deflection_change", slopes[i]),
                )
                for i in largest
            ),
            Slopes(slopes[others] / deflection[others, None], np.log(bound / deflection[others])),
        ]
