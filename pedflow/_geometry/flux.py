"""The flux in each cell of a field, from the flows across the faces of the cells."""

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import inner_kernel

from .cells import CellFaces, Cells


def flux_in_cells(cells: Cells, faces: CellFaces, flows: Floats, which: Ints) -> Floats:
    """Return the flux (groups, cells, 2) in 1/(m s), given the flows across some of the faces.

    A flow counts in a cell for the way between the cell's centre and the middle of the face.

    Args:
        cells: Of the field.
        faces: Of those cells, with the doors.
        flows: (groups, n), in people/s, from the cell before each face to that behind it.
        which: (n,): the faces across which they pass.
    """
    flux = np.zeros((len(flows), len(cells), 2))
    _add_flux(cells.centre, cells.area, faces, flows, which, flux)
    return flux


@inner_kernel
def _add_flux(
    centre: Floats, area: Floats, faces: CellFaces, flows: Floats, which: Ints, out: Floats
) -> None:
    for g in range(len(flows)):
        for k in range(len(which)):
            f, flow = which[k], flows[g, k]
            for side in range(2 if flow else 0):
                cell = faces.cell[f, side]
                if cell >= 0:
                    outwards = (1 - 2 * side) * flow / area[cell]
                    for axis in range(2):
                        way = faces.middle[f, side, axis] - centre[cell, axis]
                        out[g, cell, axis] += outwards * way
