"""The two floors on which studies make experiments of their own, as tables of a scenario.

Each function gives all the tables that refer to places, so `Setting.replace` leaves nothing of the
floor that was there before.
"""

from collections.abc import Sequence
from typing import Any

import shapely

Tables = dict[str, Any]
Rectangle = tuple[float, float, float, float]  # x0, y0, x1, y1 in m

_NO_PLACES: Tables = {"exits": {}, "sources": {}, "areas": {}, "lines": {}}
_NO_PLACES |= dict.fromkeys(("storeys", "stairs", "zones", "stops"))


def corridor(length: float, width: float, counterflow: float = 0.0) -> Tables:
    """Return a corridor along x whose ends are joined, and which `crowd.density` fills evenly.

    Args:
        length: In m.
        width: In m.
        counterflow: The share of the people who walk west. The others walk east.
    """
    geometry = {"length": length, "width": width, "periodic": True}
    return _NO_PLACES | {"geometry": geometry, "groups": corridor_groups(counterflow)}


def corridor_groups(counterflow: float) -> Tables:
    """Return the groups "east" and, if the share `counterflow` is above 0, "west"."""
    west = {"west": {"direction": [-1, 0], "share": counterflow}} if counterflow else {}
    return {"east": {"direction": [1, 0], "share": 1 - counterflow}} | west


def bottleneck(parts: Sequence[Rectangle], waiting: Rectangle, people: int) -> Tables:
    """Return a floor that a waiting crowd leaves eastwards, through a narrow part.

    Args:
        parts: The rooms and passages. The east side of the last is the exit, which is named "end".
        waiting: Where the crowd starts.
        people: How many start there.
    """
    plan = shapely.union_all([shapely.box(*part) for part in parts]).simplify(0)
    _, south, east, north = parts[-1]
    return _NO_PLACES | {
        "geometry": {"walkable": plan.wkt},
        "exits": {"end": {"line": [[east, south], [east, north]]}},
        "groups": {"everyone": {"count": people, "area": shapely.box(*waiting).wkt}},
    }
