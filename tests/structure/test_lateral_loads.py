import numpy as np
import pytest

from hullopt.structure.lateral_loads import LateralLoads, point_load_effects
from hullopt.structure.recognition import recognize
from support.framed import Framed, grillage
from support.plating import X, Y, Z
from support.stiffened_panel import MESHES, meshed

GRAVITY = "GRAV,1,,9810.,0.,0.,-1."


def lateral(found, thickness=None):
    thickness = found.deck.shells.thickness if thickness is None else thickness
    return LateralLoads(found).of(thickness, found.deck.beams, found.as_built)


def upward(found, thickness=None):
    return lateral(found, thickness).on_shells * found.deck.shells.axes[:, 2, 2]


@pytest.mark.parametrize("name", MESHES)
def test_panels_and_spans_have_the_pressure_of_the_deck(tmp_path, name):
    found = recognize(meshed(name, pressure=0.05).study(tmp_path))
    pressure, panels = lateral(found), found.as_built.panels
    assert pressure.on_shells[0] == pytest.approx(0.05 * (found.deck.shells.property_ids == 1))
    assert np.abs(pressure.on_panels(panels)[0, panels.part_of < 0]) == pytest.approx(0.05)
    assert pressure.on_spans()[0, ~found.spans.on_edge] == pytest.approx(0.05)
    sucked = recognize(meshed(name, pressure=-0.05).study(tmp_path))
    assert lateral(sucked).on_spans()[0, ~found.spans.on_edge] == pytest.approx(-0.05)


def test_flipped_shells_do_not_cancel_and_combinations_add_up(tmp_path):
    plating = Framed().plate(4, 2).shuffled()
    plating.card("PLOAD4,1,1,0.2,,,,THRU,8\n,0,0.6,0.,0.8")
    plating.card("GRAV,2,,9810.,0.,0.,-1.").card("PSHELL,9,1,10.,1,,1,,1.-6")
    plating.shells = [(9, nodes) for _, nodes in plating.shells]
    plating.plate(1, 1, origin=-5000 * X)
    case = "SUBCASE 1\nLOAD = 1\nSUBCASE 2\nLOAD = 2\nSUBCOM 3\nSUBSEQ = 2., 10."
    found = plating.recognized(tmp_path, case=case)
    expected = np.array([[0.16], [-0.00981], [0.32 - 0.0981]])
    assert upward(found)[:, :8] == pytest.approx(np.tile(expected, 8))
    on_panel = lateral(found).on_panels(found.as_built.panels)
    assert np.abs(on_panel[:, :1]) == pytest.approx(np.abs(expected))


def test_flipped_shells_do_not_cancel_on_a_stiffener_without_an_offset(tmp_path):
    plating = grillage(bays=1).shuffled().card("PLOAD4,1,1,0.2,,,,THRU,12\n,0,0.,0.,1.")
    found = plating.recognized(tmp_path, case="LOAD = 1")
    assert np.abs(lateral(found).on_spans()) == pytest.approx(0.2)


def test_a_varying_pressure_gives_its_mean_and_a_dummy_shell_passes_it_on(tmp_path):
    plating = Framed().plate(1, 1).plate(1, 1, origin=700 * Y, v=-700 * Y, pid=9)
    plating.card("PSHELL,9,1,0.001").card("PLOAD4,1,2,1.,2.,3.,6.")
    assert upward(plating.recognized(tmp_path, case="LOAD = 1")) == pytest.approx(-3)


def test_a_pressure_shared_out_to_the_nodes_is_read_and_a_point_load_is_not(tmp_path):
    plating = Framed().plate(4, 2).plate(4, 1, v=700 * Z, origin=700 * Y)
    for _, nodes in plating.shells[:8]:
        for node in nodes:
            plating.card("FORCE", 1, node, "", 0.1 * 700**2 / 4, 0.0, 0.0, 1.0)
    plating.card("FORCE", 2, plating.node(700 * (X + Y)), "", "1.+6", 0.0, 0.0, 1.0)
    found = plating.recognized(tmp_path, case="SUBCASE 1\nLOAD = 1\nSUBCASE 2\nLOAD = 2")
    assert lateral(found).on_shells == pytest.approx(np.array([[0.1] * 8 + [0] * 4, [0] * 12]))
    assert not lateral(found).of_points.any()


def with_masses(plating, per_area):
    corners = [node for _, nodes in plating.shells for node in nodes]
    for index, node in enumerate(corners):
        plating.card("CONM2", 500_000 + index, node, "", per_area * 700**2 / 4)
    return plating


@pytest.mark.parametrize("factor", [1.0, 0.001])
def test_point_masses_under_gravity_are_a_pressure(tmp_path, factor):
    plating = with_masses(grillage(), 1e-6 / factor).card(GRAVITY).card("PARAM,WTMASS", factor)
    assert upward(plating.recognized(tmp_path, case="LOAD = 1")) == pytest.approx(-0.00981)


def test_under_inertia_relief_masses_load_the_plating_by_the_design_s_own_acceleration(tmp_path):
    plating = with_masses(Framed().plate(4, 4), 1e-6).card("PARAM,INREL,-2").card(GRAVITY)
    found = plating.card("PLOAD2,1,0.1,1,THRU,16").recognized(tmp_path, case="LOAD = 1")
    for thickness in (12, 6):
        # All but what accelerates the steel is taken by the masses on the spot.
        steel = 7.85e-9 * thickness
        left = 0.1 * steel / (steel + 1e-6)
        assert upward(found, np.full(16, float(thickness))) == pytest.approx(left)


def test_a_floating_model_that_turns_loads_its_ends_in_opposite_ways(tmp_path):
    plating = Framed().plate(10, 1).card("NSM1,5,PSHELL,1.-6,1")
    plating.card("PARAM,INREL,-2").card("MOMENT,1,1,,1.+8,0.,1.,0.")
    found = plating.recognized(tmp_path, case="LOAD = 1\nNSM = 5")
    x = found.deck.shells.centroid[:, 0] - 3500
    share = 1e-6 / (1e-6 + 7.85e-9 * 12)
    assert upward(found)[0] == pytest.approx(share * 1e8 * x / (700**2 * (x**2).sum()))


@pytest.mark.parametrize("tie", ["RBE3", "RBE2", "CBUSH"])
def test_a_mass_on_an_attachment_reaches_the_plating(tmp_path, tie):
    plating = Framed().plate(3, 3).hold_rim(2100, 2100).card(GRAVITY)
    feet = plating.shells[4][1]
    plating.card("GRID,9000,,1050.,1050.,500.").card("CONM2,9001,9000,,2.")
    if tie == "RBE3":
        plating.card("RBE3,9002,,9000,123,1.,123", *feet[:2]).card("", *feet[2:])
    elif tie == "RBE2":
        plating.card("RBE2,9002,9000,123", *feet)
    else:
        plating.card("PBUSH,9,K,1.+3,1.+3,1.+3")
        for index, foot in enumerate(feet):
            plating.card("CBUSH", 9002 + index, 9, 9000, foot, "", "", "", 0)
    found = plating.recognized(tmp_path, case="LOAD = 1")
    # Each foot has a quarter of the weight, over the area of one shell.
    assert upward(found)[0, 4] == pytest.approx(-2 * 9810 / 4 / 700**2)


def test_a_rigid_attachment_that_reaches_a_wall_loads_no_plating(tmp_path):
    plating = Framed().plate(3, 3).hold_rim(2100, 2100).card(GRAVITY)
    plating.card("GRID,9000,,1050.,1050.,500.").card("CONM2,9001,9000,,2.")
    for index, node in enumerate(plating.nodes.values()):
        plating.card("RBE2", 9002 + index, 9000, 3, node)
    pressure = lateral(plating.recognized(tmp_path, case="LOAD = 1"))
    assert not pressure.on_shells.any()
    assert not pressure.of_points.any()


def test_a_point_load_on_a_panel_is_the_pressure_that_collapses_it_as_soon(tmp_path):
    plating = Framed().plate(8, 2, u=350 * X, v=350 * Y).hold_rim(2800, 700)
    plating.card("FORCE", 1, plating.node(1400 * X + 350 * Y), "", "1.+4", 0.0, 0.0, 1.0)
    # A fan of yield lines takes 4 pi m, and a built-in strip 16 m / b^2.
    expected = 1e4 / (4 * np.pi) * 16 / 700**2
    assert lateral(plating.recognized(tmp_path, case="LOAD = 1")).of_points == pytest.approx(
        expected
    )


def test_a_point_load_on_a_panel_is_shared_by_the_stiffeners_beside_it(tmp_path):
    plating = Framed().plate(4, 12, v=175 * Y).hold_rim(2800, 2100)
    for y in (700, 1400):
        plating.line(y * Y, 700 * X, 4, ("BAR", 10, 150))
    plating.card("FORCE", 1, plating.node(1400 * X + 875 * Y), "", "1.+4", 0.0, 0.0, 1.0)
    found = plating.recognized(tmp_path, case="LOAD = 1")
    moments = np.abs(lateral(found).on_spans()[0]) * 700 * 2800**2 / 8
    assert moments[np.argsort(found.spans.ends[:, 0, 1])] == pytest.approx([5.25e6, 1.75e6])


@pytest.mark.parametrize(
    ("places", "ends", "moment", "shear"),
    [
        ([0.5], 0, 1 / 4, 0.5),
        ([0.25], 0, 3 / 16, 0.75),
        ([1 / 3, 2 / 3], 0, 1 / 3, 1),
        ([0.5], 1, 1 / 4, 0.5),
        ([0.1], 1, 0.1 * 0.9, 0.9),
        ([0.5], 2, 3 / 16, 0.5),  # an endless beam has 0.171
        ([0.1], 2, 0.1 * 0.9**2, 0.9),
    ],
)
def test_point_loads_bend_a_span_as_beam_theory_says(places, ends, moment, shear):
    span, force = np.ones(len(places), int), -np.ones((1, len(places)))
    load, found = point_load_effects(span, np.array(places), force, np.array([0, ends]))
    assert load[0] == pytest.approx([0, -moment * (12 if ends == 2 else 8)])
    assert found[0] == pytest.approx([0, shear])


def test_a_line_load_on_a_stiffener_is_the_pressure_with_the_same_load(tmp_path):
    plating = grillage()
    for index, (pid, *_) in enumerate(plating.beams, 100_001):
        if pid == plating.beams[0][0]:
            plating.card("PLOAD1", 1, index, "FZ", "FR", 0.0, 7.0, 1.0, 7.0)
    on_spans = np.abs(lateral(plating.recognized(tmp_path, case="LOAD = 1")).on_spans()[0])
    assert on_spans[on_spans > 0] == pytest.approx([0.01, 0.01], rel=1e-3)
