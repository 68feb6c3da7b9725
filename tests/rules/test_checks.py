import dataclasses
import io

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bdf_tools.geometry import basic_to_plane, to_basic
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress
from hullopt.errors import HulloptError, InputError
from hullopt.rules.checks import build_checks
from hullopt.rules.tiled import TiledChecks
from hullopt.rules.usage import BUCKLING, YIELD
from hullopt.study.reading import parse_settings
from support.plating import ONE_PARAMETER, Plating, X, stiffened_deck, uniform

TWELVE = Scantlings(np.full(24, 12.0))
PLATES_ONLY = "buckling.stiffeners = false\n"


def two_decks():
    return Plating().plate(4, 1).plate(4, 1, origin=7000 * X, pid=2).held()


def random_stress(n_shells):
    return ShellStress(*np.random.default_rng(0).normal(0, 70, (2, 3, n_shells, 3)))


@pytest.mark.parametrize(
    ("stress", "usage", "name"),
    [
        ((0, -250, 0), 250 / 245, "normal stress"),
        ((0, 0, -150), 150 / 153, "shear stress"),
        ((200, -200, 0), 200 * 3**0.5 / 307, "von Mises stress"),
    ],
)
def test_yield_names_its_check_and_subcase(tmp_path, stress, usage, name):
    checks = build_checks(stiffened_deck().held().study(tmp_path, subcases=3))
    found = checks.usage(TWELVE, uniform(24, (10, 0, 0), stress, (0, 0, 0)))
    assert found.yield_usage == pytest.approx(usage)
    assert {checks.names[YIELD][check] for check in found.check[YIELD, :24]} == {name}
    assert (found.case[YIELD, :24] == 1).all()


def test_component_limits_apply_in_the_basic_system(tmp_path):
    plating = stiffened_deck(turn=Rotation.random(random_state=2).as_matrix()).shuffled()
    study = plating.study(tmp_path, '[yield]\nvon_mises = "None"', subcases=3)
    stress = random_stress(24)
    basic = np.abs(to_basic(stress.membrane, study.deck.shells.axes))
    expected = (basic / np.repeat([245, 153], 3)).max(axis=(0, 2))
    assert build_checks(study).usage(TWELVE, stress).yield_usage == pytest.approx(expected, 1e-5)


def test_surface_stress_takes_the_worse_face_for_yield_alone(tmp_path):
    stress = uniform(24, (-100, 0, 0), bending=(150, 0, 0))
    membrane, surface = (
        build_checks(
            stiffened_deck().held().study(tmp_path, f'{PLATES_ONLY}yield.stress = "{where}"')
        )
        for where in ("membrane", "surface")
    )
    assert surface.needs_bending
    assert not membrane.needs_bending
    assert membrane.usage(TWELVE, stress).yield_usage == pytest.approx(100 / 245)
    assert surface.usage(TWELVE, stress).yield_usage == pytest.approx(250 / 245)
    assert surface.usage(TWELVE, stress).buckling_usage == pytest.approx(100 / 210.44, 1e-4)


@pytest.mark.parametrize(("units", "mm", "mpa"), [("mm-N-t", 1, 1), ("m-N-kg", 1e-3, 1e6)])
def test_buckling_is_checked_in_panel_axes_in_any_units(tmp_path, units, mm, mpa):
    study = (
        stiffened_deck(triangles=True)
        .held()
        .shuffled()
        .study(tmp_path, units=units, mm=mm, mpa=mpa)
    )
    stress = basic_to_plane(study.deck.shells.axes) @ [-120, -20, 0, 50, 0, 0] * mpa
    checks = build_checks(study)
    found = checks.usage(
        Scantlings(np.full(48, 12 * mm)), ShellStress(stress[None], 0 * stress[None])
    )
    assert found.buckling_usage == pytest.approx(0.7291, abs=1e-4)
    assert checks.names[BUCKLING][found.check[BUCKLING, 0]] == "bi-axial compression with shear"
    assert found.yield_usage == pytest.approx(120 / 245, 1e-5)
    assert checks.bar_mass == pytest.approx(0.02 / mm)


def test_a_slender_stiffener_from_a_pbarl_governs(tmp_path):
    plating, stress = stiffened_deck(("BAR", 8, 95)).held(), uniform(24, (-100, 0, 0))
    checks = build_checks(plating.study(tmp_path))
    assert checks.failures(TWELVE, stress)[1].all()
    check = checks.usage(TWELVE, stress).check[BUCKLING, 0]
    assert checks.names[BUCKLING][check] == "stiffener, lateral buckling"
    checks = build_checks(plating.study(tmp_path, PLATES_ONLY))
    assert not checks.failures(TWELVE, stress)[1].any()


def test_a_parameter_overrides_only_the_keys_that_it_sets(tmp_path):
    tables = '[yield]\nnormal = 100\nstress = "surface"\n[buckling]\nrule = "rp-c201"\nbar_mass = 1'
    own = "yield = { shear = 50 }\nbuckling = { material_factor = 2.3, panel = [2800, 700] }"
    checks = build_checks(two_decks().study(tmp_path, tables, ONE_PARAMETER + own))
    found = checks.usage(Scantlings(np.full(8, 12.0)), uniform(8, (-50, 0, 0), bending=(0, 0, 40)))
    assert found.yield_usage == pytest.approx(np.repeat([40 / 50, 50 / 100], 4))
    assert found.buckling_usage[:4] == pytest.approx(2 * found.buckling_usage[4:])
    assert (checks.bar_mass == 1).all()
    assert checks.description["overrides"]["plating"]["yield"] == {"shear": 50}
    assert checks.description["buckling"]["material_factor"] == 1.15


def test_rules_mix_and_none_checks_nothing(tmp_path):
    stress, thickness = uniform(8, (0, 0, 300)), np.full(8, 12.0)
    own = ONE_PARAMETER + 'buckling = { rule = "ur-s35" }'
    mixed = build_checks(two_decks().study(tmp_path, "", own))
    names = [
        mixed.names[BUCKLING][i] for i in mixed.usage(Scantlings(thickness), stress).check[BUCKLING]
    ]
    assert names[4:] == ["shear"] * 4
    partial = build_checks(two_decks().study(tmp_path, '[buckling]\nrule = "none"', own))
    assert partial.failures(Scantlings(thickness), stress)[1].tolist() == [True] * 4 + [False] * 4
    assert partial.panels(Scantlings(thickness))[0].tolist() == [0] * 4 + [-1] * 4
    assert (partial.usage(Scantlings(thickness), stress).check[BUCKLING, 4:] == -1).all()


def test_a_study_without_a_buckling_rule_has_no_panels(tmp_path):
    checks = build_checks(two_decks().study(tmp_path, '[buckling]\nrule = "none"'))
    assert checks.names[BUCKLING] == ()
    assert not checks.usage(
        Scantlings(np.full(8, 12.0)), uniform(8, (-300, 0, 0))
    ).buckling_usage.any()


def test_only_plain_shells_in_scope_count(tmp_path):
    stress, thickness = uniform(8, (-300, 0, 0)), np.full(8, 12.0)
    scoped = two_decks().study(tmp_path, '[limits]\nscope = "parameters"')
    whole = two_decks().study(tmp_path)
    shells = dataclasses.replace(whole.deck.shells, plain=np.arange(8) < 4)
    composite = dataclasses.replace(whole, deck=dataclasses.replace(whole.deck, shells=shells))
    assert np.all(build_checks(whole).failures(Scantlings(thickness), stress))
    for study in (scoped, composite):
        assert np.all(
            build_checks(study).failures(Scantlings(thickness), stress) == (np.arange(8) < 4)
        )


def test_tiled_checks_are_stored_whole(tmp_path):
    checks = build_checks(stiffened_deck(("T", 80, 150, 10, 8)).study(tmp_path)).tiled
    file = io.BytesIO()
    np.savez(file, **checks.arrays())
    file.seek(0)
    loaded = TiledChecks.from_arrays(np.load(file, allow_pickle=False))
    np.testing.assert_equal(loaded.arrays(), checks.arrays())
    assert loaded.criteria.dtype.isalignedstruct
    with pytest.raises(HulloptError, match="format 99"):
        TiledChecks.from_arrays(checks.arrays() | {"checks_format": np.array(99)})


def test_stress_that_is_not_a_number_never_passes(tmp_path):
    with pytest.raises(ValueError, match="finite"):
        build_checks(stiffened_deck().held().study(tmp_path)).failures(
            TWELVE, uniform(24, (np.nan, 0, 0))
        )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("corrosion = 8", "leaves nothing of the thickness 8"),
        ("material_factor = 1.2", 'material_factor: only rule = "rp-c201"'),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        build_checks(two_decks().study(tmp_path, f"[buckling]\n{keys}"))


def test_a_bad_stress_limit_says_how_to_leave_it_out():
    with pytest.raises(InputError, match=r'yield\.shear: give a stress above 0, or "none"'):
        parse_settings(f'deck = "a"\nyield.shear = 0\n{ONE_PARAMETER}', "study.toml")


@pytest.mark.parametrize("bars", ["notional", "designed"])
@pytest.mark.parametrize("rule", ["dnv-sec13", "rp-c201", "ur-s35"])
def test_no_check_changes_the_criteria_of_another(tmp_path, rule, bars):
    tables = f'[buckling]\nrule = "{rule}"\nstiffeners = true\ncorrosion = 2\nbars = "{bars}"'
    checks = build_checks(stiffened_deck(("BAR", 10, 150)).held().study(tmp_path, tables))
    stress = uniform(24, (-120, -10, 20))

    def worst():
        found = checks.coverage(TWELVE, stress).checks
        return {title: check.usage.max() for title, check in found.items()}

    first = worst()
    assert checks.tiled and worst() == first
    assert first["buckling of stiffeners"] > 0
