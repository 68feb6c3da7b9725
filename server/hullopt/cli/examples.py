"""The command that writes example hulls."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


class ExampleKind(StrEnum):
    MIDSHIP = "midship"
    SHIP = "ship"


class Size(StrEnum):
    SMALL = "small"
    FULL = "full"


@app.command()
def example(
    kind: Annotated[
        ExampleKind, typer.Argument(case_sensitive=False, help="A quarter model, or a whole ship.")
    ],
    folder: Annotated[Path, typer.Argument(help="Where hull.bdf and its two studies go.")],
    size: Annotated[
        Size,
        typer.Option(
            case_sensitive=False,
            help="Full is about 75,000 elements for the midship and 485,000 for the ship.",
        ),
    ] = Size.SMALL,
) -> None:
    """Write a generic hull deck, a study of its thicknesses and one of its whole scantlings."""
    from hullopt.examples import SCANTLINGS, write_example

    study = write_example(kind.value, folder, size.value)
    typer.echo(f"Wrote {study.with_name('hull.bdf')}, with two studies:")
    typer.echo(f"  {study}: thicknesses alone")
    typer.echo(f"  {study.with_name(SCANTLINGS)}: stiffeners, grades and bars too")
    typer.echo(f'Next: hullopt check "{study}"')
