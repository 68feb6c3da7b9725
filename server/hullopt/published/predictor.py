"""Storing a run's surrogate without pickle, and predicting other designs with it."""

import difflib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from bdf_tools.arrays import Floats
from bdf_tools.solution import ShellStress
from hullopt.errors import InputError, require_known_format
from hullopt.files import NPZ_ERRORS, write_arrays
from hullopt.problem.goal import Goal
from hullopt.problem.objectives import OBJECTIVES, Penalization
from hullopt.problem.quantities import Quantities
from hullopt.published.power_law import PowerLawSurrogate, fit_power_law, learn_powers
from hullopt.published.surrogate import PublishedSurrogate, Sample, Surrogate, SurrogateBasis
from hullopt.rules.tiled import TiledChecks
from hullopt.store.solves import read_scantlings, read_stress

PREDICTOR_FORMAT = 2
_FAR = 1.2  # a thickness ratio to the nearest solve, above which a prediction gets a warning


@dataclass(frozen=True)
class UnfittedSurrogate:
    """The data from which a surrogate is fitted on demand, if the run itself needed none."""

    structure: SurrogateBasis
    values: Floats  # (n_solves, n_parameters); of the solves that the parameters can represent
    deflections: Floats
    objectives: Floats
    stems: NDArray[np.str_]  # of their files in the store
    recent_stems: NDArray[np.str_]  # of the solves from which the powers of thickness are fitted
    flexibility: Floats

    def fit(self, store: Path) -> Surrogate:
        def fields(stems: NDArray[np.str_]) -> tuple[list[Floats], list[Callable[[], ShellStress]]]:
            thickness = [read_scantlings(store, stem).thickness for stem in stems]
            return thickness, [partial(read_stress, store, stem) for stem in stems]

        thickness, loaders = fields(self.stems)
        samples = [*map(Sample, self.values, thickness, self.deflections, self.objectives, loaders)]
        thickness, loaders = fields(self.recent_stems)
        powers = learn_powers(loaders, thickness, with_bending=self.structure.checks.needs_bending)
        return fit_power_law(self.structure, samples, self.flexibility, powers)


_KINDS = {
    "published": PublishedSurrogate,
    "power law": PowerLawSurrogate,
    "unfitted": UnfittedSurrogate,
}


class Prediction(Quantities):
    feasible: bool
    predicted: Literal[True] = True
    warnings: list[str]


class Predictor:
    """Predicts the objectives of a run's best design with changed thicknesses.

    `parameters` holds the name and best thickness of each parameter. `unpredicted` names the
    study's limits that only a solve can check.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        objective: Penalization,
        parameters: dict[str, float],
        unpredicted: Sequence[str] = (),
    ) -> None:
        self._surrogate, self._penalization, self.parameters = surrogate, objective, parameters
        self._unpredicted = unpredicted

    def predict(self, thicknesses: Mapping[str, float]) -> Prediction:
        """Predict the best design with some thicknesses changed."""
        for name, thickness in thicknesses.items():
            if name not in self.parameters:
                [nearest] = difflib.get_close_matches(name, self.parameters, 1, 0)
                raise InputError(f'There is no parameter "{name}". Did you mean "{nearest}"?')
            if not 1e-3 < thickness / self.parameters[name] < 1e3:
                raise InputError(
                    f'"{name}" cannot be {thickness} thick. Give a thickness in the '
                    f"deck's units, in which it is now {self.parameters[name]:g}."
                )
        values = np.array([[*(self.parameters | dict(thicknesses)).values()]], float)
        objectives = self._surrogate.predict(values)[0]
        return Prediction(
            **dict(zip(OBJECTIVES, objectives.tolist(), strict=True)),
            gap_percent=float(self._penalization.gap(objectives)),
            steel_mass=float(self._surrogate.structure.weights.total(values[0])),
            feasible=bool(self._penalization.feasible(objectives)),
            warnings=[*self._warn_of_limits(), *self._warn_of_distance(values)],
        )

    def _warn_of_limits(self) -> list[str]:
        if not self._unpredicted:
            return []
        return [
            f"These limits are not predicted: {', '.join(self._unpredicted)}. Only a solve can "
            "show that the design is feasible."
        ]

    def _warn_of_distance(self, values: Floats) -> list[str]:
        ratio = np.exp(cdist(np.log(values), np.log(self._surrogate.solved), "chebyshev").min())
        if ratio <= _FAR:
            return []
        return [
            f"This is far from the solved designs: each differs by {ratio - 1:.0%} or more "
            "in some thickness. Solve it before you rely on it."
        ]


def predictor_path(out: Path) -> Path:
    return out / "store" / "surrogate.npz"


def save_predictor(
    out: Path,
    surrogate: Surrogate | UnfittedSurrogate,
    goal: Goal,
    parameters: dict[str, float],
) -> None:
    """Keep all that `load_predictor` needs. `parameters` gives the best design's thicknesses."""
    unpredicted = [
        "deflection at any node" if limit.key == "deflection" else limit.key
        for limit in goal.unpredicted
    ]
    arrays: dict[str, Any] = {
        "format": PREDICTOR_FORMAT,
        "kind": next(name for name, kind in _KINDS.items() if isinstance(surrogate, kind)),
        "names": list(parameters),
        "values": list(parameters.values()),
        "unpredicted": np.array(unpredicted, str),
    }
    arrays |= to_arrays(surrogate, "surrogate") | to_arrays(goal.penalization, "objective")
    write_arrays(predictor_path(out), arrays)


def load_predictor(out: str | os.PathLike[str]) -> Predictor:
    """Load the surrogate of the run in the folder `out`."""
    path = predictor_path(Path(out))
    try:
        with np.load(path) as arrays:
            require_known_format(path, arrays["format"], PREDICTOR_FORMAT)
            if arrays["format"] == 1:
                kind = "published" if arrays["surrogate.published"] else "power law"
            else:
                kind = str(arrays["kind"])
            surrogate = from_arrays(arrays, _KINDS[kind], "surrogate")
            return Predictor(
                surrogate.fit(path.parent) if kind == "unfitted" else surrogate,
                from_arrays(arrays, Penalization, "objective"),
                dict(zip(arrays["names"].tolist(), arrays["values"].tolist(), strict=True)),
                [str(name) for name in arrays.get("unpredicted", ())],
            )
    except NPZ_ERRORS:
        raise InputError(
            "This run has no surrogate. If it was interrupted or has not ended, let it finish. "
            "A study with stiffeners, grades, designed bars or a cost objective never has one: "
            "see plates.csv for what one size less would do, or edit the deck and check it."
        ) from None


def to_arrays(value: Any, path: str = "") -> dict[str, Any]:
    """Flatten a surrogate, or any part of one, into arrays named by their dotted paths."""
    parts: dict[str, Any]
    if isinstance(value, TiledChecks):
        parts = value.arrays()
    elif is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, tuple):
        parts = {"count": len(value)} | {str(index): part for index, part in enumerate(value)}
    else:
        return {path: np.asarray(value)}
    nested = (to_arrays(part, f"{path}.{name}") for name, part in parts.items())
    return {name: array for arrays in nested for name, array in arrays.items()}


def from_arrays(arrays: Mapping[str, Any], kind: Any, path: str = "") -> Any:
    """Rebuild a `kind` from what `to_arrays` gave for the same `path`, by its type hints."""
    if kind is TiledChecks:
        names = [name for name in arrays if name.startswith(f"{path}.")]
        return TiledChecks.from_arrays({name[len(path) + 1 :]: arrays[name] for name in names})
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        names = [field.name for field in fields(kind)]
        return kind(**{name: from_arrays(arrays, hints[name], f"{path}.{name}") for name in names})
    if get_origin(kind) is tuple:
        indices = range(arrays[f"{path}.count"])
        return tuple(from_arrays(arrays, get_args(kind)[0], f"{path}.{index}") for index in indices)
    return kind(arrays[path]) if kind in (bool, float) else arrays[path]
