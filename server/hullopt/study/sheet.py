"""A CSV table as spreadsheets and editors save it, with its columns found by their headings."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from hullopt.errors import InputError
from hullopt.files import read_text
from hullopt.study.units import MILLIMETRES

PLATES, STIFFENERS, BARS = "thickness.csv", "stiffeners.csv", "bars.csv"  # as a run names them
ELEMENT = "element(id)?|elemid|eid"  # the headings of a column of element ids

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 30  # lines
_UNITS = {unit: unit for unit in MILLIMETRES} | {"inch": "in", "inches": "in"}
_WORD = re.compile(r"thickness|[a-z]+\d?|0\s*$")  # "thickness_0" is not "thickness"
_DECIMAL = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.I)
_GROUPED = re.compile(r"-?\d{1,3}([ ,.'])\d{3}(\1\d{3})*(?!\1)[.,]\d+")  # such as 12,600.5
# An id may have thousands marks or a spreadsheet's ".00", but "1.000" could be either.
_ID = re.compile(r"(\d{1,15})(?:[.,]00?)?|(\d{1,3}(?:[ ,.'\u2019]\d{3}){1,4})")

Row = dict[str, str]  # the cells of the known columns


class Column(NamedTuple):
    position: int
    unit: str  # the length that its heading names, or ""


@dataclass(frozen=True)
class Sheet:
    path: Path
    columns: dict[str, Column]
    width: int  # of the header
    header_line: int  # from 1
    delimiter: str
    lines: list[str]  # below the header

    @classmethod
    def read(cls, path: Path, headings: Mapping[str, str], max_megabytes: int) -> Self:
        """Take the line with the most known headings for the header.

        `headings` gives the pattern of each column's heading, in lower case letters and without its
        unit. The header must have the first of them, or the sheet has no columns.
        """
        lines = read_text(path, max_megabytes).split("\n")
        if path.read_bytes().startswith((b"PK\x03", b"\xd0\xcf")):
            raise InputError(f"{path.name} is a workbook. Save the sheet as CSV.")
        headers = [
            (known, len(cells), number, delimiter)
            for delimiter in _DELIMITERS
            for number, line in enumerate(lines[:_HEADER_WITHIN], 1)
            for cells in csv.reader(
                [line.strip(" ")[: csv.field_size_limit()]],
                delimiter=delimiter,
                skipinitialspace=True,
            )
            if next(iter(headings)) in dict(known := list(_known_columns(cells, headings)))
        ]
        known, width, number, delimiter = max(
            headers, key=lambda header: len(dict(header[0])), default=([], 0, 0, ",")
        )
        if len(dict(known)) < len(known):
            raise InputError(f"{path.name}, line {number}: a column is repeated. Keep one.")
        return cls(path, dict(known), width, number, delimiter, lines[number:])

    def for_each_row(self, take: Callable[[Row], None]) -> None:
        """Pass on each row that is not empty. An InputError that `take` raises gets its line."""
        text = io.StringIO("\n".join(line.strip(" ") for line in self.lines))
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        has_rows = False
        try:
            for cells in reader:
                if not "".join(cells).strip() or cells[0].startswith("# "):
                    continue
                if "".join(cells[self.width :]).strip():
                    raise InputError(
                        "it has more cells than the header. "
                        "Use a decimal point, or put ; between cells."
                    )
                cells += [""] * self.width
                take({key: _bare(cells[column.position]) for key, column in self.columns.items()})
                has_rows = True
        except (csv.Error, InputError) as error:
            fault = f"{error}. Check the quotes." if isinstance(error, csv.Error) else error
            number = self.header_line + reader.line_num
            raise InputError(f"{self.path.name}, line {number}: {fault}") from None
        if not has_rows:
            raise InputError(f"{self.path.name} has no rows. Add them below the header.")


def decimal(cell: str, what: str, *, signed: bool = False) -> float:
    """Read a number with a decimal point or comma."""
    cell = cell.replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if not _DECIMAL.fullmatch(cell.removeprefix("-") if signed else cell):
        raise InputError(
            f'"{cell[:40]}" is not a {what}. Give a plain number{"" if signed else " above zero"}.'
        )
    return float(cell.replace(",", "."))


def element_id(cell: str) -> int:
    if not (match := _ID.fullmatch(cell)) or re.fullmatch(r"\d+\.\d{3}", cell):
        raise InputError(f'"{cell[:40]}" is not an element id. Write it as a plain integer.')
    return int(match[1] or re.sub(r"\D", "", match[2]))


def _known_columns(cells: list[str], headings: Mapping[str, str]) -> Iterator[tuple[str, Column]]:
    for position, cell in enumerate(cells):
        words = _WORD.findall(cell.casefold())
        unit = _UNITS[words.pop()] if words[1:] and words[-1] in _UNITS else ""
        heading = "".join(words[:-1] if words[1:] and words[-1] == "in" else words).strip()
        for key, pattern in headings.items():
            if re.fullmatch(pattern, heading):
                yield key, Column(position, unit)


def _bare(cell: str) -> str:
    """Drop the marks that keep a cell as text in a spreadsheet, and make spaces plain."""
    return " ".join(cell.split()).lstrip("'=").strip('"')
