"""The plans as SVG figures, each no larger than a page."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from bdf_tools.arrays import significant
from hullopt.output.plans import notes
from hullopt.output.plans.labels import SHEET
from hullopt.output.plans.model import (
    Drawing,
    DrawnPlate,
    Label,
    Plan,
    PlanKind,
    PlannedHull,
    Stroke,
)
from hullopt.structure.flattening import Points

EM = 40  # the height of the text, in a figure's own units
MARGINS = 6 * EM, 3 * EM, int(1.5 * EM), 4 * EM  # left, right, top and bottom
MAX_PLANS = 300
ALIKE = 0.1  # in heights of the text: plans that agree this well are drawn once
_CHANGES = {1: "thicker", -1: "thinner", 0: ""}


class Text(NamedTuple):
    text: str
    x: int
    y: int
    upright: bool = False
    style: str = ""


@dataclass(frozen=True)
class Tile:
    """The part of a plan that goes on one page."""

    clip: tuple[int, int, int, int]  # x, y, width and height
    labels: list[Text]
    ruler: str
    ticks: list[Text]

    @property
    def box(self) -> tuple[int, int, int, int]:
        (x, y, width, height), (left, right, top, bottom) = self.clip, MARGINS
        return x - left, y - top, width + left + right, height + top + bottom


@dataclass(frozen=True)
class Figure:
    title: str
    notes: list[str]
    gauges: list[str]
    fills: dict[tuple[str, bool], str]  # path data, by gauge and whether it is sized
    strokes: dict[tuple[str, str], str]  # path data, by style and profile
    ends: list[tuple[int, int, str]]  # of pillars and braces
    tiles: list[Tile]


def plan_section(drawing: Drawing) -> dict[str, Any]:
    """Return what the template needs. Of very many plans, those with most sized steel are shown."""
    alike = defaultdict(list)
    for plan in drawing.plans:
        alike[_signature(plan)].append(plan)
    groups = list(alike.values())
    shown = {id(group) for group in sorted(groups, key=_weight)[-MAX_PLANS:]}
    figures: dict[PlanKind, list[Figure]] = defaultdict(list)
    for group in groups:
        if id(group) in shown:
            figures[group[0].view.kind].append(_figure(group, drawing))
    return {
        "key": notes.key(drawing.hull),
        "colours": {gauge: f"#{bytes(tint).hex()}" for gauge, tint in drawing.colours.items()},
        "strokes": [
            s for s in Stroke if any(s is x.stroke for p in drawing.plans for x in p.lines)
        ],
        "figures": figures,
        "left_out": sum(len(group) for group in groups if id(group) not in shown),
        "em": EM,
    }


def _weight(group: list[Plan]) -> tuple[float, float]:
    plates = [plate for plan in group for plate in plan.plates]
    return sum(plate.mass for plate in plates if plate.patch), sum(plate.mass for plate in plates)


def _signature(plan: Plan) -> Hashable:
    """Return a key that plans share if they would look the same on paper."""
    grain = significant(ALIKE * plan.text_height, 2)
    chains = [loop for plate in plan.plates for loop in plate.loops]
    chains += [line.points for line in plan.lines]
    kinds: list[Hashable] = [
        (plate.gauge, plate.was, plate.grade, plate.regraded, bool(plate.patch))
        for plate in plan.plates
        for _ in plate.loops
    ]
    kinds += [line[1:] for line in plan.lines]
    # The offset keeps round coordinates away from the borders of the cells.
    cells = (np.concatenate(chains) / grain + 0.23 * (1 + 1j)).round().tolist()
    stops = np.cumsum([len(chain) for chain in chains]).tolist()
    shapes = (frozenset(cells[stop - len(c) : stop]) for c, stop in zip(chains, stops, strict=True))
    return plan.view.kind, plan.view.axes, frozenset(zip(kinds, shapes, strict=True))


def _figure(group: list[Plan], drawing: Drawing) -> Figure:
    plan = replace(group[0], parts=list(dict.fromkeys(p for each in group for p in each.parts)))
    paper = _Paper(plan, drawing.hull)
    loops: dict[tuple[str, bool], list[Points]] = defaultdict(list)
    lines = defaultdict(list)
    for plate in plan.plates:
        loops[plate.gauge, bool(plate.patch)] += plate.loops
    for line in plan.lines:
        if len(line.points) > 1:
            lines[line.stroke.name.lower(), plan.profiles.get(line.tag, "")].append(line.points)
    fills = {kind: paper.path(own, "z") for kind, own in loops.items()}
    strokes = {kind: paper.path(own) for kind, own in lines.items()}
    ends = [
        (*paper.place(line.points[0]), line.stroke.name.lower())
        for line in plan.lines
        if len(line.points) == 1
    ]
    labels = [label for label in plan.labels if label.height == plan.text_height]
    gauges = [
        gauge for gauge in drawing.colours if (gauge, True) in fills or (gauge, False) in fills
    ]
    remarks = [*_repeats(group), *notes.notes(plan), *_unlabelled(plan, labels)]
    tiles = list(paper.tiles(labels))
    return Figure(plan.view.title, remarks, gauges, fills, strokes, ends, tiles)


def _repeats(group: list[Plan]) -> Iterator[str]:
    if group[1:]:
        places = (plan.view.title.partition(" at ")[2] or plan.view.title for plan in group[1:])
        yield f"Alike at {'; '.join(place.removesuffix(', expanded') for place in places)}."


def _unlabelled(plan: Plan, labels: list[Label]) -> Iterator[str]:
    zones = {label.of.zone for label in labels if isinstance(label.of, DrawnPlate)}
    if count := sum(plate.zone not in zones for plate in plan.plates):
        yield f"Plates too small for a label here: {count}."


class _Paper:
    """A plan in whole units from its upper left corner, with y downward."""

    def __init__(self, plan: Plan, hull: PlannedHull) -> None:
        self._plan, self._hull, self._scale = plan, hull, EM / plan.text_height
        self._corner = complex(plan.low.real, plan.high.imag)

    def place(self, point: complex) -> tuple[int, int]:
        moved = (point - self._corner) * self._scale
        return round(moved.real), round(-moved.imag)

    def path(self, chains: Iterable[Points], ending: str = "") -> str:
        data = []
        for chain in chains:
            moved = np.conj((chain - self._corner) * self._scale).round()
            moved[1:] -= moved[:-1].copy()
            x, y, *steps = moved.view(float).astype(int).tolist()
            data.append(f"M{x} {y}l{' '.join(map(str, steps))}{ending}")
        return "".join(data).replace(" -", "-")

    def tiles(self, labels: list[Label]) -> Iterator[Tile]:
        plan = self._plan
        size = (plan.high - plan.low) / plan.text_height
        columns, rows = (
            max(1, ceil(s - 1e-6)) for s in (size.real / SHEET[0], size.imag / SHEET[1])
        )
        step = complex(size.real / columns, size.imag / rows) * plan.text_height
        texts = defaultdict(list)
        for label in labels:
            at = label.middle - plan.low
            column = min(max(int(at.real / step.real), 0), columns - 1)
            row = min(max(int(at.imag / step.imag), 0), rows - 1)
            style = _CHANGES[label.of.change] if isinstance(label.of, DrawnPlate) else "tag"
            texts[column, row].append(
                Text(label.text, *self.place(label.middle), label.upright, style)
            )
        for row in reversed(range(rows)):
            for column in range(columns):
                low = plan.low + complex(column * step.real, row * step.imag)
                yield self._tile(low, low + step, texts[column, row])

    def _tile(self, low: complex, high: complex, labels: list[Text]) -> Tile:
        (left, bottom), (right, top) = self.place(low), self.place(high)
        x, y, tick = left - 3 * EM, bottom + EM, EM // 3
        length, height = self._hull.measure[1], self._plan.text_height
        across, up = notes.ruler_names(self._plan, self._hull)
        ruler = f"M{left} {y}H{right}M{x} {top}V{bottom}"
        ticks = [
            Text(across, (left + right) // 2, y + 2 * EM),
            Text(up, x - 2 * EM, (top + bottom) // 2, upright=True),
        ]
        for place, number in notes.ticks(low.real, high.real, height, length):
            at = self.place(place)[0]
            ruler += f"M{at} {y}v{tick}"
            ticks.append(Text(number, at, y + EM))
        for place, number in notes.ticks(low.imag, high.imag, height, length):
            at = self.place(1j * place)[1]
            ruler += f"M{x} {at}h{-tick}"
            ticks.append(Text(number, x - EM, at, upright=True))
        return Tile((left, top, right - left, bottom - top), labels, ruler, ticks)
