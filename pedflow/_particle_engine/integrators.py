"""The two integrators: Euler's method for velocities, and Heun's for accelerations.

Each is written once, for any model. `binding.bind` makes a copy in which `rate` is a given model's
function. The same lines then run as Python for a NumPy model, and compiled for a kernel.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._geometry.bins import Shares, empty_shares
from pedflow._routing.particle_router import steer

from .crowd import Crowd, People, is_stepped
from .pairs import Pairs
from .site import Site, move

# How a step ends, from best to worst.
PAIRS_HOLD, JUMPED, PAIRS_STALE, DIVERGED = range(4)
LEAST_JUMP = 0.7  # m: whoever has moved further may have crossed a seam of a building
_ABSURD_SPEED = 100.0  # m/s


class Steps(NamedTuple):
    """The steps that an integrator is to make with one list of pairs."""

    first: int  # how many were made before
    most: int
    dt: float  # s
    drift: Floats  # (2,), m/s: moving together at this velocity makes no pair stale
    skin: float  # m: the list holds until somebody has moved half of this
    stop_at_exit: bool  # so that the model never sees the row of somebody who has gone
    foresight: float  # steps: see `Dynamics`
    steering: int  # steps between two looks at the route


class Instant(NamedTuple):
    """The state at which a model is asked for its rate."""

    people: People
    own: Any  # the model's own columns
    pairs: Pairs
    step: int  # the time, in steps
    is_trial: bool  # True for Heun's guess at the end of a step, False for an accepted state


# Returns the number of steps made, and how the last one ended.
Integrator = Callable[[Any, Crowd, Pairs, Site, Steps], tuple[int, int]]


def rate(parameters: Any, now: Instant, site: Site, out: Floats) -> None:
    """Write everybody's velocity or acceleration (n, 2). A model's own function replaces this."""
    raise NotImplementedError


def euler(parameters: Any, crowd: Crowd, pairs: Pairs, site: Site, steps: Steps) -> tuple[int, int]:
    """Integrate dx/dt = v(x), to first order:  x ← x + dt v(x)."""
    people = crowd.people
    velocity = np.empty_like(people.velocity)
    around = empty_shares()
    for made in range(steps.most):
        step = steps.first + made
        _find_directions(crowd, site, step % steps.steering == 0, around)
        now = Instant(people, crowd.own, pairs, step, False)
        rate(parameters, now, site, velocity)
        ending = _euler_update(crowd, site, steps, velocity)
        if ending != PAIRS_HOLD:
            return made + 1, ending
    return steps.most, PAIRS_HOLD


def heun(parameters: Any, crowd: Crowd, pairs: Pairs, site: Site, steps: Steps) -> tuple[int, int]:
    """Integrate dx/dt = v, dv/dt = a(x, v), to second order.

    x̃ = x + dt v                    ṽ = v + dt a(x, v)                    the trial state
    x ← x + dt (v + ṽ)/2            v ← v + dt (a(x, v) + a(x̃, ṽ))/2
    """
    people = crowd.people
    x, v = np.empty_like(people.position), np.empty_like(people.velocity)
    trial = People(people.id, people.group, people.free_speed, x, v, people.direction)
    a, trial_a = np.empty_like(v), np.empty_like(v)
    around = empty_shares()
    for made in range(steps.most):
        step = steps.first + made
        _find_directions(crowd, site, step % steps.steering == 0, around)
        rate(parameters, Instant(people, crowd.own, pairs, step, False), site, a)
        _predict(people, a, steps.dt, trial)
        rate(parameters, Instant(trial, crowd.own, pairs, step + 1, True), site, trial_a)
        ending = _heun_update(crowd, site, steps, trial, a, trial_a)
        if ending != PAIRS_HOLD:
            return made + 1, ending
    return steps.most, PAIRS_HOLD


def longest_contact_step(stiffness: float, friction: float, relaxation_time: float) -> float:
    """Return the longest step, in s, at which Heun's method is stable in a closely packed crowd.

    Among six neighbours, the fastest vibration has ω² = 6 × stiffness. Heun's steps amplify it at
    the rate ω⁴ dt³/8, and the drive damps it at 1/(2τ). The fastest sliding dies away at the rate
    λ = 6 × friction, and a step overshoots it unless λ dt < 2. The same holds for λ = 1/τ.

    Args:
        stiffness: The acceleration that one contact gives for a metre of overlap, in 1/s².
        friction: The acceleration that it gives for 1 m/s of sliding, in 1/s.
        relaxation_time: τ, in s.
    """
    amplification = (6 * stiffness) ** 2 * relaxation_time / 4
    return 1 / max(amplification ** (1 / 3), 3 * friction + 1 / relaxation_time)


@inner_kernel
def _find_directions(crowd: Crowd, site: Site, is_due: bool, around: Shares) -> None:
    """Turn people along their routes, and those who have left straight away from their exit."""
    people, way = crowd.people, crowd.way_out
    steer(site.routes, people.position, people.group, is_due, around, people.direction)
    for p in range(len(way) if site.run_out else 0):
        length = np.sqrt(way[p, 0] ** 2 + way[p, 1] ** 2)
        if length > 0:
            people.direction[p, 0], people.direction[p, 1] = way[p, 0] / length, way[p, 1] / length


@inner_kernel
def _euler_update(crowd: Crowd, site: Site, steps: Steps, velocity: Floats) -> int:
    ending = PAIRS_HOLD
    for p in range(len(velocity)):
        if is_stepped(crowd, p):
            dx, dy = steps.dt * velocity[p, 0], steps.dt * velocity[p, 1]
            if _is_absurd(dx, dy, steps.dt):
                return DIVERGED
            dx, dy = _at_most(dx, dy, steps.dt * crowd.top_speed[p])
            dx, dy = move(site, crowd, p, dx, dy)
            crowd.people.velocity[p, 0], crowd.people.velocity[p, 1] = dx / steps.dt, dy / steps.dt
            ending = max(ending, _age_pairs(crowd, steps, p, 0.0))
    return ending


@inner_kernel
def _predict(people: People, a: Floats, dt: float, trial: People) -> None:
    for p in range(len(a)):
        for axis in range(2):
            trial.position[p, axis] = people.position[p, axis] + dt * people.velocity[p, axis]
            trial.velocity[p, axis] = people.velocity[p, axis] + dt * a[p, axis]


@inner_kernel
def _heun_update(
    crowd: Crowd, site: Site, steps: Steps, trial: People, a: Floats, trial_a: Floats
) -> int:
    v, trial_v, dt, ending = crowd.people.velocity, trial.velocity, steps.dt, PAIRS_HOLD
    for p in range(len(v)):
        if is_stepped(crowd, p):
            dx, dy = dt * (v[p, 0] + trial_v[p, 0]) / 2, dt * (v[p, 1] + trial_v[p, 1]) / 2
            for axis in range(2):
                v[p, axis] += dt * (a[p, axis] + trial_a[p, axis]) / 2
            if _is_absurd(dx, dy, dt):
                return DIVERGED
            if crowd.top_speed[p] < np.inf:
                dx, dy = _at_most(dx, dy, dt * crowd.top_speed[p])
                v[p, 0], v[p, 1] = _at_most(v[p, 0], v[p, 1], crowd.top_speed[p])
            move(site, crowd, p, dx, dy)
            ending = max(ending, _age_pairs(crowd, steps, p, steps.foresight * dt))
    return ending


@inner_kernel
def _at_most(x: float, y: float, length: float) -> tuple[float, float]:
    """Return a vector, shortened to a length if it is longer."""
    if x * x + y * y <= length * length:
        return x, y
    scale = length / np.sqrt(x * x + y * y)
    return scale * x, scale * y


@inner_kernel
def _is_absurd(dx: float, dy: float, dt: float) -> bool:
    """Say whether a move is far too fast for anybody, or is no number at all."""
    return not dx * dx + dy * dy < (dt * _ABSURD_SPEED) ** 2


@inner_kernel
def _age_pairs(crowd: Crowd, steps: Steps, p: int, ahead: float) -> int:
    """Say whether person p's pairs will still hold for a state that lies `ahead` seconds on."""
    if not is_stepped(crowd, p):
        return PAIRS_STALE if steps.stop_at_exit else PAIRS_HOLD
    x, v, moved = crowd.people.position, crowd.people.velocity, 0.0
    for axis in range(2):
        crowd.listed_at[p, axis] += steps.dt * steps.drift[axis]
        then = x[p, axis] + ahead * (v[p, axis] - steps.drift[axis])
        moved += (then - crowd.listed_at[p, axis]) ** 2
    if moved < (steps.skin / 2) ** 2:
        return PAIRS_HOLD
    return JUMPED if moved > LEAST_JUMP**2 else PAIRS_STALE
