"""What walkers do in counterflow and queues, as kernels of `counterflow_equations.py`."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._particle_engine.integrators import Instant
from pedflow._particle_engine.pairs import Pairs

from .counterflow_equations import EDGING, ONCOMING
from .perception import Views
from .state import Forces, Variant
from .traits import RELAXATION_TIME


class Ahead(NamedTuple):
    """What each walker sees ahead."""

    facing: Floats  # (n,): the greatest opposition of anybody ahead, from 0 to 1
    headway: Floats  # (n,), in m: the distance to the next one in the way


@inner_kernel
def note_who_is_ahead(forces: Forces, views: Views, pairs: Pairs, noted: Ahead) -> None:
    """Bring what each walker sees ahead up to date with a block of views."""
    facing, headway, offset = noted.facing, noted.headway, views.first_pair
    for k in range(2 * views.pairs):
        p = (pairs.second if k % 2 else pairs.first)[offset + k // 2]
        ahead = views.x[k] * views.dx[k] + views.y[k] * views.dy[k]
        aside = views.y[k] * views.dx[k] - views.x[k] * views.dy[k]
        seen = (ahead > 0) & (views.strength[k] > 0)
        facing[p] = max(facing[p], views.opposed[k] * seen)
        in_the_way = seen & (abs(aside) < 2 * forces.radius) & (views.opposed[k] < ONCOMING)
        headway[p] = min(headway[p], np.sqrt(ahead**2 + aside**2) if in_the_way else np.inf)


@inner_kernel
def look_ahead(variant: Variant, views: Views) -> None:
    """Make others seem as near as they are about to be."""
    for k in range(2 * views.pairs):
        vx, vy = views.vx[k], views.vy[k]
        nearest = -(views.x[k] * vx + views.y[k] * vy) / (vx * vx + vy * vy + 1e-24)
        time = min(max(nearest, 0.0), variant.look_ahead)
        then = (views.x[k] + time * vx) ** 2 + (views.y[k] + time * vy) ** 2
        closer = np.sqrt((then + 1e-12) / (views.x[k] ** 2 + views.y[k] ** 2 + 1e-12))
        views.x[k] *= closer
        views.y[k] *= closer


@inner_kernel
def keep_to_a_side(variant: Variant, views: Views) -> None:
    """Let whoever is oncoming and brakes a walker also push that walker to the right."""
    for k in range(2 * views.pairs):
        braking = max(-views.fx[k] * views.dx[k] - views.fy[k] * views.dy[k], 0.0)
        aside = variant.keep_right * views.opposed[k] * braking
        views.fx[k] += aside * views.dy[k]
        views.fy[k] -= aside * views.dx[k]


@inner_kernel
def hold_back_and_lean(
    forces: Forces, variant: Variant, now: Instant, ahead: Ahead, out: Floats
) -> None:
    """Add what the time gap, caution and leaning do to each walker's drive."""
    velocity, direction = now.people.velocity, now.people.direction
    for p in range(len(out)):
        free_speed, rate = now.people.free_speed[p], 1 / now.own.traits[p, RELAXATION_TIME]
        gap = ahead.headway[p] - 2 * forces.radius
        safe_speed = max(gap / now.own.time_gap[p], EDGING * free_speed)
        held_back = max(free_speed - safe_speed, 0.0) if variant.time_gap else 0.0
        for axis in range(2):
            drag = variant.caution * ahead.facing[p] * velocity[p, axis]
            out[p, axis] -= rate * (held_back * direction[p, axis] + drag)
        lean = rate * variant.lean_right * ahead.facing[p]
        out[p, 0] += lean * direction[p, 1]
        out[p, 1] -= lean * direction[p, 0]
