"""A field as it is seen a look or a step away, and the sums of whole fields."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Indices, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.grid import NO_CELL, Lattice

from .._stencils import Stencils

field_kernel = partial(kernel, allocates=False)


class Framed(NamedTuple):
    """A field with a margin, which holds zeros behind walls and copies beyond periodic seams."""

    values: Floats  # (rows and margins × columns and margins,)
    copies: Indices  # (n, 2): an entry of `values` in the margin, and the cell that it copies
    columns: int
    margin: int


class Shifts(NamedTuple):
    """The one stencil of each group and heading."""

    frame: Framed
    offset: Ints  # (groups, headings, shifts, corners), among the frame's values
    weight: Floats  # the same shape: the share of a cell's area that falls there
    way: Floats  # (groups, headings, shifts, axis, corners), in cells


def shared_shifts(stencils: Stencils, lattice: Lattice) -> Shifts | None:
    """Return the stencil that all cells share, or None if they differ or people can leave."""
    number, weight, way = lattice.number, stencils.weight[:, :, :1], stencils.offset[:, :, :1]
    is_same = (stencils.weight == weight).all() and (stencils.offset == way).all()
    margin = int(np.abs(way).max())
    if not is_same or stencils.leaving.any() or (number == NO_CELL).any():
        return None
    framed = number
    for axis, is_periodic in enumerate((lattice.periodic_y, lattice.periodic_x)):
        if is_periodic and number.shape[axis] <= margin:  # a step could end where it began
            return None
        framed = np.take(framed, np.arange(-margin, number.shape[axis] + margin), axis, mode="wrap")
        if not is_periodic:
            framed.swapaxes(0, axis)[np.r_[:margin, -margin:0]] = NO_CELL
    place = np.arange(framed.size).reshape(framed.shape)[margin:-margin, margin:-margin].ravel()
    offset = way.astype(np.int64) @ (1, framed.shape[1])
    if ((framed.ravel()[place[:, None, None] + offset] != stencils.cell) & (weight > 0)).any():
        return None
    copied = np.setdiff1d(np.flatnonzero(framed != NO_CELL), place)
    copies = np.column_stack([copied, framed.ravel()[copied]]).astype(np.uint32)
    return Shifts(
        Framed(np.zeros(framed.size), copies, number.shape[1], margin),
        offset=offset[:, :, 0].copy(),
        weight=weight[:, :, 0].copy(),
        way=np.ascontiguousarray(way[:, :, 0].swapaxes(-1, -2), float),
    )


@field_kernel
def put_in(frame: Framed, field: Floats) -> None:
    """Copy a field (cells,) into the frame."""
    values, copies, columns, _ = frame
    for row in range(len(field) // columns):
        start, first = np.uint64(_row_start(frame, row)), np.uint64(row * columns)
        for n in range(np.uint64(columns)):
            values[start + n] = field[first + n]
    for n in range(len(copies)):
        values[copies[n, 0]] = field[copies[n, 1]]


@field_kernel
def add_shifted(
    frame: Framed, offset: Ints, weight: Floats, sign: int, factor: Floats, out: Floats
) -> None:
    """Add `factor` times the frame's field, as each cell finds that under a stencil's corners.

    With a `sign` of −1 the stencil is turned round, and finds the cells whose own covers this one.
    """
    values, (w0, w1, w2, w3) = frame.values, (weight[0], weight[1], weight[2], weight[3])
    for row in range(len(out) // frame.columns if w0 or w1 or w2 or w3 else 0):
        start, first = _row_start(frame, row), np.uint64(row * frame.columns)
        a, b = np.uint64(start + sign * offset[0]), np.uint64(start + sign * offset[1])
        c, d = np.uint64(start + sign * offset[2]), np.uint64(start + sign * offset[3])
        for n in range(np.uint64(frame.columns)):  # unsigned indices need no test for a sign
            below = w0 * values[a + n] + w1 * values[b + n]
            above = w2 * values[c + n] + w3 * values[d + n]
            out[first + n] += factor[first + n] * (below + above)


@field_kernel
def add_scaled(factor: float, field: Floats, out: Floats) -> None:
    """Add a multiple of a field to `out`."""
    for cell in range(len(out) if factor else 0):
        out[cell] += factor * field[cell]


@field_kernel
def add_product(first: Floats, second: Floats, out: Floats) -> None:
    """Add the product of two fields to `out`."""
    for cell in range(len(out)):
        out[cell] += first[cell] * second[cell]


@field_kernel
def write_product(first: Floats, second: Floats, out: Floats) -> None:
    """Write the product of two fields into `out`, which must be neither of them."""
    for cell in range(len(out)):
        out[cell] = first[cell] * second[cell]


@inner_kernel
def _row_start(frame: Framed, row: int) -> int:
    return (row + frame.margin) * (frame.columns + 2 * frame.margin) + frame.margin
