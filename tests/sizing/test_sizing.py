import numpy as np
import pytest
from scipy.stats import norm

import hullopt
from bdf_tools.scantlings import Scantlings
from hullopt.auto.sequence import Sizer
from hullopt.rules.usage import BUCKLING
from hullopt.sizing.formulation import ConstraintMargins, Formulation
from hullopt.sizing.local_model import Approximation, Topology
from hullopt.solvers.virtual_work import virtual_work
from support.girder import BAYS, LIMITS, SIDE, girder_study, run_of, solve_uniform

FINE = "{ min = 3, max = 22.98, step = 0.02 }"


def test_virtual_work_is_the_derivative_of_the_deflection(tmp_path):
    with run_of(girder_study(tmp_path), tmp_path / "out") as run:
        problem, probe = run.problem, run.evaluator.probe
        thickness = problem.study.deck.shells.thickness
        changed = (problem.space.patch_of_shell % 3 == 0) * 1e-3
        (_, before), (_, after) = run.evaluator.runner.solve(
            [Scantlings(thickness), Scantlings(thickness * (1 + changed))], probe
        )
    work = virtual_work(problem.study.deck, thickness, before.stress, before.probe_stress)
    node = problem.study.deck.nodes.ids.searchsorted(probe.node_id)
    change = (after.displacement - before.displacement)[:, node, 2]
    # Centroid stresses miss the bending within each shell, of which three span a web.
    assert -work @ changed == pytest.approx(change, rel=0.05)


def size_plates(run):
    Sizer(run, run.evaluator, Topology(run.problem)).size(run.evaluator.initial)


def sized(folder, **options):
    with run_of(girder_study(folder, **options), folder / "out") as run:
        size_plates(run)
        run.settle()
        return run, run.evaluator.best.quantities


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"thickness": 1.5},
        {"thickness": 60.0},
        {"limits": "yielded = 0\nbuckled = 20"},
        {"limits": "yielded = 4\nbuckled = 0"},
        {"limits": "yielded = 0\nbuckled = 0", "stress": "surface", "thicknesses": FINE},
        {"thicknesses": FINE},
        {"forces": (2e4, -6e4)},
        {"search": "max_parameters = 3"},
        *({"limits": LIMITS.replace(line, "")} for line in LIMITS.splitlines()),
    ],
    ids=str,
)
def test_sizing_ends_within_the_limits_and_beats_every_uniform_hull(tmp_path, options):
    with run_of(girder_study(tmp_path, **options), tmp_path / "out") as run:
        size_plates(run)
        run.settle()
        best, problem = run.evaluator.best, run.problem
        assert best.feasible
        assert run.budget.solves <= 13
        assert len(run.refinements.current) <= problem.study.settings.max_parameters
        uniform = solve_uniform(run, *range(6, 21, 2))
    rivals = [s.quantities.mass for s in uniform if s.feasible]
    assert best.quantities.mass < min(rivals)


def test_a_deflection_limit_gives_flanges_that_follow_the_bending_moment(tmp_path):
    run, quantities = sized(
        tmp_path,
        limits="deflection = 60",
        thicknesses="{ min = 1, max = 40, step = 0.1 }",
        search="max_parameters = 40",
        names=("bottom", "top"),
    )
    shells = run.problem.study.deck.shells
    root_half = (shells.property_ids == 3) & (shells.centroid[:, 0] < BAYS * SIDE / 2)
    thickness = run.problem.space.scantlings(run.evaluator.best.design).thickness
    # The stiffest beam of a given weight has flanges whose area is linear in the moment.
    assert np.corrcoef(shells.centroid[root_half, 0], thickness[root_half])[0, 1] < -0.95
    assert quantities.deflection == pytest.approx(60, rel=0.003)


def test_a_limit_out_of_reach_is_neared_and_the_others_are_kept(tmp_path):
    with run_of(
        girder_study(tmp_path, limits="yielded = 0\ndeflection = 10"), tmp_path / "o"
    ) as run:
        size_plates(run)
        best = run.evaluator.best
        [thickest] = solve_uniform(run, 20)
    assert best.quantities.yielded == 0
    assert best.quantities.deflection <= thickest.quantities.deflection


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"names": ("sides",), "limits": "yielded = 4"},
        {
            "names": ("sides", "top"),
            "limits": "buckled = 10",
            "thicknesses": "{ min = 6, max = 60, step = 1 }",
        },
    ],
    ids=["yield", "buckling"],
)
def test_shells_outside_the_parameters_are_relieved_by_those_inside(tmp_path, options):
    run, _ = sized(tmp_path, search="", **options)
    assert not run.evaluator.initial.feasible
    assert run.evaluator.best.feasible and len(run.evaluator.solved) <= 6


def test_where_all_designs_fail_alike_the_nearest_is_reported_with_its_place(tmp_path):
    study = girder_study(tmp_path, "yielded = 0", thicknesses="[0.8, 0.9, 1]", thickness=0.8)
    result = hullopt.run(study, tmp_path / "out", max_solves=3)
    assert not result.feasible
    assert result.best.worst_usage == min(entry.worst_usage for entry in result.history)
    assert "at the end of its catalogue" in result.limits[0].where


def test_the_shells_that_a_plate_cures_elsewhere_are_foreseen(tmp_path):
    study = hullopt.write_example("midship", tmp_path, "small")
    with run_of(study, tmp_path / "out") as run:
        evaluator, space = run.evaluator, run.problem.space
        gradients = Sizer(run, evaluator, Topology(run.problem)).sensitivities(evaluator.initial)
        gradients.own_powers = 0, 0  # so that the whole effect of the stresses is counted
        decks = space.parameters.of_patch == space.parameters.names.index("decks")
        predicted = 0.02 * gradients.cross_effect(BUCKLING)[decks].sum()

        def smoothed_count(change):
            start = gradients.analysis.scantlings
            thickness = start.thickness * np.exp(change * np.append(decks, 0)[space.patch_of_shell])
            stress = evaluator.runner.analyse(Scantlings(thickness)).solution.stress
            usage = run.problem.checks.usage(start, stress).buckling_usage
            return norm.cdf(np.log(usage[usage > 0]) / 0.05).sum()

        # A passing interaction sum is smoothed as a ratio of loads, so the two differ a little.
        assert predicted == pytest.approx(smoothed_count(0.01) - smoothed_count(-0.01), rel=0.25)


def test_a_margin_on_the_usage_leaves_the_least_thickness_open(tmp_path):
    """Its usage is exactly 1, and no step can mispredict it."""
    options = {"thicknesses": "[18, 20, 22]", "more": "[local]\nmin_thickness = 20\n"}
    with run_of(girder_study(tmp_path, "usage = 1", thickness=22.0, **options), tmp_path) as run:
        topology, space = Topology(run.problem), run.problem.space
        gradients = Sizer(run, run.evaluator, topology).sensitivities(run.evaluator.initial)
        window = np.array([0 * space.counts, space.counts - 1])
        model = Approximation(topology, gradients, gradients.analysis, window, None)
        wary = ConstraintMargins(0.01, margins={"usage": 0.02})
        least = Formulation(model, run.evaluator.goal.bounded, wary).least_size
    assert np.exp(least) == pytest.approx(20)
