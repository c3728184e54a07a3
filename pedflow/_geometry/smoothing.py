"""Smoothing a field on cut cells by diffusion, which unlike a Gaussian filter stops at walls."""

from copy import copy

import numpy as np
from scipy.sparse import coo_array, eye_array

from pedflow._base.arrays import Floats, Ints

from .cut_grid import CutGrid

_MOST_MIXED = 0.8  # of a cell in one pass; with more, a chequered field would not fade


class Smoother:
    """Spreads fields by a variance in m² along each axis. It keeps their integrals and bounds."""

    def __init__(self, grid: CutGrid, variance: float) -> None:
        a, b, area = grid.faces.a, grid.faces.b, grid.cells.area
        exchange = np.tile(max(variance, 0) / 2 * grid.faces.width / grid.distance, 4)
        row, column = np.concatenate([a, b, a, b]), np.concatenate([b, a, a, b])
        sign = np.repeat([1, -1], 2 * len(a))
        change = coo_array((sign * exchange / area[row], (row, column)), (len(area),) * 2).tocsr()
        self._passes = int(np.ceil(-change.diagonal().min() / _MOST_MIXED - 1e-9))
        self._one_pass = (eye_array(len(area)) + change / max(self._passes, 1)).tocsr()

    def on(self, cells: Ints | slice) -> "Smoother":
        """Return the smoother for fields on some of the cells, which are 0 near all the others."""
        part = copy(self)
        part._one_pass = self._one_pass[cells][:, cells] if self._passes else self._one_pass
        return part

    def __call__(self, fields: Floats) -> Floats:
        """Return fields (..., cells) smoothed. With a variance of 0, that is no copy."""
        if not self._passes:
            return fields
        columns = np.ascontiguousarray(fields.reshape(-1, fields.shape[-1]).T)
        for _ in range(self._passes):
            columns = self._one_pass @ columns
        return columns.T.copy().reshape(fields.shape)
