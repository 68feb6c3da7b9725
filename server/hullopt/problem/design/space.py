"""The designs that a study allows, and the scantlings that each stands for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck
from bdf_tools.scantlings import FlatBars, Scantlings
from hullopt.arrays import summed
from hullopt.problem.design.design import Design, nearest_index
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.design.row_sections import RowShapes
from hullopt.problem.design.rows import StiffenerRows
from hullopt.problem.design.weights import BeamWeights, Weights, weigh
from hullopt.study.study import Study


@dataclass(frozen=True)
class DesignSpace:
    """The design variables: a thickness for each patch, and a profile for each row."""

    deck: Deck
    patch_of_shell: Ints  # -1 for a shell that keeps its thickness
    parameters: Parameterization  # the study's own
    max_parameters: int
    shell_weights: Weights  # with the deck's own beams, and no bars
    rows: StiffenerRows
    vertical_axis: int
    kept_bars: FlatBars | None = None  # those of the deck that every design has; None for all

    @classmethod
    def of_study(cls, study: Study, patch_of_shell: Ints, rows: StiffenerRows) -> Self:
        deck, vertical = study.deck, study.settings.vertical_axis
        parameters = Parameterization.of_study(study, patch_of_shell)
        budget = study.settings.max_parameters
        return cls(deck, patch_of_shell, parameters, budget, weigh(deck, vertical), rows, vertical)

    @cached_property
    def beam_weights(self) -> BeamWeights:
        return BeamWeights.of(self.deck, self.vertical_axis)

    @cached_property
    def row_shapes(self) -> RowShapes:
        return RowShapes(self.rows, self.beam_weights)

    def weights_of(self, scantlings: Scantlings) -> Weights:
        """Return the weights by shell, with the beams and bars of `scantlings`."""
        weights, bars = self.shell_weights, self.deck.bars_of(scantlings)
        if scantlings.beam_digest:
            weights = self.beam_weights.applied(weights, scantlings)
        return weights.plus(bars.mass, bars.ends[..., self.vertical_axis].mean(axis=1))

    @cached_property
    def weights(self) -> Weights:
        """The weights by patch, with the deck's own beams and the bars that are kept."""
        return self.patch_weights(replace(self.deck.scantlings, bars=self.kept_bars))

    def patch_weights(self, scantlings: Scantlings) -> Weights:
        """Return the weights by patch, with the beams and bars of `scantlings`."""
        return self.weights_of(scantlings).merged(self.patch_of_shell, self.deck.shells.thickness)

    @cached_property
    def counts(self) -> Ints:
        """The number of options of each patch."""
        return np.array([*map(len, self.parameters.catalogues)])[self.parameters.of_patch]

    @cached_property
    def least_mass(self) -> float:
        """The mass of the patches and rows, each at its lightest."""
        return self.sized_mass(self.lightest)

    @cached_property
    def fixed_mass(self) -> float:
        """The mass of everything but the patches and rows."""
        drawn = self.row_shapes.of_scantlings(self.deck.scantlings).mass.sum() if self.rows else 0
        return self.weights.fixed_mass - float(drawn)

    @property
    def lightest(self) -> Design:
        return Design(np.zeros_like(self.counts), 0 * self.rows.counts if self.rows else None)

    @property
    def heaviest(self) -> Design:
        return Design(self.counts - 1, self.rows.counts - 1 if self.rows else None)

    def sized_mass(self, design: Design) -> float:
        """Return the mass of the patches and rows."""
        mass = self.weights.mass @ self.thickness(design.choice)
        if design.profile is not None:
            mass += self.row_shapes.of_options(design.profile[:, None]).mass.sum()
        return float(mass)

    def thickness(self, choice: Ints) -> Floats:
        """Return the thickness of options (..., n_patches)."""
        catalogues = self.parameters.catalogues
        starts = np.cumsum([0, *map(len, catalogues)])[self.parameters.of_patch]
        return np.concatenate(catalogues)[starts + choice]

    def nearest(self, thickness: Floats) -> Design:
        """Return the design nearest to a thickness for each patch."""
        choice = np.empty(len(thickness), np.int64)
        for index, catalogue in enumerate(self.parameters.catalogues):
            patches = self.parameters.of_patch == index
            choice[patches] = nearest_index(catalogue, thickness[patches])
        return Design(choice)

    def nearest_unrefined(self) -> Design:
        """Return the design of the study's own parameters that is nearest to the deck."""
        shells, owner = self.deck.shells, self.parameter_of_shell(self.parameters)
        volume, area = (summed(owner, shells.area * t) for t in (shells.thickness, 1))
        return self.parameters.design(volume / area)

    def scantlings(self, design: Design) -> Scantlings:
        by_shell = self.thickness(design.choice)[self.patch_of_shell]
        plates = Scantlings(
            np.where(self.patch_of_shell >= 0, by_shell, self.deck.shells.thickness)
        )
        return plates if design.profile is None else self.rows.given(plates, design.profile)

    def design_of(self, scantlings: Scantlings) -> Design | None:
        """Return the design with these scantlings, if the study allows one."""
        design = self._in_catalogues(scantlings)
        return None if design is None or self._over_budget(design) else design

    def objection(self, scantlings: Scantlings) -> str:
        """Return why the study does not allow some scantlings, or an empty string."""
        design = self._in_catalogues(scantlings)
        return "sizes outside the catalogues" if design is None else self._over_budget(design)

    def _in_catalogues(self, scantlings: Scantlings) -> Design | None:
        design = self.nearest(self.mean(scantlings.thickness))
        if self.rows:
            if (options := self.rows.options_of(scantlings)) is None:
                return None
            design = Design(design.choice, options)
        return design if self.scantlings(design).digest() == scantlings.digest() else None

    def _over_budget(self, design: Design) -> str:
        if (count := count_levels(design.choice, self.parameters.of_patch)) > self.max_parameters:
            return f"{count} parameters, and max_parameters is {self.max_parameters}"
        rows = self.rows
        if (
            design.profile is not None
            and (count := count_levels(design.profile, rows.group)) > rows.budget
        ):
            return f"{count} profiles, and max_profiles is {rows.budget}"
        return ""

    def design_as_drawn(self) -> Design | None:
        """Return the design with the deck's thicknesses and sections, if the study allows one."""
        drawn = self.deck.scantlings
        if self.rows and (options := self.row_shapes.options_as_drawn()) is not None:
            drawn = self.rows.given(drawn, options)
        return self.design_of(drawn)

    def parameter_of_shell(self, parameterization: Parameterization) -> Ints:
        return np.append(parameterization.of_patch, -1)[self.patch_of_shell]

    def total(self, values: Floats | Bools) -> Floats:
        """Sum values (n_shells,) over each patch."""
        return summed(self.patch_of_shell, values)

    def mean(self, values: Floats) -> Floats:
        """Average values (n_shells,) over the area of each patch."""
        area = self.deck.shells.area
        return self.total(values * area) / self.total(area)


def count_levels(choice: Ints, root: Ints) -> int:
    """Count the distinct pairs of a study's parameter and an option: the refined parameters."""
    return len(np.unique(root * (choice.max() + 1) + choice))
