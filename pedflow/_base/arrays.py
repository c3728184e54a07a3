"""Names for array types, and a way to index ragged arrays.

Shapes and units are given where the arrays are used.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Names = NDArray[np.str_]
Indices = NDArray[np.uint32]  # unsigned, which spares compiled code a test for negative ones


def expand_counts(counts: Ints) -> tuple[Ints, Ints]:
    """Return each index i as often as counts[i] says, and beside it 0, 1, 2 and so on."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
