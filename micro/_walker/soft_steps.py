"""Keeping the soft forces for several steps, since only contact needs the short one.

The repulsion is found for the state that walkers reach halfway through those steps, which is
of second order. It also depends on a walker's heading e, and that of somebody who hardly moves
turns within one step. So its first harmonic in the heading is kept as well:

    F_p(e) = F_p(e₀) − J_p (e − e₀)
    J_p    = Σ_q 4/(3π) (|F_pq| facing q − |F_pq| turned away) h hᵀ

Here e₀ is the heading with which F_p was found. Between those two extremes, |F_pq| varies nearly as
c |c| with c = h·e, and the first harmonic of that is 8c/(3π).
"""

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._particle_engine.crowd import People

from .keys import WalkerKeys
from .state import heading_of

XX, XY, YY = range(3)  # the columns of J
HARMONIC = 4 / (3 * np.pi)
_STEADY = 0.1  # of the speed: a change of velocity that leaves the heading much as it is
_MOST = 10  # steps, so that a shorter time step refines the soft forces too
_PHASE = 0.75  # rad: so much of its quickest vibration the repulsion is kept, at the most
_WAY = 0.75  # of the repulsion's range: so far people walk meanwhile, at the most


def count_soft_steps(keys: WalkerKeys, free_speed: float) -> int:
    """Return for how many steps the soft forces can be kept, if nobody is faster than this."""
    stiffness = max(keys.repulsion / keys.repulsion_range, keys.wall_repulsion / keys.wall_range)
    rate = max(np.sqrt(stiffness) / _PHASE, free_speed / (_WAY * keys.repulsion_range))
    return keys.soft_steps or int(np.clip(1 / (rate * keys.time_step), 1, _MOST))


@kernel
def carried_on(people: People, acceleration: Floats, seconds: float) -> People:
    """Return the people a short while later, by one of Euler's steps.

    The heading of somebody who hardly moves cannot be foreseen, so that velocity is left as it is.
    """
    id, group, free_speed, position, velocity, direction = people
    x, v = np.empty_like(position), np.empty_like(velocity)
    for p in range(len(x)):
        change = seconds**2 * (acceleration[p, 0] ** 2 + acceleration[p, 1] ** 2)
        ahead = seconds * (change < _STEADY**2 * (velocity[p, 0] ** 2 + velocity[p, 1] ** 2))
        for axis in range(2):
            x[p, axis] = position[p, axis] + seconds * velocity[p, axis]
            v[p, axis] = velocity[p, axis] + ahead * acceleration[p, axis]
    return People(id, group, free_speed, x, v, direction)


@inner_kernel
def add_turning(people: People, response: Floats, sign: float, out: Floats) -> None:
    """Add J e to `out` (n, 2), with a sign, for everybody's present heading."""
    for p in range(len(out)):
        ex, ey = heading_of(people, p)
        out[p, 0] += sign * (response[p, XX] * ex + response[p, XY] * ey)
        out[p, 1] += sign * (response[p, XY] * ex + response[p, YY] * ey)
