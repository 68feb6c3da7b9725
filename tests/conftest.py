import os
import shutil
import subprocess
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import pytest
from hypothesis import settings

# Round-off varies with the number of threads, and so could a run's count of solves. These are set
# before numpy and numba are imported, and every process that a test starts inherits them.
for library in ("OMP", "MKL", "OPENBLAS", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

# Tests start hundreds of processes. Without cached bytecode, each compiles scipy for seconds.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that slow.txt lists."""
    lines = (Path(__file__).parent / "slow.txt").read_text().splitlines()
    patterns = [f"tests/{line}*" for line in lines if line and not line.startswith("#")]
    for item in items:
        if any(fnmatchcase(item.nodeid, pattern) for pattern in patterns):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    """The folder of public decks and reference tables, which are not part of this repository."""
    folder = os.environ.get("HULLOPT_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set HULLOPT_SHARED to the folder of reference decks and tables")
    return Path(folder).resolve()


@pytest.fixture
def box_folder(tmp_path, monkeypatch):
    """Work in a folder with box.bdf, box.op2 and study.toml, a model of 64 shells."""
    shutil.copytree(Path(__file__).parent / "release/samples/model", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def hullopt():
    """Run the command line in a process of its own."""

    def call(*arguments, **options):
        command = [sys.executable, "-m", "hullopt", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    return call
