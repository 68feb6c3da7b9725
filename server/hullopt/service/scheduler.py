"""The queue: jobs run in the order they came, each in a worker process."""

import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

from hullopt.errors import InputError
from hullopt.service.children import Child, Line
from hullopt.service.config import Config
from hullopt.service.jobs import Job, JobRecord, job_id
from hullopt.service.protocol import File, Order, Refusal
from hullopt.store.result import Verdict
from hullopt.study.solver_settings import SolverSettings

MAX_CRASHES = 3  # in a row, with no solve between them

_log = logging.getLogger(__name__)


class Scheduler:
    def __init__(self, folder: Path, config: Config) -> None:
        self._config = config
        self._staging = folder / "jobs" / ".staging"  # jobs being made or deleted
        self._changed = threading.Condition()
        self._workers: dict[str, Child] = {}
        self._closed = False
        shutil.rmtree(self._staging, ignore_errors=True)
        self._staging.mkdir(parents=True, exist_ok=True)
        self._jobs = {job.id: job for job in _recover(folder / "jobs")}
        self._threads = [threading.Thread(target=self._work) for _ in range(config.workers)]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Stop the workers. Their jobs go on at the next start."""
        with self._changed:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def find(self, owner: str, identifier: str) -> Job:
        """Return a job of this owner. Another's is refused as if it did not exist."""
        job = self._jobs.get(identifier)
        if job is None or job.record.owner != owner:
            raise Refusal("unknown_job", f"You have no job {identifier!r}. List your jobs.")
        return job

    def jobs_of(self, owner: str) -> list[Job]:
        jobs = [job for job in list(self._jobs.values()) if job.record.owner == owner]
        return sorted(jobs, key=lambda job: job.record.submitted)

    def position(self, job: Job) -> int | None:
        """Return a waiting job's place in the queue, from 1."""
        if job.record.state != "queued":
            return None
        return 1 + sum(other.record.queued < job.record.queued for other in self._waiting())

    def add(self, owner: str, order: Order, fill: Callable[[Job], None]) -> Job:
        """Return the job for an order. If it is new, `fill` supplies its input or refuses it."""
        identifier = job_id(owner, order)
        if identifier in self._jobs:
            return self.find(owner, identifier)
        self._check_room()
        with tempfile.TemporaryDirectory(dir=self._staging) as staging:
            record = JobRecord(owner=owner, order=order, submitted=time.time(), queued=time.time())
            draft = Job(Path(staging) / identifier, record)
            fill(draft)
            draft.update()
            with self._changed:
                if identifier not in self._jobs:
                    self._check_room()
                    folder = draft.folder.rename(self._staging.parent / identifier)
                    self._jobs[identifier] = Job(folder, record)
                    self._changed.notify()
                    _log.info("Job %s from %s is queued.", identifier, owner)
        return self.find(owner, identifier)

    def resume(self, job: Job, solver: SolverSettings) -> None:
        """Queue a failed or cancelled job again. Any other is left alone."""
        with self._changed:
            if job.record.state in ("failed", "cancelled"):
                self._check_room()
                cleared = {"error": None, "feasible": None, "verdict": None, "files": ()}
                job.update(state="queued", queued=time.time(), solver=solver, **cleared)
                self._changed.notify()

    def cancel(self, job: Job, now: bool) -> None:
        """Stop a job after its current solve or, with `now`, kill its worker."""
        with self._changed:
            if job.record.state == "queued":
                job.update(state="cancelled")
            elif not job.ended:
                job.update(state="cancelling")
                if worker := self._workers.get(job.id):
                    worker.kill() if now else worker.send({"stop": True})

    def delete(self, job: Job) -> None:
        """Remove an ended job, unless one that has not ended takes over its solves."""
        with tempfile.TemporaryDirectory(dir=self._staging) as staging, self._changed:
            for other in self._jobs.values():
                if not other.ended and job.id in (other.id, other.record.order.earlier):
                    raise Refusal("wrong_state", f"Job {other.id} has not ended. Cancel it first.")
            if job.id in self._jobs:
                job.folder.rename(Path(staging) / job.id)
                del self._jobs[job.id]

    def _waiting(self) -> list[Job]:
        return [job for job in list(self._jobs.values()) if job.record.state == "queued"]

    def _check_room(self) -> None:
        if len(self._waiting()) >= self._config.max_queued:
            raise Refusal(
                "queue_full",
                f"The queue is full, with {self._config.max_queued} jobs. Try again later.",
            )

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._waiting())
                if self._closed:
                    return
                job = min(self._waiting(), key=lambda job: job.record.queued)
                job.record.state = "running"  # not stored: after a restart it is queued again
            try:
                self._finish(job, self._run(job))
            except Exception as error:  # such as a full disk, so it may not be stored either
                _log.exception("Job %s failed.", job.id)
                job.record.error = {"code": "internal", "message": job.explain(error)}
                job.record.state = "failed"

    def _run(self, job: Job) -> Line:
        """Start workers until one gives an outcome. A new one resumes from the stored solves."""
        crashes = 0
        while crashes < MAX_CRASHES:
            with self._changed:
                if self._closed or job.record.state == "cancelling":
                    return {}
                worker = Child("hullopt.service.worker", job.folder)
                self._workers[job.id] = worker
            solves = _solves(job)
            try:
                for line in worker:
                    if "event" not in line:
                        return line
                    job.add_event(line["event"])
            finally:
                with self._changed:
                    del self._workers[job.id]
                worker.close()
            crashes = 1 if _solves(job) > solves else crashes + 1
            _log.info("The worker of job %s stopped before the end.", job.id)
        message = (
            f"The job's process died {MAX_CRASHES} times in a row; memory may be short. "
            "The server's owner can read the cause in the job's worker.log."
        )
        return {"error": {"code": "internal", "message": message}}

    def _finish(self, job: Job, outcome: Line) -> None:
        with self._changed:
            if self._closed and not outcome:
                return
            state = "failed" if "error" in outcome else "done"
            job.update(
                state="cancelled" if job.record.state == "cancelling" else state,
                error=outcome.get("error"),
                feasible=outcome.get("feasible"),
                verdict=Verdict(**outcome["verdict"]) if "verdict" in outcome else None,
                files=tuple(File(**file) for file in outcome.get("files", ())),
            )
        _log.info("Job %s: %s.", job.id, job.record.state)


def _solves(job: Job) -> int:
    return max((event["solves"] for event in job.events), default=0)


def _recover(folder: Path) -> list[Job]:
    jobs = []
    for path in folder.glob("[0-9a-f]*"):
        try:
            jobs.append(Job.load(path))
        except InputError as error:
            _log.warning("Left out: %s", error)
            continue
        if jobs[-1].record.state == "cancelling":
            jobs[-1].update(state="cancelled")
    return jobs
