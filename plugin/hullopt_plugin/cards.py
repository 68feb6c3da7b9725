"""A deck's files split into cards, as `bdf_tools` splits them, with the standard library alone."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Iterable, Iterator

from hullopt_plugin.client import PluginError
from hullopt_plugin.encoding import decode

CORNERS = {"CQUAD4": 4, "CQUADR": 4, "CTRIA3": 3, "CTRIAR": 3}

_RESIZED = (*CORNERS, "PSHELL")
_INCLUDE = re.compile(r"\s*include(?![a-z0-9])[\s,=]*(.*)", re.IGNORECASE)
_TITLES = ("TITL", "SUBT", "LABE")
_FREE_FIELD = re.compile(r"\s*[^\s,]*\s*\*?,")
_STARTS_WITH_DATA = re.compile(r"\s*(-?[\d.]|(THRU|BY|ENDT)\b)")
# But not in 206 000. or 7.85 -9, each of which may be meant as one number.
_BLANKS_BETWEEN_NUMBERS = re.compile(r"(?<=[\d.])(?! \d{3}\b| -\d+(,|$)) +(?=-?[\d.])")
_BEGIN_BULK = re.compile(r"\s*begin(\s+bulk|\s*(\$|$))", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.\d*|\.\d+)([ED]?[-+]?\d+)?|-?\d+")


class _Missing(str):
    """In place of an INCLUDE file, the message for it. It is a fault only in the bulk data."""


def read_lines(path: Path, files: list[Path]) -> tuple[list[str], list[str]]:
    """Return the lines above the bulk data and those in it, without comments and titles.

    They are in upper case, with each INCLUDE in place. `files` is filled in.
    """
    lines = list(_lines(path, files, ()))
    start = next((n + 1 for n, line in enumerate(lines) if _BEGIN_BULK.match(line)), 0)
    statements = ("".join(_code(line).split()) for line in lines[:start])
    bulk = []
    for line in lines[start:]:
        if isinstance(line, _Missing):
            raise PluginError(line)
        code = _code(line)
        if code.lstrip().startswith("ENDDATA"):
            break
        if code:
            bulk.append(code)
    return [text for text in statements if text and not text.startswith(_TITLES)], bulk


def split_cards(bulk: Iterable[str]) -> Iterator[list[str]]:
    """Yield the fields of each card of the main model, its kind first."""
    card, mark = [""], ""
    awaiting: dict[str, list[str]] = {}  # by the mark of a continuation that stands further down
    for line in _main_lines(bulk):
        head, *values = _split(line)
        is_new = head[:1] not in ("", "+", "*")
        kind = head.rstrip("* ") if is_new else card[0]
        if "," in line and " " in line and kind in (*_RESIZED, "GRID") and _FREE_FIELD.match(line):
            head, *values = _split(_BLANKS_BETWEEN_NUMBERS.sub(",", line))
        if head.startswith("=") and card[0] in _RESIZED:
            raise PluginError(f"{' '.join(card[:2])} is replicated with =. Write it out.")
        if is_new or (head[1:] != mark and head[1:] in awaiting):
            if mark and mark not in awaiting:
                awaiting[mark] = card
            else:
                yield card
            card = [kind] if is_new else awaiting.pop(head[1:])
        card.extend(values)
        mark = _end_mark(line)
    yield from (*awaiting.values(), card)


def _code(line: str) -> str:
    code = line.partition("$")[0].upper().rstrip().expandtabs(8)
    return "" if code.startswith(("#", "//")) else code


def _main_lines(bulk: Iterable[str]) -> list[str]:
    """Leave out part superelements, which have ids of their own, and join lines that run on."""
    whole: list[str] = []
    in_part = False
    for line in bulk:
        if "BEGIN" in line and re.match(r"\s*BEGIN\b", line):
            in_part = not _BEGIN_BULK.fullmatch(line)
        if in_part:
            in_part = not re.match(r"\s*END[\s,]", line)
        elif whole and _runs_on(whole[-1], line):
            whole[-1] += line.strip()
        else:
            whole.append(line)
    return whole


def _runs_on(above: str, line: str) -> bool:
    """Whether a line has no first field, and is the rest of the free format line above."""
    if not (above.endswith(",") and _FREE_FIELD.match(above) and _STARTS_WITH_DATA.match(line)):
        return False
    return bool(_FREE_FIELD.match(line) or line[:8].strip())


def _end_mark(line: str) -> str:
    if "," not in line or not _FREE_FIELD.match(line):
        return line[73:80].strip()
    last = line.rpartition(",")[2].strip()
    return last[1:] if last.startswith(("+", "*")) and not _NUMBER.fullmatch(last) else ""


def _split(line: str) -> list[str]:
    """Return a line's first field and its data fields: eight, or four in large field."""
    if "," in line and _FREE_FIELD.match(line):
        head, *values = (text.strip() for text in line.split(","))
        count = 4 if "*" in head else 8
        if len(values) == count + 1 and not _NUMBER.fullmatch(values[-1]):
            values.pop()  # a continuation mark
        return [head, *values, *[""] * (-len(values) % count)]
    width = 16 if "*" in line[:8] else 8
    return [line[:8].strip(), *(line[at : at + width].strip() for at in range(8, 72, width))]


def _lines(path: Path, files: list[Path], parents: tuple[Path, ...]) -> Iterator[str]:
    """Yield the lines of a file with its INCLUDEs in place, and add each file to `files`."""
    if path.resolve() in parents:
        raise PluginError(f"{path} includes itself. Remove that INCLUDE.")
    if path not in files:
        files.append(path)
    lines = iter(_read_text(path).replace("\r\n", "\n").replace("\r", "\n").split("\n"))
    for line in lines:
        include = _INCLUDE.match(line)
        if not include:
            yield line
            continue
        name = include[1].rstrip() or next(lines, "").strip()
        if name[:1] in ("'", '"'):
            while name[0] not in name[1:]:
                name += next(lines, name[0]).strip()
            name = name[1:].partition(name[0])[0]
        else:
            name = name.partition("$")[0]
        found = _find(name.strip(), (files[0].parent, path.parent))
        if found is None:
            yield _Missing(f"{path.name} includes {name}, which is missing. Correct the INCLUDE.")
        else:
            yield from _lines(found, files, (*parents, path.resolve()))


def _find(name: str, folders: tuple[Path, ...]) -> Path | None:
    """Look a file up as Windows would: with either separator, in any letter case."""
    for path in folders:
        for part in Path(name.replace("\\", "/")).parts:
            if not (path / part).exists() and path.is_dir():
                part = next(
                    (p.name for p in path.iterdir() if p.name.lower() == part.lower()), part
                )
            path = path / part
        if path.is_file():
            return path
    return None


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise PluginError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    return decode(data)
