"""A deck as one sequence of lines, divided into its sections. No card is parsed here."""

import re
from dataclasses import dataclass
from pathlib import Path

import chardet
import numpy as np

from bdf_tools.arrays import Ints
from bdf_tools.errors import DeckError
from hullopt_plugin.common.deck_files import (
    DeckFileError,
    DeckFiles,
    Include,
    MissingInclude,
    SourceFile,
)
from hullopt_plugin.common.encoding import is_utf8


@dataclass(frozen=True)
class DeckText:
    """A deck's lines in the order Nastran reads them, each INCLUDE replaced by its file.

    The sections are positions in `lines()`, and leave out CEND, BEGIN BULK and ENDDATA.
    """

    files: tuple[SourceFile, ...]  # the main file first
    includes: tuple[Include, ...]
    origin: Ints  # (n_lines, 2); the file, and the line in it
    executive: slice  # with the file management statements; empty if there is no CEND
    case_control: slice
    bulk: slice
    missing: tuple[MissingInclude, ...] = ()  # above BEGIN BULK, where they can hold no card

    def lines(self) -> list[bytes]:
        """Return every line, without its line end."""
        by_file = [file.data.splitlines() for file in self.files]
        file, line = self.origin.T
        starts = np.cumsum([0, *map(len, by_file)])
        joined = np.array([text for lines in by_file for text in lines], dtype=object)
        return joined[starts[file] + line].tolist()

    def file_of(self, position: int) -> SourceFile:
        return self.files[self.origin[position, 0]]

    def place(self, position: int) -> str:
        return self.file_of(position).place(self.origin[position, 1])


def read_deck_text(path: Path, within: Path | None = None) -> DeckText:
    """Read a deck and its INCLUDEs. With `within`, no file outside that folder is opened."""
    try:
        deck = DeckFiles(path, detect_code_page, within)
    except DeckFileError as error:
        raise DeckError(str(error)) from None
    origin = np.concatenate(
        [
            np.column_stack([np.full(len(span), file), np.arange(span.start, span.stop)])
            for file, span in deck.spans
        ],
        dtype=np.int32,
    )
    cend, begin = deck.starts.get(b"cend"), deck.starts.get(b"begin")
    return DeckText(
        tuple(deck.files),
        tuple(dict.fromkeys(deck.includes)),
        origin,
        executive=slice(0, cend or 0),
        case_control=slice(0 if cend is None else cend + 1, begin or 0),
        bulk=slice(0 if begin is None else begin + 1, len(origin)),
        missing=tuple(deck.missing),
    )


def detect_code_page(data: bytes) -> str:
    """Return the code page of a text that is not Unicode. A wrong one garbles only names."""
    # chardet sees only the words that need a code page: a deck's numbers would drown them.
    lines = b" ".join(line for line in data.splitlines() if not line.isascii())[:100_000]
    words = b" ".join(word for word in re.split(rb"""[\s"',;]""", lines) if not is_utf8(word))
    found = chardet.detect(
        words, encoding_era=chardet.EncodingEra.MODERN_WEB, prefer_superset=True, compat_names=False
    )
    return found["encoding"] or "cp1252"  # None for a binary file
