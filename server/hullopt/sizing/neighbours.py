"""Lighter neighbours of a design that the local model rejects, but by less than it may err.

With few groups and a coarse catalogue, each step is long and one group is much of the mass. The
local model can then be wrong about the very design that is best.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from bdf_tools.arrays import Ints
from hullopt.problem.design.design import Design
from hullopt.problem.design.space import DesignSpace
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.levels import groups_of
from hullopt.sizing.program import picked

_MAX_NEIGHBOURS = 20_000
REACH = 2  # options on either side, if there are not too many neighbours then


def neighbourhood(space: DesignSpace, present: Design) -> tuple[Ints, int]:
    """Return each patch's group, and the options to try on either side; 0 if there are too many."""
    root = space.parameters.of_patch
    all_free = space.max_parameters >= len(root)
    group = np.arange(len(root)) if all_free else groups_of(present.choice, root)
    count = int(group.max()) + 1
    return group, next((r for r in (REACH, 1) if (2 * r + 1) ** count <= _MAX_NEIGHBOURS), 0)


def doubtful_neighbours(
    formulation: Formulation, present: Design, least_gain: float
) -> Iterator[Design]:
    """Yield designs that would gain at least so much, the likeliest to be feasible first."""
    space = formulation.model.problem.space
    group, reach = neighbourhood(space, present)
    count = int(group.max()) + 1
    wanted = present.choice[:, None] + np.arange(-reach, reach + 1)
    options = np.clip(wanted, 0, space.counts[:, None] - 1)
    # What the members without a row ask of their plates is as doubtful as the rest.
    formulation = formulation.without_least_sizes()
    program = formulation.program(options, options == wanted).merged(group).pruned()
    here = np.full(count, reach)

    columns = np.array(list(itertools.product(range(2 * reach + 1), repeat=count)))
    gain = program.cost_of(here) - picked(program.cost, columns).sum(axis=1)
    columns = columns[gain * formulation.mass > least_gain]
    move = program.size - picked(program.size, here)[:, None]
    of_tables = program.use - picked(program.use, here)[..., None]
    change = np.concatenate([of_tables, program.slopes.toarray()[..., None] * move])
    # A term that is linear in a move errs by about its size times that move.
    error = np.abs(change * move)

    taken = np.eye(2 * reach + 1)[columns].reshape(len(columns), move.size)
    excess = program.excess(here) + taken @ change.reshape(-1, move.size).T
    doubt = taken @ error.reshape(-1, move.size).T
    with np.errstate(divide="ignore", invalid="ignore"):
        unlikeliness = np.where(excess > 0, excess / doubt, 0).max(axis=1, initial=0)
    order = np.argsort(unlikeliness, kind="stable")[: np.count_nonzero(unlikeliness < 1)]
    for index in order:
        yield Design(options[np.arange(len(group)), columns[index, group]], present.profile)
