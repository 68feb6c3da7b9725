"""How far a surrogate can be trusted."""

from collections.abc import Callable, Sequence

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.published.surrogate.model import Sample, Surrogate

FOLDS = 5

Fit = Callable[[Sequence[Sample]], Surrogate]


def cross_validate(fit: Fit, samples: Sequence[Sample], seed: int) -> Floats:
    """Return predicted minus solved objectives (n, 5), each from a fit that left that solve out."""
    from sklearn.model_selection import KFold

    values = np.array([sample.values for sample in samples])
    errors = -np.array([sample.objectives for sample in samples])
    folds = KFold(min(FOLDS, len(samples)), shuffle=True, random_state=seed)
    for kept, held_out in folds.split(values):
        errors[held_out] += fit([samples[index] for index in kept]).predict(values[held_out])
    return errors
