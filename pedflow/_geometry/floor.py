"""The floor plan that every model shares: where people may be, and where they leave."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise, product
from typing import TypeAlias

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely import LineString, MultiPolygon, Polygon

from pedflow._base.arrays import Floats, Ints
from pedflow._base.errors import InputError

from .boxes import points_in_areas

Area: TypeAlias = Polygon | MultiPolygon

WALL = -1  # the `exit` of a piece of boundary that is no door
ON_WALL = 0.02  # m: a line this near to a wall lies on it
_SLIT = 0.001  # m: half the thickness of an exit that stands in the open
_STRIP = 0.5  # m: about a body's width
_ROUNDING = 1e-6  # m


@dataclass(frozen=True, kw_only=True)
class Exit:
    """A line on a wall or across the floor. To groups that do not use it, it is a wall."""

    name: str
    line: LineString
    capacity: float = np.inf  # people/s
    closed: tuple[tuple[float, float], ...] = ()  # from when and until when, in s

    def is_closed(self, start: float, end: float) -> bool:
        """Say whether it is closed at any time from `start` up to `end`, in s."""
        start += 1e-9
        return any(since < max(end - 1e-9, start) and start < until for since, until in self.closed)


@dataclass(frozen=True, kw_only=True, eq=False)
class Part:
    """A storey of a building or a flight of its stairs, as it lies on the floor."""

    name: str
    area: Area
    shift: Floats  # (2,), in m: from its place in the building's plan to that on the floor
    elevation: float  # m; of a flight, that of its foot
    is_flight: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Floor:
    """The walkable area and its boundary, as straight pieces with the floor on their left.

    Along a periodic axis the two ends of the bounding box are joined, and have no pieces. Nor have
    the `seams` of a building, whose storeys `building.py` lays side by side.
    """

    area: Area
    periodic: tuple[bool, bool]
    exits: tuple[Exit, ...]
    pieces: Floats  # (k, 4): x0, y0, x1, y1
    piece_exit: Ints  # (k,): index into `exits`, or WALL
    # (s, 6): a line like a piece, and the jump in x and y that takes whoever crosses it to the
    # other side. Rows 2i and 2i + 1 are the two sides of one seam.
    seams: Floats = field(default_factory=lambda: np.zeros((0, 6)))
    seam_pieces: Floats = field(default_factory=lambda: np.zeros((0, 6)))  # their open stretches
    parts: tuple[Part, ...] = ()  # of a building

    @cached_property
    def origin(self) -> Floats:
        """Return the lower left corner of the bounding box."""
        return np.array(self.area.bounds[:2])

    @cached_property
    def size(self) -> Floats:
        """Return the sides of the bounding box along x and y, in m."""
        return np.array(self.area.bounds[2:]) - self.origin

    @cached_property
    def period(self) -> Floats:
        """Return the length after which each axis repeats, or 0 where it does not."""
        return np.where(self.periodic, self.size, 0.0)

    @cached_property
    def images(self) -> Floats:
        """Return the shifts (m, 2) to the floor itself and to its adjoining periodic copies."""
        return periodic_shifts(self.period)

    @cached_property
    def normals(self) -> Floats:
        """Return each piece's unit normal (k, 2), which points off the floor."""
        along = self.pieces[:, 2:] - self.pieces[:, :2]
        return along[:, ::-1] * (1, -1) / np.hypot(*along.T)[:, None]

    @cached_property
    def convex(self) -> bool:
        """Say whether the floor is convex, so that everybody can see everybody else."""
        return bool(self.area.convex_hull.area - self.area.area < 1e-9)

    @cached_property
    def exit_lines(self) -> shapely.MultiLineString | None:
        """Return the lines of all exits as one geometry, or None if there is no exit."""
        return shapely.MultiLineString([exit.line for exit in self.exits]) if self.exits else None

    @cached_property
    def exit_widths(self) -> Floats:
        """Return the metres of the boundary that each exit opens: both sides, if it stands free."""
        length, door = (
            np.hypot(*(self.pieces[:, 2:] - self.pieces[:, :2]).T),
            self.piece_exit != WALL,
        )
        return np.bincount(self.piece_exit[door], length[door], len(self.exits)).astype(float)

    @cached_property
    def rooms(self) -> list[Area]:
        """Return the areas within which people can get everywhere, also across `seams`."""
        polygons, pieces = shapely.get_parts(self.area), self.seam_pieces
        middle, tree = (pieces[:, :2] + pieces[:, 2:4]) / 2, shapely.STRtree(polygons)
        sides = [
            tree.nearest(np.atleast_1d(shapely.points(points)))
            for points in (middle, middle + pieces[:, 4:])
        ]
        links = coo_array((np.ones(len(pieces)), tuple(sides)), shape=(len(polygons),) * 2)
        count, room = connected_components(links)
        return [as_area(shapely.multipolygons(polygons[room == r])) for r in range(count)]

    def has_exit(self, room: Area, exits: tuple[int, ...]) -> bool:
        """Say whether any of these exits opens from one of the `rooms`."""
        doors = self.pieces[np.isin(self.piece_exit, exits)]
        middles = shapely.points((doors[:, :2] + doors[:, 2:]) / 2)
        return bool(shapely.dwithin(room, middles, _ROUNDING).any())

    def part_at(self, position: Floats) -> Ints:
        """Return the index of the part of a building on which each position (n, 2) lies."""
        found = np.full(len(position), -1)
        part, rows = points_in_areas([part.area for part in self.parts], position)
        found[rows[::-1]] = part[::-1]  # of two parts, the first counts
        if len(rest := np.flatnonzero(found < 0)):  # on an edge
            tree = shapely.STRtree([part.area for part in self.parts])
            found[rest] = tree.nearest(np.atleast_1d(shapely.points(position[rest])))
        return found

    def in_plan(self, position: Floats) -> Floats:
        """Return positions (n, 2) in the coordinates of a building's own plan."""
        if not any(part.shift.any() for part in self.parts):
            return position
        return position - np.array([part.shift for part in self.parts])[self.part_at(position)]

    def describe(self, point: Floats | tuple[float, ...]) -> str:
        """Format a position for a message, with its storey if it has one."""
        if not self.parts:
            return place(point)
        part = self.parts[self.part_at(np.array([point]))[0]]
        return f"{place(point - part.shift)} on {part.name}"

    def wrap(self, position: Floats) -> Floats:
        """Return positions (n, 2), brought back onto the floor across the periodic seams."""
        wrapped = np.array(position, float)
        for axis in compress(range(2), self.periodic):
            low = self.origin[axis]
            wrapped[..., axis] = low + (wrapped[..., axis] - low) % self.size[axis]
        return wrapped


def build_floor(
    area: Area,
    periodic: tuple[bool, bool] = (False, False),
    exits: tuple[Exit, ...] = (),
    seams: Floats | None = None,
) -> Floor:
    """Return the floor whose boundary is cut into walls and doors.

    Args:
        area: Valid polygons, in m.
        periodic: Whether the two ends are joined along x, and along y.
        exits: Lines on a wall or across the floor. One in the open cuts a slit into the area.
        seams: Those of a building, as `Floor.seams` describes them.

    Raises:
        InputError: An exit is off the floor or opens no wall, or two periodic ends differ.
    """
    exits = tuple(_trimmed(exit, area) for exit in exits)
    for exit in exits:
        require_on_floor(exit.line, area, f"exits.{exit.name}.line")
        if exit.line.difference(area.boundary.buffer(ON_WALL)).length > 2 * ON_WALL:
            area = _cut_open(area, exit.line)
    floor = _enclose(area, periodic, exits, np.zeros((0, 6)) if seams is None else seams)
    for index, exit in enumerate(exits):
        if index not in floor.piece_exit:
            raise InputError(
                f"exits.{exit.name}.line opens no wall: it is too short, repeats another exit "
                "or lies on a periodic seam. Draw it along a free stretch of wall."
            )
    return floor


def with_area(floor: Floor, area: Area) -> Floor:
    """Return the floor that is left when only a part of its area stays. Exits keep their order."""
    return replace(_enclose(area, floor.periodic, floor.exits, floor.seams), parts=floor.parts)


def _enclose(
    area: Area, periodic: tuple[bool, bool], exits: tuple[Exit, ...], seams: Floats
) -> Floor:
    """Return the floor whose boundary is open at the seams, and has doors under the exits."""
    edges, seam_pieces = _without_seams(edges_of(area), seams)
    for axis in np.flatnonzero(periodic):
        edges = _open_seam(edges, area, int(axis))
    pieces, piece_exit = _split_at_doors(edges, exits, area.boundary)
    return Floor(
        area=area,
        periodic=periodic,
        exits=exits,
        pieces=pieces,
        piece_exit=piece_exit,
        seams=seams,
        seam_pieces=seam_pieces,
    )


def require_on_floor(line: LineString, area: Area, key: str) -> None:
    """Raise an InputError that names `key` if a line leaves the floor."""
    outside = line.difference(area.buffer(ON_WALL))
    if outside.length > min(2 * ON_WALL, line.length / 2):
        raise InputError(
            f"{key}: {outside.length:.3g} m of it lie off the floor, around "
            f"{place(outside.representative_point().coords[0])}. Move it onto a wall or the floor."
        )


def as_area(geometry: shapely.Geometry) -> Area:
    """Return the polygons of a geometry, without the stray points and lines of a set operation."""
    parts = [p for p in shapely.get_parts(shapely.get_parts(geometry)) if isinstance(p, Polygon)]
    return parts[0] if len(parts) == 1 else MultiPolygon(parts)


def place(point: Floats | tuple[float, ...]) -> str:
    """Format a position for a message, as in (3.0, 4.5)."""
    return f"({point[0]:.1f}, {point[1]:.1f})"


def _trimmed(exit: Exit, area: Area) -> Exit:
    """Cut back an exit that is drawn right across a passage and overshoots its walls."""
    across = exit.line.intersection(area)
    if isinstance(across, LineString) and area.buffer(-ON_WALL).intersects(across):
        inside = shapely.contains(area, shapely.get_parts(exit.line.boundary))
        return exit if inside.any() else replace(exit, line=across)
    return exit


def _cut_open(area: Area, line: LineString) -> Area:
    """Cut a slit for an exit in the open, and wall off a strip behind it where nobody fits."""
    area = area.difference(line.buffer(_SLIT, cap_style="flat"))
    strips = []
    for side in (-_STRIP, _STRIP):
        parts = shapely.get_parts(as_area(area.intersection(line.buffer(side, single_sided=True))))
        strips.append(shapely.union_all(parts[shapely.dwithin(parts, line, 2 * _SLIT)]))
    narrower = min(strips, key=lambda strip: strip.area)
    if narrower.area < 0.8 * _STRIP * line.length:
        area = area.difference(narrower.buffer(1e-9, join_style="mitre"))
    parts = shapely.get_parts(as_area(area))
    return as_area(MultiPolygon([part for part in parts if part.area > _SLIT]))


def edges_of(area: Area) -> Floats:
    """Return the boundary's edges as rows x0, y0, x1, y1, with the floor on their left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    edges = np.vstack([np.hstack([xy[:-1], xy[1:]]) for xy in map(shapely.get_coordinates, rings)])
    return edges[np.hypot(*(edges[:, 2:] - edges[:, :2]).T) > 1e-9]


def _without_seams(edges: Floats, seams: Floats) -> tuple[Floats, Floats]:
    """Return the edges less their stretches on a building's seams, and those with their jumps."""
    opened = [np.zeros((0, 6))]
    for start, stop, jump in seams.reshape(-1, 3, 2):
        length = np.hypot(*(stop - start))
        tangent, ends = (stop - start) / length, edges.reshape(-1, 2, 2)
        along, height = (ends - start) @ tangent, (ends - start) @ (tangent[::-1] * (-1, 1))
        shared = along.clip(0, length)
        is_on = (np.abs(height) < _ROUNDING).all(axis=1) & (np.diff(shared)[:, 0] > _ROUNDING)
        cuts = start + shared[is_on, :, None] * tangent
        opened.append(np.column_stack([cuts.reshape(-1, 4), np.tile(jump, (len(cuts), 1))]))
        rest = np.concatenate([ends[is_on, :1], cuts, ends[is_on, 1:]], axis=1).reshape(-1, 4)
        rest = rest[np.hypot(*(rest[:, 2:] - rest[:, :2]).T) > _ROUNDING]
        edges = np.vstack([edges[~is_on], rest])
    return edges, np.vstack(opened)


def _open_seam(edges: Floats, area: Area, axis: int) -> Floats:
    """Remove the edges at both ends of a periodic axis. The two ends must match."""
    ends = area.bounds[axis], area.bounds[axis + 2]
    on_end = [(np.abs(edges[:, axis::2] - end) < 1e-9).all(axis=1) for end in ends]
    flattened = edges.reshape(-1, 2, 2).copy()
    flattened[:, :, axis] = 0
    low, high = (shapely.multilinestrings(flattened[on]) for on in on_end)
    if not all(on.any() for on in on_end) or shapely.symmetric_difference(low, high).length > 1e-6:
        name = "xy"[axis]
        raise InputError(
            f"geometry.periodic: the floor's openings at {name} = {ends[0]:g} and {name} = "
            f"{ends[1]:g} do not match. Give both ends the same straight cross-section."
        )
    return edges[~(on_end[0] | on_end[1])]


def _split_at_doors(
    edges: Floats, exits: tuple[Exit, ...], boundary: shapely.Geometry
) -> tuple[Floats, Ints]:
    """Cut the edges where doors begin and end. Return the pieces, and each one's exit or WALL."""
    zones = [exit.line.buffer(_reach(exit.line, boundary), cap_style="flat") for exit in exits]
    pieces, piece_exit = [], []
    for edge in edges:
        start, end = edge[:2], edge[2:]
        spans = _door_spans(LineString([start, end]), zones)
        cuts = sorted({0.0, 1.0, *(t for low, high, _ in spans for t in (low, high))})
        for a, b in pairwise(cuts):
            pieces.append([*(start * (1 - a) + end * a), *(start * (1 - b) + end * b)])
            piece_exit.append(next((e for low, high, e in spans if low <= a < high), WALL))
    return np.array(pieces).reshape(-1, 4), np.array(piece_exit, dtype=np.int64)


def _reach(line: LineString, boundary: shapely.Geometry) -> float:
    """Return a distance that reaches the wall under a line, but not a thin wall's other face."""
    points = shapely.points(shapely.get_coordinates(line.segmentize(ON_WALL)))
    return min(float(shapely.distance(points, boundary).max()) + _SLIT / 2, ON_WALL)


def _door_spans(edge: LineString, zones: list[Polygon]) -> list[tuple[float, float, int]]:
    """Return the stretches of an edge that are doors: from, to (as fractions) and which exit."""
    spans = []
    for index, zone in enumerate(zones):
        for part in shapely.get_parts(edge.intersection(zone)):
            # A wall that merely runs into the door is no part of it, nor is the end of a slit.
            if part.length > max(min(2.5 * ON_WALL, 0.99 * edge.length), 2.5 * _SLIT):
                ends = shapely.points(shapely.get_coordinates(part))
                at = np.round(shapely.line_locate_point(edge, ends, normalized=True), 10)
                spans.append((at.min(), at.max(), index))
    return spans


def periodic_shifts(period: Floats) -> Floats:
    """Return the shifts (m, 2) to a floor itself and to each of its adjoining periodic copies."""
    return np.array(list(product(*((0, -p, p) if p else (0.0,) for p in period))))


def periods_jumped(step: Floats, period: Floats) -> Floats:
    """Return how many periods each step (n, 2) jumps at a seam. A period of 0 stands for none."""
    return np.round(step / np.where(period, period, np.inf))
