"""Points sorted into bins, and interpolation among them that never reaches through a wall."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel

from .floor import Floor
from .walls import NOTHING, Walls, clearance, first_hit, index_walls

MOST_AROUND = 16  # points among which a place is shared
_MARGIN = 2  # bins


class Bins(NamedTuple):
    """Points, sorted into the rectangles of a lattice, so that kernels find those near a place."""

    start: Ints  # bin b lists the entries from start[b] up to start[b + 1]
    point: Ints  # (entries,): its index
    position: Floats  # (entries, 2). A point near a seam also has an entry beyond the other end.
    regular: Bools  # by bin: it and the eight around it are open floor, with a point at each centre
    x0: float
    y0: float
    dx: float
    dy: float
    nx: int
    ny: int
    period: Floats  # (2,), in m; 0 along an axis that is not periodic


class Shares(NamedTuple):
    """Where `share_out` writes: the points around a place, and their weights, which add up to 1."""

    point: Ints
    weight: Floats


def bin_points(floor: Floor, position: Floats, spacing: Floats) -> Bins:
    """Sort points into bins of the size `spacing`, with a margin around the floor."""
    origin = floor.origin - _MARGIN * spacing
    shape = np.ceil(floor.size / spacing).astype(int) + 2 * _MARGIN
    copies = (position + floor.images[:, None]).reshape(-1, 2)
    square = np.floor((copies - origin) / spacing).astype(np.int64)
    entry = np.flatnonzero(((square >= 0) & (square < shape)).all(axis=1))
    entry = entry[np.argsort(square[entry] @ (1, shape[0]), kind="stable")]
    number, point = square[entry] @ (1, shape[0]), entry % len(position)
    count = np.bincount(number, minlength=shape.prod())

    off_centre = np.abs((copies[entry] - origin) / spacing - square[entry] - 0.5).max(axis=1)
    plain, regular = np.zeros((2, len(count)), bool)
    plain[number] = (count[number] == 1) & (off_centre < 1e-6)
    room = clearance(index_walls(floor), np.zeros(len(floor.exits), bool), position)[point]
    inner = ((square[entry] > 0) & (square[entry] < shape - 1)).all(axis=1)
    clear = number[inner & (room > np.hypot(*spacing))]
    around = np.add.outer(shape[0] * np.arange(-1, 2), np.arange(-1, 2)).ravel()
    regular[clear] = plain[clear[:, None] + around].all(axis=1)

    (x0, y0), (dx, dy), (nx, ny) = origin, spacing, shape.tolist()
    start = np.append(0, count.cumsum())
    return Bins(start, point, copies[entry], regular, x0, y0, dx, dy, nx, ny, floor.period)


@kernel
def empty_shares() -> Shares:
    """Return the space into which `share_out` writes."""
    return Shares(np.zeros(MOST_AROUND, np.int64), np.zeros(MOST_AROUND))


@inner_kernel
def share_out(bins: Bins, walls: Walls, x: float, y: float, out: Shares) -> int:
    """Share a place among the points in sight around it, and return how many those are.

    On open floor this is bilinear interpolation, for which nothing has to be searched.
    """
    u, v = (x - bins.x0) / bins.dx, (y - bins.y0) / bins.dy
    if not (0 <= u < bins.nx and 0 <= v < bins.ny and bins.regular[int(v) * bins.nx + int(u)]):
        return search_around(bins, walls, x, y, out)
    column, row = int(u - 0.5), int(v - 0.5)
    along, up = u - 0.5 - column, v - 0.5 - row
    below, above = bins.start[row * bins.nx + column], bins.start[(row + 1) * bins.nx + column]
    out.point[0], out.weight[0] = bins.point[below], (1 - along) * (1 - up)
    out.point[1], out.weight[1] = bins.point[below + 1], along * (1 - up)
    out.point[2], out.weight[2] = bins.point[above], (1 - along) * up
    out.point[3], out.weight[3] = bins.point[above + 1], along * up
    return 4


@partial(kernel, allocates=False)
def search_around(bins: Bins, walls: Walls, x: float, y: float, out: Shares) -> int:
    """Do the work of `share_out` anywhere, with weights that fall to 0 over a bin's side.

    Where no point is within one side, those within two serve.
    """
    if bins.period[0]:
        x -= bins.period[0] * np.floor((x - bins.x0 - _MARGIN * bins.dx) / bins.period[0])
    if bins.period[1]:
        y -= bins.period[1] * np.floor((y - bins.y0 - _MARGIN * bins.dy) / bins.period[1])
    u, v = (x - bins.x0) / bins.dx, (y - bins.y0) / bins.dy
    for reach in (1, 2):
        count, total = 0, 0.0
        left, right = max(int(u - reach), 0), min(int(u + reach) + 1, bins.nx)
        for row in range(max(int(v - reach), 0), min(int(v + reach) + 1, bins.ny)):
            first = bins.start[row * bins.nx + min(left, right)]
            for entry in range(first, bins.start[row * bins.nx + right]):
                px, py = bins.position[entry, 0], bins.position[entry, 1]
                along, up = reach - abs(px - x) / bins.dx, reach - abs(py - y) / bins.dy
                wanted = min(along, up) > 1e-9 and count < len(out.point)
                if wanted and first_hit(walls, x, y, px, py) == NOTHING:
                    out.point[count], out.weight[count] = bins.point[entry], along * up
                    count, total = count + 1, total + along * up
        for k in range(count):
            out.weight[k] /= total
        if count:
            break
    return count


def shares_of(bins: Bins, walls: Walls, places: Floats) -> tuple[Shares, Ints]:
    """Return `share_out` for many places (n, 2), one after another, and where each begins."""
    most, start = MOST_AROUND * len(places), np.zeros(len(places) + 1, np.int64)
    point, weight = np.empty(most, np.int64), np.empty(most)
    _share_out_each(bins, walls, np.ascontiguousarray(places, float), Shares(point, weight), start)
    return Shares(point[: start[-1]].copy(), weight[: start[-1]].copy()), start


@inner_kernel
def _share_out_each(bins: Bins, walls: Walls, places: Floats, out: Shares, start: Ints) -> None:
    for p in range(len(places)):
        first, last = start[p], start[p] + MOST_AROUND
        own = Shares(out.point[first:last], out.weight[first:last])
        start[p + 1] = first + share_out(bins, walls, places[p, 0], places[p, 1], own)
