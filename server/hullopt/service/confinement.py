"""Refuse a client's deck that would make hullopt or Nastran use files outside its job's folder."""

import re
from collections.abc import Iterator
from pathlib import Path

from bdf_tools.text import read_deck_text
from hullopt.errors import InputError
from hullopt_plugin.common.lines import code_of


def _statement(*keywords: str) -> re.Pattern[bytes]:
    """Match keywords as Nastran does, which needs only their first four letters."""
    stems = "|".join(keyword[:4] for keyword in keywords)
    return re.compile(rf"(?:^|;)\s*((?:{stems})\w*)".encode(), re.IGNORECASE)


# Each INCLUDE that we can follow has been replaced by its file before these are looked for.
_INCLUDES = _statement("INCLUDE", "RFINCLUDE", "RFALTER")
_RUNS_CODE = re.compile(
    rb"(?:^|;)\s*(compi\w*|comp(?=\s)|m?alte\w*|link|conn\w*|subd\w*|ishell|loadlib)\b",
    re.IGNORECASE,
)
_NAMES_FILES = _statement(
    *("ASSIGN", "INIT", "EXPAND", "ACQUIRE", "RESTART", "NASTRAN", "DEFINE", "IN4", "DB"),
    *("INFILE", "OUTFILE", "TMPDIR", "EIGVNAME", "SYSSETTING"),  # OptiStruct's
)
_TITLE = re.compile(rb"\s*(?:titl|subt|labe)\w*\s*=", re.IGNORECASE)
_QUOTED_OR_COMMENT = re.compile(rb"""('[^']*'|"[^"]*")|\$[^\n]*""")
_LEAVES_FOLDER = re.compile(rb"[/\\:~%$`|<>]|\.\s*\.")


def confine_deck(path: Path, folder: Path) -> None:
    """Refuse a deck that names a file outside `folder`, or that would make the solver run code."""
    text = read_deck_text(path, folder)
    lines = text.lines()
    titles = set(_titles(lines[: text.bulk.start]))
    for position, line in enumerate(lines):
        if position in titles:
            continue
        in_control = position < text.bulk.start
        if match := _INCLUDES.search(_code(line)) if in_control else _INCLUDES.match(line):
            fault = "may read a file outside the job's folder. Write it as INCLUDE 'name'"
        elif in_control and (match := _RUNS_CODE.search(_code(line))):
            fault = "would run the deck's own code, which a server does not allow. Remove it"
        elif in_control and (match := _NAMES_FILES.search(_code(line))):
            if not _LEAVES_FOLDER.search(_whole_statement(lines[position : text.bulk.start])):
                continue
            fault = "names a path that could leave the job's folder. Give a bare file name"
        else:
            continue
        raise InputError(f"{text.place(position)}: {match[1].decode().upper()} {fault}.")


def _titles(lines: list[bytes]) -> Iterator[int]:
    """Yield the positions of titles: free text, unless the line continues another statement."""
    continued = False
    for position, line in enumerate(lines):
        if _TITLE.match(line) and not continued:
            yield position
        elif code := code_of(line):
            continued = code.endswith(b",")


def _code(text: bytes) -> bytes:
    return _QUOTED_OR_COMMENT.sub(lambda match: match[1] or b"", text).strip()


def _whole_statement(lines: list[bytes]) -> bytes:
    """Join the lines of the first statement. It continues after `,` or `=`, and within quotes."""
    statement = b""
    for line in lines:
        statement += line + b"\n"
        code = _code(statement)
        if not (code.endswith((b",", b"=")) or code.count(b"'") % 2 or code.count(b'"') % 2):
            break
    return _code(statement)
