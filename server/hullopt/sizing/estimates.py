"""What the limits, the catalogues and the budget of parameters cost, by the local model."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from hullopt.problem.limits import Limit
from hullopt.sizing.caution import ConstraintMargins
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.levels import relax_in_levels
from hullopt.sizing.local_model import Approximation
from hullopt.sizing.proposal import relax_groups, shared_options
from hullopt.sizing.relaxation import relax
from hullopt.sizing.switching import descend

_NO_CAUTION = ConstraintMargins(least_margin=0)
_MULTIPLES = (1, 1.5, 2)  # of the study's and of the result's number of parameters


class Estimator:
    """Each estimate is a change in mass from the model's own design, which is feasible."""

    def __init__(self, model: Approximation, bounds: Mapping[Limit, float]) -> None:
        self._model, self._bounds = model, bounds
        self.formulation = Formulation(model, bounds, _NO_CAUTION)

    @cached_property
    def relaxed(self) -> float | None:
        """With every patch free to take any thickness, between those of its catalogue too."""
        return self._relaxed(self.formulation)

    def savings(self) -> dict[str, float]:
        """Return the mass gained by easing each limit alone, where that is known."""
        found = {}
        for limit, bound in self._bounds.items():
            if (eased := limit.eased(bound)) is not None and self.relaxed is not None:
                bounds = {**self._bounds, limit: eased}
                change = self._relaxed(Formulation(self._model, bounds, _NO_CAUTION))
                if change is not None:
                    found[limit.key] = max(self.relaxed - change, 0)
        return found

    def by_budget(self, present: int) -> dict[int, float]:
        """Return the change for other numbers of parameters than the `present` one."""
        space = self._model.problem.space
        root, roots = space.parameters.of_patch, len(space.parameters)
        wanted = np.r_[np.outer([roots, present], _MULTIPLES).ravel(), 3 * roots, len(root)]
        budgets = np.unique(np.minimum(wanted, len(root)).astype(int))
        program = self.formulation.program(*shared_options(self._model)[:2]).pruned()
        if program.slopes.shape[0]:
            free = relax(program)
            program = program.decoupled(descend(program, free.choices[0]), free.prices)
        relaxations = (relax_in_levels(program, root, budget) for budget in budgets)
        values = np.array([each.value if each.is_feasible else np.nan for each in relaxations])
        values = np.fmin.accumulate(values)  # more freedom cannot cost mass
        changes = (values - values[budgets == present]) * self.formulation.mass
        known = np.isfinite(changes)
        return dict(zip(budgets[known].tolist(), changes[known].tolist(), strict=True))

    def _relaxed(self, formulation: Formulation) -> float | None:
        relaxation = relax_groups(formulation, np.arange(len(self._model.thickness)))
        present = formulation.masses(self._model.thickness[:, None]).sum()
        change = relaxation.value * formulation.mass - present
        return min(float(change), 0) if relaxation.is_feasible else None
