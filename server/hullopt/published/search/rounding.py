"""Rounding a point to the catalogue without breaking the linear bounds."""

import numpy as np
import pulp

from bdf_tools.arrays import Floats
from hullopt.problem.design.catalogue import thin_out
from hullopt.programs import binaries, chosen, solve_program
from hullopt.published.search.space import Space

_OPTIONS = 16  # the nearest values of a long catalogue, and as many spread over the rest


def nearest_other(space: Space, values: Floats, max_mass: float) -> Floats | None:
    """Return the nearest design within the bounds, other than `values`; None if there is none."""
    program = pulp.LpProblem("rounding")
    options = [
        np.union1d(c[np.argsort(np.abs(c - value))[:_OPTIONS]], thin_out(c, _OPTIONS))
        for c, value in zip(space.catalogues, values, strict=True)
    ]
    picks = [binaries(program, f"x{index}", len(own)) for index, own in enumerate(options)]
    flat = [variable for own in picks for variable in own]
    thickness = np.concatenate(options)
    parameter = np.repeat(np.arange(len(options)), [len(own) for own in options])

    def dot(coefficients: Floats) -> pulp.LpAffineExpression:
        return pulp.LpAffineExpression(zip(flat, coefficients.tolist(), strict=True))

    program += dot(((thickness - values[parameter]) / space.span.max()) ** 2 * 1e4)
    program += dot(1.0 * (thickness == values[parameter])) <= len(values) - 1
    for row, room in zip(*space.bounds(max_mass), strict=True):
        program += dot(row[parameter] * thickness) <= room
    if not solve_program(program):
        return None
    return np.array([own[chosen(pick)] for own, pick in zip(options, picks, strict=True)])
