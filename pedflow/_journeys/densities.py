"""The journeys of a crowd that is a field: the rules of `single_people.py`, for densities.

Those who have not started pass into the walking classes at the hazard rate f / (1 − F) of their
start times. In a zone, each class keeps below its speed limit v_z, and all together keep below the
capacity C of a flight of the width w:

    v = min(v(ρ), v_z) × min(1, C / (w × the mean of ρ min(v(ρ), v_z) across the flight))

A stop serves what has come into it, as far as it has free servers. After the service time, as much
passes on into the class of the next leg.
"""

from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.cut_grid import CutGrid
from pedflow._geometry.grid import COMPASS
from pedflow._geometry.walls import index_walls
from pedflow._model.frames import Fields
from pedflow._model.people import LEVEL
from pedflow._model.places import DOWNWARDS, UPWARDS, Stop

from .classes import QUEUE_SPACING, Classes

_QUEUE_DENSITY = 2 / np.sqrt(3) / QUEUE_SPACING**2  # 1/m², of people who keep that spacing
_SERVICE_TIMES = 8  # that stand for a distribution of them
_BUSY = 0.9  # of the servers: with fewer at work, nobody holds back
_BAND = 1.999  # cells
_TRACE = 1e-12


class FieldJourneys:
    """Moves a field's people from class to class, and says how far zones and queues slow them.

    Densities are arrays (classes, cells), in 1/m².

    Attributes:
        slows: Whether `pace` can be below 1 anywhere.
        zone_cells: The cells of each zone in turn.
        least_pace: In each cell, the lowest factor that zones gave at the last call of `pace`.
    """

    def __init__(self, classes: Classes, grid: CutGrid) -> None:
        self._classes, self._grid, setup = classes, grid, classes.setup
        self._zones = _ZoneCells(classes, grid) if setup.zones else None
        self.zone_cells = self._zones.cells if self._zones else np.zeros(0, np.int64)
        self._stops = [
            _Service(stop, rows, grid)
            for s, stop in enumerate(setup.stops)
            if len(rows := classes.heading_for(s))
        ]
        self._unstarted = dict.fromkeys(range(classes.moving, len(setup.groups)), 1.0)
        self.least_pace = np.ones(len(grid))
        self.slows = bool(self._zones) or any(s.stop.servers < np.inf for s in self._stops)

    def pace(self, density: Floats, speed: Floats, direction: Floats) -> Floats:
        """Return the factor (classes, cells) on each speed, which is at most 1.

        Args:
            density: The present densities.
            speed: In m/s: at which each class would leave each of the `zone_cells` on the level.
            direction: (classes, cells, 2): of their routes.
        """
        factor = np.ones_like(density)
        if self._zones:
            at = self.zone_cells
            slowed = self._zones.pace(density.take(at, axis=1), speed, direction.take(at, axis=1))
            for row, of_zones in zip(factor, slowed, strict=True):
                np.minimum.at(row, at, of_zones)
            self.least_pace[at] = factor.take(at, axis=1).min(axis=0)
        for service in self._stops:
            service.hold_back(density, direction, factor)
        return factor

    def move_on(self, time: float, state: Floats, scale: float = 1.0) -> None:
        """Start those whose time has come by `time`, in s, and send on those who are served.

        Args:
            time: The present time, in s.
            state: (classes, velocities, cells), which is changed in place.
            scale: The density for which a state of 1 stands.
        """
        classes = self._classes
        for row, before in self._unstarted.items():
            start_time = classes.setup.groups[row].start_time
            assert start_time is not None
            if (now := 1 - start_time.share_up_to(time + 1e-9)) < before:
                starting, self._unstarted[row] = state[row] * (1 - now / before), now
                state[row] -= starting
                for to in classes.beginners(classes.group[row]):
                    state[to] += classes.share[to] * starting
        for service in self._stops:
            cells, share = service.reach()
            at = np.ix_(service.rows, np.arange(state.shape[1]), cells)
            inside = scale * state[at].sum(axis=1) @ (share * self._grid.cells.area[cells])
            leaving = state[at] * service.serve(time, inside)[:, None, None] * share
            state[at] -= leaving
            state[np.ix_(classes.following[service.rows], *map(np.ravel, at[1:]))] += leaving

    def by_group(self, frame: Fields) -> Fields:
        """Return a frame of classes as one of groups, with the count of those who rest."""
        classes = self._classes
        resting = (frame.density[classes.moving :] @ frame.cells.area).sum()
        resting += sum(service.served.sum() for service in self._stops)
        frame = replace(frame, tally=replace(frame.tally, resting=float(resting)))
        member = (classes.group == np.arange(classes.group.max() + 1)[:, None]).astype(float)
        if len(member) == len(classes.group):
            return frame
        weight = np.maximum(frame.density, _TRACE * classes.share[:, None])[..., None]
        heading = np.tensordot(member, weight * frame.direction, 1)
        length = np.maximum(np.linalg.norm(heading, axis=2, keepdims=True), 1e-300)
        return replace(
            frame,
            density=member @ frame.density,
            flux=np.tensordot(member, frame.flux, 1),
            direction=heading / length,
            _progress=frame.progress,
        )


class _ZoneCells:
    """All zones on a grid, with a column for each cell of each.

    A cell that a zone covers in part takes that part of the delay.
    """

    def __init__(self, classes: Classes, grid: CutGrid) -> None:
        zones = classes.setup.zones
        cells, shares = zip(*(_covered(grid, zone.area) for zone in zones), strict=True)
        self.cells, self._share = np.concatenate(cells), np.concatenate(shares)
        zone = np.repeat(np.arange(len(zones)), [len(each) for each in cells])
        self._uphill = np.array([each.uphill for each in zones])[zone]
        limits = np.array([each.limits(classes.speeds) for each in zones])
        limits[limits >= classes.speeds[:, [LEVEL]]] = np.inf
        self._limits = np.ascontiguousarray(limits[zone].T)  # (ways, classes, columns)
        # The capacity holds for each band across a flight, over which the flow may be uneven.
        loads = [
            np.divide(each.width, each.capacity) if each.width < np.inf else (0, 0)
            for each in zones
        ]
        self._load = np.array(loads)[zone].T  # (ways, columns): of a unit of specific flow
        along = np.vecdot(grid.cells.centre[self.cells], self._uphill)
        along -= np.array([along[zone == z].min(initial=np.inf) for z in range(len(zones))])[zone]
        band = (along / (_BAND * grid.spacing.max())).astype(np.int64)
        self._band = np.unique(band * len(zones) + zone, return_inverse=True)[1]
        area = self._share * grid.cells.area[self.cells]
        self._weight = area / np.bincount(self._band, area)[self._band]

    def pace(self, density: Floats, speed: Floats, direction: Floats) -> Floats:
        """Return the factor on each speed. All arrays have a column for each of the `cells`."""
        speed, (x, y) = np.maximum(speed, _TRACE), self._uphill.T
        is_up = direction[..., 0] * x + direction[..., 1] * y > 0
        limited = np.minimum(speed, np.where(is_up, self._limits[UPWARDS], self._limits[DOWNWARDS]))
        load = density * limited * np.where(is_up, self._load[UPWARDS], self._load[DOWNWARDS])
        of_band = np.bincount(self._band, load.sum(axis=0) * self._weight)  # over its capacity
        limited /= np.maximum(of_band, 1)[self._band]
        return 1 / (self._share * speed / limited + 1 - self._share)


class _Service:
    """A stop on a grid, with those whom it is serving."""

    def __init__(self, stop: Stop, rows: Ints, grid: CutGrid) -> None:
        self.stop, self.rows = stop, rows
        self._cells, share = _covered(grid, stop.area)
        distance = stop.distance(grid.inner_points, index_walls(grid.floor))
        distance[self._cells] = 0
        self._nearest = np.argsort(distance, kind="stable")
        self._distance, self._share = distance[self._nearest], share
        self.served = np.zeros(len(rows))  # people of each class
        self._overdue = np.zeros(len(rows))  # of them, whose time is up
        self._times = np.unique(stop.service_time.slices(_SERVICE_TIMES), return_counts=True)
        self._ends: list[tuple[float, int, Floats]] = []  # a heap of when how many are done
        self._order = count()
        if stop.servers < np.inf:
            self._beside = grid.beside
            # In the stop itself, there is room for those who are served and the next in line.
            self._most = np.full(len(grid), _QUEUE_DENSITY)
            self._most[self._cells] += 2 * stop.servers / stop.area.area

    def reach(self) -> tuple[Ints, Floats]:
        """Return the cells in which people have arrived, and the share of each that counts."""
        if not (spill := self.stop.spill(self.served.sum() * self.stop.takes_time)):
            return self._cells, self._share
        cells = self._nearest[: np.searchsorted(self._distance, spill)]
        return cells, np.ones(len(cells))

    def serve(self, time: float, inside: Floats) -> Floats:
        """Return the share of the people `inside` who go on now, for each class."""
        self._finish(time)
        waiting = np.maximum(inside - self.served, 0)
        free = max(self.stop.servers - (self.served - self._overdue).sum(), 0)
        if (begun := waiting * min(free / max(waiting.sum(), _TRACE), 1)).sum() > _TRACE:
            self.served += begun
            for duration, slices in zip(*self._times, strict=True):
                part = begun * slices / _SERVICE_TIMES
                heappush(self._ends, (time + duration, next(self._order), part))
            self._finish(time)
        leaving = np.minimum(self._overdue, inside)
        self._overdue -= leaving
        self.served = np.maximum(self.served - leaving, 0)
        return np.clip(leaving / np.maximum(inside, 1e-300), 0, 1)

    def _finish(self, time: float) -> None:
        while self._ends and self._ends[0][0] <= time + 1e-9:
            self._overdue += heappop(self._ends)[2]

    def hold_back(self, density: Floats, direction: Floats, factor: Floats) -> None:
        """Lower the factor in the queue, so that it thins out to its density while it waits."""
        if self.served.sum() < _BUSY * self.stop.servers:
            return
        bound, beside = density[self.rows].sum(axis=0), self._beside
        at, fullness = self._queue(bound), bound / self._most
        towards = np.maximum(direction[self.rows[0], at] @ COMPASS.T, 0)
        towards *= beside[at] != at[:, None]
        ahead = (towards * fullness[beside[at]]).sum(axis=1) / np.maximum(
            towards.sum(axis=1), _TRACE
        )
        factor[np.ix_(self.rows, at)] *= np.clip(2 * (1 - ahead), 0, 1)

    def _queue(self, bound: Floats) -> Ints:
        """Return the cells that dense enough a crowd joins to the stop, and those beside them."""
        is_dense = bound > _QUEUE_DENSITY / 2
        is_dense[self._cells] = True
        dense = np.flatnonzero(is_dense)
        cell, side = np.nonzero(is_dense[self._beside[dense]])
        ends = cell, np.searchsorted(dense, self._beside[dense[cell], side])
        label = connected_components(coo_array((np.ones(len(cell)), ends), (len(dense),) * 2))[1]
        joined = dense[np.isin(label, label[np.searchsorted(dense, self._cells)])]
        return np.union1d(joined, self._beside[joined])


def _covered(grid: CutGrid, area: shapely.Geometry) -> tuple[Ints, Floats]:
    """Return the cells that an area reaches, and the share of each that lies in it."""
    share = np.minimum(grid.cells.overlap(area) / grid.cells.area, 1)
    cells = np.flatnonzero(share > 1e-6)
    return cells, share[cells]
