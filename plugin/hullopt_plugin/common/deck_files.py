"""Reading a deck's files: following INCLUDE statements, and finding where the sections begin."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from hullopt_plugin.common.encoding import CodePageOf, decode_line, find_encoding

MAX_MEGABYTES = 2000
MAX_INCLUDES = 10_000
MAX_DEPTH = 50

_KEYWORD = re.compile(rb"\n[ \t]*(include(?![a-z0-9])|cend\b|begin\b|enddata)")
_INCLUDE = re.compile(rb"""\s*include[\s,=]*(?:'([^']*)'|"([^"]*)"|([^'"$\r\n]+))""", re.I)


class DeckFileError(ValueError):
    """A deck's files cannot be read. The message gives the place, the fault and the remedy."""


@dataclass(frozen=True)
class SourceFile:
    """One file of a deck. `encode(data)` gives back its bytes as they are on disk."""

    path: Path
    mark: bytes  # the byte order mark
    encoding: str
    data: bytes  # as on disk, but UTF-8 in place of UTF-16 and UTF-32

    @property
    def line_encoding(self) -> str:
        return "utf-8" if self.encoding.startswith("utf") else self.encoding

    @property
    def newline(self) -> bytes:
        found = re.search(rb"\r\n|\r|\n", self.data)
        return found[0] if found else b"\n"

    def lines(self) -> list[bytes]:
        return self.data.splitlines(keepends=True)

    def place(self, line: int) -> str:
        return f"{self.path.name}, line {line + 1}"

    def decode(self, line: bytes) -> str:
        return decode_line(line, self.line_encoding)

    def encode(self, data: bytes) -> bytes:
        if self.encoding != self.line_encoding:
            data = data.decode().encode(self.encoding)
        return self.mark + data


@dataclass(frozen=True)
class Include:
    file: int  # positions in DeckFiles.files
    target: int
    lines: range  # of the statement, in its file
    name: str  # as written, with forward slashes


@dataclass(frozen=True)
class MissingInclude:
    position: int  # of the next line in the deck's text
    place: str
    name: str
    message: str


class DeckFiles:
    """A deck's main file and its INCLUDEs. With `within`, no file outside that folder is opened."""

    def __init__(self, main: Path, code_page_of: CodePageOf, within: Path | None = None) -> None:
        self.files: list[SourceFile] = []
        self.includes: list[Include] = []
        self.missing: list[MissingInclude] = []
        self.spans: list[tuple[int, range]] = []  # a file and its lines, in reading order
        self.starts: dict[bytes, int] = {}  # the positions of CEND and BEGIN BULK in that order
        self._main = full_path(main)
        self._code_page_of = code_page_of
        self._within = within.resolve() if within else None
        self._known: dict[Path, int] = {}
        self._count = 0  # of the lines so far
        self._end = ""  # the place of ENDDATA
        self._read(self._open(self._main), ())
        cend, begin = self.starts.get(b"cend"), self.starts.get(b"begin")
        if self.missing and begin is None:
            raise DeckFileError(self.missing[0].message)
        if cend is not None and (begin is None or begin < cend):
            raise DeckFileError(
                f"{main.name}: no BEGIN BULK follows CEND. Add it before the first card."
            )

    def _open(self, path: Path) -> int:
        index = self._known.setdefault(path.resolve(), len(self.files))
        if index == len(self.files):
            self.files.append(_read_file(path, self._code_page_of))
        return index

    def _read(self, index: int, parents: tuple[int, ...]) -> None:
        file = self.files[index]
        lines = file.data.splitlines()
        lowered = b"\n".join([b"", *lines]).lower()
        taken = number = offset = 0
        for match in _KEYWORD.finditer(lowered):
            number += lowered.count(b"\n", offset, match.start())
            offset = match.start()
            if number < taken:
                continue
            self._take(index, lines, range(taken, number))
            taken = number
            if match[1] == b"enddata":
                self._end = file.place(number)
                return
            if match[1] == b"include":
                taken = self._include(index, lines, number, (*parents, index))
            else:
                self.starts.setdefault(match[1], self._count)
        self._take(index, lines, range(taken, len(lines)))

    def _take(self, index: int, lines: list[bytes], span: range) -> None:
        if self._end:
            if any(lines[number].partition(b"$")[0].strip(b" \t\x1a") for number in span):
                raise DeckFileError(
                    f"{self._end}: this ENDDATA hides the cards that follow its INCLUDE in "
                    f"{self.files[index].path.name}. Remove it."
                )
            return
        self.spans.append((index, span))
        self._count += len(span)

    def _include(self, index: int, lines: list[bytes], first: int, chain: tuple[int, ...]) -> int:
        """Read the file that a statement names, and return the line after the statement."""
        file = self.files[index]
        place = file.place(first)
        match = _INCLUDE.match(b"\n".join(lines[first : first + 20]))
        written = (match[1] or match[2] or match[3] or b"") if match else b""
        if not written.strip():
            raise DeckFileError(f"{place}: INCLUDE names no file. Write it as INCLUDE 'name.bdf'.")
        pieces = file.decode(written).split("\n")
        name = "".join(piece.strip() for piece in pieces).replace("\\", "/")
        if not (path := self._find(name, file.path.parent)):
            self._miss(name, place)
            return first + len(pieces)
        target = self._open(path)
        if target in chain:
            cycle = " > ".join(self.files[link].path.name for link in (*chain, target))
            raise DeckFileError(f"{place}: the INCLUDEs form a cycle ({cycle}). Remove this one.")
        if len(chain) > MAX_DEPTH or len(self.includes) >= MAX_INCLUDES:
            raise DeckFileError(
                f"{place}: over the limit of {MAX_INCLUDES} INCLUDEs, {MAX_DEPTH} deep. Join files."
            )
        self.includes.append(Include(index, target, range(first, first + len(pieces)), name))
        self._read(target, chain)
        return first + len(pieces)

    def _find(self, name: str, beside: Path) -> Path | None:
        for folder in (self._main.parent, beside):
            path = full_path(folder / name.replace("\0", "?"))
            if self._allowed(path) and (found := _in_any_case(path)) and self._allowed(found):
                return found
        return None

    def _miss(self, name: str, place: str) -> None:
        where = " among the files sent with the deck" if self._within else ""
        message = (
            f"{place}: the INCLUDE file '{name}' is not found{where}. "
            f"Give its path from the folder of {self._main.name}."
        )
        if self._within or b"begin" in self.starts or len(self.missing) >= MAX_INCLUDES:
            raise DeckFileError(message)
        self.missing.append(MissingInclude(self._count, place, name, message))

    def _allowed(self, path: Path) -> bool:
        return self._within is None or self._within in Path(os.path.realpath(path)).parents


def full_path(path: Path) -> Path:
    """Make a path absolute. Links are followed only where ".." depends on them."""
    if ".." in path.parts:
        return Path(os.path.realpath(path.parent)) / path.name
    return path.absolute()


def _in_any_case(path: Path) -> Path | None:
    """Find a file as Windows would, since decks written there are loose about letter case."""
    found = Path(path.anchor)
    try:
        for part in path.parts[1:]:
            if not (found / part).exists():
                alike = [item.name for item in found.iterdir() if item.name.lower() == part.lower()]
                part = alike[0] if len(alike) == 1 else part
            found /= part
        return found if found.is_file() else None
    except OSError:
        return None


def _read_file(path: Path, code_page_of: CodePageOf) -> SourceFile:
    try:
        if path.stat().st_size > MAX_MEGABYTES * 1e6:
            raise DeckFileError(f"{path} is over the limit of {MAX_MEGABYTES} MB. Is it a deck?")
        data = path.read_bytes()
    except OSError as error:
        raise DeckFileError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    mark, encoding = find_encoding(data, code_page_of)
    data = data[len(mark) :]
    if encoding.startswith(("utf-16", "utf-32")):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError:
            data = b"\0"
    if b"\0" in data.rstrip(b"\0")[:4096] or data == b"\0":
        raise DeckFileError(
            f"{path} is not a text file. Give the Nastran input deck (.bdf or .dat)."
        )
    return SourceFile(path, mark, encoding, data)
