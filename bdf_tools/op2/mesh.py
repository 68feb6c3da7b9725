"""As much of the model as the solver copied into an OP2, decoded by pyNastran."""

import io
import threading
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.op2.tables import Op2File

with warnings.catch_warnings(action="ignore"):  # Python 3.12 remarks on its escape sequences
    from pyNastran.op2.op2_geom import OP2Geom

_SHELLS = ("CQUAD4", "CTRIA3", "CQUADR", "CTRIAR")
_MESH_TABLES = {b"GEOM1", b"GEOM1S", b"GEOM2", b"GEOM2S"}
_FAMILIES = {b"NX": "nx", b"OS": "optistruct"}  # by the start of the stamp; all others are MSC's
# pyNastran prints as it reads, and silencing it changes the state of the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class ResultMesh:
    node_ids: Ints
    xyz: Floats
    element_ids: Ints
    corner_ids: Ints  # (n, 3); the first three nodes


def parse_mesh(op2: Op2File) -> ResultMesh | None:
    """Return None if the OP2 holds no mesh, or one that pyNastran cannot decode."""
    if not any(table.name in _MESH_TABLES for table in op2.tables):
        return None
    try:
        model = _read(op2)
        nodes, xyz, *_ = model.get_xyz_in_coord_array(cid=0, idtype="int64")
    except Exception:  # the mesh only serves as a check, so sound results do not depend on it
        return None
    shells = [[e.eid, *e.nodes[:3]] for e in model.elements.values() if e.type in _SHELLS]
    rows = np.array(shells, dtype=np.int64).reshape(-1, 4)
    return ResultMesh(nodes[:, 0], xyz, rows[:, 0], rows[:, 1:])


def _read(op2: Op2File) -> OP2Geom:
    tables = {table.start: table for table in op2.tables if table.name}
    family = _FAMILIES.get(op2.stamp[:2], "msc")
    model = OP2Geom(debug=None)

    def skip_table(reader: OP2Geom) -> None:
        reader.n = reader.f.seek(tables[reader.f.tell()].end)

    def skip_header(mode: str | None) -> None:
        """pyNastran's own reading of it refuses each release that is not on its lists."""
        model.n = model.f.seek(min(tables))
        model.post = -4  # its name for a file that may lack the closing mark
        model.is_interlaced = not (family == "msc" and op2.word == 8 and op2.stamp)
        model.set_mode(family)
        model.set_table_type()

    model.op2_reader.read_nastran_version = skip_header
    # The setter for this attribute lengthens a global list at every call.
    model.generalized_tables = {
        table.name: skip_table for table in tables.values() if table.name not in _MESH_TABLES
    }
    with _ONE_AT_A_TIME, redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        model.read_op2(str(op2.path), combine=False, encoding="latin-1")
    return model
