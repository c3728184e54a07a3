"""The faces through which people pass: those between two cells, and those on a door."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Indices, Ints
from pedflow._geometry.cells import CellFaces, Cells


class Faces(NamedTuple):
    """The open faces between neighbouring cells. Face f joins the cells a[f] and b[f]."""

    a: Indices
    b: Indices
    width: Floats  # m
    span: Floats  # (faces, 2), in m: from the centre of a to that of b
    along: Floats  # (faces, 2), in m: from one end of the face to the other
    middle: Floats  # (faces, 2), in m: from the centre of a to the middle of the face
    distance: Floats  # m: over which the difference between a and b makes the gradient across it


class DoorFaces(NamedTuple):
    """The parts into which the exits are divided, each of which drains one cell."""

    cell: Ints
    exit: Ints  # an index into the floor's exits
    open_width: Floats  # (groups, doors), in m: the face's width, or 0 if the group may not use it
    span: Floats  # (doors, 2), in m: from the cell's centre out to the door
    along: Floats  # (doors, 2), in m: from one end of the face to the other
    freedom: Floats  # (doors,): w of (9), by which people there walk out at their free speed
    exit_capacity: Floats  # (exits,), in people/s
    exit_flow: float = np.inf  # 1/(m s): q_exit of (9)


def place_faces(cells: Cells, faces: Faces, doors: DoorFaces) -> CellFaces:
    """Return where the faces lie on the floor, and after them the doors, for the meters."""
    centre = cells.centre
    between = centre[faces.a] + faces.middle, centre[faces.b] + faces.middle - faces.span
    on_door = centre[doors.cell] + doors.span
    outside = np.full(len(doors.cell), -1)
    return CellFaces(
        cell=np.column_stack([np.append(faces.a, doors.cell), np.append(faces.b, outside)]),
        middle=np.stack([np.vstack([middle, on_door]) for middle in between], axis=1),
        along=np.vstack([faces.along, doors.along]),
    )
