import pytest

from hullopt.output.verdict import judge_design
from hullopt.problem.quantities import Quantities
from hullopt.store.result import LimitResult


def design(mass=100.0, steel_mass=100.0, worst_usage=0.9, failing=0, worsened=0):
    rest = {"gap_percent": 0, "yielded": 0, "buckled": 0, "deflection": 1, "vcg": 1}
    strength = {"worst_usage": worst_usage, "failing": failing, "worsened": worsened}
    return Quantities(mass=mass, steel_mass=steel_mass, **strength, **rest)


def limits(met):
    return [LimitResult(name="buckled", limit=5, value=5 if met else 6, met=met, binding=True)]


@pytest.mark.parametrize(
    ("bounds", "failing", "implausible", "state"),
    [
        (limits(True), 0, False, "pass"),
        (limits(True), 1, False, "caution"),
        (limits(True), None, False, "caution"),
        (limits(True), 0, True, "caution"),
        ([], 0, False, "caution"),
        (limits(False), 0, False, "fail"),
        (limits(False), 0, True, "fail"),
    ],
)
def test_green_is_for_a_design_in_which_nothing_fails(bounds, failing, implausible, state):
    verdict = judge_design(design(failing=failing), None, bounds, "t", implausible=implausible)
    assert verdict.state == state


@pytest.mark.parametrize(
    ("factor", "framing", "state", "told"),
    [
        (1.2, None, "pass", ""),
        (0.4, 13.0, "pass", "Plating buckles elastically at 0.4 times"),
        (0.4, 0.6, "caution", "The framing buckles elastically at 0.6 times"),
        (0.4, None, "caution", "The structure buckles elastically at 0.4 times"),
    ],
)
def test_elastic_buckling_under_the_load_is_told(factor, framing, state, told):
    factors = {"buckling_factor": factor, "frame_buckling_factor": framing}
    found = design().model_copy(update=factors)
    verdict = judge_design(found, None, limits(True), "t", implausible=False)
    said = " ".join(line for line in verdict.details if "elastically" in line)
    assert verdict.state == state
    assert said.startswith(told) and bool(said) == bool(told)


def test_bars_that_are_dropped_are_not_told_as_steel_saved():
    start = design(mass=130, worst_usage=1.0004, failing=3)
    best = design(mass=112, steel_mass=110, worst_usage=6.1, failing=2, worsened=2)
    assert judge_design(best, start, limits(True), "t", implausible=False).details == [
        "The worst usage is 6.1, from 1.001 at the start.",
        "2 members got worse (over 1, and higher than at the start).",
        "Steel: 110 t, 10 t (10.0 %) heavier than the start.",
        "Notional bars for the buckled elements add 2 t, from 30 t.",
    ]
