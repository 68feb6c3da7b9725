"""The lowest modes of each design, kept beside the solves so that none is sought twice."""

from pathlib import Path

import numpy as np

from hullopt.files import NPZ_ERRORS, write_arrays
from hullopt.problem.eigenvalues import LowestMode

FOLDER = "modes"  # within the store


def write_mode(store: Path, name: str, mode: LowestMode) -> None:
    assert mode.shape is not None
    write_arrays(store / FOLDER / f"{name}.npz", {"values": mode.values, "shape": mode.shape})


def read_mode(store: Path, name: str) -> LowestMode | None:
    """Return a stored mode, or None if it is absent or damaged: it can be found again."""
    try:
        with np.load(store / FOLDER / f"{name}.npz") as arrays:
            return LowestMode(arrays["values"], arrays["shape"])
    except NPZ_ERRORS:
        return None
