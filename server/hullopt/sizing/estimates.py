"""What the limits, the catalogues and the budget of parameters cost, by the local model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.limits import Limit
from hullopt.problem.objectives import DEFLECTION, MASS, VCG
from hullopt.rules.usage import BUCKLING, YIELD
from hullopt.sizing.formulation import ConstraintMargins, Formulation
from hullopt.sizing.levels import relax_in_levels
from hullopt.sizing.local_model import Approximation
from hullopt.sizing.program import picked
from hullopt.sizing.proposal import relax_groups, shared_options
from hullopt.sizing.relaxation import relax
from hullopt.sizing.switching import descend

_NO_CAUTION = ConstraintMargins(least_margin=0)
_MULTIPLES = (1, 1.5, 2)  # of the study's and of the result's number of parameters
_RATIOS = np.array([0.87, 0.95, 1, 1.05, 1.15])  # to the present thickness; or the next options
_WEIGHTINGS = 150
_UNEVENNESS = 0.3  # of a weighting: below 1, most favour one or two objectives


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


@dataclass(frozen=True)
class Predictions:
    choices: Ints  # (n, n_parameters)
    objectives: Floats  # (n, 5)
    within_rows: Bools  # (n,); whether the sizing program's rows hold, those on usage too


def predict_front(
    formulation: Formulation,
    parameters: Parameterization,
    node: int,
    present: Floats,
    rng: np.random.Generator,
) -> Predictions:
    """Return the best designs for many weightings of the objectives, whose `present` is known.

    `node` is the one whose deflection counts.
    """
    model, space = formulation.model, formulation.model.problem.space
    now, steps = space.nearest(model.thickness).choice, np.sign(_RATIOS - 1).astype(int)[:, None]
    aims = np.array([space.nearest(ratio * model.thickness).choice for ratio in _RATIOS])
    options = np.clip(now + steps * np.maximum(steps * (aims - now), 1), 0, space.counts - 1).T
    thickness, centre = space.thickness(options.T).T, len(_RATIOS) // 2

    masses = space.patch_weights(model.analysis.scantlings)
    signed = model.analysis.vertical[:, node]
    slopes = model.gradients.of_deflection(np.arange(len(signed)), np.full(len(signed), node))
    counted = model.analysis.counted[: model.n_shells]
    tables = np.array(
        [
            model.outlay.mass(thickness),
            *(
                model.own_effect.failures(family, counted, thickness)
                for family in (YIELD, BUCKLING)
            ),
            masses.vcg_bound(present[VCG])[0][:, None] * thickness,
            *(model.deflection_change(own, thickness) for own in np.sign(signed)[:, None] * slopes),
        ]
    )
    belongs = sparse.eye_array(len(parameters), format="csc")[:, parameters.of_patch]
    by_parameter = np.array([belongs @ (t - t[:, centre, None]) for t in tables])
    sums, deflections = by_parameter[:4], by_parameter[4:]

    terms = np.array([*sums, deflections[np.abs(signed).argmax()]])
    spans = np.ptp(terms, axis=2).sum(axis=1)
    weights = rng.dirichlet(np.full(len(terms), _UNEVENNESS), _WEIGHTINGS) / np.where(
        spans, spans, 1
    )
    columns = np.unique(np.tensordot(weights, terms, 1).argmin(axis=2), axis=0)

    program = formulation.program(options, np.ones(options.shape, bool))
    objectives, within_rows = np.tile(present, (len(columns), 1)), []
    for row, column in zip(objectives, columns, strict=True):
        by_patch = column[parameters.of_patch]
        row[MASS:DEFLECTION] += picked(sums[:3], column).sum(axis=1)
        row[MASS + 1 : DEFLECTION] = np.maximum(row[MASS + 1 : DEFLECTION].round(), 0)
        row[DEFLECTION] = np.abs(np.abs(signed) + picked(deflections, column).sum(axis=1)).max()
        row[VCG] = masses.vcg(picked(thickness, by_patch))
        thick_enough = np.all(picked(program.size, by_patch) >= formulation.least_size)
        within_rows.append(thick_enough and np.all(program.excess(by_patch) <= 0))
    first_patches = np.unique(parameters.of_patch, return_index=True)[1]
    return Predictions(options[first_patches, columns], objectives, np.array(within_rows))
