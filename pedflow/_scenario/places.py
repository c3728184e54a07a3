"""Turning the keys of stairs, zones and stops into the places that models receive."""

import numpy as np
import shapely

from pedflow._base.errors import InputError
from pedflow._geometry.building import Flight
from pedflow._geometry.floor import Floor, Part
from pedflow._geometry.gaps import wall_lines
from pedflow._model.places import DOWNWARDS, UPWARDS, Stop, Zone

from .distributions import tabulate
from .floors import area_on, flights_of
from .schema import Document, StairKeys, StopKeys

_STAIR_CAPACITY = (0.88, 1.1)  # 1/(m s), up and down, of the clear width (IMO MSC.1/Circ.1533)
_BELT_SPEED = 0.5  # m/s, the lowest of the usual ones
_LANDING = 0.01  # m from the end of a flight
_LEAST_STOP = 0.3  # m across
_AROUND = np.array([0, 0.5, 1, 2, 4, 8, 16, 32])  # m from a stop
_MOST_SERVED = 4.0  # 1/m²


def build_zones(document: Document, floor: Floor) -> tuple[Zone, ...]:
    """Return a zone for each flight, and after them the slow zones."""
    tables, flights = document.stairs or {}, flights_of(document)
    parts = floor.parts[len(floor.parts) - len(flights) :]
    zones = [_of_flight(f, tables[f.name], p, floor) for f, p in zip(flights, parts, strict=True)]
    for name, table in (document.zones or {}).items():
        area = area_on(floor, table.polygon, table.storey, f"zones.{name}.polygon")
        speed = table.speed or 0.0
        shapely.prepare(area)
        zones.append(
            Zone(name=name, area=area, factor=table.speed_factor or 1, speed=(speed, speed))
        )
    return tuple(zones)


def build_stops(document: Document, floor: Floor) -> tuple[Stop, ...]:
    """Return the stops, in the order of their tables."""
    return tuple(_stop(name, table, floor) for name, table in (document.stops or {}).items())


def _of_flight(flight: Flight, table: StairKeys, part: Part, floor: Floor) -> Zone:
    run, has_steps = np.hypot(*flight.run), table.kind == "stairs"
    belt = _BELT_SPEED * (table.kind == "escalator")
    speed = table.speed_up or belt, table.speed_down or belt
    up, down = np.multiply(_STAIR_CAPACITY, flight.width if has_steps else np.inf).tolist()
    only_way = {"up": UPWARDS, "down": DOWNWARDS}.get(table.runs or "")
    landings = []
    for end in (flight.lower, flight.upper)[:: 1 if only_way == UPWARDS else -1]:
        storey, along = (
            next(p for p in floor.parts if p.name == end.storey),
            end.line[1] - end.line[0],
        )
        inwards = _LANDING * along[::-1] * (-1, 1) / np.hypot(*along)
        landings.append(end.line.mean(axis=0) + inwards + storey.shift)
    return Zone(
        name=flight.name,
        area=part.area,
        factor=table.speed_factor * run / np.hypot(run, flight.rise),
        has_steps=has_steps,
        speed=speed if only_way is None else (speed[only_way], speed[only_way]),
        capacity=(table.capacity_up or up, table.capacity_down or down),
        uphill=(flight.run[0] / run, flight.run[1] / run),
        width=flight.width,
        slope=flight.rise / run,
        only_way=only_way,
        landings=None if only_way is None else np.array(landings),
    )


def _stop(name: str, table: StopKeys, floor: Floor) -> Stop:
    # A copy, since the legs of a journey know their stops by these very objects.
    area = shapely.normalize(area_on(floor, table.polygon, table.storey, f"stops.{name}.polygon"))
    if area.buffer(1e-6 - _LEAST_STOP / 2).is_empty:
        raise InputError(
            f"stops.{name}.polygon leaves nobody room to stand. Make it at least {_LEAST_STOP} m "
            "across, on the floor."
        )
    if (table.servers or 0) > (room := max(int(_MOST_SERVED * area.area), 1)):
        raise InputError(
            f"stops.{name}.servers: {area.area:.3g} m² have no room to serve {table.servers} "
            f"people at once. Enlarge the polygon, use at most {room}, or leave the key out."
        )
    edge = area.boundary.difference(shapely.multilinestrings(wall_lines(floor)).buffer(1e-3))
    shapely.prepare(area)
    return Stop(
        name=name,
        area=area,
        edge=area.boundary if edge.is_empty else edge,
        service_time=tabulate(table.service_time),
        servers=table.servers or np.inf,
        surroundings=np.array([_AROUND, shapely.area(shapely.buffer(area, _AROUND) & floor.area)]),
    )
