"""The cost of a design, against sums made by hand."""

from dataclasses import replace

import numpy as np
import pytest

from hullopt.errors import InputError
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Problem
from support.plating import stiffened_deck, uniform

PRICES = """[cost]
currency = "NOK"
steel_per_tonne = { "a" = 6000, "AH 36" = "7000,5" }
weld_per_metre = 200
weld_rise_per_mm = 0.05
bar_per_piece = 300
"""


def quantities_of(folder, tables, thickness=12, xx=0, mm=1.0, **units):
    """Two plates of 2800 by 1400, with a stiffener of 1500 mm² and a frame of 5000 mm²."""
    plating = stiffened_deck(("BAR", 10, 150), bays=2, strips=2).held()
    study = plating.study(folder, f"patches.size = [2800, 1400]\n{tables}", **units)
    problem, deck = Problem.of_study(study), study.deck
    scantlings = replace(deck.scantlings, thickness=np.full(16, thickness * mm))
    motion = np.zeros((1, len(deck.nodes.ids), 3))
    found = problem.analyse(scantlings, uniform(16, (xx, 0, 0)), None, motion)
    return Goal(problem, found).quantities(found), problem, found


def test_the_cost_is_that_of_steel_welds_and_bars(tmp_path):
    found, problem, analysis = quantities_of(
        tmp_path, f'buckling.bars = "designed"\n{PRICES}', 6, -80
    )
    tonnes = 7.85e-9 * (5600 * 1400 * 6 + 5600 * 1500 + 1400 * 5000)
    assert found.steel_cost == pytest.approx(7000.5 * tonnes)
    assert found.weld_cost == pytest.approx(200 * (5.6 + 1.4 + 1.4 * (1 - 4 * 0.05)))
    bars = analysis.bars
    assert found.designed_bars == len(bars) == 4
    assert found.bar_cost == pytest.approx(7000.5 * bars.mass.sum() + 200 * 4 * 2.8 + 300 * 4)
    assert found.cost == pytest.approx(found.steel_cost + found.weld_cost + found.bar_cost)
    assert found.mass == found.steel_mass == pytest.approx(tonnes + found.designed_bar_mass)
    assert problem.cost_model.description["examples"] == []


def test_a_notional_bar_costs_its_steel_and_a_piece(tmp_path):
    found, *_ = quantities_of(tmp_path, PRICES, 6, -80)
    assert found.bar_cost == pytest.approx(16 * (0.02 * 7000.5 + 300))


def test_prices_are_by_the_tonne_and_the_metre_in_any_units(tmp_path):
    in_tonnes, *_ = quantities_of(tmp_path, PRICES)
    in_kilograms, *_ = quantities_of(tmp_path, PRICES, units="mm-N-kg")
    assert in_kilograms.steel_cost == pytest.approx(in_tonnes.steel_cost / 1000)
    in_centimetres, *_ = quantities_of(
        tmp_path, PRICES + "[[material]]\nids = 1\ngrade = 'A'", 1, units="cm-N-t"
    )
    assert in_centimetres.weld_cost == pytest.approx(200 * (56 + 14 + 14))


def test_steel_of_another_grade_costs_as_the_next_stronger(tmp_path):
    for strength, price in (
        ("grade = 'D'", 6000),
        ("yield_stress = 300", 7000.5),
        ("grade = 'EH47'", 7000.5),
    ):
        _, problem, _ = quantities_of(tmp_path, f"{PRICES}[[material]]\nids = 1\n{strength}\n")
        assert list(problem.cost_model.description["steel_per_tonne"].values()) == [price]


def test_prices_that_are_left_out_are_marked_as_examples(tmp_path):
    assert quantities_of(tmp_path, "")[0].cost is None
    _, problem, _ = quantities_of(tmp_path, "cost = { steel_per_tonne = 900, bar_per_piece = 0 }")
    assert problem.cost_model.description["examples"] == ["weld_per_metre", "weld_rise_per_mm"]


@pytest.mark.parametrize(
    "keys",
    [
        "steel_per_tonne = 0",
        "steel_per_tonne = {}",
        "steel_per_tonne = { A = 1, mild = 2 }",
        "weld_per_metre = -1",
        "currency = '<b>'",
    ],
)
def test_prices_that_cannot_be_meant_are_refused(keys, tmp_path):
    with pytest.raises(InputError, match=rf"cost\.{keys.split()[0]}"):
        quantities_of(tmp_path, f"[cost]\n{keys}\n")
