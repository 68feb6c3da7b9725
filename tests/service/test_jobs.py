"""Whole jobs, with real workers."""

import json
import shutil
import subprocess
import sys

import pytest

from bdf_tools import deck_files
from hullopt.errors import InputError
from hullopt.published.predictor import load_predictor
from hullopt.service.remote import collect, connect, submit_study
from hullopt.store.result import read_result
from hullopt_plugin.client import PluginError, RefusedError
from hullopt_plugin.common.outputs import RECORD
from support.serving import SOLVES, Server, is_gone, local_run, until


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    return local_run(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("working") / "server") as running:
        yield running


@pytest.fixture(scope="module")
def submitted(server, local, hullopt):
    """The folder that `submit` has filled, and its job."""
    out = server.folder.parent / "out"
    done = hullopt("submit", local[0], "--connection", server.connection, "--out", out, "--json")
    assert done.returncode == (0 if json.loads(done.stdout)["feasible"] else 3), done.stderr
    assert f"solve {SOLVES}/{SOLVES}" in done.stderr
    return out, json.loads((out / "server-job.json").read_text())["job"]


def solves_told(client, job):
    events = client.request("progress", job=job)["events"]
    return [event["solves"] for event in events if event["kind"] == "solve"]


def test_submit_gives_what_run_gives(submitted, local):
    out, _ = submitted
    names = {path.name for path in local[1].iterdir()} - {"store"} | {RECORD}
    assert {path.name for path in out.iterdir()} == names | {"server-job.json"}
    for name in ("optimized.bdf", "thickness.csv", "refined.toml"):
        assert (out / name).read_bytes() == (local[1] / name).read_bytes()
    here, there = (read_result(f).best.model_dump(exclude_none=True) for f in (local[1], out))
    assert there == pytest.approx(here, rel=1e-9)


def test_jobs_fetch_and_cancel(submitted, server, hullopt, tmp_path):
    out, job = submitted
    connection = ("--connection", server.connection)
    assert job in hullopt("jobs", *connection).stdout
    assert hullopt("cancel", job, *connection).stdout == f"Job {job} is done.\n"
    hullopt("fetch", job, *connection, "--out", tmp_path)
    for name in ("report.html", "plans.dxf"):
        assert (tmp_path / name).read_bytes() == (out / name).read_bytes()
    unknown = hullopt("fetch", "nothing", *connection, "--out", tmp_path)
    assert (unknown.returncode, "no job" in unknown.stderr) == (2, True)


def test_fetching_never_replaces_an_input(submitted, server, local, tmp_path):
    shutil.copy(local[0].with_name("hull.bdf"), tmp_path / "optimized.bdf")
    with server.client() as client, pytest.raises(PluginError, match="is an input"):
        client.fetch(submitted[1], tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["optimized.bdf"]
    with connect(server.connection) as client, pytest.raises(InputError, match="is an input"):
        submit_study(client, submitted[0] / "refined.toml", {}, submitted[0])


def test_what_if_is_the_local_prediction(submitted, server, local, hullopt):
    predictor, job = load_predictor(local[1]), submitted[1]
    name, best = next(iter(predictor.parameters.items()))
    with server.client() as client:
        near = client.predict(job, {name: best * 1.05})
        (loaded,) = server.children("predictors")
        with pytest.raises(RefusedError, match="no parameter"):
            client.predict(job, {"funnel": 1})
    assert (near["predicted"], near["warnings"]) == (True, [])
    expected = predictor.predict({name: best * 1.05})
    assert (near["mass"], near["vcg"]) == pytest.approx((expected.mass, expected.vcg))
    assert near["deflection"] == pytest.approx(expected.deflection, rel=1e-3)
    far = hullopt("what-if", job, f"{name}={best * 3}", "--connection", server.connection).stdout
    assert "Predicted, not solved" in far and "far from the solved designs" in far
    assert server.children("predictors") == [loaded]


def test_a_job_continues_under_a_new_limit(submitted, server, hullopt, tmp_path):
    options = ("--limit", "deflection=123,5", "--limit", "vcg=none", "--max-solves", 1)
    hullopt(
        "continue", submitted[1], "--connection", server.connection, "--out", tmp_path, *options
    )
    result = read_result(tmp_path)
    limits = {limit.name: limit.limit for limit in result.limits}
    assert (limits["deflection"], "vcg" in limits, "buckled" in limits) == (123.5, False, True)
    assert (result.reused_solves, result.solves) == (SOLVES, 1)


def test_a_cancelled_job_with_includes_gives_its_best_so_far(server, local, tmp_path):
    head, _, bulk = local[0].with_name("hull.bdf").read_text().partition("BEGIN BULK\n")
    for name, text in (
        ("run/hull.bdf", f"{head}BEGIN BULK\nINCLUDE '..\\Mesh é\\BULK.bdf'\n"),
        ("Mesh é/bulk.bdf", bulk),
        ("run/study.toml", local[0].read_text()),
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    with connect(server.connection) as client:
        job = submit_study(
            client, tmp_path / "run/study.toml", {"max_solves": 99}, tmp_path / "out"
        )
        until(lambda: solves_told(client, job))
        client.cancel(job)
        result = collect(client, job, tmp_path / "out")
        assert client.status(job)["state"] == "cancelled"
    assert "on request" in result.stop_reason
    assert all(
        tmp_path / "out" in path.parents for path in deck_files(tmp_path / "out/optimized.bdf")
    )


def test_an_include_that_leaves_the_folder_fails_the_job(server, local, tmp_path):
    (tmp_path / "hull.bdf").write_text("INCLUDE '../../../server.toml'\n")
    with (
        pytest.raises(InputError, match=r"hull\.bdf, line 1.*among the files sent"),
        connect(server.connection) as client,
    ):
        collect(client, client.submit(local[0], [tmp_path / "hull.bdf"])["id"], tmp_path)


def test_killing_client_server_and_worker_loses_nothing(local, tmp_path):
    with Server(tmp_path / "server") as server, server.client() as client:
        command = ["submit", local[0], "--connection", server.connection, "--out", tmp_path / "out"]
        with subprocess.Popen([sys.executable, "-m", "hullopt", *command]) as vanishing:
            job = until(client.jobs)[0]["id"]
            vanishing.kill()
        waiting = client.submit(local[0], [local[0].with_name("hull.bdf")], name="next")["id"]

        until(lambda: solves_told(client, job))
        orphan = server.worker()
        server.kill_and_restart()
        until(lambda: is_gone(orphan))
        assert client.status(waiting)["position"] == 1
        client.cancel(waiting)

        before = solves_told(client, job)
        until(lambda: solves_told(client, job) != before or before[-1] == SOLVES)
        server.worker().kill()
        result = collect(client, job, tmp_path / "out")
        told = solves_told(client, job)
    assert (result.solves, told) == (SOLVES, sorted(set(told)))
    assert (tmp_path / "out/thickness.csv").read_bytes() == (
        local[1] / "thickness.csv"
    ).read_bytes()
