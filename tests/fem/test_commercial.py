"""The public decks, against the results of MSC and Simcenter Nastran."""

import re

import numpy as np
import pytest

from support import commercial

# Sizing is held to 0.3 % of an optimum's mass, so its stresses must be at least as accurate.
# Displacements converge an order faster. Both bound the relative L2 difference of a field.
STRESS = 3e-3
DISPLACEMENT = STRESS / 10
TOLERANCES = {"displacement": DISPLACEMENT, "membrane": STRESS, "bending": STRESS}


@pytest.fixture
def decks(shared):
    return shared / "decks"


def assert_within(errors, tolerances):
    assert "displacement" in errors
    for quantity, error in errors.items():
        assert error < tolerances[quantity], quantity


@pytest.mark.parametrize("name", sorted({*commercial.WITH_OP2} - {"ogs", "msc-64bit"}))
def test_displacements_and_stresses(decks, name):
    assert_within(commercial.op2_errors(decks, name), TOLERANCES)


def test_printed_displacements_and_stresses(decks):
    assert_within(commercial.f06_errors(decks), TOLERANCES)


def test_a_shell_in_nearly_pure_bending(decks):
    """Its membrane stresses are a few thousandths of the total, so 1 % of them is negligible."""
    assert_within(commercial.op2_errors(decks, "ogs"), TOLERANCES | {"membrane": 0.01})


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="its bending stresses differ by 20 %")
def test_plain_shells_among_laminates(decks):
    assert_within(commercial.op2_errors(decks, "msc-64bit"), TOLERANCES)


def test_plain_shells_among_laminates_get_no_worse(decks):
    """These bounds guard against regression until the test above passes. They are no target."""
    bounds = {"displacement": 0.005, "membrane": 0.03, "bending": 0.25}
    assert_within(commercial.op2_errors(decks, "msc-64bit"), bounds)


@pytest.mark.parametrize("name", commercial.WITH_MODES)
def test_the_lowest_buckling_mode(decks, name):
    ours, theirs, cosine = commercial.buckling_factors(decks, name)
    assert ours == pytest.approx(theirs, rel=0.01)
    assert cosine > 0.999


@pytest.mark.parametrize("deck", ["pload4-quad/cquad4.bdf", "pload4-tria/ctria3.bdf"])
def test_pressure_reactions(decks, deck):
    # Subcase 8 has a LOAD within a LOAD, which NX Nastran 8.5 left out.
    assert max(commercial.pressure_reaction_errors(decks / deck)[:7]) < 1e-6


def test_irregular_triangles_do_not_lock(decks):
    for name, error in commercial.triangle_errors(decks).items():
        assert abs(error) < DISPLACEMENT, name


def test_peak_stress_of_the_swept_wing(decks):
    for design, (ours, theirs) in commercial.swept_wing_peaks(decks).items():
        assert ours == pytest.approx(theirs, rel=STRESS), design


@pytest.mark.slow
def test_a_floater_whose_equations_were_rounded_apart_from_its_nodes(shared, tmp_path):
    original = shared / "decks" / "floater-emulf" / "emulf.bdf"
    rounded = (shared / "cases" / "rounded-mpc" / "mpc.txt").read_text()
    text, count = re.subn(r"(?m)(^MPC  .*\n(\+.*\n)*)+", rounded, original.read_text())
    assert count == 1
    (tmp_path / "rounded.bdf").write_text(text)
    stresses = [
        commercial.solved(path)[1].stress.membrane for path in (original, tmp_path / "rounded.bdf")
    ]
    assert np.abs(stresses[1] - stresses[0]).max() < 1e-3 * np.abs(stresses[0]).max()
