"""The bending and shear of a span under point loads, as a beam between its supports."""

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.arrays import greatest, summed

# By the number of continuous ends: q l^2 over the greatest moment of a uniform load q.
_UNIFORM = np.array([8, 8, 12])
# A continuous end is built in for its own moment. It relieves the span by only this share of that,
# since the next span may be unloaded.
_RELIEF = 0.5


def point_load_effects(
    span: Ints, place: Floats, force: Floats, continuous_ends: Ints
) -> tuple[Floats, Floats]:
    """Return the uniform load that bends each span as much, in all, and the greater end shear.

    `place` is a fraction of the length, and `force` is (n_subcases, n_loads). Both results are
    (n_subcases, n_spans). With one continuous end, the span is taken as simply supported, and
    either end as built in.
    """
    order = np.lexsort([place, span])
    span, x, count = span[order], place[order], len(continuous_ends)
    first, is_fixed = span.searchsorted(span), continuous_ends == 2
    load, shear = np.zeros((2, len(force), count))

    def before(values: Floats) -> Floats:
        """Sum over the earlier loads of the same span."""
        sums = np.r_[0, values.cumsum()]
        return sums[:-1] - sums[first]

    for row, push in enumerate(force[:, order]):
        left, right = summed(span, push * (1 - x), count), summed(span, push * x, count)
        # Moments are over the length.
        built_in = [summed(span, push * a * (1 - a) ** 2, count) for a in (x, 1 - x)]
        ends = np.where(is_fixed, built_in, np.add(built_in, built_in[::-1] / np.array(2)))
        ends *= continuous_ends > 0
        relief = _RELIEF * is_fixed[span] * (ends[0, span] * (1 - x) + ends[1, span] * x)
        moment = left[span] * x - x * before(push) + before(push * x) - relief
        up, down = (
            np.maximum(greatest(span, sign * moment, count), (sign * ends).max(axis=0))
            for sign in (1, -1)
        )
        load[row] = np.where(up >= down, up, -down) * _UNIFORM[continuous_ends]
        shear[row] = np.maximum(np.abs(left), np.abs(right))
    return load, shear
