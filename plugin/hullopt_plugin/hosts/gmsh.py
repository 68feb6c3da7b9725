"""Gmsh: buttons in its tree, thickness as a view, and parameters as physical groups.

Gmsh keeps no properties, so the thicknesses are those of the deck on show. Its own reader drops
INCLUDEs and knows no plates, so the mesh is built here, with one surface for each plate
and one curve for the beams.
"""

from __future__ import annotations

import argparse
import json
import queue
import re
import sys
import textwrap
import threading
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Callable, Iterable

import gmsh

from hullopt_plugin.client import PluginError
from hullopt_plugin.common.encoding import decode
from hullopt_plugin.common.names import GROUP_PREFIX, is_parameter_group
from hullopt_plugin.deck import DeckSummary, read_deck
from hullopt_plugin.model import Groups, HostModel, OptimizedDesign
from hullopt_plugin.workflow import Round, Workflow

VIEW = "Thickness"
GROUP_FIELD = "hullopt/7Group"

_MESSAGE_VIEW, _MESSAGE_COLUMNS = "Message", 62
_MESSAGE_STYLE = ["Font", "Helvetica", "FontSize", "13"]
_ELEMENT_TYPES = {3: 2, 4: 3}  # by the number of corners
_LINE = 1
_GREY = (150, 150, 150)  # no thickness has this colour
_WINDOW = {
    "Mesh.Lines": 1,
    "Mesh.SurfaceEdges": 0,
    "General.ShowModuleMenu": 0,
    "General.MenuWidth": 320,
    "General.Trackball": 0,  # so that the angles below hold
    "General.RotationX": 295,
    "General.RotationZ": 55,
}
_DECK_KEY = re.compile(r"""^\s*deck\s*=\s*["'\u201c](.+?)["'\u201d]\s*(#.*)?$""", re.I | re.M)


class GmshHost:
    def __init__(self, deck: Path) -> None:
        gmsh.model.add(deck.stem)
        self._build(read_deck(deck), {}, {})

    def read(self, folder: Path) -> HostModel:
        model = HostModel.of(read_deck(self._path), self.groups())
        if _mesh_state() != self._built:
            raise PluginError(
                "The mesh was edited in Gmsh, which cannot write it back with its loads. "
                "Edit the deck instead, and open it again."
            )
        return model

    def open_design(self, design: OptimizedDesign, groups: Groups) -> None:
        self._build(design.deck, groups, design.patches)

    def reopen(self, sent: HostModel) -> None:
        self._build(read_deck(Path(sent.files[0])), sent.groups, self._patches)

    def groups(self) -> Groups:
        groups: Groups = defaultdict(list)
        for _, tag in gmsh.model.getPhysicalGroups(2):
            name = gmsh.model.getPhysicalName(2, tag) or str(tag)
            for surface in gmsh.model.getEntitiesForPhysicalGroup(2, tag):
                for elements in gmsh.model.mesh.getElements(2, surface)[1]:
                    groups[name].extend(map(int, elements))
        return dict(groups)

    def move_to_group(self, name: str, surfaces: Iterable[int]) -> None:
        """Put surfaces in a group, new or not, and take them out of the other parameters."""
        moved, members = set(surfaces), {name: set(surfaces)}
        for _, tag in gmsh.model.getPhysicalGroups(2):
            other = gmsh.model.getPhysicalName(2, tag) or str(tag)
            held = set(map(int, gmsh.model.getEntitiesForPhysicalGroup(2, tag)))
            exclusive = is_parameter_group(name) and is_parameter_group(other)
            members[other] = held | moved if other == name else held - moved if exclusive else held
        _set_groups(members)

    def _build(self, deck: DeckSummary, groups: Groups, patches: dict[int, int]) -> None:
        if missing := {n for shell in deck.shells.values() for n in shell.nodes} - set(deck.nodes):
            raise PluginError(f"{deck.files[0].name} has no GRID {min(missing)}. Add it.")
        if deck.has_local_nodes:
            gmsh.logger.write("Nodes in local coordinate systems are drawn as if basic.", "warning")
        memberships = defaultdict(list)
        for name, ids in groups.items():
            for element in ids:
                memberships[element].append(name)
        surfaces = defaultdict(list)
        for element, shell in deck.shells.items():
            key = shell.property_id, patches.get(element), tuple(memberships[element])
            surfaces[key].append(element)
        for view in views_named(VIEW):
            gmsh.view.remove(view)
        gmsh.model.removePhysicalGroups()
        gmsh.model.mesh.clear()
        gmsh.model.removeEntities(gmsh.model.getEntities())
        _add_mesh(deck, list(surfaces.values()))
        members = defaultdict(set)
        for tag, (_, _, names) in enumerate(surfaces, 1):
            for name in names:
                members[name].add(tag)
        _set_groups(members)
        _show_thickness(deck)
        self._path, self._patches, self._built = deck.files[0], patches, _mesh_state()


def _add_mesh(deck: DeckSummary, surfaces: list[list[int]]) -> None:
    beams = {beam: ends for beam, ends in deck.beams.items() if deck.nodes.keys() >= set(ends)}
    ends = [node for pair in beams.values() for node in pair]
    used = sorted({node for shell in deck.shells.values() for node in shell.nodes}.union(ends))
    for tag in range(1, len(surfaces) + 1):
        gmsh.model.addDiscreteEntity(2, tag)
    gmsh.model.mesh.addNodes(2, 1, used, [value for node in used for value in deck.nodes[node]])
    for tag, elements in enumerate(surfaces, 1):
        for corners, kind in _ELEMENT_TYPES.items():
            ids = [element for element in elements if len(deck.shells[element].nodes) == corners]
            nodes = [node for element in ids for node in deck.shells[element].nodes]
            if ids:
                gmsh.model.mesh.addElementsByType(tag, kind, ids, nodes)
    if beams:
        curve = gmsh.model.addDiscreteEntity(1)
        gmsh.model.mesh.addElementsByType(curve, _LINE, list(beams), ends)
        gmsh.model.setColor([(1, curve)], *_GREY)
    gmsh.model.mesh.reclassifyNodes()
    gmsh.model.geo.synchronize()  # which also fits the view to the mesh


def _set_groups(members: dict[str, set[int]]) -> None:
    gmsh.model.removePhysicalGroups()
    for name, surfaces in sorted(members.items()):
        gmsh.model.removePhysicalName(name)
        if surfaces:
            gmsh.model.addPhysicalGroup(2, sorted(surfaces), name=name)
    names = sorted(name for name, surfaces in members.items() if surfaces)
    field = {"name": GROUP_FIELD, "type": "string", "values": [GROUP_PREFIX], "choices": names}
    gmsh.onelab.set(json.dumps(field))


def _show_thickness(deck: DeckSummary) -> None:
    view = gmsh.view.add(VIEW)
    values = [deck.thickness(element) for element in deck.shells]
    model = gmsh.model.getCurrent()
    gmsh.view.addHomogeneousModelData(view, 0, model, "ElementData", list(deck.shells), values)
    for option, value in (("ColormapNumber", 23), ("ShowElement", 1), ("Light", 0)):  # viridis
        gmsh.view.option.setNumber(view, option, value)


def views_named(name: str) -> list[int]:
    return [tag for tag in gmsh.view.getTags() if gmsh.view.option.getString(tag, "Name") == name]


def _mesh_state() -> int:
    _, elements, nodes = gmsh.model.mesh.getElements()
    arrays = (*gmsh.model.mesh.getNodes()[:2], *elements, *nodes)
    return hash(tuple(tuple(array) for array in arrays))


class GmshButtons:
    """The buttons. Gmsh's thread calls `step` and never waits for the server."""

    def __init__(
        self, deck: Path, study: Path, connection: Path, solver: str | None = None
    ) -> None:
        self.host = GmshHost(deck)
        self._pending_calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._workflow = Workflow(self.host, study, connection, self._say, solver)
        self._actions: dict[str, Callable[[], None]] = {
            "Optimize": lambda: self._start(self._workflow.send()),
            "Cancel": lambda: self._in_background(self._workflow.cancel),
            "Apply": self._workflow.apply,
            "Restore": self._workflow.restore,
            "Apply anyway": partial(self._workflow.apply, force=True),
            "Restore anyway": partial(self._workflow.restore, force=True),
            "Pick plates": self._pick,
        }
        self._add_controls()
        for last in self._workflow.rounds()[:1]:
            if last.job and not last.finished:
                self._start(last)

    def step(self) -> None:
        """Do what a button asked for, and what the background has sent."""
        action = "".join(gmsh.onelab.getString("ONELAB/Action"))
        if action:
            gmsh.onelab.setString("ONELAB/Action", [""])
        if action in self._actions:
            self._guarded(self._actions[action])
        while not self._pending_calls.empty():
            self._guarded(self._pending_calls.get())

    def _add_controls(self) -> None:
        button = {"Macro": "Action", "Aspect": "Button"}
        controls = [
            {"name": f"hullopt/{place}{label}", "values": [label], "attributes": button}
            for place, label in zip((1, 2, 3, 4, 5, 6, 8), self._actions)
        ]
        gmsh.onelab.set(json.dumps([dict(control, type="string") for control in controls]))

    def _start(self, this: Round) -> None:
        def follow() -> None:
            self._workflow.follow(this)
            self._pending_calls.put(self._workflow.apply)

        self._in_background(follow)

    def _in_background(self, work: Callable[[], None]) -> None:
        threading.Thread(target=self._guarded, args=(work,), daemon=True).start()

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except (PluginError, OSError) as error:
            self._say(str(error))

    def _say(self, text: str) -> None:
        self._pending_calls.put(partial(_show, text))

    def _pick(self) -> None:
        name = "".join(gmsh.onelab.getString(GROUP_FIELD)).strip()
        if name in ("", GROUP_PREFIX):
            raise PluginError(f"Type the group's name first, such as {GROUP_PREFIX}decks.aft.")
        _show(f"Click the plates for {name}. Press e to end, or q to give up.")
        picked: set[int] = set()
        _draw_groups(True)
        while True:
            code, entities = gmsh.fltk.selectEntities(2)
            picked.update(tag for _, tag in entities)
            if not entities or not code:
                break
            _show(f"{len(picked)} plates for {name}. Press e to end, or q to give up.")
        _draw_groups(False)
        if code and picked:
            self.host.move_to_group(name, picked)
        _show(f"{len(picked) if code else 0} plates moved to {name}.")


def _draw_groups(on: bool) -> None:
    """Colour the mesh by group, in place of the thickness. Only the mesh can be picked."""
    gmsh.option.setNumber("Mesh.ColorCarousel", 2)
    gmsh.option.setNumber("Mesh.SurfaceFaces", on)
    for view in views_named(VIEW):
        gmsh.view.option.setNumber(view, "Visible", not on)
    gmsh.graphics.draw()


def _show(text: str) -> None:
    """Write over the picture, in a view: Gmsh garbles a status message that is too long."""
    gmsh.logger.write(text)
    for view in views_named(_MESSAGE_VIEW):
        gmsh.view.remove(view)
    view = gmsh.view.add(_MESSAGE_VIEW)
    for row, line in enumerate(textwrap.wrap(text, _MESSAGE_COLUMNS), 1):
        gmsh.view.addListDataString(view, [10, 20 * row], [line], _MESSAGE_STYLE)
    if gmsh.fltk.isAvailable():
        gmsh.fltk.update()
        gmsh.graphics.draw()


def open_window() -> None:
    for option, value in _WINDOW.items():
        gmsh.option.setNumber(option, value)
    # The native engine can drop the spaces of a message.
    gmsh.option.setString("General.GraphicsFontEngine", "StringTexture")
    gmsh.fltk.initialize()


def deck_of(study: Path) -> Path:
    """Find the study's deck without a TOML parser, which Python 3.8 lacks."""
    key = _DECK_KEY.search(decode(study.read_bytes()).replace("\r", "\n"))
    if not key:
        raise PluginError(f"{study} names no deck. Give it with --deck.")
    return study.parent / re.sub(r"\\+", "/", key[1])


def main() -> None:
    parser = argparse.ArgumentParser(description="Open a study's deck in Gmsh, with hullopt.")
    parser.add_argument("study", type=Path)
    parser.add_argument("--connection", type=Path, required=True, help="the server's file")
    parser.add_argument("--deck", type=Path, help="in place of the study's")
    parser.add_argument("--solver", help="a solver profile of the server")
    given = parser.parse_args()
    gmsh.initialize()
    try:
        panel = GmshButtons(
            given.deck or deck_of(given.study), given.study, given.connection, given.solver
        )
        open_window()
        while gmsh.fltk.isAvailable():
            panel.step()
            gmsh.fltk.wait(0.1)
    except (PluginError, OSError) as error:
        sys.exit(f"Error: {error}")
    finally:
        gmsh.finalize()
