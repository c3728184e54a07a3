"""The storeys and flights that a building's recording lists, and the choice of one to read."""

from collections.abc import Sequence
from typing import NamedTuple

import shapely
from shapely.affinity import translate

from pedflow._base.errors import InputError, suggest
from pedflow._geometry.floor import Area, Floor, as_area
from pedflow._geometry.gaps import wall_lines

from .plans.wkt import parse_area

_ROUNDING = 1e-3  # m


class RecordedStorey(NamedTuple):
    """A storey or a flight, with its shapes as WKT in the coordinates of the plan."""

    name: str
    kind: str  # "storey" or "stairs"
    elevation: float  # m
    walkable: str
    openings: str  # the lines across which people leave it: exits, and the ends of flights


def storeys_of(floor: Floor) -> list[RecordedStorey]:
    """Return the parts of a building as a recording lists them. A single floor has none."""
    if not floor.parts:
        return []
    walls, found = shapely.multilinestrings(wall_lines(floor)).buffer(_ROUNDING), []
    for part in floor.parts:
        area = as_area(part.area & floor.area)
        shapes = (translate(shape, *-part.shift).wkt for shape in (area, area.boundary - walls))
        kind = "stairs" if part.is_flight else "storey"
        found.append(RecordedStorey(part.name, kind, part.elevation, *shapes))
    return found


def footprint(floor: Floor) -> Area:
    """Return all that is walkable on any storey, in the coordinates of the plan."""
    if not any(part.shift.any() for part in floor.parts):
        return floor.area
    return as_area(shapely.union_all([translate(p.area, *-p.shift) for p in floor.parts]))


def choose_storey(listed: Sequence[RecordedStorey], name: str | None) -> RecordedStorey | None:
    """Return the storey to read, or None for the whole recording.

    Raises:
        InputError: There is no such storey, or the whole would mix storeys that overlap.
    """
    names = [storey.name for storey in listed]
    if name is not None:
        if name not in names:
            advice = suggest(name, names) if names else "It has none. Leave `storey` out."
            raise InputError(f"it holds no storey '{name}'. {advice}")
        return listed[names.index(name)]
    areas = [parse_area(storey.walkable) for storey in listed]
    if areas and sum(area.area for area in areas) > shapely.union_all(areas).area + _ROUNDING:
        raise InputError(
            f"its storeys lie above each other. Choose one with `storey`, which measure and "
            f"convert take: {', '.join(names)}."
        )
    return None
