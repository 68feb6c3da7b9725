"""Slips of units in a study, on the girder: steel, 8 mm plates, 700 mm elements, 16.8 m long."""

import re
import typing

import pytest

import hullopt as api
from hullopt.problem.plausibility import review_study
from hullopt.problem.plausibility.numbers import plausible_ranges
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


def refusal(*arguments, **options):
    with pytest.raises(api.InputError) as error:
        findings(*arguments, **options)
    return str(error.value)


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
    ("limits", "vcg", "1100", "1.1"),
]


@pytest.mark.parametrize(("table", "key", "in_mm", "in_m"), NUMBERS)
def test_a_number_from_other_units_is_refused(table, key, in_mm, in_m, tmp_path):
    metric = {"deck": in_metres(girder_deck()), "thicknesses": "[0.006, 0.012]"}
    for options, right, wrong, size in (
        ({}, in_mm, in_m, "mm|MPa|t"),
        (metric, in_m, in_mm, "m|Pa|kg"),
    ):
        assert not findings(tmp_path, f"[{table}]\n{key} = {right}", **options)
        message = refusal(tmp_path, f"[{table}]\n{key} = {wrong}", **options)
        assert f"{table.removeprefix('parameter.')}.{key}: " in message
        assert re.search(rf"seems to be .*Give it in ({size})\b", message)


STIFFENERS = '[[stiffeners]]\nname = "s"\nproperties = 9\nprofiles = "yard.csv"'
METRIC = {"deck": in_metres(girder_deck()), "thicknesses": "[0.006, 0.012]"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"thicknesses": "[0.006, 0.012]"}, "seems to be m. Give them in mm"),
        ({"thicknesses": "[0.6, 0.8, 1.2]"}, "seems to be cm"),
        ({"thicknesses": "[0.25, 0.5, 0.75]"}, "seems to be inches"),
        ({"thicknesses": "[0.006, 8, 12]"}, "jump from 0.006 to 8"),
        (METRIC | {"thicknesses": "[6, 12]"}, "seems to be mm. Give them in m"),
        (METRIC | {"tables": "[limits]\ndeflection = 85"}, "seems to be mm"),
        (METRIC | {"tables": "[buckling]\npanel = [280, 70]"}, "seems to be cm"),
        ({"tables": "[buckling]\npanel = [280, 70]"}, "seems to be cm"),
        ({"tables": "[buckling]\npanel = [110, 27.5]"}, "seems to be inches"),
        ({"tables": "[yield]\nnormal = 35500"}, "seems to be psi"),
        ({"tables": "[yield]\nnormal = 0.245"}, "seems to be GPa"),
        ({"tables": "[buckling]\nyield_stress = 51"}, "ksi"),
        ({"tables": "[buckling]\nyield_stress = 3600"}, "kgf/cm²"),
        ({"tables": "[[material]]\nids = 1\nyield_stress = 3.55e8"}, "seems to be Pa"),
        ({"tables": '[[material]]\nids = 1\ngrade = "A"\nshear = 1e8'}, "MAT1 1, material.shear"),
        ({"tables": "[local]\npressure = 25"}, "kPa"),
        ({"tables": "[cost]\nsteel_per_tonne = 0.8"}, "seems to be the kilogram"),
        ({"tables": "[cost]\nsteel_per_tonne = { A = 800, AH36 = 0.89 }"}, "the kilogram"),
        ({"tables": "[cost]\nsteel_per_tonne = 120\nweld_per_metre = 4000"}, "the kilogram"),
        ({"tables": "[cost]\nweld_per_metre = 0.023"}, "seems to be the millimetre"),
        ({"top": 'units = "m-N-kg"'}, 'write units = "mm-N-t"'),
        ({"top": 'units = "mm-N-kg"'}, 'write units = "mm-N-t"'),
        ({"top": 'units = "in-lbf-lb"'}, 'write units = "mm-N-t"'),
    ],
)
def test_a_mistake_is_refused_with_its_likely_unit(options, words, tmp_path):
    assert words in refusal(tmp_path, **options)


@pytest.mark.parametrize(
    "tables",
    [
        "[yield]\nvon_mises = 25",
        "[[material]]\nids = 1\nyield_stress = 960",
        "[buckling]\npanel = [400, 150]",
        "[limits]\ndeflection = 1e9\nvcg = 1e9",
        "[cost]",
        "[cost]\nsteel_per_tonne = 0.8\nweld_per_metre = 0.023\nbar_per_piece = 0.02",
        "[cost]\nsteel_per_tonne = 1\nweld_per_metre = 0\nbar_per_piece = 0",
        "[cost]\nsteel_per_tonne = 1.1e6\nweld_per_metre = 4e4\nbar_per_piece = 3e4",
    ],
)
def test_what_may_well_be_meant_raises_no_doubt(tables, tmp_path):
    assert not findings(tmp_path, tables)


def stiffened(folder, catalogue):
    (folder / "yard.csv").write_text(catalogue)
    beam = "PBARL,9,1,,BAR\n,12.,150.\nCBAR,999,9,2,14,0.,0.,1.\nENDDATA"
    return study(folder, STIFFENERS, deck=girder_deck().replace("ENDDATA", beam))


@pytest.mark.parametrize(
    ("catalogue", "unit"),
    [
        ("name,shape,h,t\nA,flat,0.15,0.012", "m"),
        ("name,shape,h,t\nA,flat,15,1.2", "cm"),
        ("name,shape,h,t\nA,flat,6,0.5", "inches"),
        ("name,shape,h (m),t (m)\nA,flat,150,12", "mm"),
        ("name,shape,h (cm),t (cm)\nA,flat,150,12", "mm"),
        ("name\nFB150x12\nFB0.2x0.012", "m"),
    ],
)
def test_profiles_in_another_unit_are_refused(catalogue, unit, tmp_path):
    with pytest.raises(api.InputError, match=rf"seems to be {unit}\."):
        load_study(stiffened(tmp_path, catalogue))


def test_small_and_large_profiles_are_believed(tmp_path):
    path = stiffened(tmp_path, "name\nFB20x3\nFB400x60\nT2500x25+600x40")
    assert len(load_study(path).stiffeners[0].profiles) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"thicknesses": "[152, 203]"}, "19 times as thick as any"),
        ({"thicknesses": "[6, 8, 1050]"}, "jump from 8 to 1050"),
        ({"deck": girder_deck(thickness=80.0)}, "6.7 times as thick in the deck"),
        ({"tables": "[yield]\nnormal = 5"}, "5 MPa is implausibly small"),
        ({"tables": "[buckling]\nallowed_usage = 0.008"}, "near 1"),
        ({"tables": "[patches]\nsize = [1, 1]"}, "1 mm is implausibly small"),
        ({"tables": "[cost]\nsteel_per_tonne = 43000"}, "the example for cost.bar_per_piece"),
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
def test_what_is_odd_but_may_be_meant_gets_a_warning(options, words, tmp_path):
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
        ("vcg = 300", "", "limits.vcg: 300 mm is lower than any"),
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


def test_every_command_refuses_a_mistake_before_any_solve(tmp_path, monkeypatch):
    monkeypatch.delattr("hullopt.fem.StaticSolver.__init__")
    path, out = study(tmp_path, thicknesses="[6e6, 8e6]"), tmp_path / "out"
    with pytest.raises(api.InputError, match="Give them in mm"):
        api.run(path, out)
    assert not out.exists()
    with pytest.raises(api.InputError, match="Give them in mm"):
        api.check(path)
    [row] = api.batch(path, [], out)
    assert "Give them in mm" in row.error and not (out / row.case).exists()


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
        {"thicknesses", "steel_per_tonne", "weld_per_metre", "bar_per_piece"},
        {"max_minutes", "weld_rise_per_mm", "stiffeners_per_beam"},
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
