from dataclasses import replace

import numpy as np
import pytest

from hullopt.output.report import tables
from support.reports import CELL, DENSITY, made_up_check, made_up_fields, made_up_result

FIELDS = made_up_fields()
AREA = np.full(len(FIELDS.nodes), CELL**2)


def test_the_purchase_list_gives_each_thickness_its_area_and_mass():
    rows = {row.thickness: row for row in tables.steel_by_thickness(FIELDS, AREA)}
    bottom = 24 * 8 * CELL**2
    assert list(rows) == ["5", "7.5", "8", "10", "12", "14"]
    assert (rows["14"].area, rows["14"].patches, rows["14"].start_mass) == (bottom, 4, 0)
    assert rows["14"].mass == rows["14"].sized_mass == pytest.approx(bottom * 14 * DENSITY)
    assert (rows["12"].mass, rows["12"].start_mass) == (0, pytest.approx(bottom * 12 * DENSITY))
    assert (rows["10"].sized_mass, rows["10"].patches) == (0, 0)


def test_tapered_plating_is_listed_in_ranges_that_lose_no_steel():
    thickness = np.linspace(5, 20, FIELDS.thickness.size).reshape(2, -1, order="F")
    rows = tables.steel_by_thickness(replace(FIELDS, thickness=thickness), AREA)
    assert len(rows) <= tables.MAX_THICKNESS_ROWS
    assert rows[0].thickness.startswith("5 to ")
    assert rows[-1].thickness.endswith(" to 20")
    assert sum(row.mass for row in rows) == pytest.approx(thickness[1] @ AREA * DENSITY)


def test_failing_plates_come_worst_first_and_leave_out_what_is_not_counted():
    yielding, buckling = np.zeros((2, *FIELDS.thickness.shape))
    one, two, uncounted = np.flatnonzero(FIELDS.patch == FIELDS.patch.max())[:3]
    side = np.flatnonzero(FIELDS.patch == 0)[0]
    buckling[1, [one, two, uncounted]] = 1.0001, 1, 9
    yielding[1, side] = 2
    yielding[0] = 3
    counted = np.arange(len(AREA)) != uncounted
    fields = replace(FIELDS, usage=np.stack([yielding, buckling], axis=1), counted=counted)
    rows, count = tables.failing_plates(fields)
    assert (count, tables.uncounted_failures(fields)) == (2, 1)
    assert [(row.failures, row.worst) for row in rows] == [
        (
            {"yield": 1, "buckling": 0},
            tables.WorstMember(2, 1001 + side, "Yield: von Mises", [10, 0]),
        ),
        (
            {"yield": 0, "buckling": 1},
            tables.WorstMember(1.001, 1001 + one, "Buckling: longitudinal", [20, 0]),
        ),
    ]


def test_of_plates_with_equal_usage_the_one_with_more_failures_comes_first():
    buckling = np.zeros(FIELDS.thickness.shape)
    few, many = (np.flatnonzero(FIELDS.patch == patch) for patch in (1, 2))
    buckling[1, [few[0], *many[:2]]] = 100
    rows, _ = tables.failing_plates(
        replace(FIELDS, usage=np.stack([0 * buckling, buckling], axis=1))
    )
    assert [(row.plate, row.failures["buckling"]) for row in rows] == [(2, 2), (1, 1)]


def test_panels_of_nearly_one_size_are_counted_together():
    size = FIELDS.panel_size.copy()
    size[:10], size[10:15], size[15:20] = (2800.4, 699.8), (1400, 700), 0
    rows = tables.commonest_panels(replace(FIELDS, panel_size=size))
    assert rows == [tables.PanelRow(2800, 700, len(size) - 10), tables.PanelRow(1400, 700, 5)]


@pytest.mark.parametrize("summarize", [made_up_result, made_up_check])
def test_a_split_parameter_stands_above_its_children(summarize):
    tree = tables.parameter_tree(summarize(FIELDS))
    assert [(branch.name, branch.depth, branch.members) for branch in tree] == [
        ("bottom", 0, [0]),
        ("decks", 0, [1, 2]),
        ("decks.1", 1, [1]),
        ("decks.2", 1, [2]),
    ]


def test_parents_in_a_circle_lose_no_parameter():
    check = made_up_check(FIELDS)
    parents = ["bottom", "decks.2", "decks.1"]
    parameters = [
        parameter.model_dump() | {"parent": parent}
        for parameter, parent in zip(check.parameters, parents, strict=True)
    ]
    tree = tables.parameter_tree(made_up_check(FIELDS, parameters=parameters))
    assert sorted(branch.name for branch in tree) == sorted(parents)


def test_settings_are_listed_by_dotted_key():
    table = {"units": None, "limits": {"yielded": 0}, "parameter": [{"name": "a", "sets": [1, 2]}]}
    assert dict(tables.flat_settings(table)) == {"limits.yielded": "0", "parameter[a].sets": "1, 2"}
