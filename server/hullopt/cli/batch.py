"""The command that runs many decks or studies."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hullopt.cli.optimize import note_interrupts
from hullopt.cli.options import Json, MaxSolves, Profile, Seed, StrategyOption
from hullopt.cli.tables import print_table
from hullopt.errors import InputError

if TYPE_CHECKING:
    from hullopt.commands.batch import BatchRow

app = typer.Typer()


@app.command()
def batch(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    out: Annotated[Path, typer.Option(help="Gets a folder for each case, and summary.csv.")],
    others: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DECK...]", help="Decks for the study, or more studies (.toml)."),
    ] = None,
    connection: Annotated[Path | None, typer.Option(help="Run on the server of this file.")] = None,
    solver: Profile = None,
    strategy: StrategyOption = None,
    max_solves: MaxSolves = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Run one study on many decks, or many studies. The same command resumes."""
    from hullopt.cli.display import Display
    from hullopt.commands.batch import SUMMARY, batch
    from hullopt.service.batch import batch_on_server

    if solver and not connection:
        raise InputError("--solver names a server's profile. Give --connection, or use [solver].")
    options: dict[str, Any] = {"max_solves": max_solves, "seed": seed}
    options["strategy"] = strategy and strategy.value
    with Display() as display:
        options["on_progress"] = display
        if connection:
            rows = batch_on_server(study, others or [], out, connection, solver=solver, **options)
        else:
            rows = batch(study, others or [], out, should_stop=note_interrupts(), **options)
    if as_json:
        typer.echo(json.dumps([row.model_dump() for row in rows], indent=1))
    else:
        _print_rows(rows)
        typer.echo(f"The whole table is {out / SUMMARY}")
    statuses = {row.status for row in rows}
    raise typer.Exit(1 if "failed" in statuses else 3 if "infeasible" in statuses else 0)


def _print_rows(rows: "list[BatchRow]") -> None:
    from hullopt.cli.display import print_verdict
    from hullopt.problem.limits import KINDS

    columns = {
        "Case": ("case", ""),
        "Status": ("status", ""),
        "Mass": ("mass", ".5g"),
        "Saved %": ("saving_percent", ".1f"),
    }
    if any(row.steel_mass != row.mass for row in rows):  # some have notional bars
        columns |= {
            "Steel": ("steel_mass", ".5g"),
            "Steel saved %": ("steel_saving_percent", ".1f"),
        }
    columns |= {
        kind.label: (kind.quantity, "" if kind.dimension == "count" else ".5g")
        for kind in KINDS
        if any(getattr(row, kind.quantity, None) is not None for row in rows)
    }
    columns["Solves"] = ("solves", "")
    cells = [
        [
            format(value, form) if (value := getattr(row, key, None)) is not None else ""
            for key, form in columns.values()
        ]
        for row in rows
    ]
    print_table(list(columns), cells)
    for row in rows:
        if row.error:
            typer.echo(f"{row.case}: {row.error}")
        elif row.verdict:
            print_verdict(row.verdict, f"{row.case}: ")
