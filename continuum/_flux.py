"""The speed law and Godunov's flux for compiled code: (3) to (6) of `_equations.py`.

Kernels read the law from a fine table, so a new law needs no compiled code of its own.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._physics.speed_laws import SpeedLaw

_INTERVALS = 2**16  # interpolation then errs by 1e-9 m/s for Weidmann's law
FASTEST_WAVE = 30  # times the top speed; in real queues, waves are slower than the free speed
DENSITY, FLOW = range(2)  # the columns of `TabulatedLaw.extrema`


class TabulatedLaw(NamedTuple):
    """A speed law v(ρ), with the extrema of its flow q(ρ) = ρ v(ρ)."""

    speeds: Floats  # m/s, at evenly spaced densities from 0 to jam
    jam_density: float  # 1/m²
    extrema: Floats  # (n, 2): DENSITY and FLOW at each peak and dip of q; usually one peak
    top_speed: float  # m/s

    @property
    def free_speed(self) -> float:
        """Return v(0), in m/s."""
        return float(self.speeds[0])


@lru_cache(maxsize=16)
def tabulate(law: SpeedLaw, *, queues: bool = False) -> TabulatedLaw:
    """Sample a speed law, and find the extrema of its flow.

    Args:
        law: The speed by density.
        queues: Whether people may come up against a jam. A law that drops to 0 with an infinite
            slope then sends waves back at any speed, and the time step would collapse. So its flow
            is cut to what waves of `FASTEST_WAVE` times the top speed can carry.
    """
    density = np.linspace(0, law.jam_density, _INTERVALS + 1)
    speeds = law.speed(density)
    if queues:
        most = FASTEST_WAVE * speeds.max() * (law.jam_density / density[1:] - 1)
        speeds = np.append(speeds[0], np.minimum(speeds[1:], most))
    flow = density * speeds
    turns = 1 + np.flatnonzero(np.diff(np.diff(flow) > 0))
    extrema = np.column_stack([density[turns], flow[turns]])
    return TabulatedLaw(speeds, float(law.jam_density), extrema, float(speeds.max()))


@inner_kernel
def speed_at(law: TabulatedLaw, density: float) -> float:
    """Return v(ρ) in m/s, by linear interpolation."""
    if not density < law.jam_density:
        return 0.0
    position = min(max(density, 0.0) * (_INTERVALS / law.jam_density), _INTERVALS - 1e-11)
    below = np.uint32(position)
    low, high = law.speeds[below], law.speeds[below + np.uint32(1)]
    return float(low + (position - below) * (high - low))


@inner_kernel
def godunov_flux(law: TabulatedLaw, rho_a: float, q_a: float, rho_b: float, q_b: float) -> float:
    """Return G(ρ_a, ρ_b) of (4), given the flow q at both densities.

    The least or the greatest q on an interval lies at one of its ends, or at an extremum within.
    """
    rising = rho_a <= rho_b
    flux = min(q_a, q_b) if rising else max(q_a, q_b)
    for n in range(len(law.extrema)):
        if min(rho_a, rho_b) < law.extrema[n, DENSITY] < max(rho_a, rho_b):
            flux = min(flux, law.extrema[n, FLOW]) if rising else max(flux, law.extrema[n, FLOW])
    return flux


@inner_kernel
def demand(law: TabulatedLaw, total: float) -> float:
    """Return D(ρ) of (5) for one cell."""
    return godunov_flux(law, total, total * speed_at(law, total), 0.0, 0.0)


@kernel
def demands(law: TabulatedLaw, total: Floats) -> Floats:
    """Return D(ρ) of (5) for each of several cells."""
    result = np.empty(len(total))
    for c in range(len(total)):
        result[c] = demand(law, total[c])
    return result


@kernel
def supply(law: TabulatedLaw, total: Floats) -> Floats:
    """Return S(ρ) of (6) for each of several cells."""
    result = np.empty(len(total))
    for c in range(len(total)):
        flow = total[c] * speed_at(law, total[c])
        result[c] = godunov_flux(law, law.jam_density, 0.0, total[c], flow)
    return result
