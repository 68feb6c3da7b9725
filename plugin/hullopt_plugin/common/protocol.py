"""The constants of the protocol between the server and its clients: see docs/protocol.md."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Dict

from hullopt_plugin.common.outputs import checksum

PROTOCOL = 1
CONNECTION_FORMAT = 1
CHUNK_BYTES = 1 << 20  # the limit on each frame of a request
ENDED = ("done", "failed", "cancelled")  # the final states of a job

Json = Dict[str, Any]


def describe_file(name: str, path: Path) -> Json:
    return {"name": name, "size": path.stat().st_size, "sha256": checksum(path)}
