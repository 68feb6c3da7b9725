"""The design that a formulation prefers, within the catalogues and the budget of parameters."""

import numpy as np

from bdf_tools.arrays import Bools, Ints
from hullopt.problem.design.design import Design, nearest_index, thin_out
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.levels import choose_levels, groups_of, repair
from hullopt.sizing.local_model import Approximation, connect_zones
from hullopt.sizing.relaxation import Relaxation, relax
from hullopt.sizing.switching import assign

_MAX_SHARED = 32  # new options of one parameter
_GRID = 9  # options of one group, between which a long catalogue is interpolated
_ROUNDING = 2  # options on either side of the interpolated thickness


def propose(formulation: Formulation) -> Design:
    model, space = formulation.model, formulation.model.problem.space
    root, budget = space.parameters.of_patch, space.max_parameters
    options, allowed, is_whole = shared_options(model)
    formulation = formulation.within_reach(options, allowed)
    if not is_whole and budget in (len(space.parameters), max(budget, len(root))):
        group = root if budget < len(root) else np.arange(len(root))
        return Design(_size_groups(formulation, group))
    program = formulation.program(options, allowed)
    distance = np.abs(program.size - np.log(model.thickness)[:, None])
    present = np.where(np.isfinite(program.cost), distance, np.inf).argmin(axis=1)
    is_repair = formulation.caution.repairs and is_whole
    if is_repair and (column := repair(program, root, budget, present)) is not None:
        return Design(options[np.arange(len(root)), column])
    column = choose_levels(program, root, budget, present)
    column = connect_zones(program, root, column, model.topology.touching)
    if is_whole:
        return Design(options[np.arange(len(root)), column])
    return Design(_size_groups(formulation, groups_of(column, root)))


def shared_options(model: Approximation) -> tuple[Ints, Bools, bool]:
    """List the same options for all patches of a parameter, and mark those in each one's window.

    The last says whether no option of any window had to be left out.
    """
    space, (lower, upper) = model.problem.space, model.window
    present = space.nearest(model.thickness).choice
    options = np.zeros((len(present), 2 * _MAX_SHARED), np.int64)
    allowed, width, is_whole = np.zeros(options.shape, bool), 0, True
    for root, catalogue in enumerate(space.parameters.catalogues):
        patches = np.flatnonzero(space.parameters.of_patch == root)
        opened = np.bincount(lower[patches], minlength=len(catalogue) + 1)
        closed = np.bincount(upper[patches] + 1, minlength=len(catalogue) + 1)
        within = catalogue[(opened - closed).cumsum()[:-1] > 0]
        in_use = catalogue[np.unique(present[patches])]
        values = np.union1d(thin_out(in_use, _MAX_SHARED), thin_out(within, _MAX_SHARED))
        offered = catalogue.searchsorted(values)
        options[patches] = np.pad(offered, (0, options.shape[1] - len(offered)), "edge")
        allowed[patches, : len(offered)] = (lower[patches, None] <= offered) & (
            offered <= upper[patches, None]
        )
        allowed[patches, nearest_index(values, model.thickness[patches])] = True
        width, is_whole = max(width, len(offered)), is_whole and len(offered) == len(within)
    return options[:, :width], allowed[:, :width], is_whole


def relax_groups(formulation: Formulation, group: Ints) -> Relaxation:
    """Return the continuous optimum for groups of patches, interpolated on a grid of options."""
    model, space = formulation.model, formulation.model.problem.space
    lower, upper = _group_window(formulation, group)
    thinnest, thickest = space.thickness(lower), space.thickness(upper)
    grid = [space.nearest(each).choice for each in np.geomspace(thinnest, thickest, _GRID)]
    # The present thickness, and those just above the least, are the likeliest of all.
    present = np.zeros(group.max() + 1, np.int64)
    np.maximum.at(present, group, space.nearest(model.thickness).choice)
    likely = np.clip([present[group], lower + 1, lower + 2], lower, upper)
    options = np.sort(np.column_stack([*grid, *likely]))
    return relax(formulation.program(options, _distinct(options)).merged(group).pruned())


def _size_groups(formulation: Formulation, group: Ints) -> Ints:
    """Size groups of patches on long catalogues: relax, then round."""
    size = relax_groups(formulation, group).size[group]
    centre = formulation.model.problem.space.nearest(np.exp(size)).choice
    near = centre + np.arange(-_ROUNDING, _ROUNDING + 1)[:, None]
    options = np.clip(near, *_group_window(formulation, group)).T
    column = assign(formulation.program(options, _distinct(options)).merged(group))[group]
    return options[np.arange(len(group)), column]


def _group_window(formulation: Formulation, group: Ints) -> tuple[Ints, Ints]:
    """Return, by patch, the thinnest and the thickest option that suit its whole group."""
    space, window = formulation.model.problem.space, formulation.model.window
    too_thin = space.nearest(np.exp(formulation.least_size)).choice - 1
    lower, upper = np.zeros(group.max() + 1, np.int64), np.full(group.max() + 1, window.max())
    np.maximum.at(lower, group, np.clip(too_thin, *window))
    np.minimum.at(upper, group, window[1])
    return np.minimum(lower, upper)[group], np.maximum(lower, upper)[group]


def _distinct(options: Ints) -> Bools:
    return np.diff(options, axis=1, prepend=-1) > 0
