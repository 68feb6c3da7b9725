"""Names for array types, and rounding to significant digits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def significant(value: float | np.floating[Any], digits: int) -> float:
    """Round a number to `digits` significant decimal digits."""
    return float(f"{value:.{digits}g}")
