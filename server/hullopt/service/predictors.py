"""What-if queries. Each job's surrogates stay loaded in a process, until newer ones need room."""

import queue
import sys
import threading
from pathlib import Path
from typing import Any

from hullopt.errors import HulloptError
from hullopt.service.children import Child, Line, Parent
from hullopt.service.jobs import Job
from hullopt.service.protocol import Refusal

_WAIT_SECONDS = 1.0  # under a client's first timeout


class _Predictor:
    def __init__(self, job: Job) -> None:
        self.files = job.record.files  # these change when a cancelled job is resumed
        self._child = Child(__name__, job.folder)
        self._lock = threading.Lock()
        self._load_error: Line | None = None
        self._lock.acquire()  # until it has loaded
        threading.Thread(target=self._await_loading, daemon=True).start()

    def _await_loading(self) -> None:
        self._load_error = self._receive().get("error")
        self._lock.release()

    def _receive(self) -> Line:
        died = {"code": "internal", "message": "The surrogates' process died. Ask again."}
        return next(iter(self._child), {"error": died})

    def ask(self, thicknesses: dict[str, float]) -> Line:
        if not self._lock.acquire(timeout=_WAIT_SECONDS):
            raise Refusal("busy", "The job's surrogates are being loaded. Ask again.")
        try:
            if self._load_error:
                return {"error": self._load_error}
            self._child.send(thicknesses)
            return self._receive()
        finally:
            self._lock.release()

    def close(self) -> None:
        self._child.kill()
        with self._lock:
            self._load_error = {"code": "busy", "message": "The job was unloaded. Ask again."}
            self._child.close()

    @property
    def busy(self) -> bool:
        return self._lock.locked()


class Predictors:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._loaded: dict[str, _Predictor] = {}  # the last used comes last
        self._lock = threading.RLock()

    def predict(self, job: Job, thicknesses: dict[str, float]) -> dict[str, Any]:
        """Return a prediction as JSON. Refuse as "busy" while the job's surrogates load."""
        answer = self._load(job).ask(thicknesses)
        if error := answer.get("error"):
            if error["code"] == "internal":
                self.unload(job.id)
            raise Refusal(error["code"], error["message"])
        return answer["prediction"]

    def unload(self, identifier: str) -> None:
        with self._lock:
            if predictor := self._loaded.pop(identifier, None):
                predictor.close()

    def close(self) -> None:
        for identifier in list(self._loaded):
            self.unload(identifier)

    def _load(self, job: Job) -> _Predictor:
        with self._lock:
            if job.id in self._loaded and self._loaded[job.id].files != job.record.files:
                self.unload(job.id)
            if job.id not in self._loaded and len(self._loaded) >= self._capacity:
                idle = [key for key, predictor in self._loaded.items() if not predictor.busy]
                if not idle:
                    raise Refusal("busy", "Other jobs' surrogates are being loaded. Ask again.")
                self.unload(idle[0])
            predictor = self._loaded.pop(job.id) if job.id in self._loaded else _Predictor(job)
            self._loaded[job.id] = predictor
            return predictor


def _answer_queries(job: Job) -> None:
    queries: queue.SimpleQueue[Line] = queue.SimpleQueue()
    parent = Parent(queries.put)
    from hullopt.published.predictor import load_predictor  # the server itself never loads numerics

    try:
        predictor = load_predictor(job.out)
        predictor.predict({})  # the first query loads or compiles its code
    except HulloptError as error:
        parent.send({"error": {"code": "wrong_state", "message": job.explain(error)}})
        return
    parent.send({"loaded": True})
    while True:
        thicknesses = queries.get()
        try:
            prediction = predictor.predict(thicknesses).model_dump(mode="json")
            prediction["thicknesses"] = predictor.parameters | thicknesses
            parent.send({"prediction": prediction})
        except HulloptError as error:
            parent.send({"error": {"code": "invalid", "message": job.explain(error)}})


if __name__ == "__main__":
    _answer_queries(Job.load(Path(sys.argv[1])))
