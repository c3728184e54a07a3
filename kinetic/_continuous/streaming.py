"""The compiled transport on cut cells. `equations.py` has its plain form and the symbols."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Indices, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._base.threads import Block, in_parts
from pedflow._geometry.cut_grid import CutGrid, GridDoors
from pedflow._physics.limiter import half_slope
from pedflow._physics.walking_rules import BESIDE, TAKEN_AT_JAM, elbow_room
from pedflow._routing.cell_floor import opposed

from .._measured.equations import ROUNDS

AT_REST = 1e-12  # a fainter occupancy neither looks nor moves, which saves the work on empty floor
DIFFUSION = 2  # the column of a motion that follows those of the velocity
FORTH, BACK = range(2)  # the ways across a face: from a to b, and from b to a


class Channels(NamedTuple):
    """The faces and doors through which people stream."""

    line: Indices  # (faces, 4): the cells in line across a face: before a, a, b, and after b
    axis: Indices  # (faces,): along which that line runs
    width: Floats  # (faces,), in m
    distance: Floats  # (faces,), in m: between the centres
    area: Floats  # (cells,), in m²
    doors: GridDoors
    uses: Bools  # (groups, exits)

    def with_faces(self, which: Ints) -> "Channels":
        """Return the channels with only some of the faces."""
        line, axis = self.line.take(which, axis=0), self.axis[which]
        return self._replace(
            line=line, axis=axis, width=self.width[which], distance=self.distance[which]
        )


def channels_of(grid: CutGrid, uses: Bools) -> Channels:
    """Return a grid's channels, for groups who use these exits."""
    axis, width, area = (grid.faces.side // 2).astype(np.uint32), grid.faces.width, grid.cells.area
    return Channels(grid.line, axis, width, grid.distance, area, grid.doors, uses)


class _Amounts(NamedTuple):
    """What would leave the cells in one step, as occupancy × m²."""

    face: Ints  # (n,): those with somebody beside them. Nothing crosses the others.
    channels: Channels  # with only those faces
    crossing: Floats  # (groups, headings, n, 2 ways)
    leaving: Floats  # (groups, headings, doors)


def stream(
    eta: Floats,
    motion: Floats,
    channels: Channels,
    dt: float,
    exit_room: Floats,
    passed: Floats,
    *,
    slowed: Floats | None = None,
) -> None:
    """Move the occupancy for dt seconds, and its velocities with it. Both change in place.

    Args:
        eta: η (groups, velocities, cells).
        motion: (groups, headings, cells, 3): the velocity u in m/s, and then D in m²/s.
        channels: The grid.
        dt: In s.
        exit_room: What each exit can pass in that time, as occupancy × m².
        passed: (groups, faces and then doors), to which the net amounts that cross are added.
        slowed: The motion that takes place, if zones or queues slow people. Those belong to the
            place, so their effect does not travel along.
    """
    (groups, headings, cells, _), busy = motion.shape, _busy_faces(eta, channels.line)
    if len(busy) < len(channels.line):
        channels = channels.with_faces(busy)
    crossing = np.empty((groups, headings, len(busy), 2))
    leaving = np.zeros((groups, headings, len(channels.doors.cell)))
    amounts = _Amounts(busy, channels, crossing, leaving)
    slowed = motion if slowed is None else slowed
    in_parts(partial(_demands, eta, motion, slowed, dt, amounts), groups * headings, cells)
    _move(eta, amounts, exit_room, passed)


@kernel
def _busy_faces(eta: Floats, line: Indices) -> Ints:
    """Return the faces that have somebody beside them."""
    is_occupied = np.zeros(eta.shape[2], np.bool_)
    for g, j in np.ndindex(eta.shape[:2]):
        for cell in range(len(is_occupied)):
            is_occupied[cell] |= eta[g, j, cell] > AT_REST
    busy, count = np.empty(len(line), np.int64), 0
    for f in range(len(line)):
        busy[count] = f
        count += is_occupied[line[f, 1]] or is_occupied[line[f, 2]]
    return busy[:count]


@kernel
def _demands(
    eta: Floats, motion: Floats, slowed: Floats, dt: float, out: _Amounts, part: Block
) -> None:
    """Write the amounts of some headings, which count on through all groups, and carry their u."""
    sent, brought = np.empty(eta.shape[2]), np.empty((eta.shape[2], 3))
    for heading in range(*part):
        g, j = divmod(heading, motion.shape[1])
        crossing, leaving = out.crossing[g, j], out.leaving[g, j]
        _demand(eta[g, j], slowed[g, j], out.channels, g, dt, crossing, leaving, sent)
        _carry_velocity(eta[g, j], out.channels, crossing, sent, brought, motion[g, j])


@inner_kernel
def _demand(
    eta: Floats,
    u: Floats,
    channels: Channels,
    group: int,
    dt: float,
    crossing: Floats,
    leaving: Floats,
    sent: Floats,
) -> None:
    """Write what one heading would send across each face and door: (K2) to (K4).

    `sent` gets what each cell would send if it held enough.
    """
    line, doors = channels.line, channels.doors
    sent.fill(1e-300)
    for f in range(len(line)):
        axis, per_metre = channels.axis[f], 1 / channels.distance[f]
        for way, sign in ((FORTH, 1.0), (BACK, -1.0)):
            behind, here, ahead = line[f, 3 * way], line[f, 1 + way], line[f, 2 - way]
            speed, flux = sign * u[here, axis], u[here, DIFFUSION] * eta[here] * per_metre
            if speed > 0:
                own = speed * eta[here]
                rise = own - max(sign * u[behind, axis], 0.0) * eta[behind]
                next_rise = max(sign * u[ahead, axis], 0.0) * eta[ahead] - own
                flux += own + max(1 - speed * dt * per_metre, 0.0) * half_slope(rise, next_rise)
            moves = (eta[here] > AT_REST) & (flux > 0)  # only rounding goes below 0
            crossing[f, way] = amount = dt * channels.width[f] * flux if moves else 0.0
            sent[here] += amount
    for door, cell in enumerate(doors.cell):
        speed = u[cell, 0] * doors.normal[door, 0] + u[cell, 1] * doors.normal[door, 1]
        if speed > 0 and eta[cell] > AT_REST and channels.uses[group, doors.exit[door]]:
            leaving[door] = dt * doors.width[door] * speed * eta[cell]
            sent[cell] += leaving[door]

    is_short = False
    for cell in range(len(eta)):
        is_short |= sent[cell] > _held(eta, channels, cell) + 1e-300
    for f in range(len(line) if is_short else 0):
        for way in (FORTH, BACK):
            here = line[f, 1 + way]
            crossing[f, way] *= min(_held(eta, channels, here) / sent[here], 1.0)
    for door, cell in enumerate(doors.cell):
        leaving[door] *= min(_held(eta, channels, cell) / sent[cell], 1.0)


@inner_kernel
def _held(eta: Floats, channels: Channels, cell: int) -> float:
    """Return the amount that a cell can send: what it holds, less a margin for rounding."""
    return float((1 - 1e-9) * max(eta[cell], 0.0) * channels.area[cell])


@inner_kernel
def _carry_velocity(
    eta: Floats, channels: Channels, crossing: Floats, sent: Floats, brought: Floats, u: Floats
) -> None:
    """Give each cell the mean velocity of those who stay in it and those who come: (K6)."""
    brought.fill(0.0)  # the amount times its gain in velocity along each axis, and the amount
    for f in range(len(crossing)):
        a, b = channels.line[f, 1], channels.line[f, 2]
        x, y = u[a, 0] - u[b, 0], u[a, 1] - u[b, 1]
        for there, amount, sign in ((b, crossing[f, FORTH], 1.0), (a, crossing[f, BACK], -1.0)):
            brought[there, 0] += sign * amount * x
            brought[there, 1] += sign * amount * y
            brought[there, 2] += amount
    for cell in range(len(eta)):
        if brought[cell, 2] > 0:
            staying = max(eta[cell] * channels.area[cell] - sent[cell], 0.0)
            per_amount = 1 / (staying + brought[cell, 2])
            u[cell, 0] += per_amount * brought[cell, 0]
            u[cell, 1] += per_amount * brought[cell, 1]


@kernel
def _move(eta: Floats, amounts: _Amounts, exit_room: Floats, passed: Floats) -> None:
    """Move as much of the amounts as the exits and the cells accept."""
    busy, channels, crossing, leaving = amounts
    line, doors, area = channels.line, channels.doors, channels.area
    at_exit, first_door = np.zeros(len(exit_room)), passed.shape[1] - len(doors.cell)
    for g, j, door in np.ndindex(leaving.shape):
        at_exit[doors.exit[door]] += leaving[g, j, door]
    for g, j in np.ndindex(leaving.shape[:2]):
        for door, exit in enumerate(doors.exit):
            left = leaving[g, j, door] * min(exit_room[exit] / max(at_exit[exit], 1e-300), 1.0)
            eta[g, j, doors.cell[door]] -= left / area[doors.cell[door]]
            passed[g, first_door + door] += left

    everybody = np.zeros(2 * len(line))
    for g, j in np.ndindex(crossing.shape[:2]):
        amount = crossing[g, j].reshape(-1)
        for n in range(len(everybody)):
            everybody[n] += amount[n]
    accepted = _accepted_share(eta, channels, everybody.reshape(-1, 2))
    for g, j in np.ndindex(crossing.shape[:2]):
        for f in range(len(line)):
            a, b = line[f, 1], line[f, 2]
            net = crossing[g, j, f, FORTH] * accepted[b] - crossing[g, j, f, BACK] * accepted[a]
            if net:
                eta[g, j, a] -= net / area[a]
                eta[g, j, b] += net / area[b]
                passed[g, busy[f]] += net


@kernel
def _accepted_share(eta: Floats, channels: Channels, crossing: Floats) -> Floats:
    """Return the share of its arrivals that each cell has space for, given all who cross: (K5)."""
    cells, line = eta.shape[2], channels.line
    taken, arriving, departing = np.zeros(cells), np.zeros(cells), np.zeros(cells)
    for g, j in np.ndindex(eta.shape[:2]):
        for cell in range(cells):
            taken[cell] += eta[g, j, cell]
    for f in range(len(line)):
        arriving[line[f, 2]] += crossing[f, FORTH]
        arriving[line[f, 1]] += crossing[f, BACK]
    accepted = np.empty(cells)
    for turn in range(ROUNDS + 1):
        refuses = False
        for cell in range(cells):
            space = max(1 - taken[cell], 0.0) * channels.area[cell] + departing[cell]
            accepted[cell] = space / arriving[cell] if arriving[cell] > space else 1.0
            refuses |= arriving[cell] > space
        if not refuses or turn == ROUNDS:
            break
        departing.fill(0.0)
        for f in range(len(line)):
            departing[line[f, 1]] += crossing[f, FORTH] * accepted[line[f, 2]]
            departing[line[f, 2]] += crossing[f, BACK] * accepted[line[f, 1]]
    return accepted


@kernel
def exchange(
    eta: Floats, facing: Floats, goal: Floats, channels: Channels, way: Floats, passed: Floats
) -> None:
    """Let oncoming people change places across the faces, as `../_chaos/exchange.py` does on cells.

    `way` (groups,) is the chance of squeezing past, times the metres that a group walks in a step.
    """
    groups, headings = facing.shape[:2]
    area, taken = channels.area, TAKEN_AT_JAM * eta.sum(axis=0).sum(axis=0)
    for f, g, other in np.ndindex(len(channels.width), groups, groups):
        for side, sign in ((1, 1.0), (2, -1.0)):
            here, there = channels.line[f, side], channels.line[f, 3 - side]
            if not opposed(goal, g, here, other, there):
                continue
            oncoming = eta[other, :, there].sum()
            for j in range(headings if oncoming > AT_REST else 0):
                swept = (
                    way[g]
                    * channels.width[f]
                    * max(sign * facing[g, j, here, channels.axis[f]], 0.0)
                )
                swept = min(swept, area[here] / 2, area[there] / 2)
                asking = swept * eta[g, j, here] * elbow_room(taken[here], taken[there], BESIDE)
                swapped = asking * oncoming
                eta[g, j, here] -= swapped / area[here]
                eta[g, j, there] += swapped / area[there]
                for k in range(eta.shape[1]):
                    passing = asking * eta[other, k, there]
                    eta[other, k, there] -= passing / area[there]
                    eta[other, k, here] += passing / area[here]
                oncoming -= swapped / area[there]
                passed[g, f] += sign * swapped
                passed[other, f] -= sign * swapped
