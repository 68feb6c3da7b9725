"""Which beams are checked for their elements' moments, and which for the loads on their span."""

import shutil
from contextlib import closing

import numpy as np
import pytest

import hullopt
from hullopt.fem import StaticSolver
from hullopt.rules.checks import build_checks
from hullopt.rules.usage import LOCAL, YIELD
from hullopt.study.study import load_study
from support.framed import grillage
from support.plating import X, Y, Z

BEAMS = "[yield]\nbeams = true\nshear = 'none'\nvon_mises = 'none'\n"


def solved(plating, folder, tables=BEAMS):
    plating.hold("12", lambda x, y, z: x == z == 0).recognized(folder, tables, "LOAD = 1")
    study = load_study(folder / "study.toml")
    with closing(StaticSolver(study.deck)) as solver:
        solution = solver.solve(study.deck.scantlings)
    checks = build_checks(study)
    usage = checks.usage(study.deck.scantlings, solution.stress, solution.beam_forces)
    return usage.value[:, len(study.deck.shells.ids) :], solution.beam_forces[0], study.deck


def pushed(plating, point, force=1e4):
    return plating.card("FORCE", 1, plating.node(point), "", force, 0.0, 0.0, -1.0)


def flat_bar_modulus(height, thickness, breadth, plating):
    web, plate, arm = height * thickness, breadth * plating, (height + plating) / 2
    inertia = (web * height**2 + plate * plating**2) / 12 + web * plate / (web + plate) * arm**2
    return inertia / (height / 2 + arm * plate / (web + plate))


def test_a_stiffener_yields_by_its_axial_force_and_a_frame_by_its_moment_too(tmp_path):
    usage, forces, deck = solved(pushed(grillage(), 2800 * X + 700 * Y, 1e5), tmp_path)
    is_frame = deck.beams.area == 20 * 500
    moment = np.abs(forces[..., 4]).max(axis=1)
    assert moment[~is_frame].max() > 1e4  # the frame bends them
    assert usage[YIELD, ~is_frame] == pytest.approx(0, abs=1e-6)
    assert usage[YIELD, is_frame] == pytest.approx(moment[is_frame] / (20 * 500**2 / 6) / 245, 1e-3)


@pytest.mark.parametrize("as_mass", [False, True])
def test_a_point_load_bends_a_stiffener_as_a_beam_between_its_supports(tmp_path, as_mass):
    plating, middle = grillage(bays=1), 1400 * X + 700 * Y
    if as_mass:
        plating.card("CONM2,9000", plating.node(middle), "", 5e4 / 9810)
        plating.card("GRAV,1,,9810.,0.,0.,-1.")
    else:
        pushed(plating, middle, 5e4)
    own_weight = as_mass * 7.85e-9 * 9810 * (1500 + 700 * 12) * 2800**2 / 8
    stress = (5e4 * 2800 / 4 + own_weight) / flat_bar_modulus(150, 10, 560, 12)
    usage, *_ = solved(plating, tmp_path)
    assert usage[LOCAL, :4] == pytest.approx(stress / (0.95 * 355), 1e-3)
    assert usage[LOCAL, :4].min() > 1 > 10 * usage[LOCAL, 4:].max()


def test_a_stiffener_under_a_pillar_keeps_the_moment_of_the_solve(tmp_path):
    plating, foot = grillage(bays=1), 1400 * X + 700 * Y
    plating.card("PBARL,9,1,,TUBE\n,50.,45.").card("CBAR,99,9", plating.node(foot))
    plating.cards[-1] += f",{plating.node(foot + 2000 * Z)},1.,0.,0."
    plating.hold("12", lambda x, y, z: z > 0)
    usage, forces, deck = solved(pushed(plating, foot + 2000 * Z, 5e4), tmp_path)
    under = np.isin(deck.beams.ids, [100_002, 100_003])
    stress = np.abs(forces[under, :, 4]).max() / (10 * 150**2 / 6)
    assert usage[YIELD, under] == pytest.approx(stress / 245, 0.02)


SECTIONS = {  # A, I1, I2, J, and the true distance to the extreme fibre
    "flat bar": (1000, 10 * 100**3 / 12, 100 * 10**3 / 12, 31_233, 50),
    "rod": (np.pi * 900, np.pi * 30**4 / 4, np.pi * 30**4 / 4, np.pi * 30**4 / 2, 30),
    "tube": (np.pi * 475, *[np.pi * (50**4 - 45**4) / n for n in (4, 4, 2)], 50),
    "T300x10+120x15": (4800, 50.44e6, 2.185e6, 235e3, 209.06),
}


@pytest.mark.parametrize("name", SECTIONS)
def test_a_section_without_stress_points_gets_a_safe_estimate(tmp_path, name):
    *numbers, fibre = SECTIONS[name]
    plating, root, tip = grillage(bays=1), 700 * Y, 700 * Y - 1000 * X
    plating.card("PBAR,9,1", *(f"{number:.6E}" for number in numbers))
    plating.card("CBAR,99,9", plating.node(root), plating.node(tip), "0.,0.,1.")
    plating.hold("456", lambda x, y, z: (x, y) == (0, 700))
    usage, *_ = solved(pushed(plating, tip), tmp_path)
    assert 0.999 < usage[YIELD, 0] / (1e7 * fibre / numbers[1] / 245) < 1.2


def test_a_given_pressure_is_checked_beside_the_deck_s(tmp_path):
    def worst(pressure):
        plating = grillage().card("PLOAD2,1,0.1,1,THRU,24")
        plating.hold("12", lambda x, y, z: x == 0).recognized(
            tmp_path, f"[local]\npressure = {pressure}", "LOAD = 1"
        )
        coverage = hullopt.check(tmp_path / "study.toml").coverage
        return np.array([one.worst_usage for one in coverage.checks if one.family == "local"])

    of_deck = worst('"deck"')
    assert len(of_deck) == 2
    assert worst(0.005) == pytest.approx(of_deck)
    assert worst(0.2) == pytest.approx(2 * of_deck)


@pytest.mark.slow
def test_a_small_design_pressure_does_not_hide_the_sea(tmp_path):
    hullopt.write_example("midship", tmp_path)
    study = tmp_path / "mine.toml"
    hullopt.init_study(tmp_path / "hull.bdf", study)
    text = study.read_text().replace("no_worse = true", "usage = 1")
    study.write_text(text.replace('pressure = "deck"', "pressure = 0.005"))
    assert "pressure = 0.005" in study.read_text()
    assert hullopt.run(study, tmp_path / "out", max_solves=5).feasible
    refined = (tmp_path / "out" / "refined.toml").read_text()
    (tmp_path / "out" / "sea.toml").write_text(refined.replace("= 0.005", '= "deck"'))
    assert hullopt.check(tmp_path / "out" / "sea.toml").worst_usage <= 1


def test_a_pbar_without_stress_points_fails_as_the_one_with_them(shared):
    folder = shared / "cases" / "pbar-no-bending-stress"
    for study in ("study.toml", "control.toml"):
        found = hullopt.check(folder / study)
        assert found.worst_usage == pytest.approx(600 / 245, 1e-3)


def test_masses_under_gravity_size_the_plating(shared, tmp_path):
    study = shared / "cases" / "mass-load-no-pressure" / "study.toml"
    required = 0.5 * 700 * np.sqrt(0.15 / (0.95 * 355))
    assert hullopt.check(study).worst_usage == pytest.approx((required / 6) ** 2, 2e-3)
    hullopt.run(study, tmp_path)
    assert set(load_study(tmp_path / "refined.toml").deck.shells.thickness) == {8}


@pytest.mark.slow
def test_more_profiles_on_offer_never_cost_steel(shared, tmp_path):
    shutil.copytree(shared / "cases" / "stiffeners-end-heavier", tmp_path, dirs_exist_ok=True)
    names = "study", "fewer", "no-tee", "plates-only"
    whole, *parts, alone = (hullopt.run(tmp_path / f"{n}.toml", tmp_path / n).best for n in names)
    assert whole.mass <= min(part.mass for part in parts) * 1.001
    assert max(part.mass for part in parts) <= alone.mass
