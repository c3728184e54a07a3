"""Laying the storeys and flights of a building side by side, as one floor.

Storeys may lie above each other, so they cannot share one plane. Those that get in each other's way
are moved apart, and a seam joins them: whoever crosses it jumps to its other side, as at the end of
a periodic corridor. Nothing is turned or stretched. A floor is thus all that a model needs to know,
and nobody on it can be seen or pushed through a ceiling.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.affinity import translate

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError

from .floor import ON_WALL, Area, Exit, Floor, Part, as_area, build_floor, edges_of

_SHORTEST = 0.5  # m: the run of a flight, and its width
_APART = 0.005  # m: parts that come closer than this, other than at a joint, are in the way
_MARGIN = 3.0  # m between parts that were moved apart
_ASPECT = 1.6  # the width over the height that the floor should come near
_ROUNDING = 1e-6  # m


class End(NamedTuple):
    """Where a flight meets a storey."""

    storey: str
    line: Floats  # (2, 2), in the plan. In a `Flight`, it has the storey on its left.


@dataclass(frozen=True, kw_only=True, eq=False)
class Flight:
    """A straight run of stairs, a ramp or an escalator, in the coordinates of the plan."""

    name: str
    lower: End
    upper: End
    rise: float  # m

    @property
    def outline(self) -> Polygon:
        """Return the quadrilateral between its two ends."""
        return Polygon([*self.lower.line[::-1], *self.upper.line[::-1]])

    @property
    def run(self) -> Floats:
        """Return the vector from the middle of its foot to that of its head, in m."""
        return self.upper.line.mean(axis=0) - self.lower.line.mean(axis=0)

    @property
    def width(self) -> float:
        """Return the metres across its narrower end."""
        across = self.run[::-1] * (-1, 1) / np.hypot(*self.run)
        return float(min(np.ptp(end.line @ across) for end in (self.lower, self.upper)))


def fit_flight(
    name: str, lower: End, upper: End, rise: float, storeys: Mapping[str, Area]
) -> Flight:
    """Return the flight between two lines, once each is put exactly onto its storey's wall.

    Raises:
        InputError: A line is on no wall, or no straight flight joins the two.
    """
    key = f"stairs.{name}"
    lower, upper = (
        End(end.storey, _onto_wall(end.line, storeys[end.storey], f"{key}.{which}.line"))
        for which, end in (("lower", lower), ("upper", upper))
    )
    flight = Flight(name=name, lower=lower, upper=upper, rise=rise)
    if (run := np.hypot(*flight.run)) < _SHORTEST:
        raise InputError(
            f"{key}: its two lines are {run:.2g} m apart in plan. Draw them at the foot and at "
            f"the head of the flight, at least {_SHORTEST} m apart."
        )
    sides = np.diff(shapely.get_coordinates(flight.outline), axis=0) @ (1, 1j)
    if not ((np.roll(sides, -1) * sides.conj()).imag > _ROUNDING).all():
        raise InputError(
            f"{key}: a straight flight between its lines would start or end over the floor that "
            "it joins. Draw each line on a wall behind which the flight lies. For stairs within a "
            "room, cut their footprint out of that storey, as a hole."
        )
    if flight.width < _SHORTEST:
        raise InputError(f"{key} is {flight.width:.2g} m wide. Widen it to {_SHORTEST} m or more.")
    return flight


def lay_out(
    storeys: Mapping[str, Area], flights: Sequence[Flight], exits: Sequence[tuple[str, Exit]]
) -> Floor:
    """Return the floor of a building. Its `parts` are the storeys, and after them the flights.

    Args:
        storeys: The walkable area of each, in the plan.
        flights: What joins them.
        exits: Each with the name of its storey, in the plan.

    Raises:
        InputError: Two openings share a stretch of wall, or an exit is faulty.
    """
    _require_own_openings(flights, exits)
    number = {name: index for index, name in enumerate(storeys)}
    shapes = [*storeys.values(), *(flight.outline for flight in flights)]
    joints = [
        _Joint(number[end.storey], len(storeys) + f, end.line)
        for f, flight in enumerate(flights)
        for end in (flight.lower, flight.upper)
    ]
    height = _elevations(list(storeys), flights)
    elevation = [*(height[name] for name in storeys), *(height[f.lower.storey] for f in flights)]
    panels = sorted(_join(shapes, joints), key=lambda panel: min(elevation[i] for i in panel.parts))
    shifts, shift = _arrange([panel.area for panel in panels]), np.zeros((len(shapes), 2))
    for panel, by in zip(panels, shifts, strict=True):
        shift[list(panel.parts)] = by

    seams = [
        [*(line + shift[here]).ravel(), *(shift[there] - shift[here])]
        for storey, flight, way in joints
        for line, here, there in ((way, storey, flight), (way[::-1], flight, storey))
        if (shift[here] != shift[there]).any()
    ]
    moved = [translate(panel.area, *by) for panel, by in zip(panels, shifts, strict=True)]
    doors = [replace(exit, line=translate(exit.line, *shift[number[on]])) for on, exit in exits]
    area = as_area(shapely.GeometryCollection(moved))
    floor = build_floor(area, exits=tuple(doors), seams=np.reshape(seams, (-1, 6)))
    parts = tuple(
        Part(
            name=name,
            area=translate(shapes[i], *shift[i]),
            shift=shift[i],
            elevation=elevation[i],
            is_flight=i >= len(storeys),
        )
        for i, name in enumerate([*storeys, *(flight.name for flight in flights)])
    )
    shapely.prepare([part.area for part in parts])
    return replace(floor, parts=parts)


class _Joint(NamedTuple):
    storey: int  # both are indices among the parts
    flight: int
    line: Floats


class _Panel(NamedTuple):
    """Parts that keep their places beside each other, as one area."""

    parts: frozenset[int]
    area: Area


def _onto_wall(line: Floats, area: Area, key: str) -> Floats:
    """Return a line's projection onto the wall under it, with the floor on its left."""
    walls = edges_of(shapely.simplify(area, _ROUNDING / 10)).reshape(-1, 2, 2)
    off = shapely.distance(shapely.linestrings(walls)[:, None], shapely.points(line)).max(axis=1)
    if off.min() > 1.5 * ON_WALL:
        raise InputError(
            f"{key} lies on no straight stretch of its storey's walls. Move both of its ends "
            f"onto one wall, to within {100 * ON_WALL:g} cm."
        )
    wall = LineString(walls[off.argmin()])
    along = np.sort(shapely.line_locate_point(wall, shapely.points(line)))
    return shapely.get_coordinates(shapely.line_interpolate_point(wall, along))


def _require_own_openings(flights: Sequence[Flight], exits: Sequence[tuple[str, Exit]]) -> None:
    openings = [(storey, f"exits.{exit.name}", exit.line) for storey, exit in exits]
    for flight in flights:
        for storey, ends in (flight.lower, flight.upper):
            key, line = f"stairs.{flight.name}", LineString(ends)
            around = line.buffer(ON_WALL, cap_style="flat")
            for on, other, drawn in openings:
                if on == storey and drawn.intersection(around).length > 2.5 * ON_WALL:
                    raise InputError(
                        f"{key} and {other} open the same stretch of wall on {storey}. Move one "
                        "of them. An exit at the end of a flight needs a landing between the two."
                    )
            openings.append((storey, key, line))


def _elevations(storeys: list[str], flights: Sequence[Flight]) -> dict[str, float]:
    """Return each storey's height over the first that stairs connect it with, in m."""
    height: dict[str, float] = {}
    ways = [(f.lower.storey, f.upper.storey, f.rise) for f in flights]
    ways += [(upper, lower, -rise) for lower, upper, rise in ways]
    for first in storeys:
        reached = [] if first in height else [(first, 0.0)]
        for storey, level in reached:  # which grows meanwhile
            if storey not in height:
                height[storey] = level
                reached += [(to, level + rise) for start, to, rise in ways if start == storey]
    return height


def _join(shapes: list[Area], joints: list[_Joint]) -> list[_Panel]:
    """Unite the parts at each joint in turn, unless they would overlap or touch elsewhere."""
    panels = [_Panel(frozenset([i]), shape) for i, shape in enumerate(shapes)]
    for joint in joints:
        a, b = (next(p for p in panels if part in p.parts) for part in (joint.storey, joint.flight))
        if a is b:
            continue
        lines = shapely.multilinestrings(
            [j.line for j in joints if {*j[:2]} & a.parts and {*j[:2]} & b.parts]
        )
        if (a.area.buffer(_APART) & b.area).difference(lines.buffer(6 * _APART)).is_empty:
            glue = lines.buffer(_ROUNDING, cap_style="flat")  # rounding may leave a crack
            area = as_area(shapely.union_all([a.area, b.area, glue]).simplify(5 * _ROUNDING))
            panels = [p for p in panels if p is not a and p is not b]
            panels.append(_Panel(a.parts | b.parts, area))
    return sorted(panels, key=lambda panel: min(panel.parts))


def _arrange(areas: list[Area]) -> Floats:
    """Return shifts in whole metres that set the areas in rows, from the bottom left.

    The first area stays where it is.
    """
    bounds = shapely.bounds(areas)
    size = np.ceil(bounds[:, 2:] - bounds[:, :2]) + _MARGIN

    def in_rows(width: float) -> Floats:
        corners, x, y, top = [], 0.0, 0.0, 0.0
        for across, up in size:
            x, y = (0.0, top) if x + across > width else (x, y)
            corners.append((x, y))
            x, top = x + across, max(top, y + up)
        return np.array(corners)

    layouts = map(in_rows, np.maximum(size[:, 0].cumsum(), size[:, 0].max()))
    corners = min(layouts, key=lambda at: ((at + size).max(axis=0) * (1, _ASPECT)).max())
    return np.round(corners + bounds[0, :2] - bounds[:, :2])
