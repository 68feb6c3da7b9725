from dataclasses import replace

import numpy as np
import pytest

from bdf_tools.model import ProfileType
from hullopt.structure.model import Role
from hullopt.structure.recognition import recognize, recognize_deck
from support.framed import Framed, assumed_for, grillage, sizes
from support.plating import X, Y, Z
from support.stiffened_panel import MESHES, StiffenedPanel, meshed

OTHER_MESHES = {
    "PBAR": StiffenedPanel(stiffeners="PBAR"),
    "PBEAML": StiffenedPanel(stiffeners="PBEAML"),
    "joined at every third node": StiffenedPanel(fineness=3, joined_every=3),
    "cut along a beam": StiffenedPanel(strips=4, half=True),
    "cut along a web": StiffenedPanel(strips=4, half=True, stiffeners="shells"),
    "flat bars of shells": StiffenedPanel(flange=None, stiffeners="shells", fineness=2),
}


@pytest.mark.parametrize("name", [*MESHES, *OTHER_MESHES])
def test_one_stiffened_panel_is_the_same_in_every_mesh(tmp_path, name):
    panel = OTHER_MESHES.get(name) or meshed(name)
    found = recognize(panel.study(tmp_path))
    layout, sections = found.as_built, found.as_built.sections
    plating = layout.panels.of_shell[found.deck.shells.property_ids == 1]
    assert layout.panels.size[plating] == pytest.approx(np.tile([2800, 700], (len(plating), 1)))
    assert not layout.panels.free[plating].any()
    assert layout.holds.all()

    own = found.spans.role == Role.STIFFENER
    assert own.sum() == (2 if panel.half else 4)
    assert found.spans.continuous[own].all()
    assert layout.length[own] == pytest.approx(2800)
    assert layout.spacing[own] == pytest.approx(700)
    area, height, inertia = panel.section()
    # A web of shells reaches from the middle of the plating to that of the flange, and the
    # generator puts the shear centre of a CBEAM there.
    slack = 0.05 if panel.stiffeners in ("shells", "PBEAML") else 1e-3
    assert sections.area[own] == pytest.approx(area, rel=slack)
    assert sections.stiffness[own] == pytest.approx(206e3 * (inertia + area * height**2), rel=slack)
    if panel.stiffeners == "PBAR":
        assert (sections.profile == ProfileType.UNKNOWN).all()
    else:
        assert (
            sections.profile[own] == (ProfileType.TEE if panel.flange else ProfileType.FLAT_BAR)
        ).all()
        expected = np.tile([*panel.web, *(panel.flange or (0, 0))], (own.sum(), 1))
        assert sections.dimensions[own] == pytest.approx(expected)


def test_the_web_and_flange_of_a_stiffener_are_panels_of_it(tmp_path):
    found = recognize(meshed("shell stiffeners").study(tmp_path))
    panels, pid = found.as_built.panels, found.deck.shells.property_ids
    for part, free in ((2, [0, 0]), (3, [1, 0])):
        assert (panels.free[panels.of_shell[pid == part]] == free).all()
        assert (found.spans.role[panels.part_of[panels.of_shell[pid == part]]] == 0).all()
    assert (panels.part_of[panels.of_shell[pid == 1]] == -1).all()


def test_a_stiffener_lets_go_where_its_inertia_is_that_of_the_plating(tmp_path):
    panel = StiffenedPanel(stiffeners="shells", web=(25.0, 8.0), flange=None)
    found = recognize(panel.study(tmp_path))
    is_web = found.deck.shells.property_ids == 2

    def by_hand(web):
        area = 30 * web
        return 700 * 10**3 / (12 * (area * 30**2 / 12 + 15**2 / (1 / area + 1 / 7000)))

    for web in (8, 7):
        layout = found.layout_for(np.where(is_web, web, 10.0))
        assert layout.support_ratio == pytest.approx(by_hand(web))
        assert layout.panels is found.as_built.panels
    thin = found.layout_for(np.where(is_web, 6, 10.0))
    assert by_hand(7) < 1 < by_hand(6)
    assert thin.support_ratio == pytest.approx(by_hand(6))
    assert (3500, 2800) in sizes(found, thin)
    assert not found.layout_for(np.where(is_web, 8, 12.0)).holds.any()


def test_a_flange_that_is_too_small_leaves_the_edge_of_its_web_free(tmp_path):
    panel = StiffenedPanel(stiffeners="shells", web=(400.0, 8.0), flange=(30.0, 8.0))
    found = recognize(panel.study(tmp_path))
    panels = found.as_built.panels
    webs = panels.of_shell[found.deck.shells.property_ids == 2]
    assert (panels.free[webs] == [1, 0]).all()


def test_other_beams_are_judged_as_they_are_given(tmp_path):
    found = grillage().recognized(tmp_path)
    beams = found.deck.beams
    slight = replace(beams, inertia=beams.inertia * np.where(beams.area < 2000, 1e-3, 1)[:, None])
    thickness = found.deck.shells.thickness
    assert sizes(found, found.layout_for(thickness, slight)) == [(2800, 2100)] * 2
    assert (
        found.layout_for(thickness, slight, holding=beams.area < 2000).panels
        is found.as_built.panels
    )


def test_a_stiffener_spans_both_bays_where_its_frame_is_made_too_light(tmp_path):
    found = grillage().recognized(tmp_path)
    beams, stiffeners = found.deck.beams, found.spans.role == Role.STIFFENER
    light = replace(beams, inertia=beams.inertia * np.where(beams.area > 2000, 5e-3, 1)[:, None])
    layout = found.layout_for(found.deck.shells.thickness, light)
    assert layout.carrier_ratio[stiffeners] == pytest.approx(0.5 * 10 * 150**3 / (0.1 * 500**3))
    assert layout.length[stiffeners] == pytest.approx(5600)
    while_sizing = found.layout_for(found.deck.shells.thickness, light, holding=beams.area < 2000)
    assert while_sizing.length[stiffeners] == pytest.approx(2800)
    assert (while_sizing.carrier_ratio == layout.carrier_ratio).all()


@pytest.mark.parametrize(
    "cards",
    [
        ["PROD,7,1,0.01", "CROD,{},7,{},{}"],
        ["PROD,7,1,5000.", "CROD,{},7,{},{}"],
        ["PBARL,7,1,,BAR\n,150.,10.", "CBAR,{},7,{},{},0.,0.,1."],
        ["MAT1,7,1.,,.3\nPBARL,7,7,,BAR\n,10.,150.", "CBAR,{},7,{},{},0.,0.,1."],
        ["PBARL,7,1,,BAR\n,10.,150.", "CBAR,{},7,{},{},0.,0.,1.\n,56,56"],
    ],
    ids=["dummy rod", "heavy rod", "bar on its side", "soft material", "hinged"],
)
def test_a_line_without_bending_stiffness_holds_nothing(tmp_path, cards):
    plating = Framed().plate(4, 2, v=400 * Y).hold_rim(2800, 800).card(cards[0])
    for i in range(4):
        ends = (plating.node((700 * at, 400, 0)) for at in (i, i + 1))
        plating.card(cards[1].format(900 + i, *ends))
    found = plating.recognized(tmp_path)
    assert sizes(found) == [(2800, 800)]
    assert assumed_for(found, "bound no panel") == (0, 4)


def test_frames_carry_stiffeners_and_each_kind_forms_a_row(tmp_path):
    found = grillage(bays=3).recognized(tmp_path)
    spans, layout = found.spans, found.as_built
    frames = spans.role == Role.PRIMARY
    assert layout.length[frames] == pytest.approx([2100] * 2)
    assert layout.spacing[frames] == pytest.approx(2800)
    assert layout.length[~frames] == pytest.approx([2800] * 6)
    assert frames[spans.carrier[spans.carrier >= 0]].all()
    assert spans.continuous[~frames].sum() == 8  # the outer ends rest on the rim
    assert (layout.adjacent @ layout.panels.size[:, 1]) == pytest.approx(700)
    # The generator gives each line a property of its own.
    assert len(set(spans.row)) == 4
    deck = found.deck
    alike = replace(deck.beams, property_ids=deck.beams.area.astype(int))
    assert len(set(recognize_deck(replace(deck, beams=alike)).spans.row)) == 2


def test_equals_that_cross_do_not_carry_each_other(tmp_path):
    found = grillage(frame=("BAR", 10, 150), strips=8).recognized(tmp_path)
    assert found.as_built.length == pytest.approx([5600] * 8)


def test_a_frame_that_nothing_holds_carries_nothing(tmp_path):
    plating = grillage()
    plating.holds = [("3", lambda x, y, z: x in (0, 5600))]
    found = plating.recognized(tmp_path)
    assert found.as_built.length[found.as_built.holds] == pytest.approx([5600] * 2)


def test_a_girder_on_a_pillar_carries_frames_of_its_own_section(tmp_path):
    plating = grillage(bays=4, strips=16, stiffener=("BAR", 10, 150))
    plating.line(5600 * Y, 700 * X, 16, ("BAR", 20, 500))
    plating.card("PBARL,7,1,,ROD\n,80.").hold("123", lambda x, y, z: z == -3000)
    top, middle, foot = (plating.node((5600, 5600, z)) for z in (0, -1500, -3000))
    plating.card(f"CBAR,901,7,{top},{middle},1.,0.,0.\nCBAR,902,7,{middle},{foot},1.,0.,0.")
    found = plating.recognized(tmp_path)
    heavy = found.as_built.sections.area == 10_000
    assert found.as_built.length[heavy] == pytest.approx([5600] * 8)
    assert (found.pillars.length.round().tolist(), found.pillars.held_ends.tolist()) == (
        [3000],
        [2],
    )


def test_a_frame_cut_by_a_plane_of_symmetry_has_its_whole_span(tmp_path):
    plating = grillage()
    plating.holds = [("3", lambda x, y, z: x in (0, 5600) or y == 2100)]
    found = plating.hold("246", lambda x, y, z: y == 0).recognized(tmp_path)
    assert found.as_built.length[found.spans.role == Role.PRIMARY] == pytest.approx([4200])
    assert sizes(found) == [(2800, 700)] * 4 + [(2800, 1400)] * 2


def test_a_beam_joined_only_at_the_ends_of_its_span_holds_nothing(tmp_path):
    found = recognize(StiffenedPanel(joined_every=4).study(tmp_path))
    assert sizes(found) == [(3500, 2800)]
    assert assumed_for(found, "ends of their span only") == (0, 4)


@pytest.mark.parametrize("link", ["RBE2,{},{},123456,{}", "CBUSH,{},8,{},{},1.,1.,0.", None])
def test_a_beam_on_nodes_of_its_own_holds_if_it_is_tied_to_the_plating(tmp_path, link):
    plating = Framed().plate(4, 2, v=400 * Y).hold_rim(2800, 800).card("PBUSH,8,K" + ",1.+9" * 6)
    plating.line(400 * Y + 80 * Z, 350 * X, 8, ("BAR", 10, 150))
    for i in range(5 * bool(link)):
        plating.card(link.format(900 + i, *(plating.node((700 * i, 400, z)) for z in (0, 80))))
    found = plating.recognized(tmp_path)
    assert sizes(found) == ([(2800, 400)] * 2 if link else [(2800, 800)])
    assert found.as_built.sections.eccentricity.tolist() == ([80] if link else [])
    assert found.spans.beams.nnz == (8 if link else 0)


@pytest.mark.parametrize(("gap", "held"), [(40, True), (400, False)])
def test_a_sniped_stiffener_holds_if_it_stops_just_short_of_its_supports(tmp_path, gap, held):
    stations = [0, gap, 1400, 2800 - gap, 2800]
    plating = Framed().surface(lambda i, j: np.array([stations[i], 400 * j, 0]), 4, 2)
    plating.line(gap * X + 400 * Y, (1400 - gap) * X, 2, ("BAR", 10, 150))
    found = plating.hold_rim(2800, 800).recognized(tmp_path)
    assert sizes(found) == ([(2800, 400)] * 2 if held else [(2800, 800)])
    assert not found.spans.continuous.any()


def test_a_hat_of_shells_is_a_stiffener_and_no_wall(tmp_path):
    rows = [0, 600, 660, 1260]
    plating = Framed().surface(lambda i, j: np.array([700 * i, rows[j], 0]), 4, 3)
    hat = [(600, 0), (600, 50), (660, 50), (660, 0)]
    plating.surface(lambda i, j: np.array([700 * i, *hat[j]]), 4, 3).hold_rim(2800, 1260)
    sections = plating.recognized(tmp_path).as_built.sections
    assert sections.area == pytest.approx([12 * (50 + 60 / 2)] * 2)


def test_a_tripping_bracket_does_not_shorten_the_span_of_a_girder(tmp_path):
    rows = [0, 1000, 1400, 2800]
    plating = Framed().surface(lambda i, j: np.array([700 * i, rows[j], 0]), 8, 3)
    plating.plate(8, 1, v=600 * Z, origin=1400 * Y).hold_rim(5600, 2800)
    plating.shells.append(
        (1, [plating.node((2800, *at)) for at in ((1000, 0), (1400, 0), (1400, 600))])
    )
    found = plating.recognized(tmp_path)
    assert found.as_built.length.max() == pytest.approx(5600)


def test_a_brace_is_steadied_by_members_in_two_planes_but_not_in_one(tmp_path):
    def lengths(*directions):
        plating = Framed().plate(1, 1).line(0 * X, 1000 * (X + Z), 4, ("ROD", 50))
        for direction in directions:
            plating.line(2000 * (X + Z), 900 * direction, 1, ("ROD", 50))
        pillars = (
            plating.hold("123", lambda x, y, z: z in (2900, 4000) or y > 800)
            .recognized(tmp_path)
            .pillars
        )
        return pillars.length[pillars.of_beam[0]] / np.sqrt(2), pillars.held_ends[0]

    assert lengths() == pytest.approx((4000, 2))
    assert lengths(Y) == pytest.approx((4000, 2))
    assert lengths(Y, Z - X) == pytest.approx((2000, 2))
