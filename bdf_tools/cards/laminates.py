"""Shells that are not plain: PCOMP and PCOMPG by lamination theory, and anisotropic PSHELLs."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.cards.bulk import Cards, positions
from bdf_tools.cards.materials import pick, require_defined
from bdf_tools.cards.plane_materials import PlaneMaterials, turned

LAYUPS = ("PCOMP", "PCOMPG")
MATERIAL_FIELDS = (2, 4, 6, 11)  # MID1 to MID4 of a PSHELL
_OPTIONS = ("", "SYM", "MEM", "BEND", "SMEAR")
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Layups:
    """PCOMP and PCOMPG cards, a row each. The matrices are those of Laminates, in material axes."""

    thickness: Floats
    density: Floats
    stiffness: Floats
    shear_compliance: Floats
    foreign_field: Ints  # the number of a field that names another kind of material, or 0


def read_layups(cards: Cards, materials: PlaneMaterials) -> Layups:
    n = len(cards)
    matrices = np.zeros((n, 6, 6)), np.zeros((n, 2, 2))
    layups = Layups(np.zeros(n), np.zeros(n), *matrices, np.zeros(n, int))
    options = cards.words(8)
    cards[~np.isin(options, _OPTIONS)].omit(f"LAM must be blank or {', '.join(_OPTIONS[1:])}")
    worded = np.isin(cards.words(2), ["TOP", "BOTTOM"])
    cards[worded].omit("Z0 as TOP or BOTTOM is not supported")
    bottom = np.full(n, np.nan)
    bottom[~worded] = cards[~worded].reals(2, np.nan)
    for row, (fields, ids, plies, angles) in enumerate(_plies(cards)):
        material = positions(ids, materials.ids)
        layups.foreign_field[row] = fields[material < 0].max(initial=0)
        total = plies.sum()
        layups.density[row] = plies @ pick(materials.density, material) / total if total else 0
        if options[row] == "SYM":
            material, plies, angles = (np.r_[v, v[::-1]] for v in (material, plies, angles))
            total *= 2
        layups.thickness[row] = total
        if total <= 0 or (material < 0).any():
            continue
        faces = np.r_[0, plies.cumsum()] + np.nan_to_num(bottom[row], nan=-total / 2)
        in_plane = turned(materials.stiffness[material], angles)
        layups.stiffness[row] = _stiffness(in_plane, faces, options[row])
        if options[row] in ("", "SYM"):
            across = turned(materials.shear_as_ply[material], angles)
            layups.shear_compliance[row] = _shear_compliance(in_plane, across, faces)
    moved = np.abs(bottom + layups.thickness / 2) > 1e-3 * layups.thickness
    cards[moved & np.isin(options, ["BEND", "SMEAR"])].omit("BEND and SMEAR allow no offset by Z0")
    return layups


def pshell_matrices(
    pshells: Cards, thickness: Floats, materials: PlaneMaterials
) -> tuple[Floats, Floats]:
    """Return the matrices of Laminates in material axes, for one card and thickness per shell."""
    rows = [positions(pshells.ints(at, 0), materials.ids) for at in MATERIAL_FIELDS]
    membrane, bending, _, coupling = (pick(materials.stiffness, row) for row in rows)
    t = thickness[:, None, None]
    bending = bending * t**3 / 12 * pshells.reals(5, 1.0)[:, None, None]
    coupling = -coupling * t**2  # Nastran's curvature shortens the side of the normal
    shear_thickness = t * pshells.reals(7, 0.833333)[:, None, None]
    across = pick(materials.shear_as_mid3, rows[2])
    across = across / np.where(shear_thickness > 0, shear_thickness, np.inf)
    return np.block([[membrane * t, coupling], [coupling, bending]]), across


def _plies(cards: Cards) -> list[tuple[Ints, Ints, Floats, Floats]]:
    """Return each card's plies: the field that gives the material, its id, thickness and angle.

    A ply exists if any of its fields is given. A blank material or thickness is the last ply's.
    """
    listed, numbers = cards.listed(9)
    by_line = listed.are("PCOMPG")  # its lines start with the ply's own id
    starts = np.where(by_line, (numbers - 1) // 8 * 8 + 2, (numbers - 1) // 4 * 4 + 1)
    new = (np.diff(listed.index, prepend=-1) != 0) | (np.diff(starts, prepend=0) != 0)
    plies, starts = listed[new], starts[new]
    lowest = np.diff(plies.index, prepend=-1) != 0
    cards.refuse(~np.isin(cards.index, plies.index), "has no plies. Add them.")

    def last_given(offset: int) -> Ints:
        given = lowest | plies.given(starts + offset)
        return starts[np.maximum.accumulate(np.where(given, np.arange(len(plies)), 0))] + offset

    fields = last_given(0)
    ids, thickness = plies.ints(fields), plies.reals(last_given(1), None)
    require_defined(plies, ids)
    columns = (fields, ids, thickness, np.radians(plies.reals(starts + 2)))
    split = (np.split(column, np.flatnonzero(lowest))[1:] for column in columns)
    return list(zip(*split, strict=True))


def _stiffness(in_plane: Floats, faces: Floats, option: str) -> Floats:
    a, b, d = (np.tensordot(np.diff(faces**k) / k, in_plane, 1) for k in (1, 2, 3))
    if option == "SMEAR":
        d = a * np.ptp(faces) ** 2 / 12
    b = b * (option in ("", "SYM"))
    return np.block([[a * (option != "BEND"), b], [b, d * (option != "MEM")]])


def _shear_compliance(in_plane: Floats, across: Floats, faces: Floats) -> Floats:
    """Match the energy of the shear stresses that bending along x, or along y, needs for
    equilibrium. One homogeneous ply gets the factor 5/6."""
    modulus = in_plane[:, [0, 1], [0, 1]]  # (n_plies, 2)
    plies, axial = np.diff(faces), np.diff(faces) @ modulus
    neutral = np.diff(faces**2) @ modulus / 2 / np.where(axial > 0, axial, 1)
    levels = faces[:, None] - neutral
    rigidity = (np.diff(levels**3, axis=0) * modulus).sum(axis=0) / 3
    moments = np.diff(levels**2, axis=0) * modulus / 2
    heights = levels[:-1, None] + (plies[:, None] * (1 + _POINTS) / 2)[..., None]
    within = modulus[:, None] * (heights**2 - levels[:-1, None] ** 2) / 2
    below = (moments.cumsum(axis=0) - moments)[:, None]
    stress = (below + within) / np.where(rigidity > 0, rigidity, np.inf)  # per unit shear force
    return np.einsum("n,p,npi,npj,nij->ij", plies / 2, _WEIGHTS, stress, stress, across)
