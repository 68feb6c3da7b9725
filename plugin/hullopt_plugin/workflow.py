"""The steps that all hosts share: send, follow, apply and restore.

Each send is a round, with a folder that holds the model as it was sent and, later, the result.
Nothing else is remembered, so any step can run in a new process. No step edits the user's model:
a design is opened beside it, as a new model made from the optimized deck.
"""

from __future__ import annotations

import json
import re
import shutil
import uuid
from itertools import chain, count
from pathlib import Path
from typing import Callable, Protocol

from hullopt_plugin.client import Client, PluginError
from hullopt_plugin.common.encoding import decode
from hullopt_plugin.common.id_ranges import format_ids
from hullopt_plugin.common.names import GROUP_PREFIX, is_parameter_group
from hullopt_plugin.common.outputs import Outputs, move, writing
from hullopt_plugin.common.protocol import ENDED, Json
from hullopt_plugin.model import DECK, Groups, HostModel, OptimizedDesign, design_group

SHORT_STEPS = ("cancel", "apply", "restore", "apply-anyway", "restore-anyway")

_HOST_PATIENCE = 4.0  # seconds for which a host may be kept waiting for a silent server
_STRING = r""""[^"\n]*"|'[^'\n]*'|\u201c[^\u201d\n]*\u201d"""
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|#[^\r\n]*")
_PROFILES = re.compile(rf"\bprofiles\s*=\s*(\[(?:{_STRING}|[\s,])*\]|{_STRING})", re.I)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")


class Host(Protocol):
    """The operations that the workflow needs of a pre-processor."""

    def groups(self) -> Groups:
        """Return the elements of each group of the open model."""

    def read(self, folder: Path) -> HostModel:
        """Return the open model. A deck that must be exported for this goes into `folder`."""

    def open_design(self, design: OptimizedDesign, groups: Groups) -> None:
        """Open the design's deck as a new model with these groups, whole or not at all."""

    def reopen(self, sent: HostModel) -> None:
        """Go back to the model that was sent."""


class Round:
    """The folder of one press of Optimize: the model that was sent, its job and its result."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.result = folder / "result"

    @property
    def finished(self) -> bool:
        return self.result.is_dir()

    @property
    def job(self) -> str | None:
        path = self.folder / "job.txt"
        return path.read_text() if path.exists() else None

    def set_job(self, job: str | None) -> None:
        path = self.folder / "job.txt"
        if job:
            with writing(path):
                path.write_text(job)
        else:
            path.unlink(missing_ok=True)

    def fetch(self, client: Client, job: Json) -> None:
        """Download an ended job's result atomically, since another process may do the same."""
        if job["error"]:
            raise PluginError(job["error"]["message"])
        # Not by mkdtemp: on Windows, what is made in such a folder stays closed to colleagues.
        partial = self.folder / f".{uuid.uuid4().hex[:8]}.partial"
        try:
            client.fetch(job["id"], partial)
            if not self.finished:
                with writing(self.result):
                    move(partial, self.result)
        finally:
            shutil.rmtree(partial, ignore_errors=True)

    def record(self, model: HostModel, study_name: str, study: bytes) -> None:
        groups = {name: format_ids(ids) for name, ids in model.groups.items()}
        with Outputs(self.folder / "groups.json", recorded=False) as outputs:
            model.save(outputs.draft / "sent.json")
            (outputs.draft / study_name).write_bytes(study)
            (outputs.draft / "groups.json").write_text(json.dumps(groups, indent=1))

    def sent(self) -> HostModel:
        return HostModel.load(self.folder / "sent.json", self.result / DECK)

    def is_origin_of(self, groups: Groups) -> bool:
        """Whether the model with these groups was made from this round's design."""
        return self.finished and design_group(self.result) in groups


class Workflow:
    """The buttons' actions. All but `send`, `apply` and `restore` may run in any thread."""

    def __init__(
        self,
        host: Host,
        study: Path,
        connection: Path,
        say: Callable[[str], None],
        solver: str | None = None,
    ) -> None:
        self._host = host
        self._study = study.absolute()
        self._connection = connection
        self._say = say
        self._solver = solver
        self.folder = self._study.with_name(f"{study.stem}-rounds")

    def rounds(self) -> list[Round]:
        """Return the rounds, the newest first."""
        paths = sorted(self.folder.glob("[0-9][0-9][0-9][0-9]/groups.json"), reverse=True)
        return [Round(path.parent) for path in paths]

    def send(self) -> Round:
        """Record the model and its groups. `follow` then takes them to the server."""
        study = self._study.read_bytes()
        last = next(iter(self.rounds()), None)
        folders = (self.folder / f"{n:04}" for n in count(int(last.folder.name) + 1 if last else 1))
        new = Round(next(folder for folder in folders if not folder.exists()))
        with writing(new.folder):
            new.folder.mkdir(parents=True)
        try:
            model = self._host.read(new.folder)
            if last and not last.finished and self._is_unchanged(last, model, study):
                last.set_job(None)  # submitted again, it finds its job, and resumes a failed one
                return last
            self._warn_of_ungrouped(model)
            new.record(model, self._study.name, study)
            return new
        finally:
            if not (new.folder / "groups.json").exists():
                shutil.rmtree(new.folder, ignore_errors=True)

    def follow(self, this: Round) -> None:
        """Submit a round unless it has been, tell of its progress, and fetch its result."""
        with Client(self._connection, notify=self._say) as client:
            job = client.watch(this.job or self._submit(client, this), self._tell)
            this.fetch(client, job)
        summary = OptimizedDesign.load(this.result).summary
        self._say(f"{summary} The report is {this.result / 'report.html'}")

    def perform(self, step: str) -> None:
        """Do one of SHORT_STEPS."""
        if step == "cancel":
            self.cancel()
        else:
            method = self.apply if step.startswith("apply") else self.restore
            method(force=step.endswith("anyway"))

    def cancel(self) -> None:
        running = [this.job for this in self.rounds()[:1] if not this.finished]
        if not running or not running[0]:
            raise PluginError("No job is running.")
        with Client(self._connection, _HOST_PATIENCE) as client:
            client.cancel(running[0])
        self._say("The job stops after its current solve.")

    def apply(self, force: bool = False) -> None:
        """Open the newest round's design as a new model."""
        rounds = self.rounds()
        if rounds and not rounds[0].finished:
            self._fetch_if_ended(rounds[0])
        if not rounds or not rounds[0].finished:
            raise PluginError("There is no result to apply yet. Optimize, and wait for the end.")
        this = rounds[0]
        sent, design = this.sent(), OptimizedDesign.load(this.result)
        own = sent.groups if force else self._host.groups()
        if not force:
            if this.is_origin_of(own):
                self._say('This model was made from the result already. "Apply anyway" repeats it.')
                return
            if differences := self._current().differences(sent):
                raise PluginError(
                    f"The model has changed since it was sent: {' and '.join(differences)}. "
                    'Optimize again, or choose "Apply anyway" for the design without those changes.'
                )
        self._host.open_design(design, design.groups_with(own))
        self._say(f"Applied. {design.summary} The report and the plans are in {this.result}")

    def restore(self, force: bool = False) -> None:
        """Go back from a design to the model that was sent for it. Each call goes back one more."""
        groups = self._host.groups()
        origin = self._origin_of(groups)
        if origin is None:
            self._say("This model was not made from a result, so there is nothing to restore.")
            return
        parameters = {name: sorted(ids) for name, ids in groups.items() if is_parameter_group(name)}
        if not force and parameters != OptimizedDesign.load(origin.result).groups:
            raise PluginError(
                "The groups of parameters were edited, and the earlier model lacks those edits. "
                'Optimize again, or choose "Restore anyway".'
            )
        self._host.reopen(origin.sent())
        self._say("The earlier model and its groups are back.")

    def _origin_of(self, groups: Groups) -> Round | None:
        return next((this for this in self.rounds() if this.is_origin_of(groups)), None)

    def _fetch_if_ended(self, this: Round) -> None:
        """Fetch a result that came while nothing followed its job."""
        if this.job:
            with Client(self._connection, _HOST_PATIENCE) as client:
                job = client.status(this.job)
                if job["state"] in ENDED:
                    this.fetch(client, job)

    def _current(self) -> HostModel:
        folder = self.folder / "current"
        folder.mkdir(exist_ok=True)
        return self._host.read(folder)

    def _warn_of_ungrouped(self, model: HostModel) -> None:
        origin = self._origin_of(model.groups)
        if origin and model.parameter_groups:
            sized = OptimizedDesign.load(origin.result).patches.keys()
            ungrouped = set(sized).difference(*model.parameter_groups.values())
            if ungrouped:
                self._say(
                    f"Warning: {len(ungrouped)} shells, such as {min(ungrouped)}, are no longer "
                    f"in an {GROUP_PREFIX} group, so they keep their thickness."
                )

    def _is_unchanged(self, this: Round, model: HostModel, study: bytes) -> bool:
        sent = this.sent()
        same_model = not model.differences(sent) and model.groups == sent.groups
        return same_model and (this.folder / self._study.name).read_bytes() == study

    def _submit(self, client: Client, this: Round) -> str:
        sent = this.sent()
        older = [other for other in self.rounds() if other.folder < this.folder and other.job]
        jobs = {job["id"]: job for job in client.jobs()}
        known = [other for other in older if other.job in jobs]
        finished = [other for other in known if other.finished]
        origins = (other for other in finished if other.is_origin_of(sent.groups))
        alike = (other for other in finished if other.sent().digest == sent.digest)
        earlier = next((other.job for other in chain(origins, alike)), None)
        study, groups = this.folder / self._study.name, this.folder / "groups.json"
        files = [Path(name) for name in sent.files]
        catalogues = [self._study.parent / name for name in _catalogues(study)]
        job = client.submit(
            study, files, groups, catalogues=catalogues, earlier=earlier, solver=self._solver
        )["id"]
        this.set_job(job)
        for other in known:
            if other.job and other.job != job and jobs[other.job]["state"] not in ENDED:
                client.cancel(other.job)
                self._say(f"Cancelled job {other.job}, which was for an older state of the model.")
        self._say(f"Job {job} is on the server.")
        return job

    def _tell(self, event: Json) -> None:
        lead = {"warning": "Warning: ", "solve": f"Solve {event['solves']}: ", "phase": "Phase: "}
        self._say(lead.get(event["kind"], "") + event["message"])


def _catalogues(study: Path) -> list[str]:
    """Find the files in a study's `profiles` without a TOML parser, which Python 3.8 lacks."""
    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", decode(study.read_bytes()))
    strings = (
        match[1][1:-1].strip()
        for value in _PROFILES.findall(text)
        for match in _STRING_OR_COMMENT.finditer(value)
    )
    return sorted({re.sub(r"\\+", "/", s) for s in strings if s.lower().endswith(_TABLE_SUFFIXES)})
