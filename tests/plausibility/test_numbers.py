"""Slips of units in a study, on the girder: steel, 8 mm plates, 700 mm elements, 16.8 m long."""

import re
import typing

import pytest

import hullopt as api
from hullopt.plausibility import review_study
from hullopt.plausibility.numbers import plausible_ranges
from hullopt.study.settings import Settings
from hullopt.study.study import load_study
from support.girder import girder_deck, girder_study

PLATES = "[6, 8, 12]"


def study(folder, tables="", top="", thicknesses=PLATES, deck=None):
    (folder / "girder.bdf").write_text(deck or girder_deck())
    (folder / "study.toml").write_text(
        f'deck = "girder.bdf"\n{top}\n[[parameter]]\nname = "all"\nproperties = [1, 2, 3]\n'
        f"thicknesses = {thicknesses}\n{tables}\n"
    )
    return folder / "study.toml"


def findings(*arguments, **options):
    return [finding.message for finding in review_study(load_study(study(*arguments, **options)))]


def in_metres(deck):
    def grid(match):
        return match[1] + ",".join(str(float(value) / 1000) for value in match[2].split(","))

    deck = re.sub(r"(GRID,\d+,,)(.*)", grid, deck).replace(",1,8.0,1", ",1,0.008,1")
    return deck.replace("206000.,,0.3,7.85-9", "2.06+11,,0.3,7850.")


# A table, its key, and one right value in mm-N-t and in m-N-kg. Each is absurd in the other deck.
NUMBERS = [
    ("yield", "von_mises", "307", "307e6"),
    ("yield", "shear", "110", "110e6"),
    ("parameter.yield", "normal", "175", "175e6"),
    ("buckling", "yield_stress", "355", "355e6"),
    ("buckling", "panel", "[2100, 525]", "[2.1, 0.525]"),
    ("parameter.buckling", "panel", "[700, 2800]", "[0.7, 2.8]"),
    ("buckling", "bar_mass", "0.02", "20"),
    ("buckling", "corrosion", "1.5", "0.0015"),
    ("buckling", "pressure", "0.1", "1e5"),
    ("local", "pressure", "0.005", "5000"),
    ("parameter.local", "min_thickness", "6", "0.006"),
    ("patches", "size", "[12000, 2200]", "[12, 2.2]"),
]


@pytest.mark.parametrize(("table", "key", "in_mm", "in_m"), NUMBERS)
def test_a_number_from_other_units_is_noticed(table, key, in_mm, in_m, tmp_path):
    metric = {"deck": in_metres(girder_deck()), "thicknesses": "[0.006, 0.012]"}
    for options, right, wrong, size in (
        ({}, in_mm, in_m, "mm|MPa|t"),
        (metric, in_m, in_mm, "m|Pa|kg"),
    ):
        assert not findings(tmp_path, f"[{table}]\n{key} = {right}", **options)
        [message] = findings(tmp_path, f"[{table}]\n{key} = {wrong}", **options)
        assert f"{table.removeprefix('parameter.')}.{key}: " in message
        assert re.search(rf"Give it in ({size})\b", message)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"thicknesses": "[0.006, 0.012]"}, "670 times as thick in the deck"),
        ({"thicknesses": "[0.25, 0.5, 0.75]"}, "11 times as thick in the deck"),
        ({"thicknesses": "[152, 203]"}, "19 times as thick as any"),
        ({"thicknesses": "[6, 8, 1050]"}, "jump from 8 to 1050"),
        ({"tables": "[yield]\nnormal = 35500"}, "35500 MPa is implausibly large"),
        ({"tables": "[buckling]\npanel = [110, 27.5]"}, "27.5 mm is implausibly small"),
        ({"tables": "[buckling]\nallowed_usage = 0.008"}, "near 1"),
        ({"tables": '[[material]]\nids = 1\ngrade = "A"\nshear = 1e8'}, "MAT1 1, material.shear"),
        ({"top": 'units = "m-N-kg"'}, 'write units = "mm-N-t"'),
        ({"top": 'units = "mm-N-kg"'}, 'write units = "mm-N-t"'),
        ({"top": 'units = "in-lbf-lb"'}, 'write units = "mm-N-t"'),
        ({"top": 'units = "mm-lbf-t"'}, 'write units = "mm-N-t"'),
        (
            {"top": 'units = "m-N-kg"', "deck": girder_deck().replace(",7.85-9", "")},
            "E = 0.206 MPa",
        ),
        (
            {"deck": girder_deck().replace("206000.,,0.3,7.85-9", "2.06+11,,0.3,7850.")},
            "the plates are 8 m thick",
        ),
    ],
)
def test_other_slips(options, words, tmp_path):
    [message] = findings(tmp_path, **options)
    assert words in message


@pytest.mark.parametrize("card", ["110000.,,0.3,4.5-9", "12000.,,0.3,1.6-9", "206000.,,0.3,2.6-8"])
def test_titanium_glass_fibre_and_a_scaled_density_are_believed(card, tmp_path):
    deck = girder_deck().replace("206000.,,0.3,7.85-9", card)
    assert not findings(tmp_path, top='units = "mm-N-t"', deck=deck)


@pytest.mark.parametrize(
    ("limits", "penalty", "words"),
    [
        ("deflection = 0.085", "", "limits.deflection: 0.085 mm is implausibly small"),
        ("deflection = 85000", "", "limits.deflection: 85000 mm is implausibly large"),
        ("vcg = 1.1", "", "limits.vcg: 1.1 mm is lower than any"),
        ("vcg = 11000", "", "limits.vcg: 11000 mm is above the whole model"),
        ("usage = 90", "", "limits.usage: 90 is implausibly large"),
        ("usage = 0.009", "", "limits.usage: 0.009 is implausibly small"),
        ("deflection = 85", "deflection = 1e8", "penalty.deflection: 1e+08 is implausibly large"),
        ("buckled = 20", "buckled = 1e-9", "penalty.buckled: 1e-09 is implausibly small"),
    ],
)
def test_limits_are_held_against_the_start(limits, penalty, words, tmp_path):
    result = api.check(girder_study(tmp_path, limits, more=f"[penalty]\n{penalty}"))
    [warning] = result.warnings
    assert warning.startswith(words)
    assert result.verdict.state != "pass" and "read the warnings" in result.verdict.headline


def test_plates_thicker_than_the_model_stop_a_run_before_any_solve(tmp_path):
    with pytest.raises(api.InputError, match="Give them in mm"):
        api.run(study(tmp_path, thicknesses="[6e6, 8e6]"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def float_keys(kind):
    """The names of the fields that hold a float, in a table and in all those within it."""
    for name, field in kind.model_fields.items():
        pending = [field.annotation]
        while pending:
            part = pending.pop()
            pending += typing.get_args(part)
            if part is float:
                yield name
            elif hasattr(part, "model_fields") and name not in ("limits", "penalty", "solver"):
                yield from float_keys(part)


def test_every_number_of_a_study_has_a_range(tmp_path):
    loaded = load_study(study(tmp_path))
    judged_elsewhere, without_units = (
        {"thicknesses", "steel_per_tonne"},
        {"max_minutes", "stiffeners_per_beam"},
    )
    ranges = plausible_ranges(loaded, loaded.deck.shells.plain)
    assert set(float_keys(Settings)) - judged_elsewhere - without_units == set(ranges)


@pytest.mark.parametrize("name", ["self-weight", "swept-wing", "wingbox"])
def test_sound_public_studies_raise_no_alarm(name, shared):
    result = api.check(shared / "cases" / "sizing" / f"{name}.toml")
    assert "read the warnings" not in result.verdict.headline, result.warnings


@pytest.mark.parametrize(("density", "is_warned"), [("9.-9", False), ("2.355-8", True)])
def test_outfit_in_the_density_is_not_passed_off_as_steel(tmp_path, density, is_warned):
    path = study(tmp_path, top='units = "mm-N-t"', deck=girder_deck().replace("7.85-9", density))
    warnings = api.check(path).warnings
    assert any("up to 3 times that of the metal" in each for each in warnings) == is_warned
