"""The continuous variables that derivatives are taken by.

They are the log thickness of each patch, then two for each row of stiffeners: the log of its area
and of its inertia, both with its plating. Two are needed, since no catalogue has one depth for
each area, and with the plating most responses are nearly inverse to them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.scantlings import Scantlings
from hullopt.problem.design.row_sections import RowSections
from hullopt.problem.design.space import DesignSpace


@dataclass(frozen=True, eq=False)
class Variables:
    """The rows' plating is that of the `solved` design throughout."""

    space: DesignSpace
    solved: Scantlings

    @property
    def count(self) -> int:
        return len(self.space.counts) + 2 * len(self.space.rows)

    @property
    def beam_groups(self) -> Ints | None:
        """What the solver's derivatives take as the groups of beams."""
        return self.space.rows.of_beam if self.space.rows else None

    def of(self, scantlings: Scantlings) -> Floats:
        size = np.log(self.space.mean(scantlings.thickness))
        if not self.space.rows:
            return size
        return np.append(size, self.of_rows(self.space.row_shapes.of_scantlings(scantlings)))

    def of_rows(self, sections: RowSections) -> Floats:
        """Return (2, n_rows, k)."""
        return np.log([sections.area + self._plating, sections.inertia_with(self._plating)])

    def converted(self, slopes: Floats, at: Scantlings) -> Floats:
        """Turn derivatives (n, ...) by the rows' widths and depths into those by the variables."""
        if not self.space.rows:
            return slopes
        own, plating = self.space.row_shapes.of_scantlings(at)[:, 0], self._plating[:, 0]
        patches = len(self.space.counts)
        by_width, by_depth = np.split(slopes[:, patches:], 2, axis=1)
        whole = own.area + plating
        # Widening a row moves the neutral axis towards it, so its inertia grows more slowly.
        gain = own.inertia + own.area * (own.height * plating / whole) ** 2
        by_area = (by_width - by_depth / 2 * gain / own.inertia_with(plating)) * whole / own.area
        return np.hstack([slopes[:, :patches], by_area, by_depth / 2])

    def widened(self, by_patch: Floats) -> Floats:
        """Add zeros for the rows to derivatives (n, n_patches)."""
        return np.pad(by_patch, [(0, 0), (0, 2 * len(self.space.rows))])

    @cached_property
    def _plating(self) -> Floats:
        return (self.space.rows.plating @ self.solved.thickness)[:, None]
