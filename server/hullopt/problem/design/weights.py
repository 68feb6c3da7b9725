"""Structural mass and its centre of gravity."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry, shell_geometry
from bdf_tools.model import Deck
from bdf_tools.resizing import Seats, beam_areas, find_seats
from bdf_tools.scantlings import Scantlings
from hullopt.arrays import summed


@dataclass(frozen=True)
class Weights:
    """Structural mass and its vertical moment, both linear in the thickness of some groups."""

    mass: Floats  # (n_groups,), for a unit of thickness
    moment: Floats
    fixed_mass: float
    fixed_moment: float

    def total(self, thickness: Floats) -> Floats:
        """Return the steel mass (...) for thicknesses (..., n), in the deck's units."""
        return self.fixed_mass + thickness @ self.mass

    def vcg(self, thickness: Floats) -> Floats:
        """Return the height (...) of that steel's centre above the origin; 0 without mass."""
        total = self.total(thickness)
        return (self.fixed_moment + thickness @ self.moment) / np.where(total > 0, total, 1)

    def vcg_bound(self, limit: float) -> tuple[Floats, float]:
        """Return the VCG limit as a linear constraint: coefficients @ thickness <= bound."""
        return self.moment - limit * self.mass, limit * self.fixed_mass - self.fixed_moment

    def plus(self, mass: Floats, height: Floats) -> Self:
        """Add fixed masses."""
        return replace(
            self,
            fixed_mass=self.fixed_mass + float(mass.sum()),
            fixed_moment=self.fixed_moment + float(mass @ height),
        )

    def merged(self, group: Ints, thickness: Floats | None = None) -> Self:
        """Merge into larger groups. Members of group -1 become fixed, at `thickness`."""
        frozen = np.zeros(len(group)) if thickness is None else np.where(group < 0, thickness, 0)
        return type(self)(
            summed(group, self.mass),
            summed(group, self.moment),
            self.fixed_mass + float(frozen @ self.mass),
            self.fixed_moment + float(frozen @ self.moment),
        )


@dataclass(frozen=True)
class BeamWeights:
    """The mass and centre of gravity of each beam, with any profile."""

    deck: Deck
    per_area: Floats  # its mass for a unit of area
    height: Floats  # of its centre of gravity, as the deck has it
    seats: Seats
    vertical: int

    @classmethod
    def of(cls, deck: Deck, vertical: int) -> Self:
        beams = deck.beams
        seats = find_seats(deck, np.arange(len(beams.ids)))
        height = (deck.nodes.xyz[beams.nodes] + seats.centroid)[..., vertical].mean(axis=1)
        per_area = beam_geometry(deck)[0] * deck.materials.density[beams.material]
        return cls(deck, per_area, height, seats, vertical)

    def applied(self, weights: Weights, scantlings: Scantlings) -> Weights:
        """Exchange the deck's own beams in `weights` for those of `scantlings`."""
        assert scantlings.profile is not None
        places = np.array([*((p.centroid, p.overhang) for p in scantlings.profiles), (0.0, 0.0)])
        heights = self.height + self.seats.shift(*places[scantlings.profile].T)[:, self.vertical]
        old, new = self.per_area * [self.deck.beams.area, beam_areas(self.deck, scantlings)]
        moment = new @ heights - old @ self.height
        return replace(
            weights,
            fixed_mass=weights.fixed_mass + float((new - old).sum()),
            fixed_moment=weights.fixed_moment + float(moment),
        )


def weigh(deck: Deck, vertical: int) -> Weights:
    """Return the weights of the structure without bars, with each shell as a group of its own."""
    shells, beams, panels = deck.shells, deck.beams, deck.shear_panels
    shell_mass = shells.area * shells.density
    shell_height = shells.centroid[:, vertical] + shells.offset * shells.axes[:, 2, vertical]

    of_beams = BeamWeights.of(deck, vertical)
    beam_mass = of_beams.per_area * beams.area

    area, panel_centre, _ = shell_geometry(deck.nodes.xyz, panels.nodes)
    panel_mass = area * panels.thickness * deck.materials.density[panels.material]
    return Weights(
        mass=shell_mass,
        moment=shell_mass * shell_height,
        fixed_mass=float(beam_mass.sum() + panel_mass.sum()),
        fixed_moment=float(beam_mass @ of_beams.height + panel_mass @ panel_centre[:, vertical]),
    )
