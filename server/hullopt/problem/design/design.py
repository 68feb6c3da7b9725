"""A design, with one option for each member, and look-ups in a catalogue of sizes."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Design:
    choice: Ints  # (n_patches,); a position in each patch's catalogue
    profile: Ints | None = None  # (n_rows,); an option of each row of stiffeners, if there are any


def nearest_index(catalogue: Floats, size: Floats | float) -> Ints:
    """Return the position of the nearest value in an ascending catalogue; of two, the lower."""
    return np.searchsorted((catalogue[1:] + catalogue[:-1]) / 2, size)


def thin_out(catalogue: Floats, most: int) -> Floats:
    """Keep at most `most` values, the ends among them, at about equal ratios."""
    if len(catalogue) <= most:
        return catalogue
    targets = np.geomspace(catalogue[0], catalogue[-1], most)
    return catalogue[np.unique(nearest_index(catalogue, targets))]
