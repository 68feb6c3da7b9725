import numpy as np
import pytest

from bdf_tools.solution import ShellStress
from hullopt.auto.strategy import Auto
from hullopt.published import pod
from hullopt.published.gaussian_process import Process
from hullopt.published.predictor import from_arrays, to_arrays
from hullopt.published.surrogate import cross_validate, fit_published, published_rank
from support.girder import girder_study, run_of


@pytest.mark.parametrize("centred", [False, True])
def test_pod_in_blocks_equals_the_svd(monkeypatch, centred):
    monkeypatch.setattr(pod, "_BLOCK_NUMBERS", 1)
    fields = np.random.default_rng(0).normal(size=(7, 2, 1000, 3)).astype("f4")
    loaders = [lambda field=field: ShellStress(field, field) for field in fields]
    snapshots = pod.Snapshots(loaders, with_bending=False, axes=None)
    spectrum = pod.decompose(snapshots, centred=centred)
    matrix = fields[:, 1, :, 2] - centred * fields[:, 1, :, 2].mean(axis=0)
    assert spectrum.singular_values[1, 2] == pytest.approx(np.linalg.svd(matrix)[1], abs=1e-4)
    rebuilt = np.einsum("mscr,scrn->msnc", spectrum.coefficients(7), spectrum.modes(snapshots, 7))
    assert rebuilt == pytest.approx(fields, abs=1e-4)


def test_the_rank_keeps_singular_values_above_a_hundredth():
    values = np.array([[[10, 1, 0.09, 0.01], [5, 1, 0.06, 0.04]]])
    assert pod.Spectrum(values, np.empty(0), centred=False).rank() == 3


@pytest.mark.parametrize("linear", [False, True])
def test_a_process_learns_a_smooth_function_and_ignores_an_idle_input(linear):
    def truth(x):
        return np.column_stack([1e3 * np.sin(2 * x[:, 0]), 5e3 + 300 * x[:, 0] ** 2])

    known, unknown = np.random.default_rng(0).uniform(-1, 1, (2, 25, 2))
    process = Process.fit(known, truth(known), linear=linear)
    error = np.abs(process.predict(unknown) - truth(unknown)).max(axis=0)
    assert (error < 0.01 * np.ptp(truth(unknown), axis=0)).all()
    assert process.kernel.lengths[1] > 10 * process.kernel.lengths[0]


@pytest.fixture(scope="module", params=["membrane", "surface"])
def trained(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitting")
    with run_of(girder_study(folder, stress=request.param), folder / "out") as run:
        explorer = Auto(run).explorer
        drawn = explorer.space().random(24, np.random.default_rng(0))
        run.evaluator.solve(map(run.refinements.current.design, drawn))
        solves, hull = explorer.learner.samples(), explorer.learner.basis()
        published = fit_published(hull, solves[:20], published_rank(hull, solves[:20]))
        yield solves, published, explorer.learner.fitter()(solves[:20]), solves[20:]


def stress_error(surrogate, sample):
    truth = sample.load_stress().membrane
    return np.linalg.norm(surrogate.stress(sample.values).membrane - truth) / np.linalg.norm(truth)


def test_both_surrogates_predict_new_designs_and_the_physical_one_better(trained):
    _, published, physical, unseen = trained
    old, new = (np.mean([stress_error(fit, s) for s in unseen]) for fit in (published, physical))
    assert new < old / 2 < 0.05
    predicted = physical.predict(np.array([sample.values for sample in unseen]))
    solved = np.array([sample.objectives for sample in unseen])
    assert predicted[:, 3:] == pytest.approx(solved[:, 3:], rel=0.03)
    assert predicted[:, 1:3] == pytest.approx(solved[:, 1:3], abs=6)


def test_a_surrogate_survives_as_plain_arrays(trained, tmp_path):
    _, *surrogates, unseen = trained
    values = np.array([sample.values for sample in unseen])
    for surrogate in surrogates:
        np.savez(tmp_path / "saved.npz", **to_arrays(surrogate))
        with np.load(tmp_path / "saved.npz", allow_pickle=False) as arrays:
            loaded = from_arrays(arrays, type(surrogate))
            assert np.array_equal(loaded.predict(values), surrogate.predict(values))


def test_validation_never_trains_on_the_solve_that_it_predicts(trained):
    solves = trained[0]

    class Memory:
        def __init__(self, training):
            self.known = {sample.values.tobytes(): sample.objectives for sample in training}

        def predict(self, values):
            return np.array([self.known.get(row.tobytes(), np.zeros(5)) for row in values])

    assert np.array_equal(cross_validate(Memory, solves, 0), [-s.objectives for s in solves])
