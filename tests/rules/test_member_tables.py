"""The formulas for stiffeners, pillars and lateral pressure against other programs' tables."""

import csv

import numpy as np
import pytest

from bdf_tools.model import ProfileType
from hullopt.rules.buckling import panel_records, plate_capacities
from hullopt.rules.limit_states import rp_c201_stiffeners as rp_c201
from hullopt.rules.limit_states.pillars import Pillar, pillar_usages
from hullopt.rules.limit_states.plate_pressure import LoadedPlate, bending_breadth, plate_usage
from hullopt.rules.limit_states.stiffener_pressure import bending_usage, shear_usage
from hullopt.rules.limit_states.ur_s35_stiffeners import stiffener_usages
from hullopt.rules.local_criteria import ALLOWED
from hullopt.rules.stiffened_plating import Stiffener
from support.criteria import compiled_criteria

E = 206_000.0
PROFILES = {"flat": ProfileType.FLAT_BAR, "angle": ProfileType.ANGLE, "bulb": ProfileType.ANGLE}
FIXED_ENDS = {"continuous": 2, "fixed": 2, "sniped": 0, "simple": 0}


def columns(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    table = {}
    for name in rows[0]:
        words = [row[name] for row in rows]
        try:
            table[name] = np.array([word or "nan" for word in words], float)
        except ValueError:
            table[name] = np.array(words)
    return table


def stiffeners(table, **fields):
    n = len(table["s"])
    pressure, side = table.get("p_kpa", 0) / 1000, table.get("pressure_side", "")
    ends = table.get("ends", ["fixed"] * n)
    names = {"length": "l", "spacing": "s", "panel_breadth": "s", "plating": "tp", "sx": "sx"}
    names |= {"web_height": "hw", "web_thickness": "tw", "flange_width": "bf", "sy": "sy"}
    names |= {"flange_thickness": "tf", "tau": "tau", "plate_yield": "fy", "stiffener_yield": "fy"}
    found = {field: table.get(name, np.zeros(n)) for field, name in names.items()}
    found |= dict.fromkeys(("area", "inertia", "eccentricity"), np.zeros(n))
    found |= {
        "profile": np.array([PROFILES.get(name, ProfileType.TEE) for name in table["profile"]]),
        "fixed_ends": np.array([FIXED_ENDS.get(word, 0 if "both" in word else 1) for word in ends]),
        "on_plate_side": pressure * (side == "plate"),
        "on_stiffener_side": pressure * (side == "stiffener"),
    }
    return Stiffener(**found | {"young": E, "poisson": 0.3} | fields)


def plating(rule, item, **panel):
    criteria = compiled_criteria(**{"rule": rule})
    sides = {"long": item.length, "short": item.spacing, "yield_stress": item.plate_yield}
    found = plate_capacities(
        criteria, panel_records(young=E, poisson=0.3, **sides, **panel), item.plating
    )
    return found["tension"] / found["x"], found["tension"] / found["y"], found["coupling"]


def test_ur_s35_stiffeners_match_two_programs(shared):
    table = columns(shared / "reference/stiffener_ur_s35.csv")
    item = stiffeners(table, plate_yield=table["fy_plate"], stiffener_yield=table["fy_stiffener"])
    # Stresses from beam theory get no correction for Poisson's ratio, and ours always do.
    is_ours = (table["stresses"] != "prescriptive") | (np.minimum(item.sx, item.sy) <= 0)
    # A bulb is checked as an angle, but restrains the plating as a T does.
    restraint = np.where(table["profile"] == "bulb", ProfileType.TEE, item.profile)
    stiffener = {"web_thickness": item.web_thickness, "stiffened": item.fixed_ends == 2}
    factor = plating("ur-s35", item, profile=restraint, **stiffener)[0]
    overall, top, plate, _ = stiffener_usages(item, factor)
    for program in ("p1", "p2"):
        rows = is_ours & (table[f"{program}_agrees"] == 1)
        assert rows.sum() > 40
        assert overall[rows] == pytest.approx(table[f"{program}_eta_overall"][rows], rel=1e-4)
        for mode, found in (("SI", top), ("PI", plate)):
            own = rows & (table[f"text_{mode}_applies"] == 1)
            assert found[own] == pytest.approx(table[f"{program}_eta_{mode}"][own], rel=1e-3)


def test_ur_s35_gives_the_worked_example():
    tf, bf = 100 / 9.2 - 2, (1.1 + 400 / 3000) * (6 + 100 / 6.7 - 2)  # HP100x6 as an angle
    sizes = {"s": 700, "l": 2800, "tp": 6, "hw": 100 - tf, "tw": 6, "bf": bf, "tf": tf}
    loads = {"fy": 355, "sx": 100, "tau": 20, "p_kpa": 3, "pressure_side": "plate"}
    table = {key: np.array([value]) for key, value in (sizes | loads).items()}
    found = stiffener_usages(stiffeners(table | {"profile": ["bulb"]}), np.array([0.4560]))
    assert np.ravel(found[:3]) == pytest.approx([0.6869, 0.8422, 0.7439], abs=2e-4)


def test_rp_c201_stiffeners_match_anybuckling(shared):
    table = columns(shared / "reference/stiffener_rp_c201.csv")
    item = stiffeners(table)
    resistances = rp_c201.EffectivePlating(
        *plating("rp-c201", item, pressure=table["p_kpa"] / 1000)
    )
    found = np.maximum(*rp_c201.interaction_sums(item, resistances, 1.15))
    expected = np.maximum(table["uf_plate_side"], table["uf_stiffener_side"])
    assert found == pytest.approx(expected, rel=0.01)
    assert rp_c201.shear_force_usage(item, 1.15) == pytest.approx(table["uf_shear_force"], 1e-4)


def test_rp_c201_panels_against_published_resistances(shared):
    """With thin plating ANYbuckling's stiffener is up to 15 % stronger than Vuorela's.

    The plate's own check is kept, and brings all rows but one back to the safe side.
    """
    table = columns(shared / "reference/stiffener_rp_c201_published.csv")
    sizes = {"hw": 300 - (tf := 300 / 9.2 - 2), "tw": 11, "bf": 9 + 300 / 6.7, "tf": tf}
    table |= {name: np.full(16, size) for name, size in sizes.items()} | {"profile": ["bulb"] * 16}
    item = stiffeners(table, sx=table["sx_R_published"])
    resistances = rp_c201.EffectivePlating(*plating("rp-c201", item))
    stiffener = np.maximum(*rp_c201.interaction_sums(item, resistances, 1.0))
    usage = np.sort(np.maximum(stiffener, item.sx / (resistances.x * item.plate_yield)))
    assert usage[0] > 0.94
    assert usage[1] > 0.99


def test_pillars_match_a_program_to_nr615(shared):
    table = columns(shared / "reference/pillar_flexural.csv")
    area, force = 100 * table["A_cm2"], 100 * table["A_cm2"] * table["sigma"]
    sizes = table["l"], table["f_end"], area, 1e4 * table["I_cm4"]
    assert pillar_usages(Pillar(*sizes, E, table["fy"], force, force))[0] == pytest.approx(
        table["eta"], rel=1e-5
    )


@pytest.mark.parametrize(("criteria", "loads"), [("AC-I", "static"), ("AC-II", "dynamic")])
def test_the_required_local_scantlings_have_a_usage_of_one(shared, criteria, loads):
    table = columns(shared / "reference/local_scantlings_dnv.csv")
    table = {name: values[table["criteria"] == criteria] for name, values in table.items()}
    hull_girder, allowed = -table["sigma_hg"], ALLOWED[loads]
    is_along = table["framing"] == "longitudinal"
    sx, sy = hull_girder * is_along, hull_girder * (table["framing"] == "transverse")
    breadth = bending_breadth(table["l"], table["s"])
    plate = LoadedPlate(table["t_net"], breadth, table["fy"], table["p_kpa"] / 1000, sx, sy)
    assert plate_usage(plate, allowed) == pytest.approx(1, rel=1e-4)

    item = stiffeners(table, sx=sx)
    unsymmetrical = np.select(
        [table["profile"] == "angle", table["profile"] == "bulb"], [1.15, 1.03], 1
    )
    assert bending_usage(item, 1000 * table["Z_cm3"] / unsymmetrical, allowed) == pytest.approx(
        1, 1e-4
    )
    assert shear_usage(item, table["tw_net"] * table["d_shr"], allowed) == pytest.approx(1, 1e-4)
