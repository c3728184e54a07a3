"""The journeys of single people: their starts, their speeds in zones, and their stops.

Between its steps, a model of particles shows where everybody is. It is told each one's class and
top speed, and who waits in a queue. How people then get on is its own affair.
"""

from heapq import heapreplace
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._geometry.boxes import points_in_areas
from pedflow._geometry.walls import index_walls, visible
from pedflow._model.people import LEVEL, even_quantiles, with_stair_speeds
from pedflow._model.places import Stop, way_of

from .classes import QUEUE_SPACING, Classes

_NONE = -1
_PATIENCE, _GAIN = 1.0, 0.05  # s and m: whoever gets no deeper into a stop than this stays there

_PERSON = np.dtype(
    [
        ("speeds", float, 3),  # as `Population.speeds` has them
        ("goes_at", float),  # s: until then the person stands, at the start or before a flight
        ("flight", np.int64),  # the zone and the way for which the person last took a turn
        ("is_on_it", bool),  # whether the person is in that zone
        ("arrived", float),  # s: in the present stop, or ∞
        ("served", float),  # s: when the service there ends, or ∞ if it has not begun
        ("depth", float),  # m: the furthest that the person has got into that stop
        ("gained", float),  # s: when that was
        ("settled", bool),  # whether the person has found a place there
        ("queues", bool),  # whether the person has joined its queue
    ]
)


class Orders(NamedTuple):
    """What holds for each person until the next update."""

    group: Ints  # the class
    free_speed: Floats  # m/s, on the level
    top_speed: Floats  # m/s: the limit of a zone, 0 for one who stands, and otherwise ∞
    queues: Bools  # whether to wait until those ahead have moved up


class Travellers:
    """Keeps the journey of each person, by an id that counts up from 0.

    Args:
        classes: The legs of the groups' journeys.
        rng: The source of random numbers.
        on_paper: Whether this is a hand calculation. Then people cover their distributions evenly
            instead of by chance, and queue in a stop without taking room.

    Attributes:
        resting: How many stood on purpose at the last update.
    """

    def __init__(
        self, classes: Classes, rng: np.random.Generator, *, on_paper: bool = False
    ) -> None:
        self._classes, self._setup, self._rng, self._on_paper = (
            classes,
            classes.setup,
            rng,
            on_paper,
        )
        self._people = np.zeros(0, _PERSON)
        zones = self._setup.zones
        self._next_turn = np.full(len(zones), -np.inf)  # s, at each flight
        self._uphill = np.array([zone.uphill for zone in zones])
        self._capacity = np.array([zone.capacity for zone in zones])
        speeds = [(zone.factor, zone.has_steps, zone.speed) for zone in zones]
        self._first_alike = np.array([speeds.index(each) for each in speeds])  # in its limits
        # For each stop with servers, a heap of the times at which they come free.
        self._free_at = [[0.0] * int(np.nan_to_num(s.servers, posinf=0)) for s in self._setup.stops]
        self._services = 0
        self.resting = 0

    def add(self, group: Ints, free_speed: Floats, *, at_start: bool) -> Floats:
        """Take in new people, and return their free speeds, which a population replaces."""
        new = np.zeros(len(group), _PERSON)
        new["speeds"], new["flight"] = with_stair_speeds(free_speed), _NONE
        new["arrived"] = new["served"] = np.inf
        for g in np.unique(group):
            members, rows = self._setup.groups[g], np.flatnonzero(group == g)
            if members.population:
                new["speeds"][rows] = members.population.at(self._quantiles(len(rows)))
            if members.start_time and at_start:
                new["goes_at"][rows] = members.start_time.at(self._quantiles(len(rows)))
        self._people = np.concatenate([self._people, new])
        return np.array(new["speeds"][:, LEVEL])

    def update(
        self, time: float, id: Ints, group: Ints, position: Floats, direction: Floats
    ) -> Orders:
        """Return the orders for these people at `time`, in s. `group` holds their classes."""
        people, group = self._people.take(id), np.array(group, np.int64)
        queues = np.zeros(len(id), bool)
        limit = self._walk_zones(time, people, position, direction)
        is_under_way = people["goes_at"] <= time + 1e-9
        for s in range(len(self._setup.stops)):
            rows = np.flatnonzero(np.isin(group, self._classes.heading_for(s)) & is_under_way)
            if len(rows):
                bound = people[rows]
                done, held = self._visit(s, time, bound, position[rows], direction[rows])
                people[rows] = bound
                group[rows[done]] = self._classes.following[group[rows[done]]]
                queues[rows[held]] = True
        self._people.put(id, people)
        self.resting = int(np.count_nonzero(~is_under_way | (people["served"] < np.inf)))
        limit[~is_under_way | people["settled"]] = 0.0
        return Orders(group, people["speeds"][:, LEVEL], limit, queues)

    def _quantiles(self, count: int) -> Floats:
        if self._on_paper and count > 1:
            return self._rng.permutation(even_quantiles(count))
        return self._rng.random(count)

    def _walk_zones(
        self, time: float, people: NDArray[Any], position: Floats, direction: Floats
    ) -> Floats:
        """Return everybody's speed limit, and give those who step onto a flight their turn.

        Turns follow each other at the flight's capacity. After a pause, two may go at once.
        """
        speed, zones = np.full(len(people), np.inf), self._setup.zones
        if not zones:
            return speed
        zone, rows = points_in_areas([each.area for each in zones], position)
        way = way_of(direction[rows], self._uphill[zone])
        for first in np.unique(alike := self._first_alike[zone]):
            these, their_way = rows[alike == first], way[alike == first]
            limits = zones[first].limits(people["speeds"][these])
            np.minimum.at(speed, these, limits[np.arange(len(these)), their_way])

        flight, goes_at, capacity = people["flight"], people["goes_at"], self._capacity[zone, way]
        # Those who stay on a flight keep their turn, even if their route points back.
        stays = people["is_on_it"][rows] & (flight[rows] // 2 == zone)
        for k in np.flatnonzero((flight[rows] != 2 * zone + way) & (capacity < np.inf) & ~stays):
            p, z, headway = rows[k], zone[k], 1 / capacity[k]
            if goes_at[p] <= time:
                goes_at[p], flight[p] = max(self._next_turn[z], time - headway), 2 * z + way[k]
                self._next_turn[z] = goes_at[p] + headway
        people["is_on_it"] = False
        people["is_on_it"][rows[flight[rows] // 2 == zone]] = True
        return speed

    def _visit(
        self, s: int, time: float, people: NDArray[Any], position: Floats, direction: Floats
    ) -> tuple[Bools, Bools]:
        """Follow those who head for a stop. Say who is done with it, and who queues and waits."""
        stop, free_at = self._setup.stops[s], self._free_at[s]
        inside = shapely.contains_xy(stop.area, *position.T)
        if not self._on_paper and (spill := stop.spill(float(np.sum(people["served"] < np.inf)))):
            inside |= stop.distance(position, index_walls(self._setup.floor)) < spill
        people["arrived"][inside & (people["arrived"] == np.inf)] = time
        waiting = np.flatnonzero(inside & (people["served"] == np.inf))
        for p in waiting[np.argsort(people["arrived"][waiting], kind="stable")]:
            if free_at and free_at[0] > time + 1e-9:
                break
            begins = max(free_at[0], people["arrived"][p]) if free_at else time
            people["served"][p] = begins + self._service_time(stop)
            people["depth"][p], people["gained"][p] = -np.inf, time
            if free_at:
                heapreplace(free_at, float(people["served"][p]))
        _find_places(stop, time, people, position)

        done, held = people["served"] <= time + 1e-9, np.zeros(len(people), bool)
        if self._on_paper:
            held = inside & (people["served"] == np.inf)
        elif free_at and free_at[0] > time:
            rest = np.flatnonzero(people["served"] == np.inf)
            people["queues"][rest], held[rest] = self._queue(
                stop, people["queues"][rest] | inside[rest], position[rest], direction[rest]
            )
        people["arrived"][done] = people["served"][done] = np.inf
        people["settled"][done] = people["queues"][done] = False
        return done, held

    def _service_time(self, stop: Stop) -> float:
        self._services += 1
        golden = self._services * (5**0.5 - 1) / 2 % 1  # its multiples spread evenly
        return float(
            stop.service_time.at(np.array(golden if self._on_paper else self._rng.random()))
        )

    def _queue(
        self, stop: Stop, queues: Bools, position: Floats, direction: Floats
    ) -> tuple[Bools, Bools]:
        """Say who is in the queue while all servers are busy, and who of them waits for now.

        People join it when they come near somebody in it, and then keep their distance from those
        ahead. That leaves room for the served to get away. The next in line walk on into the stop.
        """
        if not queues.any():
            return queues, queues
        p, q = KDTree(position).query_pairs(QUEUE_SPACING, output_type="ndarray").T
        in_sight = visible(index_walls(self._setup.floor), position[p], position[q])
        p, q = p[in_sight], q[in_sight]
        q_leads = ((position[q] - position[p]) * (direction[p] + direction[q])).sum(axis=1) > 0
        behind, ahead = np.where(q_leads, p, q), np.where(q_leads, q, p)
        held = np.isin(np.arange(len(queues)), behind[queues[ahead]])
        queues = queues | held
        members = np.flatnonzero(queues)
        distance = shapely.distance(shapely.points(position[members]), stop.area)
        held[members[np.argsort(distance, kind="stable")[: int(stop.servers)]]] = False
        held[members[distance == 0]] = True
        return queues, held


def _find_places(stop: Stop, time: float, people: NDArray[Any], position: Floats) -> None:
    """Let those who are served walk on into the stop, and stand where they get no deeper."""
    rows = np.flatnonzero((people["served"] < np.inf) & ~people["settled"])
    if not len(rows) or not stop.takes_time:
        return
    depth = stop.depth(position[rows])
    gain = depth - people["depth"][rows]
    deeper = rows[gain > _GAIN]
    people["depth"][deeper], people["gained"][deeper] = depth[gain > _GAIN], time
    people["settled"][rows] = (gain < -_GAIN) | (time - people["gained"][rows] > _PATIENCE)
