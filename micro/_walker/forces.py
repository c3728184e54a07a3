"""The acceleration of `equations.py` as a kernel, with one function for each of its terms."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.fast_exp import fast_exp
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.walls import local, near, room_at
from pedflow._particle_engine.integrators import Instant
from pedflow._particle_engine.pairs import separation
from pedflow._particle_engine.site import Site, nearest_wall_point

from .perception import remember
from .repulsion import repel
from .route_gradient import allow_for_bends
from .soft_steps import add_turning, carried_on
from .state import COSINE, SINE, Forces, Variant, heading_of
from .traits import RELAXATION_TIME
from .variants import repel_in_variant


class WalkerParameters(NamedTuple):
    """All that the acceleration needs beside the state of the crowd."""

    forces: Forces
    variant: Variant | None  # None if the plain repulsion serves
    soft_steps: int  # for which the soft forces are kept
    route_slope: Floats | None  # see `route_gradient.route_slope`


@kernel
def acceleration(parameters: WalkerParameters, now: Instant, site: Site, out: Floats) -> None:
    """Write dv/dt = M [G (v* − v)/τ + Σ F + Σ F_wall] + Σ w + ε into `out` (n, 2).

    The stiff w is always found anew. The soft F is most of the work, and is kept for several steps,
    as `soft_steps.py` describes.
    """
    _renew_repulsion(parameters, parameters.variant, now, site)
    _add_up(parameters, parameters.route_slope, now, site, out)


@inner_kernel
def _add_up(
    parameters: WalkerParameters, route_slope: Floats | None, now: Instant, site: Site, out: Floats
) -> None:
    """Sum the terms of `acceleration`: first those that walkers control, and then the others."""
    forces, own = parameters.forces, now.own
    _write_drive(now, out)
    if route_slope is not None:
        allow_for_bends(route_slope, now.people, site.routes, out)
    _add(own.repulsion, out)
    if parameters.soft_steps > 1:
        add_turning(now.people, own.response, -1.0, out)
    else:
        _add_wall_repulsion(forces, now, site, out)
    if forces.longitudinal_cost != 0.5:
        _weigh_effort(forces.longitudinal_cost, now, out)
    _add_wall_contacts(forces, now, site, out)
    if forces.contact:
        _add_contacts(forces, now, out)
    _add(own.control_error, out)


@inner_kernel
def _add(term: Floats, out: Floats) -> None:
    for k in range(out.size):
        out.flat[k] += term.flat[k]


@kernel
def _renew_repulsion(
    parameters: WalkerParameters, variant: Variant | None, now: Instant, site: Site
) -> None:
    """Find Σ_q F_pq if it is due, and keep it in the own columns.

    If it is kept for one step only, that of a trial state also starts the next step. The two states
    differ by O(dt²), so the order stays two at half the work.
    """
    forces, steps, own = parameters.forces, parameters.soft_steps, now.own
    is_due = now.is_trial or now.step == 0
    if variant is not None:  # known when compiling, so the plain walker never pays for the variants
        if variant.delayed:
            remember(now)
        if is_due:
            repel_in_variant(forces, variant, now, own.repulsion)
    elif steps == 1:
        if is_due:
            repel(forces, now.people, now.pairs, own.repulsion, own.response)
    elif now.step % steps == 0 and not now.is_trial:
        soft = np.empty_like(own.repulsion)  # the acceleration without contact, which only shakes
        _write_drive(now, soft)
        _add(own.repulsion, soft)
        add_turning(now.people, own.response, -1.0, soft)
        people = carried_on(now.people, soft, steps * forces.time_step / 2)
        repel(forces, people, now.pairs, own.repulsion, own.response)
        add_turning(people, own.response, 1.0, own.repulsion)
        middle = Instant(people, own, now.pairs, now.step, now.is_trial)
        _add_wall_repulsion(forces, middle, site, own.repulsion)


@inner_kernel
def _desired_velocity(now: Instant, p: int) -> tuple[float, float]:
    """Return v*: the free speed, along the route or aside from it for one who is held up."""
    ex, ey = now.people.direction[p, 0], now.people.direction[p, 1]
    cos, sin = now.own.swerve[p, COSINE], now.own.swerve[p, SINE]
    speed = now.people.free_speed[p]
    return speed * (ex * cos - ey * sin), speed * (ex * sin + ey * cos)


@inner_kernel
def _write_drive(now: Instant, out: Floats) -> None:
    """Write (v* − v)/τ."""
    velocity = now.people.velocity
    for p in range(len(out)):
        (x, y), rate = _desired_velocity(now, p), 1 / now.own.traits[p, RELAXATION_TIME]
        out[p, 0], out[p, 1] = rate * (x - velocity[p, 0]), rate * (y - velocity[p, 1])


@inner_kernel
def _weigh_effort(theta: float, now: Instant, control: Floats) -> None:
    """Multiply by M of eq. 28."""
    for p in range(len(control)):
        ex, ey = heading_of(now.people, p)
        along = (control[p, 0] * ex + control[p, 1] * ey) / (2 * theta)
        aside = (control[p, 1] * ex - control[p, 0] * ey) / (2 * (1 - theta))
        control[p, 0], control[p, 1] = along * ex - aside * ey, along * ey + aside * ex


@inner_kernel
def _add_contacts(forces: Forces, now: Instant, physical: Floats) -> None:
    """Add w_pq of eq. 2 to p, and its reaction to q."""
    pairs, velocity, direction = now.pairs, now.people.velocity, now.people.direction
    for k in pairs.close:
        p, q = pairs.first[k], pairs.second[k]
        x, y = separation(now.people.position, pairs, k)
        if x * x + y * y < (2 * forces.radius) ** 2:
            distance = np.sqrt(x * x + y * y + 1e-24)
            opposed = max(-direction[p, 0] * direction[q, 0] - direction[p, 1] * direction[q, 1], 0)
            body = 2 * forces.radius * (1 - forces.squeezing * opposed)
            hx, hy, overlap = x / distance, y / distance, max(body - distance, 0.0)
            slip = (velocity[q, 1] - velocity[p, 1]) * hx - (velocity[q, 0] - velocity[p, 0]) * hy
            push, drag = forces.stiffness * overlap, _grip(forces, overlap) * slip
            wx, wy = -push * hx - drag * hy, -push * hy + drag * hx
            physical[p, 0], physical[p, 1] = physical[p, 0] + wx, physical[p, 1] + wy
            physical[q, 0], physical[q, 1] = physical[q, 0] - wx, physical[q, 1] - wy


@inner_kernel
def _grip(forces: Forces, overlap: float) -> float:
    """Return κ δ, but no more than one step can follow with six bodies around."""
    return min(forces.friction * overlap, 1 / (3 * forces.time_step))


@inner_kernel
def _add_wall_repulsion(forces: Forces, now: Instant, site: Site, control: Floats) -> None:
    """Add each wall's repulsion.

    A corner's repulsion turns a walker but does not brake: two door posts could otherwise hold a
    slow walker for ever before a door that is wide enough.
    """
    position = now.people.position
    for p in range(len(position)):
        first, last = near(site.walls, position[p, 0], position[p, 1])
        for slot in range(first, last):
            wall = nearest_wall_point(site, now.people, p, site.walls.listed[slot])
            if not wall.counts:
                continue
            nx, ny, gap = wall.normal_x, wall.normal_y, wall.distance - forces.radius
            push = forces.wall_repulsion * fast_exp(-max(gap, 0.0) / forces.wall_range)
            if wall.is_corner:
                ux, uy = _desired_velocity(now, p)
                braking = push * min(nx * ux + ny * uy, 0.0) / (ux * ux + uy * uy + 1e-24)
                control[p, 0] -= braking * ux
                control[p, 1] -= braking * uy
            control[p, 0] += push * nx
            control[p, 1] += push * ny


@inner_kernel
def _add_wall_contacts(forces: Forces, now: Instant, site: Site, physical: Floats) -> None:
    """Add w of eq. 2 for each wall that a walker touches."""
    position, velocity = now.people.position, now.people.velocity
    for p in range(len(position)):
        if room_at(site.walls, position[p, 0], position[p, 1]) >= forces.radius:
            continue
        first, last = near(site.walls, position[p, 0], position[p, 1])
        for slot in range(first, last):
            piece = site.walls.listed[slot]
            if local(site.walls, piece, position[p, 0], position[p, 1])[1] >= forces.radius:
                continue
            wall = nearest_wall_point(site, now.people, p, piece)
            nx, ny, overlap = wall.normal_x, wall.normal_y, forces.radius - wall.distance
            if not wall.counts or overlap <= 0:
                continue
            drag = _grip(forces, overlap) * (velocity[p, 1] * nx - velocity[p, 0] * ny)
            physical[p, 0] += forces.stiffness * overlap * nx + drag * ny
            physical[p, 1] += forces.stiffness * overlap * ny - drag * nx
