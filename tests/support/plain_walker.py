"""The walker's acceleration twice: as the engine finds it, and as the papers write it."""

import numpy as np

from pedflow._geometry.walls import index_walls
from pedflow.micro import Walker
from pedflow.micro._walker.forces import Forces, accelerate
from pedflow.micro._walker.neighbours import list_pairs
from pedflow.micro._walker.state import Walkers
from pedflow.micro._walker.stepping import _repel
from pedflow.micro._walker.traits import TRAITS


def same_traits(model, count):
    return np.tile([1.0, *(getattr(model, name) for name in TRAITS[1:])], (count, 1))


def fast_acceleration(floor, position, velocity, desired, traits=None, **keys):
    model, n = Walker(**keys), len(position)
    forces = Forces(*(float(getattr(model, name)) for name in Forces._fields))
    walkers = Walkers(
        id=np.arange(n),
        group=np.zeros(n, np.int64),
        traits=same_traits(model, n) if traits is None else traits,
        position=position,
        velocity=velocity,
        direction=desired / np.hypot(*desired.T)[:, None],
        swerve=np.zeros((n, 2)),
        repulsion=np.zeros((n, 2)),
        memory=np.zeros((n, 0, 4)),
        error=np.zeros((n, 0)),
        listed_at=position,
        exit=np.zeros(n, np.int64),
    )
    pairs = list_pairs(floor, position, model.cutoff, 2 * model.radius)
    _repel(forces, model._variant(), walkers, position, velocity, 0, pairs)
    room = pairs, index_walls(floor), np.zeros((1, 0), bool)
    spare, out = np.empty((2, n, 2))
    accelerate(forces, walkers, position, velocity, desired, np.empty((0, 2, 2)), *room, spare, out)
    return out


def plain_acceleration(floor, position, velocity, desired, traits=None, **keys):
    """Over all pairs and all images of a periodic corridor."""
    m, (length, width), norm = Walker(**keys), floor.size, np.linalg.norm
    free, tau, strength, reach, _ = (same_traits(m, len(position)) if traits is None else traits).T
    wish = desired / np.hypot(*desired.T)[:, None]

    def left_of(u):
        return np.array([-u[1], u[0]])

    def opposed(p, q):
        return max(-wish[p] @ wish[q], 0)

    def contact(overlap, h, relative):
        t = left_of(h)
        grip = np.clip(m.friction * overlap, 0, 1 / (3 * m.time_step))
        return -m.stiffness * max(overlap, 0) * h + grip * (relative @ t) * t

    def in_view(p, d):
        return np.degrees(np.arccos(d @ wish[p] / norm(d))) <= m.field_of_view / 2

    def repulsion(p, q, d):
        if not in_view(p, d):
            return np.zeros(2)
        dv = velocity[q] - velocity[p]
        d = d / norm(d) * norm(d + dv * np.clip(-d @ dv / (dv @ dv + 1e-24), 0, m.look_ahead))
        h, e = d / norm(d), velocity[p] / norm(velocity[p])
        n, psi = left_of(e), m.front_factor if h @ e >= 0 else m.rear_factor
        g = np.hypot(psi * (h @ e), h @ n)
        gap = norm(d) - (m.distance == "gap") * 2 * m.radius * (1 - m.squeezing * opposed(p, q))
        size = (
            strength[p] * np.exp(-g * max(gap, 0) / reach[p]) * (gap > 0 or m.repulsion_in_contact)
        )
        force = -size * (h if m.form == "radial" else (psi**2 * (h @ e) * e + (h @ n) * n) / g)
        return force - m.keep_right * opposed(p, q) * max(-force @ wish[p], 0) * left_of(wish[p])

    out = np.empty_like(position)
    for p, (r, v) in enumerate(zip(position, velocity, strict=True)):
        control, physical = (desired[p] - v) / tau[p], np.zeros(2)
        facing, speed = 0, free[p]
        for q, lap in np.ndindex(len(position), 5):
            d = position[q] + ((lap - 2) * length, 0) - r
            if not 0 < norm(d) < m.cutoff:
                continue
            force = repulsion(p, q, d)
            if in_view(p, d) and d @ wish[p] > 0:
                facing = max(facing, opposed(p, q))
                if m.time_gap and abs(d @ left_of(wish[p])) < 2 * m.radius and opposed(p, q) < 0.5:
                    speed = min(speed, max((norm(d) - 2 * m.radius) / m.time_gap, 0.1 * free[p]))
            if m.strategy == "cooperative":
                force = (1 - m.cooperation) * force - m.cooperation * repulsion(q, p, -d)
            if m.strategy == "non-cooperative":
                eta = m.discount_rate
                force /= 1 + norm(repulsion(q, p, -d)) / reach[q] / (
                    eta**2 + eta / m.relaxation_time
                )
            control += force
            overlap = 2 * m.radius * (1 - m.squeezing * opposed(p, q)) - norm(d)
            physical += m.contact * contact(overlap, d / norm(d), velocity[q] - v)
        control -= (m.caution * facing * v + (free[p] - speed) * wish[p]) / tau[p]
        control -= m.lean_right * facing * left_of(wish[p]) / tau[p]
        for h, distance in ((np.array([0, -1]), r[1]), (np.array([0, 1]), width - r[1])):
            control -= m.wall_repulsion * np.exp(-max(distance - m.radius, 0) / m.wall_range) * h
            physical += contact(m.radius - distance, h, -v)
        e, theta = v / norm(v), m.longitudinal_cost
        weights = theta * np.outer(e, e) + (1 - theta) * np.outer(left_of(e), left_of(e))
        out[p] = np.linalg.solve(weights, control) / 2 + physical
    return out
