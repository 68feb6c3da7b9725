"""A job and its folder: job.json, events.jsonl, input/ and out/."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, field_serializer

from hullopt.errors import InputError, require_known_format
from hullopt.files import write_text
from hullopt.service.protocol import File, Order
from hullopt.store.result import Verdict
from hullopt.study.solver_settings import SolverSettings
from hullopt_plugin.common.protocol import ENDED

JOB_FORMAT = 1

State = Literal["queued", "running", "cancelling", "done", "failed", "cancelled"]


class JobRecord(BaseModel):
    format: int = JOB_FORMAT
    owner: str
    order: Order
    solver: SolverSettings = SolverSettings()  # the profile, as it was when the job was accepted
    submitted: float  # seconds since 1970
    queued: float  # its place in the queue
    state: State = "queued"
    error: dict[str, str] | None = None
    feasible: bool | None = None
    verdict: Verdict | None = None
    files: tuple[File, ...] = ()

    @field_serializer("solver")
    def _as_given(self, solver: SolverSettings) -> dict[str, Any]:
        return solver.model_dump(exclude_unset=True)


def job_id(owner: str, order: Order) -> str:
    """Hash the client's name and the order, so that a repeated request finds the same job."""
    content = [owner, order.model_dump(mode="json", exclude_defaults=True)]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


class Job:
    def __init__(self, folder: Path, record: JobRecord) -> None:
        self.folder = folder
        self.record = record
        self.id = folder.name
        self.input = folder / "input"
        self.out = folder / "out"
        self.events = _read_events(folder / "events.jsonl")

    @classmethod
    def load(cls, folder: Path) -> "Job":
        """Raise InputError for a record that is missing, damaged or of a newer format."""
        path = folder / "job.json"
        try:
            content = path.read_bytes()
            require_known_format(path, json.loads(content)["format"], JOB_FORMAT)
            return cls(folder, JobRecord.model_validate_json(content))
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path} is missing or damaged. Remove its folder.") from None

    @property
    def ended(self) -> bool:
        return self.record.state in ENDED

    def add_event(self, event: dict[str, Any]) -> None:
        # The newline comes first, so that a torn line cannot swallow this one.
        with (self.folder / "events.jsonl").open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(event))
        self.events.append(event)

    def explain(self, problem: object) -> str:
        """Return an error's text for the client, without the server's folder names."""
        text = str(problem)
        for folder in (self.input, self.out, self.folder, self.folder.parent):
            text = text.replace(f"{folder}{os.sep}", "")
        return text

    def update(self, **changes: Any) -> None:
        """Change the record on disk first, so that no client sees what a crash could undo."""
        record = self.record.model_copy(update=changes)
        write_text(self.folder / "job.json", record.model_dump_json(indent=1) + "\n")
        self.record = record


def _read_events(path: Path) -> list[dict[str, Any]]:
    events = []
    with suppress(FileNotFoundError), path.open("rb") as file:
        for line in file:
            with suppress(ValueError):  # a line that a crash has torn
                events.append(json.loads(line))
    return events
