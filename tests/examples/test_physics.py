"""The written decks, read back and solved, against statics, beam theory and the rule formulas."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from bdf_tools.geometry import to_basic
from bdf_tools.scantlings import Scantlings
from hullopt.errors import InputError
from hullopt.examples import Hull, write_example
from hullopt.examples.loads import rule_moments
from hullopt.examples.midship import MIDSHIPS
from hullopt.examples.ship import SHIPS
from hullopt.fem import StaticSolver
from hullopt.problem.design.weights import weigh
from hullopt.rules.checks import build_checks
from hullopt.study.study import Study, load_study

HULL = {"midship": MIDSHIPS["small"].hull, "ship": SHIPS["small"].hull}


@dataclass
class Solved:
    study: Study
    solver: StaticSolver

    @property
    def deck(self):
        return self.study.deck

    def stress(self):
        membrane = self.solver.solve(self.deck.scantlings).stress.membrane
        return to_basic(membrane, self.deck.shells.axes)

    def broken_limits(self, thickness):
        limits, solution = self.study.settings.limits, self.solver.solve(Scantlings(thickness))
        yielded, buckled = build_checks(self.study).failures(Scantlings(thickness), solution.stress)
        keel = self.deck.nodes.ids.searchsorted(limits.deflection_node)
        found = {
            "yielded": yielded.sum(),
            "buckled": buckled.sum(),
            "deflection": np.abs(solution.displacement[:, keel, 2]).max(),
            "vcg": weigh(self.deck, 2).vcg(thickness),
        }
        return {name for name, value in found.items() if value > getattr(limits, name)}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    @cache
    def build(kind):
        study = load_study(write_example(kind, tmp_path_factory.mktemp(kind)))
        return Solved(study, StaticSolver(study.deck))

    return build


def applied_forces(deck, subcase):
    """Return where pressure and self weight act (n, 3), and the forces there (n, 3)."""
    shells, beams, pressures = deck.shells, deck.beams, subcase.pressures
    pressure = np.bincount(pressures.shells, pressures.corners[:, 0], len(shells.ids))
    ends = deck.nodes.xyz[beams.nodes] + beams.offsets
    volume = np.r_[
        shells.area * shells.thickness, beams.area * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    ]
    forces = deck.materials.density[0] * volume[:, None] * subcase.gravity
    forces[: len(pressure)] += (pressure * shells.area)[:, None] * shells.axes[:, 2]
    return np.r_[shells.centroid, ends.mean(axis=1)], forces


@pytest.mark.parametrize(
    ("length", "breadth", "block", "wave_hog", "wave_sag", "still_water"),
    [(165, 26, 0.62, 766, -944, 701), (315, 40, 0.70, 5675, -6571, 4540)],
)
def test_rule_moments_match_worked_values(length, breadth, block, wave_hog, wave_sag, still_water):
    hull = Hull(length * 1000, side=breadth, decks=8, hull_decks=4, spacing=500, block=block)
    expected = {"HOGGING": wave_hog + still_water, "SAGGING": wave_sag + still_water / 2}
    found = {label: moment / 1e9 for label, moment in rule_moments(hull).items()}
    assert found == pytest.approx(expected, abs=1)


def test_a_hull_outside_the_rule_is_refused():
    with pytest.raises(InputError, match="90 to 350 m"):
        rule_moments(replace(HULL["midship"], length=60_000))


def test_the_ship_floats_in_balance_and_carries_the_rule_moments(solved):
    deck, hull = solved("ship").deck, HULL["ship"]
    assert deck.inertia_relief == "automatic"
    axis = [0, 0, weigh(deck, 2).vcg(deck.shells.thickness)]
    for subcase in deck.subcases:
        assert not subcase.fixed.any()
        points, forces = applied_forces(deck, subcase)
        moments, weight = np.cross(points - axis, forces), -forces[:, 2].clip(max=0).sum()
        assert np.abs(forces.sum(axis=0)[1:]).max() < 1e-4 * weight
        # A sloping surface pushes the hull along by about its slope. Inertia relief takes that.
        assert abs(forces[:, 0].sum()) < 0.05 * weight
        assert np.abs(moments.sum(axis=0)).max() < 1e-4 * weight * hull.length
        amidships = moments[points[:, 0] > 0, 1].sum()
        assert amidships == pytest.approx(rule_moments(hull)[subcase.label], rel=1e-3)


def test_the_midship_supports_return_the_rule_moment_and_its_shear(solved):
    model, hull = solved("midship"), HULL["midship"]
    xyz = model.deck.nodes.xyz
    all_reactions = model.solver.reactions(model.deck.scantlings)
    for subcase, reactions in zip(model.deck.subcases, all_reactions, strict=True):
        half = rule_moments(hull)[subcase.label] / 2
        amidships = reactions[xyz[:, 0] == 0]
        moment = amidships[:, 0] @ xyz[xyz[:, 0] == 0, 2] + amidships[:, 4].sum()
        shear = half * np.pi / hull.length * np.sin(2 * np.pi * xyz[:, 0].max() / hull.length)
        assert -moment == pytest.approx(half, rel=2e-3)
        assert -reactions[:, 2].sum() == pytest.approx(shear, rel=2e-3)


def test_hull_girder_stress_follows_beam_theory(solved):
    model, hull = solved("midship"), HULL["midship"]
    shells, beams = model.deck.shells, model.deck.beams
    x = hull.frame_spacing / 2
    ends = model.deck.nodes.xyz[beams.nodes] + beams.offsets
    cut, cut_bars = np.isclose(shells.centroid[:, 0], x), np.isclose(ends[:, :, 0].mean(axis=1), x)
    area = np.r_[(shells.area * shells.thickness)[cut] / hull.frame_spacing, beams.area[cut_bars]]
    lever = np.r_[shells.centroid[cut, 2], ends[cut_bars, 0, 2]]
    lever -= np.average(lever, weights=area)
    for moment, stress in zip(rule_moments(hull).values(), model.stress(), strict=True):
        theory = (moment / 2 * lever / (area @ lever**2))[: cut.sum()]
        # Shear lag, openings and the bending of the double bottom make up the difference.
        assert np.linalg.norm(stress[cut, 0] - theory) < 0.12 * np.linalg.norm(theory)


def test_the_supports_make_no_hot_spot(solved):
    model = solved("midship")
    x, stress = model.deck.shells.centroid[:, 0], np.abs(model.stress()).max(axis=(0, 2))
    near_support = (
        np.minimum(x, model.deck.nodes.xyz[:, 0].max() - x) < HULL["midship"].frame_spacing
    )
    assert stress[near_support].max() < stress[~near_support].max()


@pytest.mark.parametrize(
    ("kind", "broken_at_start", "feasible"),
    [
        ("midship", {"yielded", "buckled", "deflection"}, [15, 7.5, 9, 7, 9]),
        ("ship", {"buckled", "deflection"}, [6, 7, 13, 12, 15, 14, 15, 7, 9, 8]),
    ],
)
def test_the_start_fails_and_a_listed_design_passes(solved, kind, broken_at_start, feasible):
    model = solved(kind)
    start, parameter = model.deck.shells.thickness, model.study.parameter_of_shell
    for thickness, settings in zip(feasible, model.study.settings.parameters, strict=True):
        assert thickness in settings.thicknesses
    assert model.broken_limits(start) == broken_at_start
    assert not model.broken_limits(np.where(parameter >= 0, np.take(feasible, parameter), start))
