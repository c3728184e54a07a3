"""What walkers do in counterflow and queues, in plain NumPy. These rules are in neither paper.

Each has one key, and does nothing while that key is 0. The symbols are those of `equations.py`, and

    d       the unit vector along a walker's route
    o_pq    (−d_p·d_q)⁺, the opposition: 0 for the same or crossing routes, and 1 for opposite ones
"""

import numpy as np

from pedflow._base.arrays import Bools, Floats
from pedflow._particle_engine.crowd import People
from pedflow._particle_engine.neighbours import Neighbours

from .keys import WalkerKeys
from .vectors import dot, left_of, length

EDGING = 0.1  # of the free speed: two who wait for each other still edge forward
ONCOMING = 0.5  # the opposition from which somebody is no longer waited for


def opposition(people: People, pairs: Neighbours) -> Floats:
    """Return o_pq (m,)."""
    return np.maximum(-dot(people.direction[pairs.person], people.direction[pairs.other]), 0)


def width(keys: WalkerKeys, people: People, pairs: Neighbours) -> Floats:
    """Return l = 2 r (1 − squeezing o_pq): opposed walkers turn their shoulders."""
    return 2 * keys.radius * (1 - keys.squeezing * opposition(people, pairs))


def expected_distance(keys: WalkerKeys, people: People, pairs: Neighbours) -> Floats:
    """Return the least D within the time `look_ahead`, if both keep their velocities."""
    dv = people.velocity[pairs.other] - people.velocity[pairs.person]
    time = np.clip(-dot(pairs.offset, dv) / (dot(dv, dv) + 1e-24), 0, keys.look_ahead)
    return length(pairs.offset + time[:, None] * dv)


def push_to_the_right(keys: WalkerKeys, people: People, pairs: Neighbours, force: Floats) -> Floats:
    """Return keep_right o_pq (−F_pq·d)⁺, pointing to the right of d."""
    d = people.direction[pairs.person]
    braking = np.maximum(-dot(force, d), 0)
    return -(keys.keep_right * opposition(people, pairs) * braking)[:, None] * left_of(d)


def change_of_desired_velocity(
    keys: WalkerKeys, time_gap: Floats, people: People, pairs: Neighbours, in_view: Bools
) -> Floats:
    """Return what those ahead add to v* (n, 2), through `caution`, `lean_right` and `time_gap`."""
    d, opposed = people.direction, opposition(people, pairs)
    ahead = in_view & (dot(pairs.offset, d[pairs.person]) > 0)
    facing = -pairs.min(-opposed, where=ahead).clip(max=0)  # the greatest o_pq of anybody ahead
    change = -facing[:, None] * (keys.caution * people.velocity + keys.lean_right * left_of(d))
    if keys.time_gap:
        in_lane = abs(dot(pairs.offset, left_of(d)[pairs.person])) < 2 * keys.radius
        headway = pairs.min(pairs.distance, where=ahead & in_lane & (opposed < ONCOMING))
        safe_speed = (headway - 2 * keys.radius) / time_gap
        speed = np.clip(safe_speed, EDGING * people.free_speed, people.free_speed)
        change += (speed - people.free_speed)[:, None] * d
    return change
