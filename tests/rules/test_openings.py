"""The strips beside holes and notches, against UR S35, Sec 5 [2.4.1] and Tables 3 and 6."""

import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hullopt
from bdf_tools import read_deck
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.rules.checks import build_checks
from hullopt.rules.limit_states.opening_strips import OpeningStrips
from hullopt.rules.usage import BUCKLING
from hullopt.study.study import load_study
from support.framed import Framed
from support.plating import X, Y

YIELD, THICKNESS = 355, 7.0
HOLE = (900, 1500, 200, 600)
ENDS = [(900, 400, 0, 1)] * 2 + [(900, 800, 0, 1)] * 2  # as wide as the hole, and as the panel


def panel(*holes, length=2400, **options):
    """800 wide, in cells of 100. A hole is given by its least and greatest x and y."""

    def is_cut(i, j):
        return any(x0 <= 100 * i < x1 and y0 <= 100 * j < y1 for x0, x1, y0, y1 in holes)

    plating = Framed(options.pop("turn", None))
    return plating.plate(length // 100, 8, 100 * X, 100 * Y, hole=is_cut, **options)


def strips(folder, plating, length=2400):
    """Return the long and the short side of each, and how many of those are free."""
    found = plating.hold_rim(length, 800).recognized(folder).as_built.panels.strips
    return sorted(map(tuple, np.hstack([found.size.round(), found.free]).tolist()))


class Loaded:
    """A panel under the membrane stresses `field(x, y)` in its own axes, with tension positive."""

    def __init__(self, folder, plating, keys, field):
        plating.hold_rim(2400, 800).recognized(folder, f"buckling = {{ {keys} }}")
        study = load_study(folder / "study.toml")
        shells, self.checks = study.deck.shells, build_checks(study)
        x, y, _ = (shells.centroid @ plating.turn).T
        xx, yy, xy, _ = np.broadcast_arrays(*field(x, y), x)
        axes = (shells.axes @ plating.turn)[:, :2, :2]
        tensor = axes @ np.moveaxis([[xx, xy], [xy, yy]], 2, 0) @ axes.swapaxes(1, 2)
        membrane = np.float32(tensor[None, :, [0, 1, 0], [0, 1, 1]])
        self.stress = ShellStress(membrane, 0 * membrane)
        self.scantlings = Scantlings(np.full(len(x), THICKNESS))

    def of_strips(self):
        [(state, item)] = self.checks.loaded(OpeningStrips, self.scantlings, self.stress)[1]
        return state.worst(item)[0].max()


def elastic(factor, breadth):
    return factor * np.pi**2 * 206_000 / (12 * 0.91) * (THICKNESS / breadth) ** 2


def method_a(critical):
    return 0.75 * np.sqrt(critical * YIELD)


def method_b(critical):
    return YIELD / (YIELD / critical + 0.51)


def beside_the_hole(x, y):
    return np.where(np.abs(x - 1200) < 300, -170, -85), 0, 0


@pytest.mark.parametrize(
    ("holes", "expected"),
    [
        ([], []),
        ([HOLE], [(600, 200, 1, 0)] * 2 + ENDS),
        (
            [(300, 900, 100, 500)],
            [
                (600, 100, 1, 0),
                (600, 300, 1, 0),
                (400, 300, 1, 0),
                (800, 300, 1, 0),
                (1500, 400, 0, 1),
                (1500, 800, 0, 1),
            ],
        ),
        (
            [(800, 1100, 300, 500), (1200, 1500, 300, 500)],
            [(300, 300, 1, 0)] * 4 + [(200, 100, 2, 0)] * 2 + [(800, 200, 0, 1), (900, 200, 0, 1)],
        ),
        ([(1000, 1200, 0, 100)], [(700, 200, 0, 1), (1000, 100, 0, 1), (1200, 100, 0, 1)]),
        (
            [(500, 1900, 100, 700)],
            [(1400, 100, 1, 0), (2400, 100, 1, 0), (600, 500, 1, 0), (800, 500, 1, 0)] * 2,
        ),
    ],
    ids=["none", "central", "off centre", "two", "notch", "large"],
)
def test_the_strips_of_a_panel(tmp_path, holes, expected):
    assert strips(tmp_path, panel(*holes)) == sorted(expected)


def test_a_large_hole_frees_no_side_of_its_panel(tmp_path):
    found = panel((500, 1900, 100, 700)).hold_rim(2400, 800).recognized(tmp_path).as_built.panels
    assert np.hstack([found.size, found.free])[0] == pytest.approx([2400, 800, 0, 0])


def test_a_face_plate_holds_the_rim_and_a_dummy_beam_does_not(tmp_path):
    for section, expected in ((("BAR", 10, 100), 0), (("BAR", 1, 1), 1)):
        plating = panel(HOLE)
        for y in (200, 600):
            plating.line(900 * X + y * Y, 100 * X, 6, section)
        for x in (900, 1500):
            plating.line(x * X + 200 * Y, 100 * Y, 4, section)
        assert strips(tmp_path, plating)[:2] == [(600, 200, expected, 0)] * 2


def test_a_half_model_has_the_strips_of_the_whole(tmp_path):
    half = panel(HOLE, length=1200).hold("156", lambda x, y, z: x == 1200)
    assert strips(tmp_path, half) == [(600, 200, 1, 0)] * 2 + ENDS[1:3]


def test_a_round_hole_counts_as_the_square_around_it(tmp_path):
    def place(i, j):
        way = np.exp(2j * np.pi * i / 32)
        point = way * (200 + j / 3 * (400 / max(abs(way.real), abs(way.imag)) - 200))
        return np.array([400 + point.real, 400 + point.imag, 0])

    found = strips(tmp_path, Framed().surface(place, 32, 3), length=800)
    assert found == [(400, 200, 1, 0)] * 4 + [(800, 200, 1, 0)] * 4


@pytest.mark.parametrize("average", ["true", "false"])
@pytest.mark.parametrize(
    ("keys", "capacity"),
    [
        ('rule = "ur-s35"', method_a),
        ('rule = "ur-s35", method = "B"', method_b),
        ('rule = "ur-s35", bars = "designed"', method_a),
        ('rule = "rp-c201"', lambda critical: method_b(critical) / 1.15),
        ('rule = "dnv-sec13"', lambda critical: critical),
    ],
)
def test_a_strip_is_an_outstand_under_its_own_stress(tmp_path, keys, capacity, average):
    model = Loaded(tmp_path, panel(HOLE), f"{keys}, average = {average}", beside_the_hole)
    expected = 170 / capacity(elastic(0.425 + 1 / 9, 200))  # case 3
    assert model.of_strips() == pytest.approx(expected, rel=1e-3)
    assert (
        model.checks.usage(model.scantlings, model.stress).buckling_usage.max() > 0.999 * expected
    )


@pytest.mark.parametrize("triangles", [False, True])
@pytest.mark.parametrize(
    ("field", "expected"),
    [
        (beside_the_hole, 170 / method_a(elastic(0.425 + 1 / 9, 200))),
        (lambda x, y: (0, -40, 0), 40 / method_a(elastic(1 + 0.425 * (8 / 9) ** 2, 800))),
        (lambda x, y: (0, 0, 60), 60 * 3**0.5 / (0.84 * np.sqrt(elastic(8, 800) * YIELD))),
    ],
    ids=["case 3", "case 6", "case 19"],
)
def test_however_the_panel_is_meshed(tmp_path, triangles, field, expected):
    plating = panel(HOLE, turn=Rotation.random(random_state=2).as_matrix(), triangles=triangles)
    model = Loaded(tmp_path, plating.shuffled(), 'rule = "ur-s35"', field)
    assert model.of_strips() == pytest.approx(expected, rel=2e-3)


def test_a_run_sizes_a_plate_for_its_strips(shared, tmp_path):
    case = shared / "cases" / "opening"
    shutil.copy(case / "hole.bdf", tmp_path)
    study = (case / "study.toml").read_text().replace("[7, 8]", "[6, 7, 8, 9, 10]")
    (tmp_path / "study.toml").write_text(study + "\n[limits]\nusage = 1\n")
    hullopt.run(tmp_path / "study.toml", tmp_path / "out")
    assert set(read_deck(tmp_path / "out" / "optimized.bdf").shells.thickness) == {8}


def test_the_derivatives_of_a_strip(tmp_path):
    """By method A, the capacity goes as the thickness."""
    model = Loaded(tmp_path, panel(HOLE), 'rule = "ur-s35", average = true', beside_the_hole)
    usage = model.checks.usage(model.scantlings, model.stress)
    item = usage.item[BUCKLING, usage.buckling_usage.argmax(), None]
    chosen = model.scantlings, model.stress, None, item, np.zeros(1, int)
    rows, [workings] = (
        model.checks.chosen(*chosen).linearize(),
        model.checks.chosen(*chosen).explain(),
    )
    assert rows.by_thickness.sum() == pytest.approx(-1, abs=2e-3)
    assert rows.by_membrane @ model.stress.membrane.ravel() == pytest.approx(1, abs=2e-3)
    assert workings.check == "strip beside an opening"
    assert workings.capacities["allowed sx"] == pytest.approx(170 / workings.usage, rel=1e-4)


@pytest.mark.parametrize(("method", "expected"), [("A", 1.09), ("B", 1.63)])
def test_a_solved_panel_with_a_manhole(shared, tmp_path, method, expected):
    case = shared / "cases" / "opening"
    shutil.copy(case / "hole.bdf", tmp_path)
    study = (case / "study.toml").read_text().replace("average", f'method = "{method}"\naverage')
    (tmp_path / "study.toml").write_text(study)
    found = hullopt.check(tmp_path / "study.toml")
    [check] = (c for c in found.coverage.checks if c.check == "buckling of plates")
    assert check.worst_usage == pytest.approx(expected, abs=0.01)
