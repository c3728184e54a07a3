"""Waypoints: points that cover a floor and line its walls, each linked to those in sight nearby.

A grid knows a slanting wall only as a staircase, and its routes shy away from that. These points
lie on the wall itself, so a route can run along it at any angle, and no passage is too narrow.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from pedflow._base.arrays import Floats, Indices, Ints
from pedflow._geometry.bins import Bins, bin_points
from pedflow._geometry.boxes import points_in_boxes
from pedflow._geometry.cut_grid import CutGrid, cut_grid
from pedflow._geometry.floor import WALL, Floor
from pedflow._geometry.gaps import with_rounded_corners
from pedflow._geometry.seams import pairs_across_seams
from pedflow._geometry.walls import NOTHING, clearance, index_walls, stepped, visible, visible_ahead

EDGE, PER_EDGE, HEIGHT, ALONG = range(4)  # the columns of `Links.wedge`
_MOST_WAYPOINTS = 40_000  # beyond that they are laid further apart
_INSIDE = 1e-4  # m: how far a point on a wall is moved onto the floor
_WIDEST_WEDGE = 3.0  # rad; across a straight angle a waypoint would be its own neighbour
_TWINS = 0.1  # of the spacing: points that are nearer across a seam stand for one, and get no link
_REACH = 1.1  # of a link, in diagonals of a cell


class Links(NamedTuple):
    """The links from each waypoint, in anticlockwise order.

    Seen from its far end, a link has a *wedge* on either side: the triangle up to the next link
    from there, if that is all floor. The wedge's *edge* joins the ends of those two links.

    Away from walls, links and their wedges come in only eight *shapes*. Each shape is stored once,
    so that the links of a large floor fit into the processor's cache.
    """

    start: Indices  # waypoint w has the links from start[w] up to start[w + 1]
    to: Indices
    corner: Indices  # (links, 2 wedges): the waypoint to which that next link leads
    shape: Indices  # (links,): the link's row in the arrays below
    offset: Floats  # (shapes, 2), in m
    length: Floats  # m
    beside: Floats  # (shapes, 2 wedges, 2), in m: the offset of that next link
    # (shapes, 2 wedges, 4): the edge's length or 0 if there is no wedge, and its inverse; then the
    # far end's height over the edge, and how far along the edge it lies
    wedge: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Waypoints:
    """The waypoints of a floor. The first are the centres of its cut cells."""

    floor: Floor  # over which the links lead
    position: Floats  # (n, 2), in m
    grid: CutGrid  # whose cells those first ones stand for
    spacing: Floats  # (dx, dy), in m
    exit: Ints  # (n,): on which a waypoint lies, or WALL
    outward: Floats  # (n, 2): the way out through that exit
    bins: Bins

    @cached_property
    def links(self) -> Links:
        """Return the links, which only routes need."""
        return link_points(self.floor, self.position, self.spacing)


def waypoint_spacing(floor: Floor, wanted: float) -> float:
    """Return the metres between waypoints: those that are wanted, or more on a large floor.

    Walls keep their places at any spacing.
    """
    return max(wanted, float(np.sqrt(floor.area.area / _MOST_WAYPOINTS)))


@lru_cache(maxsize=8)
def lay_waypoints(floor: Floor, spacing: float, berth: float) -> Waypoints:
    """Return waypoints that are about `spacing` apart, and keep a `berth` from corners, in m.

    They are cached and shared.
    """
    rounded = with_rounded_corners(floor, berth)
    grid = cut_grid(rounded, waypoint_spacing(floor, spacing))
    position = np.vstack([grid.inner_points, _along_walls(floor, rounded, grid.spacing.min())])
    door = _door_under(floor, position)
    return Waypoints(
        floor=rounded,
        position=position,
        grid=grid,
        spacing=grid.spacing,
        exit=np.append(floor.piece_exit, WALL)[door],
        outward=np.vstack([floor.normals, [0, 0]])[door],
        bins=bin_points(floor, position, grid.spacing),
    )


def _along_walls(floor: Floor, rounded: Floor, step: float) -> Floats:
    """Return points just inside all corners and the ends of exits, and a `step` apart between."""
    inside = rounded.area.buffer(-_INSIDE, join_style="mitre", mitre_limit=2)
    points = shapely.get_coordinates(shapely.segmentize(inside.boundary, step * (1 + 1e-9)))
    no_doors = np.zeros(len(floor.exits), bool)
    points = points[clearance(index_walls(rounded), no_doors, points) < 100 * _INSIDE]  # not a seam
    on_doors = [points]
    for k in np.flatnonzero(floor.piece_exit != WALL):
        start, end = floor.pieces[k].reshape(2, 2) - _INSIDE * floor.normals[k]
        length = np.hypot(*(end - start))
        margin = min(_INSIDE / length, 0.5)
        on_doors.append(start + np.outer([margin, 0.5, 1 - margin], end - start))
    for start, end, jump in rounded.seam_pieces.reshape(-1, 3, 2):
        if tuple(jump) > (0, 0):  # points on one side of a seam serve both
            length = np.hypot(*(end - start))
            inwards = _INSIDE * (end - start)[::-1] * (-1, 1) / length
            along = np.linspace(0, 1, int(np.ceil(length / step)) + 1)[1:-1]
            on_doors.append(start + inwards + np.outer(along, end - start))
    points = np.vstack(on_doors)
    points = points[shapely.contains_xy(rounded.area, *points.T)]
    twins = KDTree(points).query_pairs(_INSIDE / 2, output_type="ndarray")
    return np.delete(points, twins[:, 1], axis=0)


def _door_under(floor: Floor, position: Floats) -> Ints:
    """Return the piece of an exit on which each point lies, or NOTHING."""
    doors, under = np.flatnonzero(floor.piece_exit != WALL), np.full(len(position), NOTHING)
    lines = np.atleast_1d(shapely.linestrings(floor.pieces[doors].reshape(-1, 2, 2)))
    boxes = shapely.bounds(lines).reshape(-1, 4) + 2 * _INSIDE * np.array([-1, -1, 1, 1])
    near = np.unique(points_in_boxes(boxes, position)[1])
    points = np.atleast_1d(shapely.points(position[near]))
    point, door = shapely.STRtree(lines).query(points, "dwithin", 1.01 * _INSIDE)
    under[near[point]] = doors[door]
    return under


def link_points(floor: Floor, position: Floats, spacing: Floats) -> Links:
    """Link each point to those in sight that are little more than a cell's diagonal away."""
    walls, count, images = index_walls(floor), len(position), floor.images
    copies = (position + images[:, None]).reshape(-1, 2)
    reach = _REACH * float(np.hypot(*spacing))
    pairs = KDTree(position).sparse_distance_matrix(KDTree(copies), reach, output_type="ndarray")
    pairs = pairs[pairs["i"] < pairs["j"] % count]
    one, other = pairs["i"], pairs["j"] % count
    here, there = position[one], copies[pairs["j"]]
    clear = visible(walls, here, there) & visible(walls, there, here) & (pairs["v"] > 0)
    one, other, offset = one[clear], other[clear], (there - here)[clear]
    if len(floor.seams):
        near, far, shift = pairs_across_seams(floor, position, reach)
        step = position[far] + shift - position[near]
        apart = np.hypot(*step.T) > _TWINS * spacing.min()
        one, other = np.append(one, near[apart]), np.append(other, far[apart])
        offset = np.vstack([offset, step[apart]])

    origin, to, offset = np.append(one, other), np.append(other, one), np.vstack([offset, -offset])
    order = np.lexsort((np.arctan2(offset[:, 1], offset[:, 0]), origin))
    origin, to, offset = origin[order], to[order], offset[order]
    back = np.argsort(order)[(order + len(one)) % max(len(order), 1)]
    start = np.searchsorted(origin, np.arange(count + 1))

    link = np.arange(len(to))
    after = np.where(link + 1 < start[origin + 1], link + 1, start[origin])
    ends = position[origin] + offset
    opening = np.angle((offset[after] @ (1, 1j)) / (offset @ (1, 1j)))
    is_wedge = (opening > 0) & (opening < _WIDEST_WEDGE)
    if len(floor.seams):
        ends = stepped(walls, position[origin], offset)
        is_wedge &= visible_ahead(walls, ends, offset[after] - offset)
    else:
        is_wedge &= visible(walls, ends, ends[after])
    beside = np.column_stack([link, link])  # a link beside itself makes no wedge
    beside[after[is_wedge], 0], beside[is_wedge, 1] = link[is_wedge], after[is_wedge]
    to, towards = to.astype(np.uint32), beside[back]
    example, shape = _shapes(offset / reach, towards)
    offset, next_offset = offset[example], offset[towards[example]]
    return Links(
        start=start.astype(np.uint32),
        to=to,
        corner=to[towards],
        shape=shape.astype(np.uint32),
        offset=offset,
        length=np.hypot(*offset.T),
        beside=next_offset,
        wedge=_wedges(-offset[:, None], next_offset),
    )


def _shapes(offset: Floats, towards: Ints) -> tuple[Ints, Ints]:
    """Return a link of each shape, and the shape of each link.

    Links are alike if their offsets differ only by rounding, and so do those of the links
    `towards` (links, 2) the corners of their wedges.
    """
    x, y = np.rint(offset * 2**30).astype(np.int64).T
    example, shape = np.unique(x * 2**32 + y, return_index=True, return_inverse=True)[1:]
    for kind in shape[towards].T:
        key = shape * len(offset) + kind
        example, shape = np.unique(key, return_index=True, return_inverse=True)[1:]
    return example, shape


def _wedges(first: Floats, second: Floats) -> Floats:
    """Return `Links.wedge`, given the offsets from the far end to both ends of each edge."""
    (x, y), (dx, dy) = np.moveaxis(first, -1, 0), np.moveaxis(second - first, -1, 0)
    edge = np.hypot(dx, dy)
    per_edge = np.divide(1, edge, out=np.zeros_like(edge), where=edge > 0)
    height, along = np.abs(x * dy - y * dx) * per_edge, -(x * dx + y * dy) * per_edge
    return np.stack([edge, per_edge, height, along], axis=-1)
