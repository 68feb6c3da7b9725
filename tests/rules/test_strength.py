"""Which strength a shell is checked with, and when the user is warned."""

import shutil

import numpy as np
import pytest

import hullopt
from hullopt.errors import InputError
from hullopt.rules.checks import build_checks
from hullopt.rules.strength import Strengths
from hullopt.rules.strength_warnings import strength_warnings
from hullopt.study.grades import GRADES, stress_limits
from hullopt.study.study import load_study
from support.girder import girder_study
from support.plating import uniform

STEEL, ALUMINIUM = "206000.,,.3,7.85-9", "70000.,,.3,2.66-9"
MILD = f"{STEEL}\n,235.,235."
AH36_LIMITS = "[yield]\nnormal = 245\nshear = 153\nvon_mises = 307\n"
AH36_TABLES = f"{AH36_LIMITS}[buckling]\nyield_stress = 355\n"  # as stored studies have it
AH36, A, H116 = (355, 245, 153, 307), (235, 176, 110, 221), (215, 148, 92.7, 186)


def study_of(folder, materials, tables="", own=""):
    """A row of square shells, one for each material. The first is the only parameter."""
    lines = ["SOL 101", "CEND", "BEGIN BULK"]
    for i in range(len(materials) + 1):
        lines += [f"GRID,{2 * i + 1},,{700 * i}.,0.,0.", f"GRID,{2 * i + 2},,{700 * i}.,700.,0."]
    for i, material in enumerate(materials, 1):
        lines += [f"MAT1,{i},{material}", f"PSHELL,{i},{i},40.,{i}"]
        lines += [f"CQUAD4,{i},{i},{2 * i - 1},{2 * i + 1},{2 * i + 2},{2 * i}"]
    (folder / "row.bdf").write_text("\n".join([*lines, "ENDDATA", ""]))
    parameter = f'[[parameter]]\nname = "first"\nproperties = 1\nthicknesses = [40]\n{own}'
    (folder / "study.toml").write_text(f'deck = "row.bdf"\nunits = "mm-N-t"\n{tables}\n{parameter}')
    return load_study(folder / "study.toml")


def named(key, ids=1):
    return f"[[material]]\nids = {ids}\n{key}\n"


@pytest.mark.parametrize(("grade", "k"), [("A", 1), ("AH32", 0.78), ("AH36", 0.72), ("EH40", 0.68)])
def test_limits_are_the_nominal_stresses_of_the_rules(grade, k):
    limits = stress_limits(GRADES[grade].metal, GRADES[grade].yield_stress)
    assert (limits["normal"], limits["shear"]) == pytest.approx((175 / k, 110 / k), rel=0.01)


@pytest.mark.parametrize(
    ("materials", "tables", "own", "expected", "warning"),
    [
        ([STEEL], "", "", AH36, None),
        ([STEEL], AH36_TABLES, "", AH36, None),
        ([STEEL], "buckling.yield_stress = 235", "", A, None),
        ([STEEL], "buckling.yield_stress = 390", "", (390, 259, 162, 325), None),
        ([STEEL], "", "buckling.yield_stress = 235", A, None),
        ([STEEL], AH36_TABLES, "buckling.yield_stress = 235", A, None),
        ([STEEL, STEEL], "", "", AH36, "MAT1 1, 2: no strength is given"),
        ([STEEL, STEEL], AH36_LIMITS, "", AH36, "no strength is given"),
        ([ALUMINIUM], "", "", H116, "checked as 5083-H116"),
        ([ALUMINIUM], AH36_LIMITS, "", (215, *AH36[1:]), "above the assumed yield stress of 215"),
        ([ALUMINIUM], "buckling.yield_stress = 215", "", H116, None),
        ([ALUMINIUM, STEEL], AH36_TABLES, "", (215, 215, 124.13, 215), "lowered to the assumed"),
        (["10000.,,.3,2.-9"], "", "", AH36, "neither steel nor aluminium"),
        ([MILD], "", "", A, None),
        ([f"{STEEL}\n,355.,235.,90."], "", "", (235, 176, 90, 221), None),
        ([f"{STEEL}\n,1.+20"], "", "", AH36, "can be no yield stress"),
        ([f"{STEEL}\n,390."], "", "", (390, 259, 162, 325), "may be a tensile strength"),
        ([f"{STEEL}\n,490."], AH36_TABLES, "", AH36, None),
        ([MILD], AH36_TABLES, "", (235, 235, 135.68, 235), "lowered to the yield stress of 235"),
        ([MILD], 'yield = {normal = 235, shear = "none"}', "", (235, 235, np.inf, 221), None),
        ([MILD], "", "yield.normal = 300", (235, 300, 110, 221), "are above"),
        ([f"{STEEL}\n,315.", f"{STEEL}\n,355."], "yield.normal = 245", "", None, "it is weaker"),
        ([STEEL], named('grade = "a"') + AH36_TABLES, "", A, None),
        ([STEEL], named("yield_stress = 235"), "", A, None),
        ([STEEL], named('grade = "ah 40"') + AH36_TABLES, "", (390, *AH36[1:]), None),
        ([STEEL], named('grade = "A"\nvon_mises = 235'), "", (*A[:3], 235), None),
        ([STEEL], named('grade = "AH36"'), "buckling.yield_stress = 235", A, None),
        ([MILD], named('grade = "AH36"'), "", AH36, "above the 235 on the card"),
    ],
)
def test_precedence(tmp_path, materials, tables, own, expected, warning):
    strengths = Strengths(study_of(tmp_path, materials, tables, own))
    if expected:
        assert np.ravel(strengths.of(np.array([0]), 0)) == pytest.approx(expected, abs=0.01)
    warnings = strength_warnings(strengths)
    assert any(warning in w for w in warnings) if warning else not warnings


def test_fixed_shells_have_their_own_strength(tmp_path):
    study = study_of(tmp_path, [STEEL, MILD, STEEL], named('grade = "AH32"', [1, 3]))
    checks = build_checks(study)
    usage = checks.usage(study.deck.scantlings, uniform(3, (200, 0, 0)))
    assert usage.yield_usage == pytest.approx(200 / np.array([226, 176, 226]))
    assert checks.description["materials"]["MAT1 2"]["source"] == "ST on the MAT1"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (named('grade = "AH63"'), "material.1..grade: .* The nearest are AH"),
        (named('grade = "A"', 7), "study.toml, material.ids: row.bdf has no MAT1 7"),
        (named('grade = "A"') * 2, "MAT1 1 is in two tables"),
        (named('grade = "A"\nyield_stress = 235'), "either grade or yield_stress"),
        (named(""), "either grade or yield_stress"),
        (named('grade = "5083-O"'), "5083-O is aluminium, but MAT1 1"),
    ],
)
def test_a_material_that_cannot_be_meant_is_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        build_checks(study_of(tmp_path, [STEEL], tables))


def test_an_aluminium_girder_yields_at_its_own_stress(tmp_path):
    study = girder_study(tmp_path, "yielded = 0", thickness=11.5)
    assert hullopt.check(study).yielded == 0
    deck = tmp_path / "girder.bdf"
    deck.write_text(deck.read_text().replace("206000.,,0.3,7.85-9", f"{ALUMINIUM}\n,215."))
    assert not hullopt.check(study).feasible


@pytest.mark.parametrize("case", ["aluminium-gets-steel-limits", "steel-grades-merged"])
def test_init_keeps_materials_apart(case, shared, tmp_path):
    drafted = hullopt.init_study(shared / "cases" / case / "deck.bdf", tmp_path / "study.toml")
    study = load_study(drafted.path)
    assert study.parameter_of_shell.tolist() == study.deck.shells.material.tolist()
    assert any("5083-H116 for MAT1 2" in w for w in drafted.warnings) == case.startswith("alu")
    assert hullopt.check(drafted.path).yielded == 1


@pytest.mark.parametrize("case", ["aluminium-without-limits", "steel-grades-ignored"])
def test_a_run_respects_the_material_of_the_deck(case, shared, tmp_path):
    folder = shutil.copytree(
        shared / "cases" / case, tmp_path / case, copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    result = hullopt.run(folder / "study.toml", folder / "r")
    weakest = min(material["yield_stress"] for material in result.rules["materials"].values())
    assert weakest == (215 if case.startswith("alu") else 235)
    assert result.best.yielded >= hullopt.check(folder / "verify.toml").yielded
    assert result.feasible == (result.best.yielded == 0)
