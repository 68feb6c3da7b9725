"""The Pareto front near a design, predicted from its sensitivities."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.objectives import DEFLECTION, MASS, VCG
from hullopt.rules.usage import BUCKLING, YIELD
from hullopt.sizing.formulation import Formulation
from hullopt.sizing.program import picked

_RATIOS = np.array([0.87, 0.95, 1, 1.05, 1.15])  # to the present thickness; or the next options
_WEIGHTINGS = 150
_UNEVENNESS = 0.3  # of a weighting: below 1, most favour one or two objectives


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
