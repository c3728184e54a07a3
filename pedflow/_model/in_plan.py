"""A building's frames as its user knows the building: in the plan's coordinates, by storey."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely

from pedflow._base.arrays import Floats, Ints, Names
from pedflow._geometry.cells import Cells, CutCells
from pedflow._geometry.floor import Floor

from .frames import Frame, Particles


def in_plan(frame: Frame, floor: Floor) -> Frame:
    """Return a frame with its storeys above each other again, and with the `storey` of each row."""
    if not floor.parts:
        return frame
    if isinstance(frame, Particles):
        storey = _names(floor, floor.part_at(frame.position))
        return replace(frame, position=floor.in_plan(frame.position), storey=storey)
    cells, shift, storey = _cells_in_plan(frame.cells, floor)
    if tally := frame._face_tally:
        cell = tally.faces.cell
        middle = tally.faces.middle - shift[np.where(cell < 0, cell[:, :1], cell)]
        tally = replace(tally, faces=tally.faces._replace(middle=middle))
    return replace(frame, cells=cells, storey=storey, _face_tally=tally)


@lru_cache(maxsize=4)
def _cells_in_plan(cells: Cells, floor: Floor) -> tuple[Cells, Floats, Names]:
    """Return the cells moved back, the shift that each had, and the part that holds its centre."""
    part = floor.part_at(cells.centre)
    shift = np.array([each.shift for each in floor.parts])[part]
    moved = replace(cells, corners=cells.corners - shift[:, None])
    if isinstance(moved, CutCells):
        points, outline = shapely.get_coordinates(moved.outlines, return_index=True)
        outlines = shapely.set_coordinates(
            moved.outlines.copy(), points - shift[moved.cut[outline]]
        )
        moved = replace(moved, outlines=outlines)
    return moved, shift, _names(floor, part)


def _names(floor: Floor, part: Ints) -> Names:
    return np.array([each.name for each in floor.parts])[part]
