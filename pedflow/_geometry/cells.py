"""The cells on which a field lives, whether rectangles, triangles or cut by walls."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pedflow._base.arrays import Bools, Floats, Ints

from .boxes import boxes_that_meet
from .floor import Area

_SEAM = 1e-7  # m: rounding leaves gaps between neighbouring cells, which are narrower than this


@dataclass(frozen=True, eq=False)
class Cells:
    """The rectangles or triangles of a field, each given by its corners in m."""

    corners: Floats  # (cells, 3 or 4, 2), anticlockwise

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def centre(self) -> Floats:
        """Return the centre of each cell, as (cells, 2)."""
        return self.corners.mean(axis=1)

    @cached_property
    def area(self) -> Floats:
        """Return the area of each cell in m², by the shoelace formula."""
        x, y = np.moveaxis(self.corners - self.corners[:, :1], 2, 0)
        return (x * np.roll(y, -1, 1) - y * np.roll(x, -1, 1)).sum(axis=1) / 2

    @cached_property
    def polygons(self) -> NDArray[Any]:
        """Return the cells as shapely's polygons."""
        return self.polygons_of(np.arange(len(self)))

    @cached_property
    def bounds(self) -> Floats:
        """Return the least x and y of each cell, and the greatest, as (cells, 4)."""
        corners = self.corners.swapaxes(0, 1)
        return np.hstack([reduce(np.minimum, corners), reduce(np.maximum, corners)])

    def polygons_of(self, chosen: Ints) -> NDArray[Any]:
        """Return some of the `polygons`. Each is made when it is first asked for."""
        made = self._made_so_far
        if len(new := np.unique(chosen[shapely.is_missing(made[chosen])])):
            made[new] = shapely.polygons(self.corners[new])
        return made[chosen]

    @cached_property
    def _made_so_far(self) -> NDArray[Any]:
        return np.full(len(self), None)

    def near(self, bounds: tuple[float, ...]) -> Ints:
        """Return the cells whose own bounds meet these."""
        x0, y0, x1, y1 = self.bounds.T
        in_x = (x0 <= bounds[2] + _SEAM) & (x1 >= bounds[0] - _SEAM)
        return np.flatnonzero(in_x & (y0 <= bounds[3] + _SEAM) & (y1 >= bounds[1] - _SEAM))

    def overlap(self, area: Area) -> Floats:
        """Return how much of each cell lies in `area`, in m²."""
        return self._overlap_of(self.near(area.bounds), area)

    def _overlap_of(self, near: Ints, area: Area) -> Floats:
        """Return the `overlap` of some cells, and 0 for the others."""
        shapely.prepare(area)
        overlap, polygons = np.zeros(len(self)), self.polygons_of(near)
        inside = shapely.contains(area, polygons)
        cut = ~inside & shapely.intersects(area, polygons)
        overlap[near[inside]] = self.area[near[inside]]
        overlap[near[cut]] = shapely.area(shapely.intersection(polygons[cut], area))
        return overlap

    def containing(self, points: Floats) -> Ints:
        """Return a cell that holds each point (n, 2), or -1 where none does."""
        found = np.full(len(points), -1)
        tree = shapely.STRtree(self.polygons)
        point, cell = tree.query(np.atleast_1d(shapely.points(points)), "dwithin", _SEAM)
        found[point] = cell
        return found


@dataclass(frozen=True, eq=False)
class CutCells(Cells):
    """Rectangles, of which those at a wall have an outline of their own.

    Such a cell's `corners` are those of the rectangle in which most of it lies. Its centre, area
    and polygon are those of its outline.
    """

    cut: Ints  # the cells that have an outline
    outlines: NDArray[Any]  # shapely's polygons

    @cached_property
    def centre(self) -> Floats:
        return self._with_cut("centre", shapely.get_coordinates(shapely.centroid(self.outlines)))

    @cached_property
    def area(self) -> Floats:
        return self._with_cut("area", shapely.area(self.outlines))

    @cached_property
    def bounds(self) -> Floats:
        return self._with_cut("bounds", shapely.bounds(self.outlines))

    @cached_property
    def _made_so_far(self) -> NDArray[Any]:
        return self._with_cut("_made_so_far", self.outlines)

    def _with_cut(self, name: str, of_cut_cells: NDArray[Any]) -> NDArray[Any]:
        """Return a property of the rectangles, with other values for the cells that are cut."""
        values: NDArray[Any] = getattr(Cells(self.corners), name)
        values[self.cut] = of_cut_cells
        return values


class CellFaces(NamedTuple):
    """The straight faces through which people leave cells, for other cells or by an exit."""

    cell: Ints  # (faces, 2): the cell before each face, and that behind it or -1 for an exit
    middle: Floats  # (faces, 2, 2), in m, as each of the two sees it: they differ on a seam
    along: Floats  # (faces, 2), in m: from one end of the face to the other


def rectangles(centre: Floats, spacing: Floats) -> Cells:
    """Return cells with the sides `spacing` = (dx, dy) around the given centres (n, 2)."""
    return Cells(centre[:, None] + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * spacing / 2)


@lru_cache(maxsize=8)
def overlaps(windows: Cells, cells: Cells) -> csr_array:
    """Return the area in m² that each window shares with each of a field's cells."""
    window, cell = boxes_that_meet(windows.bounds, cells.bounds)
    one, other = cells.bounds[cell], windows.bounds[window]
    sides = np.minimum(one[:, 2:], other[:, 2:]) - np.maximum(one[:, :2], other[:, :2])
    area = sides.prod(axis=1)  # which holds for two rectangles along the axes
    rest = np.flatnonzero(~(_fills_bounds(cells)[cell] & _fills_bounds(windows)[window]))
    shared = shapely.intersection(cells.polygons_of(cell[rest]), windows.polygons_of(window[rest]))
    area[rest] = shapely.area(shared)
    return csr_array((area, (window, cell)), shape=(len(windows), len(cells)))


def _fills_bounds(cells: Cells) -> Bools:
    return np.asarray(cells.area > (1 - 1e-9) * (cells.bounds[:, 2:] - cells.bounds[:, :2]).prod(1))
