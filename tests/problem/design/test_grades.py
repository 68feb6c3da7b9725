"""Settling grades: only where they pay, under each kind of limit, and in zones."""

from dataclasses import replace

import numpy as np
import pytest

import hullopt
from bdf_tools.solution import ShellStress
from hullopt.errors import InputError
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Problem
from hullopt.rules.usage import YIELD
from support.plating import Plating, X, Y, stiffened_deck
from support.strip import Strip, described, enumerate_best, objective

PLATES = '[[parameter]]\nname = "plates"\nproperties = 1\nthicknesses = [12]\n'
THREE = 'grades = ["ah 36", "A", "AH32"]\n'
BY_COST = 'search.objective = "cost"\n'
# The limit on a normal stress is 176 MPa for A, 226 for AH32 and 245 for AH36.


def goal_of(folder, plating, tables, at_start, grades=THREE, size="[700, 700]"):
    study = plating.study(folder, f"patches.size = {size}\n{tables}", PLATES + grades)
    problem = Problem.of_study(study)
    return Goal(problem, problem.analyse(*under(problem, at_start)))


def under(problem, xx):
    deck = problem.study.deck
    membrane = np.zeros((1, len(deck.shells.ids), 3), np.float32)
    membrane[0, :, 0] = np.ravel(xx)
    motion = np.zeros((1, len(deck.nodes.ids), 3))
    return deck.scantlings, ShellStress(membrane, 0 * membrane), None, motion


def names(analysis):
    return [analysis.scantlings.grades[index].name for index in analysis.scantlings.grade]


def settled(folder, xx, tables="limits.usage = 1\n", at_start=0):
    """Each shell is a plate, under a tension of its own."""
    plating = Plating().plate(*np.atleast_2d(xx).shape).held()
    goal = goal_of(folder, plating, f'buckling.rule = "none"\n{tables}', at_start)
    return names(goal.analyse(*under(goal.problem, xx)))


@pytest.mark.parametrize("limits", ["usage = 1", "no_worse = true", "yielded = 3", "vcg = 1"])
def test_each_plate_takes_the_weakest_grade_that_serves(limits, tmp_path):
    found = settled(tmp_path, [0, 175, 177, 225, 227, 244], f"limits.{limits}\n")
    assert found == ["A", "A", "AH32", "AH32", "AH36", "AH36"]


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ("{ usage = 0.8 }", ["A", "AH32", "AH36", "AH36"]),
        ("{ usage = 1.2 }", ["A", "A", "A", "AH32"]),
        ("{ usage = 1.2, yielded = 0 }", ["A", "A", "AH32", "AH32"]),
        ("{ yielded = 9 }", ["A", "A", "AH32", "AH36"]),
    ],
)
def test_the_grade_follows_the_limit_and_never_worsens_a_failure(limits, expected, tmp_path):
    assert settled(tmp_path, [130, 170, 200, 260], f"limits = {limits}\n") == expected


def test_no_worse_allows_a_plate_its_usage_at_the_start(tmp_path):
    found = settled(tmp_path, [200, 200, 200], "limits.no_worse = true\n", [300, 250, 100])
    assert found == ["A", "AH32", "AH32"]


def test_a_grade_has_the_strength_of_a_material_of_that_grade(tmp_path):
    plating, xx = stiffened_deck(("BAR", 10, 150)).held(), -100
    checks = 'buckling = { rule = "ur-s35" }\nlocal.pressure = 0.05\nyield.shear = 90\n'
    goal = goal_of(tmp_path, plating, checks, xx, 'grades = "AH32"\n')
    graded = goal.analyse(*under(goal.problem, xx))
    named = goal_of(tmp_path, plating, checks + 'material = [{ ids = 1, grade = "AH32" }]', xx, "")
    shells, beams = np.split(np.arange(graded.member_usage.shape[1]), [graded.usage.n_shells])
    assert np.array_equal(graded.member_usage[:, shells], named.start.member_usage[:, shells])
    assert graded.member_usage[YIELD, 0] > goal.start.member_usage[YIELD, 0]
    assert graded.member_usage[2, beams].max() == goal.start.member_usage[2, beams].max() > 0


def test_a_plate_between_two_zones_or_inside_one_is_raised(tmp_path):
    low, high = 100, 240
    found = settled(tmp_path, [high, low, high, low, low, high, low])
    assert found == ["AH36", "AH36", "AH36", "A", "A", "AH36", "A"]
    ring = np.full((3, 5), high)
    ring[1, 1] = ring[:, 3:] = low
    assert settled(tmp_path, ring) == (["AH36"] * 3 + ["A"] * 2) * 3


def test_where_cost_is_minimized_zones_are_joined_only_for_next_to_nothing(tmp_path):
    tables = f"limits.usage = 1\n{BY_COST}"
    assert settled(tmp_path, [240, 100, 240], tables) == ["AH36", "A", "AH36"]
    assert settled(tmp_path, [240, 100, 240] + [100] * 57, tables)[:4] == ["AH36"] * 3 + ["A"]


def test_a_stiffener_does_not_fail_for_the_grade_of_the_plates_beside_it(tmp_path):
    """The plates may stay as overloaded as they were, but the stiffener between them was sound."""
    plating = stiffened_deck(("BAR", 14, 140), bays=1, strips=2).held()
    tables = 'buckling = { rule = "ur-s35", stiffeners = true, bar_mass = 0 }\n'
    goal = goal_of(tmp_path, plating, tables + "limits.no_worse = true\n", -150)
    was = goal.start.member_usage.copy()
    was[:, : goal.start.usage.n_shells] = 3
    goal = Goal(goal.problem, replace(goal.start, usage=replace(goal.start.usage, value=was)))
    scantlings, *responses = under(goal.problem, -150)
    weakest = goal.problem.analyse(goal.problem.grades.applied(scantlings, 0), *responses)
    assert goal.quantities(weakest).worsened
    assert goal.quantities(goal.analyse(scantlings, *responses)).worsened == 0


@pytest.mark.parametrize(("bar", "expected", "bars"), [(1, "A", True), (500, "AH36", False)])
def test_a_higher_grade_is_weighed_against_bars(bar, expected, bars, tmp_path):
    tables = 'buckling.bars = "designed"\nlimits.usage = 1\nyield.normal = "none"\n'
    tables += f"{BY_COST}cost = {{ bar_per_piece = {bar}, weld_per_metre = 0 }}\n"
    plating, grades = Plating().plate(4, 1).held(), 'grades = ["A", "AH36"]\n'
    goal = goal_of(tmp_path, plating, tables, 0, grades, "[3000, 700]")
    found = goal.analyse(*under(goal.problem, -175))
    assert (names(found), len(found.bars) > 0) == ([expected] * 4, bars)


@pytest.mark.parametrize(("goal", "grade"), [("mass", "AH36"), ("cost", "A")])
def test_a_run_finds_the_thickness_and_grade_of_full_enumeration(goal, grade, tmp_path):
    tables = f'search.objective = "{goal}"\ncost.steel_per_tonne = {{ A = 500, AH36 = 700 }}'
    strip = Strip(
        pressure=0.15, profiles='["HP370x13"]', grades='grades = ["A", "AH36"]', tables=tables
    )
    problem, best = enumerate_best(path := strip.write(tmp_path))
    result = hullopt.run(path, tmp_path / "out")
    [plate] = (item for item in result.bill if item.kind == "plate")
    assert (plate.thickness, plate.grade) == described(best)[:2]
    assert plate.grade == grade
    assert getattr(result.best, goal) == pytest.approx(objective(problem, best))
    again = hullopt.check(tmp_path / "out" / "refined.toml")
    assert again.worst_usage == pytest.approx(result.best.worst_usage, rel=1e-5)
    assert again.cost == pytest.approx(result.best.cost)


@pytest.mark.parametrize(
    ("keys", "tables", "words"),
    [
        ('grades = ["AH63"]', "", "nearest are .*AH36"),
        ('grades = ["A", "D"]', "", "A and D are equally strong"),
        ('grades = ["A", "5083-O"]', "", "different metals"),
        ('grades = ["5083-O"]', "", "of aluminium, but its MAT1 1 is steel"),
        ('grades = "A"\nyield.shear = 90', "", "own shear would hold for every grade"),
        ('grades = "A"', 'material = [{ ids = 1, grade = "A", shear = 90 }]', r"material\.shear"),
        (THREE, "cost.steel_per_tonne = { A = 500, AH36 = 600 }", "AH32 .* has no price"),
    ],
)
def test_grades_that_cannot_be_meant_are_refused(keys, tables, words, tmp_path):
    with pytest.raises(InputError, match=words):
        Problem.of_study(
            Plating().plate(1, 1, 700 * X, 700 * Y).study(tmp_path, tables, PLATES + keys)
        )


@pytest.mark.parametrize("search", ['strategy = "published"', "explore = true"])
def test_the_surrogates_refuse_the_new_variables_by_name(search, tmp_path):
    tables = f'buckling.bars = "designed"\nsearch = {{ {search}, objective = "cost" }}\n'
    study = Plating().plate(4, 1).held().study(tmp_path, tables, PLATES + THREE)
    words = r'grades or buckling\.bars = "designed" or search\.objective = "cost"'
    with pytest.raises(InputError, match=words):
        hullopt.run(study.path, tmp_path / "out")
