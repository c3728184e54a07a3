"""Where on a floor a closure's passages, bends and crossings take the place of its corridor."""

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
    """The shares of a closure's situations in each cell: its passages, bend and crossing.

    Attributes:
        shares: `Sight.situation`, in the window that `follow` was last given.
    """

    def __init__(
        self, closure: Closure | None, grid: CutGrid, size: float, as_seen: Smoother
    ) -> None:
        self._in_passages, self._full_bend = np.zeros((len(grid), 0)), 0.0
        self._has_crossing = bool(closure and closure.crossings)
        self._at_bend = len(closure.passages) if closure else 0  # its place among the situations
        if closure and closure.passages:
            sizes = np.multiply(closure.passages, closure.origin.jam_density**0.5)
            sharp = passage_shares(grid.floor, grid.inner_points, size, sizes)
            self._in_passages = as_seen(sharp).T
        if closure and closure.bends:
            self._full_bend = closure.bends.bending / size  # rad/m

    def follow(self, window: Window, goal: Floats) -> None:
        """Find the passages in a window, and the bends of the routes (groups, cells, 2) there.

        A bend counts in proportion, up to the one that was measured. A passage's own states include
        the bends in it.
        """
        passage, channels = self._in_passages[window.cells], window.channels
        self._open = 1 - passage.sum(axis=1)
        situations = self._at_bend + bool(self._full_bend) + self._has_crossing
        self.shares = np.zeros((*goal.shape[:2], situations))
        self.shares[..., : self._at_bend] = passage
        if self._full_bend:
            faces = channels.line, channels.width, channels.distance
            bend = np.array([bending(route, *faces) for route in goal])
            self._bend = self._open * np.minimum(bend / self._full_bend, 1)
            self.shares[..., self._at_bend] = self._bend

    def find_crossings(self, occupancy: Floats, goal: Floats) -> None:
        """Find where the streams of this occupancy (groups, cells) cross. That includes bends."""
        if self._has_crossing and len(occupancy) > 1:
            crossing = crossing_share(occupancy, goal)
            self.shares[..., -1] = self._open * crossing
            if self._full_bend:
                self.shares[..., self._at_bend] = self._bend * (1 - crossing)


def crossing_share(occupancy: Floats, goal: Floats) -> Floats:
    """Return min(1, 2 Σ η sin² θ / Σ η) (groups, cells), with θ the angle to each stream's route.

    It is 0 among parallel and opposed streams, and 1 where two equal ones cross at a right angle.
    """
    x, y = goal[..., 0], goal[..., 1]
    xx, xy, yy = ((occupancy * product).sum(axis=0) for product in (x * x, x * y, y * y))
    across = y * y * xx - 2 * x * y * xy + x * x * yy
    return np.asarray(2 * across / np.maximum(occupancy.sum(axis=0), 1e-300)).clip(0, 1)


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
