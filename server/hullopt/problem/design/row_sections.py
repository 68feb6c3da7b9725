"""Section properties of each row of stiffeners, with any of its profiles."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.scantlings import Scantlings
from hullopt.arrays import summed
from hullopt.problem.design.rows import StiffenerRows
from hullopt.problem.design.weights import BeamWeights

_SAME_SECTION = 1e-4  # a deck's fields hold about six digits


@dataclass(frozen=True)
class RowSections:
    """Section properties by row, on the first axis. Heights count from the nodes."""

    area: Floats
    inertia: Floats  # about its own centroid, for bending in the plane of its web
    height: Floats  # of that centroid
    top: Floats
    mass: Floats  # of the whole row
    moment: Floats  # of that mass, about the origin of the vertical axis

    def __getitem__(self, key: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[key] for field in fields(self)))

    def inertia_with(self, plating: Floats | float) -> Floats:
        """Return the inertia with attached plating: an area at the height of the nodes."""
        return self.inertia + self.area * self.height**2 * plating / (self.area + plating)

    def modulus_with(self, plating: Floats) -> Floats:
        neutral_axis = self.area * self.height / (self.area + plating)
        return self.inertia_with(plating) / (self.top - neutral_axis)


@dataclass(frozen=True, eq=False)
class RowShapes:
    rows: StiffenerRows
    weights: BeamWeights

    def of_options(self, options: Ints) -> RowSections:
        """Return the sections with options (n_rows, k)."""
        chosen = self.rows.first[:, None] + options
        area, inertia, centroid, overhang, depth = self._profiles[:, chosen]
        per_area, share_offset, foot, upward, across, level = self._seats[..., None]
        is_offset = (share_offset > 0.5) & (centroid > 0)
        height = np.where(is_offset, foot + centroid, 0)
        top = height + np.where(is_offset, depth - centroid, np.maximum(centroid, depth / 2))
        centre = level + upward * centroid + across * overhang
        centre = np.where(centroid > 0, centre, self._as_drawn_centre[:, None])
        return RowSections(area, inertia, height, top, per_area * area, per_area * area * centre)

    def of_scantlings(self, scantlings: Scantlings) -> RowSections:
        """Return the sections (n_rows, 1). Without an option for each row, they are the deck's."""
        options = self.rows.options_of(scantlings)
        return self._as_drawn[:, None] if options is None else self.of_options(options[:, None])

    def options_as_drawn(self) -> Ints | None:
        """Return the option with the deck's own area and inertia, if each row has one."""
        counts, drawn = self.rows.counts[:, None], self._as_drawn[:, None]
        offered = self.of_options(np.minimum(np.arange(counts.max()), counts - 1))
        misfit = np.maximum(
            np.abs(drawn.area / offered.area - 1), np.abs(drawn.inertia / offered.inertia - 1)
        )
        return misfit.argmin(axis=1) if misfit.min(axis=1).max() < _SAME_SECTION else None

    def mean(self, values: Floats) -> Floats:
        """Average values (n_beams,) over the length of each row."""
        length = self.weights.per_area
        return summed(self.rows.of_beam, values * length) / self._per_area

    @cached_property
    def _per_area(self) -> Floats:
        return summed(self.rows.of_beam, self.weights.per_area)

    @cached_property
    def _profiles(self) -> Floats:
        listed = [
            (p.area, p.inertia, p.centroid, p.overhang, p.dimensions[0]) for p in self.rows.profiles
        ]
        return np.array(listed).T

    @cached_property
    def _seats(self) -> Floats:
        """By row: mass per area, offset share, foot height, and three terms of the VCG."""
        weights, seats = self.weights, self.weights.seats
        upward = seats.up[:, weights.vertical] * (seats.height > 0)
        across = seats.side[:, weights.vertical] * (seats.height > 0)
        level = weights.height + upward * (seats.foot - seats.height) - across * seats.overhang
        by_beam = 1.0 * (seats.height > 0), seats.foot, upward, across, level
        return np.array([self._per_area, *map(self.mean, by_beam)])

    @cached_property
    def _as_drawn_centre(self) -> Floats:
        return self.mean(self.weights.height)

    @cached_property
    def _as_drawn(self) -> RowSections:
        beams, seats = self.weights.deck.beams, self.weights.seats
        area, height = self.mean(beams.area), self.mean(seats.height)
        inertia = self.mean(np.where(seats.sideways, beams.inertia[:, 1], beams.inertia[:, 0]))
        depth = self.mean(np.ptp(beams.fibres, axis=1).max(axis=1))
        # A section without stress points in the deck is taken as a flat bar.
        top = np.where(
            depth > 0, depth + self.mean(seats.foot), height + np.sqrt(3 * inertia / area)
        )
        top = np.where((depth > 0) & (height == 0), depth / 2, np.maximum(top, 1.1 * height))
        moment = self._per_area * self.mean(beams.area * self.weights.height)
        return RowSections(area, inertia, height, top, self._per_area * area, moment)
