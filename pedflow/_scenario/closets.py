"""Leaving empty the closets and slivers of a floor, from which nobody could reach an exit."""

from functools import lru_cache
from typing import NamedTuple

import shapely

from pedflow._files.plans.shapes import Shapes, pieces
from pedflow._geometry.floor import Area, Floor, as_area
from pedflow._geometry.gaps import passable_floor
from pedflow._routing.terrain import BODY

MOST_LOST = 1 / 3  # of a start area. If more is cut off, then a door is missing
_SLIVER = 0.01  # m²: less is rounding, or the walls with which narrow gaps are closed
_MOST_NAMED = 5


class StartArea(NamedTuple):
    """The part of a start area that has a way out, and a sentence on the rest."""

    area: Area
    warning: str


def rooms_of(floor: Floor) -> Shapes:
    """Return the parts of a floor within which a body can get everywhere."""
    return pieces(passable_floor(floor, BODY).area)


@lru_cache(maxsize=64)
def without_closets(floor: Floor, area: Area, exits: tuple[int, ...]) -> StartArea | None:
    """Return a start area without the places that are cut off from all these exits.

    The result is None if there are none. It is None too if they are a large share of the area,
    which is then left for the checks of the scenario and the models to refuse.
    """
    if not exits or any(floor.periodic) or floor.convex:
        return None
    rooms = [room for room in passable_floor(floor, BODY).rooms if floor.has_exit(room, exits)]
    reached = as_area(shapely.GeometryCollection(rooms))
    lost = pieces(area.difference(reached))
    is_sealed = ~shapely.dwithin(lost, reached, 1e-6)
    lost = lost[(shapely.area(lost) > _SLIVER) | (is_sealed & (shapely.area(lost) > 1e-6))]
    if not len(lost) or (size := shapely.area(lost).sum()) > MOST_LOST * area.area:
        return None
    largest = sorted(lost, key=lambda part: -part.area)[:_MOST_NAMED]
    names = [
        f"{p.area:.2g} m² around {floor.describe(p.point_on_surface().coords[0])}" for p in largest
    ]
    if len(lost) > len(names):
        names.append(f"{len(lost) - len(names)} smaller places")
    warning = (
        f"nobody starts on {size:.3g} m² that have no way out of {BODY:g} m or wider: "
        f"{', '.join(names)}."
    )
    return StartArea(as_area(area.intersection(reached)), warning)
