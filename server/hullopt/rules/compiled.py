"""Compiling the rules' formulas into vectorized kernels, which release the GIL."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# A Python float in a formula would turn it to double precision, at half the speed.
ZERO, ONE, THREE = np.float32(0), np.float32(1), np.float32(3)

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz", "arcp", "contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, so threads need not fight over reference counts
}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code between runs."""
    # numba watches only the function's own file. This name makes it notice the rules it calls.
    function.__qualname__ += f"_{_edition()}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def formula(function: Function) -> Function:
    """Compile a function into the loops that call it, so that they can be vectorized."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def step(function: Function) -> Function:
    """Splice a function into its only caller: each level of calls compiles all below it anew."""
    return cast(Function, numba.njit(inline="always", **_INNER_OPTIONS)(function))


@cache
def _edition() -> str:
    """A digest of this package's compiled functions and their records."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    compiled = [text for text in sources if re.search(rb"@routine|@formula|LANES =", text)]
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:8]


def kernel_input(values: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    """Vet an array, since kernels check no index and no NaN. A length of -1 is free.

    Another element type or memory layout would also have the kernel compiled anew.
    """
    array = np.require(values, dtype, ["C", "W", "E"])
    lengths = zip(shape, array.shape, strict=False)
    if array.ndim != len(shape) or any(wanted not in (-1, found) for wanted, found in lengths):
        raise ValueError(f"expected an array of shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError("expected finite values")
    return array


_LOG_SERIES = tuple(np.float32(2 / np.log(2) / odd) for odd in (7, 5, 3, 1))
_EXP_SERIES = tuple(
    np.float32(np.log(2) ** order / np.prod(np.arange(1, order + 1))) for order in range(6, -1, -1)
)


@formula
def power(base: Any, exponent: Any) -> Any:
    """Return base ** exponent for base >= 0, to about 1e-6, with no call that stops SIMD."""
    bits = np.float32(base).view(np.int32)
    scale = np.int32(bits - 0x3F3504F3) >> 23  # leaves a mantissa within a factor sqrt(2) of 1
    mantissa = np.int32(bits - (scale << 23)).view(np.float32)
    ratio = (mantissa - ONE) / (mantissa + ONE)
    log = np.float32(np.int32(scale)) + ratio * _polynomial(_LOG_SERIES, ratio * ratio)
    target = min(max(exponent * log, np.float32(-60)), np.float32(60))
    whole = np.rint(target)
    two_to_whole = np.int32((np.int32(whole) + 127) << 23).view(np.float32)
    return two_to_whole * _polynomial(_EXP_SERIES, target - whole) if base > ZERO else ZERO


@formula
def _polynomial(coefficients: Any, x: Any) -> Any:
    value = ZERO
    for coefficient in coefficients:
        value = value * x + coefficient
    return value
