"""Two streams under a derived law, whose speed depends on the densities of both.

A group's flux across a face is that of the one-way law, times v(ρ, share oncoming) / v(ρ, 0).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pedflow._arrays import Floats
from pedflow._kernel import inner_kernel, kernel


class Slowing(NamedTuple):
    densities: Floats
    shares: Floats
    factors: Floats  # (densities, shares)


def tabulate_slowing(densities: Floats, shares: Floats, speeds: Floats) -> Slowing:
    """At the jam density, where every speed is 0, the last ratio holds."""
    return Slowing(densities[:-1].copy(), shares, speeds[:-1] / speeds[:-1, :1])


@kernel
def slow_down(
    slowing: Slowing,
    a: NDArray[np.uint32],
    b: NDArray[np.uint32],
    density: Floats,
    direction: Floats,
    across: Floats,
) -> Floats:
    """`across`, with each face between cells a and b scaled by the factor at their mean."""
    groups, cells = density.shape
    total, oncoming = density.sum(axis=0), np.zeros((groups, cells))
    for g, other, c in np.ndindex((groups, groups, cells)):
        together = direction[g, c, 0] * direction[other, c, 0]
        if together + direction[g, c, 1] * direction[other, c, 1] < -1e-9:
            oncoming[g, c] += density[other, c]
    slowed = across.copy()
    for g, f in np.ndindex((groups, len(a))):
        both, against = total[a[f]] + total[b[f]], oncoming[g, a[f]] + oncoming[g, b[f]]
        if against > 0 and across[g, 0, f] + across[g, 1, f] > 0:
            factor = _factor(slowing, both / 2, against / both)
            slowed[g, 0, f] *= factor
            slowed[g, 1, f] *= factor
    return slowed


@inner_kernel
def _factor(slowing: Slowing, density: float, share: float) -> float:
    i, next_i, x = _locate(slowing.densities, density)
    j, next_j, y = _locate(slowing.shares, share)
    low = (1 - y) * slowing.factors[i, j] + y * slowing.factors[i, next_j]
    high = (1 - y) * slowing.factors[next_i, j] + y * slowing.factors[next_i, next_j]
    return float((1 - x) * low + x * high)


@inner_kernel
def _locate(nodes: Floats, value: float) -> tuple[int, int, float]:
    """The nodes below and above a value, and the weight of the second. The ends hold beyond."""
    below = 0
    while below + 1 < len(nodes) and nodes[below + 1] <= value:
        below += 1
    if below + 1 == len(nodes):
        return below, below, 0.0
    return below, below + 1, max(value - nodes[below], 0.0) / (nodes[below + 1] - nodes[below])
