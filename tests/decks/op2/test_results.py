import numpy as np
import pytest

from bdf_tools import DeckError, read_deck
from bdf_tools.geometry import basic_to_plane, to_basic
from bdf_tools.op2 import read_solution
from bdf_tools.op2.tables import open_op2
from support.external import (
    AXES,
    MOMENT,
    PULL,
    REQUESTS,
    SIDE,
    THICKNESS,
    TIP,
    YOUNG,
    needs_mystran,
    run_mystran,
    write_plate,
)

pytestmark = needs_mystran


def run(folder, control=REQUESTS, **options):
    path = write_plate(folder, control, **options)
    return read_deck(path), run_mystran(path)


def in_plate_axes(deck, stress):
    return to_basic(stress, deck.shells.axes) @ basic_to_plane(AXES[None])[0].T


def test_a_uniform_pull_reads_the_same_in_every_element(tmp_path):
    deck, op2 = run(tmp_path)
    membrane = in_plate_axes(deck, read_solution(deck, op2).stress.membrane[0])
    np.testing.assert_allclose(membrane, [[PULL / THICKNESS, 0, 0]] * 20, atol=1e-3)


def test_displacements_are_turned_from_output_axes_to_basic(tmp_path):
    moved = read_solution(*run(tmp_path)).displacement[0, TIP - 1, :3]
    stretch = PULL / THICKNESS / YOUNG
    np.testing.assert_allclose(moved, stretch * np.array([SIDE, -0.3 * 200, 0]) @ AXES, atol=1e-6)


@pytest.mark.parametrize("fibres", ["", "\n,0.,5.", "\n,4.,-1."])
def test_bending_is_that_of_the_face_along_the_normal(tmp_path, fibres):
    deck, op2 = run(tmp_path, pshell="PSHELL,1,1,10.,1,,1" + fibres)
    stress = read_solution(deck, op2).stress
    # A moment about y bends the tip down, which stretches the top.
    top = in_plate_axes(deck, stress.bending[1])[:, 0]
    np.testing.assert_allclose(top[8:16], 6 * MOMENT / THICKNESS**2, rtol=0.02)
    assert np.abs(stress.membrane[1]).max() < 1e-3


def test_one_fibre_off_the_mid_plane_is_refused(tmp_path):
    with pytest.raises(DeckError, match="one fibre only"):
        read_solution(*run(tmp_path, pshell="PSHELL,1,1,10.,1,,1\n,5.,5."))


def test_a_combination_that_the_solver_left_out_is_formed(tmp_path):
    solution = read_solution(*run(tmp_path, REQUESTS + "SUBCOM 30\nSUBSEQ = 2., -3.\n"))
    assert solution.subcases.tolist() == [10, 20, 30]
    for pull, bend, both in (solution.displacement, solution.stress.bending):
        np.testing.assert_allclose(both, 2 * pull - 3 * bend, atol=1e-4)


def test_output_limited_to_a_set_serves_only_those_shells(tmp_path):
    deck, op2 = run(
        tmp_path, REQUESTS.replace("STRESS(PLOT) = ALL", "SET 1 = 1,2\nSTRESS(PLOT) = 1")
    )
    assert read_solution(deck, op2, needed=deck.shells.ids <= 2).stress.membrane[0, :2].any()
    with pytest.raises(DeckError, match="lacks the stresses of shell 3 and 17 more in subcase 10"):
        read_solution(deck, op2)


def test_a_file_cut_anywhere_is_refused(tmp_path):
    deck, op2 = run(tmp_path)
    data, cut = op2.read_bytes(), tmp_path / "cut.op2"
    with open_op2(op2) as file:
        table_ends = [table.end for table in file.tables[:-1]]
    for length in {*range(0, len(data), 97), len(data) - 1, *table_ends}:
        cut.write_bytes(data[:length])
        with pytest.raises(DeckError, match=r"cut\.op2 is truncated"):
            read_solution(deck, cut)


def test_other_files_are_refused(tmp_path):
    deck = read_deck(write_plate(tmp_path))
    with pytest.raises(DeckError, match="not a binary OP2"):
        read_solution(deck, deck.path)
    with pytest.raises(DeckError, match=r"absent\.op2 cannot be read"):
        read_solution(deck, tmp_path / "absent.op2")
