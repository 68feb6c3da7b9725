"""The linear static results in an OP2, as arrays.

From its third record on, a table of results alternates between a heading and rows of equal width.
All solvers share these layouts, so the release that wrote a file does not matter. Rows that we do
not need are never read, so no other element or result can stop us.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.errors import DeckError
from bdf_tools.op2.tables import Op2File, Span

_IN_OUTPUT_AXES = {b"OUGV1", b"OUG1"}
_IN_BASIC = {b"BOUGV1", b"BOUG1", b"OUGV1PAT"}  # as PARAM,OUGCORD,BASIC or POST,-2 writes them
_STRESS_TABLES = {b"OES1", b"OES1X", b"OES1X1"}
_FORCE_TABLES = {b"OEF1", b"OEF1X"}

# Positions in a heading.
_APPROACH, _KIND, _ELEMENT_TYPE, _SUBCASE, _WIDTH, _STRESS_CODE, _THERMAL = 0, 1, 2, 3, 9, 10, 22
_STATICS = 1  # approach
_DISPLACEMENTS, _FORCES, _STRESSES = 1, 4, 5  # kinds
_STRAINS, _IN_MATERIAL_AXES = 8, 16  # bits of the stress code

_GRID_POINT = 1  # the last digit of a point's type
_LARGEST_ID = 99_999_999  # solvers number the nodes that they add themselves above this

# CQUAD4 and CTRIA3; CQUADR and CTRIAR; those two again as Simcenter and as MSC number them.
_SHELL_TYPES = {33, 144, 74, 82, 70, 227, 228, 235, 236, 237}
_POINT_WIDTH = 17  # an id, then at each fibre its distance, xx, yy, xy and four derived values
_CORNER_LEAD = 2  # with corner output: the shell's id and "CEN/", then the centre and each corner

_ROD_TYPES = {1, 3, 10}  # CROD, CTUBE, CONROD
_BAR, _BAR_STATION, _BEAM = 34, 100, 2
_END_B = 0.9999  # the least station that counts as that end
_FORCE_WIDTHS = {**dict.fromkeys(_ROD_TYPES, 3), _BAR: 9, _BAR_STATION: 8, _BEAM: 100}
_BEAM_STATIONS = 11
# A station lists its place, both moments, both shears, axial force and torque. This is our order.
_FROM_STATION = [5, 3, 4, 6, 1, 2]
_FROM_BAR = [[7, 5, 6, 8, 1, 2], [7, 5, 6, 8, 3, 4]]  # only the moments differ between its ends


@dataclass(frozen=True)
class DisplacementBlock:
    subcase: int
    node_ids: Ints
    values: Floats  # (n, 6)
    in_basic: bool  # else in each node's output axes


@dataclass(frozen=True)
class StressBlock:
    subcase: int
    element_ids: Ints
    fibres: Floats  # (n, 2); distances along the normal
    values: Floats  # (n, 2, 3); xx, yy, xy at the centroid of each fibre, in element axes


@dataclass(frozen=True)
class ForceBlock:
    subcase: int
    element_ids: Ints
    values: Floats  # (n, 2, 6); as Solution.beam_forces
    with_span_loads: bool  # else they hold only for beams that have no PLOAD1


@dataclass(frozen=True)
class _Rows:
    """One subcase's results for one type of element, not yet read."""

    op2: Op2File
    table: bytes
    heading: list[int]
    spans: list[Span]

    @property
    def subcase(self) -> int:
        return self.heading[_SUBCASE]

    def read(self, known_width: bool) -> tuple[Ints, Ints, Floats]:
        """Return each row's id, and its words both as integers and as reals."""
        op2, width = self.op2, self.heading[_WIDTH]
        if self.heading[_KIND] >= 1000:
            raise self._undecodable("they are complex, or sorted by node or element (SORT2)")
        data = op2.read(self.spans)
        if not known_width or len(data) % (width * op2.word):
            raise self._undecodable(f"they have rows of {width} words in {len(data)} bytes")
        integers = np.frombuffer(data, op2.integer).reshape(-1, width)
        # The last digit of an id tells whether the row was printed too.
        return integers[:, 0].astype(np.int64) // 10, integers, integers.view(op2.real)

    def _undecodable(self, cause: str) -> DeckError:
        return DeckError(
            f"{self.op2.path} holds results that cannot be decoded, in table "
            f"{self.table.decode()} for subcase {self.subcase}: {cause}. Run the deck as linear "
            "statics, with output requests such as DISPLACEMENT(PLOT,SORT1) = ALL."
        )


def parse_displacements(op2: Op2File) -> list[DisplacementBlock]:
    blocks = []
    for rows in _static_rows(op2, _IN_OUTPUT_AXES | _IN_BASIC, _DISPLACEMENTS):
        ids, integers, reals = rows.read(rows.heading[_WIDTH] == 8)
        grid = (integers[:, 1] % 10 == _GRID_POINT) & (ids <= _LARGEST_ID)
        in_basic = rows.table in _IN_BASIC
        blocks.append(DisplacementBlock(rows.subcase, ids[grid], reals[grid, 2:], in_basic))
    return blocks


def parse_stresses(op2: Op2File) -> list[StressBlock]:
    blocks = []
    for rows in _static_rows(op2, _STRESS_TABLES, _STRESSES):
        code, width = rows.heading[_STRESS_CODE], rows.heading[_WIDTH]
        if rows.heading[_ELEMENT_TYPE] not in _SHELL_TYPES or code & _STRAINS:
            continue
        if code & _IN_MATERIAL_AXES:
            raise DeckError(
                f"{op2.path} holds shell stresses in material axes. Request them in element axes, "
                "which is Nastran's default."
            )
        corners = width > _POINT_WIDTH and width % _POINT_WIDTH == _CORNER_LEAD
        ids, _, reals = rows.read(corners or width == _POINT_WIDTH)
        start = _CORNER_LEAD if corners else 0
        centre = reals[:, start + 1 : start + _POINT_WIDTH].reshape(-1, 2, 8)[..., :4].copy()
        blocks.append(StressBlock(rows.subcase, ids, centre[..., 0], centre[..., 1:]))
    return blocks


def parse_forces(op2: Op2File) -> list[ForceBlock]:
    """Return the forces of bars, beams and rods. Other layouts count as not given."""
    blocks = []
    for rows in _static_rows(op2, _FORCE_TABLES, _FORCES):
        kind = rows.heading[_ELEMENT_TYPE]
        if rows.heading[_WIDTH] == _FORCE_WIDTHS.get(kind) and rows.heading[_KIND] == _FORCES:
            ids, _, reals = rows.read(known_width=True)
            # Nastran adds what PLOAD1s do in a later step, which gives the table its X.
            complete = rows.table == b"OEF1X" and kind in (_BAR_STATION, _BEAM)
            blocks.append(ForceBlock(rows.subcase, *_end_forces(kind, ids, reals), complete))
    return blocks


def _end_forces(kind: int, ids: Ints, reals: Floats) -> tuple[Ints, Floats]:
    if kind == _BAR:
        return ids, reals[:, _FROM_BAR]
    if kind == _BAR_STATION:  # a row for each station, from end A to end B
        first = np.flatnonzero(np.diff(ids, prepend=-1))
        last = np.flatnonzero(np.diff(ids, append=-1))
        return ids[first], reals[np.c_[first, last], 1:][..., _FROM_STATION]
    if kind == _BEAM:  # each station starts with a node's id; those not in use hold zeros
        stations = reals[:, 1:].reshape(len(ids), _BEAM_STATIONS, -1)[..., 1:]
        end_b = stations[np.arange(len(ids)), stations[..., 0].argmax(axis=1)]
        end_b[end_b[:, 0] < _END_B] = np.nan  # a PBEAM may ask for no output there
        return ids, np.stack([stations[:, 0], end_b], axis=1)[..., _FROM_STATION]
    forces = np.zeros((len(ids), 2, 6))
    forces[..., [0, 3]] = reals[:, None, 1:]  # a rod's axial force and torque
    return ids, forces


def _static_rows(op2: Op2File, names: set[bytes], kind: int) -> Iterator[_Rows]:
    """Go through the tables in the order of the file."""
    for table in (table for table in op2.tables if table.name in names):
        for number, spans in table.records.items():
            if number < 4 or number % 2:
                continue
            words = op2.read(table.records.get(number - 1, []))
            heading = np.frombuffer(words, op2.integer, len(words) // op2.word).tolist()
            if (
                len(heading) > _THERMAL
                and heading[_APPROACH] // 10 == _STATICS
                and heading[_KIND] % 1000 == kind
                and heading[_THERMAL] != 1
            ):
                yield _Rows(op2, table.name, heading, spans)
