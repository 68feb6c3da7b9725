"""Today's server on a folder of the release, with each reply held to the documented protocol."""

import hashlib
import json
import re
import shutil
import tomllib
from contextlib import chdir
from pathlib import Path

import pytest
import zmq

from hullopt_plugin.client import CHUNK_BYTES, Client, RefusedError
from release.stored import (
    ANSWERS,
    BATCH,
    OPTION_FLAGS,
    OPTIONS,
    SAMPLES,
    assert_predicts,
    command,
    json_of,
    read_json,
    serving,
    unpack,
)

PROTOCOL = tomllib.loads((SAMPLES / "protocol.toml").read_text())
SCALARS = {"int": int, "float": int | float, "bool": bool, "str": str}
REACH = "--connection server/connection.json"
STUDY, DECK = Path("study.toml"), Path("box.bdf")
GROUPS = {"HO_bottom": "1:57:8 2:58:8", "HO_top": "5:61:8 6:62:8"}


def assert_json(value, kind, place="reply"):
    """Assert that parsed JSON has a type of protocol.toml, or every field of a table of types."""
    fields = kind if isinstance(kind, dict) else PROTOCOL["types"].get(kind)
    if fields is not None:
        for name, inner in fields.items():
            assert name in value, f"{place}.{name} is missing"
            assert_json(value[name], inner, f"{place}.{name}")
    elif kind.endswith(" | None"):
        if value is not None:
            assert_json(value, kind.removesuffix(" | None"), place)
    elif match := re.fullmatch(r"(list|dict)\[(?:str, )?(.*)\]", kind):
        assert type(value).__name__ == match[1], place
        for key, part in value.items() if match[1] == "dict" else enumerate(value):
            assert_json(part, match[2], f"{place}[{key}]")
    else:
        assert isinstance(value, SCALARS[kind]), f"{place} is {value!r}, not {kind}"


def make_keys():
    """The sample holds the names of its keys. Put new keys in their places."""
    keys = {}
    for holder in ("server", "owner", "colleague"):
        public, secret = zmq.curve_keypair()
        keys |= {f"{holder} public_key": public.decode(), f"{holder} secret_key": secret.decode()}
    for path in (
        Path("colleague.json"),
        *Path().glob("server/*.json"),
        *Path().glob("server/*/*.key"),
    ):
        content = {key: keys.get(value, value) for key, value in read_json(path).items()}
        path.write_text(json.dumps(content))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder in which the stored server runs."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(SAMPLES / "model", folder, dirs_exist_ok=True)
    unpack("server", folder)
    with chdir(folder):
        make_keys()
    with serving(folder / "server") as connection:
        moved = read_json(folder / "colleague.json") | {"address": read_json(connection)["address"]}
        (folder / "colleague.json").write_text(json.dumps(moved))
        yield folder


@pytest.fixture(autouse=True)
def job(site, monkeypatch):
    """The id of the job that the release finished."""
    monkeypatch.chdir(site)
    return read_json("fetched/server-job.json")["job"]


@pytest.fixture
def client(job):
    class Checking(Client):
        def _exchange(self, header, *data):
            reply, content = super()._exchange(header, *data)
            assert reply["protocol"] == 1
            assert_json(reply, PROTOCOL["replies"][header["op"]])
            return reply, content

    with Checking(Path("server/connection.json"), patience=120) as opened:
        yield opened


def exchange(*frames):
    """Send frames as a client in another language would, and return the reply."""
    keys = read_json("server/connection.json")
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.linger, socket.rcvtimeo = 0, 120_000
        socket.curve_serverkey = keys["server_key"].encode()
        socket.curve_publickey = keys["public_key"].encode()
        socket.curve_secretkey = keys["secret_key"].encode()
        socket.connect(keys["address"])
        socket.send_multipart(frames)
        return json.loads(socket.recv_multipart()[0])


def request(**fields):
    return json.dumps({"protocol": 1} | fields).encode()


def test_its_settings_and_keys_hold(client):
    hello = client.request("hello")
    assert (hello["client"], hello["solvers"]) == ("owner", ["yard", "builtin"])
    assert (hello["max_queued"], hello["max_upload_bytes"]) == (20, 10_000_000)
    assert hello["max_frame_bytes"] >= CHUNK_BYTES
    with Client(Path("colleague.json"), patience=120) as colleague:
        assert colleague.request("hello")["client"] == "colleague" and colleague.jobs() == []


def test_its_job_is_listed_and_fetched(client, job, tmp_path):
    [listed] = [entry for entry in client.jobs() if entry["id"] == job]
    assert listed == client.status(job)
    assert (listed["state"], listed["feasible"], listed["name"]) == ("done", True, "box.bdf")
    events = []
    client.watch(job, events.append)
    assert events[-1] == listed["progress"] and events[-1]["best"]
    names = {path.name for path in client.fetch(job, tmp_path)}
    assert names >= {path.name for path in Path("fetched").iterdir()} - {"server-job.json"}
    for name in ("optimized.bdf", "thickness.csv"):
        assert (tmp_path / name).read_bytes() == Path("fetched", name).read_bytes()


def test_its_job_is_queried(client, job):
    for query in ANSWERS["what-if"]:
        assert_predicts(client.predict(job, query["thicknesses"]), query["prediction"])
    name = read_json("fetched/result.json")["parameters"][0]["name"]
    answer = json_of(f"what-if {job} {name}=16 {REACH}")
    assert_json(answer, "WhatIf")
    assert answer["thicknesses"][name] == 16


def test_the_same_request_finds_its_job(client, job):
    options = OPTIONS | {"stop_after_front": True}
    assert client.submit(STUDY, [DECK], solver="yard", options=options)["id"] == job
    line = f"submit study.toml {REACH} --out again --solver yard {OPTION_FLAGS}"
    assert command(f"{line} --no-wait").strip() == job
    assert json_of(f"{line} --no-wait")["job"] == job
    for printed in (json_of(f"{line} --wait"), json_of(f"fetch {job} {REACH} --out again")):
        assert printed["best"]["mass"] == read_json("fetched/result.json")["best"]["mass"]
    assert_json(json_of(f"jobs {REACH}"), "list[Job]")


def test_a_new_job_goes_on_from_its_job(client, job, tmp_path):
    Path("groups.json").write_text(json.dumps(GROUPS))
    new = client.submit(
        STUDY,
        [DECK],
        Path("groups.json"),
        solver="yard",
        options=OPTIONS | {"max_solves": 2},
        limits={"deflection": "75", "vcg": None},
        earlier=job,
    )
    events = []
    ended = client.watch(new["id"], events.append)
    assert (ended["state"], ended["earlier"]) == ("done", job)
    assert (
        {"phase", "solve"}
        <= {event["kind"] for event in events}
        <= {"phase", "solve", "note", "warning"}
    )
    client.fetch(new["id"], tmp_path / "out")
    result = read_json(tmp_path / "out" / "result.json")
    assert (
        result["feasible"] and result["reused_solves"] == read_json("fetched/result.json")["solves"]
    )
    limits = {entry["name"]: entry["limit"] for entry in result["limits"]}
    assert limits["deflection"] == 75 and "vcg" not in limits
    assert sum(entry["elements"] for entry in result["parameters"]) == 32

    # This is the same request, so it finds the same job.
    changes = "--limit deflection=75 --limit vcg=none --groups groups.json"
    budgets = "--max-solves 2 --max-minutes 60"
    assert (
        json_of(f"continue {job} {REACH} --out new {changes} {budgets}")["best"] == result["best"]
    )
    assert read_json("new/server-job.json")["job"] == new["id"]


def test_a_fetched_study_lends_the_solves_of_its_job(client, job):
    line = f"submit fetched/refined.toml {REACH} --out refined --strategy published --no-wait"
    new = command(line).strip()
    assert client.cancel(new, now=True)["earlier"] == job
    client.watch(new)
    command(f"delete {new} {REACH}")
    assert new not in [entry["id"] for entry in client.jobs()]


def test_a_job_is_cancelled_resumed_and_deleted(client, job):
    Path("few.json").write_text(json.dumps(GROUPS))
    fields = {"name": "brief", "solver": "yard", "limits": {"buckled": 60}}
    options = {"strategy": "published", "max_solves": 1000}  # it is far from done when cancelled
    new = client.continue_job(job, Path("few.json"), options=options, **fields)["id"]
    with pytest.raises(RefusedError) as refusal:
        client.request("files", job=new)
    assert refusal.value.code == "wrong_state"
    assert client.cancel(new, now=True)["name"] == "brief"
    assert client.watch(new)["state"] == "cancelled"
    assert client.request("resume", job=new)["job"]["state"] in ("queued", "running")
    command(f"cancel {new} {REACH} --now")
    assert client.watch(new)["state"] == "cancelled"
    assert client.cancel(new)["state"] == "cancelled"
    client.delete(new)
    assert new not in [entry["id"] for entry in client.jobs()]


def test_its_batch_is_found_again(client):
    before = len(client.jobs())
    [row] = json_of(f"{BATCH} {REACH}")
    assert len(client.jobs()) == before
    assert (row["case"], row["status"]) == ("box", "feasible")


def test_admit_and_revoke():
    command("admit visitor --dir server --out key.json --host 127.0.0.1")
    with Client(Path("key.json"), patience=120) as visitor:
        assert visitor.jobs() == []
        command("revoke visitor --dir server")
        with pytest.raises(RefusedError) as refusal:
            visitor.jobs()
    assert refusal.value.code == "not_admitted"


def test_error_codes(job):
    data = b"$ not uploaded\n"
    sha256 = hashlib.sha256(data).hexdigest()
    file = {"name": "a.bdf", "size": len(data), "sha256": sha256}
    study = file | {"name": "a.toml"}
    upload = {"op": "upload", "sha256": sha256, "size": len(data)}
    replies = {
        "malformed": exchange(b"no JSON"),
        "version": exchange(request(protocol=0, op="hello")),
        "unknown_job": exchange(request(op="status", job="none")),
        "invalid": exchange(request(op="download", job=job, name="none.txt")),
        "missing_files": exchange(request(op="submit", study=study, deck=[file])),
        "checksum": exchange(request(**upload, offset=0, chunk="0" * 64), data),
        "too_large": exchange(request(**upload | {"size": 10**9})),
    }
    for code, reply in replies.items():
        assert_json(reply, {"protocol": "int", "ok": "bool", "error": "Error"})
        assert not reply["ok"] and reply["error"]["code"] == code
    assert 1 in replies["version"]["error"]["protocols"]
    assert set(replies["missing_files"]["error"]["missing"]) == {sha256}
