"""The limit on steps of thickness across butt welds."""

from dataclasses import replace

import numpy as np
import pytest

from hullopt.auto.sequence import Sizer
from hullopt.problem.limits.thickness_step import ThicknessStep
from hullopt.problem.problem import Problem
from hullopt.sizing.local_model import Topology
from support.girder import girder_study, run_of
from support.plating import Plating, X, Z, uniform


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ((5, 15, 12, 12), 1),
        ((6, 15, 12, 40), 1),  # the wall is fillet-welded
        ((5, 16, 12, 12), 3.2),
        ((15, 5, 12, 12), 3),  # the same step the other way round is new
        ((5, 5, 12, 12), 2.4),  # against the shell that keeps its thickness
    ],
)
def test_a_step_of_the_deck_may_stay_but_not_grow(after, expected, tmp_path):
    plating = Plating().plate(2, 1).plate(1, 1, origin=1400 * X, pid=2)
    plating.plate(1, 1, u=700 * Z, origin=700 * X)
    problem = Problem.of_study(plating.study(tmp_path, "patches.size = [700, 700]"))
    deck = problem.study.deck

    def analysed(thickness):
        scantlings = replace(deck.scantlings, thickness=np.array(thickness, float))
        motion = np.zeros((1, len(deck.nodes.ids), 3))
        return problem.analyse(scantlings, uniform(4, (0, 0, 0)), None, motion)

    limit = ThicknessStep(problem, analysed((5, 15, 12, 12)))
    assert limit.value(analysed(after)) == expected


def test_sizing_keeps_every_step_and_pays_for_it(tmp_path):
    masses = []
    for step in (1.2, 10):
        options = {"limits": f"usage = 1\nthickness_step = {step}", "search": "max_parameters = 8"}
        with run_of(girder_study(tmp_path, **options), tmp_path / f"{step}") as run:
            Sizer(run, run.evaluator, Topology(run.problem)).size(run.evaluator.initial)
            best = run.evaluator.best
            along = run.problem.space.scantlings(best.design).thickness.reshape(-1, 12)
        largest = np.exp(np.abs(np.diff(np.log(along), axis=0)).max())
        assert best.feasible
        assert best.quantities.thickness_step == pytest.approx(largest)
        assert (largest < 1.2001) == (step == 1.2)
        masses.append(best.quantities.mass)
    assert masses[1] < masses[0] < 1.1 * masses[1]
