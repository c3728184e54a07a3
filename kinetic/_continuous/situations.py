"""Where on a floor a closure's passages and bends take the place of its corridor."""

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._geometry.cut_grid import CutGrid
from pedflow._geometry.floor import Floor
from pedflow._geometry.narrowings import find_narrowings
from pedflow._geometry.smoothing import Smoother
from pedflow._geometry.walls import index_walls, visible
from pedflow._physics.derived.bending import bending
from pedflow._physics.derived.closure import Closure

from .._plain_floor import linear_shares
from .window import Window

_FADED = 1.5  # times the widest passage that was measured: a way so wide is open floor
_STEP = 0.25  # of a person's size, between the cross-sections


class Situations:
    """The shares of a closure's situations, which are its passages and its bend, in each cell."""

    def __init__(
        self, closure: Closure | None, grid: CutGrid, size: float, as_seen: Smoother
    ) -> None:
        self._in_passages, self._full_bend = np.zeros((len(grid), 0)), 0.0
        if closure and closure.passages:
            sizes = np.multiply(closure.passages, closure.origin.jam_density**0.5)
            sharp = passage_shares(grid.floor, grid.inner_points, size, sizes)
            self._in_passages = as_seen(sharp).T
        if closure and closure.bends:
            self._full_bend = closure.bends.bending / size  # rad/m

    def shares(self, window: Window, goal: Floats) -> Floats:
        """Return `Sight.situation` in a window, for the routes (groups, cells, 2) there.

        A bend counts in proportion, up to the one that was measured. A passage's own states include
        the bends in it.
        """
        passage, channels = self._in_passages[window.cells], window.channels
        shares = np.empty((*goal.shape[:2], passage.shape[1] + bool(self._full_bend)))
        shares[..., : passage.shape[1]] = passage
        if self._full_bend:
            faces = channels.line, channels.width, channels.distance
            bend = np.array([bending(route, *faces) for route in goal])
            shares[..., -1] = np.minimum(bend / self._full_bend, 1) * (1 - passage.sum(axis=1))
        return shares


def passage_shares(floor: Floor, points: Floats, size: float, passages: Floats) -> Floats:
    """Return the share (passages, points) of each passage in the closure at a point.

    A point in a narrowing is shared linearly among the passages of the nearest widths and lengths,
    which are counted in the person's `size`. A wider or shorter narrowing is partly open floor.
    A periodic corridor is no passage, since nobody enters it.
    """
    shares = np.zeros((len(passages), len(points)))
    if floor.convex and any(floor.periodic):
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
