"""Which of a closure's passages stand for each place of a floor."""

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._geometry.floor import Floor
from pedflow._geometry.narrowings import find_narrowings
from pedflow._geometry.walls import index_walls, visible

from .._plain_floor import linear_shares

_FADED = 1.5  # times the widest passage that was measured: a way so wide is open floor
_STEP = 0.25  # of a person's size, between the cross-sections


def passage_shares(floor: Floor, points: Floats, size: float, passages: Floats) -> Floats:
    """Return the share (passages, points) of each passage in the closure at a point.

    A point in a narrowing is shared linearly among the passages of the nearest widths and lengths,
    which are counted in the person's `size`. A wider or shorter narrowing is partly open floor.
    A periodic corridor is no passage, since nobody enters it.
    """
    shares = np.zeros((len(passages), len(points)))
    if not len(passages) or (floor.convex and any(floor.periodic)):
        return shares
    widths, lengths = (size * np.unique(column) for column in passages.T)
    found = find_narrowings(floor, _FADED * widths[-1], _STEP * size)
    point, section = shapely.STRtree(found.lines).query_nearest(
        shapely.points(points), max_distance=_STEP * size / 2, all_matches=False
    )
    seen = visible(index_walls(floor), points[point], found.middle[section])
    point, section = point[seen], section[seen]
    by_width = linear_shares(found.width[section], np.append(widths, _FADED * widths[-1]))
    by_length = linear_shares(found.length[section], np.append(0, lengths))
    both = np.einsum("pw,pl->wlp", by_width[:, :-1], by_length[:, 1:])
    shares[:, point] = both.reshape(len(passages), -1)
    return shares
