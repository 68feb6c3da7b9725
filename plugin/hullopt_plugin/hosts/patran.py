"""Patran. Its form dumps the model to a file and runs this; a session file takes the answer back.

The files lie in Patran's working folder. The deck is the designer's own export, since only that
has their solution settings.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Sequence

from hullopt_plugin.client import PluginError
from hullopt_plugin.common.encoding import decode
from hullopt_plugin.common.outputs import Outputs
from hullopt_plugin.deck import DeckSummary, read_deck
from hullopt_plugin.hosts.patran_session import SessionFile
from hullopt_plugin.model import Groups, HostModel, OptimizedDesign
from hullopt_plugin.workflow import SHORT_STEPS, Workflow

DUMP_FORMAT = 1

_SHOWN_LINES = 8
_TOLERANCE = 1e-4  # on a thickness: Patran and small fields round it


@dataclass
class ModelDump:
    """The form's entries and the open model, as the PCL form writes them to a text file."""

    form: dict[str, str] = field(default_factory=dict)
    sets: dict[int, float] = field(default_factory=dict)  # the thickness of each, or 0
    elements: dict[int, int] = field(default_factory=dict)  # the set of each
    groups: Groups = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> ModelDump:
        dump = cls()
        members: list[int] = []
        lines = [line.strip() for line in decode(path.read_bytes()).strip().splitlines()]
        if lines[:1] + lines[-1:] != [f"format {DUMP_FORMAT}", "end"]:
            raise PluginError(f"{path} is cut short, or has an unknown format.")
        for line in lines[1:-1]:
            key, _, rest = line.partition(" ")
            if key == "member":
                members.append(int(rest))
            elif key == "element":
                element, number = map(int, rest.split())
                dump.elements[element] = number
            elif key == "set":
                text, thickness = rest.split()[:2]
                dump.sets[int(text)] = float(thickness)
            elif key == "group":
                members = dump.groups.setdefault(rest, [])
            else:
                dump.form[key] = rest.strip().strip('"')  # as "Copy as path" gives it
        return dump

    def path(self, key: str) -> Path:
        if not Path(self.form[key]).is_file():
            raise PluginError(f"The {key} file '{self.form[key]}' is missing. Correct the form.")
        return Path(self.form[key])


class PatranHost:
    def __init__(self, dump: ModelDump, session: SessionFile) -> None:
        self._dump = dump
        self._session = session
        self._database = dump.form.get("database", "")

    def groups(self) -> Groups:
        return self._dump.groups

    def read(self, folder: Path) -> HostModel:
        deck = read_deck(self._dump.path("deck"))
        if stale := _stale_elements(deck, self._dump):
            raise PluginError(
                f"The model has changed since its deck was exported, as at element {min(stale)}. "
                "Export it again."
            )
        return HostModel.of(deck, self._dump.groups, self._database)

    def open_design(self, design: OptimizedDesign, groups: Groups) -> None:
        self._session.open_design(design, groups, Path.cwd(), self._database)

    def reopen(self, sent: HostModel) -> None:
        if not Path(sent.source).is_file():
            raise PluginError("The earlier database is not found. Open it by File > Open.")
        self._session.reopen(sent.source, Path.cwd())


def _stale_elements(deck: DeckSummary, dump: ModelDump) -> set[int]:
    """Return the elements on which the deck and the open model disagree."""
    stale = set(deck.structure) - dump.elements.keys()
    for element, number in dump.elements.items():
        thickness = dump.sets.get(number)  # a beam's set gives none, nor does a field
        if thickness and element not in deck.other_elements:
            exported = deck.thickness(element) if element in deck.shells else 0.0
            if not math.isclose(exported, thickness, rel_tol=_TOLERANCE):
                stale.add(element)
    return stale


def write_session(
    design: OptimizedDesign, own: Groups, home: Path, say: Callable[[str], None]
) -> None:
    """Write apply.ses, which needs neither the menu nor Python."""
    session = SessionFile()
    session.open_design(design, design.groups_with(own), home)
    with Outputs(design.folder / "apply.ses", say) as outputs:
        session.save(outputs.draft / "apply.ses")


def optimize(folder: Path) -> None:
    lines: deque[str] = deque(maxlen=_SHOWN_LINES)

    def say(text: str) -> None:
        lines.extend(text.splitlines())
        progress = folder / "hullopt_progress.txt"
        # Patran may be reading it, which is no reason to stop following the job.
        with suppress(OSError), Outputs(progress, lines.append) as outputs:
            outputs.stage(progress).write_text("\n".join(lines) + "\n", errors="replace")

    say("Reading the model.")
    try:
        workflow = _workflow(folder, "optimize", SessionFile(), say)
        this = workflow.send()
        workflow.follow(this)
        write_session(OptimizedDesign.load(this.result), this.sent().groups, folder, say)
        say(f"Press Apply, or play {this.result / 'apply.ses'}")
    except (PluginError, OSError) as error:
        say(f"Error: {error}")


def answer(folder: Path, step: str) -> None:
    """Do a short step, and leave its changes and messages for Patran to play."""
    session = SessionFile()
    try:
        _workflow(folder, step, session, session.say).perform(step)
    except (PluginError, OSError) as error:
        session.say(f"Error: {error}")
    with Outputs(folder / "hullopt_next.ses", print) as outputs:
        session.save(outputs.draft / "hullopt_next.ses")


def _workflow(
    folder: Path, step: str, session: SessionFile, say: Callable[[str], None]
) -> Workflow:
    dump = ModelDump.load(folder / f"hullopt_{step}.txt")
    host = PatranHost(dump, session)
    return Workflow(
        host, dump.path("study"), dump.path("connection"), say, dump.form["solver"] or None
    )


def sessions_for_run(deck_path: Path, result: Path) -> None:
    """Write apply.ses for any run's output. It leaves Patran in the folder of the deck."""
    design = OptimizedDesign.load(result)
    if _corners(read_deck(deck_path)) != _corners(design.deck):
        raise PluginError(f"{result} is not a result for {deck_path}. Give the deck of its study.")
    write_session(design, {}, deck_path.absolute().parent, print)


def _corners(deck: DeckSummary) -> dict[int, list[object]]:
    return {number: [*map(deck.nodes.get, shell.nodes)] for number, shell in deck.shells.items()}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="hullopt's side of its Patran form.")
    steps = parser.add_subparsers(dest="step", required=True)
    for step in ("optimize", *SHORT_STEPS):
        steps.add_parser(step)
    session = steps.add_parser("session", help="write apply.ses for a run")
    session.add_argument("deck", type=Path, help="the deck of its study")
    session.add_argument("result", type=Path, help="its --out folder")
    given = parser.parse_args(arguments)
    if given.step == "optimize":
        optimize(Path.cwd())
    elif given.step != "session":
        answer(Path.cwd(), given.step)
    else:
        try:
            sessions_for_run(given.deck, given.result)
        except (PluginError, OSError) as error:
            sys.exit(f"Error: {error}")
        print(f"Wrote apply.ses in {given.result}.")
