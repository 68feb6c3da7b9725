import numpy as np
import pytest

from bdf_tools import read_deck
from bdf_tools.op2 import read_results
from hullopt.fem import StaticSolver
from hullopt.fem.beams import BeamFamily
from hullopt.fem.loads import to_node_axes
from support.op2 import Rows, write_op2

# Bar 1 and beam 2 are loaded along their spans, and bar 3 is not.
DECK = """SOL 101\nCEND\nLOAD = 1\nBEGIN BULK\nMAT1,1,2.+5,,.3\nGRID,1,,0.,0.,0.\nGRID,2,,9.,0.,0.
PBAR,1,1,1.,1.,1.,1.\nPBEAM,2,1,1.,1.,1.,,1.\nPTUBE,4,1,10.,1.
CBAR,1,1,1,2,0.,1.,0.\nCBEAM,2,2,1,2,0.,1.,0.\nCBAR,3,1,1,2,0.,1.,0.\nCTUBE,4,4,1,2
PLOAD1,1,1,FY,FR,0.,1.,1.,1.\nPLOAD1,1,2,FY,FR,0.,1.,1.,1.\nENDDATA\n"""
# Nastran's order is both moments, both shears, axial force and torque.
AT_A, AT_B = [5.0, 6.0, 2.0, 3.0, 1.0, 4.0], [50.0, 60.0, 20.0, 30.0, 10.0, 40.0]
ENDS = [[1, 2, 3, 4, 5, 6], [10, 20, 30, 40, 50, 60]]
BY_END = Rows(4, [[id_, *AT_A[:2], *AT_B[:2], *AT_A[2:]] for id_ in (12, 32)], element_type=34)
BY_STATION = Rows(4, [[12, 0.0, *AT_A], [12, 0.5, *[9.0] * 6], [12, 1.0, *AT_B]], element_type=100)
STATIONS = [1, 0.0, *AT_A, 0.0, 0, 0.5, *[9.0] * 7, *[0] * 72, 2, 1.0, *AT_B, 0.0]
BEAM = Rows(4, [[22, *STATIONS]], element_type=2)
TUBE = Rows(4, [[42, 7.0, 8.0]], element_type=3)


@pytest.fixture
def forces(tmp_path):
    (tmp_path / "deck.bdf").write_text(DECK)
    deck = read_deck(tmp_path / "deck.bdf")
    return lambda tables: read_results(deck, write_op2(tmp_path, tables)).beam_forces[0]


def test_each_layout_gives_the_forces_at_both_ends(forces):
    bar, beam, unloaded, tube = forces({"OEF1X": [BY_END, BY_STATION, BEAM, TUBE]}).tolist()
    assert bar == beam == ENDS
    assert unloaded == [[1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 50, 60]]
    assert tube == [[7, 0, 0, 8, 0, 0]] * 2


def test_forces_that_may_leave_out_a_load_on_the_span_count_as_not_given(forces):
    given = np.isfinite(forces({"OEF1": [BY_END, BEAM, TUBE]})).all(axis=(1, 2))
    assert given.tolist() == [False, False, True, True]


def test_simcenters_forces_are_those_that_our_elements_give_for_its_displacements(shared):
    """A CBEAM, a CBAR and two CRODs, on solids that the built-in solver does not take."""
    path = shared / "decks/solid-shell-bar/static_solid_shell_bar.bdf"
    deck = read_deck(path)
    theirs = read_results(deck, path.with_suffix(".op2"))
    ours = BeamFamily(deck).forces(to_node_axes(deck.nodes, theirs.displacement[0])[:, None])
    assert ours.shape == (1, 4, 2, 6)
    # The displacements have single precision, and the largest force is 2,559.
    np.testing.assert_allclose(theirs.beam_forces, ours, rtol=1e-4, atol=0.01)


def test_statics_give_end_b_where_a_pbeam_asks_for_no_output_there(forces):
    """The span is 9 long, and carries 1 per length along y."""
    only_a = Rows(4, [[22, 1, 0.0, *AT_A, 0.0, *[0] * 90]], element_type=2)
    end_b = [1, 2 - 9, 3, 4, 5 - 2 * 9 + 9**2 / 2, 6 - 3 * 9]
    assert forces({"OEF1X": [only_a]})[1].tolist() == [ENDS[0], end_b]


def test_the_reported_end_b(shared):
    deck = read_deck(shared / "cases/cbeam-end-b/deck.bdf")
    found = read_results(deck, deck.path.with_name("run.op2")).beam_forces
    assert abs(found[0, 0, 1, 4]) == pytest.approx(100_000)
    np.testing.assert_allclose(
        found, StaticSolver(deck).solve(deck.scantlings).beam_forces, atol=0.1
    )
