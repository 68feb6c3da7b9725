"""Writing a copy of a deck's files, with its INCLUDE statements adjusted to their new paths."""

import os
import re
from collections.abc import Iterable
from contextlib import nullcontext
from functools import cached_property
from itertools import count
from pathlib import Path, PureWindowsPath

from bdf_tools.errors import DeckError
from bdf_tools.text import DeckText, read_deck_text
from hullopt_plugin.common.deck_files import Include, SourceFile, full_path
from hullopt_plugin.common.outputs import Outputs, WrittenFiles

Identity = tuple[int, int]

_DECK_SUFFIXES = (".bdf", ".dat", ".nas", ".fem")
_NODE = re.compile(rb" *GRID\b", re.IGNORECASE)
_STATEMENT_WIDTH = 60  # with INCLUDE and the quotes, within Nastran's 72 columns


def write_files(
    text: DeckText, lines: list[list[bytes]], path: Path, among: Outputs | None = None
) -> None:
    """Write each file's edited `lines`: the main file to `path`, the others within its folder.

    With `among`, they are put in place together with the other outputs of that folder.
    """
    path = full_path(path)
    inputs = _identities(file.path for file in text.files)
    if path.is_dir() or _identities([path]) & inputs:
        fault = "a folder" if path.is_dir() else "one of the deck's own files"
        raise DeckError(f"{path} is {fault}. Give the new deck another name.")
    placer = _Placer(text, path, inputs)
    if not among and not placer.record.allows(path) and not _is_deck(path):
        raise DeckError(f"{path} exists and is not a deck. Give the new deck another name.")
    # A file's text depends on where the files that it includes go, so those are placed first.
    for index in _innermost_first(text):
        placer.place(index, lines[index])
    with nullcontext(among) if among else Outputs(path) as outputs:
        for index, content in placer.pending.items():
            place = outputs.folder / placer.places[index].relative_to(placer.folder)
            outputs.stage(place).write_bytes(content)
        for index, file in placer.edited.items():
            outputs.remark(
                f"{file} may hold your edits, so it stays as it is. The new {path.name} includes "
                f"{placer.places[index].relative_to(placer.folder)} in its place."
            )


class _Placer:
    """Chooses a path for each copy, so that no input and no edited file is replaced."""

    def __init__(self, text: DeckText, path: Path, inputs: set[Identity]) -> None:
        self.text = text
        self.folder = path.parent
        self.spare = self.folder / f"{path.stem}_includes".replace("'", "_")
        self.inputs = inputs
        self.places = {0: path}
        self.taken = {str(path).casefold()}
        self.pending: dict[int, bytes] = {}  # the main file comes last
        self.record = WrittenFiles(self.folder)
        self.earlier = _files_of(path)  # of the deck being replaced
        self.edited: dict[int, Path] = {}  # one of those, which a file could not replace

    @cached_property
    def replaceable(self) -> set[Identity]:
        """The files of the deck being replaced, unless the source or a deck beside it uses them.

        A deck that is to be kept under another name goes on using its own.
        """
        earlier = self.earlier if self.record.allows(self.places[0]) else set()
        suffixes = {self.places[0].suffix.lower(), *_DECK_SUFFIXES}
        in_use = set(self.inputs)
        for other in self.folder.iterdir() if earlier else ():
            if other.suffix.lower() in suffixes and not _identities([other]) <= earlier:
                in_use |= _files_of(other)
        return earlier - in_use

    def place(self, index: int, lines: list[bytes]) -> None:
        if index == 0:
            self.pending[0] = self._content(0, lines, self.places[0])
            return
        for place in self._candidates(self.text.files[index].path):
            if str(place).casefold() in self.taken:
                continue
            content = self._content(index, lines, place)
            if place.is_file() and place.read_bytes() == content:
                break
            found = _identities([place])
            if not os.path.lexists(place) or (
                found <= self.replaceable and self.record.allows(place)
            ):
                self.pending[index] = content
                break
            if found and found <= self.earlier - self.inputs and not self.record.allows(place):
                self.edited[index] = place
        self.places[index] = place
        self.taken.add(str(place).casefold())

    def _candidates(self, source: Path) -> Iterable[Path]:
        home = self.text.files[0].path.parent
        if source.is_relative_to(home):
            yield self.folder / source.relative_to(home)
        yield self.spare / source.name
        yield from (self.spare / f"{source.stem}_{number}{source.suffix}" for number in count(2))

    def _content(self, index: int, lines: list[bytes], place: Path) -> bytes:
        file, lines = self.text.files[index], list(lines)
        for include in self.text.includes:
            if include.file == index and not self._still_finds(include, place):
                name = self.places[include.target].relative_to(self.folder).as_posix()
                span = include.lines
                blanks = [b""] * (len(span) - 1)
                lines[span.start : span.stop] = [_statement(file, name, lines[span[-1]]), *blanks]
        return file.encode(b"".join(lines))

    def _still_finds(self, include: Include, place: Path) -> bool:
        """Whether the name as written leads to the copy, from the folder that it counted from."""
        if PureWindowsPath(include.name).anchor:
            return False
        source = self.text.files[include.target].path
        from_main = _leads_to(self.text.files[0].path.parent, include.name, source)
        start = self.folder if from_main else place.parent
        # A name that leaves the folder and comes back would break if the folder were renamed.
        way = os.path.normpath(start.relative_to(self.folder) / include.name)
        return not way.startswith("..") and _leads_to(self.folder, way, self.places[include.target])


def _leads_to(folder: Path, name: str, path: Path) -> bool:
    return os.path.normpath(folder / name).casefold() == str(path).casefold()


def _statement(file: SourceFile, name: str, last_line: bytes) -> bytes:
    """Return an INCLUDE of `name`, followed by the comment and line end of `last_line`."""
    pieces = [""]
    for letter in name:
        # Blanks beside a line break are dropped, so the name never breaks at one.
        if len(pieces[-1].encode()) >= _STATEMENT_WIDTH and " " not in (letter, pieces[-1][-1]):
            pieces.append("")
        pieces[-1] += letter
    quote = '"' if "'" in name else "'"
    statement = f"INCLUDE {quote}{file.newline.decode().join(pieces)}{quote}"
    rest = re.search(rb"""\s*(\$[^'"]*)?\Z""", last_line)
    assert rest  # every part is optional
    try:
        encoded = statement.encode(file.line_encoding)
    except UnicodeEncodeError:
        raise DeckError(
            f"{file.path.name} is saved as {file.encoding}, which cannot spell '{name}'. "
            "Give the new deck a plainer name."
        ) from None
    return encoded + rest[0]


def _innermost_first(text: DeckText) -> list[int]:
    order: dict[int, None] = {}

    def visit(index: int) -> None:
        for include in text.includes:
            if include.file == index and include.target not in order:
                visit(include.target)
        order[index] = None

    visit(0)
    return list(order)


def _is_deck(path: Path) -> bool:
    try:
        return path.is_file() and any(map(_NODE.match, read_deck_text(path).lines()))
    except DeckError:
        return False


def _files_of(deck: Path) -> set[Identity]:
    try:
        files = read_deck_text(deck).files if deck.is_file() else ()
        return _identities(file.path for file in files)
    except DeckError:
        return set()


def _identities(paths: Iterable[Path]) -> set[Identity]:
    """Return the device and inode of each file, which no link or letter case changes."""
    found = [path.stat() for path in paths if path.exists()]
    return {(status.st_dev, status.st_ino) for status in found}
