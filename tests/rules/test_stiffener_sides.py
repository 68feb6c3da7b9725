"""Each side of a stiffener is checked by itself (UR S35, Sec 4 [2.2.2] and [2.6.3])."""

import numpy as np
import pytest

import hullopt
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.rules.checks import build_checks
from hullopt.rules.usage import BUCKLING
from hullopt.study.study import load_study
from support.plating import Plating, X, Y

RULES = pytest.mark.parametrize("rule", ["rp-c201", "ur-s35"])
USUAL = {"breadth": 700, "thickness": 12, "stress": 110, "pressure": 0.02}


class TwoPanels:
    """One stiffener of four beams, with a panel of eight shells on each side."""

    def __init__(self, folder, rule, first, second):
        sides = [USUAL | first, USUAL | second]
        plating = Plating()
        for side, way in zip(sides, (-1, 1), strict=True):  # their normals are opposed
            plating.plate(4, 2, v=way * side["breadth"] / 2 * Y)
        plating.held().line(0 * X, 700 * X, 4, ("BAR", 12, 140))
        for first_id, side, way in zip((1, 9), sides, (-1, 1), strict=True):
            plating.cards.append(
                f"PLOAD2,1,{way * side['pressure']},{first_id},THRU,{first_id + 7}"
            )
        tables = f'buckling = {{ rule = "{rule}", stiffeners = true }}\nlocal.pressure = "deck"'
        path, deck = plating.study(folder, tables).path, folder / "hull.bdf"
        deck.write_text(deck.read_text().replace("BEGIN BULK", "LOAD = 1\nBEGIN BULK"))
        self.checks = build_checks(load_study(path))
        self.thickness = np.repeat([float(side["thickness"]) for side in sides], 8)
        membrane = np.zeros((1, 16, 3), np.float32)
        membrane[0, :, 0] = np.repeat([-side["stress"] for side in sides], 8)
        self.stress = ShellStress(membrane, 0 * membrane)

    def usage(self, scale=1.0):
        return self.checks.usage(Scantlings(self.thickness * scale), self.stress)

    def of_stiffener(self, scale=1.0):
        return self.usage(scale).value[BUCKLING, -1]


@RULES
@pytest.mark.parametrize(
    "other", [{"thickness": 7}, {"stress": 170}, {"pressure": 0.06}, {"breadth": 1000}], ids=str
)
def test_the_worse_side_governs(tmp_path, rule, other):
    alone = [TwoPanels(tmp_path, rule, side, side).of_stiffener() for side in ({}, other)]
    assert max(alone) > 1.03 * min(alone)
    for sides in (({}, other), (other, {})):
        assert TwoPanels(tmp_path, rule, *sides).of_stiffener() == pytest.approx(max(alone), 1e-5)


@RULES
def test_the_derivatives_and_the_workings_are_those_of_that_side(tmp_path, rule):
    model = TwoPanels(tmp_path, rule, {}, {"thickness": 9, "stress": 190})
    design = Scantlings(model.thickness), model.stress, None
    chosen = model.usage().item[BUCKLING, -1:], np.zeros(1, int)
    [workings], rows = (
        model.checks.chosen(*design, *chosen).explain(),
        model.checks.chosen(*design, *chosen).linearize(),
    )
    assert (workings.inputs["plating"], workings.inputs["sx"]) == pytest.approx((9, 190))
    for side in np.repeat(np.eye(2), 8, axis=1):
        up, down = (model.of_stiffener(np.exp(step * side)) for step in (0.01, -0.01))
        assert rows.by_thickness @ side == pytest.approx(np.log(up / down) / 0.02, abs=2e-3)


def test_a_stiffener_on_a_seam(shared, tmp_path):
    found = hullopt.check(shared / "cases" / "stiffener-sides" / "mixed.toml")
    [check] = (c for c in found.coverage.checks if c.check == "buckling of stiffeners")
    assert check.worst_usage == pytest.approx(1.041, abs=1e-3)
