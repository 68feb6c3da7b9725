"""The command that copies a pre-processor's plugin."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hullopt.errors import InputError

app = typer.Typer()


class HostName(StrEnum):
    patran = "patran"
    femap = "femap"
    gmsh = "gmsh"


@app.command()
def plugin(
    host: Annotated[HostName, typer.Argument(case_sensitive=False)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to copy it to.")],
    python: Annotated[str, typer.Option(help="The Python that will run it.")] = "python",
) -> None:
    """Copy a pre-processor's plugin to a folder. It needs Python 3.8 or later, and pyzmq."""
    from hullopt_plugin.client import PluginError
    from hullopt_plugin.install import copy_plugin

    try:
        script = copy_plugin(host.value, folder, python)
    except PluginError as error:
        raise InputError(str(error)) from None
    packages, start = {
        HostName.patran: (
            "",
            f"In Patran, or in p3epilog.pcl: !!INPUT {script.parent / 'hullopt.pcl'}",
        ),
        HostName.femap: (" pywin32", f'{python} "{script}" install STUDY --connection FILE'),
        HostName.gmsh: (" gmsh", f'{python} "{script}" STUDY --connection FILE'),
    }[host]
    typer.echo(f"The plugin is in {script.parent}. To start it:")
    typer.echo(f"  {python} -m pip install pyzmq{packages}\n  {start}")
