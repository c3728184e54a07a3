"""The transport in continuous space, in plain NumPy. `streaming.py` is tested against it.

Looks and turns are those of `../_equations.py`, once in each reaction time. In between,

    ∂η_j/∂t + div(u_j η_j) = Δ(D_j η_j)                                        (K1)

    u_j = v0 ℓ_j e_j       the velocity, in m/s, with the mean step ℓ_j in cells and the heading e_j
    D_j = v0 a s_j² / 4    the diffusion, in m²/s, with the variance s_j² of that step
    v0, a                  the free speed, and a person's size

These give the drift and the mean square displacement of a random walk with such steps. That is
shared evenly between the two axes. A person keeps the chosen step until the next look, so within a
tick the velocity travels with the people: ∂u_j/∂t + (u_j·∇) u_j = 0. Otherwise those who leave a
queue would speed up in the middle of a step, and too many would pass a narrow opening.

The numbers K1 to K6 are pedflow's own. Amounts are occupancies times m², and arrays are indexed by
group and heading first.
"""

from functools import partial

import numpy as np

from pedflow._base.arrays import Floats

from .._measured.equations import ROUNDS
from .streaming import DIFFUSION, Channels


def face_demand(eta: Floats, motion: Floats, channels: Channels, dt: float) -> Floats:
    """Return the amounts (faces, 2) that would cross from a to b, and from b to a, in dt (K2).

        dt × width × (m + (1 − u dt/l) × limited half slope of m + D η/l),   m = max(u·n, 0) η

    All are taken in the cell from which people come, and l is the distance between the centres.
    """
    ways = []
    for line, sign in ((channels.line, 1), (channels.line[:, ::-1], -1)):
        speed = np.maximum(sign * motion[:, :, line[:, :3], channels.axis[:, None]], 0)
        behind, here, ahead = np.moveaxis(speed * eta[:, :, line[:, :3]], -1, 0)
        rise, next_rise = here - behind, ahead - here
        agree = rise * next_rise > 0
        slope = np.where(agree, rise * next_rise, 0) / np.where(agree, rise + next_rise, 1)
        flux = here + np.maximum(1 - speed[..., 1] * dt / channels.distance, 0) * slope
        flux += (motion[..., DIFFUSION] * eta)[:, :, line[:, 1]] / channels.distance
        ways.append(dt * channels.width * flux)
    return np.stack(ways, axis=-1)


def door_demand(eta: Floats, motion: Floats, channels: Channels, dt: float) -> Floats:
    """Return the amounts (doors) that would leave: dt × width × max(u·n, 0) η (K3)."""
    doors = channels.doors
    speed = np.maximum((motion[:, :, doors.cell, :DIFFUSION] * doors.normal).sum(axis=-1), 0)
    return dt * doors.width * speed * eta[:, :, doors.cell] * channels.uses[:, None, doors.exit]


def amounts(eta: Floats, motion: Floats, channels: Channels, dt: float) -> tuple[Floats, Floats]:
    """Return both demands, scaled so that a cell sends no more than it holds (K4)."""
    origin, door_cell = channels.line[:, 1:3], channels.doors.cell
    crossing = face_demand(eta, motion, channels, dt)
    leaving = door_demand(eta, motion, channels, dt)
    sent = _by_cell(channels, crossing, origin) + _by_cell(channels, leaving, door_cell)
    possible = np.minimum(eta * channels.area / np.maximum(sent, 1e-300), 1)
    return crossing * possible[:, :, origin], leaving * possible[:, :, door_cell]


def stream(eta: Floats, motion: Floats, channels: Channels, dt: float, exit_room: Floats) -> Floats:
    """Return η one step later. `exit_room` is the amount that each exit can pass in it.

    A cell accepts the share min(1, (space + departures) / arrivals) of what is sent to it (K5), so
    that its occupancy stays between 0 and 1.
    """
    area, doors, origin = channels.area, channels.doors, channels.line[:, 1:3]
    target, by_cell = origin[:, ::-1], partial(_by_cell, channels)
    crossing, leaving = amounts(eta, motion, channels, dt)
    at_exit = np.bincount(doors.exit, leaving.sum(axis=(0, 1)), len(exit_room))
    leaving = leaving * np.minimum(exit_room / np.maximum(at_exit, 1e-300), 1)[doors.exit]

    space = np.maximum(1 - eta.sum(axis=(0, 1)), 0) * area
    space += by_cell(leaving, doors.cell).sum(axis=(0, 1))
    arrivals = np.maximum(by_cell(crossing, target).sum(axis=(0, 1)), 1e-300)
    accepted = np.minimum(space / arrivals, 1)
    for _ in range(ROUNDS):
        departures = by_cell(crossing * accepted[target], origin).sum(axis=(0, 1))
        accepted = np.minimum((space + departures) / arrivals, 1)
    crossing = crossing * accepted[target]
    change = by_cell(crossing, target) - by_cell(crossing, origin) - by_cell(leaving, doors.cell)
    return eta + change / area


def carried_velocity(eta: Floats, motion: Floats, channels: Channels, dt: float) -> Floats:
    """Return u one step later: the mean of those who stay in a cell and those sent to it (K6)."""
    u, origin = np.moveaxis(motion[..., :DIFFUSION], -1, 0), channels.line[:, 1:3]
    target, by_cell = origin[:, ::-1], partial(_by_cell, channels)
    crossing, leaving = amounts(eta, motion, channels, dt)
    staying = (
        eta * channels.area - by_cell(crossing, origin) - by_cell(leaving, channels.doors.cell)
    )
    gain = by_cell(crossing * (u[..., origin] - u[..., target]), target)
    everybody = np.maximum(staying, 0) + by_cell(crossing, target)
    return np.moveaxis(u + gain / np.maximum(everybody, 1e-300), 0, -1)


def _by_cell(channels: Channels, values: Floats, cell: np.ndarray) -> Floats:
    """Add up values (..., *cell.shape) by the cell to which each belongs."""
    return np.tensordot(values, np.eye(len(channels.area))[cell], cell.ndim)
