"""Femap, through its COM API. Each tool is a process of its own, so Femap stays responsive."""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Sequence

from hullopt_plugin.client import PluginError
from hullopt_plugin.common.outputs import Outputs
from hullopt_plugin.deck import read_deck
from hullopt_plugin.model import Groups, HostModel, OptimizedDesign
from hullopt_plugin.workflow import SHORT_STEPS, Workflow

FE_OK = -1
FT_ELEM = FGR_ELEM = 8
NX_NASTRAN = 8
_AT_THE_END = 0  # a place on a toolbar, as public installers give it
NORMAL, ERROR = 0, 3  # the colours of a message

TOOLBAR = "hullopt"
TOOLS = ("optimize", *SHORT_STEPS)


class FemapHost:
    def __init__(self, app: Any) -> None:
        self._app = app

    def groups(self) -> Groups:
        groups: Groups = {}
        group = self._app.feGroup
        group.Reset()
        while group.Next() == FE_OK:
            members = self._app.feSet
            members.AddGroup(FGR_ELEM, group.ID)
            if members.Count():
                groups.setdefault(group.title, []).extend(members.GetArray()[2])
        return groups

    def read(self, folder: Path) -> HostModel:
        path = folder / "model.bdf"
        code = self._translate(self._app.feFileWriteNastran, path)
        _check(code, "export the model. Make a static analysis set active")
        # A model that was never saved has no name, and is known by its id.
        source = self._app.ModelName or str(self._model_id())
        return HostModel.of(read_deck(path), self.groups(), source)

    def open_design(self, design: OptimizedDesign, groups: Groups) -> None:
        own = self._model_id()
        _check(self._app.feFileNew(), "open a new model")
        new = self._model_id()
        if new == own:
            raise PluginError("Femap opened no new model, so nothing was imported. Try again.")
        try:
            self._fill(design, groups)
        except BaseException:
            if self._app.feAppSetModel(new) == FE_OK:  # so that no other is closed
                self._app.feFileClose(False)
            self._app.feAppSetModel(own)
            raise
        self._app.feViewAutoscaleAll(0, True)
        self._app.feViewRegenerate(0)

    def reopen(self, sent: HostModel) -> None:
        app, source = self._app, sent.source
        if source.isdigit():
            shown = app.feAppSetModel(int(source)) == FE_OK
        else:
            shown = bool(source) and (
                app.feAppSetModelByName(source) == FE_OK or app.feFileOpen(False, source) == FE_OK
            )
        if not shown:
            raise PluginError("The earlier model is not found. Open it by File > Open.")

    def _fill(self, design: OptimizedDesign, groups: Groups) -> None:
        path = design.deck.files[0]
        _check(self._translate(self._app.feFileReadNastran, path), f"import {path}")
        imported = self._app.feSet
        imported.AddAll(FT_ELEM)
        if missing := set(design.deck.structure).difference(imported.GetArray()[2] or ()):
            raise PluginError(
                f"Femap left out {len(missing)} elements of {path}, such as {min(missing)}, so the "
                "new model was closed. Import the deck yourself to see why."
            )
        for title, ids in groups.items():
            group, members = self._app.feGroup, self._app.feSet
            group.title = title
            _check(members.AddArray(len(ids), ids), "select elements")
            _check(group.SetAdd(FT_ELEM, members.ID), f"fill group {title}")
            _check(group.Put(group.NextEmptyID()), f"store group {title}")

    def _translate(self, method: Callable[[int, str], int], path: Path) -> int:
        """Import or export a deck without Femap's dialogs."""
        skipping, self._app.DialogAutoSkip = self._app.DialogAutoSkip, 1
        try:
            return method(NX_NASTRAN, str(path))
        finally:
            self._app.DialogAutoSkip = skipping

    def _model_id(self) -> int:
        code, number = self._app.feAppGetModel()
        _check(code, "name the open model")
        return number


def _check(code: int, purpose: str) -> None:
    if code != FE_OK:
        raise PluginError(f"Femap returned {code} when asked to {purpose}.")


def connect() -> Any:
    try:
        import Pyfemap
        import pythoncom
    except ImportError as error:
        raise PluginError(
            f"{error.name} is missing. Install pywin32, and put Pyfemap.py beside this script: "
            "python -m win32com.client.makepy -o Pyfemap.py <Femap's folder>\\femap.tlb"
        ) from None
    try:
        return Pyfemap.model(pythoncom.connect(Pyfemap.model.CLSID))
    except pythoncom.com_error:
        raise PluginError("Femap is not running. Open the model in it first.") from None


def run_tool(app: Any, tool: str, study: Path, connection: Path, solver: str | None = None) -> None:
    def say(text: str) -> None:
        app.feAppMessage(NORMAL, f"hullopt: {text}")

    workflow = Workflow(FemapHost(app), study, connection, say, solver)
    if tool == "optimize":
        workflow.follow(workflow.send())
        say('Choose "hullopt: apply" to open the design as a new model.')
    else:
        workflow.perform(tool)


def add_tools(app: Any, script: Path) -> None:
    """Register each tool as a user command, once, and give it a button on our toolbar."""
    import Pyfemap

    _, _, titles, programs, arguments, _ = app.feGetUserCommands()
    known = dict(zip(titles or (), zip(programs or (), arguments or ())))
    app.feDeleteToolbar(TOOLBAR)  # it fails, harmlessly, the first time
    _check(app.feAddToolbar(TOOLBAR, Pyfemap.constants.FCCL_TOP), "add a toolbar")
    for tool in TOOLS:
        title = f"hullopt: {tool.replace('-', ' ')}"
        command = sys.executable, subprocess.list2cmdline([str(script), tool])
        if title not in known:
            _check(app.feAddUserCommand(title, *command, str(script.parent)), f'add "{title}"')
        elif known[title] != command:
            print(
                f'Warning: "{title}" runs another copy of the plugin: {" ".join(known[title])}. '
                "Remove it from Femap's user commands, and install again."
            )
        code, _ = app.feAddToolbarUserCommand(TOOLBAR, _AT_THE_END, title, "")
        _check(code, f'add a button for "{title}"')


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="hullopt's tools for the model open in Femap.")
    parser.add_argument("tool", choices=("install", "use", *TOOLS))
    parser.add_argument("study", nargs="?", type=Path, help="kept for later calls")
    parser.add_argument("--connection", type=Path, help="the server's file; kept for later calls")
    parser.add_argument("--solver", help="a solver profile of the server; kept for later calls")
    given = parser.parse_args(arguments)
    script, app = Path(sys.argv[0]).absolute(), None
    try:
        study, connection, solver = _remember(script.with_suffix(".json"), given)
        if given.tool == "use":
            return
        app = connect()
        if given.tool == "install":
            add_tools(app, script)
        else:
            run_tool(app, given.tool, study, connection, solver)
    except (PluginError, OSError) as error:
        if app is not None:
            app.feAppMessage(ERROR, f"hullopt: {error}")
        sys.exit(f"Error: {error}")


def _remember(path: Path, given: argparse.Namespace) -> tuple[Path, Path, str | None]:
    try:
        kept = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        kept = {}
    for key in ("study", "connection"):
        if getattr(given, key):
            kept[key] = str(getattr(given, key).resolve(strict=True))
        if key not in kept:
            raise PluginError(f"No {key} is set. Run: {path.stem}.py use STUDY --connection FILE")
    kept["solver"] = given.solver or kept.get("solver")
    if given.study or given.connection or given.solver:
        with Outputs(path, print) as outputs:
            outputs.stage(path).write_text(json.dumps(kept, indent=1))
    return Path(kept["study"]), Path(kept["connection"]), kept["solver"]
