from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run.")],
) -> None:
    """Write a run's report.html, hull.vtu and plans.dxf again, without solving."""
    from hullopt.output.report import write_report

    typer.echo(f"Wrote {write_report(folder)}, and hull.vtu and plans.dxf beside it.")
