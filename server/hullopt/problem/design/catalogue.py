"""Look-ups in a catalogue: an ascending array of the sizes that may be ordered."""

import numpy as np

from bdf_tools.arrays import Floats, Ints


def nearest_index(catalogue: Floats, size: Floats | float) -> Ints:
    """Return the position of the nearest value in an ascending catalogue; of two, the lower."""
    return np.searchsorted((catalogue[1:] + catalogue[:-1]) / 2, size)


def thin_out(catalogue: Floats, most: int) -> Floats:
    """Keep at most `most` values, the ends among them, at about equal ratios."""
    if len(catalogue) <= most:
        return catalogue
    targets = np.geomspace(catalogue[0], catalogue[-1], most)
    return catalogue[np.unique(nearest_index(catalogue, targets))]
