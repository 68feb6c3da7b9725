"""The upper triangle of the constrained stiffness matrix: laid out once, filled for each design."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.compiled import compiled
from hullopt.errors import InputError
from hullopt.fem.elements import Elements
from hullopt.threads import run_all, shares

_ROWS_FOR_A_THREAD = 10_000


class Assembly:
    """The stiffness matrix on the `unknown` freedoms, from which `expand` gives all freedoms.

    Most elements are added straight into the matrix. The few that touch a dependent freedom go
    through a sparse product.
    """

    def __init__(
        self,
        families: Sequence[Elements],
        expand: sparse.csr_matrix,
        unknown: Bools,
        dependent: Bools,
    ) -> None:
        self._equations = np.where(unknown, np.cumsum(unknown) - 1, -1).astype(np.int32)
        linked_nodes = dependent.reshape(-1, 6).any(axis=1)
        self._linked = [linked_nodes[family.nodes].any(axis=1) for family in families]
        self._expand = expand
        self.matrix = _layout(_node_graph(families, expand, unknown), unknown)

    def fill(self, families: Sequence[Elements]) -> sparse.csr_matrix:
        """Overwrite the matrix with the stiffness of `families`, and return it."""
        matrix = self.matrix
        target = (matrix.indptr, matrix.indices, matrix.data)

        def add(rows: slice) -> None:
            matrix.data[matrix.indptr[rows.start] : matrix.indptr[rows.stop]] = 0
            for family, linked in zip(families, self._linked, strict=True):
                modes = family.nodes, family.shapes, family.stiffness
                line = np.empty(family.shapes.shape[2])
                _add_elements(*target, rows.start, rows.stop, self._equations, linked, *modes, line)

        # Each row is summed by one thread in one order, so no bit depends on their number.
        run_all(add, shares(matrix.shape[0], _ROWS_FOR_A_THREAD))
        linked_shapes, linked_stiffness = [], []
        for family, linked in zip(families, self._linked, strict=True):
            linked_shapes.append(family.sparse_shapes(np.flatnonzero(linked), len(self._equations)))
            linked_stiffness.append(family.stiffness[linked].ravel())
        shapes = sparse.vstack(linked_shapes, format="csr") @ self._expand
        if shapes.nnz:
            product = shapes.T @ (sparse.diags(np.concatenate(linked_stiffness)) @ shapes)
            extra = sparse.triu(product, format="csr").sorted_indices()
            _add_matrix(*target, extra.indptr, extra.indices, extra.data)
        return matrix


def symmetric_product(upper: sparse.csr_matrix, columns: Floats) -> Floats:
    """Multiply by the whole matrix, of which each row of `upper` starts on the diagonal."""
    products = np.zeros(columns.shape, order="F")
    each_column(_multiply, upper, np.asfortranarray(columns, dtype=float), products)
    return products


def each_column(loop: Callable[..., None], upper: sparse.csr_matrix, *fields: Floats) -> None:
    """Run a loop over the matrix for each column of some fields, which are in Fortran's order."""
    # Unsigned indices spare the test for negative ones, which would double the time.
    matrix = upper.indptr.view(np.uint32), upper.indices.view(np.uint32), upper.data

    def run(some: slice) -> None:
        for columns in zip(*(field.T[some] for field in fields), strict=True):
            loop(*matrix, *columns)

    run_all(run, shares(fields[0].shape[1], 1 + _ROWS_FOR_A_THREAD // upper.shape[0]))


def _node_graph(
    families: Sequence[Elements], expand: sparse.csr_matrix, unknown: Bools
) -> sparse.csr_matrix:
    """Return which nodes share stiffness, as an upper triangle with a full diagonal."""
    n_nodes = len(unknown) // 6

    def pairs(rows: Ints, columns: Ints, n_rows: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((np.ones(len(rows), bool), (rows, columns)), (n_rows, n_nodes))

    terms = expand.tocoo()
    follows = pairs(terms.row // 6, np.flatnonzero(unknown)[terms.col] // 6, n_nodes)
    graph = sparse.identity(n_nodes, dtype=bool, format="csr")
    for family in families:
        n, k = family.nodes.shape
        touched = pairs(np.arange(n).repeat(k), family.nodes.ravel(), n) @ follows
        graph += touched.T @ touched
    return sparse.triu(graph, format="csr").sorted_indices()


def _layout(graph: sparse.csr_matrix, unknown: Bools) -> sparse.csr_matrix:
    """Give each pair of nodes a full block, so that the factorizer can treat a node as one."""
    counts = unknown.reshape(-1, 6).sum(axis=1)
    first = np.concatenate([[0], np.cumsum(counts)])
    size = int(first[-1])
    lengths = (graph @ counts + first[:-1]).repeat(counts) - np.arange(size)
    if lengths.sum(dtype=np.int64) > np.iinfo(np.int32).max:
        raise InputError(
            "The stiffness matrix is too large for the built-in solver. Look for an RBE3 or MPC "
            "that ties an element to many thousands of nodes, or use an external solver."
        )
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    columns = np.empty(starts[-1], np.int32)
    _list_columns(graph.indptr, graph.indices, first, columns)
    return sparse.csr_matrix((np.zeros(len(columns)), columns, starts), shape=(size, size))


@compiled
def _multiply(starts: Ints, columns: Ints, values: Floats, vector: Floats, product: Floats) -> None:
    for row in range(len(vector)):
        own = vector[row]
        total = values[starts[row]] * own
        for term in range(starts[row] + np.uint32(1), starts[row + 1]):
            total += values[term] * vector[columns[term]]
            product[columns[term]] += values[term] * own
        product[row] += total


@compiled
def _list_columns(starts: Ints, neighbours: Ints, first: Ints, columns: Ints) -> None:
    place = 0
    for node in range(len(starts) - 1):
        for row in range(first[node], first[node + 1]):
            for pair in range(starts[node], starts[node + 1]):
                other = neighbours[pair]
                for column in range(max(row, first[other]), first[other + 1]):
                    columns[place] = column
                    place += 1


@compiled
def _add_elements(
    starts: Ints,
    columns: Ints,
    values: Floats,
    first_row: int,
    end_row: int,
    equations: Ints,
    skipped: Bools,
    nodes: Ints,
    shapes: Floats,
    stiffness: Floats,
    line: Floats,
) -> None:
    n_modes, size = shapes.shape[1], len(line)
    for element in range(len(nodes)):
        if skipped[element]:
            continue
        for i in range(size):
            node = nodes[element, i // 6]
            row = equations[6 * node + i % 6]
            if not first_row <= row < end_row:
                continue
            for j in range(size):
                line[j] = 0
            for mode in range(n_modes):
                force = stiffness[element, mode] * shapes[element, mode, i]
                if force != 0:
                    for j in range(size):
                        line[j] += force * shapes[element, mode, j]
            # Rows are short, so walking along them costs less than storing every term's place.
            for corner in range(size // 6):
                other, place = nodes[element, corner], starts[row]
                if other < node:
                    continue
                for j in range(6):
                    column = equations[6 * other + j]
                    if column >= row:
                        while columns[place] < column:
                            place += 1
                        values[place] += line[6 * corner + j]


@compiled
def _add_matrix(
    starts: Ints, columns: Ints, values: Floats, own_starts: Ints, own_columns: Ints, own: Floats
) -> None:
    for row in range(len(starts) - 1):
        place = starts[row]
        for term in range(own_starts[row], own_starts[row + 1]):
            while columns[place] < own_columns[term]:
                place += 1
            values[place] += own[term]
