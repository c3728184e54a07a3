"""Seeing across the seams of a building, which part what lies side by side in its plan."""

from functools import lru_cache

import numpy as np
import shapely

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import kernel

from .boxes import points_in_boxes
from .floor import Floor
from .walls import Walls, index_walls, leads_to


def pairs_across_seams(floor: Floor, position: Floats, reach: float) -> tuple[Ints, Ints, Floats]:
    """List the pairs of points (n, 2) within `reach` that see each other across a seam.

    Returns:
        The first and the second of each pair, and the shift that brings the second beside the
        first.
    """
    boxes, jump = _crossings(floor, reach)
    start, rows = points_in_boxes(boxes, position)
    one, other, crossing = _near_each_other(start, rows, jump, position, reach).T
    once = np.unique(one * len(position) + other, return_index=True)[
        1
    ]  # seams may lie side by side
    one, other, shift = one[once], other[once], -jump[crossing[once]]
    here, there = position[one], position[other]
    joined = _are_joined(index_walls(floor), here, there + shift - here, there)
    return one[joined], other[joined], shift[joined]


@lru_cache(maxsize=16)
def _crossings(floor: Floor, reach: float) -> tuple[Floats, Floats]:
    """List the ways across one seam, or across several that follow each other within `reach`.

    Returns:
        For each way two boxes, round its first seam and round its last landing, and the sum of its
        jumps. Of a way and its reverse, only one is listed.
    """
    ends, jumps = floor.seams[:, :4].reshape(-1, 2, 2), floor.seams[:, 4:]
    lines, landings = shapely.linestrings(ends), shapely.linestrings(ends + jumps[:, None])
    follows = shapely.dwithin(landings[:, None], lines, reach)
    ways = set()
    for first in range(len(ends)):
        pending = [(first, tuple(jumps[first]))]
        while pending:
            last, jump = pending.pop()
            if (first, last, jump) not in ways and shapely.dwithin(
                shapely.linestrings(ends[last] + jumps[last] - jump), lines[first], reach
            ):
                ways.add((first, last, jump))
                onward = [s for s in np.flatnonzero(follows[last]).tolist() if s != last ^ 1]
                pending += [(s, tuple(jump + jumps[s])) for s in onward]
    chosen = sorted(way for way in ways if way[2] > (0, 0))
    boxes = [shapely.bounds([lines[first], landings[last]]) for first, last, _ in chosen]
    margin = reach * np.array([-1, -1, 1, 1])
    return np.reshape(boxes, (-1, 4)) + margin, np.reshape([way[2] for way in chosen], (-1, 2))


def seen_from(floor: Floor, point: Floats, position: Floats, reach: float) -> tuple[Floats, Bools]:
    """Return positions (n, 2) as they lie from a point, and whether they count there.

    Those count that were moved along with the point, or lie within `reach` beyond a seam of its.
    """
    shift = point - floor.in_plan(point[None])[0]
    moved = floor.in_plan(position) + shift
    counts = (np.abs(moved - position) < 0.5).all(axis=1)
    for seam in floor.seams:
        start, stop, jump = seam.reshape(3, 2)
        landing = (start + stop) / 2 + jump
        if np.abs(landing - floor.in_plan(landing[None])[0] - shift).max() < 0.5:
            before = shapely.LineString([start, stop]).buffer(reach, cap_style="square")
            in_front = (position - start) @ ((stop - start)[::-1] * (-1, 1)) >= 0
            counts |= in_front & shapely.contains_xy(before, *position.T)
    return moved, counts


@kernel
def _near_each_other(start: Ints, rows: Ints, jump: Floats, position: Floats, reach: float) -> Ints:
    """Return (pairs, 3): a point in a way's first box, one near it in the second, and the way."""
    found = np.empty((0, 3), np.int64)
    for is_writing in (False, True):  # the first round only counts
        count = 0
        for way in range(len(jump)):
            for one in rows[start[2 * way] : start[2 * way + 1]]:
                x, y = position[one, 0] + jump[way, 0], position[one, 1] + jump[way, 1]
                for other in rows[start[2 * way + 1] : start[2 * way + 2]]:
                    is_near = (position[other, 0] - x) ** 2 + (
                        position[other, 1] - y
                    ) ** 2 <= reach**2
                    if is_writing and is_near:
                        found[count, 0], found[count, 1], found[count, 2] = one, other, way
                    count += is_near
        if not is_writing:
            found = np.empty((count, 3), np.int64)
    return found


@kernel
def _are_joined(walls: Walls, here: Floats, step: Floats, there: Floats) -> Bools:
    """Say whether each step leads from `here` to `there`, and its reverse leads back."""
    joined = np.empty(len(here), np.bool_)
    for k in range(len(here)):
        dx, dy = step[k, 0], step[k, 1]
        forth = leads_to(walls, here[k, 0], here[k, 1], dx, dy, there[k])
        joined[k] = forth and leads_to(walls, there[k, 0], there[k, 1], -dx, -dy, here[k])
    return joined
