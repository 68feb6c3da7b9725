"""Principal dimensions search: scan each parameter's catalogue, take the best move, repeat."""

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.published.search_space import BatchFunction, Space

_MAX_MOVES = 100
_MAX_SCAN = 32  # values of one catalogue
_FEW = 10  # up to this many parameters, trades of unequal steps are tried too
_TRADE_NUMBERS = 256**3  # the table of trades holds every pair of up to 256 parameters


def principal_search(
    space: Space, cost: BatchFunction, start: Floats, *, trade: bool = False
) -> Floats:
    """Minimize a `cost` that is never below the mass, by changing one parameter at a time.

    With `trade`, a stalled search also tries one parameter thicker and another thinner, which is
    the only way to move along an active constraint.
    """
    best, least = space.indices(start), float(cost(start[None])[0])
    for _ in range(_MAX_MOVES):
        for moves in (_scans, _trades) if trade else (_scans,):
            indices = best + moves(space)
            indices = indices[np.all((indices >= 0) & (indices < space.sizes), axis=1)]
            indices = indices[space.allows(space.values(indices), least)]
            costs = cost(space.values(indices)) if len(indices) else np.array([np.inf])
            if costs.min() < least:
                best, least = indices[costs.argmin()], float(costs.min())
                break
        else:
            break
    return space.values(best)


def _scans(space: Space) -> Ints:
    """Return the steps (n_moves, n_parameters) that change one parameter."""
    moves, sizes = [], space.sizes
    for direction, size in zip(np.eye(len(sizes), dtype=int), sizes, strict=True):
        steps = np.arange(1, size)
        if size > _MAX_SCAN:
            steps = np.unique(np.rint(np.geomspace(1, size - 1, _MAX_SCAN)).astype(int))
        moves.append(np.outer(np.r_[-steps, steps], direction))
    return np.vstack(moves)


def _trades(space: Space) -> Ints:
    """Return the steps (n_moves, n_parameters) that thicken one parameter and thin another.

    Among very many parameters, each trades only with those nearest to it in mass.
    """
    count = len(space.sizes)
    place, reach = space.weights.mass.argsort().argsort(), max(_TRADE_NUMBERS // count**2, 1)
    apart = np.abs(place[:, None] - place)
    up, down = np.nonzero((apart > 0) & (apart <= reach))
    # Parameters differ in mass, so one step of one may be worth several of another.
    steps = [(1, 1), (1, 2), (2, 1), (1, 3), (3, 1)] if count <= _FEW else [(1, 1)]
    if space.sizes.max() > _MAX_SCAN:
        steps += [(4, 1), (16, 4), (16, 2)]
    moves, pair = np.zeros((len(steps), len(up), count), np.int8), np.arange(len(up))
    thicker, thinner = np.transpose(steps)[..., None]
    moves[:, pair, up], moves[:, pair, down] = thicker, -thinner
    return moves.reshape(-1, count)
