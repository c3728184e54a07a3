"""A grid of cut cells: rectangles that end at the walls, with their true areas and faces.

The floor is cut into fragments. One that people would cross in a moment, and that would so force
short time steps, is merged with a neighbour. All faces between cells lie along the axes. On a
slanting seam of a building, two of them stand for each stretch: its projections on the axes.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pedflow._base.arrays import Bools, Floats, Indices, Ints

from .cells import CellFaces, Cells, CutCells, rectangles
from .floor import WALL, Floor
from .fragments import Contacts, Fragments, cut_floor, find_contacts
from .grid import COMPASS, lattice_shape

_LEAST_DEPTH = 0.5  # of a whole cell's
_INSIDE = 1e-5  # of a cell's side: how far a point on a door is moved onto the floor


class GridFaces(NamedTuple):
    """The open faces. Each joins a cell a to a cell b that lies to its east or north."""

    a: Ints
    b: Ints
    side: Ints  # EAST or NORTH
    width: Floats  # m
    middle: Floats  # (faces, 2), in m, on the side of a
    along: Floats  # (faces, 2), in m: from one end to the other
    jump: Floats  # (faces, 2), in m: made by whoever passes from a to b across a seam

    @property
    def on_seam(self) -> Bools:
        """Say for each face whether b lies elsewhere: at a periodic end, or on another storey."""
        return np.asarray((self.jump[:, 0] != 0) | (self.jump[:, 1] != 0))

    def select(self, which: Ints) -> "GridFaces":
        """Return some of the faces."""
        return GridFaces._make(column.take(which, axis=0) for column in self)


class GridDoors(NamedTuple):
    """The straight parts into which the cells divide the exits."""

    cell: Ints
    exit: Ints
    width: Floats  # m; an exit's widths sum to its own
    normal: Floats  # (doors, 2), outwards
    middle: Floats  # (doors, 2), in m


@dataclass(frozen=True, kw_only=True, eq=False)
class CutGrid:
    """Cells that cover a floor exactly, with the faces between them and on its exits."""

    floor: Floor
    spacing: Floats  # the sides (dx, dy) of a whole cell, in m
    square: Ints  # (cells, 2): the column and the row in which most of each cell lies
    cells: Cells
    faces: GridFaces
    doors: GridDoors

    def __len__(self) -> int:
        return len(self.square)

    @cached_property
    def span(self) -> Floats:
        """Return the vector (faces, 2) from the centre of each face's a to that of its b, in m."""
        faces, centre = self.faces, self.cells.centre
        return centre[faces.b] - faces.jump - centre[faces.a]

    @cached_property
    def distance(self) -> Floats:
        """Return the metres over which a difference between a and b makes the gradient at a face.

        It is |span|² / (span · normal), which is |span| between whole cells. Beside a wall both the
        span and the gradient of a diffusing density run along it, and then this is exact.
        """
        normal_part = (self.span * COMPASS[self.faces.side]).sum(axis=1)
        return (self.span**2).sum(axis=1) / np.maximum(normal_part, 1e-12)

    @cached_property
    def beside(self) -> Ints:
        """Return each cell's neighbour (cells, 4) on each side of the compass.

        Of several neighbours the widest counts. At a wall, a cell stands in for its own neighbour.
        """
        faces, beside = self.faces, np.tile(np.arange(len(self))[:, None], 4)
        for cell, other, side in (
            (faces.a, faces.b, faces.side),
            (faces.b, faces.a, faces.side + 1),
        ):
            widest = _largest_of_each(4 * cell + side, faces.width)
            beside[cell[widest], side[widest]] = other[widest]
        return beside

    @cached_property
    def line(self) -> Indices:
        """Return the cells (faces, 4) in line across each face: before a, a, b, and after b."""
        a, b, side = self.faces.a, self.faces.b, self.faces.side
        before, after = self.beside[a, side + 1], self.beside[b, side]
        return np.column_stack([before, a, b, after]).astype(np.uint32)

    @cached_property
    def inner_points(self) -> Floats:
        """Return each cell's centre, or another of its points if that lies in a wall or column."""
        points = self.cells.centre.copy()
        if (outside := ~shapely.contains_xy(self.floor.area, *points.T)).any():
            inside = shapely.point_on_surface(self.cells.polygons_of(np.flatnonzero(outside)))
            points[outside] = shapely.get_coordinates(inside)
        return points

    @cached_property
    def cell_faces(self) -> CellFaces:
        """Return where the faces lie on the floor, and after them the doors."""
        faces, doors = self.faces, self.doors
        from_b = faces.middle + faces.jump
        behind = np.append(faces.b, np.full(len(doors.cell), -1))
        return CellFaces(
            cell=np.column_stack([np.append(faces.a, doors.cell), behind]),
            middle=np.stack([np.vstack([m, doors.middle]) for m in (faces.middle, from_b)], axis=1),
            along=np.vstack([faces.along, doors.normal[:, ::-1] * (-1, 1) * doors.width[:, None]]),
        )

    @cached_property
    def depth(self) -> Floats:
        """Return each cell's area over the most that it opens in any direction, in m."""
        return _depth(self.cells.area, self.faces, self.doors)


@lru_cache(maxsize=8)
def cut_grid(floor: Floor, cell_size: float) -> CutGrid:
    """Return the grid whose whole cells come nearest to squares of this side, in m.

    It is cached and shared, so do not change it.
    """
    shape = lattice_shape(floor, cell_size)
    spacing = floor.size / shape
    in_squares = shapely.transform(floor.area, lambda xy: (xy - floor.origin) / spacing)
    fragments = cut_floor(in_squares, shape)
    faces = _faces(floor, spacing, find_contacts(fragments, np.multiply(floor.periodic, shape)))
    corners = _corner_boxes(fragments)
    on_seams = (_seam_faces(floor, spacing, fragments, corners, seam) for seam in floor.seams[::2])
    faces = GridFaces._make(map(np.concatenate, zip(faces, *on_seams, strict=True)))
    doors = _doors(floor, spacing, fragments)
    area = np.nan_to_num(shapely.area(fragments.shape), nan=1.0) * spacing.prod()

    whole_depth = spacing.prod() / np.hypot(*spacing)
    cell = _merge(fragments.square, area, faces, doors, _LEAST_DEPTH * whole_depth)
    square = fragments.square[_largest_of_each(cell, area)]
    return CutGrid(
        floor=floor,
        spacing=spacing,
        square=square,
        cells=_cells(floor, spacing, square, fragments, cell),
        faces=_faces_between(cell, faces),
        doors=doors._replace(cell=cell[doors.cell]),
    )


def _faces(floor: Floor, spacing: Floats, contacts: Contacts) -> GridFaces:
    """Return the faces between fragments, in metres."""
    a, b, axis, width, middle = contacts
    level = np.take_along_axis(middle, axis[:, None], axis=1)[:, 0]
    on_seam = level == np.round(floor.size / spacing)[axis]
    width, middle = width * spacing[1 - axis], floor.origin + middle * spacing
    normal = COMPASS[2 * axis]
    along, jump = normal[:, ::-1] * width[:, None], -normal * floor.size * on_seam[:, None]
    return GridFaces(a, b, 2 * axis, width, middle, along, jump)


def _seam_faces(
    floor: Floor, spacing: Floats, fragments: Fragments, corner_boxes: Floats, seam: Floats
) -> GridFaces:
    """Return the faces between the fragments on the two sides of a building's seam."""
    start, stop, jump = seam.reshape(3, 2)
    normal = (stop - start)[::-1] * (1, -1) / np.hypot(*(stop - start))
    sides = [(np.array([start, stop]) + by - floor.origin) / spacing for by in (0, jump)]
    cuts = np.unique(np.concatenate([_crossings(a, b, corner_boxes) for a, b in sides]))
    middle = start + np.outer((cuts[:-1] + cuts[1:]) / 2, stop - start)
    inside = middle - _INSIDE * spacing * normal, middle + jump + _INSIDE * spacing * normal
    is_open = np.all([shapely.contains_xy(floor.area, *points.T) for points in inside], axis=0)
    here, there = (_nearest(fragments, (at[is_open] - floor.origin) / spacing) for at in inside)
    along = np.outer(np.diff(cuts), stop - start)[is_open]

    stretch, axis = np.nonzero(np.abs(along[:, ::-1]) > 1e-9)
    forth = normal[axis] > 0
    return GridFaces(
        a=np.where(forth, here[stretch], there[stretch]),
        b=np.where(forth, there[stretch], here[stretch]),
        side=2 * axis,
        width=np.abs(along[stretch, 1 - axis]),
        middle=middle[is_open][stretch] + np.outer(~forth, jump),
        along=along[stretch],
        jump=np.outer(np.where(forth, 1, -1), jump),
    )


def _corner_boxes(fragments: Fragments) -> Floats:
    """Return the boxes of those fragments that were cut at a corner of the walls."""
    return fragments.box[(fragments.box % 1 != 0).any(axis=1)]


def _doors(floor: Floor, spacing: Floats, fragments: Fragments) -> GridDoors:
    """Divide the exits wherever they pass from one fragment into the next."""
    pieces = np.flatnonzero(floor.piece_exit != WALL)
    ends = (floor.pieces[pieces].reshape(-1, 2, 2) - floor.origin) / spacing
    corner_boxes, parts = _corner_boxes(fragments), [np.zeros((0, 4))]
    for k, (start, stop) in zip(pieces, ends, strict=True):
        cuts = _crossings(start, stop, corner_boxes)
        middle = start + np.outer((cuts[:-1] + cuts[1:]) / 2, stop - start)
        width = np.diff(cuts) * np.hypot(*((stop - start) * spacing))
        parts.append(np.column_stack([np.full(len(width), k), width, middle]))
    table = np.vstack(parts)
    piece, width, middle = table[:, 0].astype(np.int64), table[:, 1].copy(), table[:, 2:]
    normal = floor.normals[piece]
    fragment = _nearest(fragments, middle - _INSIDE * normal)
    middle = floor.origin + middle * spacing
    return GridDoors(fragment, floor.piece_exit[piece], width, normal, middle)


def _crossings(start: Floats, stop: Floats, boxes: Floats) -> Floats:
    """Return 0, 1 and the fractions between at which a line meets the lattice or a box's side."""
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    boxes = boxes[((boxes[:, :2] <= high) & (boxes[:, 2:] >= low)).all(axis=1)]
    fractions = [np.array([0.0, 1.0])]
    for axis in np.flatnonzero(high - low > _INSIDE):
        levels = np.append(np.arange(np.ceil(low[axis]), high[axis]), boxes[:, axis::2])
        fractions.append((levels - start[axis]) / (stop - start)[axis])
    return np.unique(np.concatenate(fractions).clip(0, 1).round(9))


def _nearest(fragments: Fragments, points: Floats) -> Ints:
    """Return the fragment that holds each point (n, 2), or else the nearest one."""
    around = np.floor(points)[:, None] + np.indices((3, 3)).reshape(2, -1).T - 1
    column, row = fragments.square.T
    near = np.flatnonzero(np.isin(column, around[..., 0].astype(np.int64), kind="table"))
    near = near[np.isin(column[near] + 1j * row[near], around @ (1, 1j))]
    tree = shapely.STRtree(_polygons(fragments, near))
    return near[tree.nearest(np.atleast_1d(shapely.points(points)))] if len(near) else near


def _polygons(fragments: Fragments, chosen: Ints) -> np.ndarray:
    """Return the polygons of some fragments, whole squares too."""
    shape = fragments.shape[chosen]
    return np.where(shapely.is_missing(shape), shapely.box(*fragments.box[chosen].T), shape)


def _merge(square: Ints, area: Floats, faces: GridFaces, doors: GridDoors, depth: float) -> Ints:
    """Return each fragment's cell. Shallow cells join the neighbour that they touch most.

    They join one in another square if they can, so that no cell reaches round a wall's corner.
    """
    cell = np.arange(len(area))
    parts_corner = (square[faces.a] == square[faces.b]).all(axis=1)
    appeal = np.tile(faces.width * np.where(parts_corner, 1e-6, 1), 2)
    while True:
        merged = _faces_between(cell, faces), doors._replace(cell=cell[doors.cell])
        is_shallow = _depth(np.bincount(cell, area).astype(float), *merged) < depth * (1 - 1e-6)
        one, other = cell[np.append(faces.a, faces.b)], cell[np.append(faces.b, faces.a)]
        joins = is_shallow[one] & (one != other) & ~np.tile(faces.on_seam, 2)
        if not joins.any():
            return cell
        size = (len(is_shallow),) * 2
        touch = coo_array((appeal[joins], (one[joins], other[joins])), shape=size)
        touch.sum_duplicates()
        best = _largest_of_each(touch.row, touch.data)
        links = coo_array((touch.data[best], (touch.row[best], touch.col[best])), shape=size)
        cell = connected_components(links)[1].astype(np.int64)[cell]


def _depth(area: Floats, faces: GridFaces, doors: GridDoors) -> Floats:
    """Return each cell's area over the most that it opens in any direction."""
    slots = np.append(4 * faces.a + faces.side, 4 * faces.b + faces.side + 1)
    opening = (
        np.bincount(slots, np.tile(faces.width, 2), 4 * len(area)).astype(float).reshape(-1, 4)
    )
    np.add.at(opening, doors.cell, doors.width[:, None] * np.maximum(doors.normal @ COMPASS.T, 0))
    along_x, along_y = np.maximum(opening[:, ::2], opening[:, 1::2]).T
    return area / np.maximum(np.hypot(along_x, along_y), 1e-100)


def _faces_between(cell: Ints, faces: GridFaces) -> GridFaces:
    """Turn the faces of fragments into those of their cells, and drop those within a cell."""
    faces = faces._replace(a=cell[faces.a], b=cell[faces.b])
    return faces.select(np.flatnonzero((faces.a != faces.b) | faces.on_seam))


def _largest_of_each(label: Ints, value: Floats) -> Ints:
    """Return for each label, in order, the index of its largest value."""
    largest = np.full(label.max(initial=-1) + 1, -np.inf)
    np.maximum.at(largest, label, value)
    candidates = np.flatnonzero(value == largest[label])
    return candidates[np.unique(label[candidates], return_index=True)[1]]


def _cells(floor: Floor, spacing: Floats, square: Ints, fragments: Fragments, cell: Ints) -> Cells:
    """Return the cells in metres, with an outline for each that is no whole rectangle."""
    whole = rectangles(floor.origin + (square + 0.5) * spacing, spacing)
    cut = np.unique(cell[~shapely.is_missing(fragments.shape)])
    if not len(cut):
        return whole
    members = np.flatnonzero(np.isin(cell, cut))
    members = members[np.argsort(cell[members], kind="stable")]
    groups = np.split(_polygons(fragments, members), 1 + np.flatnonzero(np.diff(cell[members])))
    outlines = np.array([shapely.union_all(group) for group in groups], dtype=object)
    outlines = shapely.transform(outlines, lambda xy: floor.origin + xy * spacing)
    outlines = shapely.make_valid(outlines, method="structure", keep_collapsed=False)
    return CutCells(whole.corners, cut, outlines)
