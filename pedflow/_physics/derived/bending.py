"""How sharply routes bend, which both the measuring and the use of a closure need to know."""

import numpy as np

from pedflow._base.arrays import Floats, Indices
from pedflow._base.kernel import kernel


@kernel
def bending(direction: Floats, line: Indices, width: Floats, distance: Floats) -> Floats:
    """Return |∇e| of the unit vectors e (cells, 2), in rad/m. Converging counts like turning.

    The other arguments are by face, as a `CutGrid` has them.
    """
    squares, widths = np.zeros(len(direction)), np.full(len(direction), 1e-300)
    for f in range(len(line)):
        a, b = line[f, 1], line[f, 2]
        change = (direction[a, 0] - direction[b, 0]) ** 2 + (direction[a, 1] - direction[b, 1]) ** 2
        for cell in (a, b):
            squares[cell] += width[f] * change / distance[f] ** 2
            widths[cell] += width[f]
    return np.sqrt(2 * squares / widths)  # half of the faces lie on each axis
