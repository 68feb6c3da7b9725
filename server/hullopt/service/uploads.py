"""Uploaded files. Each is stored under its checksum, so a client never chooses a path here."""

import hashlib
import os
import shutil
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from hullopt.service.protocol import File, Refusal, Upload
from hullopt_plugin.common.outputs import checksum

_KEEP_SECONDS = 24 * 3600
_PENDING_JOBS = 2  # a client's uploads that no job has taken may fill this many jobs
_LEAST_BYTES = 100_000  # charged for each file, so that their number is bounded too


class Uploads:
    """The files of one client that no job has taken yet."""

    def __init__(self, folder: Path, max_job_bytes: int) -> None:
        self._folder = folder
        self._max_job_bytes = max_job_bytes
        self._lock = threading.Lock()

    def receive(self, upload: Upload, data: bytes) -> dict[str, int | bool]:
        """Append a chunk if it is the next one, and return how much has been received."""
        self.check_size(upload.size)
        if upload.chunk and hashlib.sha256(data).hexdigest() != upload.chunk:
            raise Refusal("checksum", "The chunk does not match its checksum. Send it again.")
        if upload.offset + len(data) > upload.size:
            raise Refusal("too_large", "The chunk goes past the size that was declared.")
        whole = self._path(upload)
        partial = whole.with_suffix(".partial")
        with self._lock:
            if not whole.exists():
                if not partial.exists():
                    self._make_room(upload.size)
                with partial.open("ab") as file:
                    if file.tell() == upload.offset:
                        file.write(data)
                    if file.tell() < upload.size:
                        return {"received": file.tell(), "complete": False}
                    file.flush()
                    os.fsync(file.fileno())
                if checksum(partial) != upload.sha256:
                    partial.unlink()
                    raise Refusal(
                        "checksum", "A file does not match its checksum. Did it change meanwhile?"
                    )
                partial.replace(whole)
        return {"received": upload.size, "complete": True}

    def check_size(self, size: int) -> None:
        if size > self._max_job_bytes:
            raise Refusal(
                "too_large",
                f"{size / 1e6:.1f} MB is over the server's limit of {self._max_job_bytes / 1e6:g} "
                "MB for a job. Its owner can raise max_upload_megabytes.",
            )

    def place(self, files: Sequence[File], folder: Path, kept: Mapping[str, Path]) -> None:
        """Lay files out under their names. `kept` has those of an earlier job, by checksum."""
        with self._lock:
            sources = [self._source(file, kept) for file in files]
            missing = {
                f.sha256 for f, path in zip(files, sources, strict=True) if not path.exists()
            }
            if missing:
                raise Refusal("missing_files", "Upload the files first.", missing=sorted(missing))
            for file, source in zip(files, sources, strict=True):
                target = folder / file.name
                target.parent.mkdir(parents=True, exist_ok=True)
                try:
                    target.hardlink_to(source)
                except OSError:  # a file system without links
                    shutil.copyfile(source, target)

    def discard(self, files: Sequence[File]) -> None:
        with self._lock:
            for file in files:
                self._path(file).unlink(missing_ok=True)

    def _source(self, file: File, kept: Mapping[str, Path]) -> Path:
        path = kept.get(file.sha256)
        return path if path and path.stat().st_size == file.size else self._path(file)

    def _path(self, file: File | Upload) -> Path:
        return self._folder / f"{file.size}-{file.sha256}"

    def _make_room(self, size: int) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        for path in list(self._folder.iterdir()):
            if path.stat().st_mtime < time.time() - _KEEP_SECONDS:
                path.unlink()
            else:
                size += max(int(path.name.partition("-")[0]), _LEAST_BYTES)
        if size > _PENDING_JOBS * self._max_job_bytes:
            raise Refusal(
                "too_large",
                "Too many of your uploads belong to no job. They are dropped after a day.",
            )
