"""The command line. Commands import their work late, so that --help is instant."""

import sys
import warnings
from typing import Annotated, Any

import typer

from hullopt import __version__
from hullopt.cli import batch, decks, examples, optimize, plugins, service
from hullopt.errors import HulloptError, InputError
from hullopt_plugin.common.outputs import KeptFileWarning

app = typer.Typer(
    help="Choose the plates and stiffeners of a Nastran hull: the least steel within your limits.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _commands in (examples, optimize, batch, decks, service, plugins):
    app.add_typer(_commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"hullopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _show_kept_files() -> None:
    """Print each KeptFileWarning as a plain line, whatever the warning filters are."""
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, KeptFileWarning):
            typer.echo(f"Warning: {message}", err=True)
        else:
            show_others(message, category, *rest, **named)

    warnings.showwarning = show
    warnings.simplefilter("always", KeptFileWarning)


def main() -> None:
    _show_kept_files()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console lacks some letters
    try:
        app(prog_name="hullopt")
    except (HulloptError, OSError, ValueError) as error:
        from bdf_tools.errors import DeckError

        if isinstance(error, ValueError) and not isinstance(error, DeckError):
            raise
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError | DeckError) else 1)
