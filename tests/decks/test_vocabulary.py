"""The tables of applied, harmless and refused names, against pyNastran's lists and the reader."""

import re
from collections import Counter

import pytest
from pyNastran.bdf import subcase
from pyNastran.bdf.bdf import BDF
from pyNastran.bdf.bdf_interface.subcase import cards_check, cards_int, cards_str
from pyNastran.bdf.bdf_interface.subcase.cards import MATRIX_MAP, OBJ_MAP

from bdf_tools import DeckError, read_deck
from bdf_tools.cards.loads import COMBINATIONS, LOADS
from bdf_tools.cards.masses import MASSES
from bdf_tools.cards.screening import ELEMENTS
from bdf_tools.vocabulary.cards import CARDS, OTHER_LOADS
from bdf_tools.vocabulary.commands import COMMANDS, OUTPUT
from bdf_tools.vocabulary.parameters import PARAMETERS
from bdf_tools.vocabulary.table import Treatment
from bdf_tools.working_copy import WorkingCopy
from support.decks import CONTROL, read, refused

PYNASTRAN_CARDS = sorted(BDF(debug=None).cards_to_read - {"/", "ENDDATA", "INCLUDE"})


def names(table, treatment):
    groups = [group for group in table.groups if group.treatment is treatment]
    return [name.rstrip("*") for group in groups for name in group.names]


@pytest.mark.parametrize("table", [CARDS, COMMANDS, PARAMETERS])
def test_no_name_has_two_treatments(table):
    counts = Counter(name for group in table.groups for name in group.names)
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_card_that_pynastran_knows_is_listed():
    assert [name for name in PYNASTRAN_CARDS if CARDS[name] is CARDS.unknown] == []
    assert all(map(CARDS.applies, (*ELEMENTS, *LOADS, *COMBINATIONS, *MASSES)))


def test_every_command_that_pynastran_knows_is_listed():
    known = {
        *(*subcase.INT_CARDS, *subcase.PLOTTABLE_TYPES, *MATRIX_MAP, *OBJ_MAP),
        *(*cards_int.INT_CARD_NAMES, *cards_str.STR_CARD_NAMES, *cards_check.CHECK_CARD_NAMES),
    }
    words = {re.match(r"\w+", name)[0] for name in known} - {"CASE"}
    assert [word for word in words if not COMMANDS.spell_out(word).startswith(word)] == []
    assert [word for word in words if COMMANDS[COMMANDS.spell_out(word)] is COMMANDS.unknown] == []


def test_a_card_in_the_selected_set_is_refused_by_name_unless_it_is_harmless(tmp_path):
    others = [name for name in PYNASTRAN_CARDS if not CARDS.applies(name) and name != "DTI"]
    # Properties need ids of their own. All else gets that of the selected load.
    is_property = [name[0] == "P" and name not in OTHER_LOADS.names for name in others]
    cards = [f"{name},{900 + at if is_property[at] else 2}" for at, name in enumerate(others)]
    deck = read(tmp_path, "\n".join(cards))
    assert set(refused(deck)) == {name for name in others if not CARDS.passes_over(name)}
    assert all(len(omission.ids) == 1 for omission in deck.unsolvable)


def test_no_harmless_card_is_one_that_pynastran_counts_as_a_load_or_a_constraint():
    model = BDF(debug=None)
    slots = ("loads", "load_combinations", "spcs", "spcadds", "mpcs", "mpcadds", "suport1", "nsms")
    counted = {name for slot in slots for name in model._slot_to_type_map[slot]}
    # Each of these has a command of its own, which is refused.
    selected_apart = {"TEMP", "TEMPRB", "TEMPB3", "TEMPAX", "DEFORM", "CLOAD", "LSEQ"}
    assert set(filter(CARDS.passes_over, counted)) <= selected_apart


def test_loads_of_other_kinds_count_only_where_they_are_selected(tmp_path):
    cards = "\n".join(f"{name},7" for name in OTHER_LOADS.names)
    assert not read(tmp_path, cards).unsolvable
    selected = read(tmp_path, cards + "\nLOAD,8,1.,1.,2,1.,7", CONTROL + "LOAD = 8\n")
    assert set(refused(selected)) == set(OTHER_LOADS.names)


def test_each_command_is_treated_as_its_table_says(tmp_path):
    harmless, unfit = (names(COMMANDS, kind) for kind in (Treatment.HARMLESS, Treatment.REFUSED))
    commands = [f"{name} = 5\n" for name in harmless + unfit]
    assert set(refused(read(tmp_path, control=CONTROL + "".join(commands)))) == set(unfit)


def test_output_requests_may_be_shortened_or_newer_than_the_table(tmp_path):
    short = [f"{name[:5]}(PRINT) = ALL\n" for name in OUTPUT.names if name[:5] != "ADAPT"]
    newer = "NEWRESULT(PLOT,SORT1) = 5\nOTHERRESULT = ALL\nSTRESSES = 5\nBCONTACT = NONE\n"
    assert not read(tmp_path, control=CONTROL + "".join(short) + newer).unsolvable


def test_each_parameter_is_treated_as_its_table_says(tmp_path):
    harmless, unfit = (names(PARAMETERS, kind) for kind in (Treatment.HARMLESS, Treatment.REFUSED))
    cards = "\n".join(f"PARAM,{name},2" for name in [*harmless, *unfit, "NOVELTY"])
    assert set(refused(read(tmp_path, cards))) == {f"PARAM,{name}" for name in [*unfit, "NOVELTY"]}


@pytest.mark.parametrize(
    ("cards", "command", "named"),
    [
        ("SET3,7,RBEEX,30\nRBE2,30,1,123,2\nMPC,7,3,1,1.,4,1,-1.", "MPC = 7", "SET3 7"),
        ("SET3,8,RBEIN,30\nMPCADD,7,8\nMPC,8,3,1,1.,4,1,-1.", "MPC = 7", "SET3 8"),
        ("SPCD,3,1,3,1.\nLOAD,8,1.,1.,2,2.,3", "LOAD = 8", "SPCD 3"),
        ("DAREA,2,9,3,1.\nLSEQ,5,6,2", "", "DAREA 2"),
        ("DMIG,UACCEL,0,9,1\nPARAM,INREL,-2", "", "DMIG UACCEL"),
        ("USET,SB,9,3", "", "USET SB"),
        ("MDLPRM,HDF5,1,DELMASS,1.", "", "MDLPRM,DELMASS"),
        ("PARAM,WTMASS,1.\nPARAM,WTMASS,2.", "", "PARAM,WTMASS"),
        ("PERBC,1,2,3", "", "PERBC 1"),
        ("PRETENS,1,21", "", "PRETENS 1"),
        ("PNOVELTY,1,21", "", "PNOVELTY 1"),
        ("SPC,1,4,3,0.\n,GSET", "", "SPC 1: its further fields (GSET)"),
        ("FORCE,2,77,,1.,1.\n,GSET", "", "FORCE 2: its further fields (GSET)"),
        ("SPC,1,4,3,F", "", "SPC 1"),
        ("MPC,7,3,1,1.,4,1,-1.,5", "MPC = 7", "MPC 7"),
        ("CBUSH,30,9,1,2,5\nPBUSH,9,K,1.\n,,M,2.", "", "PBUSH 9"),
        ("CBUSH,30,9,1,2,5\nPBUSH,9,K,1.\n,,ANGLE,2.", "", "PBUSH 9"),
        ("PLOAD1,2,21,FZ,LE,0.,1.,900.,1.", "", "PLOAD1 2"),
        ("", "INITIALSTRAIN = 5", "INITIALSTRAIN"),
        ("", "LOADINTERPOLATE, 1, 2", "LOADINTERPOLATE"),
        ("", "OUTPUT(PLOT)\nTEMP(LOAD) = 5", "TEMP"),
        ("", "OUTPUT(POST)\nPARAM,INREL,-2", "PARAM"),
        ("", "NSM = 5", "NSM = 5"),
    ],
)
def test_what_could_join_in_silence_is_named_with_its_place(cards, command, named, tmp_path):
    deck = read(tmp_path, cards, f"{CONTROL}{command}\n")
    (omission,) = deck.unsolvable
    assert re.match(rf"hull\.bdf, line \d+: {re.escape(named)}", str(omission))


def test_a_refusal_gives_the_first_ids_and_counts_each_card_once(tmp_path):
    gaps = "\n".join(f"CGAP,{id_},9,1,2" for id_ in range(30, 37))
    control = CONTROL + "SUBCASE 2\nLOAD = 2\n"
    gap, moved = map(str, read(tmp_path, gaps + "\nSPCD,2,9,3,1.", control).unsolvable)
    assert gap.startswith("hull.bdf, line 33: CGAP 30, 31, 32, 33, 34 (7 in all): ")
    assert moved.startswith("hull.bdf, line 40: SPCD 2: ")


def test_the_reported_names_that_are_not_harmless(shared, tmp_path):
    deck = read_deck(shared / "cases/harmless-names/deck.bdf")
    assert refused(deck) == ["SLDSKIN"]
    WorkingCopy(deck, deck.scantlings, None).write(tmp_path / "job.bdf")
    job = (tmp_path / "job.bdf").read_text()
    assert "SLDSKIN(TOL=9.) = ALL" in job
    assert "OEF" not in job


@pytest.mark.parametrize(
    ("cards", "is_refused"),
    [
        ("PARAM,COUPMASS,1\nGRAV,2,,9810.,0.,0.,-1.", True),
        ("PARAM,COUPMASS,YES\nPARAM,INREL,-2", True),
        ("PARAM,COUPMASS,-1\nGRAV,2,,9810.,0.,0.,-1.", False),
        ("PARAM,COUPMASS,1", False),
    ],
)
def test_coupled_mass_is_refused_where_it_would_load_beams(cards, is_refused, tmp_path):
    assert refused(read(tmp_path, cards)) == ["PARAM,COUPMASS"] * is_refused


def test_what_nastran_takes_is_taken(tmp_path):
    deck = read(tmp_path, "PARAM,LAMA,NO\nSPC1,1,3,4,77,8")
    assert not deck.unsolvable
    assert deck.nodes.ids[deck.subcases[0].fixed[:, 2]].tolist() == [1, 4, 5, 8]


@pytest.mark.parametrize(
    "line",
    [
        "DISP = ALL LOAD = 2",
        "disp(plot)=all,load=2",
        "DISP = ALL; SPC = 1",
        "STRESS(PLOT) = 5 TEMP(LOAD) = 3",
        "ECHO = SORT K2GG = KAAX",
        "DISP = ALL SUBCASE 2",
        "DISP = ALL SUBCASE2",
        "DISP = ALL PARAM,INREL,-2",
        "DISP = ALL NOVELTY = 2",
        "DISP = ALL METHOD = 2",
        "DISP = ALL INCLUDE 'loads.inc'",
        "SUBCASE 2 LOAD = 2",
        "SUBCASE 2 LOAD 2",
        "SET 1 = 1, 2,\n3 SUPORT1 = 1",
        "PARAM,POST,-1 LOAD = 2",
        "LOAD = 2 SPC = 1",
        "CEND LOAD = 2",
        "TIME 10 SOL 103\nCEND",
    ],
)
def test_two_commands_on_one_line_are_refused(line, tmp_path):
    control = CONTROL.replace("CEND", line) if "CEND" in line else f"{CONTROL}{line}\n"
    with pytest.raises(DeckError, match=r"hull.bdf, line \d: .* holds two commands. Put \w+ on"):
        read(tmp_path, control=control)


def test_one_command_may_have_words_that_look_like_another(tmp_path):
    lines = """LABEL = DECK LOAD = 2 t
        GROUNDCHECK(SET=ALL, GRID=1) = YES
        SURFACE 1 SET = 5 NORMAL X3 AXIS X1
        NLOPRM OUTCTRL=STD MPCPCH=NONE
        UNITS, FORCE=N, LENGTH=MM
        DISP = ALL,
        STRESS = ALL
    """
    assert not read(tmp_path, control=f"ID LOAD 2\n{CONTROL}{lines}\n").unsolvable
