"""The designs that a surrogate promises will beat the best solved one."""

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.objectives import MASS, Penalization
from hullopt.published.search.bayesian import bayesian_search
from hullopt.published.search.principal import principal_search
from hullopt.published.search.space import BatchFunction, Space, is_among


def find_candidates(
    space: Space,
    predict: BatchFunction,
    penalization: Penalization,
    solved: tuple[Floats, Floats],
    iterations: int,
    min_promise: float,
    rng: np.random.Generator,
) -> Floats:
    """Return unsolved values, the best first, that promise more than `min_promise` points of gap.

    `solved` holds the values and objectives of the solves so far.
    """
    values, objectives = solved
    log = _Predictions(predict, penalization)
    masses, incumbent = penalization.penalized(objectives), penalization.ranking(objectives)[0]
    found = bayesian_search(space, log.penalized, values, masses, iterations, rng)
    principal_search(space, log.penalized, found)
    # The least penalized design tends to lie just over a limit, but only one within can win.
    for start in np.unique([log.ranked()[0][0], values[incumbent]], axis=0):
        principal_search(space, log.mass_if_feasible, start, trade=True)

    trials, predicted = log.ranked()
    gains = penalization.points(masses[incumbent] - penalization.penalized(predicted)) > min_promise
    feasible = penalization.feasible(predicted)
    promising = (
        gains & feasible if penalization.feasible(objectives[incumbent]) else gains | feasible
    )
    return trials[promising & ~is_among(trials, values)]


class _Predictions:
    """The two costs that the searches minimize. It keeps every prediction."""

    def __init__(self, predict: BatchFunction, penalization: Penalization) -> None:
        self._predict, self._penalization = predict, penalization
        self._seen: dict[bytes, Floats] = {}

    def penalized(self, trials: Floats) -> Floats:
        return self._penalization.penalized(self._objectives(trials))

    def mass_if_feasible(self, trials: Floats) -> Floats:
        objectives = self._objectives(trials)
        return np.where(self._penalization.feasible(objectives), objectives[:, MASS], np.inf)

    def ranked(self) -> tuple[Floats, Floats]:
        objectives = np.array(list(self._seen.values()))
        trials = np.frombuffer(b"".join(self._seen)).reshape(len(objectives), -1)
        order = self._penalization.ranking(objectives)
        return trials[order], objectives[order]

    def _objectives(self, trials: Floats) -> Floats:
        keys = [row.tobytes() for row in trials]
        if new := [index for index, key in enumerate(keys) if key not in self._seen]:
            self._seen.update(zip((keys[i] for i in new), self._predict(trials[new]), strict=True))
        return np.array([self._seen[key] for key in keys])
