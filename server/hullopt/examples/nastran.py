"""A meshed hull as SOL 101 input in mm, N and t. An id is a position plus one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.examples.loads import GRAVITY, WaveCase
from hullopt.examples.mesh import Mesh
from hullopt.study.grades import STEEL

_FIRST_BAR_PROPERTY = 101
# Load set ids. A subcase's own sets are these plus its number.
_SELF_WEIGHT, _DECK_LOADS, _SEA, _END_MOMENT = 10, 20, 30, 40


@dataclass(frozen=True)
class CutEnd:
    """The supports of a quarter model: two planes of symmetry, and an end that stays plane."""

    midship: Ints
    centreline: Ints
    end: Ints


def deck_text(title: str, mesh: Mesh, cases: Sequence[WaveCase], cut: CutEnd | None) -> str:
    """Return the deck. With no `cut` the model floats under inertia relief."""
    parts = [
        *_control(title, cases, supported=cut is not None),
        *_shells(mesh),
        *_bars(mesh),
        "$ Material Record : AH36\n",
        _card("MAT1", 1, STEEL.young, "", 0.3, f"{STEEL.density:.2E}"),
        "$ Nodes of the Entire Model\n",
        _table("GRID    %8d        %#8.0f%#8.0f%#8.0f\n", np.arange(len(mesh.xyz)) + 1, mesh.xyz),
        *(_supports(mesh, cut) if cut else ()),
        *_loads(mesh, cases, end_node=len(mesh.xyz) + 1 if cut else None),
        "ENDDATA\n",
    ]
    return "".join(parts)


def _control(title: str, cases: Sequence[WaveCase], supported: bool) -> Iterator[str]:
    yield f"$ {title}, written by hullopt. Units: mm, N, t.\n"
    yield "$ x points forward from amidships, y to port and z up from the keel.\n"
    yield f"SOL 101\nCEND\nTITLE = {title}\nECHO = NONE\n"
    yield "DISPLACEMENT(PLOT) = ALL\nSTRESS(PLOT) = ALL\n"
    if supported:
        yield "SPC = 1\n"
    for number, case in enumerate(cases, 1):
        yield f"SUBCASE {number}\n  LABEL = {case.label}\n  LOAD = {number}\n"
    yield "BEGIN BULK\n"
    yield _card("PARAM", "POST", -1)
    if not supported:
        yield _card("PARAM", "INREL", -2)


def _region(name: str) -> str:
    return f"$ Elements and Element Properties for region : {name}\n"


def _shells(mesh: Mesh) -> Iterator[str]:
    thickness = {part.name: float(part.thickness) for part in mesh.platings}
    for number, name in enumerate(thickness, 1):
        yield _region(name)
        yield _card("PSHELL", number, 1, thickness[name], 1, "", 1)
        member = np.array([part.name == name for part in mesh.platings])[mesh.plating]
        for card, corners in (("CQUAD4", 4), ("CTRIA3", 3)):
            chosen = np.flatnonzero(member & ((mesh.shells >= 0).sum(axis=1) == corners))
            template = f"{card:8}%8d{number:8}{'%8d' * corners}\n"
            yield _table(template, chosen + 1, mesh.shells[chosen, :corners] + 1)


def _bars(mesh: Mesh) -> Iterator[str]:
    for index in np.unique(mesh.section).tolist():
        section, number = mesh.sections[index], _FIRST_BAR_PROPERTY + index
        yield _region(section.name)
        yield _card(
            "PBARL", number, 1, "", section.shape, *[""] * 4, *map(float, section.dimensions)
        )
        chosen = np.flatnonzero(mesh.section == index)
        columns = [len(mesh.shells) + chosen + 1, mesh.bars[chosen] + 1, mesh.web[chosen].round(4)]
        template = f"CBAR    %8d{number:8}%8d%8d{'%8.4f' * 3}\n"
        if section.offset:
            template += f"{'':24}{'%8.1f' * 6}\n"
            columns += [(section.offset * mesh.web[chosen]).round(1)] * 2
        yield _table(template, *columns)


def _supports(mesh: Mesh, cut: CutEnd) -> Iterator[str]:
    end_node = len(mesh.xyz) + 1
    x, _, z = mesh.xyz[cut.end].mean(axis=0).round().tolist()
    yield "$ The cut end stays plane, and is free to turn and to move along the ship\n"
    yield _card("GRID", end_node, "", x, 0.0, z)
    end_element = len(mesh.shells) + len(mesh.bars) + 1
    yield _card("RBE2", end_element, end_node, 15, *(cut.end + 1).tolist())
    yield _card("SPC1", 1, 2346, end_node)
    for comment, freedoms, nodes in (
        ("The whole cut end carries the shear force", 3, cut.end),
        ("Symmetry amidships", 156, cut.midship),
        ("Symmetry on the centreline", 246, cut.centreline),
    ):
        yield f"$ {comment}\n"
        yield _card("SPC1", 1, freedoms, *(nodes + 1).tolist())


def _loads(mesh: Mesh, cases: Sequence[WaveCase], end_node: int | None) -> Iterator[str]:
    yield "$ Self weight and deck loads\n"
    yield _card("GRAV", _SELF_WEIGHT, "", GRAVITY, 0.0, 0.0, -1.0)
    for index, part in enumerate(mesh.platings):
        first, stop = mesh.plating.searchsorted([index, index + 1]).tolist()
        if part.load and stop > first:
            yield _card("PLOAD2", _DECK_LOADS, f"{-part.load:.5f}", first + 1, "THRU", stop)
    for number, case in enumerate(cases, 1):
        yield f"$ {case.label}\n"
        sets = [_SELF_WEIGHT, _DECK_LOADS, _SEA + number]
        pressure = case.sea_pressure.round(6)
        wet = np.flatnonzero(pressure)
        yield _table(f"PLOAD2  {_SEA + number:8}%8.6f%8d\n", pressure[wet], wet + 1)
        if end_node:
            sets.append(_END_MOMENT + number)
            mantissa, exponent = f"{abs(case.end_moment):.3E}".split("E")
            sense = float(np.sign(case.end_moment))
            yield _card("MOMENT", sets[-1], end_node, "", mantissa + exponent, 0.0, sense, 0.0)
        yield _card("LOAD", number, 1.0, *(field for load in sets for field in (1.0, load)))


def _card(name: str, *fields: object) -> str:
    text = "".join(f"{field!s:>8}" for field in fields)
    lines = (text[start : start + 64].rstrip() for start in range(0, len(text), 64))
    return f"{name:8}" + f"\n{'':8}".join(lines) + "\n"


def _table(template: str, *columns: Floats | Ints) -> str:
    values = np.column_stack(columns) + 0.0  # adding zero turns -0.0 into 0.0
    return template * len(values) % tuple(values.ravel().tolist())
