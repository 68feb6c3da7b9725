import sys
from pathlib import Path

import pytest

from hullopt_plugin.client import PluginError
from hullopt_plugin.hosts import patran as adapter
from hullopt_plugin.hosts.patran_session import SessionFile, menu_file
from hullopt_plugin.install import copy_plugin
from hullopt_plugin.model import OptimizedDesign
from support.hosts import table_of
from support.patran import SEEN_IN_USE, UNCONFIRMED, Patran
from support.pcl import PclError


@pytest.fixture
def patran(study):
    host = Patran(study.with_name("hull.bdf"), study.parent)
    host.export_deck("exported.bdf")
    return host


@pytest.fixture
def sessions(patran, result):
    """Session files for a local run, as if its deck had come from Patran."""
    adapter.main(["session", str(patran.folder / "exported.bdf"), str(result)])
    return result


@pytest.fixture
def form(patran, server, tmp_path):
    copy_plugin("patran", tmp_path / "plugin", sys.executable)
    patran.play(tmp_path / "plugin" / "hullopt.pcl")
    patran.press("Optimize thicknesses...")
    patran.widgets["Deck, as exported from this model"]["VALUE"] = "exported.bdf"
    patran.widgets["Connection file"]["VALUE"] = f'"{server.connection}"'
    return patran


def progress_after_optimizing(form):
    form.press("Optimize")
    assert "Keep working" in form.history[-1]
    assert form.processes[-1].wait(600) == 0
    form.history.clear()
    form.press("Show progress")
    return "\n".join(form.history)


def test_the_form_sends_applies_and_restores(form, result):
    assert form.shown == "hullopt_form"
    own, home, before = form.model, form.folder, form.model.state()
    assert "Press Apply" in progress_after_optimizing(form)

    own.thicken(1, 1)
    form.press("Apply")
    assert "has changed since its deck was exported" in form.history[-1]
    form.export_deck("exported.bdf")
    form.press("Apply")
    assert "has changed since it was sent" in form.history[-1]
    assert form.model is own

    own.thicken(1, -1)
    form.export_deck("exported.bdf")
    thickness, groups = table_of(result)
    for _ in range(2):
        form.press("Apply")
        assert form.model.thickness() == own.thickness() | thickness != own.thickness()
        assert form.model.marked_groups() == groups
    assert (len(form.databases), form.folder) == (2, home)

    assert "Export it again" in progress_after_optimizing(form)
    form.press("Restore")
    assert (form.model, form.model.state(), form.folder) == (own, before, home)

    form.dropped = [max(own.elements)]
    form.press("Apply")
    assert "NOT applied" in form.history[-1]
    assert (form.model, form.model.state(), form.folder) == (own, before, home)


def test_a_fault_in_the_form_is_shown(form):
    form.widgets["Study file"]["VALUE"] = 'no "such" `study`; rm.toml'
    form.press("Cancel the job")
    assert "study file" in form.history[-1] and "is missing" in form.history[-1]
    form.press("Close")
    assert form.shown is None


def test_a_session_file_works_alone_and_replaces_no_database(patran, sessions):
    own, before = patran.model, patran.model.state()
    thickness, groups = table_of(sessions)
    for said in ("is open as", "which exists"):
        patran.play(sessions / "apply.ses")
        assert said in patran.history[-1]
        assert patran.model.thickness() == own.thickness() | thickness != own.thickness()
        assert patran.model.marked_groups() == groups
    assert own.state() == before


@pytest.mark.parametrize("step", ["close", "new"])
def test_nothing_is_imported_unless_the_database_is_new(patran, sessions, step):
    own, before = patran.model, patran.model.state()
    patran.pcl.builtins[f"uil_file_{step}.go"] = lambda *_: None
    patran.play(sessions / "apply.ses")
    assert "NOT applied" in patran.history[-1]
    assert (list(patran.databases.values()), own.state()) == ([own], before)


def test_a_folder_may_have_the_letters_of_the_users_language(patran, result):
    moved = result.rename(result.with_name("Größe é"))
    adapter.sessions_for_run(patran.folder / "exported.bdf", moved)
    patran.play(moved / "apply.ses")
    assert patran.database == moved / "optimized.db"


def test_an_import_that_cannot_be_written_leaves_no_part_to_play(result, tmp_path):
    session = SessionFile()
    with pytest.raises(PluginError, match="cannot be written"):
        session.open_design(OptimizedDesign.load(result), {}, tmp_path / "`x`")
    session.save(tmp_path / "next.ses")
    SessionFile().save(tmp_path / "empty.ses")
    assert (tmp_path / "next.ses").read_text() == (tmp_path / "empty.ses").read_text()


def test_a_result_of_another_deck_is_refused(patran, sessions):
    patran.model.move_a_node()
    patran.export_deck("other.bdf")
    with pytest.raises(PluginError, match="not a result for"):
        adapter.sessions_for_run(patran.folder / "other.bdf", sessions)


def test_text_stays_text(patran, tmp_path):
    session = SessionFile()
    session.say('") ga_group_delete("default_group") `x` @\n$ é ' + "C:\\long\\" * 30)
    session.save(tmp_path / "say.ses")
    patran.play(tmp_path / "say.ses")
    assert "default_group" in patran.groups
    assert patran.history[0].endswith("C:\\long\\" * 30)


def test_every_call_is_in_the_reference_or_declared_unconfirmed(patran, shared):
    patran.pcl.play(menu_file("python plugin.py"))
    calls = patran.pcl.called - patran.pcl.functions.keys()
    reference = (shared / "reference" / "preprocessors.md").read_text().partition("## 2.")[0]
    sourced = "\n".join(row.partition("NOT FOUND")[0] for row in reference.splitlines())
    assert {name for name in calls if f"{name}(" not in sourced} == UNCONFIRMED | SEEN_IN_USE


def test_each_unconfirmed_call_stands_once_and_is_documented():
    text = menu_file("python plugin.py")
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text()
    for name in UNCONFIRMED:
        assert text.count(f"{name}(") == 1
        assert f"`{name}`" in manual


@pytest.mark.parametrize(
    "text",
    [
        "ga_group_explode(1)",
        'ui_write("' + "x" * 80 + '")',
        'ga_group_create("no spaces")',
        f'ga_group_create("{"x" * 32}")',
        'ga_group_create("default_group")',
        'ui_write("split @\n string")',
        "count = 1",
        'STRING s[2]\ns = "abc"',
    ],
)
def test_the_stand_in_is_strict(patran, text):
    with pytest.raises(PclError):
        patran.pcl.play(text + "\n")
