"""Small operations on sparse matrices whose rows are items and whose columns are members."""

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats, Ints
from hullopt.arrays import summed


def selection(columns: Ints, n_columns: int) -> csr_array:
    """Return the matrix with a 1 in each row, at that row's column."""
    n = len(columns)
    return csr_array((np.ones(n), columns, np.arange(n + 1)), (n, n_columns))


def row_of_entries(matrix: csr_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def with_entries(matrix: csr_array, values: Floats) -> csr_array:
    """Return a matrix with entries in the same places and order."""
    return csr_array((values, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def scale_rows(matrix: csr_array, factors: Floats) -> csr_array:
    return with_entries(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


def as_means(matrix: csr_array) -> csr_array:
    """Scale each row that has entries to a sum of 1."""
    totals = summed(row_of_entries(matrix), matrix.data, matrix.shape[0])
    return scale_rows(matrix, 1 / np.where(totals > 0, totals, 1))


def first_columns(matrix: csr_array) -> Ints:
    """Return the column of each row's first entry, or -1."""
    filled = np.diff(matrix.indptr) > 0
    return np.where(filled, np.append(matrix.indices, -1)[matrix.indptr[:-1]], -1)


def lowest(matrix: csr_array, values: Floats) -> Floats:
    """Return the least of `values` (n_columns,) over each row's entries, or infinity."""
    least = np.minimum.reduceat(np.append(values[matrix.indices], np.inf), matrix.indptr[:-1])
    return np.where(np.diff(matrix.indptr) > 0, least, np.inf)
