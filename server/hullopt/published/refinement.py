"""Parameterization refinement: cluster each parameter's patches, and pick splits by a knapsack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pulp

from bdf_tools.arrays import Floats, Ints
from hullopt.problem.design.design import Design, thin_out
from hullopt.problem.objectives import BUCKLED, VCG, YIELDED
from hullopt.programs import binaries, chosen, solve_program
from hullopt.published.training import Learner
from hullopt.runs.run import Run

_MAX_THICKNESSES = 32  # of one catalogue, in one program


@dataclass(frozen=True)
class _Split:
    """One way to split a parameter."""

    added: int  # parameters
    gain: float
    thickness: Floats  # of its patches


def split_design(run: Run, learner: Learner, clusters: int) -> Design:
    """Return the best design, with the patches of each split parameter set to their clusters."""
    space, parameters = run.problem.space, run.refinements.current
    best = space.thickness(run.evaluator.best_design().choice)
    spare = space.max_parameters - len(parameters)
    most = min(clusters, spare + 1)
    splits = [_splits(run, learner, best, index, most) for index in range(len(parameters))]
    picks = pick_splits([[(split.added, split.gain) for split in own] for own in splits], spare)
    thickness = best.copy()
    for index, (own, pick) in enumerate(zip(splits, picks, strict=True)):
        thickness[parameters.of_patch == index] = own[pick].thickness
    return space.nearest(thickness)


def _splits(run: Run, learner: Learner, best: Floats, index: int, most: int) -> list[_Split]:
    space, parameters = run.problem.space, run.refinements.current
    patches = parameters.of_patch == index
    catalogue = np.union1d(thin_out(parameters.catalogues[index], _MAX_THICKNESSES), best[patches])
    trials = map(space.nearest, np.where(patches, catalogue[:, None], best))
    cost = np.column_stack([_patch_costs(run, learner, trial)[patches] for trial in trials])
    vcg = None
    if np.isfinite(limit := run.evaluator.goal.penalization.limits[VCG]):
        row, bound = space.weights.vcg_bound(limit)
        vcg = np.outer(row[patches], catalogue), bound - float(row[~patches] @ best[~patches])

    present = np.full(len(cost), catalogue.searchsorted(best[patches][0]))
    whole = cluster(cost, 1, vcg) or Clustering(cost[:, present[0]].sum(), present)
    splits = [_Split(0, 0.0, best[patches])]
    for clusters in range(2, min(most, *cost.shape) + 1):
        run.budget.stop_if_spent()
        found = cluster(cost, clusters, vcg)
        if found is None or whole.cost - found.cost <= splits[-1].gain:
            break
        splits.append(_Split(clusters - 1, whole.cost - found.cost, catalogue[found.choice]))
    return splits


def _patch_costs(run: Run, learner: Learner, design: Design) -> Floats:
    """Return each patch's mass with bars and penalties, from a solve or else the surrogate."""
    space, checks, evaluator = run.problem.space, run.problem.checks, run.evaluator
    scantlings = space.scantlings(design)
    if (key := evaluator.store.key(scantlings)) in evaluator.solved:
        stress = evaluator.store.stress(key)
    else:
        stress = learner.surrogate().stress(run.refinements.current.values(design))
    yielded, buckled = checks.failures(scantlings, stress)
    penalties = evaluator.goal.penalization.penalties
    return (
        space.weights.mass * space.thickness(design.choice)
        + space.total(checks.bar_mass * buckled)
        + penalties[YIELDED] * space.total(yielded) ** 2
        + penalties[BUCKLED] * space.total(buckled) ** 2
    )


@dataclass(frozen=True)
class Clustering:
    cost: float
    choice: Ints  # for each patch, a column of the cost table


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
