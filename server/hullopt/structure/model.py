"""What is recognized in a deck, as arrays. Integers are positions, with -1 for none.

The sparse matrices take means: `spans.plating @ thickness` is the thickness of the plating under
each span. A row sums to 1, or is empty where there is nothing to take the mean of.
"""

from dataclasses import dataclass
from enum import IntEnum

from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Strips:
    """The plating beside holes and notches, as rectangles. They may overlap."""

    panel: Ints
    mean: csr_array  # (n, n_shells), by area
    angle: Floats  # for each entry of `mean`; from the element's x axis to the opening's rim
    size: Floats  # (n, 2); the long and the short side
    free: Ints  # (n, 2); how many of the long sides are free, and how many of the short ones
    along_rim: Bools  # its long side lies on the rim


@dataclass(frozen=True)
class Panels:
    """The plate panels between supports, each as an equivalent rectangle that is no stronger.

    The rectangle is the real one: whole across a plane of symmetry, and one stiffener spacing wide
    where a beam stands for several stiffeners.
    """

    of_shell: Ints  # (n_shells,)
    angle: Floats  # (n_shells,); from the element's x axis to the long side
    sense: Floats  # (n_shells,); 1 where the shell's normal is the panel's, -1 where it is flipped
    place: Floats  # (n_shells, 2); the centroid from the panel's, along and across, laid flat
    breadth: Floats  # (n_shells,); the short side, or less in the legs of a strip round a corner
    mean: csr_array  # (n, n_shells), by area
    size: Floats  # (n, 2); the long and the short side
    free: Ints  # (n, 2); how many of the long sides are free, and how many of the short ones
    radius: Floats  # (n, 2); of the long and of the short side, infinite where it is straight
    opening: Floats  # (n, 2); the extent of its holes, over the long and over the short side
    stiffener: Ints  # (n,); the span with the least area on the long sides
    stiffened: Floats  # (n,); the share of the long sides that has a stiffener: 0, 0.5 or 1
    part_of: Ints  # (n,); the span whose web or flange this is
    strips: Strips


class Role(IntEnum):
    STIFFENER = 0
    PRIMARY = 1  # it carries stiffeners, or its web is stiffened
    FLANGE = 2  # it supports the edge of a web, and is checked as part of the web's span


@dataclass(frozen=True)
class Spans:
    """Beams and shell webs on plating, each from one support to the next."""

    role: Ints  # a Role
    length: Floats
    ends: Floats  # (n, 2, 3)
    continuous: Bools  # (n, 2); the end is continuous or built in, and otherwise sniped
    carrier: Ints  # (n, 2); the span that holds that end; -1 for a wall, pillar or constraint
    on_edge: Bools  # it has plating on one side only
    lumped: Floats  # the number of stiffeners that it stands for; 0.5 on a plane of symmetry
    row: Ints  # the row of stiffeners: spans that a yard would give one profile
    material: Ints
    plating: csr_array  # (n, n_shells); the shells that it stands on, by length
    web: csr_array  # (n, n_shells); the shells of its web, if it is not a beam
    flange: csr_array  # (n, n_shells)
    beams: csr_array  # (n, n_beams), by length; of a shell web, the beams of its flange

    @property
    def is_girder(self) -> Bools:
        return self.role == Role.PRIMARY


@dataclass(frozen=True)
class Sections:
    """The gross section of one real stiffener of each span, at its weakest, without plating."""

    area: Floats
    inertia: Floats  # about its own centroid, for bending out of the plating
    eccentricity: Floats  # from the middle of the plating to that centroid, as modelled
    young: Floats
    profile: Ints  # a Profile; UNKNOWN where only the fields above are known
    dimensions: Floats  # (n, 4), as in Beams

    @property
    def stiffness(self) -> Floats:
        """E I about the middle of the plating."""
        return self.young * (self.inertia + self.area * self.eccentricity**2)


@dataclass(frozen=True)
class Layout:
    """The panels and their supports under given scantlings. Arrays are over the spans."""

    panels: Panels
    sections: Sections
    plating: Floats  # the thickness that the span stands on
    spacing: Floats  # the breadth of plating that belongs to one real stiffener
    length: Floats  # of the span, and of its neighbours too where a carrier no longer holds
    support_ratio: Floats  # required over actual stiffness; above 1 it holds no panel
    carrier_ratio: Floats  # the same for the weaker of its carriers; 0 if it has none
    adjacent: csr_array  # (n_spans, n_panels); the panels beside it, by length

    @property
    def holds(self) -> Bools:
        return self.support_ratio <= 1


@dataclass(frozen=True)
class Pillars:
    """Pillars and braces: the beams clear of plating, each from one lateral support to the next."""

    of_beam: Ints  # (n_beams,)
    length: Floats
    held_ends: Ints  # 2, or 1 for a cantilever, or 0
    row: Ints


@dataclass(frozen=True)
class Assumption:
    """A modelling assumption, and the elements for which it was made."""

    reason: str  # what was found in the mesh, and what was assumed
    shells: Ints
    beams: Ints
