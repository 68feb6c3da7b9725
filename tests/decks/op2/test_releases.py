"""The OP2 of any release, in the layouts that solvers differ in."""

import struct

import numpy as np
import pytest

from bdf_tools import DeckError, read_deck
from bdf_tools.op2 import read_results
from bdf_tools.op2.decoding import content_of_file
from bdf_tools.op2.tables import open_op2
from support.op2 import Rows, write_op2

# Node 2 has output axes that are turned by a right angle about z.
DECK = """SOL 101\nCEND\nBEGIN BULK\nMAT1,1,2.+5,,.3\nPSHELL,1,1,10.,1\nCTRIA3,7,1,1,2,3
CORD2R,5,,0.,0.,0.,0.,0.,1.\n,0.,1.,0.\nGRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.,5\nGRID,3,,0.,1.,0.
ENDDATA\n"""
MOVED = Rows(kind=1, rows=[[22, 1, 3.0, 0.0, 0.0, 0.0, 0.0, 0.0]])
FIBRES = [-5.0, 10.0, 20.0, 30.0, *[0.0] * 4, 5.0, 30.0, 20.0, 10.0, *[0.0] * 4]
STAMPS = [
    *(b"XXXXXXXX%-8b0   " % year + bytes(12) for year in (b"20213", b"20234", b"20251", b"20312")),
    *(b"OS2017.3", b"OS2022.3", b"OS2031  ", b"NX2306.5", b"NX2412  ", b"NE  0824", b"whatever"),
]


@pytest.fixture
def read(tmp_path):
    (tmp_path / "deck.bdf").write_text(DECK)
    deck = read_deck(tmp_path / "deck.bdf")
    return lambda tables, **form: read_results(deck, write_op2(tmp_path, tables, **form))


@pytest.mark.parametrize("stamp", [*STAMPS, None])
@pytest.mark.parametrize(("word", "order"), [(4, "<"), (8, "<"), (4, ">")])
def test_neither_stamp_nor_word_size_nor_byte_order_matters(read, stamp, word, order):
    tables = {"OUGV1": [MOVED], "OES1X1": [Rows(5, [[72, *FIBRES]], element_type=74)]}
    results = read(tables, stamp=stamp, word=word, order=order)
    np.testing.assert_allclose(results.displacement[0, 1, :3], [0, 3, 0], atol=1e-12)
    np.testing.assert_allclose(results.stress.membrane[0, 0], [20, 20, 20])
    np.testing.assert_allclose(results.stress.bending[0, 0], [10, 0, -10])


@pytest.mark.parametrize("table", ["BOUGV1", "OUGV1PAT"])
def test_displacements_in_the_basic_system_are_not_turned(read, table):
    assert read({table: [MOVED]}).displacement[0, 1, :3].tolist() == [3, 0, 0]


def test_results_that_we_do_not_need_are_passed_over_whatever_they_hold(read):
    unknown = Rows(5, [[1] * 146], element_type=999)
    strain = Rows(5, [[72, *[9.0] * 16]], element_type=74, stress_code=11)
    stress = Rows(5, [[72, *FIBRES]], element_type=74)
    results = read({"NEWS": [unknown], "OES1X": [unknown, strain, stress]})
    assert results.stress.membrane[0, 0].tolist() == [20, 20, 20]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (Rows(5, [[72, 1.0, 2.0]], element_type=74), "rows of 3 words"),
        (Rows(2005, [[1, *FIBRES]], element_type=74), "SORT2"),
        (Rows(5, [[72, *FIBRES]], element_type=74, stress_code=17), "in material axes"),
    ],
)
def test_stresses_that_would_be_misread_are_refused(read, rows, fault):
    with pytest.raises(DeckError, match=fault):
        read({"OES1X": [rows]})


@pytest.mark.parametrize("case", ["op2-version-stamp", "op2-no-end-mark", "op2-ougcord-basic"])
def test_a_pulled_strip_stretches_by_one_millimetre(shared, case):
    folder = shared / "cases" / case
    results = read_results(read_deck(folder / "deck.bdf"), folder / "run.op2")
    assert results.displacement[0, 2, 0] == pytest.approx(1)
    assert results.closed == (case != "op2-no-end-mark")


@pytest.mark.parametrize(
    ("name", "old", "new", "shells"),
    [
        ("patran-plate/plate", b"XXXXXXXX", b"V2031R9Z", 25),
        ("ogs/ogs", b"NX11.0  ", b"NX3112.5", 20),
        ("optistruct-2022/composite_plate_2022", b"OS2022.2", b"OS2022.3", None),
        ("msc-64bit/d173", b"XXXX    XXXX    ", b"V203    1R9Z    ", None),
    ],
)
def test_the_mesh_is_checked_whatever_the_stamp_and_ending(
    shared, tmp_path, name, old, new, shells
):
    data = (shared / "decks" / f"{name}.op2").read_bytes()
    closing_mark = 8 + struct.unpack("<i", data[:4])[0]
    (tmp_path / "run.op2").write_bytes(data.replace(old, new, 1)[:-closing_mark])
    with open_op2(tmp_path / "run.op2") as op2:
        assert op2.stamp == new.replace(b" ", b"")
        found = len(content_of_file(op2).mesh.element_ids)
    assert found == shells if shells else found > 0
