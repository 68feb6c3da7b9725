"""The plans as a DXF file, side by side at full size in the deck's units."""

import io
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import ezdxf
import numpy as np
from ezdxf.colors import RGB, rgb2int
from ezdxf.document import Drawing as Document
from ezdxf.entities import LWPolyline
from ezdxf.enums import InsertUnits
from scipy.spatial import KDTree

from bdf_tools.arrays import significant
from hullopt.files import write_text
from hullopt.output.plans import notes
from hullopt.output.plans.labels import LETTER
from hullopt.output.plans.model import (
    Drawing,
    DrawnPlate,
    MemberLine,
    Plan,
    PlanKind,
    PlannedHull,
    Stroke,
)
from hullopt.structure.flattening import Points

APPLICATION = "HULLOPT"
CAPITALS = 0.7  # DXF measures text by its capitals, and a page by its font
MARGIN = 8  # round a plan, in heights of its text
_UNITS = {
    "mm": InsertUnits.Millimeters,
    "cm": InsertUnits.Centimeters,
    "m": InsertUnits.Meters,
    "in": InsertUnits.Inches,
    "ft": InsertUnits.Feet,
}
# With AutoCAD's colour number, and the line weight in hundredths of a millimetre
_LINE_LAYERS = {
    Stroke.ADJOINING: ("ADJOINING", 8, 18),
    Stroke.STIFFENER: ("STIFFENERS", 9, 9),
    Stroke.CHANGED: ("STIFFENERS_CHANGED", 6, 25),
    Stroke.BAR: ("BARS_ADDED", 1, 50),
}
_LAYERS = {
    "THICKER": (11, 0),
    "THINNER": (151, 0),
    "PLATE_LABELS": (7, 18),
    "PROFILE_LABELS": (94, 18),
    "RULERS": (8, 13),
    "TITLES": (7, 25),
}
# What starts a symbol, a field, a character by its number or a control character
_CODES = re.compile(r"%(?=[%<])|\\(?=[UuMm]\+)|\^")


def write_dxf(drawing: Drawing, path: Path) -> None:
    """Write the plans with no date, so that the same drawing gives the same bytes."""
    before = ezdxf.options.write_fixed_meta_data_for_testing
    ezdxf.options.write_fixed_meta_data_for_testing = True
    try:
        text = io.StringIO()
        _document(drawing).write(text)
    finally:
        ezdxf.options.write_fixed_meta_data_for_testing = before
    write_text(path, text.getvalue())


def _document(drawing: Drawing) -> Document:
    hull = drawing.hull
    document = ezdxf.new("R2010", units=_UNITS[hull.units.length])
    document.appids.add(APPLICATION)
    document.styles.get("Standard").dxf.font = "arial.ttf"
    height = max((plan.text_height for plan in drawing.plans), default=1.0)
    _add_layers(document, drawing, height)
    pen, corners = _Pen(document, hull), [0j]
    for plan, corner in _arranged(drawing.plans):
        pen.plan(plan, corner - plan.low)
        corners += [corner, corner + plan.high - plan.low]
    size = complex(np.real(corners).max(), -np.imag(corners).min())
    pen.paragraph([f"{hull.name}: plans by hullopt", *notes.key(hull)], 10j * height, height)
    document.set_modelspace_vport(
        1.1 * max(size.imag, size.real / 1.5), (size.real / 2, -size.imag / 2)
    )
    for kind in sorted(document.entitydb.dxf_types_in_use()):  # ezdxf would take them unordered
        document.classes.add_class(kind)
    return document


def _add_layers(document: Document, drawing: Drawing, height: float) -> None:
    for name, (colour, weight) in _LAYERS.items():
        document.layers.add(name, color=colour, lineweight=weight)
    document.linetypes.add("DASHED", [0.45 * height, 0.3 * height, -0.15 * height])
    strokes = {_line_layer(line): line.stroke for plan in drawing.plans for line in plan.lines}
    for name, stroke in sorted(strokes.items()):
        _, colour, weight = _LINE_LAYERS[stroke]
        linetype = "DASHED" if stroke is Stroke.ADJOINING else "Continuous"
        document.layers.add(name, color=colour, linetype=linetype, lineweight=weight)
    for gauge, tint in drawing.colours.items():
        shade = rgb2int(RGB(*(max(0, 2 * part - 330) for part in tint)))  # for a line, not a fill
        document.layers.add(_plate_layer(drawing.hull, gauge), true_color=shade, lineweight=35)


def _arranged(plans: list[Plan]) -> Iterator[tuple[Plan, complex]]:
    """Yield each plan's lower left corner. They stand in rows, and each kind starts a new one."""
    sizes = [_room(plan) for plan in plans]
    row_length = 1.5 * np.sqrt(sum(size.real * size.imag for size in sizes))
    left, top, bottom, kind = 0.0, 0.0, 0.0, PlanKind.EXPANSION
    for plan, size in zip(plans, sizes, strict=True):
        if plan.view.kind != kind or left + size.real > row_length:
            left, top, kind = 0.0, bottom, plan.view.kind
        above = (MARGIN / 2 + 1.5 * len(_heading(plan))) * plan.text_height
        yield plan, complex(left, top - above - (plan.high - plan.low).imag)
        left, bottom = left + size.real, min(bottom, top - size.imag)


def _room(plan: Plan) -> complex:
    heading, size, height = _heading(plan), plan.high - plan.low, plan.text_height
    width = max(size.real, LETTER * height * max(map(len, heading)))
    return complex(width, size.imag + 1.5 * height * len(heading)) + MARGIN * height * (1 + 1j)


def _heading(plan: Plan) -> list[str]:
    letters = max(40, int((plan.high - plan.low).real / plan.text_height / LETTER))
    # A tag stays on one line with its profile.
    text = "  ".join(notes.notes(plan)).replace(": ", ":\N{NO-BREAK SPACE}")
    lines = textwrap.wrap(text, min(letters, 200))
    return [plan.view.title, *(line.replace("\N{NO-BREAK SPACE}", " ") for line in lines)]


class _Pen:
    def __init__(self, document: Document, hull: PlannedHull) -> None:
        self._space, self._hull = document.modelspace(), hull
        self._decimals = 2 - int(np.floor(np.log10(hull.units.mm)))
        self._shift = 0j

    def plan(self, plan: Plan, shift: complex) -> None:
        self._shift, height = shift, plan.text_height
        for layer, change in (("THICKER", 1), ("THINNER", -1)):
            self._fill([plate for plate in plan.plates if plate.change == change], layer)
        for line in plan.lines:
            self._line(line, height)
        for plate in plan.plates:
            self._plate(plate)
        for label in plan.labels:
            layer = "PLATE_LABELS" if isinstance(label.of, DrawnPlate) else "PROFILE_LABELS"
            self._text(label.text, label.middle, label.height, layer, label.upright)
        self._rulers(plan)
        heading = _heading(plan)
        top = complex(plan.low.real, plan.high.imag + (1 + 1.5 * len(heading)) * height)
        self.paragraph(heading, top + shift, height)

    def paragraph(self, lines: list[str], start: complex, height: float) -> None:
        for row, line in enumerate(lines):
            size = CAPITALS * height * (1 if row else 1.3)
            at = start.real, start.imag - 1.5 * height * row
            self._space.add_text(
                _plain(line), height=size, dxfattribs={"layer": "TITLES", "insert": at}
            )

    def _fill(self, plates: list[DrawnPlate], layer: str) -> None:
        if plates:
            hatch = self._space.add_hatch(ezdxf.const.BYLAYER, {"layer": layer})
            hatch.dxf.hatch_style, hatch.transparency = 0, 0.7
            for plate in plates:
                for loop in plate.loops:
                    hatch.paths.add_polyline_path(map(tuple, self._pairs(loop)))

    def _plate(self, plate: DrawnPlate) -> None:
        layer = _plate_layer(self._hull, plate.gauge)
        outline = self._polyline(_as_one_loop(plate.loops), layer, closed=True)
        texts = [(1000, _plain(text)[:60]) for text in (plate.grade, plate.part)]
        data = [(1071, plate.patch), (1040, plate.thickness), (1040, plate.mass), *texts]
        outline.set_xdata(APPLICATION, data)

    def _line(self, line: MemberLine, height: float) -> None:
        layer = _line_layer(line)
        if len(line.points) == 1:
            self._space.add_circle(self._pairs(line.points)[0], 0.3 * height, {"layer": layer})
        else:
            self._polyline(line.points, layer)

    def _rulers(self, plan: Plan) -> None:
        height, length = plan.text_height, self._hull.measure[1]
        corner = plan.low - 1.5 * height * (1 + 1j)
        for name, way in zip(notes.ruler_names(plan, self._hull), (1, 1j), strict=True):
            outward = -1j / way
            base = (corner / outward).real * outward
            low, high = (plan.low / way).real, (plan.high / way).real
            comb = [corner]
            for place, number in notes.ticks(low, high, height, length):
                at = base + place * way
                comb += [at, at + 0.4 * height * outward, at]
                self._text(number, at + 1.1 * height * outward, 0.8 * height, "RULERS", way != 1)
            self._polyline(np.array([*comb, base + high * way]), "RULERS")
            middle = base + (low + high) / 2 * way + 2.2 * height * outward
            self._text(name, middle, 0.8 * height, "RULERS", way != 1)

    def _polyline(self, points: Points, layer: str, closed: bool = False) -> LWPolyline:
        line = self._space.add_lwpolyline([], close=closed, dxfattribs={"layer": layer})
        # Rows of x, y, two widths and a bulge. Adding points one by one takes quadratic time.
        line.lwpoints.set([(x, y, 0, 0, 0) for x, y in self._pairs(points)])
        return line

    def _text(self, text: str, middle: complex, height: float, layer: str, upright: bool) -> None:
        [at] = self._pairs(np.array([middle]))
        size = significant(CAPITALS * height, 3)
        centred = {"insert": at, "align_point": at, "halign": 1, "valign": 2}
        attributes = {"text": _plain(text), "layer": layer, "height": size, **centred}
        self._space.new_entity("TEXT", {**attributes, "rotation": 90} if upright else attributes)

    def _pairs(self, points: Points) -> list[list[float]]:
        return (points + self._shift).round(self._decimals).view(float).reshape(-1, 2).tolist()


def _plate_layer(hull: PlannedHull, gauge: str) -> str:
    return f"PLATE_{gauge}{hull.gauge[0]}"


def _line_layer(line: MemberLine) -> str:
    return f"{_LINE_LAYERS[line.stroke][0]}_{line.tag}".rstrip("_")


def _as_one_loop(loops: list[Points]) -> Points:
    """Join each hole to the outline by a cut, so that one polyline has the plate's area."""
    outline = loops[0]
    for hole in loops[1:]:
        tree = KDTree(np.column_stack([outline.real, outline.imag]))
        apart, nearest = tree.query(np.column_stack([hole.real, hole.imag]))
        start = apart.argmin()
        at = nearest[start]
        outline = np.r_[outline[: at + 1], hole[start:], hole[: start + 1], outline[at:]]
    return outline


def _plain(text: str) -> str:
    """Break up DXF's codes with a space. After a caret, readers drop it again."""
    return _CODES.sub(r"\g<0> ", "".join(c if c.isprintable() else " " for c in text))
