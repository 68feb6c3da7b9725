"""The plugin's small reader against the full one."""

import csv
import os
import re

import pytest

import bdf_tools
from hullopt_plugin.client import PluginError
from hullopt_plugin.deck import read_deck
from hullopt_plugin.model import HostModel

DECK = """SOL 101
CEND
LOAD = 1
BEGIN BULK
$ Elements and Element Properties for region : pont é
PSHELL*                7               1           1.2+1               1
*
include 'parts\\
   MESH.inc' $ the shells
MAT1,1,2.1+5,,.3
ENDDATA
"""
MESH = """grid,1,,0.,0.,0.
GRID\t2\t\t1.\t0.\t0.
GRID,3,,1.,1.,0.
GRID,4,,0.,1.,0.
CTRIA3         1       7       1       2       3
CQUAD4,2,7,1,2,3,4,,,+
+,,,4.,6.,8.,10.
"""


def write(folder, deck=DECK, mesh=MESH, **options):
    (folder / "parts").mkdir(exist_ok=True)
    (folder / "parts" / "mesh.inc").write_text(mesh, **options)
    (folder / "hull.bdf").write_text(deck, **options)
    return folder / "hull.bdf"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_formats_and_encodings(tmp_path, encoding, newline):
    clean = read_deck(write(tmp_path, encoding="utf-8"))
    assert (clean.thickness(1), clean.thickness(2)) == (12, 7)
    assert read_deck(write(tmp_path, encoding=encoding, newline=newline)) == clean


def test_the_digest_follows_the_model_but_not_its_thicknesses(tmp_path):
    def digest(old="", new=""):
        texts = DECK.replace(old, new), MESH.replace(old, new)
        return read_deck(write(tmp_path, *texts, encoding="utf-8")).digest

    assert digest() == digest("1.2+1", "  15.") == digest("7", "9") == digest("the shells", "")
    edits = (("2.1+5", "7.+4"), ("LOAD = 1", "LOAD = 2"), ("1.,1.", "1.,2."), ("3,4,,", "3,4,,5."))
    assert len({digest(), *(digest(*edit) for edit in edits)}) == 5


RICH = """NASTRAN SYSTEM(309)=1
SOL 101
CEND
TITLE = first
PARAM,WTMASS,1.
SET 5 = 1,2,
  3
SUBCASE 1
  LOAD = 1
  SPC = 2
BEGIN BULK
PARAM,K6ROT,10.
CORD2R,1,,0.,0.,0.,0.,0.,1.
,1.,0.,0.
GRID,1,,0.,0.,0.
GRID           2              1.      0.      0.
GRID*                  3                              1.              1.
*                     0.
GRID,4,1,0.,1.,0.,1,6
GRID,5,,2.,0.,0.
=,*1,=,=,*1.,=
GRID,7,,3.,0.,0.
CQUAD4,1,1,1,2,3,4,30.,.5
CQUAD4,2,2,2,5,6,3,1,,+
+,,1,1.,1.,1.,1.
CTRIA3,3,3,5,7,6
,,,4.,5.,6.
CTRIA3,4,4,5,7,6
CSHEAR,5,5,2,5,6,3
PSHELL,1,1,10.,1,1.,1,.833333,1.-9
,-5.,5.
PSHELL,2,1,12.,1
PSHELL,3,2,5.,2
PCOMP,4
,2,1.,45.
PSHEAR,5,1,2.
MAT1,1,2.+5,,.3,7.8-9
MAT8,2,1.+5,1.+4,.3,5.+3
CBAR,6,6,1,2,0.,0.,1.
,,,0.,0.,2.,0.,0.,2.
PBARL,6,1,,BAR
,1.,4.
CONM2,7,3,,1.
RBE2,8,7,123,6
SPC1,2,123,1,2,3,4,5,6,7
FORCE,1,3,,1.,0.,0.,1.
PLOAD4,1,1,.1
NSM1,7,ELEMENT,1.,1
SET1,9,1,2
ENDDATA
"""
ADDED = (
    *("PARAM,INREL,-2", "PARAM,WTMASS,0.001", "NSM = 7", "TEMP(LOAD) = 9", "MPC = 3"),
    *("SUPORT1 = 4", "DEFORM = 4", "K2GG = STIFF", "AUTOSPC = NO", "SKIPON", "SUBCASE 2"),
    *("SET1,10,1", "SET3,11,ELEM,1", "GRDSET,,,,,,,6", "TEMPD,9,20.", "NEWCARD,1,2", ",,7"),
    *("BEGIN SUPER=2", "BEGIN SUPER=2\nGRID,1,,5.", "INCLUDE 'absent'", "ENDDATA"),
)


def edits(text):
    """Change each number, fill each blank field, and drop, move or add a line at each place."""
    for number in re.finditer(r"\d(?![\dA-Z])", text):
        yield f"{text[: number.start()]}{(int(number[0]) + 1) % 10}{text[number.end() :]}"
    for blank in re.finditer(r",(?=,)|(?<=[\d.])(?=\n)", text):
        for value in ("1", "2."):
            yield f"{text[: blank.start()]},{value}{text[blank.end() :]}"
    lines = text.splitlines(keepends=True)
    for at in range(len(lines)):
        yield "".join(lines[:at] + lines[at + 1 :])
        yield "".join(lines[:at] + lines[at : at + 2][::-1] + lines[at + 2 :])
    for place in ("CEND", "SUBCASE 1", "BEGIN BULK", "PSHELL,2", "ENDDATA"):
        yield from (text.replace(place, f"{line}\n{place}") for line in ADDED)


def test_every_edit_that_the_server_sees_is_a_changed_model(tmp_path):
    path = tmp_path / "hull.bdf"

    def seen_by_server():
        deck = bdf_tools.read_deck(path, "edit")
        return deck.fingerprint, deck.shells.thickness.tolist()

    path.write_text(RICH)
    sent, original, count = HostModel.of(read_deck(path), {}), seen_by_server(), 0
    for text in edits(RICH):
        path.write_text(text)
        try:
            changed = HostModel.of(read_deck(path), {}).differences(sent)
        except PluginError:
            continue
        count += bool(changed)
        assert changed or seen_by_server() == original, text
    assert count > 400


@pytest.mark.parametrize("line", ADDED[:4])
def test_a_setting_above_the_bulk_data_changes_the_digest(tmp_path, line):
    edited = DECK.replace("BEGIN BULK", f"{line}\nBEGIN BULK")
    assert read_deck(write(tmp_path)).digest != read_deck(write(tmp_path, edited)).digest


def test_comments_and_titles_are_no_change(tmp_path):
    """Patran and Femap date each export in them."""
    sent = HostModel.of(read_deck(write(tmp_path)), {})
    dated = "$ Monday\n" + DECK.replace("LOAD = 1", "Title = Monday\n\n  load=1 $ sea")
    assert not HostModel.of(read_deck(write(tmp_path, dated)), {}).differences(sent)


@pytest.mark.parametrize(
    ("mesh", "fault"),
    [
        ("INCLUDE 'hull.bdf'", "cycle"),
        ("INCLUDE 'x'", "not found"),
        ("GRID,x", "GRID X"),
        ("", "no shell"),
    ],
)
def test_faults_are_named(tmp_path, mesh, fault):
    with pytest.raises(PluginError, match=fault):
        read_deck(write(tmp_path, mesh=mesh, encoding="utf-8"))


def test_public_decks_read_as_the_server_reads_them(shared):
    with (shared / "decks" / "INDEX.tsv").open(encoding="utf-8") as index:
        paths = [shared / "decks" / row[0] / row[1] for row in csv.reader(index, delimiter="\t")]
    compared = 0
    for path in filter(lambda path: path.is_file() and path.stat().st_size < 3e5, paths):
        try:
            full = bdf_tools.read_deck(path)
        except bdf_tools.DeckError:
            continue
        plain = full.shells.plain
        if plain.any():
            small = read_deck(path)
            assert {os.path.normpath(file) for file in small.files} == set(map(str, full.files))
            thickness = [small.thickness(element) for element in full.shells.ids[plain].tolist()]
            assert thickness == pytest.approx(full.shells.thickness[plain]), path
            compared += 1
    assert compared >= 15
