"""A Nastran model as arrays.

Fields named `ids` or `*_ids` hold Nastran ids, and `ids` ascend. Other integer fields are positions
in the arrays they point to, with -1 for none. Vectors are in the basic system unless said
otherwise. Freedoms count from 0 to 5 and follow each node's own output (CD) axes.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import FlatBars, Scantlings
from bdf_tools.text import DeckText


@dataclass(frozen=True)
class Nodes:
    ids: Ints
    xyz: Floats  # (n, 3)
    axes: Floats  # (n, 3, 3); the rows are the output axes at the node
    fixed: Bools  # (n, 6); permanent constraints from GRID and GRDSET


@dataclass(frozen=True)
class Materials:
    """The MAT1 cards, with blank constants filled in as Nastran does."""

    ids: Ints
    young: Floats
    shear: Floats
    poisson: Floats
    density: Floats
    # (n, 3); ST, SC and SS: the stress limits in tension, compression and shear, 0 where blank
    stress_limits: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    # The part of RHO that stands for outfit, and has moved from `density` into the elements'
    # `extra_mass`. None as a deck is read.
    outfit: Floats | None = None


@dataclass(frozen=True)
class Laminates:
    """The stiffness of linear shells with PCOMP, PCOMPG, MAT2, MAT8 or MID4.

    The matrices are in element axes, about the reference plane.
    """

    shells: Ints
    # (n, 6, 6); from xx, yy and xy of the strain, and then of its rate along the normal, to the
    # forces and moments per length
    stiffness: Floats
    shear_compliance: Floats  # (n, 2, 2); zeros for rigid in transverse shear


@dataclass(frozen=True)
class Shells:
    """Every shell element, by its corner nodes."""

    ids: Ints
    nodes: Ints  # (n, 4); the last is -1 for a triangle
    property_ids: Ints
    plain: Bools  # linear, with a PSHELL of MAT1: only these are checked and resized
    thickness: Floats  # the mean of T1..T4 where the element gives them
    density: Floats  # 0 where it is unknown
    material: Ints  # MID1
    bending_material: Ints  # MID2
    shear_material: Ints  # MID3; with none, the plate is rigid in transverse shear
    bending_ratio: Floats  # 12 I / T^3
    shear_ratio: Floats  # TS / T
    extra_mass: Floats  # non-structural, per area
    offset: Floats  # ZOFFS
    area: Floats
    centroid: Floats  # (n, 3), of the nodes' plane
    axes: Floats  # (n, 3, 3); the rows are Nastran's element x, y and normal
    smeared: Floats  # the share of a plain shell's bending stiffness that stands for stiffeners
    laminates: Laminates

    def cubed(self, thickness: Floats) -> Floats:
        """Return the effective T^3 in bending of resized shells. Smeared stiffeners stay."""
        own: Floats = np.power(thickness, 3.0)
        return own + self.smeared * (np.power(self.thickness, 3.0) - own)


@dataclass(frozen=True)
class ShellCards:
    """The shell and PSHELL cards, for the writer. Lines are positions in the deck's text."""

    lines: Ints  # (n_shells, 2); the first and the last
    own_thickness: Bools  # the element gives T1..T4
    of_mat1: Bools  # plain, or plain except for a MID4
    pshell: Ints  # (n_shells,); -1 for another kind of property
    pshell_ids: Ints
    pshell_lines: Ints  # (n_pshells, 2)
    pshell_thickness: Floats  # 0 where it is blank
    pshell_fibres: Floats  # (n_pshells, 2); Z1 and Z2, NaN where blank
    pshell_ratio: Floats  # 12 I / T^3
    pshell_smeared: Floats  # as in Shells
    taken_ids: Ints  # of properties of every kind
    in_place: bool = True  # no card is replicated or continued elsewhere, so its lines hold it all


class ProfileType(IntEnum):
    UNKNOWN = 0
    FLAT_BAR = 1
    ANGLE = 2
    TEE = 3
    BULB = 4  # a bulb flat, with the dimensions of the angle that has its area and centroid


@dataclass(frozen=True)
class Tapers:
    """The sections of beams that taper, by beam and then by station. They vary linearly between
    two rows. The fields are those of Beams."""

    beams: Ints
    stations: Floats  # fractions of the length
    neutral_axis: Floats
    area: Floats
    inertia: Floats
    torsion: Floats
    shear_factors: Floats
    extra_mass: Floats
    fibres: Floats
    torsion_arm: Floats


@dataclass(frozen=True)
class Beams:
    """Line elements. A rod is a beam with no bending inertia. A taper gives its mean section."""

    ids: Ints
    nodes: Ints  # (n, 2)
    property_ids: Ints  # 0 for a CONROD
    material: Ints
    orientation: Floats  # (n, 3); lies in the element's x-y plane, for rods too
    offsets: Floats  # (n, 2, 3); from each node to the shear centre
    neutral_axis: Floats  # (n, 2); from the shear centre, along element y and z
    pins: Bools  # (n, 2, 6); released freedoms, in element axes
    area: Floats
    inertia: Floats  # (n, 3); I1 (bending in the x-y plane), I2, I12
    torsion: Floats
    shear_factors: Floats  # (n, 2); K1 and K2, 0 for rigid in shear
    extra_mass: Floats  # non-structural, per length
    profile: Ints  # a ProfileType, known from the shape
    profile_name: NDArray[np.str_]  # such as "HP160x8", if the dimensions agree; or ""
    stiffeners: Floats  # how many of that profile the beam stands for; 0 where it is not stated
    dimensions: Floats  # (n, 4); clear web height, web thickness, flange width, flange thickness
    # TYPE of a PBARL or PBEAML, "TUBE" for a PTUBE, "L" or "T" for a PBAR or PBEAM with the numbers
    # of that shape, and "" otherwise. The flange of an L points along +z, or along -z if I12 > 0.
    shape: NDArray[np.str_]
    sizes: Floats  # (n, 6); the shape's DIM1, DIM2 and so on at end A, then zeros
    # (n, 8, 2); y and z from the neutral axis of the points C to F, or of the corners of the
    # shape's convex outline. Points repeat to fill the row, and all are zero where none is known.
    fibres: Floats
    torsion_arm: Floats  # c in the greatest shear stress c T / J; 0 where it is unknown
    tapers: Tapers
    card: NDArray[np.str_]  # such as "CBAR"


@dataclass(frozen=True)
class ShearPanels:
    ids: Ints
    nodes: Ints  # (n, 4)
    material: Ints
    thickness: Floats
    extra_mass: Floats  # non-structural, per area
    effectiveness: Floats  # (n, 2); F1 and F2


@dataclass(frozen=True)
class Springs:
    """CELAS elements."""

    ids: Ints
    nodes: Ints  # (n, 2); -1 is the ground
    freedoms: Ints  # (n, 2)
    stiffness: Floats


@dataclass(frozen=True)
class Bushes:
    ids: Ints
    nodes: Ints  # (n, 2); -1 is the ground
    axes: Floats  # (n, 3, 3); the rows are the element axes
    position: Floats  # (n, 3); where the spring sits
    stiffness: Floats  # (n, 6)


@dataclass(frozen=True)
class PointMasses:
    ids: Ints
    nodes: Ints
    mass: Floats
    offset: Floats  # (n, 3)
    inertia: Floats  # (n, 3, 3); the tensor about the mass's own centre


@dataclass(frozen=True)
class Rbe2:
    id: int
    independent_node: int
    dependent_nodes: Ints
    freedoms: Bools  # (6,)


@dataclass(frozen=True)
class Rbe3:
    id: int
    dependent_node: int
    freedoms: Bools  # (6,)
    nodes: Ints  # (n,)
    weights: Floats  # (n, 6); 0 for a freedom that takes no part


@dataclass(frozen=True)
class Equation:
    """An MPC: the weighted freedoms sum to zero, and the first is the dependent one."""

    nodes: Ints
    freedoms: Ints
    coefficients: Floats


@dataclass(frozen=True)
class Pressures:
    """PLOAD2 and PLOAD4. A shell may appear many times."""

    shells: Ints
    corners: Floats  # (n, 4); the intensity at each corner
    direction: Floats  # (n, 3); a unit vector, or zeros for along the normal


@dataclass(frozen=True)
class BeamLoads:
    """PLOAD1: linear between two stations, or concentrated where they coincide."""

    beams: Ints
    stations: Floats  # (n, 2); fractions of the length
    values: Floats  # (n, 2); per true length, or the whole load where concentrated
    component: Ints  # 0 to 2 a force, 3 to 5 a moment
    in_element_axes: Bools


@dataclass(frozen=True)
class Subcase:
    """One load case, with LOAD, SPCADD and MPCADD resolved."""

    id: int
    label: str
    fixed: Bools  # (n_nodes, 6); without the permanent constraints
    enforced: Floats | None  # (n_nodes, 6); from SPC and SPCD
    equations: tuple[Equation, ...]
    forces: Floats  # (n_nodes, 6); forces and moments
    gravity: Floats  # (3,)
    pressures: Pressures
    beam_loads: BeamLoads
    support: Bools | None  # (n_nodes, 6); SUPORT and SUPORT1
    combination: dict[int, float]  # a SUBCOM: factors by subcase id, and no loads of its own
    prestress: int = 0  # a buckling subcase of SOL 105: the id of the subcase whose loads it takes


@dataclass(frozen=True)
class Omission:
    """Unsupported cards of one kind, which the arrays leave out."""

    card: str  # such as "CHEXA" or "PARAM,ALPHA1"
    count: int
    place: str  # the first one, as "hull.bdf, line 12"
    reason: str
    ids: tuple[str, ...] = ()  # the first field of the first few

    def __str__(self) -> str:
        named = f"{self.card} {', '.join(self.ids)}".strip()
        count = f" ({self.count} in all)" if self.count > max(len(self.ids), 1) else ""
        return f"{self.place}: {named}{count}: {self.reason}"


@dataclass(frozen=True)
class Deck:
    path: Path
    files: tuple[Path, ...]  # the main file, then its INCLUDEs
    fingerprint: str  # of all that decides a result, but for shell thicknesses and property ids
    nodes: Nodes
    materials: Materials
    shells: Shells
    beams: Beams
    shear_panels: ShearPanels
    springs: Springs
    bushes: Bushes
    point_masses: PointMasses
    rbe2: tuple[Rbe2, ...]
    rbe3: tuple[Rbe3, ...]
    subcases: tuple[Subcase, ...]
    inertia_relief: Literal["none", "support", "automatic"]
    mass_factor: float  # PARAM,WTMASS
    property_names: dict[int, str]
    sets: dict[int, Ints]  # the node and element ids in each SET, SET1 and SET3 of elements
    unsolvable: tuple[Omission, ...]  # these change the answer, so the built-in solver refuses them
    unchecked: tuple[Omission, ...]  # elements that cannot be checked or weighed
    text: DeckText  # the files as they were when read
    shell_cards: ShellCards
    tied_to_pshells: tuple[Omission, ...]  # cards that a split PSHELL would leave behind
    faults: tuple[str, ...] = ()  # errors outside the shells, if the deck was not read for a solve
    library_origins: bool = False  # read with each PBEAML where Simcenter Nastran puts it
    # The bars against buckling. Their CBARs, GRIDs and RBE3s are in none of the other arrays.
    bars: FlatBars = field(default_factory=FlatBars)
    bar_node_ids: Ints = field(default_factory=lambda: np.zeros(0, int))
    bar_cards: Ints = field(default_factory=lambda: np.zeros(0, int))  # positions in the bulk data

    @property
    def has_body_loads(self) -> bool:
        """Whether gravity or inertia relief turns mass into load."""
        return self.inertia_relief != "none" or any(case.gravity.any() for case in self.subcases)

    def bars_of(self, scantlings: Scantlings) -> FlatBars:
        return self.bars if scantlings.bars is None else scantlings.bars

    def as_solved(self, scantlings: Scantlings) -> Scantlings:
        """Leave out a design's bars if the deck's own would give the same loads."""
        matter = self.has_body_loads and self.bars_of(scantlings).digest != self.bars.digest
        return scantlings if matter else replace(scantlings, bars=None)

    @property
    def scantlings(self) -> Scantlings:
        """The sizes of the members as the deck has them."""
        return Scantlings(self.shells.thickness)
