"""Regular grids on which crowds are measured, whatever their own cells or particles."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array

from pedflow._base.arrays import Floats, Ints
from pedflow._base.sparse import times_matrix
from pedflow._geometry.cells import Cells, overlaps, rectangles
from pedflow._model.frames import Frame, Particles


class Raster:
    """A grid of cells of about `cell_size` metres that fill `bounds`, numbered row by row."""

    def __init__(self, bounds: tuple[float, ...], cell_size: float) -> None:
        self.origin = np.array(bounds[:2])
        self.size = np.array(bounds[2:]) - self.origin
        self.shape = np.maximum(np.round(self.size / cell_size), 1).astype(int)  # nx, ny
        self.spacing = self.size / self.shape

    def edges(self, axis: int) -> Floats:
        """Return the coordinates of the cells' edges along x (axis 0) or y (axis 1)."""
        return self.origin[axis] + np.arange(self.shape[axis] + 1) * self.spacing[axis]

    @cached_property
    def cells(self) -> Cells:
        """The cells, as rectangles."""
        row, column = np.indices(tuple(self.shape[::-1])).reshape(2, -1)
        centres = self.origin + (np.column_stack([column, row]) + 0.5) * self.spacing
        return rectangles(centres, self.spacing)

    def nearest(self, position: Floats) -> Ints:
        """Return the number of the cell that holds each position (n, 2), or is nearest to it."""
        column, row = (
            np.clip((position[:, axis] - self.origin[axis]) / self.spacing[axis], 0, count - 1)
            for axis, count in enumerate(self.shape)
        )
        return row.astype(int) * self.shape[0] + column.astype(int)

    def density(self, frame: Frame, groups: int) -> Floats:
        """Return each group's density (groups, ny, nx), in people per m² of a whole cell."""
        nx, ny = self.shape
        if isinstance(frame, Particles):
            at = frame.group * ny * nx + self.nearest(frame.position)
            people = np.bincount(at, minlength=groups * ny * nx).astype(float)
        else:
            people = times_matrix(frame.density, _by_cell(self.cells, frame.cells))
        return people.reshape(groups, ny, nx) / self.spacing.prod()


@lru_cache(maxsize=8)
def _by_cell(windows: Cells, cells: Cells) -> csr_array:
    """Return the `overlaps` with a row for each of the field's cells."""
    return overlaps(windows, cells).T.tocsr()
