import numpy as np
import pytest
from scipy.sparse import diags, kronsum
from scipy.sparse.linalg import eigsh
from scipy.spatial.transform import Rotation

from bdf_tools import read_deck
from hullopt.structure.recognition import recognize_deck
from support.framed import Framed, assumed_for, grillage, long_sides, sizes
from support.plating import X, Y, Z

TURN = Rotation.random(random_state=1).as_matrix()


def panel(n_u=8, n_v=4, **options):
    """One panel of 2800 by 800, supported all round."""
    plating = Framed().plate(n_u, n_v, 2800 / n_u * X, 800 / n_v * Y, **options)
    return plating.hold_rim(2800, 800)


def arc(facets, degrees, radius=1000, length=4000, **options):
    def place(i, j):
        angle = np.radians(degrees) * j / facets
        return np.array([length * i / 4, radius * np.cos(angle), radius * np.sin(angle)])

    return Framed().surface(place, 4, facets, **options).hold("123", lambda x, *_: x in (0, length))


@pytest.mark.parametrize("triangles", [False, True])
def test_beams_bound_panels_however_the_model_is_turned(tmp_path, triangles):
    found = grillage(turn=TURN, triangles=triangles).shuffled().recognized(tmp_path)
    panels = found.as_built.panels
    assert sizes(found) == [(2800, 700)] * 6
    assert not panels.free.any()
    assert np.abs(long_sides(found) @ TURN @ X) == pytest.approx(1)
    facing = panels.sense * (found.deck.shells.axes[:, 2] @ TURN @ Z)
    assert np.abs(panels.mean @ facing) == pytest.approx(1)
    along = found.deck.shells.centroid @ TURN @ X % 2800 - 1400
    assert np.abs(panels.place[:, 0]) == pytest.approx(np.abs(along), abs=0.01)


def test_crossing_shells_and_folds_hold_a_panel_and_a_free_edge_does_not(tmp_path):
    plating = Framed().plate(5, 3).plate(3, 3, 700 * Y, 800 * Z, origin=700 * X)
    found = plating.plate(5, 3, v=-700 * Z).recognized(tmp_path)
    panels = found.as_built.panels
    assert panels.size == pytest.approx(
        np.array([[2100, 700], [2800, 2100], [2400, 2100], [3500, 2100]])
    )
    assert panels.free.tolist() == [[1, 1], [1, 1], [2, 1], [1, 2]]
    assert np.abs(long_sides(found)[[0, 3, 15, 24]]) == pytest.approx(np.array([Y, X, Z, X]))


def test_a_change_of_property_does_not_bound_a_panel(tmp_path):
    plating = Framed().plate(2, 1).plate(2, 1, origin=1400 * X, pid=2)
    assert sizes(plating.recognized(tmp_path)) == [(2800, 700)]


def test_a_square_lies_along_its_sides(tmp_path):
    turn = Rotation.from_euler("z", 20, degrees=True).as_matrix()
    found = Framed(turn).plate(2, 2, triangles=True).recognized(tmp_path)
    assert sizes(found) == [(1400, 1400)]
    assert np.abs(long_sides(found) @ turn @ X) == pytest.approx(1)


def test_the_stiffener_is_the_lighter_beam_on_the_long_sides(tmp_path):
    plating = Framed().plate(4, 3).line(700 * Y, 700 * X, 4, ("BAR", 10, 100))
    plating.line(1400 * Y, 700 * X, 4, ("BAR", 20, 300)).line(0 * X, 700 * Y, 3, ("BAR", 5, 50))
    layout = plating.hold_rim(2800, 2100).recognized(tmp_path).as_built
    assert layout.sections.area[layout.panels.stiffener].tolist() == [1000, 1000, 6000]
    assert layout.panels.stiffened.tolist() == [0.5, 1, 0.5]


def lowest_membrane_eigenvalue(inside, step):
    """That of a polygon's simply supported plate under equal compression both ways, over D."""

    second = (diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n)) for n in inside.shape[::-1])
    matrix = kronsum(*second).tocsr()[inside.ravel()][:, inside.ravel()] / step**2
    return eigsh(matrix.tocsc(), 1, sigma=0, v0=np.ones(inside.sum()))[0][0]


SHAPES = {
    "L": lambda i, j: i >= 3 and j >= 3,
    "T": lambda i, j: j >= 3 and not 4 <= i < 7,
    "square with a tail": lambda i, j: j >= 6 or (i >= 6 and j >= 1),
    "stairs": lambda i, j: i + j >= 12,
    "ring": lambda i, j: 1 <= i < 11 and 1 <= j < 11,
}


@pytest.mark.parametrize("triangles", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_rectangle_of_any_shape_is_weaker_but_not_by_far(tmp_path, shape, triangles):
    plating = Framed().plate(12, 12, 200 * X, 200 * Y, hole=SHAPES[shape], triangles=triangles)
    found = plating.hold("3", lambda *_: True).recognized(tmp_path)
    cells = np.array([[not SHAPES[shape](i, j) for j in range(12)] for i in range(12)])
    fine = np.kron(cells, np.ones((8, 8), bool))
    inside = fine[:-1, :-1] & fine[1:, :-1] & fine[:-1, 1:] & fine[1:, 1:]
    ((long, short),) = found.as_built.panels.size
    rectangle = np.pi**2 * (1 / long**2 + 1 / short**2)
    assert 0.6 < rectangle / lowest_membrane_eigenvalue(inside, 25) < 1.01
    assert assumed_for(found, "no rectangle") == (len(found.deck.shells.ids), 0)


def test_the_long_side_follows_a_web_frame_round_its_corners(tmp_path):
    found = Framed().plate(12, 12, 200 * X, 200 * Y, hole=SHAPES["ring"]).recognized(tmp_path)
    x, y, _ = found.deck.shells.centroid.T
    along = np.abs(long_sides(found))
    assert along[np.abs(x - 1200) < 700, 0] == pytest.approx(1, abs=0.01)
    assert along[np.abs(y - 1200) < 700, 1] == pytest.approx(1, abs=0.01)


def test_a_tapered_panel_is_as_wide_as_the_circle_in_its_wide_end(tmp_path):
    def place(i, j):
        return np.array([700 * i, (j - 0.5) * (800 - 50 * i), 0])

    ((long, short),) = sizes(Framed().surface(place, 4, 1).recognized(tmp_path))
    assert (long, short) == pytest.approx((2800, 800 / (1 + 100 / 2800)), rel=0.01)


def test_a_hole_leaves_the_panel_its_whole_size(tmp_path):
    found = panel(hole=lambda i, j: i == 3 and j in (1, 2)).recognized(tmp_path)
    panels = found.as_built.panels
    assert sizes(found) == [(2800, 800)]
    assert panels.opening[0] == pytest.approx([1 / 8, 1 / 2])
    assert assumed_for(found, "hole") == (30, 0)


@pytest.mark.parametrize("triangles", [False, True])
@pytest.mark.parametrize("facets", [3, 12])
def test_a_curved_panel_has_its_developed_width_and_its_radius(tmp_path, facets, triangles):
    found = arc(facets, 90, triangles=triangles).shuffled().recognized(tmp_path)
    panels = found.as_built.panels
    assert panels.size[0] == pytest.approx([4000, 500 * np.pi], rel=0.015)
    assert panels.radius[0] == pytest.approx([np.inf, 1000 * facets / (facets - 1)], rel=0.015)
    assert np.abs(long_sides(found) @ X) == pytest.approx(1)


@pytest.mark.parametrize("facets", [8, 36])
def test_a_tube_is_one_panel_however_coarse(tmp_path, facets):
    panels = arc(facets, 360, length=2000).shuffled().recognized(tmp_path).as_built.panels
    assert panels.size == pytest.approx(np.array([[2000 * np.pi, 2000]]), rel=0.03)
    assert panels.radius[0] == pytest.approx([1000, np.inf], rel=0.11)
    assert not panels.free.any()


def test_corrugations_are_panels_of_their_own(tmp_path):
    def place(i, j):
        return np.array([1000 * i, 500 * j, 400 * (j // 2 % 2)])

    found = Framed().surface(place, 4, 9).recognized(tmp_path)
    assert sizes(found) == [(4000, 500)] * 5 + [(4000, 640)] * 4


def test_a_slight_knuckle_neither_divides_a_panel_nor_curves_it(tmp_path):
    def place(i, j):
        return np.array([700 * i, 200 * j, 40 * abs(j - 2)])

    found = Framed().surface(place, 4, 4).recognized(tmp_path)
    assert sizes(found) == [(2800, 816)]
    assert np.isinf(found.as_built.panels.radius).all()
    assert assumed_for(found, "knuckle") == (16, 0)


def test_warped_shells_make_one_panel(tmp_path):
    def place(i, j):
        return np.array([350 * i, 200 * j, 8 * (-1) ** (i + j) * (0 < i < 8 and 0 < j < 4)])

    found = Framed().surface(place, 8, 4).hold_rim(2800, 800).recognized(tmp_path)
    assert found.as_built.panels.size == pytest.approx(np.array([[2800, 810]]), abs=10)
    assert not found.as_built.panels.free.any()
    assert np.isinf(found.as_built.panels.radius).all()


@pytest.mark.parametrize("rise", [0, 0.5])
def test_a_row_of_slivers_is_no_fold(tmp_path, rise):
    rows = [(0, 0), (400, 0), (400.2, rise), (800, 0)]
    plating = Framed().surface(lambda i, j: np.array([700 * i, *rows[j]]), 4, 3)
    found = plating.hold("3", lambda x, y, _: x in (0, 2800) or y in (0, 800)).recognized(tmp_path)
    assert sizes(found) == [(2800, 800)]
    assert not found.as_built.panels.free.any()


@pytest.mark.parametrize(("divisions", "gap"), [(4, 0.002), (8, 0), (7, 0), (7, 0.002)])
def test_unmerged_and_hanging_nodes_do_not_divide_a_panel(tmp_path, divisions, gap):
    plating = Framed().plate(4, 1, v=400 * Y)
    plating.plate(divisions, 2, 2800 / divisions * X, (200 - gap / 2) * Y, origin=(400 + gap) * Y)
    found = plating.hold_rim(2800, 800).recognized(tmp_path)
    assert sizes(found) == [(2800, 800)]
    assert not found.as_built.panels.free.any()
    assert assumed_for(found, "unmerged") == (4 + divisions, 0)


@pytest.mark.parametrize("triangles", [False, True])
def test_shells_meshed_twice_do_not_hold_each_other(tmp_path, triangles):
    plating = panel().plate(8, 1, 350 * X, 200 * Y, origin=200 * Y, triangles=triangles)
    found = plating.shuffled().recognized(tmp_path)
    assert sizes(found) == [(2800, 800)]
    assert not found.as_built.panels.free.any()
    assert np.abs(long_sides(found) @ X) == pytest.approx(1)


def test_a_bulkhead_that_is_not_joined_or_is_a_dummy_holds_nothing(tmp_path):
    loose = panel().plate(8, 2, 350 * X, 700 * Z, origin=400 * Y + 900 * X + 20 * Z)
    assert (2800, 800) in sizes(loose.recognized(tmp_path))
    dummy = panel().plate(8, 4, 350 * X, 700 * Z, origin=400 * Y, pid=9)
    assert (2800, 800) in sizes(dummy.card("PSHELL", 9, 1, 0.001).recognized(tmp_path))


def test_rigid_elements_within_a_panel_do_not_divide_it(tmp_path):
    plating = panel()
    nodes = [plating.node((350 * i, 400, 0)) for i in range(5)]
    ends = [plating.node((350 * i, 400, 0)) for i in range(4, 9)]
    plating.card("RBE2", 9001, nodes[0], 123456, *nodes[1:4]).card(
        "RBE2", 9002, ends[0], 123, *ends[1:]
    )
    assert sizes(plating.recognized(tmp_path)) == [(2800, 800)]


def test_a_model_that_is_held_in_its_plane_all_over_keeps_its_panel(tmp_path):
    assert sizes(panel().hold("345", lambda *_: True).recognized(tmp_path)) == [(2800, 800)]


def test_a_line_of_constraints_holds_the_plating(tmp_path):
    found = panel().hold("3", lambda x, y, z: y == 400).recognized(tmp_path)
    assert sizes(found) == [(2800, 400)] * 2


def test_lines_of_constraints_hold_triangles_where_they_meet(tmp_path):
    plating = Framed().plate(8, 4, 350 * X, 200 * Y, triangles=True)
    found = plating.hold("3", lambda x, y, z: x % 1400 == 0 or y % 400 == 0).recognized(tmp_path)
    assert sizes(found) == [(1400, 400)] * 4


def quarter(turn=None, across="246", along="156", far_side="3"):
    plating = Framed(turn).plate(4, 2, 350 * X, 200 * Y).hold(far_side, lambda x, y, z: y == 400)
    plating.hold("3", lambda x, y, z: x == 1400).hold(across, lambda x, y, z: y == 0)
    return plating.hold(along, lambda x, y, z: x == 0)


@pytest.mark.parametrize("across", ["246", "24", "135"])
def test_a_panel_goes_on_through_planes_of_symmetry(tmp_path, across):
    found = quarter(TURN, across).recognized(tmp_path)
    assert sizes(found) == [(2800, 800)]
    assert not found.as_built.panels.free.any()


def test_the_image_of_a_free_edge_is_free(tmp_path):
    found = quarter(far_side="").recognized(tmp_path)
    assert found.as_built.panels.free.tolist() == [[2, 0]]


def test_permanent_constraints_show_symmetry_too(tmp_path):
    found = quarter(across="", along="3").recognized(tmp_path)
    assert (sizes(found), found.as_built.panels.free.tolist()) == ([(1400, 400)], [[1, 0]])
    deck = tmp_path / "hull.bdf"
    lines = deck.read_text().splitlines()
    cut = [line.startswith("GRID") and float(line.split(",")[4]) == 0 for line in lines]
    deck.write_text("\n".join(line + ",246" * on for line, on in zip(lines, cut, strict=True)))
    assert sizes(recognize_deck(read_deck(deck))) == [(1400, 800)]


@pytest.mark.parametrize(("rise", "width"), [(20, 801), (200, 447)])
def test_plating_that_meets_its_image_in_a_fold_is_held_there(tmp_path, rise, width):
    plating = Framed().plate(4, 2, v=200 * Y + rise / 2 * Z).hold("246", lambda x, y, z: y == 0)
    found = plating.hold("123", lambda x, y, z: x in (0, 2800) or y == 400).recognized(tmp_path)
    assert sizes(found) == [(2800, width)]
    assert not found.as_built.panels.free.any()


def test_an_edge_is_held_only_if_every_subcase_holds_it(tmp_path):
    plating = panel(4, 2)
    nodes = [node for (x, y, _), node in plating.nodes.items() if x in (0, 2800) or y == 0]
    for node in nodes:
        plating.card("SPC1", 2, 3, node)
    found = plating.recognized(tmp_path, case="SUBCASE 1\nSUBCASE 2\nSPC = 2")
    assert found.as_built.panels.free.tolist() == [[1, 0]]


def test_a_rigid_end_holds_a_tube(tmp_path):
    plating = arc(16, 360, length=2000)
    plating.holds = [("123", lambda x, y, z: x == 0)]
    assert plating.recognized(tmp_path).as_built.panels.free.tolist() == [[1, 0]]
    rim = [node for (x, *_), node in plating.nodes.items() if x == 2000]
    centre = plating.node(2000 * X)
    for node in rim:
        for freedom in (1, 2, 3):
            plating.card("MPC", 3, node, freedom, 1.0, centre, freedom, -1.0)
    assert not plating.recognized(tmp_path, case="MPC = 3").as_built.panels.free.any()
