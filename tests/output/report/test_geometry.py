import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bdf_tools.geometry import shell_geometry
from hullopt.output.report.geometry import find_decks, find_outline, find_strips
from support.reports import CELL, DECK_SPACING, box_girder

SQUARES = np.array([[x, y, 0.0] for x in range(3) for y in range(2)])


def decks_of(xyz, nodes):
    area, centroid, axes = shell_geometry(xyz, nodes)
    return find_decks(area, centroid[:, 2], axes[:, 2, 2])


def scrambled(xyz, nodes):
    """The same surface turned in space, its shells shuffled, flipped and started at any corner."""
    random = np.random.default_rng(1)
    corners = (random.integers(4, size=(len(nodes), 1)) + np.arange(4)) % 4
    nodes = np.take_along_axis(random.permutation(nodes), corners, axis=1)
    nodes[::3] = nodes[::3, ::-1]
    return Rotation.from_rotvec([0.02, -0.03, 0.05]).apply(xyz), nodes


def test_each_level_is_a_deck_and_the_sides_are_none():
    decks = decks_of(*box_girder(length=6, breadth=4, decks=3))
    assert decks.heights == pytest.approx(CELL * DECK_SPACING * np.arange(3))
    assert np.bincount(decks.of_shell + 1).tolist() == [2 * 6 * 8, 24, 24, 24]


def test_a_cambered_deck_is_one_deck():
    xyz, nodes = box_girder(breadth=20, decks=6)
    xyz[:, 2] += 140 * (1 - (xyz[:, 1] / (10 * CELL) - 1) ** 2)
    assert len(decks_of(xyz, nodes).heights) == 6


def test_a_wall_has_no_deck():
    decks = decks_of(SQUARES[:, [0, 2, 1]], np.array([[0, 2, 3, 1]]))
    assert (decks.heights.size, decks.of_shell.tolist()) == (0, [-1])


@pytest.mark.parametrize(("regions", "edges", "lines"), [([1, 1, 1], 6, 4), ([1, 2, 2], 8, 5)])
def test_an_outline_runs_round_each_region(regions, edges, lines):
    nodes = np.array([[0, 2, 3, 1], [2, 4, 5, -1], [2, 5, 3, -1]])
    outline = find_outline(SQUARES, nodes, np.array(regions))
    assert (len(outline.ends), len(set(outline.line))) == (edges, lines)
    for ends, shell in zip(outline.ends, outline.shell, strict=True):
        assert set(ends) <= set(nodes[shell])


def test_strips_cover_the_surface_with_one_face_for_each_row():
    xyz, nodes = scrambled(*box_girder(length=24, breadth=8, decks=3))
    strips = find_strips(xyz, nodes)
    assert np.array_equal(np.sort(strips.nodes), np.sort(nodes[strips.order]))
    first = np.flatnonzero(~strips.joined)
    last = np.append(first[1:], len(nodes)) - 1
    faces = strips.nodes[np.column_stack([first, last, last, first]), np.arange(4)]
    assert len(faces) == 3 * 8 + 2 * 8
    assert shell_geometry(xyz, faces)[0].sum() == pytest.approx(len(nodes) * CELL**2)


def test_a_strip_ends_at_a_knuckle_and_at_a_triangle():
    bent = SQUARES.copy()
    bent[4:, 2] = 0.1
    quads = np.array([[0, 2, 3, 1], [2, 4, 5, 3]])
    assert find_strips(SQUARES, quads).joined.tolist() == [False, True]
    assert not find_strips(bent, quads).joined.any()
    assert not find_strips(SQUARES, np.array([[0, 2, 3, 1], [2, 4, 3, -1]])).joined.any()
