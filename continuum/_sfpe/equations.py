"""The hydraulic model of the SFPE Handbook of Fire Protection Engineering (Gwynne and Rosenbaum).

    S = k (1 − a ρ)            the speed in a room of the mean density ρ, or along a slope
    C = k / (4 a) × (w − b)    the people per second who pass a door or stairs of the width w

k is 1.40 m/s on the level, and 0.863 √(tread / riser) m/s on stairs. a is 0.266 m², and the
boundary layers b, which nobody uses, are 0.3 m in all. A door thus passes 1.3 people per second for
each metre of its effective width.
"""

import numpy as np

from pedflow._base.arrays import Floats

LEVEL_K = 1.40  # m/s
_A = 0.266  # m²
_SPARSE = 0.54  # 1/m²: below this density, people keep their own pace
_BOUNDARY = 0.3  # m
_LEAST_WIDTH = 0.1  # m: of the effective width, so that a door that people fit through passes some
_DOOR_FLOW = 1.3  # 1/(m s): k / (4 a), as the Handbook rounds it

FREE_SPEED = LEVEL_K * (1 - _A * _SPARSE)  # m/s


def speed_share(density: Floats) -> Floats:
    """Return S over the free speed. A room is taken to be no denser than at its greatest flow."""
    return (1 - _A * np.clip(density, _SPARSE, 1 / (2 * _A))) / (1 - _A * _SPARSE)


def stair_k(slope: float) -> float:
    """Return k on stairs that rise by `slope` for each metre in plan, in m/s."""
    return min(0.863 / max(slope, 1e-9) ** 0.5, LEVEL_K)


def door_capacity(width: Floats) -> Floats:
    """Return C for doors and passages of these clear widths in m, in people per second."""
    return _DOOR_FLOW * np.maximum(width - _BOUNDARY, _LEAST_WIDTH)


def stair_capacity(width: float, slope: float) -> float:
    """Return C for stairs of this clear width in m, in people per second."""
    return stair_k(slope) / (4 * _A) * max(width - _BOUNDARY, _LEAST_WIDTH)
