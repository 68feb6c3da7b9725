"""A table with a row for each element, as spreadsheets and editors save it."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from hullopt.errors import InputError
from hullopt.files import read_text

MAX_MEGABYTES = 200

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 30  # lines
_ID_HEADING = re.compile(r"element(id)?|elemid|eid")
# An id may have thousands marks or a spreadsheet's ".00", but "1.000" could be either.
_ID = re.compile(r"(\d{1,15})(?:[.,]00?)?|(\d{1,3}(?:[ ,.'\u2019]\d{3}){1,4})")
_AT_START = re.compile(r"[a-z][\s_-]*0\s*$", re.I)
_DECIMAL = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.I)


@dataclass(frozen=True)
class Sheet:
    path: Path
    header: list[str]
    header_line: int  # from 1
    delimiter: str
    lines: list[str]  # below the header

    @classmethod
    def read(cls, path: Path, *wanted: re.Pattern[str]) -> Self | None:
        """Return None unless a header has a column of element ids, and one that is `wanted`."""
        lines = read_text(path, MAX_MEGABYTES).split("\n")
        if lines[0].startswith(("PK\x03", "\xd0\xcf")):
            raise InputError(f"{path.name} is a workbook. Save the sheet as CSV.")
        for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
            for delimiter in _DELIMITERS:
                header = _split(line, delimiter)
                if _matching(header, _ID_HEADING) and any(_matching(header, w) for w in wanted):
                    return cls(path, header, number, delimiter, lines[number:])
        return None

    def column(self, heading: re.Pattern[str]) -> int | None:
        found = _matching(self.header, heading)
        if len(found) > 1:
            raise InputError(
                f"{self.path.name}, line {self.header_line}: a column is repeated. Keep one."
            )
        return found[0] if found else None

    def for_each_row(self, take: Callable[[int, list[str]], None]) -> None:
        """Pass on each row's element id and cells. A fault that `take` raises gets its line."""
        id_column = self.column(_ID_HEADING) or 0
        for number, cells in self._rows():
            try:
                if any(cells[len(self.header) :]):
                    raise InputError(
                        "it has more cells than the header. "
                        "Use a decimal point, or put ; between cells."
                    )
                cells += [""] * (len(self.header) - len(cells))
                take(_element_id(cells[id_column]), cells)
            except InputError as error:
                raise InputError(f"{self.path.name}, line {number}: {error}") from None

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        text = io.StringIO("\n".join(line.strip(" ") for line in self.lines))
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                if "".join(cells).strip() and not cells[0].startswith("# "):
                    yield self.header_line + reader.line_num, list(map(_bare, cells))
        except csv.Error as error:
            number = self.header_line + reader.line_num
            raise InputError(
                f"{self.path.name}, line {number}: {error}. Check the quotes."
            ) from None


def heading_key(cell: str) -> str:
    """Return a heading's letters, and the 0 with which a value at the start is marked."""
    return re.sub(r"[^a-z]", "", cell.lower()) + "0" * bool(_AT_START.search(cell))


def decimal(cell: str, what: str) -> float:
    if not _DECIMAL.fullmatch(cell):
        raise InputError(f'"{cell[:40]}" is not a {what}. Give a number above zero.')
    return float(cell.replace(",", "."))


def _matching(header: list[str], heading: re.Pattern[str]) -> list[int]:
    return [at for at, cell in enumerate(header) if heading.fullmatch(heading_key(cell))]


def _split(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    return []


def _element_id(cell: str) -> int:
    if not (match := _ID.fullmatch(cell)) or re.fullmatch(r"\d+\.\d{3}", cell):
        raise InputError(f'"{cell[:40]}" is not an element id. Write it as a plain integer.')
    return int(match[1] or re.sub(r"\D", "", match[2]))


def _bare(cell: str) -> str:
    """Drop the marks that keep a cell as text in a spreadsheet, and make spaces plain."""
    return " ".join(cell.split()).lstrip("'=").strip('"')
