"""Checks that refuse a deck which the built-in solver cannot solve."""

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.working_copy import require_statics
from hullopt.errors import InputError


def refuse_unsolvable(deck: Deck) -> None:
    name = deck.path.name
    if deck.faults:
        raise InputError(deck.faults[0])
    if deck.unsolvable:
        lines = [f"  {omission}\n" for omission in deck.unsolvable]
        remedy = "Change these cards, or name an external Nastran under [solver] in the study."
        try:
            require_statics(deck)
        except DeckError:
            remedy = "Change these cards: hullopt gives such a deck to no external Nastran either."
        raise InputError(f"The built-in solver cannot solve {name}:\n{''.join(lines)}{remedy}")
    if not len(deck.nodes.ids) or all(subcase.combination for subcase in deck.subcases):
        raise InputError(f"{name} has no nodes or no subcases. Is it the main file?")
    _refuse_unphysical(deck)


def _refuse_unphysical(deck: Deck) -> None:
    materials, shells, beams, panels = deck.materials, deck.shells, deck.beams, deck.shear_panels
    in_shells = np.isin(
        np.arange(len(materials.ids)), np.append(shells.material, shells.bending_material)
    )
    first, second, product = beams.inertia.T
    section = np.column_stack([beams.area, beams.torsion, first, second, beams.shear_factors])
    laminates = shells.laminates
    impossible = _indefinite(laminates.stiffness) | _indefinite(laminates.shear_compliance)
    faults = (
        (
            materials.ids[(materials.young < 0) | (materials.shear < 0)],
            "MAT1 {} has a negative modulus. Correct E, G or NU.",
        ),
        (
            materials.ids[in_shells & (np.abs(materials.poisson) >= 1)],
            "MAT1 {} has a Poisson's ratio outside -1 to 1. Correct E, G or NU.",
        ),
        (
            shells.ids[~(shells.thickness > 0)],
            "element {} has no thickness. Give one on its PSHELL.",
        ),
        (
            shells.property_ids[(shells.bending_ratio < 0) | (shells.shear_ratio < 0)],
            "PSHELL {} has a negative 12I/T^3 or TS/T. Correct it.",
        ),
        (
            shells.property_ids[laminates.shells[impossible]],
            "property {} has a negative stiffness in some direction. Check its materials' "
            "constants, and any MID4.",
        ),
        (
            beams.ids[(section < 0).any(axis=1) | (product**2 > first * second * (1 + 1e-5))],
            "the section of element {} has a negative property, or I12^2 over I1 I2. Correct it.",
        ),
        (
            panels.ids[~(panels.thickness * materials.shear[panels.material] > 0)],
            "CSHEAR {} has no shear stiffness. Give it a thickness and a shear modulus.",
        ),
    )
    for ids, fault in faults:
        if len(ids):
            raise InputError(f"{deck.path.name}: {fault.format(ids[0])}")


def _indefinite(matrices: Floats) -> Bools:
    """Mark the matrices with a negative eigenvalue that a deck's rounding does not explain."""
    size = np.sqrt(np.abs(np.einsum("nii->ni", matrices)))
    size = np.where(size > 0, size, 1e-12 * size.max(axis=1, keepdims=True) + 1e-100)
    return np.linalg.eigvalsh(matrices / size[:, None] / size[:, :, None])[:, 0] < -1e-3
