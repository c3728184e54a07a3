"""Finding the points in each of many boxes or areas, without testing every point against each."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import kernel


def points_in_areas(areas: Sequence[shapely.Geometry], position: Floats) -> Iterator[Ints]:
    """Yield for each area the rows of `position` (n, 2) that lie strictly within it, in order."""
    start, rows = points_in_boxes(shapely.bounds(areas).reshape(-1, 4), position)
    for area, first, last in zip(areas, start[:-1], start[1:], strict=True):
        near = np.sort(rows[first:last])
        yield near[shapely.contains_xy(area, *position[near].T)] if len(near) else near


def points_in_boxes(boxes: Floats, position: Floats) -> tuple[Ints, Ints]:
    """Return `start` and `rows`, so that box b holds the points rows[start[b]:start[b + 1]].

    Args:
        boxes: (boxes, 4): the least x and y of each, and the greatest.
        position: (n, 2).
    """
    order = np.argsort(position[:, 0])
    x, y = position[order, 0], position[order, 1]
    first, last = np.searchsorted(x, boxes[:, 0]), np.searchsorted(x, boxes[:, 2], "right")
    start, found = _between(np.ascontiguousarray(boxes), first, last, y)
    return start, order[found]


@kernel
def _between(boxes: Floats, first: Ints, last: Ints, y: Floats) -> tuple[Ints, Ints]:
    """Keep those of each box's range of points whose y lies in it too."""
    most = 1
    for b in range(len(boxes)):
        most += last[b] - first[b]
    start, found, count = np.zeros(len(boxes) + 1, np.int64), np.empty(most, np.int64), 0
    for b in range(len(boxes)):
        for p in range(first[b], last[b]):
            found[count] = p
            count += (boxes[b, 1] <= y[p]) & (y[p] <= boxes[b, 3])
        start[b + 1] = count
    return start, found[:count]
