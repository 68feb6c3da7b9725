"""Femap's adapter, and through it the steps that all hosts share."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from hullopt_plugin.client import PluginError
from hullopt_plugin.deck import read_deck
from hullopt_plugin.hosts import femap as adapter
from hullopt_plugin.model import HostModel
from hullopt_plugin.workflow import Workflow
from support.femap import PYFEMAP, Femap
from support.hosts import table_of


@pytest.fixture
def femap(study):
    return Femap(study.with_name("hull.bdf"))


@pytest.fixture
def workflow(femap, study, result):
    """A round whose result has arrived."""
    steps = Workflow(
        adapter.FemapHost(femap), study, study.with_name("none"), femap.messages.append
    )
    shutil.copytree(result, steps.send().result)
    return steps


@pytest.fixture
def tool(femap, monkeypatch, tmp_path):
    monkeypatch.setattr(adapter, "connect", lambda: femap)
    monkeypatch.setitem(sys.modules, "Pyfemap", PYFEMAP)
    monkeypatch.setattr(sys, "argv", [str(tmp_path / "hullopt_femap.py")])
    return lambda *arguments: adapter.main([str(argument) for argument in arguments])


def test_each_tool_gets_one_button_however_often_it_is_installed(femap, tool, study, capsys):
    for _ in range(2):
        tool("install", study, "--connection", study)
    assert femap.toolbars == {"hullopt": list(femap.tools)}
    assert len(femap.tools) == len(adapter.TOOLS)
    assert not capsys.readouterr().out
    adapter.add_tools(femap, Path("elsewhere/hullopt_femap.py"))
    assert "runs another copy of the plugin" in capsys.readouterr().out


def test_the_tools_take_edited_groups_round(femap, tool, study, server):
    model, original = femap.model, femap.model.thickness()
    side = {n for n, element in model.elements.items() if model.names[element.pid] == "SIDE_SHELL"}
    model.groups["shell"] = side
    study.write_text(study.read_text().replace('properties = ["SIDE_SHELL"]', ""))
    tool("install", study, "--connection", server.connection)
    assert femap.tools["hullopt: apply anyway"][1].endswith("hullopt_femap.py apply-anyway")

    tool("optimize")
    assert any("mass" in message for message in femap.messages)
    shutil.rmtree(
        study.parent / "study-rounds/0001/result"
    )  # as if that tool had been closed early
    tool("apply")
    model = femap.model
    first = model.thickness()
    thickness, groups = table_of(study.parent / "study-rounds/0001/result")
    assert (first, model.marked_groups()) == (original | thickness, groups)
    assert model.groups["shell"] == side <= thickness.keys()

    decks = sorted(name for name in groups if name.startswith("HO_decks"))
    merged = model.groups.pop(decks[0]) | model.groups.pop(decks[1])
    model.groups["HO_decks low"] = set(merged)
    tool("optimize")
    tool("apply")
    second = study.parent / "study-rounds/0002/result"
    summary = json.loads((second / "result.json").read_text())
    assert summary["ancestry"]["decks low"] == "decks"
    assert summary["reused_solves"] > 0
    model = femap.model
    assert model.thickness() == original | table_of(second)[0]
    kept = [ids for name, ids in model.marked_groups().items() if name.startswith("HO_decks_low")]
    assert set().union(*kept) == merged

    tool("restore")
    assert (femap.model.thickness(), femap.model.groups["HO_decks low"]) == (first, merged)


def test_applying_twice_opens_one_model_and_leaves_the_users(femap, workflow, result):
    own, before = femap.model, femap.model.state()
    for _ in range(2):
        workflow.apply()
        thickness, groups = table_of(result)
        assert femap.model.thickness() == own.thickness() | thickness != own.thickness()
        assert femap.model.marked_groups() == groups
    assert (len(femap.models), own.state()) == (2, before)


@pytest.mark.parametrize("kept", ["unsaved", "saved", "closed"])
def test_restoring_goes_back_to_the_users_model(femap, study, result, kept):
    own = femap.model
    if kept != "unsaved":
        femap.files["C:/hull.modfem"] = own
    workflow = Workflow(adapter.FemapHost(femap), study, study, femap.messages.append)
    shutil.copytree(result, workflow.send().result)
    workflow.apply()
    workflow.send()  # a later round that has no result yet is no obstacle
    if kept == "closed":
        del femap.models[1]
    for _ in range(2):
        workflow.restore()
        assert femap.model is own
    assert "nothing to restore" in femap.messages[-1]


def test_restoring_a_model_that_was_closed_unsaved_keeps_the_design(femap, workflow):
    workflow.apply()
    del femap.models[1]
    with pytest.raises(PluginError, match="earlier model is not found"):
        workflow.restore()
    assert femap.model.marked_groups()


def test_restoring_tells_of_edited_groups(femap, workflow):
    workflow.apply()
    femap.model.groups["HO_decks_mine"] = {1, 2}
    with pytest.raises(PluginError, match="groups of parameters were edited"):
        workflow.restore()
    workflow.perform("restore-anyway")
    assert femap.active == 1


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        (lambda model: model.move_a_node(), "the mesh"),
        (lambda model: model.elements.pop(5), "the mesh"),
        (lambda model: model.bdf.add_param("INREL", -2), "settings"),
        (lambda model: model.thicken(1, 0.5), "thicknesses"),
        (lambda model: model.groups.update(HO_decks_mine={1, 2}), "groups"),
    ],
)
def test_a_changed_model_is_told_and_not_touched(femap, workflow, result, edit, told):
    own, original = femap.model, femap.model.thickness()
    edit(own)
    edited = own.state()
    with pytest.raises(PluginError, match=f"has changed since it was sent: .*{told}"):
        workflow.apply()
    assert list(femap.models.values()) == [own]
    workflow.perform("apply-anyway")
    assert femap.model.thickness() == original | table_of(result)[0]
    assert own.state() == edited


def test_a_design_that_arrives_in_part_is_closed(femap, workflow):
    own = femap.model
    femap.dropped = [max(own.elements)]
    with pytest.raises(PluginError, match=f"left out 1 elements .* such as {femap.dropped[0]}"):
        workflow.apply()
    assert list(femap.models.values()) == [femap.model] == [own]


def test_an_edited_optimized_deck_is_not_applied(femap, workflow):
    deck = workflow.rounds()[0].result / "optimized.bdf"
    deck.write_text(deck.read_text().replace("\nCBAR", "\n$CBAR", 1))
    with pytest.raises(PluginError, match="not the design that was checked"):
        workflow.perform("apply-anyway")
    assert len(femap.models) == 1


def test_shells_that_left_the_groups_are_told(femap, workflow):
    workflow.apply()
    name, ids = femap.model.marked_groups().popitem()
    femap.model.groups["my zone"] = femap.model.groups.pop(name)
    workflow.send()
    assert f"{len(ids)} shells" in femap.messages[-1]


def test_stored_rounds_of_each_format_are_read(study, result):
    samples, optimized = Path(__file__).with_name("samples"), result / "optimized.bdf"
    first, second = (
        HostModel.load(samples / name, optimized) for name in ("sent.json", "sent-2.json")
    )
    assert first.parameter_groups == second.parameter_groups == {"HO_decks": [2]}
    assert not HostModel.of(read_deck(study.with_name("hull.bdf")), first.groups).differences(first)
    assert (second.digest, second.checksum, second.source) == (7, 8, "hull.db")


def test_a_second_click_is_the_same_round(femap, workflow):
    first = workflow.send()
    assert workflow.send().folder == first.folder
    with pytest.raises(PluginError, match="no result to apply yet"):
        workflow.apply()
    femap.model.move_a_node()
    assert workflow.send().folder != first.folder


def test_a_fault_is_shown_in_femap(femap, tool, study, server):
    femap.model.groups["HO_funnel"] = {1, 2}
    with pytest.raises(SystemExit):
        tool("optimize", study, "--connection", server.connection)
    assert "HO_funnel" in femap.messages[-1] and "HO_decks" in femap.messages[-1]
