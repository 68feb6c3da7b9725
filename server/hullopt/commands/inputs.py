"""The guard against a run whose results would replace its own inputs."""

from collections.abc import Sequence
from pathlib import Path

from hullopt.errors import InputError
from hullopt.files import protect_inputs
from hullopt.study.settings import Settings


def protect_run_inputs(inputs: Sequence[Path], study: Path, settings: Settings, out: Path) -> None:
    """Refuse a folder `out` in which a run of the study would replace one of `inputs`."""
    if not out.exists():
        return
    if not out.is_dir():
        raise InputError(f"{out} is a file. Give --out a folder.")
    from hullopt.output.folder import OUTPUTS  # slow to import, and a server's client needs no more

    # A catalogue that is its own copy keeps its bytes.
    copies = [
        name
        for source, name in settings.catalogue_copies.items()
        if (study.parent / source).resolve() != (out / name).resolve()
    ]
    protect_inputs(
        (out / name for name in (*OUTPUTS, *copies)),
        inputs,
        "Choose another --out folder; the study's earlier_solves key carries the solves over.",
    )
