"""All the elements of a deck, at one set of sizes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats
from bdf_tools.model import Beams, Deck
from bdf_tools.resizing import resize_beams
from bdf_tools.scantlings import FlatBars, Scantlings
from hullopt.errors import SolveError
from hullopt.fem.beams import BeamFamily
from hullopt.fem.connectors import bush_elements, shear_panel_elements, spring_elements
from hullopt.fem.elements import Elements
from hullopt.fem.laminates import LaminateFamily
from hullopt.fem.loads import Mass, bar_matrix
from hullopt.fem.shells import ShellFamily


@dataclass(frozen=True, eq=False)
class SizedElements:
    """The elements of one design. Designs share whatever does not depend on the sizes."""

    deck: Deck  # with these beams, and its own thicknesses
    thickness: Floats
    key: bytes  # equal for equal stiffness
    shells: tuple[ShellFamily, ...]
    laminates: tuple[LaminateFamily, ...]
    beams: BeamFamily
    shear_panels: Elements
    springs: tuple[Elements, ...]
    inertia: Mass | None  # only where gravity or inertia relief needs it
    bars: FlatBars
    beam_key: bytes = b""  # equal for equal profiles
    _in_use: WeakValueDictionary[bytes, "SizedElements"] = field(
        default_factory=WeakValueDictionary
    )

    @classmethod
    def of(cls, deck: Deck) -> "SizedElements":
        return cls(
            deck,
            deck.shells.thickness,
            deck.scantlings.digest(),
            shells=(ShellFamily(deck, 4), ShellFamily(deck, 3)),
            laminates=(LaminateFamily(deck, 4), LaminateFamily(deck, 3)),
            beams=BeamFamily(deck),
            shear_panels=shear_panel_elements(deck),
            springs=(spring_elements(deck), bush_elements(deck)),
            inertia=Mass(deck) if deck.has_body_loads else None,
            bars=deck.bars,
        )

    def resized(self, scantlings: Scantlings) -> "SizedElements":
        """Return the elements of another design. Call this on those at the deck's own sizes."""
        shells, thickness = self.deck.shells, np.array(scantlings.thickness, dtype=float)
        if thickness.shape != shells.ids.shape:
            raise ValueError(f"Expected {len(shells.ids)} thicknesses, not {thickness.shape}.")
        bad = ~(np.isfinite(thickness) & (thickness > 0))
        if bad.any():
            raise SolveError(
                f"Element {shells.ids[bad][0]} has a thickness of {thickness[bad][0]:g}. "
                "It must be positive."
            )
        thickness = np.where(shells.plain, thickness, shells.thickness)
        beam_key, alike = scantlings.beam_digest, self
        if beam_key:
            alike = self._in_use.get(beam_key) or self._with_beams(
                resize_beams(self.deck, scantlings)
            )
        members = replace(
            alike,
            thickness=thickness,
            key=scantlings.digest(),
            beam_key=beam_key,
            bars=self.deck.bars_of(scantlings),
        )
        self._in_use[beam_key] = members
        return members

    def _with_beams(self, beams: Beams) -> "SizedElements":
        deck = replace(self.deck, beams=beams)
        inertia = self.inertia and Mass(deck)
        return replace(self, deck=deck, beams=BeamFamily(deck), inertia=inertia)

    @cached_property
    def families(self) -> list[Elements]:
        return [
            *(family.at(self.thickness) for family in self.shells),
            *(family.elements for family in self.laminates),
            self.beams.elements,
            self.shear_panels,
            *self.springs,
        ]

    @cached_property
    def mass(self) -> sparse.csr_matrix | None:
        if self.inertia is None:
            return None
        mass = self.inertia.at(self.thickness)
        return mass + bar_matrix(self.deck, self.bars) if len(self.bars) else mass

    def forces(self, motion: Floats) -> Floats:
        """Return the stiffness matrix times `motion`."""
        return sum((family.forces(motion) for family in self.families), np.zeros(motion.shape))
