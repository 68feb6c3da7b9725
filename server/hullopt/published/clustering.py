"""The paper's refinement: cluster each parameter's patches, then pick splits by a knapsack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pulp

from bdf_tools.arrays import Floats, Ints
from hullopt.programs import binaries, chosen, solve_program


@dataclass(frozen=True)
class Clustering:
    cost: float
    choice: Ints  # for each patch, a column of the cost table

    @property
    def clusters(self) -> int:
        return len(np.unique(self.choice))


def cluster(
    cost: Floats, clusters: int, vcg: tuple[Floats, float] | None = None
) -> Clustering | None:
    """Give each patch one thickness, using exactly `clusters` of them, at the least cost.

    `cost` is (n_patches, n_thicknesses). `vcg` is a table like it and a bound on its sum.
    """
    program = pulp.LpProblem("clustering")
    patches, thicknesses = cost.shape
    picks = [binaries(program, f"x{patch}", thicknesses) for patch in range(patches)]
    used = [program.add_variable(f"u{n}", cat=pulp.LpBinary) for n in range(thicknesses)]
    flat = [variable for row in picks for variable in row]

    def total(table: Floats) -> pulp.LpAffineExpression:
        return pulp.LpAffineExpression(zip(flat, table.ravel().tolist(), strict=True))

    program += total(cost / (cost.min(axis=1).mean() or 1))
    program += pulp.lpSum(used) == clusters
    for in_use, column in zip(used, zip(*picks, strict=True), strict=True):
        program += pulp.lpSum(column) >= in_use
        for variable in column:
            program += variable <= in_use
    if vcg is not None:
        scale = np.abs(vcg[0]).max() or 1
        program += total(vcg[0] / scale) <= vcg[1] / scale
    if not solve_program(program):
        return None
    choice = np.array([chosen(row) for row in picks])
    return Clustering(float(cost[np.arange(patches), choice].sum()), choice)


def pick_splits(options: Sequence[Sequence[tuple[int, float]]], spare: int) -> list[int]:
    """Pick one option for each parameter, for the most gain with at most `spare` new parameters.

    An option is a number of new parameters and a gain. Each parameter needs one that adds none.
    """
    program = pulp.LpProblem("knapsack", pulp.LpMaximize)
    picks = [binaries(program, f"x{index}", len(own)) for index, own in enumerate(options)]
    pairs = [pair for own in zip(picks, options, strict=True) for pair in zip(*own, strict=True)]
    scale = max(abs(gain) for _, (_, gain) in pairs) or 1
    # The small charge leaves a parameter whole where a split gains nothing.
    program += pulp.lpSum((gain / scale - 1e-5 * added) * pick for pick, (added, gain) in pairs)
    program += pulp.lpSum(added * pick for pick, (added, _) in pairs) <= spare
    solve_program(program)
    return [chosen(own) for own in picks]
