"""The derivatives and the workings of some checked items, each in its own load case."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from bdf_tools.arrays import Floats, Ints
from hullopt.arrays import divided
from hullopt.rules.basis import Sizes
from hullopt.rules.limit_state import LimitState, State
from hullopt.rules.responses import ResponseVector
from hullopt.rules.sparse_rows import scale_rows
from hullopt.rules.usage import Explanation, UsageGradients

STEP = 2e-3  # relative; the plate rules work in single precision
JUMP = 10  # one-sided slopes that differ by this factor have a jump of the rule between them


@dataclass(frozen=True)
class ChosenItems:
    states: list[tuple[int, State]]  # each with the number of its first item
    sizes: Sizes
    vector: ResponseVector
    responses: dict[int, Floats]  # by load case, with net stresses
    items: Ints
    cases: Ints

    def linearize(self) -> UsageGradients:
        """A passing sum of dnv-sec13 is restated as a ratio of loads, which reaches 1 with it."""
        order, usages = [np.zeros(0, int)], [np.zeros(0)]
        by_responses = [csr_array((0, self.vector.size))]
        by_thickness = [csr_array((0, self.vector.n_shells))]
        for state, batches in self._loaded():
            shares = state.thickness_shares(self.sizes)
            for rows, chosen, loaded, case in batches:
                order.append(rows)
                usage, by_responses_net, by_net = differentiate(state, loaded, chosen, shares)
                found = (
                    usage,
                    *self._as_built(
                        by_responses_net, by_net, case, state.allowed_usage(np.array([case]))
                    ),
                )
                for parts, part in zip((usages, by_responses, by_thickness), found, strict=True):
                    parts.append(part)
        back = np.argsort(np.concatenate(order))
        by_all, by_log = (csr_array(vstack(m, "csr"))[back] for m in (by_responses, by_thickness))
        membrane, bending, forces = (by_all[:, part] for part in self.vector.parts)
        return UsageGradients(np.concatenate(usages)[back], membrane, bending, forces, by_log)

    def _as_built(
        self, by_responses: csr_array, by_net: csr_array, case: int, allowed: Floats
    ) -> tuple[csr_array, csr_array]:
        """Return the derivatives by the responses of the solve, and by log gross thickness."""
        sizes, by_responses = self.sizes, by_responses / allowed.item()
        if sizes.as_built is None:
            return by_responses, by_net
        ratio = divided(sizes.gross.thickness, sizes.thickness)
        by_gross = csr_array(by_net * ratio)
        if sizes.stress_factors is None:
            return by_responses, by_gross
        # A thicker plate loses a smaller share of itself, which lowers its net stress.
        shell, terms = np.arange(3 * len(ratio)) // 3, self.responses[case]
        slope = (1 - ratio[shell]) * (sizes.stress_factors[: len(shell)] != 1)
        for power, part in enumerate(self.vector.parts[:2], start=1):
            at = np.arange(part.start, part.stop), shell
            shape = self.vector.size, len(ratio)
            by_gross += by_responses @ csr_array((power * slope * terms[part], at), shape)
        return csr_array(by_responses * sizes.stress_factors), by_gross

    def explain(self) -> list[Explanation]:
        found: dict[int, Explanation] = {}
        for state, batches in self._loaded():
            for rows, _, loaded, case in batches:
                told = _explanations(
                    state, loaded, len(rows), state.allowed_usage(np.array([case]))
                )
                found |= zip(rows.tolist(), told, strict=True)
        return [found[row] for row in range(len(self.items))]

    def _loaded(self) -> Iterator[tuple[State, list[tuple[Ints, Ints, Any, int]]]]:
        """Yield each limit state that has some of the items, with a batch for each load case.

        A batch holds their positions in `items`, their numbers in the state, them under load,
        and their load case.
        """
        items, cases, count = self.items, self.cases, 0
        for first, state in self.states:
            own = (items >= first) & (items < first + state.n_items)
            if not own.any():
                continue
            inputs, batches = state.inputs(self.sizes), []
            for case in np.unique(cases[own]):
                rows = np.flatnonzero(own & (cases == case))
                chosen = items[rows] - first
                loaded = state.load(inputs, self.responses[case][:, None], np.array([case]), chosen)
                batches.append((rows, chosen, loaded, case))
            count += np.count_nonzero(own)
            yield state, batches
        if count < len(items):
            raise ValueError("expected the items of a Usage of the same scantlings")


def _explanations(state: State, loaded: Any, count: int, allowed: Floats) -> Iterator[Explanation]:
    clauses = state.checks(state.scope)
    by_check = dict(zip(clauses, state.usages(loaded), strict=True))
    loaded = state.with_loads_over(loaded, 1 / allowed)  # as they act
    inputs = {name.replace("_", " "): values for name, values in loaded._asdict().items()}
    if allowed != 1:
        inputs["allowed usage"] = allowed
    capacities = {
        name: values * (allowed if name.startswith("allowed") else 1)
        for name, values in state.capacities(loaded).items()
    }
    tables = (_numbers(each, count) for each in (by_check, inputs, capacities))
    for usages, *values in zip(*tables, strict=True):
        check = max(usages, key=usages.__getitem__)
        yield Explanation(check, clauses[check], usages[check], usages, *values)


def _numbers(fields: dict[str, Any], count: int) -> list[dict[str, float]]:
    """Return, for each of `count` items, the fields that hold one finite number."""
    columns = {
        name: np.broadcast_to(np.ravel(values).astype(float), count).tolist()
        for name, values in fields.items()
        if values is not None and np.size(values) in (1, count) and np.ndim(values) <= 2
    }
    return [
        {name: own[item] for name, own in columns.items() if math.isfinite(own[item])}
        for item in range(count)
    ]


def differentiate(
    state: LimitState[Any], item: Any, items: Ints, shares: dict[str, csr_array]
) -> tuple[Floats, csr_array, csr_array]:
    """Return the usage of `items` in one subcase, and the derivatives of its logarithm.

    They are by the responses and by the shells' log thicknesses. A usage of 0 has none.
    """
    usage = np.maximum(state.for_sizing(item)[0], 0)
    responses = state.scope.basis.responses

    def log_slope(name: str, step: Floats) -> Floats:
        """Return the change of the log usage over one step."""
        values = getattr(item, name)
        up, down = (state.for_sizing(item._replace(**{name: values + s}))[0] for s in (step, -step))
        rise, fall = np.maximum(up, 0) - usage, usage - np.maximum(down, 0)
        gentler = np.where(np.abs(rise) < np.abs(fall), rise, fall)
        jumps = np.abs(rise - fall) > JUMP * np.maximum(np.abs(gentler), STEP * usage)
        return np.where(jumps, gentler, (rise + fall) / 2) / np.where(usage > 0, usage, np.inf)

    by_responses = csr_array((len(items), responses.size))
    levers = dict.fromkeys(state.demands, np.ones(len(items))) | state.levers(item)
    loads = [np.abs(np.nan_to_num(getattr(item, name)[0])) / levers[name] for name in levers]
    load = np.max([np.zeros(len(items)), *loads], axis=0)
    for name, matrix in state.demands.items():
        step = STEP * load * levers[name]
        slope = log_slope(name, step) / np.where(step > 0, step, np.inf)
        by_responses += scale_rows(matrix[items], slope)
    by_thickness = csr_array((len(items), responses.n_shells))
    for name, matrix in shares.items():
        if (rows := matrix[items]).nnz:
            by_thickness += scale_rows(rows, log_slope(name, STEP * getattr(item, name)) / STEP)
    return usage, by_responses, by_thickness
