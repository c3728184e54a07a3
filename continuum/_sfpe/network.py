"""The rooms and doors of a floor, as an engineer would mark them on its plan."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.sparse import csr_array

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.floor import Floor, as_area
from pedflow._geometry.narrowings import find_narrowings
from pedflow._model.places import Zone
from pedflow._model.setup import Setup

from .equations import LEVEL_K, door_capacity, stair_capacity, stair_k

_WIDEST = 5.0  # m: a wider passage is part of a room
_STEP = 0.25  # m between the cross-sections among which the narrowest is found
_ON_FLIGHT = 0.3  # m from its end, at which people wait their turn
_BAND = 0.3  # m: so far to either side of a door, routes pay for its queue


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """The doors are the exits, and both ends of each passage and of each flight.

    A passage on a flight, or in a stop with servers, has the capacity of that instead.
    """

    inner: Floats  # (doors, 2, 2): the ends of the doors that follow the exits, in m
    # (doors, 2), in s: between two who cross to the door's left, and between two who cross back
    headway: Floats
    band: csr_array  # (waypoints, doors), in 1/m: adds up to 1 along a way across a door
    room: Ints  # (waypoints,): in which each lies
    room_area: Floats  # m²


def find_network(floor: Floor, setup: Setup, waypoints: Floats) -> Network:
    """Return the network of a floor, with what routes on these waypoints (n, 2) need of it."""
    flights = [zone for zone in setup.zones if zone.width < np.inf]
    counters = [stop.area for stop in setup.stops if stop.servers < np.inf]
    own_capacity = shapely.union_all([flight.area for flight in flights] + counters)
    necks = find_narrowings(floor, _WIDEST, _STEP).necks
    necks = necks[~shapely.dwithin(own_capacity, shapely.centroid(necks), 1e-6)]
    entrances = [door for flight in flights for door in _entrances(flight)]
    lines = np.array([*necks, *(line for line, _ in entrances)], object)
    exits = np.minimum(door_capacity(floor.exit_widths), [e.capacity for e in floor.exits])
    level = np.append(exits, door_capacity(shapely.length(necks)))
    capacity = np.vstack([np.column_stack([level, level]), *(ways for _, ways in entrances)])

    doors = np.append([exit.line for exit in floor.exits], lines)
    near = shapely.STRtree(doors).query(shapely.points(waypoints), "dwithin", _BAND)
    depth = np.where(near[1] < len(exits), _BAND, 2 * _BAND)
    cuts = shapely.union_all(shapely.buffer(lines, 1e-4))
    rooms = shapely.get_parts(as_area(floor.area.difference(cuts) if len(lines) else floor.area))
    return Network(
        inner=shapely.get_coordinates(lines).reshape(-1, 2, 2),
        headway=1 / capacity,
        band=csr_array((1 / depth, tuple(near)), shape=(len(waypoints), len(doors))),
        room=shapely.STRtree(rooms).nearest(np.atleast_1d(shapely.points(waypoints))),
        room_area=shapely.area(rooms),
    )


def with_handbook_speed(zone: Zone) -> Zone:
    """Return a zone with the Handbook's speed on stairs, and with its capacity left to a door."""
    zone = replace(zone, capacity=(np.inf, np.inf))
    if not zone.has_steps:
        return zone
    share = stair_k(zone.slope) / LEVEL_K
    stated = zone.speed[0] / share, zone.speed[1] / share  # those hold as they are
    return replace(zone, has_steps=False, factor=zone.factor * share, speed=stated)


def _entrances(flight: Zone) -> list[tuple[shapely.LineString, tuple[float, float]]]:
    """Return a door near the foot and one near the head, which hold up only those who step on.

    Their capacity is the Handbook's, or the scenario's where that is lower.
    """
    on_stairs, on_level = (
        stair_capacity(flight.width, flight.slope),
        door_capacity(np.array(flight.width)),
    )
    up, down = np.minimum(flight.capacity, on_stairs if flight.has_steps else on_level).tolist()
    corners = shapely.get_coordinates(flight.area)
    foot, head = corners[:2], corners[3:1:-1]  # both have the way up on their left
    share = min(_ON_FLIGHT / np.hypot(*(head - foot).mean(axis=0)), 0.4)
    return [
        (shapely.LineString(foot + share * (head - foot)), (up, np.inf)),
        (shapely.LineString(head + share * (foot - head)), (np.inf, down)),
    ]
