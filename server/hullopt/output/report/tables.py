"""The rows of the page's tables."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.output.report.scene import plate_of_shell, shown_usage
from hullopt.problem.limits import KINDS
from hullopt.store.fields import ShellFields
from hullopt.store.result import CheckResult, LimitResult, ParameterResult, Result, Summary
from hullopt.wording import number, unit_of

MAX_THICKNESS_ROWS = 60
MAX_FAILING_ROWS = 200
MAX_PANEL_ROWS = 12
MAX_SETTING_LENGTH = 300


@dataclass(frozen=True)
class LimitRow:
    key: str
    quantity: str
    label: str
    unit: str
    start: float | None  # None in a check
    value: float
    limit: LimitResult | None
    is_floor: bool

    @property
    def start_broke_it(self) -> bool:
        if self.limit is None or self.start is None:
            return False
        return self.start < self.limit.limit if self.is_floor else self.start > self.limit.limit

    @property
    def share(self) -> float | None:
        """How much of the limit is used. A limit of zero, or a VCG below the origin, has none."""
        if self.limit is None:
            return None
        used, allowed = self.limit.value, self.limit.limit
        used, allowed = (allowed, used) if self.is_floor else (used, allowed)
        return used / allowed if allowed > 0 and used >= 0 else None


@dataclass(frozen=True)
class SteelRow:
    thickness: str
    patches: int
    area: float
    mass: float
    sized_mass: float  # of the shells in a parameter
    start_mass: float


@dataclass(frozen=True)
class FailingPlate:
    plate: int  # as in `plate_of_shell`
    parameter: int
    property_id: int
    thickness: float
    yielded: int
    buckled: int
    # Of its worst element:
    usage: float
    element_id: int
    check: str
    subcase: int


@dataclass(frozen=True)
class FailingBeams:
    property_id: int
    count: int
    # Of the worst:
    usage: float
    element_id: int
    check: str
    subcase: int


@dataclass(frozen=True)
class PanelRow:
    length: float
    width: float
    elements: int


@dataclass(frozen=True)
class Branch:
    name: str
    depth: int
    parameter: ParameterResult | None  # None for one that was split up
    members: list[int]  # the positions, among the result's parameters, of it and its descendants


def limit_rows(summary: Result | CheckResult) -> list[LimitRow]:
    """List each quantity that can be limited and that the design has."""
    run = summary if isinstance(summary, Result) else None
    limits = {limit.name: limit for limit in summary.limits}
    return [
        LimitRow(
            key=kind.key,
            quantity=kind.quantity,
            label=kind.label,
            unit=unit_of(kind.quantity, summary.model),
            start=getattr(run.initial, kind.quantity, None) if run else None,
            value=value,
            limit=limits.get(kind.key),
            is_floor=kind.is_floor,
        )
        for kind in KINDS
        if (value := getattr(run.best if run else summary, kind.quantity, None)) is not None
    ]


def steel_by_thickness(fields: ShellFields, area: Floats) -> list[SteelRow]:
    """Sum the plating by thickness, or by ranges of it where tapered shells give too many."""
    levels, level = np.unique(fields.thickness, return_inverse=True)
    per_row = -(-len(levels) // MAX_THICKNESS_ROWS)
    row = level.reshape(fields.thickness.shape) // per_row
    lows = levels[::per_row]
    highs = levels[np.minimum(np.arange(1, len(lows) + 1) * per_row, len(levels)) - 1]
    mass = fields.mass_per_thickness * fields.thickness
    rows = []
    for index, (low, high) in enumerate(zip(lows, highs, strict=True)):
        now = row[-1] == index
        rows.append(
            SteelRow(
                thickness=number(low) if low == high else f"{number(low)} to {number(high)}",
                patches=np.count_nonzero(np.unique(fields.patch[now])),
                area=area[now].sum(),
                mass=mass[-1, now].sum(),
                sized_mass=mass[-1, now & (fields.parameter >= 0)].sum(),
                start_mass=mass[0, row[0] == index].sum(),
            )
        )
    return [row for row in rows if row.mass or row.start_mass]


def failing_plates(fields: ShellFields) -> tuple[list[FailingPlate], int]:
    """Return the worst plates with counted elements that fail, and the number of such plates."""
    yielding, buckling = fields.yield_usage[-1], fields.buckling_usage[-1]
    usage = _worst_usage(fields)
    shells = np.flatnonzero(fields.counted & (usage > 1))
    shells = shells[np.argsort(-usage[shells], kind="stable")]
    plates, worst, plate = np.unique(
        plate_of_shell(fields)[shells], return_index=True, return_inverse=True
    )
    yielded, buckled = (
        np.bincount(plate[each[shells] > 1], minlength=len(plates)) for each in (yielding, buckling)
    )
    rows = []
    # Of plates that tie, those with more failures come first.
    for index in np.lexsort((-yielded - buckled, -usage[shells[worst]]))[:MAX_FAILING_ROWS]:
        shell = shells[worst[index]]
        check, subcase = _governing(fields, shell)
        rows.append(
            FailingPlate(
                plate=int(plates[index]),
                parameter=int(fields.parameter[shell]),
                property_id=int(fields.property_ids[-1, shell]),
                thickness=float(fields.thickness[-1, shell]),
                yielded=int(yielded[index]),
                buckled=int(buckled[index]),
                usage=float(shown_usage(usage[shell])),
                element_id=int(fields.element_ids[shell]),
                check=check,
                subcase=subcase,
            )
        )
    return rows, len(plates)


def _worst_usage(fields: ShellFields) -> Floats:
    return np.asarray(np.fmax.reduce([family.usage[-1] for family in fields.families.values()]))


def _governing(fields: ShellFields, shell: int) -> tuple[str, int]:
    name, family = max(fields.families.items(), key=lambda pair: pair[1].usage[-1, shell])
    check = family.checks[family.check[-1, shell]]
    return f"{name.capitalize()}: {check}", int(family.subcase[-1, shell])


def failing_beams(fields: ShellFields) -> list[FailingBeams]:
    """Group the counted beams that fail by property and governing check, the worst first."""
    usage, family = fields.beam_usage[-1].max(axis=0), fields.beam_usage[-1].argmax(axis=0)
    beams = np.flatnonzero(fields.beam_counted & (usage > 1))
    beams = beams[np.argsort(-usage[beams], kind="stable")]
    family = family[beams]
    check, subcase = (of[-1, family, beams] for of in (fields.beam_check, fields.beam_subcase))
    keys = np.column_stack([fields.beam_property_ids[beams], family, check])
    _, worst, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    names = [(name.capitalize(), of.checks) for name, of in fields.families.items()]
    return [
        FailingBeams(
            property_id=int(keys[at, 0]),
            count=int(count),
            usage=float(shown_usage(usage[beams[at]])),
            element_id=int(fields.beam_ids[beams[at]]),
            check=f"{names[family[at]][0]}: {names[family[at]][1][check[at]]}",
            subcase=int(subcase[at]),
        )
        for at, count in sorted(zip(worst, counts, strict=True))[:MAX_FAILING_ROWS]
    ]


def uncounted_failures(fields: ShellFields) -> int:
    shells = (_worst_usage(fields) > 1) & ~fields.counted
    beams = (fields.beam_usage[-1] > 1).any(axis=0) & ~fields.beam_counted
    return int(shells.sum() + beams.sum())


def commonest_panels(fields: ShellFields) -> list[PanelRow]:
    """Count the elements by panel size, taken to three significant digits."""
    sizes = fields.panel_size[(fields.panel_size > 0).all(axis=1)].astype(float)
    step = 10 ** (np.floor(np.log10(sizes)) - 2)
    pairs, counts = np.unique((np.rint(sizes / step) * step) @ [1, 1j], return_counts=True)
    order: Ints = np.argsort(-counts, kind="stable")[:MAX_PANEL_ROWS]
    return [PanelRow(pairs[index].real, pairs[index].imag, int(counts[index])) for index in order]


def parameter_tree(summary: Summary) -> list[Branch]:
    """List the parameters depth first, each under the one that it was split from."""
    parents = dict(summary.ancestry) if isinstance(summary, Result) else {}
    for parameter in summary.parameters:
        if parameter.parent is not None:
            parents.setdefault(parameter.parent)  # a refined study no longer holds it
        parents[parameter.name] = parameter.parent
    positions = {parameter.name: index for index, parameter in enumerate(summary.parameters)}
    children = defaultdict(list)
    for name, parent in parents.items():
        children[parent if parent in parents else None].append(name)
    seen: set[str] = set()

    def grow(name: str, depth: int) -> list[Branch]:
        if name in seen:
            return []
        seen.add(name)
        below = [branch for child in children[name] for branch in grow(child, depth + 1)]
        family = [name, *(branch.name for branch in below)]
        members = [positions[member] for member in family if member in positions]
        parameter = summary.parameters[positions[name]] if name in positions else None
        return [Branch(name, depth, parameter, members), *below] if members else []

    # The second list reaches the parameters of a study whose parents form a circle.
    return [branch for root in [*children[None], *positions] for branch in grow(root, 0)]


def flat_settings(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the dotted key and the value of each setting that has one."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flat_settings(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            for position, entry in enumerate(value, 1):
                rest = {name: item for name, item in entry.items() if name != "name"}
                yield from flat_settings(rest, f"{prefix}{key}[{entry.get('name', position)}].")
        elif value not in (None, "", [], ()):
            yield prefix + key, _setting_text(value)


def _setting_text(value: Any) -> str:
    text = _plain(value)
    return text if len(text) <= MAX_SETTING_LENGTH else text[:MAX_SETTING_LENGTH] + "…"


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain, value))
    if isinstance(value, float):
        return f"{value:.8g}"
    return value if isinstance(value, str) else json.dumps(value)
