"""The cells on which a field lives, whether rectangles, triangles or cut by walls."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pedflow._base.arrays import Floats, Ints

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
        return np.atleast_1d(shapely.polygons(self.corners))

    def overlap(self, area: Area) -> Floats:
        """Return how much of each cell lies in `area`, in m²."""
        shapely.prepare(area)
        inside = shapely.contains(area, self.polygons)
        cut = ~inside & shapely.intersects(area, self.polygons)
        overlap = np.where(inside, self.area, 0.0)
        overlap[cut] = shapely.area(shapely.intersection(self.polygons[cut], area))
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
    def polygons(self) -> NDArray[Any]:
        return self._with_cut("polygons", self.outlines)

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
    cell, window = shapely.STRtree(windows.polygons).query(cells.polygons)
    area = shapely.area(shapely.intersection(cells.polygons[cell], windows.polygons[window]))
    return csr_array((area, (window, cell)), shape=(len(windows), len(cells)))
