"""Limits on how far a member fails and on the deflection of every node, under both strategies."""

import numpy as np
import pytest

import hullopt
from hullopt.store.fields import read_fields
from support.girder import girder_deck, girder_study

ANY_NODE = 'deflection = 85\ndeflection_node = "any"'
STRATEGIES = pytest.mark.parametrize("strategy", ["auto", "published"])


def usages(out):
    """Return (start and best, yield and buckling, n_shells)."""
    fields = read_fields(out)
    return fields.usage[:, :2, fields.shells]


def severity_warnings(result):
    return [warning for warning in result.warnings if "no_worse = true" in warning]


@pytest.mark.parametrize("thickness", [10.0, 12.0])
def test_a_drafted_study_wrecks_nothing_that_already_fails(thickness, tmp_path):
    (tmp_path / "girder.bdf").write_text(girder_deck(thickness))
    study = hullopt.init_study(tmp_path / "girder.bdf").path
    result = hullopt.run(study, tmp_path / "out", max_solves=4)
    before, after = usages(tmp_path / "out")
    assert before.max() > 1 and (after <= np.maximum(before, 1) * 1.0001).all()
    assert result.feasible and result.best.mass <= result.initial.mass
    assert result.verdict.state == "caution" and not severity_warnings(result)
    [warning] = hullopt.load_predictor(tmp_path / "out").predict({}).warnings
    assert "not predicted: deflection at any node, no_worse" in warning


@pytest.mark.parametrize(
    ("thicknesses", "words"), [("[7]", "The worst usage rose from"), ("[8]", "far over 1")]
)
def test_counts_alone_get_a_warning(thicknesses, words, tmp_path):
    study = girder_study(tmp_path, "yielded = 288", thicknesses=thicknesses)
    result = hullopt.run(study, tmp_path / "out", max_solves=2)
    before, after = usages(tmp_path / "out")
    assert result.feasible and result.verdict.state == "caution"
    assert words in severity_warnings(result)[0]
    assert result.best.worst_usage == pytest.approx(after.max())
    assert result.best.worsened == (after > np.maximum(before, 1)).any(axis=0).sum()


@STRATEGIES
def test_the_design_is_within_a_limit_on_usage(strategy, tmp_path):
    study = girder_study(
        tmp_path, "usage = 1", thicknesses="[6, 18, 20]", names=["sides"], thickness=20.0
    )
    result = hullopt.run(study, tmp_path / "out", strategy=strategy, max_solves=4)
    assert result.feasible and result.best.mass < result.initial.mass
    assert hullopt.check(tmp_path / "out" / "refined.toml").worst_usage <= 1
    assert result.verdict.state == "pass"


@STRATEGIES
@pytest.mark.parametrize("limit", ["usage = 1", "no_worse = true", ANY_NODE])
def test_the_deck_is_kept_if_every_allowed_design_breaks_a_limit(strategy, limit, tmp_path):
    study = girder_study(tmp_path, limit, thicknesses="[6, 7]", thickness=20.0)
    result = hullopt.run(study, tmp_path / "out", strategy=strategy, max_solves=2)
    assert result.feasible and not result.history[-1].feasible
    assert (tmp_path / "out" / "optimized.bdf").read_text() == girder_deck(20.0)


@STRATEGIES
def test_any_node_holds_where_the_largest_deflection_moves(strategy, tmp_path):
    """A force bends the top: by 15 mm at first, but by 90 mm if it is 9 thick. The tip is free
    to move 85 mm, and stays within that."""
    study = girder_study(tmp_path, ANY_NODE, names=["top"], thicknesses="[9, 12, 20]")
    deck = girder_deck(20.0).replace("ENDDATA", "FORCE,1,32,,-6.+4,0.,0.,1.\nENDDATA")
    (tmp_path / "girder.bdf").write_text(deck)
    result = hullopt.run(study, tmp_path / "out", strategy=strategy, max_solves=4)
    hullopt.solve(tmp_path / "out" / "optimized.bdf", tmp_path / "best.npz")
    with np.load(tmp_path / "best.npz") as solution:
        largest = np.abs(solution["displacement"][..., 2]).max()
    assert result.feasible and result.best.mass < result.initial.mass
    assert result.best.deflection == pytest.approx(largest, rel=1e-4) and largest <= 85
