"""The server's socket. One thread owns it; slow requests go to a pool of threads."""

import json
import logging
import queue
import socket
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NoReturn

import zmq
from filelock import FileLock, Timeout
from zmq.utils import z85

from hullopt.errors import HulloptError
from hullopt.service.access import Access, make_private_folder, tcp_address
from hullopt.service.config import read_config
from hullopt.service.operations import QUICK, Operations, Reply
from hullopt.service.protocol import Refusal, Request, parse_request
from hullopt_plugin.common.outputs import writing
from hullopt_plugin.common.protocol import CHUNK_BYTES, PROTOCOL

_THREADS = 8
_MAX_PENDING = 32  # slow requests in hand, each with at most two frames

_log = logging.getLogger(__name__)


def serve(
    folder: Path, host: str, port: int | None, on_ready: Callable[[str, Path], None]
) -> NoReturn:
    """Serve until interrupted. Without `port`, keep the last one, or take a free one."""
    if not zmq.has("curve"):
        raise HulloptError("This pyzmq cannot encrypt. Install the wheel from PyPI.")
    folder = folder.resolve()
    config = read_config(folder)
    for private in (folder / "jobs", folder / "uploads"):
        with writing(private):
            make_private_folder(private)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / "server.lock", timeout=0))
        except Timeout:
            raise HulloptError(f"A server already runs in {folder}. Use it, or stop it.") from None
        access = Access(folder)
        identity = access.identity()
        listener = stack.enter_context(closing(_Listener(access, identity["secret_key"])))
        port = listener.bind(host, identity["port"] if port is None else port)
        operations = stack.enter_context(closing(Operations(folder, config)))
        pool = stack.enter_context(ThreadPoolExecutor(_THREADS))
        on_ready(tcp_address(host, port), access.publish(identity | {"host": host, "port": port}))
        listener.run(operations, pool)


class _Listener:
    def __init__(self, access: Access, secret_key: str) -> None:
        self._access = access
        self._context = zmq.Context()
        # This comes before the bind: with no one to ask, CURVE lets any client in.
        self._zap = self._context.socket(zmq.REP)
        self._zap.bind("inproc://zeromq.zap.01")
        self._router = self._context.socket(zmq.ROUTER)
        self._router.curve_secretkey = secret_key.encode()
        self._router.curve_server = True
        self._router.zap_domain = b"hullopt"
        # Above the stated limit, so that a near miss gets an answer and not a silent disconnect.
        self._router.maxmsgsize = 2 * CHUNK_BYTES
        self._router.hwm = 8
        self._router.tcp_keepalive = 1  # so that a vanished client is forgotten
        self._replies: queue.SimpleQueue[list[bytes]] = queue.SimpleQueue()
        self._wake_sender, self._wake_receiver = socket.socketpair()
        self._pending = 0

    def close(self) -> None:
        self._wake_sender.close()
        self._wake_receiver.close()
        self._context.destroy(linger=0)

    def bind(self, host: str, port: int) -> int:
        try:
            self._router.ipv6 = ":" in host
            number = host if ":" in host else socket.gethostbyname(host)
            self._router.bind(tcp_address(number, port or "*"))
        except (zmq.ZMQError, OSError) as error:
            raise HulloptError(
                f"Cannot listen on {host}, port {port or 'any'}: {error.strerror}. "
                "Give another --host or --port."
            ) from None
        return int(self._router.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def run(self, operations: Operations, pool: ThreadPoolExecutor) -> NoReturn:
        poller = zmq.Poller()
        for source in (self._zap, self._router, self._wake_receiver.fileno()):
            poller.register(source, zmq.POLLIN)
        while True:
            ready = dict(poller.poll(500))  # Windows delivers Ctrl-C only between polls
            if self._zap in ready:
                self._authenticate()
            if self._router in ready:
                self._receive(operations, pool)
            if self._wake_receiver.fileno() in ready:
                for _ in self._wake_receiver.recv(_MAX_PENDING):
                    self._pending -= 1
                    self._router.send_multipart(self._replies.get())

    def _authenticate(self) -> None:
        """Answer ZeroMQ's question on a new connection (RFC 27)."""
        version, number, _, address, _, mechanism, *credentials = self._zap.recv_multipart()
        key = z85.encode(credentials[0]).decode() if mechanism == b"CURVE" else ""
        client = self._access.client_with(key)
        if client is None:
            _log.warning("Refused an unlisted key from %s.", address.decode())
        status, user = (b"200", f"{client} {key}".encode()) if client else (b"400", b"")
        self._zap.send_multipart([version, number, status, b"", user, b""])

    def _receive(self, operations: Operations, pool: ThreadPoolExecutor) -> None:
        peer, delimiter, *body = self._router.recv_multipart(copy=False)
        route = [peer.bytes, b""]
        try:
            client, _, key = str(delimiter["User-Id"]).partition(" ")
            if not self._access.admits(client, key):  # revoked since it connected
                raise Refusal("not_admitted", "Your key has been revoked. Ask the server's owner.")
            request, data = parse_request([] if len(delimiter) else [f.bytes for f in body[:3]])
            if request.op not in QUICK and self._pending >= _MAX_PENDING:
                raise Refusal("busy", "The server is busy. Ask again.")
        except Refusal as refusal:
            self._router.send_multipart([*route, *_refuse(refusal)])
            return

        def answer_later() -> None:
            self._replies.put([*route, *_answer(operations, client, request, data)])
            self._wake_sender.send(b".")

        if request.op in QUICK:
            self._router.send_multipart([*route, *_answer(operations, client, request, data)])
        else:
            self._pending += 1
            pool.submit(answer_later)


def _answer(operations: Operations, client: str, request: Request, data: bytes) -> Sequence[bytes]:
    try:
        return _encode({"ok": True, **operations.perform(client, request, data)})
    except Refusal as refusal:
        return _refuse(refusal)
    except Exception as error:  # no request may end the service for the others
        _log.exception("A %s request from %s failed.", request.op, client)
        cause = error.strerror if isinstance(error, OSError) else "see its log"
        return _refuse(Refusal("internal", f"The server could not do it: {cause}. Tell its owner."))


def _refuse(refusal: Refusal) -> list[bytes]:
    return _encode({"ok": False, "error": refusal.error})


def _encode(reply: Reply) -> list[bytes]:
    data = [reply.pop("data")] if "data" in reply else []
    return [json.dumps({"protocol": PROTOCOL, **reply}).encode(), *data]
