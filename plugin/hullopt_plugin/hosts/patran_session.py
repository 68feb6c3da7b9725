"""PCL text: session files that import a design into a new database, and the menu's file."""

from __future__ import annotations

import locale
import re
from itertools import count
from pathlib import Path
from typing import Iterable, Iterator

from hullopt_plugin.client import PluginError
from hullopt_plugin.common.id_ranges import format_range, id_ranges
from hullopt_plugin.model import Groups, OptimizedDesign

MAX_LINE = 80

_PIECE = 68  # of a string, on one line
_MAX_PICKLIST = 240
_UNWRITABLE = re.compile(r'[\0-\x1f"`]')  # PCL evaluates what stands between backquotes


class SessionFile:
    def __init__(self) -> None:
        self._statements: list[str] = []

    def say(self, text: str) -> None:
        """Have a message shown, unless an earlier statement has failed."""
        self._statements.append(_call("hullopt_tell", "hullopt: " + _plain(text)))

    def open_design(
        self, design: OptimizedDesign, groups: Groups, home: Path, own: str = ""
    ) -> None:
        """Add the import, which ends in the folder `home`. A failed one reopens database `own`."""
        names = (f"optimized{f'-{number}' * (number > 1)}.db" for number in count(1))
        database = next(path for path in map(design.folder.joinpath, names) if not path.exists())
        calls = [_call("hullopt_import", design.deck.files[0], design.folder, database)]
        calls += (_call("hullopt_expect", *piece) for piece in _picklists(design.deck.structure))
        for name, elements in groups.items():
            if name != "default_group":  # which the import fills
                picklists = (picklist for picklist, _ in _picklists(elements))
                calls += (_call("hullopt_add_to_group", _plain(name), text) for text in picklists)
        calls.append(_call("hullopt_finish", own, home))
        self._statements += calls  # all, or none if one cannot be written
        self.say(f"The design is open as {database}")

    def reopen(self, database: str, home: Path) -> None:
        self._statements.append(_call("hullopt_open", database, home))

    def save(self, path: Path) -> None:
        header = "$ Written by hullopt. In Patran, choose File > Session > Play.\n"
        parts = [header, _source("patran_model.pcl"), "\nhullopt_begin()\n", *self._statements]
        path.write_text("".join(parts))  # in the machine's code page, as Patran names its files


def _call(function: str, *arguments: str | int | Path) -> str:
    words = [f"{function}("]
    for argument in arguments:
        words += _literal(argument)
        words[-1] += ","
    words[-1] = words[-1].rstrip(",") + ")"
    return _wrap(words)


def menu_file(command: str) -> str:
    """Return the PCL that adds the menu, whose buttons run `command`."""
    function = (
        f"FUNCTION hullopt_command()\n{_wrap(['  RETURN', *_literal(command)])}END FUNCTION\n"
    )
    return "\n".join([_source("patran_model.pcl"), function, _source("patran_menu.pcl")])


def _picklists(elements: Iterable[int]) -> Iterator[tuple[str, int]]:
    """Yield short picklists, each with its number of elements."""
    text, size = "Element", 0
    for run in id_ranges(elements):
        if len(text) > _MAX_PICKLIST:
            yield text, size
            text, size = "Element", 0
        text, size = f"{text} {format_range(run)}", size + len(run)
    yield text, size


def _plain(text: str) -> str:
    return _UNWRITABLE.sub("'", " ".join(text.split())).encode("ascii", "replace").decode()


def _literal(value: str | int | Path) -> list[str]:
    """Return a value as words, between which a line may break."""
    if isinstance(value, int):
        return [str(value)]
    text = value.as_posix() if isinstance(value, Path) else value
    encoding = locale.getpreferredencoding(False)
    if _UNWRITABLE.search(text) or text.encode(encoding, "replace").decode(encoding) != text:
        raise PluginError(f"{text} cannot be written in PCL. Use plain letters, and no quotes.")
    pieces = [text[at : at + _PIECE] for at in range(0, len(text) or 1, _PIECE)]
    return [f'"{piece}" //' for piece in pieces[:-1]] + [f'"{pieces[-1]}"']


def _wrap(words: list[str]) -> str:
    lines = [words[0]]
    for word in words[1:]:
        if len(f"{lines[-1]} {word} @") > MAX_LINE:
            lines.append(" ")
        lines[-1] += word if lines[-1].endswith("(") else f" {word}"
    return " @\n".join(lines) + "\n"


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text()
