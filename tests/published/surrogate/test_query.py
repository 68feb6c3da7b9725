from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bdf_tools.geometry import basic_to_plane
from bdf_tools.scantlings import Scantlings
from hullopt import threads
from hullopt.published.failure_query import FailureQuery
from hullopt.rules.checks import build_checks
from support.plain_query import PlainQuery
from support.plating import ONE_PARAMETER, Y, Z, stiffened_deck

EVERY = 7


class Case:
    """Designs near one another, with stresses that pass in some shells and fail in others."""

    def __init__(self, folder, tables="", own="", basic=False, powers=(0, 0), rank=7, cases=2):
        plating = stiffened_deck(("T", 80, 150, 10, 8), bays=5, strips=20)
        plating.plate(20, 9, v=400 * Z - 300 * Y, pid=2).shuffled()
        study = plating.study(folder, tables, ONE_PARAMETER + own, subcases=cases)
        self.checks, rng, n = build_checks(study), np.random.default_rng(0), len(plating.shells)
        self.group = np.where(study.parameter_of_shell < 0, -1, rng.integers(2, size=n))
        self.fixed = rng.choice([9.0, 14.0], n)
        shape = cases, (6 if basic else 3) * (1 + self.checks.needs_bending), rank
        modes = rng.normal(size=(*shape, n)) * rng.uniform(0, 1, n)
        modes *= np.repeat(10.0 ** np.array(powers), 6 if basic else 3)[: shape[1], None, None]
        self.coefficients = np.float32(rng.normal(0, 45, shape) + rng.normal(0, 1, (330, *shape)))
        self.thickness = rng.choice([8, 12, 20], (330, 2), p=[0.85, 0.12, 0.03])
        to_plane = basic_to_plane(study.deck.shells.axes) if basic else None
        self.arguments = np.float32(modes), self.group, self.fixed, to_plane, powers
        self.query = FailureQuery(self.checks.tiled, *self.arguments)

    @property
    def sample(self):
        """All designs are counted together, and these are compared."""
        return self.coefficients[::EVERY], self.thickness[::EVERY]

    def usages(self):
        for coefficients, chosen in zip(*self.sample, strict=True):
            thickness = np.where(self.group < 0, self.fixed, chosen[self.group])
            usage = self.checks.usage(
                Scantlings(thickness), self.query.stress(coefficients, chosen)
            )
            yield usage.yield_usage, usage.buckling_usage


def assert_counts_agree(case, usages):
    counted = case.query.count(case.coefficients, case.thickness)
    yielded, buckled, bar_mass = (values[::EVERY] for values in counted)
    usages = np.array(list(usages)) * case.checks.counted
    least, most = usages > 1 + 1e-4, usages > 1 - 1e-4
    counts = np.column_stack([yielded, buckled])
    assert (least.sum(axis=2) <= counts).all()
    assert (counts <= most.sum(axis=2)).all()
    assert (least[:, 1] @ case.checks.bar_mass <= bar_mass + 1e-9).all()
    assert (bar_mass <= most[:, 1] @ case.checks.bar_mass + 1e-9).all()
    assert 20 < yielded.mean() < 500
    assert np.ptp(yielded) > 0


@pytest.mark.parametrize("basic", [False, True])
@pytest.mark.parametrize("powers", [(0, 0), (0.6, 2)])
def test_counts_agree_with_plain_numpy(tmp_path, basic, powers):
    # The plain query limits the basic components as they come, and these are not plane stress.
    tables = '[yield]\nnormal = "none"\nshear = "none"' if basic else ""
    case = Case(tmp_path, tables, basic=basic, powers=powers)
    plain = PlainQuery(case.checks.tiled, *case.arguments)
    assert_counts_agree(case, map(plain.usages, *case.sample))


@pytest.mark.parametrize("rule", ["dnv-sec13", "rp-c201", "ur-s35", "none"])
@pytest.mark.parametrize(
    ("tables", "own", "options"),
    [
        ("", "", {"rank": 8}),
        ('limits.scope = "parameters"\nyield.stress = "surface"', "", {"basic": True}),
        (
            "",
            'yield.stress = "surface"\nbuckling = { rule = "rp-c201", bar_mass = 3 }',
            {"powers": (0.6, 1.5)},
        ),
    ],
)
def test_counts_agree_with_the_checks_of_each_design(tmp_path, rule, tables, own, options):
    case = Case(tmp_path, f'{tables}\nbuckling.rule = "{rule}"', own, **options)
    assert_counts_agree(case, case.usages())


@pytest.mark.parametrize("rule", ["dnv-sec13", "rp-c201", "ur-s35"])
def test_bounds_are_safe_when_designs_reach_the_corners_of_their_box(tmp_path, rule):
    case = Case(tmp_path, f'buckling.rule = "{rule}"', rank=1)
    sides = np.random.default_rng(1).choice([-1, 1], case.coefficients.shape)
    case.coefficients = np.float32(np.reshape([200, 40, 120, 90, 90, 20], (2, 3, 1)) + 50 * sides)
    assert_counts_agree(case, case.usages())


def test_any_number_of_subcases_is_allowed(tmp_path):
    case = Case(tmp_path, rank=2, cases=40)
    case.coefficients, case.thickness = case.coefficients[:60], case.thickness[:60]
    assert_counts_agree(case, case.usages())


def test_counts_do_not_depend_on_batches_or_threads(tmp_path, monkeypatch):
    case = Case(tmp_path)
    together = case.query.count(case.coefficients, case.thickness)
    monkeypatch.setattr(threads, "thread_count", lambda: 5)
    with ThreadPoolExecutor(4) as pool:
        alone = pool.map(case.query.count, case.coefficients[:, None], case.thickness[:, None])
        assert np.hstack(list(alone)) == pytest.approx(np.array(together))
    assert case.query.count(case.coefficients[:0], case.thickness[:0])[0].size == 0


def test_stress_is_divided_by_the_powers_of_thickness(tmp_path):
    case = Case(tmp_path, 'yield.stress = "surface"', powers=(1, 2))
    np.save(tmp_path / "modes.npy", case.arguments[0])
    modes = np.load(tmp_path / "modes.npy", mmap_mode="r")
    query = FailureQuery(case.checks.tiled, modes, *case.arguments[1:])
    stress = query.stress(case.coefficients[0], [8, 20])
    fields = np.einsum("ckr,ckrn->cnk", case.coefficients[0], modes)
    t = np.choose(case.group + 1, [case.fixed, 8, 20])[:, None]
    assert stress.membrane == pytest.approx(fields[..., :3] / t, abs=1e-3)
    assert stress.bending == pytest.approx(fields[..., 3:] / t**2, abs=1e-3)
    designs = case.coefficients, case.thickness
    np.testing.assert_equal(query.count(*designs), case.query.count(*designs))


def test_arrays_of_the_wrong_shape_are_refused(tmp_path):
    case = Case(tmp_path)
    with pytest.raises(ValueError, match="shape"):
        case.query.count(case.coefficients[..., :3], case.thickness)
    with pytest.raises(ValueError, match="2 groups"):
        case.query.count(case.coefficients, case.thickness[:, :1])
