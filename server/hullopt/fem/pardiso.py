"""Sparse Cholesky factorization by PARDISO, from Intel's MKL."""

import ctypes
import functools
import importlib.metadata
import os
import re
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from bdf_tools.arrays import Floats
from hullopt.errors import SolveError
from hullopt.threads import run_all

_LIBRARY = re.compile(r"(lib)?mkl_rt[.\d]*\.(so|dll|dylib)[.\d]*")
_POSITIVE_DEFINITE = 2
_ANALYSE, _FACTORIZE, _SUBSTITUTE, _FREE_FACTORIZATION, _FREE_ALL = 11, 22, 33, 0, -1
_OUT_OF_MEMORY, _BAD_PIVOT = (-2, -9), -4
_32_BIT_INTEGERS = 0  # MKL_INTERFACE_LP64
_SAME_CODE_EACH_RUN = 2  # MKL_CBWR_AUTO

# Positions in iparm, counted from zero. Those left out are zero: no iterative refinement.
_SETTINGS = {
    0: 1,  # no defaults
    1: 2,  # nested dissection; the threaded kind does not repeat itself
    23: 1,  # two-level factorization
    33: os.cpu_count() or 1,  # the same bits in every run
    34: 1,  # indices count from zero
    36: -99,  # work on the blocks of the nodes, which takes a quarter less memory
}
_SINGLE_PRECISION = 27
_ROWS_AT_A_TIME = 4096
# Threads gain little on fewer unknowns, and their number changes the rounding.
_WORTH_THREADS = 50_000


@functools.cache
def load_mkl() -> ctypes.CDLL | None:
    # On Linux, a module that is imported after MKL takes its BLAS in place of scipy's. That rounds
    # otherwise, so a run would depend on what the process had done before it.
    importlib.import_module("scipy.optimize")
    # scikit-learn turns this off, and a forked child would then wait for MKL's threads for ever.
    os.environ["KMP_INIT_AT_FORK"] = "TRUE"
    for path in _candidates():
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        library.MKL_Set_Interface_Layer(_32_BIT_INTEGERS)  # whatever MKL_INTERFACE_LAYER says
        library.MKL_CBWR_Set(_SAME_CODE_EACH_RUN)
        library.pardiso.restype = None
        return library
    return None


def _candidates() -> Iterator[Path]:
    """MKL's wheel lists its libraries. Conda and oneAPI keep theirs in known folders."""
    try:
        listed = importlib.metadata.files("mkl") or []
    except importlib.metadata.PackageNotFoundError:
        listed = []
    yield from (Path(file.locate()).resolve() for file in listed if _LIBRARY.fullmatch(file.name))
    for root in filter(None, (sys.prefix, os.environ.get("MKLROOT"))):
        for folder in ("lib", "lib/intel64", "Library/bin", "bin"):
            found = sorted(Path(root, folder).glob("*mkl_rt*"))
            yield from (path for path in found if _LIBRARY.fullmatch(path.name))


class Pardiso:
    name = "PARDISO"

    def __init__(self) -> None:
        self._open(single=False)
        self._scale: Floats = np.ones(0)

    def _open(self, single: bool) -> None:
        self._session, self._single = _Session(single), single
        self._close = weakref.finalize(self, self._session.run, _FREE_ALL)

    def factorize(self, upper: sparse.csr_matrix, single: bool = False) -> None:
        if single != self._single:
            self._close()
            self._open(single)
        session = self._session
        session.upper = upper
        if single:
            diagonal = upper.data[upper.indptr[:-1]]
            if not (diagonal > 0).all():
                raise LinAlgError("The matrix is not positive definite.")
            self._scale = 1 / np.sqrt(diagonal)
            session.upper = _scaled(upper, self._scale)
        if not session.analysed:
            session.run(_ANALYSE)
            session.analysed = True
        session.run(_FACTORIZE)

    def solve(self, loads: Floats) -> Floats:
        if not self._single:
            return self._substitute(np.asfortranarray(loads, dtype=np.float64))
        # One column at a time, so that it stays in the cache.
        scaled, result = np.empty(loads.shape, np.float32, "F"), np.empty(loads.shape, order="F")

        def scale(column: int) -> float:
            load = np.multiply(loads[:, column], self._scale, out=result[:, column])
            size = max(load.max(), -load.min()) + np.finfo(float).tiny
            np.divide(load, size, out=scaled[:, column])
            return float(size)

        def restore(column: int) -> None:
            np.multiply(found[:, column], self._scale, out=result[:, column])
            result[:, column] *= sizes[column]

        sizes = run_all(scale, range(loads.shape[1]))
        found = self._substitute(scaled)
        run_all(restore, range(loads.shape[1]))
        return result

    def _substitute(self, loads: Floats) -> Floats:
        result = np.empty_like(loads)
        self._session.run(_SUBSTITUTE, loads, result)
        return result

    def release(self) -> None:
        self._session.run(_FREE_FACTORIZATION)

    def close(self) -> None:
        self._close()


def _scaled(upper: sparse.csr_matrix, scale: Floats) -> sparse.csr_matrix:
    """Return the matrix in single precision, with a unit diagonal so that it stays in range."""
    values, counts = np.empty(upper.nnz, np.float32), np.diff(upper.indptr)

    def convert(start: int) -> None:
        rows = slice(start, min(start + _ROWS_AT_A_TIME, len(scale)))
        terms = slice(upper.indptr[rows.start], upper.indptr[rows.stop])
        both = scale[rows].repeat(counts[rows]) * scale[upper.indices[terms]]
        values[terms] = upper.data[terms] * both

    run_all(convert, range(0, len(scale), _ROWS_AT_A_TIME))
    return sparse.csr_matrix((values, upper.indices, upper.indptr), upper.shape)


class _Session:
    """PARDISO's handle and arguments, apart from their owner so that they can outlive it."""

    def __init__(self, single: bool) -> None:
        self.upper = sparse.csr_matrix((0, 0))
        self.analysed = False
        self._handle = np.zeros(64, np.intp)
        self._settings = np.zeros(64, np.int32)
        self._settings[list(_SETTINGS)] = list(_SETTINGS.values())
        self._settings[_SINGLE_PRECISION] = single

    def run(self, phase: int, loads: Floats | None = None, result: Floats | None = None) -> None:
        library, upper, status = load_mkl(), self.upper, ctypes.c_int32()
        if library is None or not upper.shape[0]:
            return
        n_columns = 1 if loads is None else loads.shape[1]
        arguments = (
            *(self._handle, 1, 1, _POSITIVE_DEFINITE, phase),
            *(upper.shape[0], upper.data, upper.indptr, upper.indices, None),
            *(n_columns, self._settings, 0, loads, result),
        )
        library.MKL_Set_Num_Threads_Local(int(upper.shape[0] < _WORTH_THREADS))  # 0 for all
        library.pardiso(*map(_pointer, arguments), ctypes.byref(status))
        if status.value == _BAD_PIVOT:
            raise LinAlgError("The matrix is not positive definite.")
        if status.value in _OUT_OF_MEMORY:
            raise MemoryError
        if status.value:
            raise SolveError(f"PARDISO failed with error {status.value} in phase {phase}.")


def _pointer(argument: np.ndarray | int | None) -> object:
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    return None if argument is None else ctypes.byref(ctypes.c_int32(argument))
