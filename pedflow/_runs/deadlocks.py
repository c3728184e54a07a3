"""Noticing a few people who are stuck, while the rest of the crowd walks on."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._geometry.floor import Floor, periods_jumped
from pedflow._model.frames import Particles

_NEIGHBOURS = 1.0  # m: people who stand this close belong to one cluster
_SEARCHES = 5  # for deadlocks, within one span


class Deadlock(NamedTuple):
    """A cluster of people who get nowhere, and when and where that began."""

    id: Ints
    time: float  # s
    position: Floats  # m


class _Snapshot(NamedTuple):
    """Everybody at one time, in the order of their ids."""

    time: float
    id: Ints
    position: Floats
    direction: Floats
    way: Floats  # m that each has come along their own direction


class DeadlockDetector:
    """Finds clusters that keep the same people, and whose people on average make no progress.

    Opposed people may push each other to and fro for metres, but what one gains the other loses.
    A queue is no deadlock, however slow it is, because people leave it at the front.

    Args:
        span: The seconds over which a cluster is judged.
        least_way: The metres that its people must gain in that time.
        floor: Across whose seams people jump.

    Attributes:
        deadlocks: Those that last until now, with the oldest first.
    """

    def __init__(self, span: float, least_way: float, floor: Floor) -> None:
        self._span, self._least_way, self._floor = span, least_way, floor
        self._last: _Snapshot | None = None
        self._kept: deque[tuple[_Snapshot, Ints]] = deque()  # with each person's cluster
        self.deadlocks: list[Deadlock] = []

    def observe(self, frame: Particles) -> None:
        """Take in the next frame."""
        now = self._last = self._follow(frame)
        self.deadlocks = [found for found in self.deadlocks if np.isin(found.id, now.id).all()]
        if self._kept and now.time - self._kept[-1][0].time < self._span / _SEARCHES:
            return
        self._kept.append((now, _clusters(now.position)))
        while len(self._kept) > 1 and now.time - self._kept[1][0].time >= self._span:
            self._kept.popleft()
        if now.time - self._kept[0][0].time >= self._span:
            self._judge(self._kept[0][0], *self._kept[-1])

    def forget(self) -> None:
        """Begin afresh, as if no frame had been seen."""
        self._last, self.deadlocks = None, []
        self._kept.clear()

    def _follow(self, frame: Particles) -> _Snapshot:
        """Add the steps since the last frame to everybody's way."""
        order, way = np.argsort(frame.id, kind="stable"), np.zeros(len(frame.id))
        position, direction = frame.position.take(order, 0), frame.direction.take(order, 0)
        now = _Snapshot(frame.time, frame.id[order], position, direction, way)
        if last := self._last:
            floor, same = self._floor, np.array_equal(last.id, now.id)
            i, j = (slice(None), slice(None)) if same else _in_both(last, now)
            step = floor.in_plan(now.position[j]) - floor.in_plan(last.position[i])
            if any(floor.periodic):
                step -= floor.period * periods_jumped(step, floor.period)
            way[j] = last.way[i] + np.vecdot(step, last.direction[i] + now.direction[j]) / 2
        return now

    def _judge(self, then: _Snapshot, now: _Snapshot, is_in: Ints) -> None:
        """Drop the deadlocks that have come free over the last span, and add the new ones."""
        i, j = _in_both(then, now)
        id, gain, cluster = now.id[j], now.way[j] - then.way[i], is_in[j]
        self.deadlocks = [
            found
            for found in self.deadlocks
            if gain[np.isin(id, found.id)].mean() < self._least_way
        ]
        known = np.concatenate([np.zeros(0, np.int64), *(found.id for found in self.deadlocks)])
        size = np.bincount(is_in)
        is_slow = np.bincount(cluster, gain, len(size)) < self._least_way * size
        # Somebody who was in a queue meanwhile, and is the last of it, was only waiting.
        kept_together = np.array([_same_cluster(*kept, now, is_in)[j] for kept in self._kept])
        is_same = kept_together[0] & (kept_together.mean(axis=0) > 0.5)
        for label in np.unique(cluster[is_same & is_slow[cluster] & ~np.isin(id, known)]):
            members = (cluster == label) & ~np.isin(id, known)
            self.deadlocks.append(
                Deadlock(id[members], then.time, then.position[i[members]].mean(0))
            )


def _same_cluster(then: _Snapshot, was_in: Ints, now: _Snapshot, is_in: Ints) -> Bools:
    """Say for each person now whether exactly the people of their cluster made up one then."""
    i, j = _in_both(then, now)
    size, was, same = np.bincount(is_in), was_in[i], np.zeros(len(is_in), bool)
    _, pair, count = np.unique(was * len(size) + is_in[j], return_inverse=True, return_counts=True)
    same[j] = (count[pair] == size[is_in[j]]) & (count[pair] == np.bincount(was_in)[was])
    return same


def _in_both(earlier: _Snapshot, later: _Snapshot) -> tuple[Ints, Ints]:
    """Return the rows, in either snapshot, of the people who are in both."""
    stays = np.flatnonzero(np.isin(earlier.id, later.id))
    return stays, np.searchsorted(later.id, earlier.id[stays])


def _clusters(position: Floats) -> Ints:
    """Label each person with their cluster: all whom a chain of neighbours links to them."""
    pairs = KDTree(position).query_pairs(_NEIGHBOURS, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(position),) * 2)
    return connected_components(links, directed=False)[1].astype(np.int64)
