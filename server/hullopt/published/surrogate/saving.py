"""A surrogate as named arrays, so that it can be stored without pickle."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from hullopt.rules.tiled import TiledChecks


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
