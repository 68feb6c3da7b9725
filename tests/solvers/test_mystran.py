from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bdf_tools import read_deck
from bdf_tools.catalogue import parse_profile
from bdf_tools.solution import Probe
from hullopt.errors import InputError, SolveError
from hullopt.fem import StaticSolver
from hullopt.solvers import open_runner
from hullopt.study.solver_settings import SolverSettings
from support.external import (
    CONTROL,
    MYSTRAN,
    TIP,
    needs_mystran,
    solve_all,
    write_plate,
)
from support.strip import Strip
from support.structures import Structure, relative_error

pytestmark = needs_mystran

PRESSURES = """\
PLOAD2,20,.1,13,14
PLOAD4,20,13,.1,.2,.5,.9
PLOAD4,21,16,3.
,0,1.,0.,0.
GRAV,22,,9.81+5,0.,0.,-1.
FORCE1,23,23,500.,1,7
LOAD,7,2.,3.,20,1.,21,1.,22
LOAD,8,1.,-1.,20,1.,23"""
DECKS = {
    "clean": {},
    "no subcase line": {"control": "SOL 101\nCEND\nSPC = 1\nLOAD = 2\n"},
    "no CEND": {"control": "OUTPUT,H3D\nSUBCASE 1\nANALYSIS STATICS\nSPC = 1\nLOAD = 2\n"},
    "other requests": {
        "control": CONTROL + "SET 1 = 1\nSTRESS = 1\nDISP = NONE\nPARAM,AUTOSPC,YES\n",
        "cards": "PARAM,POST,0\nSET1,3,1,2",
        "pshell": "PSHELL,1,1,10.,1,,1\n,0.,0.",
    },
    "SOL 200": {
        "control": CONTROL.replace("101\nCEND", "200\nCEND\nDESOBJ = 1\nANALYSIS = STATICS"),
        "cards": "DESVAR,1,T,3.\nDVPREL1,1,PSHELL,1,T\n,1,1.\nDRESP1,1,W,WEIGHT",
    },
    "combination": {"control": CONTROL + "SUBCOM 30\nSUBSEQ = 1., 2.\n"},
    "large field of Simcenter": {
        "pshell": "PSHELL*"
        + "".join(f"{v:>16}" for v in (1, 1, 10.0, 1)).rjust(65)
        + "+\n*"
        + f"{0.5:>23}{1:>16}"
    },
    "enforced": {"cards": "SPC,1,25,3,4."},
    "pressures": {
        "control": "SOL 101\nCEND\nSPC = 1\nSUBCASE 1\nLOAD = 7\nSUBCASE 2\nLOAD = 8\nSUBCASE 3\n",
        "cards": PRESSURES,
    },
}


@pytest.mark.parametrize("options", DECKS.values(), ids=DECKS)
def test_agrees_with_the_built_in_solver(tmp_path, options):
    path = write_plate(tmp_path / "my shíp", **options, distortion=10)
    found, expected = (
        solve_all(path, settings, [1.5], Probe(TIP, 2))[0]
        for settings in (MYSTRAN, SolverSettings())
    )
    assert found.subcases.tolist() == expected.subcases.tolist()
    assert found.probe == expected.probe
    # The two solvers have different plate elements, and the mesh is coarse.
    assert relative_error(found.displacement, expected.displacement) < 0.02
    assert relative_error(found.stress.bending, expected.stress.bending) < 0.1
    assert relative_error(found.probe_stress.bending, expected.probe_stress.bending) < 0.1
    assert [file.name for file in path.parent.iterdir()] == ["plate.bdf"]


def test_beam_forces_agree_with_the_built_in_solver(tmp_path):
    """A space frame with offsets, a pin and loads along its bars, stayed by two kinds of rod."""
    model = Structure(tmp_path)
    model.add("PBAR", 1, 1, 4000.0, 1.3e7, 4e6, 5e6)
    model.add("PROD", 2, 1, 300.0, 2e6)
    corners = [(0, 0, 0), (900, 200, 0), (1000, 800, 300), (200, 900, 700)]
    for pin, ends in zip([None, 6, None], pairwise(model.node(*c) for c in corners), strict=True):
        model.element("CBAR", 1, *ends, 0.1, 0.0, 1.0, None, pin, None, *[0.0, 20.0, 50.0] * 2)
    model.element("CROD", 2, 1, 3)
    model.element("CONROD", 2, 4, 1, 200.0, 1e6)
    model.fix([1, 4])
    model.force(2, (1e3, -2e3, 3e3))
    model.add("PLOAD1", 2, 2, "FZ", "FR", 0.2, 3.0, 0.9, 7.0)
    model.add("PLOAD1", 2, 3, "FYE", "FR", 0.5, 900.0)
    model.control = ["SPC = 1", "SUBCASE 1", "LOAD = 1", "SUBCASE 2", "LOAD = 2"]
    model.control += ["SUBCOM 3", "SUBSEQ = 2., -3."]
    expected = model.solve().beam_forces
    [found] = solve_all(model.path, MYSTRAN, probe=Probe(2, 2))
    assert np.abs(expected[:, 3:, :, [0, 3]]).min() > 1
    np.testing.assert_allclose(found.beam_forces, expected, rtol=1e-3, atol=1)


@pytest.mark.parametrize(
    ("control", "cards", "message"),
    [
        (CONTROL + "SPC = 2\n", "SPC1,2,123456,1,2", "ERROR 1830: ONLY ONE SPC SET"),
        (CONTROL, "CQUADR,50,1,1,6,7,2\nSPCD,1,1,1,.1", "does not know CQUADR, SPCD"),
        (CONTROL + "K2GG = K\nPARAM,WTMASS,2.\n", "", "does not know K2GG, PARAM,WTMASS"),
        (CONTROL.replace("SPC = 1", "SPC = 2"), "SPC1,2,6,1,THRU,25", "no equilibrium|ERROR"),
    ],
)
def test_a_wrong_answer_fails_the_solve(tmp_path, control, cards, message):
    [outcome] = solve_all(write_plate(tmp_path, control, cards), MYSTRAN)
    with pytest.raises(SolveError, match=message):
        raise outcome


@pytest.mark.parametrize(
    ("cards", "named"), [("PARAM,INREL,-2", "inertia relief"), ("ACCEL1,1,,1.,1.\n,1", "ACCEL1")]
)
def test_what_it_would_ignore_is_refused_at_once(tmp_path, cards, named):
    with pytest.raises(InputError, match=named):
        solve_all(write_plate(tmp_path, cards=cards), MYSTRAN)


@pytest.mark.parametrize("name", ["HP200x9", "T200x8+100x12"])
def test_it_gets_the_profile_of_a_design(name, tmp_path):
    """A bulb flat is an L, which MYSTRAN lacks. The old profile was a far stiffer tee."""
    deck = read_deck(Strip().write(tmp_path).with_name("strip.bdf"))
    deck.path.write_text(deck.path.read_text().replace("90.,200.,12.,9.", "90.,200.,40.,30."))
    deck, profile = read_deck(deck.path), np.zeros(len(deck.beams.ids), int)
    design = replace(deck.scantlings, profile=profile, profiles=(parse_profile(name),))
    [(_, theirs)] = open_runner(deck, MYSTRAN, tmp_path, tmp_path).solve([design], None)
    ours, before = (StaticSolver(deck).solve(one) for one in (design, deck.scantlings))
    assert relative_error(theirs.displacement[..., :3], ours.displacement[..., :3]) < 0.01
    assert relative_error(theirs.displacement[..., :3], before.displacement[..., :3]) > 0.1
