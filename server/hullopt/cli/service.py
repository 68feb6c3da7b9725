"""The server's commands, and those of its clients."""

import json
import logging
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from hullopt.cli.optimize import conclude
from hullopt.cli.options import (
    Json,
    MaxMinutes,
    MaxSolves,
    Profile,
    Seed,
    StopAfterFront,
    StrategyOption,
    StudyFile,
)
from hullopt.cli.tables import print_table
from hullopt.errors import HulloptError, InputError

if TYPE_CHECKING:
    from hullopt_plugin.client import Client

app = typer.Typer()

ServerFolder = Annotated[Path, typer.Option("--dir", help="The server's folder.")]
Connection = Annotated[Path, typer.Option(help="The file from `serve` or `admit`.")]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]
JobId = Annotated[str, typer.Argument(metavar="JOB", help="An id, as `jobs` lists them.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The colleague's name.")]


@app.command()
def serve(
    folder: ServerFolder,
    host: Annotated[str, typer.Option(help="0.0.0.0 opens it to the network.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="If omitted, the last one or a free one.")
    ] = None,
) -> None:
    """Run the server. It writes DIR/connection.json, and goes on with unfinished jobs."""
    from hullopt.service.server import serve

    def announce(address: str, connection: Path) -> None:
        typer.echo(f"Listening on {address}. Connect with {connection}")

    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.getLogger("hullopt.service").addHandler(handler)
    logging.getLogger("hullopt.service").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve(folder, host, port, announce)
    typer.echo("Stopped. Unfinished jobs go on at the next start.")


@app.command()
def admit(
    name: Name,
    folder: ServerFolder,
    out: Annotated[Path | None, typer.Option(help="The file to write; NAME.json.")] = None,
    host: Annotated[str | None, typer.Option(help="The server, as they reach it.")] = None,
) -> None:
    """Admit a colleague to the server, and write their connection file."""
    from hullopt.service.access import Access

    out = out or Path(f"{name}.json")
    address = Access(folder).admit(name, out, host)
    typer.echo(f"Give {out} to {name} and to no one else: it holds their key for {address}.")
    if address.startswith(("tcp://127.", "tcp://localhost:", "tcp://[::1]")):
        typer.echo("That address works on this machine only. For others, see `serve --host`.")


@app.command()
def revoke(name: Name, folder: ServerFolder) -> None:
    """Revoke a colleague's key, with immediate effect. Their jobs stay."""
    from hullopt.service.access import Access

    Access(folder).revoke(name)
    typer.echo(f"The key of {name} no longer works.")


@app.command()
def submit(
    study: StudyFile,
    connection: Connection,
    out: Out,
    solver: Profile = None,
    strategy: StrategyOption = None,
    max_solves: MaxSolves = None,
    max_minutes: MaxMinutes = None,
    seed: Seed = None,
    stop_after_front: StopAfterFront = False,
    wait: Annotated[bool, typer.Option(help="Or print the job's id, to fetch it later.")] = True,
    as_json: Json = False,
) -> None:
    """Optimize a study on a server, and fetch the results. The same command finds the same job."""
    from hullopt.service.remote import connect, submit_study

    options = {
        "strategy": strategy and strategy.value,
        "max_solves": max_solves,
        "max_minutes": max_minutes,
        "seed": seed,
        "stop_after_front": stop_after_front,
    }

    def start(client: "Client") -> str:
        return submit_study(client, study, options, out, solver=solver)

    if wait:
        _wait_and_fetch(connection, start, out, as_json)
    with connect(connection) as client:
        job = start(client)
    typer.echo(json.dumps({"job": job}) if as_json else job)


@app.command("continue")
def continue_job(
    job: JobId,
    connection: Connection,
    out: Out,
    limit: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A new limit; none drops it.")
    ] = None,
    groups: Annotated[Path | None, typer.Option(help="A JSON file of groups.")] = None,
    max_solves: MaxSolves = None,
    max_minutes: MaxMinutes = None,
    as_json: Json = False,
) -> None:
    """Go on from an ended job, with its solves, under new limits or with edited groups."""
    limits = {name: None if text.lower() == "none" else text for name, text in _pairs(limit)}
    options = {"max_solves": max_solves, "max_minutes": max_minutes}

    def start(client: "Client") -> str:
        return client.continue_job(job, groups, limits=limits, options=options)["id"]

    _wait_and_fetch(connection, start, out, as_json)


@app.command()
def fetch(job: JobId, connection: Connection, out: Out, as_json: Json = False) -> None:
    """Fetch a job's results, once it has ended."""
    _wait_and_fetch(connection, lambda client: client.status(job)["id"], out, as_json)


@app.command()
def jobs(connection: Connection, as_json: Json = False) -> None:
    """List your jobs on a server."""
    from hullopt.service.remote import connect
    from hullopt.wording import number

    with connect(connection) as client:
        found = client.jobs()
    if as_json:
        typer.echo(json.dumps(found, indent=1))
        return
    rows = []
    for job in found:
        progress = job["progress"] or {"solves": 0, "best": None}
        state = job["state"] + (f" ({job['position']})" if job["position"] else "")
        submitted = time.strftime("%Y-%m-%d %H:%M", time.localtime(job["submitted"]))
        best = ""
        if progress["best"]:
            best = number(progress["best"]["mass"])
            best += "" if progress["feasible"] else " (infeasible)"
        verdict = job["verdict"]["headline"] if job["verdict"] else ""
        solves = str(progress["solves"])
        rows.append([job["id"], job["name"], state, submitted, solves, best, verdict])
    print_table(["Job", "Name", "State", "Submitted", "Solves", "Best mass", "Verdict"], rows)


@app.command()
def cancel(
    job: JobId,
    connection: Connection,
    now: Annotated[bool, typer.Option("--now", help="Do not wait for the solve.")] = False,
) -> None:
    """End a job after its current solve. Its best design so far can then be fetched."""
    from hullopt.service.remote import connect

    with connect(connection) as client:
        typer.echo(f"Job {job} is {client.cancel(job, now)['state']}.")


@app.command()
def delete(job: JobId, connection: Connection) -> None:
    """Remove an ended job from the server, with its files and solves."""
    from hullopt.service.remote import connect

    with connect(connection) as client:
        client.delete(job)
    typer.echo(f"Job {job} is deleted.")


@app.command()
def what_if(
    job: JobId,
    connection: Connection,
    changes: Annotated[
        list[str] | None, typer.Argument(metavar="[PARAMETER=THICKNESS...]", show_default=False)
    ] = None,
    as_json: Json = False,
) -> None:
    """Predict the quantities of a job's best design with some thicknesses changed."""
    from hullopt.problem.objectives import OBJECTIVES
    from hullopt.service.remote import connect
    from hullopt.wording import number

    thicknesses = {name: _thickness(text) for name, text in _pairs(changes)}
    with connect(connection) as client:
        best, asked = client.predict(job, {}), client.predict(job, thicknesses)
    if as_json:
        typer.echo(json.dumps(asked, indent=1))
        return
    columns = [answer["thicknesses"] for answer in (best, asked)]
    rows = [[name, *(f"{c[name]:g}" for c in columns)] for name in thicknesses or columns[0]]
    for name in OBJECTIVES:
        rows.append([name, number(best[name], 6), number(asked[name], 6)])
    print_table(["Predicted", "Best design", "What if"], rows)
    side = "within" if asked["feasible"] else "outside"
    typer.echo(f"Predicted, not solved: {side} the limits on these quantities.")
    for warning in asked["warnings"]:
        typer.echo(f"Warning: {warning}")


def _wait_and_fetch(
    connection: Path, start: "Callable[[Client], str]", out: Path, as_json: bool
) -> NoReturn:
    from hullopt.cli.display import Display
    from hullopt.service.remote import collect, connect

    with Display() as display, connect(connection, display) as client:
        job = start(client)
        typer.echo(f"Job {job}", err=True)
        try:
            result = collect(client, job, out, display)
        except KeyboardInterrupt:
            raise HulloptError(
                f"Interrupted, but job {job} goes on. Use `hullopt fetch` or `hullopt cancel`."
            ) from None
    conclude(result, out, as_json)


def _pairs(words: Sequence[str] | None) -> list[tuple[str, str]]:
    pairs = [word.rpartition("=")[::2] for word in words or ()]
    for word, (name, value) in zip(words or (), pairs, strict=True):
        if not (name.strip() and value.strip()):
            raise InputError(f'"{word}" is not a setting. Write it as name=value.')
    return [(name.strip(), value.strip()) for name, value in pairs]


def _thickness(text: str) -> float:
    with suppress(ValueError):
        if 0 < (value := float(text.replace(",", "."))) < float("inf"):
            return value
    raise InputError(f'"{text}" is not a thickness. Give a number above zero.')
