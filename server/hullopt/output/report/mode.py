"""The lowest buckling mode of each state, as the 3D view draws it."""

from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.store.fields import ShellFields
from hullopt.wording import LABELS, number

_PEAK = 127  # the greatest translation, so that each fits in a byte
_STEEPEST = 0.35  # the slope of any edge as it is drawn
_HIGHEST = 0.05  # of the model's size


def mode_scene(fields: ShellFields, unit_length: float) -> tuple[dict[str, Any], dict[str, Ints]]:
    """Return the scene's entries and its arrays. Both are empty where no mode was sought."""
    if fields.mode_shape is None:
        return {}, {}
    label = LABELS[str(fields.mode_quantity)]
    titles = [
        f"{label} {number(factor, 4)}, subcase {subcase}" if np.isfinite(factor) else "No buckling"
        for factor, subcase in zip(fields.mode_factor, fields.mode_subcase, strict=True)
    ]
    heights = [_height(fields, shape) / unit_length for shape in fields.mode_shape]
    modes = {"peak": _PEAK, "titles": titles, "heights": heights}
    return {"modes": modes}, {"modeShape": np.rint(_PEAK * fields.mode_shape).astype(np.int8)}


def _height(fields: ShellFields, shape: Floats) -> float:
    """Return the translation at which a mode is easy to see, be its waves long or short."""
    starts, ends = fields.nodes[:, :2].ravel(), fields.nodes[:, 1:3].ravel()
    rise, run = (np.linalg.norm(each[ends] - each[starts], axis=1) for each in (shape, fields.xyz))
    highest = _HIGHEST * np.ptp(fields.xyz, axis=0).max()
    return float(_STEEPEST / max((rise / run).max(), _STEEPEST / highest))
