"""Where a floor narrows, and how wide and how long each such place is."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pedflow._base.arrays import Floats

from .floor import Floor
from .gaps import lines_across, wall_lines
from .walls import index_walls, visible

_SAME_WIDTH = 0.1  # neighbouring cross-sections that differ by less than this share are joined
_FIT = 0.9  # lets the walls of a narrowing open by some 50°, as they do beside a round column


class Narrowings(NamedTuple):
    """Cross-sections of the narrowings, each with the size of the narrowing that it belongs to."""

    lines: np.ndarray  # from wall to wall
    middle: Floats  # (n, 2), in m
    width: Floats  # m, at the narrowest
    length: Floats  # m
    necks: np.ndarray  # of each narrowing, the lines across both ends of its narrowest stretch


def find_narrowings(floor: Floor, widest: float, step: float) -> Narrowings:
    """Return cross-sections, at most `step` apart, wherever walls face each other within `widest`.

    Both are in m. A door in a thin wall is a short narrowing, and a corridor is a long one.
    """
    walls = wall_lines(floor)
    points = np.atleast_1d(shapely.points(shapely.get_coordinates(shapely.segmentize(walls, step))))
    point, wall = shapely.STRtree(walls).query(points, "dwithin", widest)
    lines = lines_across(floor, shapely.shortest_line(points[point], walls[wall]), _FIT)
    middle, width = shapely.get_coordinates(shapely.centroid(lines)), shapely.length(lines)

    one, other = KDTree(middle).query_pairs(1.5 * step, output_type="ndarray").T
    joined = np.abs(width[one] - width[other]) < _SAME_WIDTH * width[one]
    joined &= visible(index_walls(floor), middle[one], middle[other])
    links = coo_array((joined[joined], (one[joined], other[joined])), shape=(len(width),) * 2)
    count, narrowing = connected_components(links)
    length, necks = np.zeros(len(width)), []
    for members in (narrowing == n for n in range(count)):
        tight = np.flatnonzero(members & (width < 1.01 * width[members].min()))
        end = tight[np.hypot(*(middle[tight] - middle[tight[0]]).T).argmax()]
        apart = np.hypot(*(middle[tight] - middle[end]).T)
        necks += [end, tight[apart.argmax()]] if apart.max() > step / 2 else [end]
        extent = shapely.minimum_bounding_radius(shapely.multipoints(middle[members]))
        width[members], length[members] = width[members].min(), 2 * extent
    return Narrowings(lines, middle, width, length, lines[necks])
