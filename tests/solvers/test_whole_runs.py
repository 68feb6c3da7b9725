from concurrent.futures import ThreadPoolExecutor

import pytest

from hullopt.commands.run import run
from hullopt.examples import write_example
from hullopt.study.reading import read_settings
from support.external import MYSTRAN, needs_mystran, wait_until

pytestmark = needs_mystran

PLATE_STUDY = """
deck = "plate.bdf"
units = "mm-N-t"
parameter = [
    { name = "root", elements = "1:8 103 107", thicknesses = { min = 4, max = 16, step = 0.5 } },
    { name = "tip", elements = "9:16 111 115", thicknesses = { min = 4, max = 16, step = 0.5 } },
]
patches = { size = [100, 200] }
buckling = { rule = "none" }
limits = { yielded = 0, deflection = 3 }
search = { max_parameters = 4, max_solves = 5 }
"""


def run_with(solver, study, out, **options):
    settings = read_settings(study).model_copy(update={"solver": solver})
    return run(study, out, settings=settings, **options)


def test_mystran_optimizes_the_midship_as_the_built_in_solver_does(tmp_path):
    study = write_example("midship", tmp_path, "small")
    builtin = run(study, tmp_path / "builtin", max_solves=8)
    mystran = run_with(MYSTRAN, study, tmp_path / "mystran", max_solves=3)
    assert builtin.feasible
    assert mystran.feasible
    assert mystran.best.mass != mystran.initial.mass
    assert mystran.best.gap_percent < builtin.best.gap_percent + 0.3


def test_a_worker_killed_in_mid_solve_changes_nothing(empty_cluster, plate, fake, tmp_path):
    study = plate.with_name("study.toml")
    study.write_text(PLATE_STUDY)
    local = run_with(MYSTRAN, study, tmp_path / "local")
    empty_cluster.add_workers(2)
    solver = fake.settings("hang-once", scheduler=empty_cluster.address, max_at_once=2)

    def kill_the_busy_worker():
        empty_cluster.kill_worker_of(wait_until(fake.survivors)[0])

    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_the_busy_worker)
        remote = run_with(solver, study, tmp_path / "remote")
        killing.result()
    assert local.solves > 1
    assert (remote.solves, len(fake.runs())) == (local.solves, local.solves + 1)
    assert remote.best.mass == pytest.approx(local.best.mass, rel=1e-9)
    tables = [(tmp_path / name / "thickness.csv").read_text() for name in ("local", "remote")]
    assert tables[0] == tables[1]
    assert not fake.survivors()
