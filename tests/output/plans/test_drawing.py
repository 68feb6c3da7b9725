from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hullopt.commands.init import init_study
from hullopt.examples import write_example
from hullopt.output.plans.drawing import draw_plans
from hullopt.output.plans.model import DrawnPlate, Names, PlanKind, Stroke
from hullopt.study.study import load_study
from support.plans import area_errors, enclosed, hull_of, hull_of_study
from support.plating import Plating, X, Y, Z, stiffened_deck


def titles(drawing):
    return [plan.view.title for plan in drawing.plans]


def revolved(radius, height, rows, facets=24, **options):
    def place(i, j):
        angle = 2 * np.pi * i / facets
        return radius(j) * np.cos(angle), radius(j) * np.sin(angle), height(j)

    return Plating().surface(place, facets, rows, **options)


def barge(turn=None):
    """8400 by 2800 by 2800, with a bulkhead amidships and a hatch in the deck."""
    plating = Plating(turn).plate(12, 4, origin=-1400 * Y)
    plating.plate(12, 4, origin=2800 * Z - 1400 * Y, hole=lambda i, j: (i, j) == (3, 1))
    for side in (-1400, 1400):
        plating.plate(12, 4, v=700 * Z, origin=side * Y)
    return plating.plate(4, 4, 700 * Y, 700 * Z, 4200 * X - 1400 * Y)


def test_a_barge_has_a_shell_a_deck_and_a_bulkhead():
    drawing = draw_plans(hull_of(barge().shuffled()))
    assert titles(drawing) == ["Shell expansion", "Deck at z = 2.8 m", "Bulkhead at x = 4.2 m"]
    shell, deck, bulkhead = drawing.plans
    assert (shell.low, shell.high) == pytest.approx((0, 8400 + 3 * 2800j), abs=1e-3)
    assert (bulkhead.view.axes, bulkhead.low) == (("y", "z"), -1400)
    [plate] = deck.plates
    assert [len(loop) for loop in plate.loops] == [4, 4]
    assert [enclosed(loop) for loop in plate.loops] == pytest.approx([8400 * 2800, -(700**2)])
    [line] = deck.lines
    assert line.stroke is Stroke.ADJOINING
    assert line.points == pytest.approx([4200 - 1400j, 4200 + 1400j])


def test_the_plans_follow_the_vertical_axis_and_the_length_of_the_ship():
    turn = np.array([Y, Z, X])  # it lies along z, with y up
    drawing = draw_plans(hull_of(barge(turn), vertical=1))
    assert titles(drawing) == ["Shell expansion", "Deck at y = 2.8 m", "Bulkhead at z = 4.2 m"]


@pytest.mark.parametrize("facets", [6, 24])
def test_a_column_is_slit_between_its_plates(facets):
    column = revolved(lambda j: 3000, lambda j: 1000 * j, 6, facets).shuffled()
    column.plate(1, 1, origin=50_000 * X)
    hull = hull_of(
        column, lambda x, y, z: (x < 4000) * (1 + (np.arctan2(y, x) // (np.pi / 1.5) % 3))
    )
    plan = draw_plans(hull).plans[0]
    assert plan.view.title == "Column at x = 0, y = 0 m, expanded"
    assert sorted(plate.patch for plate in plan.plates) == [1, 2, 3]
    girth = facets * 6000 * np.sin(np.pi / facets)
    assert (plan.low, plan.high) == pytest.approx((0, girth + 6000j), abs=0.1)


def twisted_band(i, j):
    angle, across = 2 * np.pi * i / 40, 500 * (j - 1)
    radius = 5000 + across * np.cos(angle / 2)
    return radius * np.cos(angle), radius * np.sin(angle), across * np.sin(angle / 2)


SHAPES = {
    "cone": lambda: revolved(lambda j: 1000 + 500 * j, lambda j: 700 * j, 6),
    "sphere": lambda: revolved(
        lambda j: 5000 * np.sin(0.1 + j / 4),
        lambda j: 5000 * np.cos(0.1 + j / 4),
        11,
        triangles=True,
    ),
    "saddle": lambda: Plating().surface(
        lambda i, j: (700 * i, 700 * j, 90 * (i - 4) * (j - 4)), 8, 8
    ),
    "one-sided band": lambda: Plating().surface(twisted_band, 40, 2),
    "corrugations": lambda: Plating().surface(
        lambda i, j: (400 * (i // 2 % 2), 400 * i, 700 * j), 12, 4
    ),
    "meshed twice": lambda: Plating().plate(4, 4).plate(4, 2),
    "a chequerboard": lambda: Plating().plate(
        5, 5, hole=lambda i, j: (i % 2 and j % 2) or i == j == 2
    ),
    "one shell": lambda: Plating().plate(1, 1),
    "a shell without area": lambda: Plating().plate(2, 2).plate(1, 1, v=1400 * X, origin=700 * Z),
    "askew": lambda: barge(Rotation.from_rotvec([0.3, 0.7, 1.1]).as_matrix()),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_plate_is_drawn_once_at_its_size_and_labelled(shape):
    drawing = draw_plans(hull_of(SHAPES[shape]().shuffled(), lambda x, y, z: 1 + (x > y)))
    assert area_errors(drawing) == pytest.approx(0, abs=0.01)
    for plan in drawing.plans:
        assert sorted(id(label.of) for label in plan.labels) == sorted(map(id, plan.plates))


def test_plating_that_would_lie_on_itself_is_divided():
    def ramp(i, j):
        radius = 5000 + 700 * j
        return radius * np.cos(i * np.pi / 12), radius * np.sin(i * np.pi / 12), 400 * j + 20 * i

    drawing = draw_plans(hull_of(Plating().surface(ramp, 48, 2)))
    assert len(drawing.plans) > 1
    assert area_errors(drawing) == pytest.approx(0, abs=0.01)


def test_labels_give_thickness_change_and_grade():
    hull = hull_of(Plating().plate(12, 4), lambda x, y, z: 1 + x // 2800)
    grades = Names.of(["", "A", "A", "AH36"], hull.patch)
    hull = hull_of(
        Plating().plate(12, 4),
        lambda x, y, z: 1 + x // 2800,
        grade=grades,
        regraded=hull.patch == 3,
    )
    [plan] = draw_plans(hull).plans
    found = [(label.text, label.of.change, label.middle) for label in plan.labels]
    assert plan.grade == "A"
    assert sorted(found, key=lambda label: label[2].real) == [
        ("9 (10)", -1, pytest.approx(1400 + 1400j)),
        ("10", 0, pytest.approx(4200 + 1400j)),
        ("11 (10) AH36*", 1, pytest.approx(7000 + 1400j)),
    ]


def test_stiffeners_bars_and_pillars_are_drawn_where_they_are():
    plating = stiffened_deck().line(2800 * X + 700 * Y, 1000 * Z, 3).shuffled()
    plating.line(1750 * Y + 100 * Z, 700 * X, 2)  # on nodes of its own
    changed = np.array([pid == 101 for pid, *_ in plating.beams])
    bar = {
        "bar_ends": np.array([[[2800, 350, 0], [0, 350, 0.0]]]),
        "bar_profile": Names.of(["FB80x8"]),
    }
    [plan] = draw_plans(hull_of(plating, beam_changed=changed, **bar)).plans
    found = {plan.profiles[line.tag]: (line.stroke, *line.points.round()) for line in plan.lines}
    assert len(plan.lines) == len(found)
    assert found == {
        "P100": (Stroke.STIFFENER, 700j, 5600 + 700j),
        "P101": (Stroke.CHANGED, 1400j, 5600 + 1400j),
        "P102": (Stroke.STIFFENER, 2800, 2800 + 2100j),
        "P103": (Stroke.STIFFENER, 2800 + 700j),
        "P104": (Stroke.STIFFENER, 1750j, 1400 + 1750j),
        "FB80x8": (Stroke.BAR, 350j, 2800 + 350j),
    }
    assert {label.text for label in plan.labels} >= set(plan.profiles)


def assert_readable(drawing):
    """Nearly every plate has a label at full size, or one beside it that says the same."""
    lost, plates = 0, 0
    for plan in drawing.plans:
        labels = [label for label in plan.labels if label.height == plan.text_height]
        zones = {label.of.zone for label in labels if isinstance(label.of, DrawnPlate)}
        lost += sum(plate.zone not in zones for plate in plan.plates)
        plates += len(plan.plates)
        boxes = [(0.55 * len(label.text), 1)[:: -1 if label.upright else 1] for label in labels]
        for (a, (wide, high)), (b, (wider, higher)) in combinations(
            zip(labels, boxes, strict=True), 2
        ):
            apart = 2 * (a.middle - b.middle) / plan.text_height
            assert abs(apart.real) >= wide + wider or abs(apart.imag) >= high + higher
    assert lost <= 0.01 * plates


def test_the_example_ship(tmp_path):
    drawing = draw_plans(hull_of_study(load_study(write_example("ship", tmp_path))))
    assert titles(drawing)[0].startswith("Shell expansion")
    assert np.abs(area_errors(drawing)).mean() < 1e-3
    assert_readable(drawing)


def test_a_floater_has_an_expansion_of_each_column_and_each_base(shared, tmp_path):
    study = init_study(shared / "decks/floater-oc4/oc4.bdf", tmp_path / "study.toml", solve=False)
    drawing = draw_plans(hull_of_study(load_study(study.path)))
    expansions = [plan for plan in drawing.plans if plan.view.kind is PlanKind.EXPANSION]
    assert [round((plan.high - plan.low).imag) for plan in expansions] == [32] * 3 + [6] * 3
    assert area_errors(drawing) == pytest.approx(0, abs=0.002)
    assert_readable(drawing)
