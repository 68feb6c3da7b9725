"""The cross-sections that each kind of line element property describes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.cards.bulk import PER_LINE, Cards
from bdf_tools.cards.explicit_sections import with_shape
from bdf_tools.cards.sections import (
    SHAPES,
    TWO_LEGS,
    Section,
    as_fibres,
    count_sizes,
    standard_section,
    thin_walled,
)

# The fields of a Section that may change along a beam.
VARYING = (
    "neutral_axis",
    "area",
    "inertia",
    "torsion",
    "shear_factors",
    "extra_mass",
    "fibres",
    "torsion_arm",
)
# The mean section stands for a taper up to this ratio: it shifts a cantilever's tip by under 3 %.
_SLIGHT_TAPER = 1.1
# A shape's dimensions vary linearly and its properties do not, so they are computed this often.
_SHAPE_STATIONS = np.linspace(0, 1, 11)


@dataclass(frozen=True)
class Span:
    mean: Section
    stations: tuple[float, ...] = ()  # of a taper, from 0 to 1
    sections: tuple[Section, ...] = ()


def read_spans(cards: Cards) -> list[Span | None]:
    """Return each card's sections, or None where its shape is not known."""
    spans: list[Span | None] = [None] * len(cards)
    known = has_known_shape(cards)
    unknown = cards.are("PBARL", "PBEAML") & ~known
    cards[unknown].omit(f"the supported shapes are {', '.join(SHAPES)}")
    for chosen, reader in (
        (cards.are("PBAR"), _bars),
        (cards.are("PBEAM"), _beams),
        (cards.are("PROD"), _rods),
        (cards.are("PTUBE"), _tubes),
        (cards.are("PBARL") & known, _shaped_bars),
        (cards.are("PBEAML") & known, _shaped_beams),
    ):
        for row, span in zip(np.flatnonzero(chosen), reader(cards[chosen]), strict=True):
            spans[row] = span
    return spans


def has_known_shape(cards: Cards) -> Bools:
    """Mark the PBARLs or PBEAMLs with one of our shapes, from Nastran's own library."""
    is_standard = np.isin(cards.words(3), ["", "MSCBML0", "MSCBMLO"])
    return is_standard & np.isin(cards.words(4), list(SHAPES))


def _rods(cards: Cards) -> Iterator[Span]:
    for area, torsion, arm, extra_mass in cards.vectors(3, 4):
        yield Span(Section(area, torsion=torsion, torsion_arm=arm, extra_mass=extra_mass))


def _tubes(cards: Cards) -> Iterator[Span]:
    outer = np.column_stack([cards.reals(3, None), cards.reals(6, cards.reals(3))]) / 2
    outer = np.where(outer > 0, outer, outer[:, :1])
    wall = cards.reals(4)[:, None]
    inner = np.where(wall > 0, outer - wall, 0)
    misfit = ((outer <= 0) | (inner < 0)).any(axis=1)
    cards.refuse(misfit, "has a wall that does not fit. Correct it.")
    for (start, end), mass in zip(np.stack([outer, inner], axis=2), cards.reals(5), strict=True):
        stations = _SHAPE_STATIONS if (start != end).any() else _SHAPE_STATIONS[:1]
        tubes = [standard_section("TUBE", *(start + s * (end - start))) for s in stations]
        yield _span(stations, [replace(_as_rod(tube), extra_mass=mass) for tube in tubes])


def _as_rod(section: Section) -> Section:
    return replace(section, inertia=(0.0, 0.0, 0.0), shear_factors=(0.0, 0.0))


def _bars(cards: Cards) -> Iterator[Span]:
    numbers = np.c_[cards.vectors(3, 5), cards.vectors(17)]
    for values, points in zip(numbers, cards.vectors(9, 8), strict=True):
        area, i1, i2, torsion, mass, k1, k2, i12 = values
        section = Section(area, (i1, i2, i12), torsion, (k1, k2), extra_mass=mass)
        yield Span(as_bar(with_shape(replace(section, fibres=as_fibres(points.reshape(4, 2))))))


def as_bar(section: Section) -> Section:
    """Return the section as a CBAR has it: on its centroid, and rigid in shear if I12 is not 0."""
    factors = (0.0, 0.0) if section.inertia[2] else section.shear_factors
    return replace(section, shear_factors=factors, neutral_axis=(0.0, 0.0))


def _beams(cards: Cards) -> Iterator[Span]:
    for row in range(len(cards)):
        card = cards[row : row + 1]
        stations, values, tail = _beam_stations(card)
        k1, k2, *relief = np.where(np.isnan(tail[:4]), [1, 1, 0, 0], tail[:4])
        mass_centre, axis = (_filled(np.array([0, 1]), e) for e in tail[8:].reshape(2, 2, 2))
        if values[:, 5].any() and mass_centre.any():
            card.omit("an offset of the non-structural mass is not supported")
        if any(relief):
            card.omit("shear relief (S1, S2) is not supported")
        sections = []
        for station, (area, i1, i2, i12, torsion, mass, *points) in zip(
            stations, values, strict=True
        ):
            y, z = axis[0] + station * (axis[1] - axis[0])
            # The points C to F count from the shear centre.
            fibres = as_fibres(np.reshape(points, (4, 2)) - np.multiply((y, z), any(points)))
            section = Section(area, (i1, i2, i12), torsion, (k1, k2), (y, z))
            sections.append(replace(section, extra_mass=mass, fibres=fibres))
        span = _span(stations, sections)
        yield span if span.stations else Span(with_shape(span.mean))


def _beam_stations(card: Cards) -> tuple[Floats, Floats, Floats]:
    """Return a PBEAM's stations, A to NSM and C1 to F2 at each, and its last two lines."""
    stations, rows = [0.0], []
    at, no_points = 1 + PER_LINE, np.full(PER_LINE, np.nan)

    def output_option() -> str:
        word = str(card.words(at)[0])
        return word if word in ("YES", "YESA", "NO") else ""

    first_points = no_points
    if not output_option():
        first_points, at = _numbers(card, at, PER_LINE), at + PER_LINE
    rows.append(np.r_[_numbers(card, 3, 6), first_points])
    while option := output_option():
        station, *values = _numbers(card, at + 1, 7)
        at, points = at + PER_LINE, no_points
        if option == "YES" and not output_option():
            points, at = _numbers(card, at, PER_LINE), at + PER_LINE
            points = points if np.isnan(points).all() else np.nan_to_num(points)
        stations.append(station)
        rows.append(np.r_[values, points])
    if card.listed(at + 2 * PER_LINE)[1].size:
        card.fail(0, "has more lines than its stations need. Correct its SO fields.")
    return (*_in_order(card, np.array(stations), np.array(rows)), _numbers(card, at, 2 * PER_LINE))


def _shaped_bars(cards: Cards) -> Iterator[Span]:
    for row, shape in enumerate(cards.words(4).tolist()):
        card = cards[row : row + 1]
        values = np.nan_to_num(_numbers(card, 1 + PER_LINE, count_sizes(shape) + 1))
        yield Span(as_bar(_shape(card, shape, values)))


def _shaped_beams(cards: Cards) -> Iterator[Span]:
    asked = cards.bulk.model_parameter("TWBRBML") not in ("", "0")
    thin = asked or cards.bulk.library_origins
    for row, shape in enumerate(cards.words(4).tolist()):
        card, count = cards[row : row + 1], count_sizes(shape) + 1
        # Each station after the first has SO and X/XB before its dimensions and NSM.
        starts = np.arange(1 + PER_LINE, card.listed(1)[1].max(initial=PER_LINE + 1) + 3, count + 2)
        stations = np.array([0.0, *(_numbers(card, at - 1, 1)[0] for at in starts[1:])])
        given = np.array([_numbers(card, at, count) for at in starts])
        stations, values = _in_order(card, stations, given)
        sections = [_shape(card, shape, one, thin) for one in values]
        if asked and shape not in TWO_LEGS and any(sections[0].neutral_axis):
            card.omit("MDLPRM,TWBRBML moves the shear centre of this shape; use a PBEAM")
        if _tapers(sections):
            finer = np.union1d(stations.round(9), _SHAPE_STATIONS.round(9))
            values = np.column_stack([np.interp(finer, stations, one) for one in values.T])
            yield _span(finer, [_shape(card, shape, one, thin) for one in values])
        else:
            first, mean = sections[0], _mean(stations, sections)
            kept = {"shear_factors": first.shear_factors, "neutral_axis": first.neutral_axis}
            yield Span(replace(mean, **kept))  # type: ignore[arg-type]


def _shape(card: Cards, shape: str, values: Floats, thin: bool = False) -> Section:
    *sizes, mass = values.tolist()
    try:
        section = replace(standard_section(shape, *sizes), extra_mass=mass)
    except ValueError as error:
        card.fail(0, f"is not a possible {shape}: {error}. Correct its dimensions.")
    return thin_walled(section) if thin and shape in TWO_LEGS else section


def _numbers(card: Cards, first: int, count: int) -> Floats:
    """Return fields of one card, with NaN for a blank."""
    return card[np.zeros(count, int)].reals(np.arange(first, first + count), np.nan)


def _in_order(card: Cards, stations: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Sort the stations, and fill in the blanks. A blank X/XB is end B."""
    stations = np.nan_to_num(stations, nan=1.0)
    if len(np.unique(stations)) < len(stations) or not ((stations >= 0) & (stations <= 1)).all():
        card.fail(0, "has an X/XB that is repeated, or outside 0 to 1. Correct it.")
    if stations.max() < 1:
        stations, values = np.r_[stations, 1.0], np.vstack([values, values[0] * np.nan])
    order = np.argsort(stations)
    return stations[order], _filled(stations[order], values[order])


def _filled(stations: Floats, values: Floats) -> Floats:
    """Fill in blanks: zero at end A, end A's value at end B, and linear between the ends."""
    start = np.nan_to_num(values[0])
    end = np.where(np.isnan(values[-1]), start, values[-1])
    return np.where(np.isnan(values), start + stations[:, None] * (end - start), values)


def _span(stations: Floats, sections: list[Section]) -> Span:
    mean = _mean(stations, sections)
    return Span(mean, tuple(stations), tuple(sections)) if _tapers(sections) else Span(mean)


def _tapers(sections: list[Section]) -> bool:
    stiffness = np.array([(one.area, *one.inertia[:2], one.torsion) for one in sections])
    return bool((stiffness.max(axis=0) > _SLIGHT_TAPER * stiffness.min(axis=0)).any())


def _mean(stations: Floats, sections: list[Section]) -> Section:
    """Average along the beam. Taken about the first section, the mean of equal ones is exact."""
    if all(section == sections[0] for section in sections):
        return sections[0]
    means: dict[str, Any] = {}
    for name in VARYING:
        values = np.array([getattr(section, name) for section in sections], float)
        changes = (values[1:] + values[:-1]) / 2 - values[0]
        means[name] = (values[0] + np.tensordot(np.diff(stations), changes, 1)).tolist()
    return replace(sections[0], **means)
