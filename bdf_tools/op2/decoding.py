"""The static results and the mesh of an OP2, decoded by pyNastran.

pyNastran's own pass over a file stops at any release, table or element that it does not know. So
we find the records that we need, and hand each to its decoder of that table. Those decoders are
private, which is why its version is pinned.
"""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.errors import DeckError
from bdf_tools.op2.tables import Op2File

with warnings.catch_warnings(action="ignore"):  # Python 3.12 remarks on its escape sequences
    from pyNastran.op2.op2 import OP2
    from pyNastran.op2.op2_geom import OP2Geom

_DISPLACEMENTS, _FORCES, _STRESSES = 1, 4, 5  # table codes
_IN_BASIC = ("BOUGV1", "BOUG1", "OUGV1PAT")  # as PARAM,OUGCORD,BASIC or POST,-2 writes them
# By table code, the names of the tables. pyNastran decodes each as it would the first.
_TABLES = {
    _DISPLACEMENTS: ("OUGV1", "OUG1", *_IN_BASIC),
    _FORCES: ("OEF1X", "OEF1"),
    _STRESSES: ("OES1X1", "OES1X", "OES1"),
}
_MESH_TABLES = {b"GEOM1", b"GEOM1S", b"GEOM2", b"GEOM2S"}

# Positions in the header record of a result, which has 50 numbers and then the titles.
_APPROACH, _CODE, _ELEMENT_TYPE, _SUBCASE, _FORMAT, _WIDTH, _STRESS_CODE = 0, 1, 2, 3, 8, 9, 10
_THERMAL, _NUMBERS, _TITLES = 22, 50, 96
_STRAINS, _IN_MATERIAL_AXES = 8, 16  # bits of the stress code

_SHELLS = ("CQUAD4", "CTRIA3", "CQUADR", "CTRIAR")
_SHELL_TYPES = {33, 144, 74, 82, 70, 227, 228, 235, 236, 237}
# pyNastran lacks some of those types. This one has the same layout, by the words in a row.
_SHELL_LAYOUTS = {17: 33, 70: 70, 87: 144}
_BAR, _BAR_STATION, _BEAM = 34, 100, 2
_FORCE_WIDTHS = {1: 3, 3: 3, 10: 3, _BAR: 9, _BAR_STATION: 8, _BEAM: 100}  # three rods come first
# pyNastran's columns in the order of Solution.beam_forces. Those of a station follow its position.
_FROM_STATION = [5, 3, 4, 6, 1, 2]
_FROM_BAR = [[6, 4, 5, 7, 0, 1], [6, 4, 5, 7, 2, 3]]
_END_B = 0.9999  # the least station that counts as that end

_GRID_POINT = 1  # the last digit of a point's type
_LARGEST_ID = 99_999_999  # solvers number the nodes that they add themselves above this
_FAMILIES = {b"NX": "nx", b"OS": "optistruct"}  # by the start of the stamp; all others are MSC's
# pyNastran prints as it reads a mesh, and silencing it changes the state of the whole process.
_ONE_AT_A_TIME = threading.Lock()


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
class ResultMesh:
    node_ids: Ints
    xyz: Floats
    element_ids: Ints
    corner_ids: Ints  # (n, 3); the first three nodes


@dataclass
class Op2Content:
    """What we use of an OP2. A block holds one subcase's results for one type of element."""

    name: str
    mesh: ResultMesh | None
    closed: bool = True
    displacements: list[DisplacementBlock] = field(default_factory=list)
    stresses: list[StressBlock] = field(default_factory=list)
    forces: list[ForceBlock] = field(default_factory=list)

    def add(self, table: str, result: Any) -> None:
        """Take one of pyNastran's result objects."""
        subcase, values = result.isubcase, result.data[0]
        if result.table_code == _DISPLACEMENTS:
            ids, kinds = result.node_gridtype.T
            grid = (kinds % 10 == _GRID_POINT) & (ids <= _LARGEST_ID)
            block = DisplacementBlock(subcase, ids[grid], values[grid], table in _IN_BASIC)
            self.displacements.append(block)
        elif result.table_code == _FORCES:
            # Nastran adds the effect of PLOAD1s in a later step, which gives the table its X.
            complete = table == "OEF1X" and result.element_type in (_BAR_STATION, _BEAM)
            self.forces.append(ForceBlock(subcase, *_end_forces(result), complete))
        elif result.s_code & _IN_MATERIAL_AXES:
            raise DeckError(
                f"{self.name} holds shell stresses in material axes. Request them in element axes, "
                "which is Nastran's default."
            )
        else:
            rows = 2 * (result.num_wide // 17)  # two fibres at the centre, then at any corners
            centre = values.reshape(-1, rows, 8)[:, :2, :4].copy()
            ids = result.element_node[::rows, 0]
            self.stresses.append(StressBlock(subcase, ids, centre[..., 0], centre[..., 1:]))


def content_of_file(op2: Op2File) -> Op2Content:
    content = Op2Content(str(op2.path), _decode_mesh(op2), op2.closed)
    for table, header, data in _needed_records(op2):
        try:
            result = _decode(header, data)
        except ValueError as error:
            raise DeckError(
                f"{op2.path} holds results that cannot be decoded, in table {table} for subcase "
                f"{header[_SUBCASE]}: {error}. Run the deck as linear statics, with output "
                "requests such as DISPLACEMENT(PLOT,SORT1) = ALL."
            ) from None
        content.add(table, result)
    return content


def content_of_object(model: OP2) -> Op2Content:
    content = Op2Content("The OP2 object", _mesh(model) if getattr(model, "nodes", 0) else None)
    groups = [model.displacements]
    groups += [getattr(model.op2_results.stress, f"{name.lower()}_stress") for name in _SHELLS]
    lines = ("cbar", "cbeam", "crod", "ctube", "conrod")
    groups += [getattr(model.op2_results.force, f"{name}_force") for name in lines]
    for result in (result for group in groups for result in group.values()):
        if result.analysis_code == 1 and result.table_name in _TABLES.get(result.table_code, ()):
            content.add(result.table_name, result)
    return content


def _needed_records(op2: Op2File) -> Iterator[tuple[str, Ints, Ints]]:
    """Yield the table name, header and data of each static result that we use, in file order."""
    codes = {name.encode(): code for code, names in _TABLES.items() for name in names}
    for table in (table for table in op2.tables if table.name in codes):
        # From its third record on, a table alternates between a header and its data.
        for number in (number for number in table.records if number >= 4 and number % 2 == 0):
            header = op2.words(table.records.get(number - 1, []))
            if len(header) > _THERMAL and _is_needed(header, codes[table.name]):
                yield table.name.decode(), header, op2.words(table.records[number])


def _is_needed(header: Ints, code: int) -> bool:
    if header[_APPROACH] // 10 != 1 or header[_CODE] % 1000 != code or header[_THERMAL] == 1:
        return False
    if code == _FORCES:  # in any other layout, they count as not given
        return header[_CODE] == code and header[_WIDTH] == _FORCE_WIDTHS.get(header[_ELEMENT_TYPE])
    is_shell_stress = header[_ELEMENT_TYPE] in _SHELL_TYPES and not header[_STRESS_CODE] & _STRAINS
    return code == _DISPLACEMENTS or is_shell_stress


def _decode(header: Ints, data: Ints) -> Any:
    """Return pyNastran's result object for one record."""
    code, width = int(header[_CODE]), int(header[_WIDTH])
    if code not in _TABLES:
        raise ValueError("they are complex, or sorted by node or element (SORT2)")
    widths = {_DISPLACEMENTS: [8], _FORCES: [width], _STRESSES: list(_SHELL_LAYOUTS)}[code]
    if width not in widths or len(data) % width:
        raise ValueError(f"they have rows of {width} words in {data.nbytes} bytes")
    # pyNastran asserts much about the rest of a header and its titles, so it gets them blank.
    plain = np.zeros(_NUMBERS, data.dtype)
    plain[[_APPROACH, _CODE, _FORMAT, _WIDTH]] = 12, code, 1, width
    plain[[_ELEMENT_TYPE, _SUBCASE]] = header[[_ELEMENT_TYPE, _SUBCASE]]
    if code == _STRESSES:
        plain[_ELEMENT_TYPE] = _SHELL_LAYOUTS[width]
        plain[_STRESS_CODE] = 1
    records = plain.tobytes() + b" " * (_TITLES * data.itemsize), data.tobytes()

    model = OP2(debug=None, mode="msc")
    model.log.level = "critical"
    # The state that pyNastran's own pass would have reached at this record.
    model._endian, model._uendian = b"=", "="
    model._set_structs(data.itemsize)
    model.table_name, model.is_vectorized, model._count = _TABLES[code][0].encode(), True, 0
    model.subtable_name, model.encoding = b"", "latin-1"
    model.set_table_type()
    decoders = model._get_table_mapper()[model.table_name]
    try:
        for model.read_mode in (1, 2):  # the first pass sizes the arrays, and the second fills them
            model.data_code = {"_encoding": "latin-1", "load_as_h5": False, "size": model.size}
            model._data_factor, model.is_table_1 = 1, True
            for decoder, record in zip(decoders, records, strict=False):
                decoder(record, len(record))
            if model.read_mode == 1:
                model._init_vector_counter(data.nbytes)
    except AssertionError:
        raise ValueError("they hold an id that is not valid") from None
    model.obj.s_code = header[_STRESS_CODE]
    return model.obj


def _end_forces(result: Any) -> tuple[Ints, Floats]:
    ids, values = result.element, result.data[0]
    if result.element_type == _BAR:
        return ids, values[:, _FROM_BAR]
    if result.element_type not in (_BAR_STATION, _BEAM):
        forces = np.zeros((len(ids), 2, 6))
        forces[..., [0, 3]] = values[:, None]  # a rod's axial force and torque
        return ids, forces
    # Each station has a row. End A comes first, and a beam's unused stations hold zeros.
    is_first = np.diff(ids, prepend=-1) != 0
    by_position = np.lexsort((values[:, 0], np.cumsum(is_first)))
    ends = np.stack([values[is_first], values[by_position[np.roll(is_first, -1)]]], axis=1)
    if result.element_type == _BEAM:
        ends[ends[:, 1, 0] < _END_B, 1] = np.nan  # a PBEAM may ask for no output at end B
    return ids[is_first], ends[..., _FROM_STATION]


def _mesh(model: OP2Geom) -> ResultMesh:
    nodes, xyz, *_ = model.get_xyz_in_coord_array(cid=0, idtype="int64")
    shells = [[e.eid, *e.node_ids[:3]] for e in model.elements.values() if e.type in _SHELLS]
    rows = np.array(shells, dtype=np.int64).reshape(-1, 4)
    return ResultMesh(nodes[:, 0], xyz, rows[:, 0], rows[:, 1:])


def _decode_mesh(op2: Op2File) -> ResultMesh | None:
    """Return None if the OP2 holds no mesh, or one that pyNastran cannot decode."""
    if not any(table.name in _MESH_TABLES for table in op2.tables):
        return None
    tables = {table.start: table for table in op2.tables if table.name}
    family = _FAMILIES.get(op2.stamp[:2], "msc")
    model = OP2Geom(debug=None)

    def skip_table(reader: OP2Geom) -> None:
        reader.n = reader.f.seek(tables[reader.f.tell()].end)

    def skip_header(mode: str | None) -> None:
        model.n = model.f.seek(min(tables))
        model.post = -4  # pyNastran's name for a file that may lack the closing mark
        model.is_interlaced = not (family == "msc" and op2.word == 8 and op2.stamp)
        model.set_mode(family)
        model.set_table_type()

    model.op2_reader.read_nastran_version = skip_header
    # The setter for this attribute lengthens a global list at every call.
    model.generalized_tables = {
        table.name: skip_table for table in tables.values() if table.name not in _MESH_TABLES
    }
    with _ONE_AT_A_TIME, redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        try:
            model.read_op2(str(op2.path), combine=False, encoding="latin-1")
            return _mesh(model)
        except Exception:  # the mesh only serves as a check, so sound results do not depend on it
            return None
