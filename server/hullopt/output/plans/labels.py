"""Choose the size of a plan's text, and find each label a place where it covers no other."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil

import numpy as np

from hullopt.output.plans.model import DrawnPlate, Label, MemberLine, Stroke

SHEET = 80, 88  # the room for a plan on a page, in heights of its text
SHEET_SHARES = (0.24, 0.43, 1, 2, 3, 4)  # the widths of a plan, in sheets
MAX_SHEETS = 4  # of a plan's area
LETTER = 0.62  # the width of a figure, in heights
# The least widths of plates, in heights of the text:
ROOMY = 2.4  # of most plates, on a plan that is narrower than a page
USUAL_WIDTH = 1.3  # of most plates, on any other plan
LEAST_WIDTH = 0.4  # of a plate with a label at full size
UNLABELLED = 0.02  # the share of a plan's zones that may lack a label
TAG_SPACING = 22  # in heights, between equal tags
SMALL = 0.3  # of the full height
_CELLS = 4  # of the grid of taken places, in one height


def place_labels(
    plates: list[DrawnPlate], lines: list[MemberLine], low: complex, high: complex, grade: str
) -> tuple[float, list[Label]]:
    """Return the height of the text, and the labels. Every plate gets one, if only a small one."""
    zones = {plate.zone for plate in plates}
    tried = []
    for height in _heights(plates, high - low):
        grid = _LabelGrid(low, high, height)
        left = _label_plates(grid, _one_of_each_zone(plates), grade)
        tried.append((len(left), -height, grid))
        if len(left) <= UNLABELLED * len(zones) or len(tried) == 3:
            break
    grid = min(tried, key=lambda attempt: attempt[:2])[2]
    lines = [line for line in lines if line.tag]
    longest_first = sorted(lines, key=lambda line: -abs(line.points[-1] - line.points[0]))
    _tag_each_profile(grid, longest_first)
    done = {id(label.of) for label in grid.labels}
    left = _label_plates(grid, [plate for plate in plates if id(plate) not in done], grade)
    _tag_lines(grid, longest_first)
    for plate in left:
        text, (length, width) = _label_text(plate, grade), plate.size
        height = min(SMALL * grid.height, 0.6 * width, length / LETTER / len(text))
        grid.labels.append(Label(text, plate.middle, height, plate.upright, plate))
    return grid.height, grid.labels


def _label_text(plate: DrawnPlate, usual_grade: str) -> str:
    was = f" ({plate.was})" if plate.was else ""
    grade = f" {plate.grade}" if plate.grade != usual_grade or plate.regraded else ""
    return f"{plate.gauge}{was}{grade}{'*' * plate.regraded}"


def _heights(plates: list[DrawnPlate], size: complex) -> list[float]:
    """Return the text heights to try, from the largest that fits most of the plates."""
    length, width = np.array([plate.size for plate in plates]).T
    order = np.argsort(width)
    narrow = width[order[np.cumsum(length[order]).searchsorted(length.sum() / 3)]]
    filling = max(size.real / SHEET[0], size.imag / SHEET[1])
    least = np.sqrt(size.real * size.imag / (MAX_SHEETS * SHEET[0] * SHEET[1]))
    shares = [share for share in SHEET_SHARES if filling / share >= least]
    suiting = [s for s in shares if (ROOMY if s < 1 else USUAL_WIDTH) * filling / s <= narrow]
    return [filling / share for share in suiting or shares[-1:]]


def _one_of_each_zone(plates: list[DrawnPlate]) -> list[DrawnPlate]:
    """Return each zone's widest plate: the sized ones before the others, each by rising width."""
    widest = {plate.zone: plate for plate in sorted(plates, key=lambda plate: plate.size[1])}
    return sorted(widest.values(), key=lambda plate: (not plate.patch, plate.size[1]))


class _LabelGrid:
    """The labels of a plan, and a grid of the cells that they cover."""

    def __init__(self, low: complex, high: complex, height: float) -> None:
        self.height, self.labels = height, list[Label]()
        self._origin, self._cell = low - 1.5 * height * (1 + 1j), height / _CELLS
        size = (high - low) / self._cell + 3 * _CELLS * (1 + 1j)
        self._taken = np.zeros((ceil(size.real), ceil(size.imag)), bool)

    def put(self, text: str, middle: complex, upright: bool, of: DrawnPlate | MemberLine) -> bool:
        along, across = _CELLS * (LETTER * len(text) + 0.4) / 2, _CELLS * 0.5
        wide, high = (across, along) if upright else (along, across)
        at = (middle - self._origin) / self._cell
        left, right = int(at.real - wide), ceil(at.real + wide)
        bottom, top = int(at.imag - high), ceil(at.imag + high)
        cells = self._taken[max(left, 0) : right, max(bottom, 0) : top]
        if cells.shape != (right - left, top - bottom) or cells.any():
            return False
        cells[:] = True
        self.labels.append(Label(text, middle, self.height, upright, of))
        return True


def _label_plates(grid: _LabelGrid, plates: list[DrawnPlate], grade: str) -> list[DrawnPlate]:
    """Label the plates, and return those for whose label there is no room."""
    left = []
    for plate in plates:
        text = _label_text(plate, grade)
        places = _places(plate, LETTER * len(text) * grid.height, grid.height)
        if not any(grid.put(text, middle, upright, plate) for middle, upright in places):
            left.append(plate)
    return left


def _places(plate: DrawnPlate, text_length: float, height: float) -> Iterator[tuple[complex, bool]]:
    length, width = plate.size
    if width < LEAST_WIDTH * height or length < text_length / 2:
        return
    if len(plate.loops[0]) == 4 and len(plate.loops) == 1:
        middle = plate.middle
        wide, high = (width, length) if plate.upright else (length, width)
    else:
        middle, wide, high = _centred(plate)
    upright = wide < min(text_length, high / 1.2)
    yield middle, upright
    for step in sorted((0.25 * wide, 0.25j * high), key=abs, reverse=True):
        yield from ((at, upright) for at in (middle + step, middle - step) if _contains(plate, at))
    if min(wide, high) > text_length:
        yield middle, not upright


def _centred(plate: DrawnPlate) -> tuple[complex, float, float]:
    """Return a point midway between the edges of a plate, and the width and the height there."""
    middle, room = plate.middle, {}
    # A little askew, so as not to run along an edge.
    ways = [way * (1 + 1e-6j) for way in (1, 1j)]
    for way in sorted(ways, key=lambda way: np.subtract(*_reach(plate, middle, way))):
        ahead, behind = _reach(plate, middle, way)
        middle, room[way] = middle + way * (ahead + behind) / 2, ahead - behind
    return middle, room[ways[0]], room[ways[1]]


def _reach(plate: DrawnPlate, point: complex, direction: complex) -> tuple[float, float]:
    found = _crossings(plate, point, direction)
    ahead = min((distance for distance in found if distance > 0), default=0)
    return ahead, max((distance for distance in found if distance <= 0), default=0)


def _crossings(plate: DrawnPlate, point: complex, direction: complex) -> list[float]:
    """Return how far from a point the outline crosses a line through it."""
    found = []
    for loop in plate.loops:
        points = ((loop - point) / direction).tolist()
        for a, b in pairwise(points + points[:1]):
            if (a.imag > 0) != (b.imag > 0):
                found.append(a.real - a.imag * (b - a).real / (b - a).imag)
    return found


def _contains(plate: DrawnPlate, point: complex) -> bool:
    return sum(distance > 0 for distance in _crossings(plate, point, 1)) % 2 == 1


def _tag_each_profile(grid: _LabelGrid, lines: list[MemberLine]) -> None:
    tagged = set()
    for line in lines:
        places = () if line.tag in tagged else _tag_places(line, grid.height)
        if any(grid.put(line.tag, middle, upright, line) for middle, upright in places):
            tagged.add(line.tag)


def _tag_lines(grid: _LabelGrid, lines: list[MemberLine]) -> None:
    """Tag each line, unless the nearest tag on a similar line is close by and reads the same."""
    tags: dict[tuple[bool, ...], list[Label]] = defaultdict(list)
    near, done = TAG_SPACING * grid.height, {id(label.of) for label in grid.labels}
    for label in grid.labels:
        if isinstance(label.of, MemberLine):
            tags[_tag_group(label.of, label.upright)].append(label)
    for line in lines:
        for middle, upright in () if id(line) in done else _tag_places(line, grid.height):
            others = tags[_tag_group(line, upright)]
            nearest = min(others, key=lambda other: abs(other.middle - middle), default=None)
            if nearest and nearest.text == line.tag and abs(nearest.middle - middle) < near:
                break
            if grid.put(line.tag, middle, upright, line):
                others.append(grid.labels[-1])
                break


def _tag_group(line: MemberLine, upright: bool) -> tuple[bool, ...]:
    return line.stroke is Stroke.BAR, len(line.points) == 1, upright


def _tag_places(line: MemberLine, height: float) -> Iterator[tuple[complex, bool]]:
    points = line.points.tolist()
    if len(points) == 1:
        yield from ((points[0] + height * step, False) for step in (1.6, -1.6, 1j, -1j))
        return
    for share in (0.37, 0.63, 0.15, 0.85):
        index, rest = divmod(share * (len(points) - 1), 1)
        start, end = points[int(index) : int(index) + 2]
        step = end - start
        at, upright = start + rest * step, abs(step.imag) > abs(step.real)
        # On a short line, the tag would hide it.
        aside = 0.8 * height * (abs(points[-1] - points[0]) < 4 * height)
        yield at + aside * (-1 if upright else 1j), upright
