"""A real server process on loopback, and the small midship that tests send to it."""

import functools
import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import zmq

from hullopt.service.access import Access
from hullopt_plugin.client import Client

SOLVES = 4


class Server:
    def __init__(self, folder, settings=""):
        self.folder = folder
        self.connection = folder / "connection.json"
        folder.mkdir(exist_ok=True)
        (folder / "server.toml").write_text(settings)

    def __enter__(self):
        command = [sys.executable, "-m", "hullopt", "serve", "--dir", self.folder]
        with (self.folder / "log.txt").open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        self.greeting = self.process.stdout.readline()
        assert "Listening" in self.greeting, self.log
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=60)

    @property
    def log(self):
        return (self.folder / "log.txt").read_text()

    def kill_and_restart(self):
        self.process.kill()
        self.process.communicate()
        self.__enter__()

    def client(self, **options):
        return Client(self.connection, **options)

    def admit(self, name):
        path = self.folder.parent / f"{name}.json"
        Access(self.folder).admit(name, path)
        return path

    def children(self, module):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if f"hullopt.service.{module}" in child.cmdline():
                    found.append(child)
        return found

    def worker(self):
        return until(lambda: self.children("worker"))[0]


@contextmanager
def bare_socket(connection, kind=zmq.REQ):
    """What a client in another language would open."""
    keys = json.loads(connection.read_text())
    with zmq.Context.instance().socket(kind) as socket:
        socket.linger, socket.rcvtimeo = 0, 20_000
        socket.curve_serverkey = keys["server_key"].encode()
        socket.curve_publickey = keys["public_key"].encode()
        socket.curve_secretkey = keys["secret_key"].encode()
        socket.connect(keys["address"])
        yield socket


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def write_midship(folder):
    """Return a study that ends after a few solves."""
    from hullopt.examples import write_example

    study = write_example("midship", folder, "small")
    study.write_text(study.read_text().replace("[search]", f"[search]\nmax_solves = {SOLVES}"))
    return study


@functools.cache
def local_run(base):
    """Return the study, and the folder of its local run. Tests must change neither."""
    from hullopt.commands.run import run

    folder = base / "local-run"
    study = write_midship(folder / "model")
    run(study, folder / "out")
    return study, folder / "out"
