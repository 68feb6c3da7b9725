import csv
import json
import shutil
from pathlib import Path

import pytest

from hullopt.commands.batch import BatchStopped, batch, plan_cases
from hullopt.errors import InputError
from hullopt.service.batch import batch_on_server
from hullopt_plugin.client import Client, PluginError
from support.serving import Server, write_midship


@pytest.fixture
def study(tmp_path):
    path = write_midship(tmp_path / "model")
    (tmp_path / "=broken.bdf").write_text("GRID,1\nCQUAD4,1,1,1,2,3,4\n")
    return path


def decks_of(study):
    folder = study.parents[1]
    return [folder / "=broken.bdf", study.with_name("hull.bdf"), folder / "absent.bdf"]


def summary_of(out):
    with (out / "summary.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_bad_deck_stops_no_other_and_a_second_call_resumes(study, tmp_path):
    out, events = tmp_path / "out", []

    def call(**options):
        events.clear()
        return batch(study, decks_of(study), out, on_progress=events.append, **options)

    def solves():
        return [event.solves for event in events if event.kind == "solve"]

    with pytest.raises(BatchStopped):
        call(max_solves=2, should_stop=lambda: bool(solves()))
    assert [row["status"] for row in summary_of(out)] == ["failed", "waiting", "waiting"]

    broken, hull, absent = rows = call(max_solves=2)
    assert solves() == [2]
    assert "=broken.bdf" in broken.error and "absent.bdf" in absent.error
    assert hull.mass == json.loads((out / "hull" / "result.json").read_text())["best"]["mass"]
    table = summary_of(out)
    assert (table[0]["case"], float(table[1]["mass"])) == ("'=broken", hull.mass)

    assert call(max_solves=2) == rows
    assert [event.phase for event in events if event.phase != "batch"] == [
        "reading"
    ]  # the broken one
    study.with_name("hull.bdf").write_text("GRID,1\n")
    assert call(max_solves=2)[1].status == "failed"


def test_on_a_server_with_a_short_queue(study, tmp_path, hullopt):
    with Server(tmp_path / "server", "max_queued = 1") as server, server.client() as client:
        options = ("--connection", server.connection, "--max-solves", 1)
        copy = shutil.copy(study.with_name("hull.bdf"), tmp_path / "copy.bdf")
        command = ("batch", study, *decks_of(study), copy, "--out", tmp_path / "out", *options)
        done = hullopt(*command, "--json")
        rows = json.loads(done.stdout)
        assert (done.returncode, [row["solves"] for row in rows]) == (1, [None, 1, None, 1])

        jobs = client.jobs()
        again = hullopt(
            "batch", study, decks_of(study)[1], copy, "--out", tmp_path / "out", *options
        )
        assert f"{rows[1]['mass']:.5g}" in again.stdout
        assert client.jobs() == jobs


@pytest.mark.parametrize("fault", [PluginError("on another drive"), PermissionError("locked")])
def test_a_deck_that_cannot_be_sent_stops_no_other(study, tmp_path, monkeypatch, fault):
    def refuse(*_, **__):
        raise fault

    monkeypatch.setattr(Client, "submit", refuse)
    with Server(tmp_path / "server") as server:
        rows = batch_on_server(study, decks_of(study)[:2], tmp_path / "out", server.connection)
    assert [row.error for row in rows] == [str(fault)] * 2


def test_no_case_overwrites_the_input_of_another(study, tmp_path):
    decks = [study.with_name("hull.bdf"), tmp_path / "out" / "hull" / "optimized.bdf"]
    decks[1].parent.mkdir(parents=True)
    decks[1].write_bytes(b"GRID,1")
    with pytest.raises(InputError, match=r"optimized\.bdf is an input"):
        batch(study, decks, tmp_path / "out")
    assert len(plan_cases(study, decks, tmp_path / "other")) == 2


def test_cases_get_names_that_differ(study, tmp_path):
    paths = [
        Path(name) for name in ("a/study.toml", "b/Study.TOML", "a/other.toml", "a/study.toml")
    ]
    cases = plan_cases(paths[0], paths[1:], tmp_path)
    assert [(case.name, case.deck) for case in cases] == [
        ("a-study", None),
        ("b-Study", None),
        ("other", None),
    ]
    with pytest.raises(InputError, match="share a folder"):
        plan_cases(study, [Path("hull.bdf"), Path("hull.dat")], tmp_path)
    with pytest.raises(InputError, match="a study among decks"):
        plan_cases(study, [Path("hull.bdf"), study], tmp_path)
