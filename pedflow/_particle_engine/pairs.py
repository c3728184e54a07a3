"""The list of pairs near enough to interact, which serves for many steps (Verlet 1967)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Indices, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.floor import Floor
from pedflow._geometry.seams import pairs_across_seams
from pedflow._geometry.walls import NOTHING, Walls, first_hit, index_walls, wall_distance, wall_hit
from pedflow._model.setup import Setup

from .crowd import STAYS

_SKIN, _THICKEST_SKIN = 0.3, 0.8  # m
_FEW = 500  # people: for fewer, the calls that renew a list cost more than its pairs


class Pairs(NamedTuple):
    """Each pair of people once. The second stands at their position plus `shift[image]`."""

    first: Indices
    second: Indices
    image: Indices
    shift: Floats  # (images, 2): to the floor itself, to its periodic copies, or across a seam
    close: Indices  # the pairs that may come to touch


class _Box(NamedTuple):
    """The floor's bounding box."""

    origin: Floats
    size: Floats
    copies: Ints  # along x and y: how many periodic copies lie within reach on either side


def skin_for(setup: Setup, time_step: float, people: float) -> float:
    """Return the margin in m by which the list reaches further than the interaction.

    The list holds until somebody has moved half of it, which must take more than one step. A small
    crowd keeps its list for longer, unless walls could come between its people meanwhile.
    """
    skin = _SKIN * np.sqrt(_FEW / np.clip(people, 1, _FEW)) if setup.floor.convex else _SKIN
    return max(
        min(float(skin), _THICKEST_SKIN),
        3 * time_step * max(group.free_speed for group in setup.groups),
    )


def list_pairs(
    floor: Floor, position: Floats, reach: float, close: float, exit: Ints | None = None
) -> Pairs:
    """List the pairs within `reach` that no wall parts, and mark those within `close`.

    Both distances are in m and include the skin. Positions must be wrapped across the seams.
    `exit` is that of `Crowd`, if some may have left and walk on.
    """
    exit = np.full(len(position), STAYS) if exit is None else exit
    first, second, image, shift = _search(position, _box(floor, reach), reach)
    if not floor.convex or (exit != STAYS).any():
        kept = _drop_hidden(first, second, image, shift, position, exit, index_walls(floor))
        first, second, image = first[:kept], second[:kept], image[:kept]
    if len(floor.seams):
        inside = np.flatnonzero(exit == STAYS)
        p, q, across = pairs_across_seams(floor, position.take(inside, axis=0), reach)
        more = inside[p], inside[q], len(shift) + np.arange(len(across))
        columns = zip((first, second, image), more, strict=True)
        first, second, image = (np.append(old, new).astype(np.uint32) for old, new in columns)
        shift = np.vstack([shift, across])
    pairs = Pairs(first, second, image, shift, np.empty(0, np.uint32))
    return pairs._replace(close=_within(position, pairs, close))


def after_jumps(pairs: Pairs, jump: Floats) -> Pairs:
    """Return the same pairs, after people have made these jumps (n, 2) across a building's seams.

    The old list is used up.
    """
    jumped = jump[:, 0].astype(bool) | jump[:, 1].astype(bool)
    changed = _with_any_of(pairs.first, pairs.second, jumped)
    by = jump[pairs.first[changed]] - jump[pairs.second[changed]]
    shift = np.vstack([pairs.shift, pairs.shift[pairs.image[changed]] + by])
    pairs.image[changed] = len(pairs.shift) + np.arange(len(changed))
    return pairs._replace(shift=shift)


@kernel
def _with_any_of(first: Indices, second: Indices, people: Bools) -> Ints:
    found, count = np.empty(len(first), np.int64), 0
    for k in range(len(first)):
        if people[first[k]] | people[second[k]]:
            found[count], count = k, count + 1
    return found[:count]


@lru_cache(maxsize=8)
def _box(floor: Floor, reach: float) -> _Box:
    copies = np.where(floor.periodic, np.ceil(reach / floor.size), 0).astype(np.int64)
    return _Box(floor.origin, floor.size, copies)


@inner_kernel
def separation(position: Floats, pairs: Pairs, k: int) -> tuple[float, float]:
    """Return the vector from the first person of pair k to the second."""
    p, q, image = pairs.first[k], pairs.second[k], pairs.image[k]
    x = position[q, 0] - position[p, 0] + pairs.shift[image, 0]
    return x, position[q, 1] - position[p, 1] + pairs.shift[image, 1]


@kernel
def _within(position: Floats, pairs: Pairs, reach: float) -> Indices:
    close, count = np.empty(len(pairs.first), np.uint32), 0
    for k in range(len(pairs.first)):
        x, y = separation(position, pairs, k)
        close[count] = k
        count += x * x + y * y < reach * reach
    return close[:count].copy()


@kernel
def _search(position: Floats, box: _Box, reach: float) -> tuple[Indices, Indices, Indices, Floats]:
    """Return `first`, `second`, `image` and `shift` of the pairs, found by a cell list."""
    origin, size, copies = box
    # People are sorted into bins that are about half the reach wide, and the reach high.
    nx, ny = max(1, int(2 * size[0] / reach)), max(1, int(size[1] / reach))
    width, height = size[0] / nx, size[1] / ny
    start, order = _sort(position, origin, width, height, nx, ny)
    x, y = position[:, 0][order], position[:, 1][order]

    images = (2 * copies[0] + 1) * (2 * copies[1] + 1)
    shift = np.empty((images, 2))
    for image in range(images):
        shift[image, 0] = (image // (2 * copies[1] + 1) - copies[0]) * size[0]
        shift[image, 1] = (image % (2 * copies[1] + 1) - copies[1]) * size[1]

    found = np.empty((3, 24 * len(position) + 64), np.uint32)
    count = 0
    # Images past the middle one are the mirror of those before it, and give the same pairs.
    for image in range(images // 2 + 1):
        for a in range(len(order)):
            px, py = x[a] - shift[image, 0], y[a] - shift[image, 1]
            if image == images // 2:  # those who have left are sorted into the outermost bins
                px_in = min(max(px, origin[0]), origin[0] + size[0])
                py_in = min(max(py, origin[1]), origin[1] + size[1])
            else:
                px_in, py_in = px, py
            left = max(int(np.floor((px_in - reach - origin[0]) / width)), 0)
            right = min(int(np.floor((px_in + reach - origin[0]) / width)), nx - 1)
            bottom = max(int(np.floor((py_in - reach - origin[1]) / height)), 0)
            top = min(int(np.floor((py_in + reach - origin[1]) / height)), ny - 1)
            for row in range(bottom, top + 1 if left <= right else 0):
                low, high = start[row * nx + left], start[row * nx + right + 1]
                if count + high - low > found.shape[1]:
                    found = _enlarged(found, 2 * (count + high - low))
                for b in range(max(low, a + 1) if image == images // 2 else low, high):
                    found[0, count], found[1, count], found[2, count] = order[a], order[b], image
                    count += (x[b] - px) ** 2 + (y[b] - py) ** 2 < reach * reach
    return found[0, :count], found[1, :count], found[2, :count], shift


@kernel
def _sort(
    position: Floats, origin: Floats, width: float, height: float, nx: int, ny: int
) -> tuple[Ints, Ints]:
    """Sort people into bins, so that bin b holds order[start[b]:start[b + 1]]."""
    bin_of = np.empty(len(position), np.int64)
    start = np.zeros(nx * ny + 2, np.int64)
    for p in range(len(position)):
        column = min(max(int((position[p, 0] - origin[0]) / width), 0), nx - 1)
        row = min(max(int((position[p, 1] - origin[1]) / height), 0), ny - 1)
        bin_of[p] = row * nx + column
        start[bin_of[p] + 2] += 1
    for b in range(2, len(start)):
        start[b] += start[b - 1]
    order = np.empty(len(position), np.int64)
    for p in range(len(position)):
        order[start[bin_of[p] + 1]] = p
        start[bin_of[p] + 1] += 1
    return start, order


@kernel
def _enlarged(found: Indices, capacity: int) -> Indices:
    larger = np.empty((3, capacity), np.uint32)
    for row in range(3):
        for k in range(found.shape[1]):
            larger[row, k] = found[row, k]
    return larger


@kernel
def _drop_hidden(
    first: Indices,
    second: Indices,
    image: Indices,
    shift: Floats,
    position: Floats,
    exit: Ints,
    walls: Walls,
) -> int:
    """Move the pairs that no wall parts to the front, and return how many they are.

    One who has left is seen only through that exit, or by others who have left by it.
    """
    no_doors = np.zeros(max(walls.exit.max() + 1, 1), np.bool_)
    clear = np.zeros(len(position))
    for p in range(len(position)):
        if exit[p] == STAYS:
            clear[p] = wall_distance(walls, no_doors, position[p, 0], position[p, 1])
    kept = 0
    for k in range(len(first)):
        p, q = first[k], second[k]
        px, py = position[p, 0], position[p, 1]
        qx, qy = position[q, 0] + shift[image[k], 0], position[q, 1] + shift[image[k], 1]
        if exit[p] == exit[q]:
            in_the_open = (qx - px) ** 2 + (qy - py) ** 2 < (clear[p] + clear[q]) ** 2
            seen = in_the_open or first_hit(walls, px, py, qx, qy) == NOTHING
        else:
            if exit[p] != STAYS:  # look from the floor outwards
                px, py, qx, qy = qx, qy, px, py
            hit, door = wall_hit(walls, px, py, qx, qy), max(exit[p], exit[q])
            seen = min(exit[p], exit[q]) == STAYS and hit != NOTHING and walls.exit[hit] == door
        if seen:
            first[kept], second[kept], image[kept] = p, q, image[k]
            kept += 1
    return kept
