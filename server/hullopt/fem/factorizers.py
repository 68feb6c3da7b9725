"""The choice of sparse direct solver, and the two fallbacks for a machine without MKL."""

from typing import Any, Protocol

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse
from scipy.sparse.linalg import splu

from bdf_tools.arrays import Floats
from hullopt.fem.pardiso import Pardiso, load_mkl


class Factorizer(Protocol):
    name: str

    def factorize(self, upper: sparse.csr_matrix, single: bool = False) -> None:
        """Take an upper triangle, laid out alike each time. A bad pivot raises LinAlgError.

        `single` allows single precision, which halves the time and the memory.
        """

    def solve(self, loads: Floats) -> Floats:
        """Solve for all the columns of (n, n_columns)."""

    def release(self) -> None:
        """Free the factorization, but keep the ordering where that is possible."""

    def close(self) -> None: ...


class _Fallback:
    """A factorizer from a Python library, which frees its memory with the last reference."""

    _factorization: Any = None

    def release(self) -> None:
        self._factorization = None

    def close(self) -> None:
        self.release()


class Cholmod(_Fallback):
    name = "CHOLMOD"

    def factorize(self, upper: sparse.csr_matrix, single: bool = False) -> None:
        from sksparse import cholmod

        try:
            if self._factorization is None:
                self._factorization = cholmod.analyze(upper.T)
            self._factorization.cholesky_inplace(upper.T)
        except cholmod.CholmodNotPositiveDefiniteError as error:
            raise LinAlgError(error) from None
        except cholmod.CholmodOutOfMemoryError:
            raise MemoryError from None

    def solve(self, loads: Floats) -> Floats:
        return np.asarray(self._factorization(loads))


class SuperLU(_Fallback):
    name = "SuperLU, slow on large models"

    def factorize(self, upper: sparse.csr_matrix, single: bool = False) -> None:
        self.release()
        # The stored zeros stay: with full blocks, the ordering finds far less fill.
        terms = upper.tocoo()
        off = terms.row != terms.col
        places = np.hstack([[terms.row, terms.col], [terms.col[off], terms.row[off]]])
        full = sparse.csc_matrix((np.append(terms.data, terms.data[off]), places), upper.shape)
        try:
            self._factorization = splu(
                full, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise LinAlgError(error) from None

    def solve(self, loads: Floats) -> Floats:
        return np.asarray(self._factorization.solve(loads))


def best_factorizer() -> type[Factorizer]:
    if load_mkl():
        return Pardiso
    try:
        from sksparse.cholmod import analyze  # noqa: F401 (the interface of version 0.4)
    except ImportError:
        return SuperLU
    return Cholmod


def factorizer_name() -> str:
    """Name the factorizer that the built-in solver uses on this machine."""
    return best_factorizer().name
