"""Each command that writes meets a user's file, and an edit, at each path that it writes."""

import re
import shutil
import warnings

import pytest

import hullopt
from bdf_tools import DeckError, read_deck, write_deck
from hullopt.examples import example
from hullopt.service.access import Access
from hullopt.service.remote import collect
from hullopt.service.worker import list_results
from hullopt_plugin.client import Client, PluginError
from hullopt_plugin.common.outputs import RECORD
from hullopt_plugin.hosts.patran import sessions_for_run
from hullopt_plugin.install import copy_plugin
from support.girder import girder_study
from support.op2 import Rows, write_op2

REFUSALS = (hullopt.InputError, DeckError, PluginError)


class Served(Client):
    """A client whose server has one ended job, with the results in a folder."""

    def __init__(self, folder):
        self.folder = folder

    def watch(self, job, on_event):
        return {"error": None}

    def _exchange(self, header):
        if header["op"] == "files":
            return {"files": list_results(self.folder), "inputs": []}, b""
        return {}, (self.folder / header["name"]).read_bytes()[header["offset"] :]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A study whose properties and mesh are in an INCLUDE file, and one run of it."""
    home = tmp_path_factory.mktemp("home")
    study = girder_study(home, search="max_solves = 2\nmax_parameters = 3")
    control, _, bulk = (home / "girder.bdf").read_text().partition("BEGIN BULK\n")
    bulk = re.sub(r"Femap Property \d", "Elements and Element Properties for region", bulk)
    bulk = "$ Material Record : steel\n" + bulk
    (home / "model.inc").write_text(bulk.replace("ENDDATA", ""))
    (home / "girder.bdf").write_text(f"{control}BEGIN BULK\nINCLUDE 'model.inc'\nENDDATA\n")
    (home / "table.csv").write_text("element_id,thickness\n1,9\n")
    write_op2(home, {"OUGV1": [Rows(1, [[202, 1, *[1.0] * 6]])]})
    hullopt.run(study, home / "result")
    return home


def listening(function, *arguments):
    def hear(event):
        if event.kind == "warning" and ("kept as" in event.message or "stays" in event.message):
            warnings.warn(event.message, stacklevel=1)

    function(*arguments, on_progress=hear)


def run(home, out):
    if not (out / "store").exists():
        shutil.copytree(home / "result" / "store", out / "store")
    listening(hullopt.run, home / "study.toml", out)


def batch(home, out):
    if not (out / "study" / "store").exists():
        shutil.copytree(home / "result" / "store", out / "study" / "store")
    (out / "study" / "store" / "finished.txt").unlink(missing_ok=True)
    listening(hullopt.batch, home / "study.toml", [], out)


def serve(home, out):
    access = Access(out)
    access.publish(access.identity() | {"host": "127.0.0.1", "port": 5555})


def admit(home, out):
    server = out.with_name(f"{out.name}-server")
    serve(home, server)
    Access(server).admit("anna", out / "anna.json")


def deck_writer(home, out):
    deck = read_deck(home / "girder.bdf")
    write_deck(deck, deck.shells.thickness + 1, out / "new.bdf")


COMMANDS = {
    "run": run,
    "batch": batch,
    "pick": lambda home, out: hullopt.pick(out, 1),
    "pick --out": lambda home, out: hullopt.pick(home / "result", 1, out / "one.bdf"),
    "report": lambda home, out: hullopt.write_report(out),
    "check": lambda home, out: hullopt.check(home / "study.toml", report=out / "page.html"),
    "solve": lambda home, out: hullopt.solve(home / "girder.bdf", out / "a.npz"),
    "results": lambda h, out: hullopt.convert_results(h / "girder.bdf", h / "run.op2", out / "a"),
    "apply": lambda h, out: hullopt.apply_table(h / "girder.bdf", h / "table.csv", out / "a.bdf"),
    "write_deck": deck_writer,
    "init": lambda home, out: hullopt.init_study(home / "girder.bdf", out / "s.toml", solve=False),
    "example, demo": lambda home, out: example.write_files(out, "GRID,1\n", "deck = 1\n"),
    "fetch, submit": lambda home, out: listening(collect, Served(home / "result"), "job", out),
    "plugin": lambda home, out: copy_plugin("femap", out),
    "patran": lambda home, out: sessions_for_run(home / "girder.bdf", out),
    "serve": serve,
    "admit": admit,
}
ON_A_RUN = ("pick", "report", "patran")
ONLY_ONCE = ("pick --out", "init", "admit")
WORKING_FILES = {RECORD, "store", "clients", "identity.json"}


def files(folder):
    found = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {n: path.read_bytes() for n, path in found.items() if not WORKING_FILES & set(n.parts)}


@pytest.mark.parametrize("name", COMMANDS)
def test_no_command_loses_a_users_bytes(home, tmp_path, caplog, capsys, name):
    def new_folder(title):
        out = home.with_name(f"{tmp_path.name}-{title}")  # as far from the study as the run is
        if name in ON_A_RUN:
            shutil.copytree(
                home / "result", out, ignore=shutil.ignore_patterns("*.html", "*.vtu", "*.dxf")
            )
        out.mkdir(exist_ok=True)
        return out

    def keeps(out, mine):
        """Put files in the way. Return whether the command was refused."""
        for path, content in mine.items():
            (out / path).parent.mkdir(parents=True, exist_ok=True)
            (out / path).write_bytes(content)
        before = files(out)
        with warnings.catch_warnings(record=True, action="always") as said:
            try:
                COMMANDS[name](home, out)
            except REFUSALS:
                assert files(out) == before
                return True
        told = " ".join(str(warning.message) for warning in said)
        after, told = files(out), told + caplog.text + capsys.readouterr().out
        for path, content in mine.items():
            [place] = [place for place in after if after[place] == content]
            assert place == path or place.name in told
        return False

    out = new_folder("first")
    before = files(out)
    COMMANDS[name](home, out)
    written = {path: content for path, content in files(out).items() if path not in before}
    assert written
    if name not in ONLY_ONCE:
        with warnings.catch_warnings(action="error", category=UserWarning):
            COMMANDS[name](home, out)
        assert files(out).keys() == before.keys() | written.keys()

    edits = {path: content + b"\n$ my edit\n" for path, content in written.items()}
    own = {path: f"my {path}".encode() for path in written}
    for title, mine in (("first", edits), ("own", own)):
        folder = out if title == "first" else new_folder(title)
        if keeps(folder, mine) and len(mine) > 1:  # one refusal hides what the others would meet
            for number, path in enumerate(mine):
                folder = new_folder(f"{title}-{number}")
                if title == "first":
                    COMMANDS[name](home, folder)
                keeps(folder, {path: mine[path]})


def test_an_edited_include_copy_stays_and_the_new_deck_does_without_it(home, tmp_path):
    run(home, tmp_path)
    edited = (tmp_path / "model.inc").read_text() + "$ my edit\n"
    (tmp_path / "model.inc").write_text(edited)
    result = hullopt.run(home / "study.toml", tmp_path)
    assert (tmp_path / "model.inc").read_text() == edited
    assert read_deck(tmp_path / "optimized.bdf").files[1].parent.name == "optimized_includes"
    assert any("model.inc may hold your edits" in warning for warning in result.warnings)


def test_a_kept_deck_keeps_its_includes(home, tmp_path):
    deck, path = read_deck(home / "girder.bdf"), tmp_path / "new.bdf"
    write_deck(deck, deck.shells.thickness + 1, path)
    (tmp_path / RECORD).unlink()  # as version 0.1.0 left it
    with pytest.warns(UserWarning) as said:
        write_deck(deck, deck.shells.thickness + 2, path)
    assert "new-kept-1.bdf" in str(said[-1].message)
    assert set(read_deck(tmp_path / "new-kept-1.bdf").shells.thickness) == {9}
    assert set(read_deck(path).shells.thickness) == {10}


def test_a_fetch_beside_the_model_leaves_its_edited_include(home, tmp_path):
    for name in ("girder.bdf", "model.inc"):
        (tmp_path / name).write_text((home / name).read_text() + "$ my edit\n")
    before = files(tmp_path)
    with pytest.raises(PluginError, match=r"model\.inc may be your own file"):
        Served(home / "result").fetch("job", tmp_path)
    assert files(tmp_path) == before


def test_a_run_beside_the_model_keeps_the_users_table(shared, tmp_path):
    case = shared / "cases" / "run-overwrites-own-files"
    shutil.copytree(case, tmp_path / "case", copy_function=shutil.copyfile)
    (folder := tmp_path / "case").chmod(0o755)
    result = hullopt.run(folder / "study.toml", folder, max_solves=2)
    assert (folder / "thickness-kept-1.csv").read_bytes() == (case / "thickness.csv").read_bytes()
    assert any("thickness-kept-1.csv" in warning for warning in result.warnings)


@pytest.mark.parametrize("command", ["apply", "solve"])
def test_a_study_is_no_place_for_an_output(home, command):
    study, deck = home / "study.toml", home / "girder.bdf"
    before = study.read_bytes()
    with pytest.raises((hullopt.InputError, DeckError), match=r"study\.toml exists and is not"):
        if command == "apply":
            hullopt.apply_table(deck, home / "table.csv", study)
        hullopt.solve(deck, study)
    assert study.read_bytes() == before
