"""The executive and case control sections, as the reader and the working copy take them."""

import pytest

from bdf_tools import DeckError, deck_files, read_deck
from bdf_tools.requests import Requests
from bdf_tools.working_copy import require_statics
from hullopt.solvers.migration import misread_features
from support.decks import CONTROL, deck_text, read, refused

TENTH = "LOAD,3,.1,1.,2"


def tip_forces(deck):
    return {case.id: case.forces[-1, 2] for case in deck.subcases}


def rewritten(deck, destination="PLOT"):
    return b"\n".join(Requests(deck.text).lines(destination, {}, {})).decode()


@pytest.mark.parametrize(
    "skipped",
    [
        "SKIPON\nLOAD = 3\nSUBCASE 2\nLOAD = 3\nSKIPOFF\n",
        "skip on $ to the end\nLOAD = 3\nK2GG = STIFF\n",
        "SKIPON\nSET 1 = 1,\nSKIPOFF\nSKIPON\nLOAD = 3\nOUTPUT(PLOT)\nSKIPOFF\nSPC = 1\n",
    ],
)
def test_skipped_commands_count_for_no_solver(skipped, tmp_path):
    deck = read(tmp_path, TENTH, CONTROL + skipped)
    assert (tip_forces(deck), refused(deck), misread_features(deck)) == ({1: -100}, [], ["SKIPON"])
    assert not {"SKIPON", "3", "K2GG"} & set(rewritten(deck).split())


def test_skipped_output_leaves_earlier_solves_valid(tmp_path):
    assert not misread_features(
        read(tmp_path, control=CONTROL + "SKIPON\nOUTPUT(PLOT)\nFIND\nPLOT\n")
    )


@pytest.mark.parametrize("stray", ["OUTPUT,H3D,ALL,", "SET 1 = 11, 12,"])
def test_a_stray_comma_swallows_no_command(stray, tmp_path):
    deck = read(tmp_path, TENTH, f"{CONTROL}{stray}\nSUBCASE 2\n{stray}\nLOAD = 3\n")
    assert (tip_forces(deck), misread_features(deck)) == ({1: -100, 2: -10}, ["stray comma"])
    assert rewritten(deck).endswith("LOAD = 3")


def test_statements_go_on_over_lines(tmp_path):
    control = CONTROL + "ECHO = SORT(GRID,\nPARAM,LOAD)\nSET 1 = 11 THRU\n 13\nVOLUME 1,\nSET 1\n"
    deck = read(tmp_path, control=control + "LOAD = 2".ljust(72) + "00000120\n")
    assert (deck.sets[1].tolist(), refused(deck), misread_features(deck)) == ([11, 12, 13], [], [])


@pytest.mark.parametrize(
    "statement",
    ["SOL STATIC", "sol sestatic", "SOL=101", "SOL101", "SOL 1,1", "SOLUTION LINEAR STATIC"],
)
def test_names_of_linear_statics(statement, tmp_path):
    assert not read(tmp_path, control=CONTROL.replace("SOL 101", statement)).unsolvable


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("SOL NLSTATIC", "SOL NLSTATIC"),
        ("SOL 1010", "SOL 1010"),
        ("MALT 'KGG'", "MALTER"),
        ("MODEL_CHECK MAT_DENSITY=OFF", "MODEL_CHECK"),
        ("DBLOCATE LOGICAL=OLD", "DBLOCATE"),
        ("INCLUDE 'site.v70'", "INCLUDE"),
    ],
)
def test_no_solver_gets_a_deck_that_asks_another_question(statement, named, tmp_path):
    deck = read(tmp_path, control=CONTROL.replace("CEND", f"{statement}\nCEND"))
    with pytest.raises(DeckError, match=f"hull.bdf, line 2: {named}: "):
        require_statics(deck)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("SOL", "NASTRAN BUFFSIZE=65537, SYSTEM (310)=1\nSOL", ["SYSTEM(310)"]),
        ("SOL", "NASTRAN SYSTEM(442)=-1,HEAT=0\nMODEL_CHECK CHECKOUT\nCOMPILER LIST\nSOL", []),
        ("CEND", "MPC = 4\nCEND", ["MPC"]),
        ("SOL 101\nCEND", "NLPARM = 1", ["NLPARM"]),
        ("SOL 101\nCEND", "%defrepsym L1=1.0\nANALYSIS\nSCREEN OUT", []),
        ("CEND", "CEND\nNLPARM = 1", []),
    ],
)
def test_statements_that_only_the_builtin_solver_must_refuse(old, new, named, tmp_path):
    deck = read(tmp_path, control=CONTROL.replace(old, new))
    assert refused(deck) == named
    require_statics(deck)


def test_other_forms_of_combination(tmp_path):
    control = CONTROL + "REPCASE 2\nSTRESS = 1\nSUBCASE 3\nLOAD = 2\n"
    control += "SUBCOM 4\nSUBSEQ1 = 2., 1.5, 3, -1., 1\nSUBCOM 5\nSUBSEQ = 1.0, - 1.0\n"
    deck = read(tmp_path, control=control)
    expected = [{}, {1: 1}, {}, {3: 3, 1: -2}, {1: 1, 3: -1}]
    assert ([case.combination for case in deck.subcases], refused(deck)) == (expected, [])
    assert "REPCASE" not in rewritten(deck)


def test_symmetry_cases_leave_the_subcase_above_them_alone(tmp_path):
    deck = read(tmp_path, TENTH, CONTROL + "SYM 2\nLOAD = 3\nSYMCOM 3\n")
    assert (tip_forces(deck)[1], refused(deck)) == (-100, ["SYM", "SYMCOM"])
    with pytest.raises(DeckError, match="SYM"):
        require_statics(deck)


def test_optistruct_is_not_told_an_echo_that_it_lacks(tmp_path):
    deck = read(tmp_path, control=CONTROL + "ECHO = BOTH\n")
    assert "ECHO" not in rewritten(deck, "OUTPUT2")
    assert rewritten(deck).count("ECHO = NONE") == rewritten(deck).count("ECHO") == 1


def test_a_missing_include_counts_by_its_section(tmp_path):
    path = tmp_path / "hull.bdf"
    path.write_text(deck_text(control=CONTROL + "INCLUDE 'cases.inc'\n"))
    with pytest.raises(DeckError, match=r"line 7: the INCLUDE file 'cases\.inc' is not found"):
        read_deck(path)
    assert "cases.inc" in read_deck(path, "edit").faults[0]
    with pytest.raises(DeckError, match="among the files sent"):
        deck_files(path, tmp_path)
    path.write_text(deck_text("INCLUDE 'shells.inc'"))
    with pytest.raises(DeckError, match=r"shells\.inc"):
        read_deck(path, "edit")
