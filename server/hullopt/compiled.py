"""Compilation of the few loops that numpy cannot express."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}


def compiled(loop: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Compile a loop with numba. That is quickest if it takes no slices and allocates nothing."""
    try:
        kernel = numba.njit(loop, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder is writable, as on some clusters
        kernel = numba.njit(loop, **_OPTIONS)
    return cast("Callable[_Arguments, _Value]", kernel)
