"""A client for `hullopt serve`. It needs only pyzmq, and runs on Python 3.8."""

from __future__ import annotations

import hashlib
import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable, Mapping, Sequence

import zmq
from zmq.utils.monitor import recv_monitor_message

from hullopt_plugin.common.outputs import Outputs, WrittenFiles, checksum, move, writing
from hullopt_plugin.common.protocol import (
    CHUNK_BYTES,
    CONNECTION_FORMAT,
    ENDED,
    PROTOCOL,
    Json,
    describe_file,
)

_DECK = "optimized.bdf"
_OUTPUT_SUFFIXES = (".csv", ".dxf", ".html", ".json", ".npz", ".toml", ".vtu")
# A result may lack these. Then the copies from an earlier design are removed.
_OPTIONAL_TABLES = {"stiffeners.csv", "bars.csv", "bill.csv", "plates.csv", "stiffener_rows.csv"}
_FIRST_TIMEOUT = 2.5
_POLL_SECONDS = 0.25
_BUSY_PATIENCE = 600.0  # seconds
_WATCH_PATIENCE = 600.0  # a running job outlives a restart of the server, so wait for one


class PluginError(Exception):
    """An error to show to the user. The message gives the fault and the remedy."""


class ServerAwayError(PluginError):
    """The server does not answer."""


class RefusedError(PluginError):
    """The server refused a request. `code` is one of the protocol's error codes."""

    def __init__(self, error: Json) -> None:
        super().__init__(error["message"])
        self.code: str = error["code"]
        self.details = error


def _is_include(name: str) -> bool:
    return "/" in name or not (name == _DECK or name.endswith(_OUTPUT_SUFFIXES))


class Client:
    """One connection, for one thread. Every call is safe to repeat.

    A call is retried for `patience` seconds. `notify` gets messages on uploads and retries.
    """

    def __init__(
        self,
        connection: Path,
        patience: float = 20.0,
        notify: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._connection = Path(connection)
        self._patience = patience
        self._notify = notify
        self._connect()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._socket.closed:
            self._socket.disable_monitor()
            self._monitor.close(linger=0)
            self._socket.close(linger=0)

    def submit(
        self,
        study: Path,
        deck_files: Sequence[Path],
        groups: Path | None = None,
        *,
        catalogues: Sequence[Path] = (),
        **fields: Any,
    ) -> Json:
        """Queue a study, and return its job. `deck_files` are the deck, then its INCLUDEs.

        `catalogues` are the CSV files of profiles that the study names.
        `fields` are the protocol's `name`, `solver`, `options`, `limits` and `earlier`.
        """
        paths = [Path(os.path.abspath(path)) for path in deck_files]  # noqa: PTH100 (keeps links)
        try:
            root = os.path.commonpath([path.parent for path in paths])
        except ValueError:
            raise PluginError(f"{paths[0]} has INCLUDEs on another drive. Move them.") from None
        deck = {path.relative_to(root).as_posix(): path for path in paths}
        fields["deck"] = [describe_file(name, path) for name, path in deck.items()]
        sources = {file["sha256"]: deck[file["name"]] for file in fields["deck"]}
        for path in map(Path, catalogues):
            if not path.is_file():
                raise PluginError(f"The catalogue {path} is missing. Correct the study.")
            fields.setdefault("catalogues", []).append(describe_file(path.name, path))
            sources[fields["catalogues"][-1]["sha256"]] = path
        return self._queue("submit", fields, sources, study=study, groups=groups)

    def continue_job(self, job: str, groups: Path | None = None, **fields: Any) -> Json:
        """Queue a job that keeps an ended one's solves, with new `limits`, `options` or groups."""
        return self._queue("continue", dict(fields, job=job), {}, groups=groups)

    def jobs(self) -> list[Json]:
        return self.request("list")["jobs"]

    def status(self, job: str) -> Json:
        return self.request("status", job=job)["job"]

    def cancel(self, job: str, now: bool = False) -> Json:
        """End a job after its current solve, with the best design so far; or `now`, with none."""
        return self.request("cancel", job=job, now=now)["job"]

    def delete(self, job: str) -> None:
        self.request("delete", job=job)

    def predict(self, job: str, thicknesses: Mapping[str, float]) -> Json:
        """Estimate the quantities. A parameter that is left out keeps its best thickness."""
        return self.request("predict", job=job, thicknesses=dict(thicknesses))["prediction"]

    def watch(self, job: str, on_event: Callable[[Json], None] = lambda event: None) -> Json:
        """Pass on each progress event until the job has ended, and return the job."""
        seen, position, answered = 0, None, time.monotonic()
        while True:
            try:
                reply = self.request("progress", job=job, after=seen)
            except ServerAwayError:
                if time.monotonic() - answered > _WATCH_PATIENCE:
                    raise
                continue
            answered = time.monotonic()
            seen += len(reply["events"])
            for event in reply["events"]:
                on_event(event)
            if reply["job"]["position"] not in (position, None):
                position = reply["job"]["position"]
                self._notify(f"Waiting: number {position} in the queue.")
            if not reply["events"]:
                if reply["job"]["state"] in ENDED:
                    return reply["job"]
                time.sleep(_POLL_SECONDS)

    def fetch(
        self,
        job: str,
        folder: Path,
        say: Callable[[str], None] | None = None,
        extra: Mapping[str, str] | None = None,
    ) -> list[Path]:
        """Download a job's results, and put them in place together, with the `extra` text files.

        A file that hullopt did not write, or that was edited since, is kept under another name, and
        `say` is told. If it is an input of the job or an INCLUDE file, nothing is written.
        """
        reply, folder = self.request("files", job=job), Path(folder).resolve()
        record, wanted = WrittenFiles(folder), {}
        for file in reply["files"]:
            target = Path(os.path.normpath(folder / file["name"]))
            if folder not in (target.parent.resolve() / target.name).parents:
                raise PluginError(f"The server names a file outside {folder}: {file['name']}.")
            present = checksum(target) if target.is_file() else None
            if present == file["sha256"]:
                continue
            if present in reply["inputs"]:
                raise PluginError(f"{target} is an input of this job. Choose another folder.")
            # Under another name, an INCLUDE file would be lost to the deck that uses it.
            if present and _is_include(file["name"]) and not record.allows(target):
                raise PluginError(
                    f"{target} may be your own file, or hold your edits. Fetch job {job} into "
                    "another folder."
                )
            wanted[target] = file
        with Outputs(folder / "result.json", say) as outputs:
            for target, file in wanted.items():
                with writing(target):
                    move(self._download(job, file, target), outputs.stage(target))
            for name in _OPTIONAL_TABLES - {file["name"] for file in reply["files"]}:
                outputs.discard(folder / name)
            for name, text in (extra or {}).items():
                outputs.stage(folder / name).write_bytes(text.encode())
        return [folder / file["name"] for file in reply["files"]]

    def request(self, operation: str, **fields: Any) -> Json:
        """Send any request of the protocol, and return the reply."""
        return self._exchange(dict(fields, op=operation))[0]

    def _queue(
        self, operation: str, fields: Json, sources: dict[str, Path], **singles: Path | None
    ) -> Json:
        for key, path in singles.items():
            if path:
                fields[key] = describe_file(Path(path).name, Path(path))
                sources[fields[key]["sha256"]] = Path(path)
        fields = {key: value for key, value in fields.items() if value is not None}
        while True:
            try:
                job = self.request(operation, **fields)["job"]
                break
            except RefusedError as error:
                missing = error.details.get("missing")
                if not missing or not sources.keys() >= set(missing):
                    raise
            for sha256 in missing:
                self._upload(sources[sha256], sha256)
        if job["state"] in ("failed", "cancelled"):  # asked for again, so take it up again
            return self.request("resume", job=job["id"])["job"]
        return job

    def _upload(self, path: Path, sha256: str) -> None:
        size = path.stat().st_size
        header = {"op": "upload", "sha256": sha256, "size": size}
        self._notify(
            f"Sending {path.name} ({size / 1e6:.1f} MB)." if size > 1e5 else f"Sending {path.name}."
        )
        reply = self._exchange(header)[0]
        with path.open("rb") as file:
            while not reply["complete"]:
                file.seek(reply["received"])
                chunk = file.read(CHUNK_BYTES)
                if not chunk:
                    raise PluginError(f"{path} changed while it was sent. Send it again.")
                header.update(offset=reply["received"], chunk=hashlib.sha256(chunk).hexdigest())
                reply = self._exchange(header, chunk)[0]

    def _download(self, job: str, file: Json, target: Path) -> Path:
        """Download to a temporary file beside `target`, and return it. A repeat resumes."""
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}.{file['sha256'][:8]}.partial")
        header = {"op": "download", "job": job, "name": file["name"]}
        with partial.open("ab") as stream:
            while stream.tell() < file["size"]:
                if not stream.write(self._exchange(dict(header, offset=stream.tell()))[1]):
                    break
        if checksum(partial) != file["sha256"]:
            partial.unlink()
            raise PluginError(f"{target.name} arrived damaged. Fetch it again.")
        return partial

    def _exchange(self, header: Json, *data: bytes) -> tuple[Json, bytes]:
        frames = [json.dumps(dict(header, protocol=PROTOCOL)).encode(), *data]
        if len(frames[0]) > CHUNK_BYTES:
            raise PluginError(f"The request is over the limit of {CHUNK_BYTES} bytes.")
        start = time.monotonic()
        deadline, timeout = start + self._patience, _FIRST_TIMEOUT
        while time.monotonic() < deadline:
            answer = self._attempt(frames, min(timeout, deadline - time.monotonic()))
            if answer is None:
                self._notify(f"The server at {self.address} does not answer. Trying again.")
                timeout *= 2
                continue
            reply = json.loads(answer[0])
            if reply["ok"]:
                return reply, b"".join(answer[1:])
            if reply["error"]["code"] != "busy" or time.monotonic() - start > _BUSY_PATIENCE:
                raise RefusedError(reply["error"])
            time.sleep(_POLL_SECONDS)
            deadline = time.monotonic() + self._patience
        raise ServerAwayError(
            f"The server at {self.address} is away: no answer in {self._patience:g} s. Check that "
            f"`hullopt serve` runs there and that {self._connection.name} is from it. "
            "Jobs that it has accepted are kept."
        )

    def _attempt(self, frames: list[bytes], timeout: float) -> list[bytes] | None:
        """Send a request once. After a timeout, reconnect, so that a late reply is dropped."""
        end = time.monotonic() + timeout
        answer = None
        try:
            # ZeroMQ drops for good a connection whose key was refused, and a send would then block.
            with suppress(zmq.Again):
                self._socket.send_multipart(frames, zmq.DONTWAIT)
            while answer is None and time.monotonic() < end:
                ready = dict(self._poller.poll(max(1, int(1000 * (end - time.monotonic())))))
                if self._socket in ready:
                    answer = self._socket.recv_multipart()
                elif self._monitor in ready:
                    recv_monitor_message(self._monitor)
                    message = (
                        f"The server at {self.address} does not admit the key in "
                        f"{self._connection.name}. Ask its owner to run `hullopt admit`."
                    )
                    raise RefusedError({"code": "not_admitted", "message": message})
        finally:
            if answer is None:
                self.close()
                self._connect()
        return answer

    def _connect(self) -> None:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REQ)
        try:
            content = json.loads(self._connection.read_bytes())
            if content["format"] > CONNECTION_FORMAT:
                raise ValueError("it is from a newer hullopt")
            self.address: str = content["address"]
            socket.curve_serverkey = content["server_key"].encode()
            socket.curve_publickey = content["public_key"].encode()
            socket.curve_secretkey = content["secret_key"].encode()
            socket.ipv6 = "[" in self.address
            monitor = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
            socket.connect(self.address)
        except (OSError, ValueError, KeyError, TypeError, AttributeError, zmq.ZMQError) as error:
            socket.close(linger=0)
            raise PluginError(
                f"{self._connection} is not a usable connection file ({error}). "
                "Give the one that `hullopt serve` or `hullopt admit` wrote."
            ) from None
        self._socket, self._monitor, self._poller = socket, monitor, zmq.Poller()
        self._poller.register(socket, zmq.POLLIN)
        self._poller.register(monitor, zmq.POLLIN)
