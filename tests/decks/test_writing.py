import difflib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdf_tools import DeckError, read_deck, write_deck
from bdf_tools.editing import format_real
from bdf_tools.op2 import read_solution
from hullopt_plugin.common.lines import to_real
from support import external
from support.decks import CONTROL, STRIP, read, reformat


def resize(deck, thickness, **options):
    out = deck.path.with_name("new.bdf")
    property_ids = write_deck(deck, np.array(thickness, float), out, **options)
    resized = read_deck(out)
    assert resized.shells.thickness.tolist() == list(thickness)
    assert resized.shells.property_ids.tolist() == property_ids.tolist()
    assert resized.fingerprint == deck.fingerprint
    return resized


def changes(deck, resized):
    lines = (item.path.read_text().splitlines() for item in (deck, resized))
    return [line for line in difflib.ndiff(*lines) if line[0] in "+-"]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_reals_read_back_exactly(value):
    assert b"." in format_real(value)
    assert to_real(format_real(value).upper()) == value


def test_one_field_changes_when_a_whole_property_does(tmp_path):
    deck = read(tmp_path, bulk=reformat(STRIP, "small"))
    assert changes(deck, resize(deck, [8.5, 8.5, 12, 12])) == [
        "- PSHELL         1       1     10.       1               1",
        "+ PSHELL         1       1     8.5       1               1",
    ]


def test_a_split_takes_an_id_that_no_kind_of_property_has(tmp_path):
    deck = read(tmp_path, "PELAS,5,1.,,,9,1.")
    assert changes(deck, resize(deck, [10, 7, 12, 12])) == [
        "+ $ Elements and Element Properties for region : DECK_A_10",
        "+ PSHELL        10       1      7.       1               1",
        "- CQUAD4,12,1,2,3,7,6",
        "+ CQUAD4,12,10,2,3,7,6",
    ]


def test_ids_stay_within_eight_digits(tmp_path):
    resized = resize(read(tmp_path, "PROD,99999999,1,1."), [10, 7, 12, 6])
    assert resized.shells.property_ids.tolist() == [1, 4, 2, 5]


def test_blank_fibre_distances_stay_blank_and_explicit_ones_scale(tmp_path):
    resized = resize(read(tmp_path), [5, 6, 9, 18])
    cards = resized.shell_cards
    expected = [[np.nan] * 2, [np.nan] * 2, [-4.5, 4.5], [-9, 9]]
    np.testing.assert_equal(cards.pshell_fibres[cards.pshell], expected)


def test_groups_never_share_a_property(tmp_path):
    groups, names = np.array([0, -1, 0, 1]), ["decks.1", 'two\nGRID,1 "lines";']
    resized = resize(read(tmp_path), [10, 10, 12, 12], groups=groups, names=names)
    assert resized.shells.property_ids.tolist() == [4, 1, 2, 5]
    assert resized.property_names[4] == "decks.1"
    assert resized.property_names[5] == "two GRID,1 _lines__"


@pytest.mark.parametrize(
    ("comment", "written"),
    [
        ("$ Femap with NX Nastran Property 1 : Main deck", "$ Femap Property 4 : part"),
        ('$HMNAME PROP                   1"Main deck" 4', '$HMNAME PROP                   4"part"'),
        ("$ANSA_NAME_COMMENT;1;PSHELL;Main d\n$eck;;NO;", "$ANSA_NAME_COMMENT;4;PSHELL;part;"),
        ("$ANSA_NAME;1;PSHELL;~\n$Main deck", "$ANSA_NAME_COMMENT;4;PSHELL;part;"),
        ('$ Pset: "Main deck" will be imported as: "pshell.1"', "for region : part"),
    ],
)
def test_names_in_each_pre_processors_form(comment, written, tmp_path):
    bare = "".join(line for line in STRIP.splitlines(True) if line[0] != "$")
    deck = read(tmp_path, comment, bulk=bare)
    resized = resize(deck, [10, 8, 12, 12], groups=np.array([-1, 0, -1, -1]), names=["part"])
    assert resized.property_names == {1: "Main deck", 4: "part"}
    assert written in resized.path.read_text()


OWN = STRIP.replace("2,3,7,6", "2,3,7,6,,,,1,.5,.5,,.8").replace("4,9,8", "4,9,8,,,,,,6.,6.,9.")


@pytest.mark.parametrize("style", ["small", "large", "free", "tabs"])
def test_thickness_on_an_element_overrides_its_property(style, tmp_path):
    deck = read(tmp_path, bulk=reformat(OWN, style))
    assert deck.shells.thickness.tolist() == [10, 7, 12, 7]
    assert not changes(deck, resize(deck, [10, 7, 12, 7]))
    assert resize(deck, [10, 0.1, 12, 7]).shells.property_ids.tolist() == [1, 1, 2, 2]
    resize(deck, [20, 7, 12, 7])  # the relative thicknesses must not follow their neighbour
    cards = resize(deck, [10, 1 / 7, 12, 14]).shell_cards
    assert cards.pshell_fibres[cards.pshell[3]].tolist() == [-12, 12]


def test_a_blank_property_id_is_the_element_id(tmp_path):
    deck = read(tmp_path, "CTRIA3,1,,1,2,6")
    assert resize(deck, [3, 10, 10, 12, 12]).shells.property_ids.tolist() == [4, 1, 1, 2, 2]


def test_comments_survive_a_card_that_is_laid_out_again(tmp_path):
    bulk = STRIP.replace("1,,1,,,-6.,6.", "1,,1 $ first\n$ between\n,-6.,6. $ last")
    text = resize(read(tmp_path, bulk=bulk), [10, 10, 12.0000001, 12.0000001]).path.read_text()
    assert "$ first\n$ between\n$ last\nPSHELL* " in text


def test_other_shells_keep_their_property_and_cannot_be_resized(tmp_path):
    deck = read(tmp_path, "CTRIA6,30,1,1,2,6")
    assert resize(deck, [8, 8, 12, 12, 10]).shells.property_ids.tolist() == [4, 4, 2, 2, 1]
    with pytest.raises(DeckError, match="element 30 is not a linear shell"):
        resize(deck, [8, 8, 12, 12, 8])


@pytest.mark.parametrize("thickness", [0, -1, np.nan, np.inf])
def test_impossible_thicknesses_are_refused(thickness, tmp_path):
    with pytest.raises(DeckError, match="element 12 needs a thickness above zero"):
        resize(read(tmp_path), [10, thickness, 12, 12])


def test_a_split_that_would_lose_mass_is_refused(tmp_path):
    deck = read(tmp_path, "NSM1,5,PSHELL,1.-7,1", CONTROL + "NSM = 5\n")
    resize(deck, [8, 8, 12, 12])
    with pytest.raises(DeckError, match="NSM1 selects shells by property id"):
        resize(deck, [8, 9, 12, 12])


def test_design_cards_pass_through(tmp_path):
    design = "DESVAR,1,T1,10.,5.,20.\nDVPREL1,1,PSHELL,1,T\n,1,1.\nDRESP1,1,W,WEIGHT"
    control = CONTROL.replace("101", "200") + "ANALYSIS = STATICS\nDESOBJ(MIN) = 1\n"
    deck = read(tmp_path, design, control)
    assert not deck.unsolvable
    assert design in resize(deck, [8, 9, 12, 12]).path.read_text()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("2800.", "2801."),
        ("7.85-9", "7.80-9"),
        ("PSHELL,1,1,10.,1", "PSHELL,1,2,10.,1"),
        ("PSHELL,1,1,10.,1,,1", "PSHELL,1,1,10.,1,,1,,1.-9"),
        ("-6.,6.", "0.,6."),
        ("CQUAD4,12,1,", "CQUAD4,12,2,"),
        ("2,3,7,6", "2,3,7,6,,5."),
        ("2,3,7,6", "3,7,6,2"),
        ("0.,0.,-1.", "0.,-1.,0."),
        ("CHEXA,50,7,1", "CHEXA,50,7,2"),
        ("CHEXA,50,7,1", "CHEXA,5,07,1"),
        ("SPC = 1", "SPC = 3"),
    ],
)
def test_the_fingerprint_follows_each_change_of_substance(before, after, tmp_path):
    deck = read(tmp_path, "MAT1,2,7.+4,,.3\nCHEXA,50,7,1")
    deck.path.write_text(deck.path.read_text().replace(before, after))
    assert read_deck(deck.path).fingerprint != deck.fingerprint


@external.needs_mystran
def test_another_nastran_reads_the_written_cards(tmp_path):
    """Strips in series carry the same force, so their mean stress gives their thickness away."""
    pshell = "PSHELL,1,1,10.,1,,1\n,-5.,5."
    source = external.write_plate(tmp_path, external.REQUESTS, pshell=pshell, distortion=0)
    deck = read_deck(source)
    strip = (deck.shells.ids % 100 - 1) // 4
    thickness = np.array([9.87654321, 10, 8.25, 12.5])
    resized = resize(deck, thickness[strip])
    stress = read_solution(resized, external.run_mystran(resized.path)).stress.membrane[0]
    pull = deck.shells.axes[:, :2] @ external.AXES[0]
    along = (stress * np.c_[pull**2, 2 * pull.prod(axis=1)]).sum(axis=1)
    mean = np.bincount(strip, along * deck.shells.area) / np.bincount(strip, deck.shells.area)
    np.testing.assert_allclose(mean * thickness, external.PULL, rtol=1e-3)
