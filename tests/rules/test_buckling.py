"""The rule sets against worked examples, other programs' tables and theory."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from bdf_tools.model import ProfileType
from hullopt.rules.buckling import panel_records, plate_usages
from hullopt.rules.compiled import kernel, power
from support.criteria import compiled_criteria

E = 206_000


def usages(rule, a, b, t, sx=0, sy=0, tau=0, young=E, stiffener=(0, 0, 0, 0, 0), **keys):
    """Each check's usage. As in the rules, compression is positive."""
    panel = {"yield_stress": 355, "pressure": 0, "free_long": 0, "free_short": 0, "shear_loss": 0}
    panel = {key: keys.pop(key, default) for key, default in panel.items()}
    names = "profile", "web_height", "web_thickness", "flange_width", "flange_thickness"
    panel |= dict(zip(names, stiffener, strict=True), stiffener_yield=panel["yield_stress"])
    panels = panel_records(
        long=[a], short=b, span=a, young=young, poisson=0.3, stiffened=1, **panel
    )
    criteria = compiled_criteria(rule, **keys)
    stress = np.reshape([sx, sy, tau], (3, 1, 1))
    return plate_usages(criteria, panels, [t], *stress)[:, 0, 0].astype(float)


def table(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 200
    for row in rows:
        columns = "a_mm b_mm t_mm sigma_x_compr_pos_MPa sigma_y_compr_pos_MPa tau_MPa E_MPa"
        yield row, [float(row[column]) for column in columns.split()]


def test_rp_c201_matches_the_table_from_anybuckling(shared):
    for row, panel in table(shared / "reference/plate_buckling_rp_c201.csv"):
        keys = {"yield_stress": float(row["yield_MPa"]), "material_factor": float(row["gamma_M"])}
        x, y, shear, combined = usages("rp-c201", *panel, **keys)
        # That program's slenderness for x differs by up to 0.7 % from clause 6.2.
        assert x == pytest.approx(float(row["uf_x"]), rel=0.01)
        assert combined**2 == pytest.approx(float(row["interaction_sum"]), rel=0.015)
        assert [y, shear] == pytest.approx([float(row["uf_y"]), float(row["uf_tau"])], rel=1e-6)


def test_ur_s35_matches_the_table_from_a_dnv_cg_0128_program(shared):
    for row, panel in table(shared / "reference/plate_buckling_ur_s35.csv"):
        keys = {"yield_stress": float(row["yield_MPa"]), "method": row["method"].lower()}
        keys |= {"safety_factor": float(row["S"]), "edge_factor": float(row["F_long"])}
        found = usages("ur-s35", *panel, **keys)
        tolerance = 2e-4 if row["note"] else 3e-6  # it raises a slenderness below 1 to 1
        assert found.max() == pytest.approx(float(row["eta"]), rel=tolerance)
        if not row["note"]:
            for usage, expected in zip(found, (row[f"eta_{i}"] for i in "1234"), strict=True):
                assert not expected or usage == pytest.approx(float(expected), rel=tolerance)


@pytest.mark.parametrize(
    ("t", "fy", "resistances"),
    [
        (6, 235, (99.03, 42.83, 90.48)),
        (8, 355, (160.69, 68.72, 148.27)),
        (12, 235, (175.20, 77.60, 135.68)),
        (12, 355, (225.80, 96.49, 201.19)),
        (14, 235, (195.52, 96.95, 135.68)),
    ],
)
def test_rp_c201_gives_the_resistances_published_by_vuorela(t, fy, resistances):
    found = usages("rp-c201", 2400, 720, t, 1, 1, 1, yield_stress=fy, material_factor=1)
    assert 1 / found[:3] == pytest.approx(resistances, abs=0.1)


def test_rp_c201_lateral_pressure_weakens_only_the_transverse_resistance():
    dry, wet = (usages("rp-c201", 2400, 700, 7, 1, 1, 1, pressure=p)[:3] for p in (0.05, 3.621))
    assert dry / wet == pytest.approx([1, 1 - 4.25 * 0.01, 1], rel=1e-5)


def test_ur_s35_gives_the_result_published_by_sdc_verifier():
    found = usages("ur-s35", 3400, 1350, 12, 37.14, 25.12, 16.34, 210_000, yield_stress=235)
    assert found.max() == pytest.approx(0.567, abs=1e-3)


def test_ur_s35_takes_the_edge_factor_from_the_stiffener():
    panel = ("ur-s35", 2800, 700, 10, 100)
    from_profile = usages(*panel, stiffener=(ProfileType.ANGLE, 200, 5, 90, 12))
    assert from_profile == pytest.approx(usages(*panel, edge_factor=1 + 0.4 * 0.5**3))


def test_dnv_sec13_gives_the_worked_example():
    x, y, q = 120 / 210.44, 20 / 67.66, 0.9140
    expected = [x, y, 50 / 170.48, x / q, y / q, 0.6622, 0.7291, 0, 0, 0, 0]
    assert usages("dnv-sec13", 2800, 700, 12, 120, 20, 50) == pytest.approx(expected, abs=1e-4)


def test_a_thin_plate_buckles_at_bryans_stress():
    bryan = 4 * np.pi**2 * E / (12 * (1 - 0.3**2)) * (5 / 700) ** 2
    assert usages("dnv-sec13", 2800, 700, 5, bryan).max() == pytest.approx(1, rel=0.005)


def test_dnv_sec13_ignores_tension():
    assert not usages("dnv-sec13", 2800, 700, 5, -300, -300).any()


@pytest.mark.parametrize(("profile", "c"), [(1, 1.05), (2, 1.21), (3, 1.21), (4, 1.10)])
def test_the_support_factor_follows_the_profile(profile, c):
    found = usages("dnv-sec13", 2800, 700, 6, sy=10, stiffener=(profile, 100, 8, 40, 10))
    assert found[1] == pytest.approx(usages("dnv-sec13", 2800, 700, 6, sy=10, support_factor=c)[1])


def test_stiffener_modes_follow_beam_and_plate_theory():
    """With a very high yield stress, each mode is elastic."""
    hw, tw, bf, tf, t, span, spacing = 300, 8, 120, 12, 10, 6000, 700
    keys = {"yield_stress": 1e6, "stiffener": (ProfileType.TEE, hw, tw, bf, tf)}
    lateral, _, web, flange = 1 / usages("dnv-sec13", span, spacing, t, 1, **keys)[7:]
    height = np.arange(-t, hw + tf, 0.01) + 0.005
    width = np.select([height < 0, height < hw], [spacing, tw], bf)
    euler = np.pi**2 * E * np.cov(height, aweights=width) / span**2
    plate = np.pi**2 * E / (12 * (1 - 0.3**2))
    assert lateral == pytest.approx(euler, rel=0.015)
    assert web == pytest.approx(4.2 * plate * (tw / hw) ** 2, rel=0.01)
    assert flange == pytest.approx(0.425 * plate * (2 * tf / bf) ** 2, rel=0.015)


@pytest.mark.parametrize("t", [5, 9, 14, 25])
def test_tripping_stress_is_where_the_rule_meets_the_acting_stress(t):
    hw, tw, bf, tf, span, s, fy = 400, 8, 80, 10, 5000, 700, 355
    it = (hw * tw**3 + bf * tf**3 * (1 - 0.63 * tf / bf)) / 3
    ip, iw, m = hw**3 * tw / 3 + hw**2 * bf * tf, tf * bf**3 * hw**2 / 12, np.arange(1, 50)

    def margin(acting):
        kp = max(0.1, 1 - acting / (3.6 * E * (t / s) ** 2))
        c = kp * E * t**3 / (3 * s * (1 + 1.33 * kp * hw * t**3 / (s * tw**3)))
        k = c * span**4 / (np.pi**4 * E * iw)
        elastic = np.pi**2 * E * iw / (ip * span**2) * min(m**2 + k / m**2) + 0.385 * E * it / ip
        return (elastic if elastic < fy / 2 else fy * (1 - fy / 4 / elastic)) - acting

    found = usages("dnv-sec13", span, s, t, brentq(margin, 0, fy), stiffener=(3, hw, tw, bf, tf))
    assert found[8] == pytest.approx(1, rel=1e-3)


RULES = pytest.mark.parametrize("rule", ["dnv-sec13", "rp-c201", "ur-s35"])


@RULES
def test_corrosion_thins_plate_and_stiffener(rule):
    gross = {"stiffener": (ProfileType.TEE, 200, 9, 90, 12), "corrosion": 2}
    net = usages(rule, 2800, 700, 10, 60, 12, 30, stiffener=(ProfileType.TEE, 200, 7, 90, 10))
    assert usages(rule, 2800, 700, 12, 60, 12, 30, **gross) == pytest.approx(net)
    assert usages(rule, 2800, 700, 12, 50, 10, 25, net_stress=True, **gross) == pytest.approx(
        net, 1e-5
    )


@RULES
def test_allowed_usage_scales_the_load(rule):
    found = usages(rule, 2800, 700, 12, 80, 16, 40, allowed_usage=0.8)
    assert found == pytest.approx(usages(rule, 2800, 700, 12, 100, 20, 50), rel=1e-5)


@RULES
@given(t=st.floats(1, 60), stress=st.tuples(*[st.floats(-3000, 3000)] * 3))
def test_overload_never_passes(rule, t, stress):
    found = usages(rule, 2800, 700, t, *stress)
    assert np.isfinite(found).all()
    assert found.max() >= max(stress[0] / 355, abs(stress[2]) / 205) - 1e-5


PANELS = st.tuples(st.sampled_from([700, 900, 2800]), st.just(700), st.floats(2, 40))
STRESSES = st.tuples(*[st.just(0.0) | st.floats(0.01, 200) | st.floats(-200, -0.01)] * 3)
TEE = (ProfileType.TEE, 200, 9, 90, 12)


@RULES
@given(panel=PANELS, stress=STRESSES)
def test_usage_rises_with_the_load_and_in_proportion_once_it_fails(rule, panel, stress):
    loads = np.geomspace(0.1, 1000, 25)
    found = np.array([usages(rule, *panel, *load * np.array(stress)).max() for load in loads])
    assert (np.diff(found) >= 0).all()
    per_load = (found / loads)[found > 1]
    assert per_load == pytest.approx(per_load[:1].repeat(len(per_load)), rel=1e-4)
    for ratio in per_load[:1]:
        just_met = np.array(stress) / ratio
        assert usages(rule, *panel, *0.999 * just_met).max() <= 1
        assert usages(rule, *panel, *1.001 * just_met).max() > 1


@RULES
@given(long=st.sampled_from([700, 900, 2800]), stress=STRESSES)
def test_a_thicker_plate_is_never_worse_under_the_same_forces(rule, long, stress):
    found = [
        usages(rule, long, 700, t, *10 / t * np.array(stress), stiffener=TEE).max()
        for t in np.geomspace(2, 60, 40)
    ]
    assert (np.diff(found) <= 0).all()


@kernel
def _power(base, exponent):
    return power(np.float32(base), np.float32(exponent))


@given(base=st.just(0.0) | st.floats(1e-6, 1e4), exponent=st.floats(0.3, 3))
def test_the_vectorizable_power(base, exponent):
    assert _power(base, exponent) == pytest.approx(base**exponent, rel=1e-5, abs=1e-17)
