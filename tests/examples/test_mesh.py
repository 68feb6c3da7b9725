"""The meshes are sound: connected, conforming, watertight, with nothing doubled or collapsed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdf_tools.geometry import shell_geometry
from hullopt.examples.members import flat_bar, tee, tube
from hullopt.examples.midship import MIDSHIPS
from hullopt.examples.ship import SHIPS

# The full ship's form and arrangement, with one element in each frame space.
COARSE_SHIP = replace(SHIPS["full"], hull=replace(SHIPS["full"].hull, divisions=1))
EXAMPLES = {
    "small midship": MIDSHIPS["small"],
    "full midship": MIDSHIPS["full"],
    "small ship": SHIPS["small"],
    "coarse ship": COARSE_SHIP,
}


@pytest.fixture(scope="module", params=EXAMPLES)
def mesh(request):
    return EXAMPLES[request.param].mesh()


@pytest.fixture(scope="module")
def ship():
    return SHIPS["small"].mesh()


def closed(shells):
    return np.where(shells < 0, shells[:, :1], shells)


def edges_of(shells):
    corners = closed(shells)
    edges = np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1).reshape(-1, 2)
    return edges[edges[:, 0] != edges[:, 1]]


def named(mesh, *starts):
    return np.array([part.name.startswith(starts) for part in mesh.platings])[mesh.plating]


def test_the_plating_is_one_piece_that_uses_every_node(mesh):
    edges, count = edges_of(mesh.shells), len(mesh.xyz)
    graph = coo_array((np.ones(len(edges)), edges.T), shape=(count, count))
    assert connected_components(graph, directed=False)[0] == 1


def test_nothing_is_doubled(mesh):
    for items in (mesh.xyz, np.sort(mesh.shells, axis=1), np.sort(mesh.bars, axis=1)):
        assert len(np.unique(items, axis=0)) == len(items)


def test_shells_are_convex_and_none_is_a_sliver(mesh):
    normal = shell_geometry(mesh.xyz, mesh.shells)[2][:, 2]
    triangle = mesh.shells[:, 3] < 0
    for chosen, count in ((triangle, 3), (~triangle, 4)):
        corners = mesh.xyz[mesh.shells[chosen, :count]]
        sides = np.roll(corners, -1, axis=1) - corners
        length = np.linalg.norm(sides, axis=-1, keepdims=True)
        turn = np.cross(sides / length, np.roll(sides / length, -1, axis=1))
        assert length.min() > 100
        assert np.einsum("nci,ni->nc", turn, normal[chosen]).min() > np.sin(np.radians(3))


def test_stiffeners_follow_shell_edges_and_stand_square_to_them(mesh):
    is_pillar = np.array([section.shape == "TUBE" for section in mesh.sections])[mesh.section]
    key = [len(mesh.xyz), 1]
    on_edge = np.isin(np.sort(mesh.bars) @ key, np.sort(edges_of(mesh.shells)) @ key)
    assert is_pillar.any()
    assert np.array_equal(on_edge, ~is_pillar)
    along = np.diff(mesh.xyz[mesh.bars], axis=1)[:, 0]
    cosine = np.einsum("ni,ni->n", along, mesh.web) / np.linalg.norm(along, axis=1)
    assert np.abs(cosine[on_edge]).max() < 0.2


def test_the_ship_is_its_own_mirror_image(ship):
    for members in (ship.shells, ship.bars):
        sums = (ship.xyz[members] * (members >= 0)[..., None]).sum(axis=1).round(1)
        assert np.array_equal(np.unique(sums, axis=0), np.unique(sums * [1, -1, 1], axis=0))


def test_the_ship_is_watertight_up_to_the_main_deck(ship):
    wetted = np.array([part.wetted for part in ship.platings])[ship.plating]
    edges, uses = np.unique(np.sort(edges_of(ship.shells[wetted])), axis=0, return_counts=True)
    hull = SHIPS["small"].hull
    assert uses.max() == 2
    assert set(ship.xyz[edges[uses == 1], 2].ravel()) == {
        hull.level(hull.hull_decks) * hull.spacing
    }


def test_the_bow_and_stern_have_triangles_and_warped_quadrilaterals(ship):
    _, centroid, axes = shell_geometry(ship.xyz, ship.shells)
    warp = np.abs(np.einsum("ni,ni->n", ship.xyz[ship.shells[:, 0]] - centroid, axes[:, 2]))
    for end in (centroid[:, 0] > 30_000, centroid[:, 0] < -30_000):
        assert (ship.shells[end, 3] < 0).any()
        assert warp[end].max() > 10


def test_the_recess_is_open_to_the_side_above_the_lifeboat_deck(ship):
    centroid = shell_geometry(ship.xyz, ship.shells)[1]
    floor, walls = centroid[named(ship, "LIFEBOAT")], centroid[named(ship, "RECESS")]
    x, y, z = centroid.T
    inside = (
        (floor[:, 0].min() <= x)
        & (x <= floor[:, 0].max())
        & (np.abs(y) >= np.abs(floor[:, 1]).min())
        & (floor[0, 2] + 1 < z)
        & (z <= walls[:, 2].max())
    )
    assert not inside.any()


def test_the_full_examples_have_the_stated_sizes():
    for example, elements in ((MIDSHIPS["full"], 75_000), (SHIPS["full"], 485_000)):
        mesh = example.mesh()
        assert len(mesh.shells) + len(mesh.bars) == pytest.approx(elements, rel=0.02)


@pytest.mark.parametrize(
    ("section", "area", "offset"),
    [
        (tee(110, 10, 100, 10), 2000, (50 + 105) / 2),
        (flat_bar(150, 12), 1800, 75),
        (tube(200, 10), np.pi * (100**2 - 90**2), 0),
    ],
)
def test_section_properties(section, area, offset):
    assert (section.area, section.offset) == pytest.approx((area, offset))
