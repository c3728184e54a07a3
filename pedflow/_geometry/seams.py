"""Seeing across the seams of a building, which part what lies side by side in its plan."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import kernel

from .floor import Floor
from .walls import Walls, index_walls, leads_to


def pairs_across_seams(floor: Floor, position: Floats, reach: float) -> tuple[Ints, Ints, Floats]:
    """List the pairs of points (n, 2) within `reach` that see each other across a seam.

    Returns:
        The first and the second of each pair, and the shift that brings the second beside the
        first.
    """
    near = np.flatnonzero(_within_reach(floor.seams, position, reach))
    in_plan = floor.in_plan(position[near])
    one, other = KDTree(in_plan).query_pairs(reach, output_type="ndarray").T
    step, one, other = in_plan[other] - in_plan[one], near[one], near[other]
    shift = np.round(position[one] + step - position[other])  # parts move by whole metres
    across = np.flatnonzero(shift.any(axis=1))
    here, there = position[one[across]], position[other[across]]
    across = across[_are_joined(index_walls(floor), here, step[across], there)]
    return one[across], other[across], shift[across]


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
def _within_reach(seams: Floats, position: Floats, reach: float) -> Bools:
    """Say whether each position lies within reach of the bounding box of some seam."""
    near = np.zeros(len(position), np.bool_)
    for x0, y0, x1, y1, _, _ in seams:
        for p in range(len(position)):
            in_x = min(x0, x1) - reach < position[p, 0] < max(x0, x1) + reach
            near[p] |= in_x and min(y0, y1) - reach < position[p, 1] < max(y0, y1) + reach
    return near


@kernel
def _are_joined(walls: Walls, here: Floats, step: Floats, there: Floats) -> Bools:
    """Say whether each step leads from `here` to `there`, and its reverse leads back."""
    joined = np.empty(len(here), np.bool_)
    for k in range(len(here)):
        dx, dy = step[k, 0], step[k, 1]
        forth = leads_to(walls, here[k, 0], here[k, 1], dx, dy, there[k])
        joined[k] = forth and leads_to(walls, there[k, 0], there[k, 1], -dx, -dy, here[k])
    return joined
