"""The paper's refinement, applied to a run's best design."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.design.catalogue import thin_out
from hullopt.problem.design.design import Design
from hullopt.problem.objectives import BUCKLED, VCG, YIELDED
from hullopt.published.clustering import Clustering, cluster, pick_splits
from hullopt.published.learning import Learner
from hullopt.runs.run import Run

_MAX_THICKNESSES = 32  # of one catalogue, in one program


@dataclass(frozen=True)
class _Split:
    """One way to split a parameter."""

    added: int  # parameters
    gain: float
    thickness: Floats  # of its patches


def split_design(run: Run, learner: Learner, clusters: int) -> Design:
    """Return the joined assignment: the best design, with the chosen clusters put in."""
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
    """Each patch's mass, bars and penalties; from a solve where there is one."""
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
