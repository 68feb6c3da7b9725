"""The commands that start from a bare deck."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()

DeckArgument = Annotated[Path, typer.Argument(help="A Nastran deck.")]

_MOST_WARNINGS = 10


def warn_passed_over(faults: Sequence[str]) -> None:
    for fault in faults[:_MOST_WARNINGS]:
        typer.echo(f"Warning: not needed here, and passed over: {fault}", err=True)
    if len(faults) > _MOST_WARNINGS:
        typer.echo(f"Warning: and {len(faults) - _MOST_WARNINGS} more like these.", err=True)


@app.command()
def init(
    deck: DeckArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new study. Default: study.toml beside the deck."),
    ] = None,
    solve: Annotated[
        bool, typer.Option(help="Solve the deck once, and take the limits from the result.")
    ] = True,
) -> None:
    """Draft a commented study for a deck."""
    from hullopt.commands.init import init_study

    drafted = init_study(deck, out, solve=solve)
    typer.echo(f"Wrote {drafted.path}. Its comments explain each guess.")
    typer.echo(f"Units: {drafted.units}")
    typer.echo(f"Parameters: {'; '.join(drafted.parameters)}")
    if drafted.stiffeners:
        typer.echo(f"Stiffeners: {'; '.join(drafted.stiffeners)}")
    for warning in drafted.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(f'Next: hullopt check "{drafted.path}"')


@app.command()
def apply(
    deck: DeckArgument,
    tables: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE...", help="CSV files with element_id, and thickness, grade or profile."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DECK", help="The new deck.")],
) -> None:
    """Write the thicknesses, grades, profiles and bars of tables into a copy of a deck."""
    from hullopt.commands.apply import apply_table

    applied = apply_table(deck, tables, out)
    warn_passed_over(applied.passed_over)
    others = {
        "Shells with a grade": applied.graded,
        "Beams with a profile": applied.profiled,
        "Bars": applied.bars,
    }
    typer.echo(
        f"Wrote {out}. Shells listed: {applied.listed}, changed: {applied.changed}. "
        f"New PSHELLs: {applied.new_properties}."
        + "".join(f" {label}: {count}." for label, count in others.items() if count)
    )
    for note in applied.left_out:
        typer.echo(f"Warning: {note}", err=True)
