import numpy as np
import pytest

from bdf_tools import read_deck
from bdf_tools.op2 import read_solution
from hullopt.commands.results import convert_results
from hullopt.commands.solve import solve
from hullopt.errors import InputError
from support.external import (
    AXES,
    BAR,
    CONTROL,
    PULL,
    REQUESTS,
    THICKNESS,
    needs_mystran,
    run_mystran,
    write_plate,
)
from support.structures import relative_error

pytestmark = needs_mystran


def test_writes_stress_in_the_basic_system(hullopt, tmp_path):
    deck, out = write_plate(tmp_path / "é b", REQUESTS), tmp_path / "out.npz"
    done = hullopt("results", deck, run_mystran(deck), "--out", out)
    assert (done.returncode, done.stderr) == (0, "")
    assert "20 of 20 shells" in done.stdout
    tensor = PULL / THICKNESS * np.outer(AXES[0], AXES[0])
    with np.load(out) as arrays:
        assert arrays["subcases"].tolist() == [10, 20]
        assert arrays["displacement"].shape == (2, 25, 6)
        expected = [tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]] * 20
        np.testing.assert_allclose(arrays["stress"][0], expected, atol=1e-3)


def test_beam_forces_are_those_of_solve_if_they_were_requested(tmp_path):
    deck = write_plate(tmp_path, REQUESTS.replace("CEND", "CEND\nFORCE(PLOT) = ALL"), BAR)
    assert convert_results(deck, run_mystran(deck), tmp_path / "theirs.npz").beams == 1
    solve(deck, tmp_path / "ours.npz")
    with np.load(tmp_path / "theirs.npz") as theirs, np.load(tmp_path / "ours.npz") as ours:
        assert theirs["beam_ids"].tolist() == ours["beam_ids"].tolist() == [900]
        # The two solvers have different plate elements, and the mesh is coarse.
        assert relative_error(theirs["beam_forces"], ours["beam_forces"]) < 0.1
    deck = write_plate(tmp_path, REQUESTS, BAR)
    assert convert_results(deck, run_mystran(deck), tmp_path / "theirs.npz").beams == 0
    assert read_solution(read_deck(deck), deck.with_suffix(".OP2")).beam_forces is None


def test_lists_only_what_the_op2_holds(tmp_path):
    deck = write_plate(tmp_path, CONTROL.replace("CEND", "CEND\nSET 1 = 2,5\nSTRESS(PLOT) = 1"))
    convert_results(deck, run_mystran(deck), tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz") as arrays:
        assert arrays["element_ids"].tolist() == [2, 5]
        assert "displacement" not in arrays


def test_never_overwrites_an_input(tmp_path):
    deck = write_plate(tmp_path, REQUESTS)
    op2 = run_mystran(deck)
    for out in (deck, op2):
        with pytest.raises(InputError, match="is an input"):
            convert_results(deck, op2, out)


def test_paths_may_be_strings(tmp_path):
    deck, out = write_plate(tmp_path, REQUESTS), tmp_path / "out.npz"
    assert convert_results(str(deck), str(run_mystran(deck)), str(out)).shells == 20
    assert out.is_file()
