"""The positions of an OP2's tables and records, whichever program wrote the file.

An OP2 is a run of Fortran records. A one-word record is a mark: a positive one announces a block
of data, a negative one numbers the next record of the table, and zero ends the table. One more zero
ends the file, though Autodesk Nastran leaves that out.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from bdf_tools.arrays import Ints
from bdf_tools.errors import DeckError

Span = tuple[int, int]  # where a block of data starts in the file, and its length in bytes

UNFINISHED = (
    "The run may have failed, or may not have ended yet: see its F06 file, or copy the OP2 again "
    "in binary mode."
)
_HEADER_MARK = 3  # the words of a date; a table begins with the two words of its name
_LONGEST_NAME = 32


@dataclass(frozen=True)
class Op2Table:
    name: bytes  # empty for the header of the file
    start: int
    end: int
    records: dict[int, list[Span]]  # by number, from 0 for what comes before the first mark


class Op2File:
    """An open OP2. `closed` is false if it ends after a whole table, without the closing mark."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self.path = file, path
        first = file.read(4)
        self._order: Literal["big", "little"] = "big" if first[:1] == b"\0" else "little"
        self.word = int.from_bytes(first, self._order)
        if len(first) < 4:
            raise self._cut()
        if self.word not in (4, 8):
            raise DeckError(
                f"{path} is not a binary OP2 file. If Nastran wrote it as text, remove FORM from "
                "the ASSIGN OUTPUT2 statement and run again."
            )
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        self.tables: list[Op2Table] = []
        self.closed = False
        while file.tell() < size and not self.closed:
            if table := self._table():
                self.tables.append(table)
            self.closed = table is None

    @property
    def stamp(self) -> bytes:
        """The name that the solver gave its release, such as NX2412. Empty without a header."""
        header = self.tables[0].records[0] if self.tables and not self.tables[0].name else []
        return self.read(header[2:]).replace(b" ", b"")

    def read(self, spans: list[Span]) -> bytes:
        blocks = []
        for start, length in spans:
            self._file.seek(start)
            blocks.append(self._file.read(length))
        return b"".join(blocks)

    def words(self, spans: list[Span]) -> Ints:
        """Return a record as integers of the file's word size, in this machine's byte order."""
        data, stored = self.read(spans), f"{'>' if self._order == 'big' else '<'}i{self.word}"
        words = np.frombuffer(data, stored, len(data) // self.word)
        return words.astype(f"=i{self.word}", copy=False)

    def _table(self) -> Op2Table | None:
        """Pass over the next table without reading its data."""
        start = self._file.tell()
        if (first := self._mark()) == 0:
            return None
        number, records = 0, {0: [self._skip()]}
        while mark := self._mark():
            if mark > 0:
                records.setdefault(number, []).append(self._skip())
                continue
            number = -mark
            if mark < -1:
                self._mark(), self._mark()
        end = self._file.tell()
        name_at, length = records[0][0]
        name = b"" if first == _HEADER_MARK else self.read([(name_at, min(length, _LONGEST_NAME))])
        self._file.seek(end)
        return Op2Table(name.replace(b" ", b""), start, end, records)

    def _mark(self) -> int:
        start, length = self._skip()
        value = self.read([(start, min(length, self.word))])
        self._file.seek(start + length + 4)
        return int.from_bytes(value, self._order, signed=True)

    def _skip(self) -> Span:
        head = self._file.read(4)
        start, length = self._file.tell(), int.from_bytes(head, self._order)
        self._file.seek(length, os.SEEK_CUR)
        if len(head) < 4 or length == 0 or self._file.read(4) != head:
            raise self._cut()
        return start, length

    def _cut(self) -> DeckError:
        return DeckError(f"{self.path} is truncated or damaged. {UNFINISHED}")


@contextmanager
def open_op2(path: Path) -> Iterator[Op2File]:
    try:
        with path.open("rb") as file:
            yield Op2File(file, path)
    except OSError as error:
        raise DeckError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
