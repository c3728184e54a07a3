"""Finding the points in each of many boxes or areas, without testing every point against each."""

from collections.abc import Sequence

import numpy as np
import shapely

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import inner_kernel


def points_in_areas(areas: Sequence[shapely.Geometry], position: Floats) -> tuple[Ints, Ints]:
    """Pair each area with the rows of `position` (n, 2) that lie strictly within it.

    Returns:
        The area and the row of each pair. They go by area, and within each by row.
    """
    shapely.prepare(shapes := np.array(areas, dtype=object))
    start, rows = points_in_boxes(shapely.bounds(shapes).reshape(-1, 4), position)
    area = np.repeat(np.arange(len(shapes)), np.diff(start))
    inside = shapely.contains_xy(shapes[area], position[rows, 0], position[rows, 1])
    return np.divmod(np.sort((area * len(position) + rows)[inside]), max(len(position), 1))


def points_in_boxes(boxes: Floats, position: Floats) -> tuple[Ints, Ints]:
    """Return `start` and `rows`, so that box b holds the points rows[start[b]:start[b + 1]].

    Args:
        boxes: (boxes, 4): the least x and y of each, and the greatest.
        position: (n, 2).
    """
    order = np.argsort(position[:, 0])
    x, y = position[order, 0], position[order, 1]
    first, last = np.searchsorted(x, boxes[:, 0]), np.searchsorted(x, boxes[:, 2], "right")
    ranges, start = (
        (np.ascontiguousarray(boxes), first, last, y),
        np.zeros(len(boxes) + 1, np.int64),
    )
    _between(*ranges, start, start[:0])
    _between(*ranges, start, found := np.empty(start[-1] + 1, np.int64))
    return start, order[found[:-1]]


def boxes_that_meet(some: Floats, others: Floats) -> tuple[Ints, Ints]:
    """Return the rows of each pair of boxes that touch or overlap. `others` are of similar size."""
    reach = (others[:, 2:] - others[:, :2]).max(axis=0, initial=0) * (1 + 1e-9)
    start, other = points_in_boxes(some - np.append(reach, (0, 0)), others[:, :2])
    one = np.repeat(np.arange(len(some)), np.diff(start))
    meet = (others[other, 2] >= some[one, 0]) & (others[other, 3] >= some[one, 1])
    return one[meet], other[meet]


@inner_kernel
def _between(boxes: Floats, first: Ints, last: Ints, y: Floats, start: Ints, found: Ints) -> None:
    """Keep those of each box's range of points whose y lies in it too.

    `found` needs room for one more than those. If it is empty, they are only counted.
    """
    count = 0
    for b in range(len(boxes)):
        low, high, span = boxes[b, 1], boxes[b, 3], y[first[b] : last[b]]
        for p in range(len(span) if len(found) else 0):
            found[count] = first[b] + p
            count += (low <= span[p]) & (span[p] <= high)
        for p in range(0 if len(found) else len(span)):
            count += (low <= span[p]) & (span[p] <= high)
        start[b + 1] = count
