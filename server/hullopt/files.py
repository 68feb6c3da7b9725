"""Reading text in any encoding, and writing files atomically.

The `write_` functions replace what is there. Give them a path in a store, or in the draft of
`Outputs`, which protects the files in a user's folder.
"""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np

from bdf_tools.text import detect_code_page
from hullopt.errors import InputError
from hullopt_plugin.common.encoding import decode
from hullopt_plugin.common.outputs import Outputs, WrittenFiles, replacing

__all__ = [
    "NPZ_ERRORS",
    "Outputs",
    "WrittenFiles",
    "protect_inputs",
    "read_text",
    "replacing",
    "require_writable",
    "write_arrays",
    "write_csv",
    "write_text",
]

# What NumPy raises for an .npz file that is missing, damaged or incomplete
NPZ_ERRORS = OSError, ValueError, KeyError, EOFError, BadZipFile


def read_text(path: Path, max_megabytes: int) -> str:
    """Return a file's text with plain newlines."""
    try:
        if path.stat().st_size > max_megabytes * 1e6:
            raise InputError(
                f"{path} is over the limit of {max_megabytes} MB. Is it the right file?"
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    return decode(data, detect_code_page).replace("\r\n", "\n").replace("\r", "\n")


def protect_inputs(
    outputs: Iterable[Path], inputs: Iterable[Path], remedy: str = "Give the output another name."
) -> None:
    """Refuse an output that is one of the inputs, whatever links or letter case lead to it."""
    present = [path for path in inputs if path.exists()]
    for path in outputs:
        if path.exists() and any(map(path.samefile, present)):
            raise InputError(f"{path} is an input, and would be overwritten. {remedy}")


def require_writable(path: Path, kind: str, is_of_kind: Callable[[Path], bool]) -> None:
    """Refuse an output path that holds a file of another `kind`, which is probably a typing error.

    A file of the same kind is replaced or renamed by `Outputs`.
    """
    if not WrittenFiles(path.parent).allows(path) and not (path.is_file() and is_of_kind(path)):
        raise InputError(f"{path} exists and is not {kind}. Give the output another name.")


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write an .npz file. NumPy's `savez` leaves its archive open when the disk is full."""
    with replacing(path) as file, ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, with the line ends as given."""
    with replacing(path) as file:
        file.write(text.encode())


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table whose text cells no spreadsheet takes for a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, header))
    writer.writerows(map(_as_text, row) for row in rows)
    write_text(path, text.getvalue())


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
