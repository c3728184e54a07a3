"""Turning the keys of a floor or of a building into a `Floor`, and finding places on it."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import shapely
from shapely import LineString
from shapely.affinity import translate

from pedflow._base.errors import InputError, suggest
from pedflow._base.limits import MAX_DOOR, MAX_FLOOR, MAX_SIDE
from pedflow._files.plans.wkt import parse_area
from pedflow._geometry.building import End, Flight, fit_flight, lay_out
from pedflow._geometry.floor import (
    ON_WALL,
    Area,
    Exit,
    Floor,
    Part,
    as_area,
    build_floor,
    require_on_floor,
)

from .schema import Document, ExitKeys, Geometry, GroupKeys, Line, StairKeys

_SMALLEST_SIDE = 0.05  # m


class _FloorKeys(NamedTuple):
    """All that decides a floor. A single floor is one storey without a name."""

    storeys: tuple[tuple[str | None, Geometry], ...]
    stairs: tuple[tuple[str, StairKeys], ...]
    exits: tuple[tuple[str, ExitKeys], ...]


# One object stands for each floor, since its grids and routes are cached by its identity.
_floors_in_use: WeakValueDictionary[object, Floor] = WeakValueDictionary()


def resolve_floor(document: Document) -> Floor:
    """Return the floor with its exits. Settings with equal floors get the same object."""
    geometry, exits = document.geometry, dict(document.exits)
    if geometry is not None and document.storeys:
        raise InputError("there are both [geometry] and [storeys]. Make the first a storey.")
    if geometry is None and not document.storeys:
        raise InputError("geometry is missing. Add it, or the [storeys] of a building.")
    if geometry is None:
        stairs = tuple((document.stairs or {}).items())
        storeys = tuple((document.storeys or {}).items())
        return _shared_floor(_FloorKeys(storeys, stairs, tuple(exits.items())))
    if document.stairs:
        raise InputError("stairs join storeys. Replace [geometry] by a [storeys.NAME] for each.")
    if geometry.length and geometry.width and not geometry.periodic:
        # An open corridor lets people out at the end towards which they walk.
        for group in document.groups.values():
            if name := corridor_end(document, group):
                x = geometry.length if name == "east end" else 0.0
                exits.setdefault(name, ExitKeys(line=((x, 0), (x, geometry.width))))
    return _shared_floor(_FloorKeys(((None, geometry),), (), tuple(exits.items())))


def flights_of(document: Document) -> tuple[Flight, ...]:
    """Return the flights of a building that `resolve_floor` has accepted."""
    return _flights(tuple((document.storeys or {}).items()), tuple((document.stairs or {}).items()))


def corridor_end(document: Document, group: GroupKeys) -> str | None:
    """Name the end of an open corridor by which a group leaves, unless it has other exits."""
    if group.exits or (group.direction is None and document.exits):
        return None
    x, y = group.direction or (1, 0)
    return None if y else "east end" if x > 0 else "west end"


def require_floor_size(area: Area, doors: tuple[Exit, ...] = (), key: str = "geometry") -> None:
    """Refuse a floor so large or so small that its unit must be wrong."""
    size = np.subtract(area.bounds[2:], area.bounds[:2])
    huge_door = any(door.line.length > MAX_DOOR for door in doors)
    if size.max() > MAX_SIDE or area.area > MAX_FLOOR or huge_door:
        raise InputError(
            f"{key}: the floor measures {size[0]:g} m × {size[1]:g} m; the limits are "
            f"{MAX_SIDE} m, {MAX_FLOOR / 1e6:g} km², and {MAX_DOOR} m for an exit. "
            f'Is it in millimetres? Give it in metres, or set {key}.unit = "mm" for the plan '
            "(exits stay in metres)."
        )
    if size.min() < _SMALLEST_SIDE:
        raise InputError(
            f"{key}: the floor measures {size[0]:.2g} m × {size[1]:.2g} m, where nobody fits. "
            "Is it in degrees or kilometres? Give it in metres."
        )


@lru_cache(maxsize=64)  # so that the settings of a sweep share their polygons
def area_on(floor: Floor, polygon: str | None, storey: str | None, key: str) -> Area:
    """Return the part of a polygon that lies on the floor, by default the whole storey.

    `key` is that of the polygon, for errors.
    """
    part = _part(floor, storey, key)
    if polygon is None:
        return as_area(part.area.intersection(floor.area)) if part else floor.area
    drawn = parse_area(polygon)
    if part:
        part = _holding(floor, part, drawn)
    area = as_area((translate(drawn, *part.shift) & part.area if part else drawn) & floor.area)
    if area.area < 1e-6 * min(drawn.area, 1) or area.is_empty:
        raise InputError(f"{key} lies off the floor. Move it onto the floor, in metres.")
    return area


def line_on(floor: Floor, points: Line, storey: str | None, key: str) -> LineString:
    """Return a line of the plan where it lies on the floor. `key` is that of the line."""
    line = LineString(points)
    if part := _part(floor, storey, key):
        part = _holding(floor, part, line)
        line = translate(line, *part.shift)
    if part and not line.intersection(part.area.buffer(ON_WALL)).length:
        raise InputError(f"{key} lies off the storey {part.name}. Move it onto the floor.")
    return line


def _part(floor: Floor, storey: str | None, key: str) -> Part | None:
    """Return the storey or the flight that a table names, or None on a single floor."""
    names = [part.name for part in floor.parts]
    storeys = [part.name for part in floor.parts if not part.is_flight]
    name = _named(storey, storeys, key, also=names)
    return None if name is None else floor.parts[names.index(name)]


def _named(storey: str | None, storeys: list[str], key: str, also: list[str]) -> str | None:
    key = f"{key.rpartition('.')[0]}.storey"
    if storey is None and len(storeys) > 1:
        raise InputError(f"{key} is missing. Add one of: {', '.join(storeys)}.")
    if storey is not None and storey not in also:
        advice = suggest(storey, storeys) if storeys else "Remove it, or describe [storeys]."
        raise InputError(f"{key}: there is no storey '{storey}'. {advice}")
    return storey if storey is not None else next(iter(storeys), None)


def _holding(floor: Floor, part: Part, shape: shapely.Geometry) -> Part:
    """Return the part itself, or a flight at its edge if the shape lies on that alone."""

    def holds(other: Part) -> bool:
        shared = translate(shape, *other.shift) & other.area.buffer(0 if shape.area else ON_WALL)
        return bool((shared.area if shape.area else shared.length) > 1e-6)

    if holds(part):
        return part
    outline = translate(part.area, *-part.shift)
    adjoining = [
        flight
        for flight in floor.parts
        if flight.is_flight and translate(flight.area, *-flight.shift).dwithin(outline, 1e-6)
    ]
    adjoining.sort(key=lambda flight: abs(flight.elevation - part.elevation))
    return next(filter(holds, adjoining), part)


@lru_cache(maxsize=16)  # which keeps a worker's floors between its jobs
def _shared_floor(keys: _FloorKeys) -> Floor:
    if (floor := _floors_in_use.get(keys)) is None:
        floor = _floors_in_use[keys] = _new_floor(keys)
    return floor


def _new_floor(keys: _FloorKeys) -> Floor:
    storeys = {name: table for name, table in keys.storeys if name is not None}
    names, exits = list(storeys), []
    for name, table in keys.exits:
        storey = _named(table.storey, names, f"exits.{name}.line", also=names)
        door = Exit(name=name, line=LineString(table.line), capacity=table.capacity or np.inf)
        exits.append((storey or "", replace(door, closed=table.closed or ())))
    doors = tuple(door for _, door in exits)
    if not storeys:
        geometry = keys.storeys[0][1]
        area, axes = _area(geometry), "x" if geometry.periodic is True else geometry.periodic or ""
        require_floor_size(area, doors)
        return build_floor(area, ("x" in axes, "y" in axes), doors)

    areas = {name: _area(table) for name, table in storeys.items()}
    for name, area in areas.items():
        if storeys[name].periodic:
            raise InputError(f"storeys.{name}.periodic: a storey has no joined ends. Remove it.")
        require_floor_size(area, doors, f"storeys.{name}")
    for storey, door in exits:
        if not door.line.crosses(areas[storey]):  # one that overshoots a passage is cut back
            require_on_floor(door.line, areas[storey], f"exits.{door.name}.line")
    floor = lay_out(areas, _flights(tuple(storeys.items()), keys.stairs), exits)
    require_floor_size(floor.area, key="storeys")
    return floor


@lru_cache(maxsize=16)
def _flights(
    storeys: tuple[tuple[str, Geometry], ...], stairs: tuple[tuple[str, StairKeys], ...]
) -> tuple[Flight, ...]:
    areas, flights = {name: _area(table) for name, table in storeys}, []
    for name, table in stairs:
        for which, end in (("lower", table.lower), ("upper", table.upper)):
            _named(end.storey, list(areas), f"stairs.{name}.{which}.line", also=list(areas))
        lower, upper = (End(end.storey, np.array(end.line)) for end in (table.lower, table.upper))
        flights.append(fit_flight(name, lower, upper, table.rise, areas))
    return tuple(flights)


def _area(geometry: Geometry) -> Area:
    if geometry.walkable is None:
        return shapely.box(0, 0, geometry.length or 0, geometry.width or 0)
    return parse_area(geometry.walkable)
