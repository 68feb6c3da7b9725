"""The rows of the page's tables."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import summed
from hullopt.output.reasons import HELD_BY
from hullopt.output.report.scene import plate_of_shell, shown_usage
from hullopt.problem.limits import KINDS
from hullopt.store.fields import MeshFields
from hullopt.store.reasons import Reason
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
class WorstMember:
    """The member with the highest usage in a group, and its governing check."""

    usage: float
    element_id: int
    check: str
    subcase_ids: list[int]


@dataclass(frozen=True)
class FailingPlate:
    plate: int  # as in `plate_of_shell`
    parameter: int
    property_id: int
    thickness: float
    failures: dict[str, int]  # its failing elements, by family
    worst: WorstMember


@dataclass(frozen=True)
class FailingBeams:
    property_id: int
    count: int
    worst: WorstMember


@dataclass(frozen=True)
class ReasonRow:
    label: str
    plates: int
    mass: float  # of those plates
    rows: int
    saving: float  # if each of them, and each row, were one size less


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


def steel_by_thickness(fields: MeshFields, area: Floats) -> list[SteelRow]:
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


def failing_plates(fields: MeshFields) -> tuple[list[FailingPlate], int]:
    """Return the worst plates with counted elements that fail, and the number of such plates."""
    usage = fields.usage[-1, :, fields.shells]
    shells = _failing(usage, fields.counted)
    plates, first, plate = np.unique(
        plate_of_shell(fields)[shells], return_index=True, return_inverse=True
    )
    counts = np.array(
        [np.bincount(plate[own > 1], minlength=len(plates)) for own in usage[:, shells]]
    )
    worst = shells[first]
    # Of plates that tie, those with more failures come first.
    order = np.lexsort((-counts.sum(axis=0), -usage[:, worst].max(axis=0)))[:MAX_FAILING_ROWS]
    rows = [
        FailingPlate(
            plate=int(plates[index]),
            parameter=int(fields.parameter[shell]),
            property_id=int(fields.property_ids[-1, shell]),
            thickness=float(fields.thickness[-1, shell]),
            failures=dict(zip(fields.checks, counts[:, index].tolist(), strict=True)),
            worst=_worst(fields, shell, fields.element_ids[shell]),
        )
        for index, shell in zip(order, worst[order], strict=True)
    ]
    return rows, len(plates)


def failing_beams(fields: MeshFields) -> list[FailingBeams]:
    """Group the counted beams that fail by property and governing check, the worst first."""
    beams = _failing(fields.usage[-1, :, fields.beams], fields.beam_counted)
    members = len(fields.nodes) + beams
    family = fields.usage[-1][:, members].argmax(axis=0)
    keys = np.c_[fields.beam_property_ids[beams], family, fields.check[-1, family, members]]
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    return [
        FailingBeams(
            int(keys[at, 0]), int(count), _worst(fields, members[at], fields.beam_ids[beams[at]])
        )
        for at, count in sorted(zip(first, counts, strict=True))[:MAX_FAILING_ROWS]
    ]


def _failing(usage: Floats, counted: Bools) -> Ints:
    """Return the counted members that fail, the worst first. `usage` is (n_families, n)."""
    worst = np.fmax.reduce(usage)
    members = np.flatnonzero(counted & (worst > 1))
    return members[np.argsort(-worst[members], kind="stable")]


def _worst(fields: MeshFields, member: int, element_id: int) -> WorstMember:
    family = np.nanargmax(fields.usage[-1, :, member])
    at = -1, family, member
    check = fields.check_names[family, fields.check[at]]
    return WorstMember(
        usage=float(shown_usage(fields.usage[at])),
        element_id=int(element_id),
        check=f"{fields.families[family].capitalize()}: {check}",
        subcase_ids=fields.subcase_ids[fields.load_case[at]].tolist(),
    )


def uncounted_failures(fields: MeshFields) -> int:
    return len(_failing(fields.usage[-1], ~np.r_[fields.counted, fields.beam_counted]))


def reason_rows(reasons: list[Reason], fields: MeshFields) -> list[ReasonRow]:
    """Count the plates and the rows of stiffeners by what holds them."""
    mass = summed(fields.patch - 1, fields.mass_per_thickness * fields.thickness[-1])
    found = []
    for held_by, label in HELD_BY.items():
        if own := [reason for reason in reasons if reason.held_by == held_by]:
            plates = [reason.number - 1 for reason in own if reason.kind == "plate"]
            saving = sum(reason.saving for reason in own)
            found.append(
                ReasonRow(label, len(plates), mass[plates].sum(), len(own) - len(plates), saving)
            )
    return found


def commonest_panels(fields: MeshFields) -> list[PanelRow]:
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

    def subtree(name: str, depth: int) -> list[Branch]:
        if name in seen:
            return []
        seen.add(name)
        below = [branch for child in children[name] for branch in subtree(child, depth + 1)]
        family = [name, *(branch.name for branch in below)]
        members = [positions[member] for member in family if member in positions]
        parameter = summary.parameters[positions[name]] if name in positions else None
        return [Branch(name, depth, parameter, members), *below] if members else []

    # The second list reaches the parameters of a study whose parents form a circle.
    return [branch for root in [*children[None], *positions] for branch in subtree(root, 0)]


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
            text = _plain(value)
            yield prefix + key, text[:MAX_SETTING_LENGTH] + "…" * (len(text) > MAX_SETTING_LENGTH)


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain, value))
    if isinstance(value, float):
        return f"{value:.8g}"
    return value if isinstance(value, str) else json.dumps(value)
