"""Runs on a server, with the arguments, events and results of a local one."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from bdf_tools import deck_files
from hullopt.commands.inputs import protect_run_inputs
from hullopt.errors import HulloptError, InputError
from hullopt.runs.events import EventKind, Listener, Progress
from hullopt.store.result import Result, read_result
from hullopt.study.reading import read_settings
from hullopt_plugin.client import Client, PluginError, RefusedError
from hullopt_plugin.common.protocol import Json

RECEIPT = "server-job.json"  # in a fetched folder: the job that it came from
RECEIPT_FORMAT = 1

_EVENT = TypeAdapter(Progress)
_BAD_INPUT = ("invalid", "malformed", "too_large", "unknown_job", "not_admitted")


@contextmanager
def connect(connection: Path, on_progress: Listener | None = None) -> Iterator[Client]:
    """Open a client whose errors are hullopt's, and whose notices are progress events."""
    try:
        client = Client(connection, notify=partial(_tell, on_progress, "note"))
    except PluginError as error:
        raise InputError(str(error)) from None
    with client, as_hullopt_errors():
        yield client


@contextmanager
def as_hullopt_errors() -> Iterator[None]:
    """Turn the client's errors into ours, with bad input kept apart for the exit status."""
    try:
        yield
    except PluginError as error:
        bad_input = isinstance(error, RefusedError) and error.code in _BAD_INPUT
        raise (InputError if bad_input else HulloptError)(str(error)) from None


def submit_study(
    client: Client,
    study: Path,
    options: Mapping[str, Any],
    out: Path,
    *,
    deck: Path | None = None,
    solver: str | None = None,
    name: str | None = None,
) -> str:
    """Queue a study, on its own deck or on `deck`, and return the job's id.

    `options` are arguments of `run`, and `out` is where the results are to go. Solves that
    `earlier_solves` names are kept, if that folder was fetched from a job that the server has.
    """
    settings = read_settings(study)
    files = deck_files(deck or study.parent / settings.deck)
    protect_run_inputs(settings.input_files(study, files), study, settings, out)
    earlier = settings.earlier_solves and _job_behind(study.parent / settings.earlier_solves)
    if earlier and all(job["id"] != earlier for job in client.jobs()):
        earlier = None
    given = {key: value for key, value in options.items() if value is not None}
    job = client.submit(
        study,
        files,
        catalogues=[study.parent / name for name in settings.profile_files],
        options=given,
        solver=solver,
        name=name,
        earlier=earlier or None,
    )
    return job["id"]


def collect(client: Client, job: str, out: Path, on_progress: Listener | None = None) -> Result:
    """Wait for a job to end, and fetch its results into `out`."""

    def relay(event: Json) -> None:
        if on_progress:
            on_progress(_EVENT.validate_python(event))

    if error := client.watch(job, relay)["error"]:
        raise RefusedError(error)
    receipt = json.dumps({"format": RECEIPT_FORMAT, "job": job}) + "\n"
    warn = partial(_tell, on_progress, "warning") if on_progress else None
    client.fetch(job, out, warn, {RECEIPT: receipt})
    return read_result(out)


def _tell(on_progress: Listener | None, kind: EventKind, text: str) -> None:
    if on_progress:
        on_progress(Progress(kind, text, "server", 0, None, None, False))


def _job_behind(folder: Path) -> str | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return str(json.loads((folder / RECEIPT).read_bytes())["job"])
    return None
