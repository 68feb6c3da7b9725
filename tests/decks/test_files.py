"""Decks as users have them."""

import codecs
import re

import numpy as np
import pytest

from bdf_tools import DeckError, deck_files, read_deck, write_deck
from hullopt_plugin.common.outputs import RECORD
from support.decks import CONTROL, STRIP, assert_same_model, deck_text, read, reformat

CLEAN = deck_text()
NAMES = {1: "DECK_A", 2: "DECK_B"}
SAVED = {
    **{
        style: deck_text(bulk=reformat(STRIP, style)).encode()
        for style in ("small", "marked", "large", "tabs", "free", "large-free")
    },
    "lower case": re.sub(r"(?m)^[^$].*", lambda line: line[0].lower(), CLEAN).encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace("GRID,1,", "$ pont supérieur\nGRID,1,").encode("cp1252"),
    "gbk": CLEAN.replace("GRID,1,", "$ 主甲板\nGRID,1,").encode("gbk"),
    "no enddata": CLEAN.removesuffix("\n\nENDDATA\n").encode(),
    "text after enddata": (CLEAN + "INCLUDE 'gone'\nany text at all\x1a").encode(),
    "comments and blanks": CLEAN.replace("\nGRID", "  $ note, with a comma\n \nGRID").encode(),
    "trailing commas": deck_text(
        bulk=re.sub(r"(?m)^([^$].*)", r"\1,,,", reformat(STRIP, "free"))
    ).encode(),
    "spaces after commas": CLEAN.replace(",", ", ").encode(),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"))


@pytest.mark.parametrize("form", SAVED)
def test_each_form_reads_and_writes_as_the_clean_deck(form, clean, tmp_path):
    source, copy = tmp_path / "hull.bdf", tmp_path / "copy.bdf"
    source.write_bytes(SAVED[form])
    deck = read_deck(source)
    assert_same_model(deck, clean)
    assert deck.property_names == NAMES

    write_deck(deck, deck.shells.thickness, copy)
    assert copy.read_bytes() == SAVED[form]

    thickness = np.array([7.5, 1 / 3, 12.3456789, 9])
    write_deck(deck, thickness, copy)
    resized = read_deck(copy)
    assert resized.shells.thickness.tolist() == thickness.tolist()
    assert resized.fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("name", "encoding"), [("Pont supérieur", "cp1252"), ("主甲板", "gbk"), ("Dæk ø", "utf-8")]
)
def test_comments_keep_their_code_page(name, encoding, tmp_path):
    source = tmp_path / "hull.bdf"
    source.write_bytes(CLEAN.replace("DECK_A", name).encode(encoding))
    write_deck(read_deck(source), np.array([8, 9, 12, 12.0]), tmp_path / "new.bdf")
    assert f": {name}\n".encode(encoding) in (tmp_path / "new.bdf").read_bytes()
    assert read_deck(tmp_path / "new.bdf").property_names == NAMES | {1: name, 4: f"{name}_4"}


def test_names_pasted_from_elsewhere(tmp_path):
    pasted = CLEAN.replace("DECK_A", "tôle").replace("for region", "for\xa0region").encode()
    (tmp_path / "hull.bdf").write_bytes(b"$ \xe9\n" + pasted)
    assert read_deck(tmp_path / "hull.bdf").property_names == NAMES | {1: "tôle"}


def test_a_deck_without_cend(clean, tmp_path):
    deck = read(tmp_path, control=CONTROL.replace("CEND\n", ""))
    assert not deck.unsolvable
    np.testing.assert_equal(deck.subcases[0].forces, clean.subcases[0].forces)


def test_bulk_data_alone_reads_but_cannot_be_solved(tmp_path):
    (tmp_path / "mesh.bdf").write_text(STRIP)
    deck = read_deck(tmp_path / "mesh.bdf")
    assert len(deck.shells.ids) == 4
    assert "selects no load" in deck.unsolvable[0].reason


def test_a_large_line_without_its_second_half_fills_eight_fields(tmp_path):
    card = "PSHELL* " + "".join(f"{word:>16}" for word in (2, 1, "12.", 1)) + "\n+       -6.     6."
    deck = read(tmp_path, card, bulk=re.sub(r"PSHELL,2.*\n", "", STRIP))
    assert deck.shell_cards.pshell_fibres[1].tolist() == [-6, 6]
    write_deck(deck, np.array([10, 10, 8, 4.0]), tmp_path / "new.bdf")
    fibres = read_deck(tmp_path / "new.bdf").shell_cards.pshell_fibres
    assert sorted(fibres[1:].tolist()) == [[-4, 4], [-2, 2]]


@pytest.fixture
def scattered(tmp_path):
    """The strip in five files: nested, outside the folder, and named in Windows fashion."""
    home = tmp_path / "coque é 1" / "job"
    properties, rest = STRIP.split("GRID,1,")
    nodes, elements = ("GRID,1," + rest).split("CQUAD4,11")
    includes = "INCLUDE 'parts\\\n   Mesh Files\\NODES.inc' $ mesh\ninclude ../common/props.inc\n"
    files = {
        "hull.bdf": deck_text(control="SOL 101\nCEND\nINCLUDE 'case.inc'\n", bulk=includes),
        "case.inc": CONTROL.partition("CEND\n")[2],
        "parts/Mesh Files/nodes.inc": nodes + 'INCLUDE "elements.inc"',
        "parts/Mesh Files/elements.inc": "CQUAD4,11" + elements,
        "../common/props.inc": properties,
    }
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(text.encode())
    return home / "hull.bdf"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_includes_read_as_one_file(scattered, clean):
    deck = read_deck(scattered)
    assert_same_model(deck, clean)
    assert deck.files == deck_files(scattered)
    assert len(deck.files) == 5


def test_the_written_deck_stands_alone_in_its_folder(scattered, clean, tmp_path):
    thickness = np.array([8, 9, 10, 11.0])
    write_deck(read_deck(scattered), thickness, tmp_path / "out" / "new.bdf")
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    names = [path.relative_to(moved).as_posix() for path in deck_files(moved / "new.bdf", moved)]
    assert names[2:] == [
        "parts/Mesh Files/nodes.inc",
        "parts/Mesh Files/elements.inc",
        "new_includes/props.inc",
    ]
    expected = scattered.read_text().replace(
        "include ../common/props.inc", "INCLUDE 'new_includes/props.inc'"
    )
    assert (moved / "new.bdf").read_text() == expected
    resized = read_deck(moved / "new.bdf")
    assert resized.shells.thickness.tolist() == thickness.tolist()
    assert resized.fingerprint == clean.fingerprint


def test_decks_written_beside_the_source_harm_neither_it_nor_each_other(scattered, tmp_path):
    before, deck = snapshot(tmp_path), read_deck(scattered)
    designs = {"a.bdf": [8, 9, 10, 11], "b.bdf": [7, 6, 5, 4]}
    for folder in (scattered.parent, tmp_path / "out"):
        for name, thickness in designs.items():
            write_deck(deck, np.array(thickness), folder / name)
        for name, thickness in designs.items():
            assert read_deck(folder / name).shells.thickness.tolist() == thickness
    assert before.items() <= snapshot(tmp_path).items()


def test_writing_again_replaces_the_earlier_copies(scattered, tmp_path):
    deck, out = read_deck(scattered), tmp_path / "out"
    for thickness in ([8, 9, 10, 11], [5, 5, 6, 7]):
        write_deck(deck, np.array(thickness), out / "new.bdf")
    assert len(snapshot(out).keys() - {out / RECORD}) == 5
    assert read_deck(out / "new.bdf").shells.thickness.tolist() == [5, 5, 6, 7]


def test_files_that_another_deck_uses_are_not_replaced(scattered, tmp_path):
    deck, out = read_deck(scattered), tmp_path / "out"
    for name, increase in (
        ("a.bdf", [0, 0, 0, 0]),
        ("b.bdf", [0, 0, 0, 0]),
        ("a.bdf", [1, 2, 3, 4]),
    ):
        write_deck(deck, deck.shells.thickness + increase, out / name)
    assert_same_model(read_deck(out / "b.bdf"), deck)
    assert read_deck(out / "a.bdf").shells.thickness.tolist() == [11, 12, 15, 16]


def test_no_input_file_can_be_the_output(scattered, tmp_path):
    before, deck = snapshot(tmp_path), read_deck(scattered)
    for path in deck.files:
        with pytest.raises(DeckError, match="the deck's own files"):
            write_deck(deck, deck.shells.thickness + 1, path)
    assert snapshot(tmp_path) == before


def test_the_deck_is_written_as_it_was_read(scattered, clean, tmp_path):
    deck = read_deck(scattered)
    deck.files[1].write_text("changed since")
    write_deck(deck, deck.shells.thickness, scattered.with_name("new.bdf"))
    assert_same_model(read_deck(scattered.with_name("new.bdf")), clean)
    assert deck.files[1].read_text() == "changed since"


def test_a_long_include_name_stays_within_72_columns(scattered, clean, tmp_path):
    out = tmp_path / "out" / ("a long name " * 9 + ".bdf")
    write_deck(read_deck(scattered), clean.shells.thickness, out)
    assert max(map(len, out.read_text().splitlines())) <= 72
    assert_same_model(read_deck(out), clean)


def test_includes_can_be_confined_to_a_folder(scattered):
    with pytest.raises(DeckError, match=r"'../common/props.inc' is not found among the files"):
        deck_files(scattered, scattered.parent)


@pytest.mark.parametrize(
    ("inner", "message"),
    [
        ("INCLUDE 'hull.bdf'", r"a.inc, line 1: .*cycle \(hull.bdf > a.inc > hull.bdf\)"),
        ("$\nINCLUDE 'gone.inc'", r"a.inc, line 2: the INCLUDE file 'gone.inc' is not found"),
        ("INCLUDE 'unclosed", "a.inc, line 1: INCLUDE names no file"),
        ("ENDDATA", "a.inc, line 1: this ENDDATA hides"),
        (
            "GRID,5,,1.,1.,1.",
            r"hull.bdf, line 19: GRID 5 is a duplicate: the GRID at a.inc, line 1",
        ),
        ("CBAR,12,3,1,2,0.,0.,1.", "CQUAD4 12 is a duplicate: the CBAR at a.inc"),
        ("PSHELL,1,1,10.,1,,1", "PSHELL 1 is a duplicate"),
        ("CTRIA3,30,1,1,2,99", "a.inc, line 1: CTRIA3 30 uses GRID 99, which is not defined"),
        (
            "CTRIA3,30,9,1,2,6\nPSHELL,9,7,1.",
            "a.inc, line 2: PSHELL 9 uses material 7, which is not",
        ),
        ("CTRIA3,30,3,1,2,6", "CTRIA3 30 uses PSHELL 3, which is not defined"),
        ("CBEAM,30,3,1,2,0.,0.,1.", "CBEAM 30 uses PBEAM or PBEAML 3, which is not defined"),
        ("CTRIA3,30,9,1,2,6\nPSHELL,9,1", "CTRIA3 30 has no thickness"),
        ("CTRIA3,30,1,1,2,3", "CTRIA3 30 has no area"),
        ("CQUAD4,30,1,1,2,6,6", "CQUAD4 30 uses one node twice"),
        ("CQUAD4,30,1,1,2,6", "CQUAD4 30 has nothing in field 7. Give an integer"),
        ("CBAR,30,3,1,2,1.,0.,0.", "CBAR 30 has no orientation"),
        ("GRID,30,,1.,nan,0.", "GRID 30 has 'NAN' in field 5. Give a number"),
        ("GRID,30,,1.,1.+999,0.", "GRID 30 has '1.\\+999' in field 5"),
        ("GRID          30            12,5", "GRID 30 has '12,5' in field 4"),
        ("GRID,30,7,1.,1.,1.", "GRID 30 uses coordinate system 7"),
        ("GRID,30,,1.,1.,1.,,17", "GRID 30 has components 17"),
        ("GRID,30,," + "1" * 99, "a.inc, line 1: a field is over 32 characters"),
        ("GRID 30 0 1. 1. 1.", "a.inc, line 1: 'GRID 30' is not a card name"),
        ("PSHELL,9,1,2.\n,-1.,1.\n=,*1,==", "a.inc, line 3: = would repeat only the continuation"),
        ("CONM2,30,1,,1.,,,,,+1\n=,*1,*1,,=,,,,,*1", "line 2: a continuation mark is replicated"),
        ("FORCE,2,1,,1.,1.\n=(999999999)", "a.inc, line 2: over 100000 lines are replicated"),
        ("BEGIN SUPER=2", "superelements"),
        ("CORD2R,5,5,0.,0.,0.,0.,0.,1.,1.", "CORD2R 5 is defined in terms of itself"),
        ("CORD2R,5,0,0.,0.,0.,0.,0.,1.,0.,0.,2.", "CORD2R 5 has its three points in line"),
        ("RBE2,30,1,123,x", "a.inc, line 1: RBE2 30 cannot be read"),
        ("RBE2,30,1,123,99", "RBE2 30 uses GRID 99"),
        ("SPC,1,99,123", "SPC 1 uses GRID 99"),
        ("SPC1,1,123,1,THRU", "THRU that is not between two ids"),
        ("PLOAD2,2,1.,99", "PLOAD2 2 loads element 99"),
        ("LOAD,2,1.,1.,2", "LOAD 2 refers to itself"),
        ("+       1.", "a.inc, line 1: this continuation line does not follow its card"),
    ],
)
def test_faults_name_the_file_and_the_cause(inner, message, tmp_path):
    (tmp_path / "a.inc").write_text(inner)
    with pytest.raises(DeckError, match=message):
        read(tmp_path, bulk="INCLUDE 'a.inc'\n" + STRIP)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "holds no bulk data"),
        (b"\x04\0\0\0\x03\0\0\0\x04\0\0\0\0\xd8", "is not a text file|not a card name"),
        (b"MAT1,1,1.", "holds no GRID"),
        (b"SOL 101\nCEND\nGRID,1", "no BEGIN BULK follows CEND"),
    ],
)
def test_what_is_not_a_deck_is_refused(data, message, tmp_path):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(DeckError, match=message):
        read_deck(tmp_path / "file")
