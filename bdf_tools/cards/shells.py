"""Shell elements and their properties, and shear panels."""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.cards.bulk import Bulk, Cards, positions
from bdf_tools.cards.laminates import LAYUPS, MATERIAL_FIELDS, pshell_matrices, read_layups
from bdf_tools.cards.materials import (
    find_materials,
    omit_for_material,
    omit_users,
    pick,
    property_ids,
)
from bdf_tools.cards.nodes import Systems, node_columns
from bdf_tools.cards.plane_materials import read_plane_materials, turned
from bdf_tools.fields import characters
from bdf_tools.geometry import shell_geometry
from bdf_tools.model import Laminates, Materials, Nodes, ShearPanels, ShellCards, Shells

LINEAR_SHELLS = ("CQUAD4", "CQUADR", "CTRIA3", "CTRIAR")
SHELLS = (*LINEAR_SHELLS, "CQUAD8", "CTRIA6")
_PROPERTIES = ("PSHELL", *LAYUPS, "PCOMPP", "PLCOMP", "PLPLANE", "PPLANE")
# A PSHELL that is this much stiffer in bending than its plate has stiffeners smeared into it.
_SMEARED = 1.05
_UNCHECKED = "composite and anisotropic shells keep their thickness, and no rule applies to them"


def read_shells(
    bulk: Bulk, nodes: Nodes, systems: Systems, materials: Materials
) -> tuple[Shells, ShellCards]:
    cards, ids = bulk.cards(*SHELLS).by_id()
    corners = _corners(cards, nodes)
    pids = cards.ints(2, ids)
    properties = _Properties(cards, pids, materials)
    pshells, pshell_ids = bulk.cards("PSHELL").by_id()
    row = positions(pids, pshell_ids)
    material, isotropic = _pshell_materials(pshells, np.isin(pshell_ids, pids), materials)
    linear = cards.are(*LINEAR_SHELLS)
    of_mat1 = linear & pick(isotropic, row)
    plain = of_mat1 & pick(pshells.ints(11, 0) <= 0, row)
    cards[~linear].omit("shells with mid-side nodes are not supported", unchecked=True)

    thickness, own = _element_thickness(cards, corners >= 0, properties.thickness)
    cards.refuse(of_mat1 & (thickness <= 0), "has no thickness. Give T on PSHELL {}.", pids)
    area, centroid, axes = shell_geometry(nodes.xyz, corners)
    cards.refuse(area <= 0, "has no area. Correct its nodes, or their order.")
    general = properties.solvable(np.flatnonzero(linear & ~plain), thickness)
    side = np.diff(nodes.xyz[corners[general, :2]], axis=1)[:, 0]
    angle = _material_angles(cards[general], systems, side, centroid[general], axes[general])
    matrices = (turned(matrix, angle) for matrix in properties.matrices(general, thickness))
    ratio = pshells.reals(5, 1.0)
    smeared = _smeared(ratio, material, materials)
    shells = Shells(
        ids=ids,
        nodes=corners,
        property_ids=pids,
        plain=plain,
        thickness=thickness,
        density=properties.density,
        material=pick(material[:, 0], row, -1),
        bending_material=pick(material[:, 1], row, -1),
        shear_material=pick(material[:, 2], row, -1),
        bending_ratio=pick(ratio, row),
        shear_ratio=pick(pshells.reals(7, 0.833333), row),
        extra_mass=properties.extra_mass,
        offset=_offsets(cards),
        area=area,
        centroid=centroid,
        axes=axes,
        smeared=pick(smeared, row) * plain,
        laminates=Laminates(general, *matrices),
    )
    return shells, ShellCards(
        lines=cards.lines,
        own_thickness=own,
        of_mat1=of_mat1,
        pshell=row,
        pshell_ids=pshell_ids,
        pshell_lines=pshells.lines,
        pshell_thickness=pshells.reals(3),
        pshell_fibres=np.column_stack([pshells.reals(at, np.nan) for at in (9, 10)]),
        pshell_ratio=ratio,
        pshell_smeared=smeared,
        taken_ids=property_ids(bulk),
        in_place=bulk.fields.in_place,
    )


class _Properties:
    """What each shell's PSHELL, PCOMP or PCOMPG gives. Other properties give zeros."""

    def __init__(self, elements: Cards, pids: Ints, materials: Materials) -> None:
        cards, ids = elements.bulk.cards(*_PROPERTIES).by_id()
        used, self._row = np.unique(elements.find(pids, ids, "PSHELL"), return_inverse=True)
        self._elements, self._cards = elements, (cards := cards[used])
        self._materials = read_plane_materials(elements.bulk, materials)
        self._is_pshell, self._is_layup = cards.are("PSHELL"), cards.are(*LAYUPS)
        pshells, layups = cards[self._is_pshell], cards[self._is_layup]
        self._layups = read_layups(layups, self._materials)
        weighing = positions(pshells.ints(2, pshells.ints(4, 0)), self._materials.ids)
        density = pick(self._materials.density, weighing)
        self.thickness = self._by_shell(pshells.reals(3), self._layups.thickness)
        self.density = self._by_shell(density, self._layups.density)
        self.extra_mass = self._by_shell(pshells.reals(8), layups.reals(3))
        foreign = [
            at * ((given := pshells.ints(at, 0)) > 0) * ~np.isin(given, self._materials.ids)
            for at in MATERIAL_FIELDS
        ]
        self._foreign_field = self._by_shell(np.max(foreign, axis=0), self._layups.foreign_field)

    def solvable(self, shells: Ints, thickness: Floats) -> Ints:
        """Return the shells among these that Laminates can describe, and record the others."""
        elements, row = self._elements[shells], self._row[shells]
        cards, unknown = self._cards[row], ~(self._is_pshell | self._is_layup)[row]
        omit_users(elements[unknown], cards[unknown], "use PSHELL, PCOMP or PCOMPG")
        field = self._foreign_field[shells]
        foreign = field > 0
        omit_for_material(
            elements[foreign], cards[foreign], field[foreign], "use MAT1, MAT2 or MAT8"
        )
        scaled = self._is_layup[row] & ~np.isclose(thickness, self.thickness, 1e-3, 0)[shells]
        elements[scaled].omit("T1 to T4 that differ from the laminate's own are not supported")
        known = ~unknown & ~foreign
        for name in LINEAR_SHELLS:
            if len(alike := elements[known & elements.are(name)]):
                alike.bulk.unchecked.append(alike.as_omission(_UNCHECKED))
        return shells[known]

    def matrices(self, shells: Ints, thickness: Floats) -> tuple[Floats, Floats]:
        """Return the matrices of Laminates, in material axes."""
        row = self._row[shells]
        layup = np.where(self._is_layup, np.cumsum(self._is_layup) - 1, -1)[row]
        stiffness = pick(self._layups.stiffness, layup)
        compliance = pick(self._layups.shear_compliance, layup)
        stiffness[layup < 0], compliance[layup < 0] = pshell_matrices(
            self._cards[row[layup < 0]], thickness[shells[layup < 0]], self._materials
        )
        return stiffness, compliance

    def _by_shell(self, of_pshells: np.ndarray, of_layups: np.ndarray) -> np.ndarray:
        values = np.zeros(len(self._cards), of_layups.dtype)
        values[self._is_pshell], values[self._is_layup] = of_pshells, of_layups
        return values[self._row]


def read_shear_panels(bulk: Bulk, nodes: Nodes, materials: Materials) -> ShearPanels:
    cards, ids = bulk.cards("CSHEAR").by_id()
    properties, pids = bulk.cards("PSHEAR").by_id()
    own = properties[cards.find(cards.ints(2, ids), pids, "PSHEAR")]
    material = find_materials(own, own.ints(2), materials)
    omit_for_material(cards[material < 0], own[material < 0], 2, "a shear panel needs a MAT1")
    corners = node_columns(cards, nodes, 3, 4, 5, 6)
    return ShearPanels(ids, corners, material, own.reals(3, None), own.reals(4), own.vectors(5, 2))


def _field(cards: Cards, quad: int, triangle: int, quad8: int, triangle6: int) -> Ints:
    """Return the number of a field whose place depends on the kind of shell."""
    kinds = [cards.are("CTRIA3", "CTRIAR"), cards.are("CQUAD8"), cards.are("CTRIA6")]
    return np.select(kinds, [triangle, quad8, triangle6], quad)


def _offsets(cards: Cards) -> Floats:
    """Return ZOFFS, with zero where OptiStruct's words stand for it."""
    number = _field(cards, quad=8, triangle=7, quad8=16, triangle6=10)
    rows = np.flatnonzero(cards.given(number))
    worded = np.isin(cards[rows].words(number[rows]), ["TOP", "BOTTOM"])
    cards[rows[worded]].omit("ZOFFS as TOP or BOTTOM is not supported")
    offset, rows = np.zeros(len(cards)), rows[~worded]
    offset[rows] = cards[rows].reals(number[rows])
    return offset


def _corners(cards: Cards, nodes: Nodes) -> Ints:
    corners = np.full((len(cards), 4), -1)
    corners[:, :3] = node_columns(cards, nodes, 3, 4, 5)
    quad = cards.are("CQUAD4", "CQUADR", "CQUAD8")
    corners[quad, 3:] = node_columns(cards[quad], nodes, 6)
    repeated = (np.diff(np.sort(corners), axis=1) == 0).any(axis=1)
    cards.refuse(repeated, "uses one node twice. Correct it, or make it a CTRIA3.")
    return corners


def _pshell_materials(pshells: Cards, used: Bools, materials: Materials) -> tuple[Ints, Bools]:
    """Return the positions of MID1 to MID3 (n, 3), and where all that are given are MAT1."""
    ids = np.column_stack([pshells.ints(at, 0) for at in (2, 4, 6)]) * used[:, None]
    pshells[ids[:, 1] < 0].omit("plane strain (MID2 = -1) is not supported")
    find_materials(pshells, np.maximum(pshells.ints(11, 0), 0) * used, materials)
    extended = pshells.given(12) | pshells.given(13) | pshells.given(17)
    pshells[used & extended].omit("fields after MID4 are not supported")
    ids = np.maximum(ids, 0)
    found = np.column_stack([find_materials(pshells, column, materials) for column in ids.T])
    return found, (found[:, 0] >= 0) & ((found >= 0) | (ids == 0)).all(axis=1)


def _smeared(ratio: Floats, material: Ints, materials: Materials) -> Floats:
    """Return the stiffeners' share of bending stiffness, from 12 I / T^3 and a stiffer MID2."""
    membrane, bending = pick(materials.young, material[:, :2]).T
    stiffening = ratio * bending / np.where(membrane > 0, membrane, np.inf)
    return 1 - 1 / np.where(stiffening > _SMEARED, stiffening, 1)


def _material_angles(
    cards: Cards, systems: Systems, side: Floats, centroid: Floats, axes: Floats
) -> Floats:
    """Return the angle from each element's x to its material's. THETA counts from the first
    `side`. An integer in its place is an MCID, whose first axis is projected."""
    number = _field(cards, quad=7, triangle=6, quad8=15, triangle6=9)
    by_system = cards.given(number) & (characters(cards.raw(number)) != ord(".")).all(axis=1)
    theta, direction, own = np.zeros(len(cards)), side.copy(), cards[by_system]
    theta[~by_system] = np.radians(cards[~by_system].reals(number[~by_system]))
    first_axis = np.tile([1.0, 0, 0], (len(own), 1))
    direction[by_system] = systems.vectors(
        own, own.ints(number[by_system]), first_axis, centroid[by_system]
    )
    x, y, _ = np.einsum("nij,nj->in", axes, direction)
    normal = by_system & (np.hypot(x, y) < 1e-6)
    cards[normal].omit("the first axis of its MCID is normal to it, and gives no direction")
    return np.arctan2(y, x) + theta


def _element_thickness(cards: Cards, is_corner: Bools, nominal: Floats) -> tuple[Floats, Bools]:
    """Return the mean of T1..T4, and where the element gives any of them."""
    given = np.column_stack([cards.reals(at, np.nan) for at in range(11, 15)])
    own = (is_corner & (given > 0)).any(axis=1)
    relative = cards.ints(_field(cards, quad=10, triangle=10, quad8=17, triangle6=14), 0) == 1
    given = given * np.where(relative, nominal, 1)[:, None]
    corners = np.where(np.isnan(given), nominal[:, None], given)
    # Taken about the first corner, the mean of equal values is exact.
    mean = corners[:, 0] + np.mean(corners - corners[:, :1], axis=1, where=is_corner)
    return np.where(own, mean, nominal), own
