"""A script may run a study and then fork, as a multiprocessing pool does on Linux."""

import os
import shutil
import subprocess
import sys

import pytest

SWEEP = """
import multiprocessing
import hullopt
import sklearn

def mass(out):
    return hullopt.run("study.toml", out, max_solves=3).best.mass

print(mass("first"))
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(mass, ["forked"]).get(120))
print(mass("after"))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe on Linux alone")
@pytest.mark.parametrize("threads", ["1", "3"])
def test_a_run_in_a_forked_process_gives_the_same_mass(shared, tmp_path, threads):
    for path in (shared / "cases" / "fork-after-run-hangs").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    counts = {f"{name}_NUM_THREADS": threads for name in ("OMP", "MKL", "OPENBLAS", "NUMBA")}
    command = [sys.executable, "-c", SWEEP]
    said = subprocess.check_output(command, cwd=tmp_path, env=os.environ | counts, text=True)
    first, forked, after = map(float, said.split())
    assert first == forked == after > 0
