"""The samples that release 0.1.0 wrote, and ways to run hullopt on them and compare."""

import io
import json
import runpy
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

SAMPLES = Path(__file__).parent / "samples"
ANSWERS = json.loads((SAMPLES / "answers.json").read_bytes())
SHELLS = 64  # of box.bdf
OPTIONS = {"strategy": "auto", "max_solves": 4, "seed": 1, "max_minutes": 60.0}  # of a stored job
OPTION_FLAGS = "--strategy auto --max-solves 4 --seed 1 --max-minutes 60 --stop-after-front"
BATCH = "batch study.toml box.bdf --out queued --solver yard --max-solves 1"  # the other one


def unpack(name, folder="."):
    shutil.unpack_archive(SAMPLES / f"{name}.zip", folder)


def command(line, status=0):
    """Run `hullopt LINE` in this process, expect `status`, and return the standard output."""
    found, out, errors = 0, io.StringIO(), io.StringIO()
    arguments, interrupt = ["hullopt", *line.split()], signal.getsignal(signal.SIGINT)
    with patch("sys.argv", arguments), redirect_stdout(out), redirect_stderr(errors):
        try:
            runpy.run_module("hullopt", run_name="__main__")
        except SystemExit as end:
            found = end.code or 0
        finally:
            signal.signal(signal.SIGINT, interrupt)
    assert found == status, f"hullopt {line}: status {found}\n{out.getvalue()}{errors.getvalue()}"
    return out.getvalue()


def json_of(line, status=0):
    return json.loads(command(f"{line} --json", status))


@contextmanager
def serving(folder):
    """Yield the connection file of a server on a free port of this machine."""
    line = [sys.executable, "-m", "hullopt", "serve", "--dir", ".", "--host", "127.0.0.1"]
    with subprocess.Popen([*line, "--port", "0"], cwd=folder, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout.readline(), "the server did not start"
            yield Path(folder, "connection.json")
        finally:
            server.terminate()
            server.communicate(timeout=60)


def patran(plugin, *arguments):
    """Run the Python side of a copy of the Patran plugin, on that copy's own code."""
    line = [sys.executable, Path(plugin, "hullopt_patran.py"), *arguments]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def read_json(path):
    return json.loads(Path(path).read_bytes())


def meaning(checked):
    """Return what `check --json` says of a study, without all that rests on panels or plates."""
    kept = ("name", "parent", "thickness", "properties", "elements", "mass")
    model = checked["model"]
    return {
        **{name: checked[name] for name in ("yielded", "deflection", "vcg", "rules", "settings")},
        "parameters": [{key: entry[key] for key in kept} for entry in checked["parameters"]],
        "limits": {entry["name"]: entry["limit"] for entry in checked["limits"]},
        "model": {key: model[key] for key in model.keys() - {"patches", "panels", "unchecked"}},
    }


def assert_includes(found, released, place="", tolerance=1e-3):
    """`found` has all that `released` has. Its tables may have more, and may fill in a blank."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in found, f"{place}.{key} is gone"
            assert_includes(found[key], value, f"{place}.{key}", tolerance)
    elif isinstance(released, list):
        assert len(found) == len(released), place
        for index, pair in enumerate(zip(found, released, strict=True)):
            assert_includes(*pair, f"{place}[{index}]", tolerance)
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=tolerance), place
    elif released is not None:
        assert found == released, place


def assert_predicts(found, released):
    """A stored surrogate answers as it did. A corrected check may move a few shells."""
    assert_includes(found, {name: released[name] for name in ("deflection", "vcg", "predicted")})
    assert found["mass"] == pytest.approx(released["mass"], rel=0.005)
    for count in ("yielded", "buckled"):
        assert found[count] == pytest.approx(released[count], abs=SHELLS / 8), count
