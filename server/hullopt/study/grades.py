"""The metals and grades that a study can name, and the strength that follows from each.

Figures are in MPa and t/mm3.
"""

import difflib
import re
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import significant

LIMIT_KEYS = ("normal", "shear", "von_mises")


@dataclass(frozen=True)
class Metal:
    name: str
    young: float
    density: float
    usual_grade: str  # assumed where neither the study nor the deck gives a strength


@dataclass(frozen=True)
class NamedGrade:
    name: str
    metal: Metal
    yield_stress: float


STEEL = Metal("steel", 206e3, 7.85e-9, "AH36")
ALUMINIUM = Metal("aluminium", 70e3, 2.7e-9, "5083-H116")
METALS = (STEEL, ALUMINIUM)

# By metal and yield stress. Toughness does not change the strength. Aluminium is as delivered.
_NAMES = {
    (STEEL, 235): "A B D E S235",
    (STEEL, 275): "S275",
    (STEEL, 315): "AH32 DH32 EH32 FH32",
    (STEEL, 355): "AH36 DH36 EH36 FH36 S355",
    (STEEL, 390): "AH40 DH40 EH40 FH40",
    (STEEL, 460): "EH47 S460",
    (ALUMINIUM, 80): "5754-O 5754-H111",
    (ALUMINIUM, 100): "5086-O 5086-H111",
    (ALUMINIUM, 125): "5083-O 5083-H111",
    (ALUMINIUM, 215): "5083-H116 5083-H321",
    (ALUMINIUM, 240): "6082-T6",
}
GRADES = {name: NamedGrade(name, *key) for key, names in _NAMES.items() for name in names.split()}

_AH36_LIMITS = dict(zip(LIMIT_KEYS, (245, 153, 307), strict=True))  # those of Fabris et al.
# Class rules allow stresses in proportion to 1 / k, which rises more slowly than the yield stress.
_MATERIAL_FACTORS = {235: 1.0, 315: 0.78, 355: 0.72, 390: 0.68, 460: 0.62}
_YOUNG_TOLERANCE = 0.15
_SAME_NAMES = {"MILD": "A", "MILDSTEEL": "A", "NS": "A"}


def find_grade(name: str) -> NamedGrade:
    """Return a grade, whatever the case, spaces and hyphens of its name, or raise ValueError."""
    known = {_letters(grade): grade for grade in GRADES} | _SAME_NAMES
    if (found := known.get(_letters(name))) is None:
        nearest = difflib.get_close_matches(name.upper(), GRADES, 3, 0)
        raise ValueError(
            f'the grade "{name[:40]}" is not known. The nearest are {", ".join(nearest)}; '
            "for any other, give yield_stress"
        )
    return GRADES[found]


def metal_with(young: float) -> Metal | None:
    """Return the metal that has about this Young's modulus, if one does."""
    return next((m for m in METALS if abs(young / m.young - 1) < _YOUNG_TOLERANCE), None)


def stress_limits(metal: Metal | None, yield_stress: float) -> dict[str, float]:
    """Return the limits of the yield check: those of AH36, scaled and kept to three digits."""
    reference = GRADES[STEEL.usual_grade].yield_stress
    share = yield_stress / reference
    if metal is STEEL:
        share = _rule_stress(yield_stress) / _rule_stress(reference)
    return {key: significant(limit * share, 3) for key, limit in _AH36_LIMITS.items()}


def _rule_stress(yield_stress: float) -> float:
    """Return 235 / k. Beyond the table, it is in proportion to the yield stress."""
    listed, factors = np.array(list(_MATERIAL_FACTORS.items())).T
    return yield_stress * float(np.interp(yield_stress, listed, listed[0] / factors / listed))


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).upper()
