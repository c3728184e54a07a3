"""Multiplying fields that are 0 on most of a floor by a sparse matrix."""

import numpy as np
from scipy.sparse import csr_array

from .arrays import Floats, Ints
from .kernel import inner_kernel


def times_matrix(fields: Floats, matrix: csr_array) -> Floats:
    """Return `fields @ matrix` for fields (..., rows). Entries that are 0 cost next to nothing."""
    rows = np.ascontiguousarray(fields, float).reshape(-1, matrix.shape[0])
    product = np.zeros((len(rows), matrix.shape[1]))
    _add_product(rows, matrix.indptr, matrix.indices, matrix.data, product)
    return product.reshape(*fields.shape[:-1], matrix.shape[1])


@inner_kernel
def _add_product(fields: Floats, start: Ints, column: Ints, value: Floats, out: Floats) -> None:
    for k in range(len(fields)):
        for row in range(fields.shape[1]):
            factor = fields[k, row]
            if factor != 0:
                for entry in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                    out[k, np.uint64(column[entry])] += factor * value[entry]
