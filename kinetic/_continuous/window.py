"""The cells near people. On a large floor, a tick works on those alone."""

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._geometry.cut_grid import GridDoors

from .streaming import Channels

_SPARE = 8  # cells that people may come on before a window is chosen anew


class Window:
    """Some cells of a grid with the faces between them, all numbered anew.

    Args:
        whole: The channels of the whole grid.
        cells: Those of the window, in order. By default it is the whole grid.
        rim: For each of them, whether it is too near to the outside for anybody to be there.

    Attributes:
        cells: An index into the grid's cells.
        local: The window's number for each of the grid's cells, or 0 for one outside.
        faces: An index into the grid's faces and doors.
        channels: Those of the window.
    """

    def __init__(
        self, whole: Channels, cells: Ints | None = None, rim: Bools | None = None
    ) -> None:
        self.cells: Ints | slice = slice(None)
        self.faces: Ints | slice = slice(None)
        self.local, self.channels, self.rim = np.arange(len(whole.area)), whole, rim
        if cells is None:
            return
        self.local, is_in = np.zeros_like(self.local), np.zeros(len(whole.area), bool)
        self.local[cells], is_in[cells] = np.arange(len(cells)), True
        faces = np.flatnonzero(is_in[whole.line[:, 1]] & is_in[whole.line[:, 2]])
        doors = np.flatnonzero(is_in[whole.doors.cell])
        self.cells, self.faces = cells, np.append(faces, len(whole.line) + doors)
        own_doors = GridDoors._make(column[doors] for column in whole.doors)
        own = whole.with_faces(faces)
        self.channels = own._replace(
            line=self.local[own.line].astype(np.uint32),
            area=whole.area[cells],
            doors=own_doors._replace(cell=self.local[own_doors.cell]),
        )

    def take(self, field: Floats) -> Floats:
        """Return the window's part of a field (..., cells). If that is all, it is no copy."""
        return field if isinstance(self.cells, slice) else field.take(self.cells, axis=-1)


def window_around(whole: Channels, beside: Ints, occupied: Bools, reach: int) -> Window:
    """Return a window that holds all within `reach` cells of the occupied, and some to spare."""
    distance, front = np.where(occupied, 0, np.inf), np.flatnonzero(occupied)
    for step in range(1, _SPARE + reach + 1):
        front = beside.take(front, axis=0)
        front = np.unique(front[distance[front] > step])
        distance[front] = step
    if not len(cells := np.flatnonzero(distance < np.inf)):
        return Window(whole, np.arange(1), np.ones(1, bool))
    return Window(whole, cells, distance[cells] > _SPARE)
