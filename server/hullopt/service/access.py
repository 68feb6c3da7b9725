"""Access control: the server's keys, the allow-list and connection files."""

import getpass
import json
import logging
import os
import re
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any

import zmq

from hullopt.errors import InputError, require_known_format
from hullopt_plugin.common.outputs import Outputs, move, writing
from hullopt_plugin.common.protocol import CONNECTION_FORMAT

OWNER = "owner"
IDENTITY_FORMAT = 1

_log = logging.getLogger(__name__)


class Access:
    """The keys in a server's folder. Each client has a file, so changes need no restart."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._clients = folder / "clients"
        self._identity_path = folder / "identity.json"

    def identity(self) -> dict[str, Any]:
        """Return the server's keys, made at first use, and the address that it last had."""
        if not self._identity_path.exists():
            return {"format": IDENTITY_FORMAT, **_new_keys(), "host": None, "port": 0}
        try:
            identity = json.loads(self._identity_path.read_bytes())
            require_known_format(self._folder, identity["format"], IDENTITY_FORMAT)
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self._identity_path} is damaged. Delete it, and admit each client again."
            ) from None
        return identity

    def publish(self, identity: dict[str, Any]) -> Path:
        """Store the identity, and write the owner's connection file with the key that it had."""
        _write_private(self._identity_path, identity)
        path = self._folder / "connection.json"
        try:
            earlier = json.loads(path.read_bytes())
            keys = {name: earlier[name] for name in ("public_key", "secret_key")}
        except (OSError, ValueError, KeyError, TypeError):
            keys = _new_keys()
        if not self.admits(OWNER, keys["public_key"]):
            keys = _new_keys()  # a revoked key stays revoked
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(identity["host"], identity["host"])
        self._enrol(OWNER, keys, host, path)
        return path

    def admit(self, name: str, path: Path, host: str | None = None) -> str:
        """Give a colleague a key in a new connection file. Return the address that it names."""
        if not self._identity_path.exists():
            raise InputError(f"{self._folder} has no server yet. Run `hullopt serve` there first.")
        if self._key_path(name).exists():
            raise InputError(f'"{name}" is admitted already. To change the key, revoke it first.')
        if os.path.lexists(path):
            raise InputError(f"{path} exists. Give another --out.")
        host = host or self.identity()["host"]
        if host in ("0.0.0.0", "::"):
            host = socket.gethostname()
        return self._enrol(name, _new_keys(), str(host), path)

    def revoke(self, name: str) -> None:
        if not self._key_path(name).exists():
            admitted = ", ".join(sorted(path.stem for path in self._clients.glob("*.key")))
            raise InputError(f'"{name}" is not admitted. These are: {admitted or "none"}.')
        self._key_path(name).unlink()

    def client_with(self, key: str) -> str | None:
        """Return the name of the admitted client with this public key, if any."""
        names = (path.stem for path in self._clients.glob("*.key"))
        return next((name for name in names if self.admits(name, key)), None)

    def admits(self, name: str, key: str) -> bool:
        """Whether a client has this key. Its file is read each time, as it may be revoked."""
        try:
            return json.loads(self._key_path(name).read_bytes())["public_key"] == key
        except (OSError, ValueError, KeyError, TypeError, InputError):
            return False

    def _enrol(self, name: str, keys: dict[str, str], host: str, path: Path) -> str:
        identity = self.identity()
        address = tcp_address(host, identity["port"])
        server = {"address": address, "server_key": identity["public_key"]}
        make_private_folder(path.parent)
        with Outputs(path, _log.warning, recorded=name == OWNER) as outputs:
            _write_private(outputs.stage(path), {"format": CONNECTION_FORMAT, **server, **keys})
        _write_private(self._key_path(name), {"public_key": keys["public_key"]})
        return address

    def _key_path(self, name: str) -> Path:
        if not re.fullmatch(r"\w[\w.@-]{0,63}", name, re.ASCII):
            raise InputError(f'"{name}" cannot name a client. Use A-Z, a-z, 0-9 and . _ @ -')
        return self._clients / f"{name.lower()}.key"


def tcp_address(host: str, port: int | str) -> str:
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def make_private_folder(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)


def _new_keys() -> dict[str, str]:
    public, secret = zmq.curve_keypair()
    return {"public_key": public.decode(), "secret_key": secret.decode()}


def _write_private(path: Path, content: dict[str, Any]) -> None:
    """Write a file that is the owner's alone from its first byte."""
    partial = path.with_name(f".{path.name}.partial")
    with writing(path):
        make_private_folder(path.parent)
        partial.unlink(missing_ok=True)
        with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            if sys.platform == "win32":  # which ignores the mode
                grant = ["/inheritance:r", "/grant:r", f"{getpass.getuser()}:F"]
                subprocess.run(["icacls", partial, *grant], check=True, capture_output=True)
            file.write(json.dumps(content, indent=1) + "\n")
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
