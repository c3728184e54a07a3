"""The walker's acceleration in plain NumPy, to be read beside the papers.

Equation numbers are those of Hoogendoorn and Bovy (2003), doi:10.1002/oca.727, unless they are
marked as those of Hoogendoorn, Daamen, Campanella and Bovy (2007). Forces are per unit mass, in
m/s². The kernels of `forces.py` compute the same, and are tested against this file.

    dv/dt = u + w + ε                                                                  eq. 1
    u = M [ G (v* − v)/τ + Σ_q F_pq + Σ_walls F_wall ]      the controlled part        eq. 30
    w = Σ_q w_pq + Σ_walls w_wall                           the physical part          eq. 2

    v, v*   the velocity of walker p, and the desired one, in m/s
    e, n    the unit vector along v, and the one to its left
    h, t    the unit vector from p to another walker q, and the one to its left
    D, l    the distance between their centres, and the sum of their radii, in m
    ε       the control error (2007, eq. 4), which `dynamics.py` draws

`keys.py` gives each parameter's symbol. The manual's page on the paper lists the signs that had to
be corrected. One rule is in the kernel alone: the repulsion of a wall's corner does not brake.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats
from pedflow._particle_engine.crowd import People
from pedflow._particle_engine.neighbours import Neighbours

from . import counterflow_equations as counterflow
from .keys import WalkerKeys
from .vectors import dot, left_of, length

AT_REST = 1e-6  # m/s


class Traits(NamedTuple):
    """The parameters that may differ between walkers (2007, Table 1), each as (n,)."""

    relaxation_time: Floats  # τ, in s
    repulsion: Floats  # A, in m/s²
    repulsion_range: Floats  # R, in m
    time_gap: Floats  # s. It is in neither paper, and longer for the slow of a population


def acceleration(
    keys: WalkerKeys,
    traits: Traits,
    people: People,
    neighbours: Neighbours,
    walls: Neighbours,
    route_gradient: Floats | None = None,
) -> Floats:
    """Return u + w (n, 2). `route_gradient` (n, i, j) is ∂v*_i/∂r_j, if walkers allow for it."""
    p, q, tau = neighbours.person, neighbours.other, traits.relaxation_time[:, None]
    control = (people.free_speed[:, None] * people.direction - people.velocity) / tau
    if route_gradient is not None:
        control = allow_for_bends(keys, route_gradient, control)
    control += neighbours.sum(interaction(keys, traits, people, neighbours))
    control += walls.sum(wall_repulsion(keys, walls))
    seen = in_view(keys, people, neighbours)
    change = counterflow.change_of_desired_velocity(keys, traits.time_gap, people, neighbours, seen)
    control += change / tau

    physical = walls.sum(contact(keys, walls, keys.radius, -people.velocity[walls.person]))
    if keys.contact:
        width = counterflow.width(keys, people, neighbours)
        relative_velocity = people.velocity[q] - people.velocity[p]
        physical += neighbours.sum(contact(keys, neighbours, width, relative_velocity))
    return weigh_effort(keys, heading(people), control) + physical


def contact(keys: WalkerKeys, pairs: Neighbours, width: Floats | float, dv: Floats) -> Floats:
    """Return w_pq = −k (l − D)⁺ h + κ (l − D)⁺ ((v_q − v_p)·t) t, eq. 2. `width` is l.

    The factor κ (l − D)⁺ is capped at a third of a step's rate, or friction would blow up.
    """
    h = pairs.unit  # eq. 3
    t, overlap = left_of(h), np.maximum(width - pairs.distance, 0)
    grip = np.minimum(keys.friction * overlap, 1 / (3 * keys.time_step))
    return -(keys.stiffness * overlap)[:, None] * h + (grip * dot(dv, t))[:, None] * t


def heading(people: People) -> Floats:
    """Return e = v/|v|, eq. 20. A walker at rest faces the desired direction."""
    speed = length(people.velocity)[:, None]
    return np.where(speed > AT_REST, people.velocity / np.maximum(speed, AT_REST), people.direction)


def repulsion(keys: WalkerKeys, traits: Traits, people: People, pairs: Neighbours) -> Floats:
    """Return F_pq (m, 2), the last term of eq. 30.

        F_pq = −A exp(−D̃/R) [ψ² (h·e) e + (h·n) n] / g        D̃ = g (D − l)⁺

    The default form points along h instead, since in a crowd these forces add up to a forward
    push. With ψ = 1 and l = 0 it is eq. 2 of 2007.
    """
    p = pairs.person
    h, e = pairs.unit, heading(people)[p]
    ahead, aside = dot(h, e), dot(h, left_of(e))
    psi = np.where(ahead >= 0, keys.front_factor, keys.rear_factor)  # eq. 18
    g = np.hypot(psi * ahead, aside)
    gap = counterflow.expected_distance(keys, people, pairs)
    if keys.distance == "gap":
        gap = gap - counterflow.width(keys, people, pairs)  # eq. 16
    perceived_distance = g * np.maximum(gap, 0)  # eq. 17
    cost = np.exp(-perceived_distance / traits.repulsion_range[p])  # eq. 19
    acts = in_view(keys, people, pairs) & ((gap > 0) | keys.repulsion_in_contact)  # χ
    if keys.form == "paper":
        h = ((psi**2 * ahead)[:, None] * e + aside[:, None] * left_of(e)) / g[:, None]
    force = -(traits.repulsion[p] * cost * acts)[:, None] * h
    return force + counterflow.push_to_the_right(keys, people, pairs, force)


def in_view(keys: WalkerKeys, people: People, pairs: Neighbours) -> Bools:
    """Say whether q is in Q_p (2007, eq. 2): in the field of view around the desired direction."""
    cosine = dot(pairs.unit, people.direction[pairs.person])
    return np.degrees(np.arccos(np.clip(cosine, -1, 1))) <= keys.field_of_view / 2


def interaction(keys: WalkerKeys, traits: Traits, people: People, pairs: Neighbours) -> Floats:
    """Return the force of q on p (m, 2), given what p expects q to do."""
    swapped = pairs._replace(person=pairs.other, other=pairs.person, offset=-pairs.offset)
    f_pq, f_qp = (repulsion(keys, traits, people, view) for view in (pairs, swapped))
    if keys.strategy == "cooperative":  # eq. 31, with the weights 1 − α and α
        return (1 - keys.cooperation) * f_pq - keys.cooperation * f_qp
    if keys.strategy == "non-cooperative":  # eq. 25, solved for each pair alone
        eta, r_q = keys.discount_rate, traits.repulsion_range[pairs.other]
        return f_pq / (1 + length(f_qp) / (r_q * (eta**2 + eta / keys.relaxation_time)))[:, None]
    return f_pq  # eq. 30: q will not react


def wall_repulsion(keys: WalkerKeys, walls: Neighbours) -> Floats:
    """Return F_wall: that of a body at the wall's nearest point, with ψ = 1, A_w and R_w."""
    gap = np.maximum(walls.distance - keys.radius, 0)
    size = keys.wall_repulsion * np.exp(-gap / keys.wall_range)
    return -size[:, None] * walls.unit


def weigh_effort(keys: WalkerKeys, e: Floats, control: Floats) -> Floats:
    """Multiply by M = ½ [θ e eᵀ + (1 − θ) n nᵀ]⁻¹, eq. 28, from the cost of eq. 21."""
    theta, n = keys.longitudinal_cost, left_of(e)
    weights = theta * e[:, :, None] * e[:, None] + (1 - theta) * n[:, :, None] * n[:, None]
    return np.linalg.solve(weights, control[..., None])[..., 0] / 2


def allow_for_bends(keys: WalkerKeys, route_gradient: Floats, drive: Floats) -> Floats:
    """Multiply by G = I − (∂v*/∂r)ᵀ/η, eq. 29."""
    return drive - np.einsum("pij,pi->pj", route_gradient, drive) / keys.discount_rate


def anticipated_position(
    keys: WalkerKeys, position: Floats, velocity: Floats, ago: float
) -> Floats:
    """Return r′ = r(t − τ_p) + τ_p v(t − τ_p) (2007, eq. 5), from the state τ_p = `ago` s ago.

    A walker with a reaction time puts r′ in place of r, for both p and q, in F_pq.
    """
    return position + ago * velocity if keys.anticipation else position
