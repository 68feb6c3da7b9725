"""What the server does for each request of an admitted client."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, assert_never

from hullopt import __version__
from hullopt.errors import InputError
from hullopt.service import protocol
from hullopt.service.config import Config
from hullopt.service.job_settings import choose_profile, job_settings
from hullopt.service.jobs import Job
from hullopt.service.predictors import Predictors
from hullopt.service.protocol import Order, Refusal, Request
from hullopt.service.scheduler import Scheduler
from hullopt.service.uploads import Uploads
from hullopt_plugin.common.protocol import CHUNK_BYTES

MAX_EVENTS = 200  # in one reply

# Requests that are answered from memory. Others may wait for a disk or a process.
QUICK = frozenset({"hello", "status", "progress", "list"})

Reply = dict[str, Any]  # "data", if there, holds the bytes of a second frame


class Operations:
    def __init__(self, folder: Path, config: Config) -> None:
        self._folder = folder
        self._config = config
        self._uploads: dict[str, Uploads] = {}
        self._predictors = Predictors(config.loaded_jobs)
        self._scheduler = Scheduler(folder, config)

    def close(self) -> None:
        self._scheduler.close()
        self._predictors.close()

    def perform(self, client: str, request: Request, data: bytes) -> Reply:
        """Answer an admitted client, or raise Refusal. `data` is an upload's second frame."""
        match request:
            case protocol.Hello():
                return self._hello(client)
            case protocol.ListJobs():
                return {"jobs": [self._describe(job) for job in self._scheduler.jobs_of(client)]}
            case protocol.Upload():
                return self._uploads_of(client).receive(request, data)
            case protocol.Submit():
                return self._submit(client, Order(**request.model_dump(exclude={"op"})))
        job = self._scheduler.find(client, request.job)
        match request:
            case protocol.Continue():
                return self._submit(client, _continued(job, request))
            case protocol.ReadProgress():
                description = self._describe(job)  # first: an ended job then has all its events
                events = job.events[request.after : request.after + MAX_EVENTS]
                return {"job": description, "events": events}
            case protocol.Cancel():
                self._scheduler.cancel(job, request.now)
                return {"job": self._describe(job)}
            case protocol.Download():
                return {"data": _read_chunk(job, request)}
            case protocol.Predict():
                _require_results(job)
                return {"prediction": self._predictors.predict(job, request.thicknesses)}
            case protocol.AboutJob():
                return self._about(job, request)
        assert_never(request)

    def _about(self, job: Job, request: protocol.AboutJob) -> Reply:
        if request.op == "files":
            _require_results(job)
            return {
                "files": [file.model_dump() for file in job.record.files],
                "inputs": [file.sha256 for file in job.record.order.files],
            }
        if request.op == "delete":
            self._predictors.unload(job.id)
            self._scheduler.delete(job)
            return {}
        if request.op == "resume":
            with _refusing_bad_input(job):  # the server's owner may have corrected the profile
                solver = choose_profile(job, self._config)
            self._scheduler.resume(job, solver)
        return {"job": self._describe(job)}

    def _hello(self, client: str) -> Reply:
        return {
            "version": __version__,
            "client": client,
            "solvers": list(self._config.profiles),
            "max_frame_bytes": CHUNK_BYTES,
            "max_upload_bytes": self._config.max_upload_bytes,
            "max_queued": self._config.max_queued,
        }

    def _submit(self, client: str, order: Order) -> Reply:
        uploads = self._uploads_of(client)
        uploads.check_size(sum(file.size for file in order.files))
        job = self._scheduler.add(client, order, partial(self._fill, uploads))
        uploads.discard(order.files)
        return {"job": self._describe(job)}

    def _fill(self, uploads: Uploads, draft: Job) -> None:
        order, kept = draft.record.order, {}
        if order.earlier:
            earlier = self._scheduler.find(draft.record.owner, order.earlier)
            if not earlier.ended:
                raise Refusal("wrong_state", f"Job {earlier.id} has not ended. Wait, or cancel it.")
            kept = {file.sha256: earlier.input / file.name for file in earlier.record.order.files}
        uploads.place(order.files, draft.input, kept)
        with _refusing_bad_input(draft):
            draft.record.solver = choose_profile(draft, self._config)
            job_settings(draft)

    def _uploads_of(self, client: str) -> Uploads:
        uploads = Uploads(self._folder / "uploads" / client, self._config.max_upload_bytes)
        return self._uploads.setdefault(client, uploads)

    def _describe(self, job: Job) -> Reply:
        record = job.record
        return {
            "id": job.id,
            "name": record.order.name or record.order.deck[0].name,
            "state": record.state,
            "position": self._scheduler.position(job),
            "submitted": record.submitted,
            "earlier": record.order.earlier,
            "progress": job.events[-1] if job.events else None,
            "error": record.error,
            "feasible": record.feasible,
            "verdict": record.verdict and record.verdict.model_dump(),
        }


@contextmanager
def _refusing_bad_input(job: Job) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refusal("invalid", job.explain(error)) from None


def _continued(job: Job, request: protocol.Continue) -> Order:
    order = job.record.order
    given = {key: getattr(request, key) for key in ("name", "groups", "solver")}
    changes = {key: value for key, value in given.items() if value is not None}
    # Budgets and an early stop belong to one call, as they do for `run`.
    lasting = order.options.model_dump(include={"strategy", "seed"})
    changes["options"] = lasting | request.options.model_dump(exclude_defaults=True)
    changes["limits"] = order.limits | request.limits
    try:
        return Order.model_validate(dict(order) | changes | {"earlier": job.id})
    except ValueError:
        raise Refusal("invalid", "The groups' file has the name of another. Rename it.") from None


def _require_results(job: Job) -> None:
    record = job.record
    if not record.files:
        reason = f": {record.error['message']}" if record.error else "."
        raise Refusal("wrong_state", f"Job {job.id} has no results. It is {record.state}{reason}")


def _read_chunk(job: Job, request: protocol.Download) -> bytes:
    _require_results(job)
    if all(file.name != request.name for file in job.record.files):
        raise Refusal("invalid", f"Job {job.id} has no file {request.name!r}. List its files.")
    path = job.out / request.name
    with path.open("rb") as file:
        file.seek(min(request.offset, path.stat().st_size))
        return file.read(CHUNK_BYTES)
