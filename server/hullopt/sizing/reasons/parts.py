"""The plates and rows of a design, and what each would be at one size less."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import AXIAL, MOMENT_1, MOMENT_2
from hullopt.arrays import number
from hullopt.problem.design.design import Design
from hullopt.problem.design.space import DesignSpace
from hullopt.rules.responses import FORCES_PER_END
from hullopt.sizing.local_model import Approximation
from hullopt.sizing.row_options import RowOptions
from hullopt.store.reasons import Part

# Where no derivative is at hand, a stress follows the inverse of a section to these powers. A power
# of 1 holds the force and 0 the strain. Plating sheds load to its neighbours, and does so best
# along its stiffeners. A stiffener has little help with the pressure on it, and a pillar has none.
PLATE_POWER, _ALONG_POWER, _BEAM_POWER = 0.5, 0.25, 0.85
_TRIALS_TIMES_CHECKS = 2e6  # members times subcases
_FEWEST_TRIALS, _MOST_TRIALS = 2, 12  # for the plates, and again for the rows


@dataclass(frozen=True, eq=False)
class Parts:
    """The parts are the patches, then the rows. `model` is that of the `design` itself."""

    model: Approximation
    design: Design

    def __len__(self) -> int:
        return len(self.option)

    @property
    def space(self) -> DesignSpace:
        return self.model.problem.space

    @property
    def n_plates(self) -> int:
        return len(self.design.choice)

    @cached_property
    def option(self) -> Ints:
        """Each one's position in its catalogue."""
        profile = self.design.profile
        return self.design.choice if profile is None else np.r_[self.design.choice, profile]

    @cached_property
    def less(self) -> Ints:
        """The option before it. The first stays."""
        return np.maximum(self.option - 1, 0)

    @cached_property
    def group(self) -> Ints:
        """The study's parameter of a plate and, numbered after those, the group of a row."""
        parameters = self.space.parameters
        return np.r_[parameters.of_patch, len(parameters) + self.space.rows.group]

    @cached_property
    def level(self) -> Ints:
        """The same for the parts of one group that have one size."""
        return number(self.group, self.option)

    @cached_property
    def thickness(self) -> Floats:
        """(n_plates, 2); the present one, and one size less."""
        options = np.array([self.option, self.less])[:, : self.n_plates]
        return self.space.thickness(options).T

    @cached_property
    def offered(self) -> RowOptions:
        """One size less for each row."""
        options = self.less[self.n_plates :, None]
        return RowOptions(self.model, options, np.ones(options.shape, bool))

    @cached_property
    def has_derivatives(self) -> Bools:
        """Mark the parts that could be lighter, but no row that the derivatives saw otherwise."""
        marks = self.option > 0
        if self.space.rows:
            marks[self.n_plates :] &= np.isclose(self.offered.ratios[..., 0], 1).all(axis=0)
        return marks

    @cached_property
    def saving(self) -> Floats:
        """The mass between each one's two sizes."""
        plates = self.space.weights.mass * (self.thickness[:, 0] - self.thickness[:, 1])
        if not self.space.rows:
            return plates
        return np.r_[plates, (self.offered.present.mass - self.offered.sections.mass)[:, 0]]

    def part(self, index: int) -> Part:
        if index < self.n_plates:
            return Part(kind="plate", number=index + 1)
        return Part(kind="row", number=index - self.n_plates + 1)

    @cached_property
    def of_member(self) -> Ints:
        """The part that sizes each shell and beam; -1 for none."""
        row = self.space.rows.of_beam
        return np.r_[self.space.patch_of_shell, np.where(row >= 0, self.n_plates + row, -1)]

    @cached_property
    def members(self) -> sparse.csr_array:
        """(n_parts, n_members); a plate with the beams along it, and a row with its plating."""
        sized, n_shells = np.flatnonzero(self.of_member >= 0), self.model.n_shells
        shells = sized[sized < n_shells]
        plates = _marks(self.of_member[shells], shells, (self.n_plates, len(self.of_member)))
        on_plates = ((plates @ self._nodes) > 0).astype(float)
        along = sparse.coo_array(on_plates @ self._nodes[n_shells:].T == 2)
        plating = self.space.rows.plating.tocoo()
        part = np.r_[self.of_member[sized], along.row, self.n_plates + plating.row]
        member = np.r_[sized, n_shells + along.col, plating.col]
        return _marks(part, member, (len(self), len(self.of_member)))

    def members_of(self, part: int) -> Ints:
        return self.members.indices[slice(*self.members.indptr[part : part + 2])]

    @cached_property
    def trial(self) -> Ints:
        """Parts that do not touch are tried together. A large model affords fewer trials."""
        on_parts = self.members @ self._nodes
        touching = sparse.csr_array(on_parts @ on_parts.T)
        affordable = _TRIALS_TIMES_CHECKS / len(self.of_member) / len(self.model.analysis.vertical)
        count = int(np.clip(affordable, _FEWEST_TRIALS, _MOST_TRIALS))
        trial = np.full(len(self), -1)
        for part in np.flatnonzero(self.option > 0).tolist():
            own = slice(*touching.indptr[part : part + 2])
            met = np.bincount(trial[touching.indices[own]] + 1, touching.data[own], 2 * count + 1)
            first = count * (part >= self.n_plates)
            trial[part] = first + met[1 + first : 1 + first + count].argmin()
        return trial

    def lightened(self, scantlings: Scantlings, chosen: Bools) -> Scantlings:
        """Return `scantlings` with some parts one size less, in the same grades and bars."""
        option = np.where(chosen, self.less, self.option)
        choice, profile = np.split(option, [self.n_plates])
        thickness = self.space.scantlings(Design(choice)).thickness
        lighter = replace(scantlings, thickness=thickness)
        return self.space.rows.given(lighter, profile) if chosen[self.n_plates :].any() else lighter

    def assumed_rise(self, chosen: Bools) -> tuple[Floats, Floats]:
        """Return the logs of the factors on stresses (n_shells,) and beam forces (n_beams, 6)."""
        n_shells, rows = self.model.n_shells, self.space.rows
        thinning = np.zeros(len(self))
        thinning[: self.n_plates] = -self._thinning(PLATE_POWER)
        of_members = self.members.T @ (thinning * chosen)
        shells = PLATE_POWER * of_members[:n_shells]
        beams = np.repeat(_ALONG_POWER * of_members[n_shells:, None], FORCES_PER_END, axis=1)
        if (tried := chosen[self.n_plates :]).any():
            area, inertia = self.offered.steps[..., 0] * tried
            old, new = self.offered.present[:, 0], self.offered.sections[:, 0]
            wider = np.log(new.area / old.area) * tried
            forces = np.repeat((1 - _BEAM_POWER) * wider[:, None], FORCES_PER_END, axis=1)
            is_clear = np.diff(rows.plating.indptr) == 0
            forces[:, AXIAL] = wider - np.where(is_clear, _BEAM_POWER, _ALONG_POWER) * area
            bending = np.log(new.inertia / old.inertia) * tried - _BEAM_POWER * inertia
            forces[:, [MOMENT_1, MOMENT_2]] = bending[:, None]
            beams += np.pad(forces, [(0, 1), (0, 0)])[rows.of_beam]
            shells -= _ALONG_POWER * (self.members[self.n_plates :, :n_shells].T @ area)
        return shells, beams

    def changes(self, slopes: Floats | sparse.csr_array, power: float = 0) -> Floats:
        """Return what each part adds (n, n_parts) to quantities with `slopes` by the variables.

        With a `power`, a quantity curves as the stress does in a plate of that power.
        """
        slopes = slopes if isinstance(slopes, np.ndarray) else slopes.toarray()
        changes = np.zeros((len(slopes), len(self)))
        changes[:, : self.n_plates] = slopes[:, : self.n_plates] * self._thinning(power)
        if slopes.shape[1] > self.n_plates:
            by_rows = slopes[:, self.n_plates :].reshape(len(slopes), 2, len(self.space.rows))
            changes[:, self.n_plates :] = (by_rows * self.offered.steps[..., 0]).sum(axis=1)
        return changes

    def _thinning(self, power: float) -> Floats:
        """The step in log thickness. Beside others, a plate is the share `power` of a stiffness."""
        ratio = self.thickness[:, 1] / self.thickness[:, 0]
        return np.log1p(power * (ratio - 1)) / power if power else np.log(ratio)

    @cached_property
    def _nodes(self) -> sparse.csr_array:
        """(n_members, n_nodes)."""
        deck = self.space.deck
        ends = np.pad(deck.beams.nodes, [(0, 0), (0, 2)], constant_values=-1)
        nodes = np.vstack([deck.shells.nodes, ends])
        member, corner = np.nonzero(nodes >= 0)
        return _marks(member, nodes[member, corner], (len(nodes), len(deck.nodes.ids)))


def _marks(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    marks = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
    marks.data[:] = 1  # a pair may come twice
    return marks
