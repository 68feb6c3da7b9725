"""Plates and profiles, sized together, against enumeration and a published optimum."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import hullopt
from hullopt.errors import InputError
from hullopt.output.summary import study_warnings
from hullopt.problem.problem import Problem
from hullopt.sizing.joint import choose_profiles
from hullopt.study.study import load_study
from support.external import needs_mystran
from support.strip import Strip, described, enumerate_best, objective, size, svanberg

# Short catalogues keep the enumeration quick.
FEW = {
    "thicknesses": "{ min = 7, max = 13, step = 1 }",
    "profiles": '["HP160x7", "HP180x8", "HP200x9", "HP220x9", "HP240x10", "HP260x10", "FB200x15"]',
    "pressure": 0.04,
}
LOADS = ((1300.0, 100.0, 200.0), (2000.0, 40.0, 0.0), (700.0, 150.0, 250.0))


@pytest.mark.parametrize(
    "case",
    [
        {"rule": "ur-s35"},
        {"rule": "rp-c201", "grades": 'grades = ["A", "AH36"]'},
        {
            "rule": "dnv-sec13",
            "grades": 'grades = ["A", "AH36"]',
            "tables": '[search]\nobjective = "cost"',
        },
    ],
    ids=lambda case: case["rule"],
)
def test_a_panel_gets_the_choice_of_full_enumeration(tmp_path, case):
    path = Strip(LOADS[:1], **FEW | case).write(tmp_path)
    assert described(size(path)[1]) == described(enumerate_best(path)[1])


def test_a_plate_that_narrowly_fails_gets_a_larger_stiffener_where_that_is_lighter(tmp_path):
    path = Strip(
        ((399.5, 166.4, 244.4),),
        length=3100.0,
        spacing=600.0,
        pressure=0.018,
        rule="dnv-sec13",
        thicknesses="[7, 8, 14]",
        profiles='["HP120x6", "HP140x8", "HP160x8", "HP200x9"]',
        grades='grades = ["A", "AH36"]',
    ).write(tmp_path)
    assert described(size(path)[1]) == described(enumerate_best(path)[1]) == (7, "AH36", "HP160x8")


def test_a_determinate_strip_weighs_what_its_panels_do_alone(tmp_path):
    strip = Strip(LOADS, **FEW)
    best = size(strip.write(tmp_path / "strip"))[0]
    alone = (replace(strip, loads=(own,)).write(tmp_path / "panel") for own in LOADS)
    least = sum(objective(*enumerate_best(path)) for path in alone)
    assert best.feasible
    assert best.quantities.mass == pytest.approx(least, rel=5e-3)


def test_the_sparing_steps_of_a_large_model_end_feasible_and_nearly_as_light(tmp_path, monkeypatch):
    path = Strip(LOADS, **FEW).write(tmp_path / "small")
    thorough = size(path)[0]
    monkeypatch.setattr("hullopt.sizing.exact._LARGE_MODEL", 0)
    sparing = size(Strip(LOADS, **FEW).write(tmp_path / "large"))[0]
    assert sparing.feasible
    assert sparing.quantities.mass == pytest.approx(thorough.quantities.mass, rel=0.02)


def test_svanbergs_cantilever(tmp_path):
    path, unit = svanberg(tmp_path, step=1.01)
    best = size(path)[0]
    assert best.feasible
    assert best.quantities.mass / unit == pytest.approx(1.33996, rel=5e-3)


def test_the_budget_of_profiles_holds(tmp_path):
    path, unit = svanberg(tmp_path, step=1.01)
    path.write_text(path.read_text() + "[search]\nmax_profiles = 1\n")
    best = size(path)[0]
    assert len(set(best.design.profile)) == 1
    # The terms of his constraint add up to 125, so one size for all is 5.
    assert best.quantities.mass / unit == pytest.approx(0.0624 * 25, rel=0.01)


def test_a_limit_on_the_vcg_takes_shallower_profiles(tmp_path):
    free = size(Strip(LOADS[:1], **FEW).write(tmp_path / "free"))[0]
    bound = 0.8 * free.quantities.vcg
    held = size(Strip(LOADS[:1], **FEW, limits=f"vcg = {bound}").write(tmp_path / "held"))[0]
    assert held.feasible
    assert held.quantities.vcg <= bound
    assert held.quantities.mass > free.quantities.mass


def test_a_few_levels_are_the_best_few():
    rng = np.random.default_rng(0)
    options, group = np.tile(np.arange(6), (30, 1)), np.arange(30) % 2
    need = rng.integers(0, 6, (30, 1))
    cost = np.where(options >= need, rng.uniform(1, 2, (30, 1)) * 1.2**options, np.inf)

    def total(levels):
        is_open = np.isin(6 * group[:, None] + options, levels)
        return np.where(is_open, cost, np.inf).min(axis=1).sum()

    is_open = choose_profiles(cost, options, group, 5, np.zeros(30, int))
    levels = np.unique((6 * group[:, None] + options)[is_open])
    assert len(levels) <= 5
    assert total(levels) == pytest.approx(min(map(total, itertools.combinations(range(12), 5))))


@needs_mystran
@pytest.mark.parametrize(("steer", "allowance"), [("builtin", 1e-6), ("self", 0.04)])
def test_an_external_solver_sizes_profiles_too(tmp_path, steer, allowance):
    strip = Strip(LOADS[:1], **FEW)
    least = objective(*enumerate_best(strip.write(tmp_path / "builtin")))
    tables = f'[solver]\nkind = "mystran"\nsteer = "{steer}"'
    best = size(replace(strip, tables=tables).write(tmp_path / "mystran"))[0]
    assert best.feasible
    assert best.quantities.mass == pytest.approx(least, rel=allowance)


def test_the_published_strategy_refuses_stiffeners_by_name(tmp_path):
    path = Strip(tables='[search]\nstrategy = "published"').write(tmp_path)
    with pytest.raises(InputError, match=r"\[\[stiffeners\]\]"):
        hullopt.run(path, tmp_path / "out")


@pytest.mark.parametrize(("rule", "is_off"), [("dnv-sec13", False), ("ur-s35", True)])
def test_unchecked_stiffeners_are_told_by_the_keys_in_force(tmp_path, rule, is_off):
    """The first rule checks stiffeners by default. One parameter's key does not serve another."""
    path = Strip(LOADS[:2], rule=rule).write(tmp_path)
    text = path.read_text().replace("stiffeners = true\n", "")
    path.write_text(
        text.replace('name = "plate 1"', 'name = "plate 1"\nbuckling.stiffeners = true')
    )
    told = [w for w in study_warnings(Problem.of_study(load_study(path))) if "sized without" in w]
    assert len(told) == is_off
    assert all(
        "longitudinals 2" in warning and "buckling.stiffeners" in warning for warning in told
    )
