"""The repulsion F_pq without any variant, which is most of a run's work and is written for speed.

    F_pq = −A exp(−g s/R) h        g² = 1 + (ψ² − 1) (h·e)²

s is the gap between the bodies, so g s is the perceived distance of eq. 17. `equations.py` has the
plain form and the other symbols.
"""

import numpy as np

from pedflow._base.arrays import Floats, Indices
from pedflow._base.fast_exp import fast_exp
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._particle_engine.crowd import People
from pedflow._particle_engine.pairs import Pairs

from .soft_steps import HARMONIC
from .state import Forces, heading_of

_BLOCK = 512  # pairs evaluated together, few enough to stay in the fastest cache
_SUMS = 5  # for each walker: two of F, and three of J
_ONE, _TWO, _THREE, _FOUR = np.arange(1, 5, dtype=np.uint64)


@kernel
def repel(forces: Forces, people: People, pairs: Pairs, out: Floats, response: Floats) -> None:
    """Write Σ_q F_pq (n, 2), and its `response` J (n, 3) to a turn, which `soft_steps.py` defines.

    Each block of pairs takes four passes, so that the middle ones use vector instructions.
    """
    # Each walker's numbers lie together: those that pairs read, and those that they add to.
    state, sums = np.empty((len(out), 4)), np.zeros((len(out), _SUMS))
    for p in range(len(out)):
        state[p, 0], state[p, 1] = people.position[p, 0], people.position[p, 1]
        state[p, 2], state[p, 3] = heading_of(people, p)
    ends, block = np.empty((2, _BLOCK), np.uint32), np.empty((5, _BLOCK))
    for offset in range(0, len(pairs.first), _BLOCK):
        count = _gather(forces, state.ravel(), pairs, offset, ends, block)
        _weigh(forces, count, block)
        _scatter(count, ends, block, sums.ravel())
    for p in range(len(out)):
        out[p, 0], out[p, 1] = sums[p, 0], sums[p, 1]
        response[p, 0], response[p, 1], response[p, 2] = sums[p, 2], sums[p, 3], sums[p, 4]


@inner_kernel
def _gather(
    forces: Forces, state: Floats, pairs: Pairs, offset: int, ends: Indices, block: Floats
) -> int:
    """Copy the pairs of a block that are within the cutoff, and return how many those are.

    For each, write the vector from p to q, and how far either lies along the other's heading.
    Flat arrays with unsigned indices let the compiler find an entry in one instruction.
    """
    dx, dy, ahead_of_p, ahead_of_q, shift = block[0], block[1], block[2], block[3], pairs.shift
    first, second = pairs.first[offset : offset + _BLOCK], pairs.second[offset : offset + _BLOCK]
    image, ps, qs, count = pairs.image[offset : offset + _BLOCK], ends[0], ends[1], np.uint64(0)
    for k in range(len(first)):
        if k == 0 or first[k] != first[k - 1] or image[k] != image[k - 1]:
            i = _FOUR * first[k]
            px, py = state[i] - shift[image[k], 0], state[i + _ONE] - shift[image[k], 1]
            ex, ey = state[i + _TWO], state[i + _THREE]
        j = _FOUR * second[k]
        x, y = state[j] - px, state[j + _ONE] - py
        ps[count], qs[count], dx[count], dy[count] = first[k], second[k], x, y
        ahead_of_p[count] = x * ex + y * ey
        ahead_of_q[count] = -x * state[j + _TWO] - y * state[j + _THREE]
        count += np.uint64(x * x + y * y < forces.cutoff * forces.cutoff)
    return int(np.int64(count))


@inner_kernel
def _weigh(forces: Forces, count: int, block: Floats) -> None:
    """Replace the last three rows by |F_pq| and |F_qp| over the distance, and J over its square."""
    dx, dy, of_p, of_q, contrast = block[0], block[1], block[2], block[3], block[4]
    decay, inverse = -1 / forces.repulsion_range, contrast
    for k in range(count):
        inverse[k] = 1 / np.sqrt(dx[k] * dx[k] + dy[k] * dy[k] + 1e-24)
        of_p[k] = _stretch(forces, of_p[k] * inverse[k])
        of_q[k] = _stretch(forces, of_q[k] * inverse[k])
    for k in range(count):
        distance, size = (dx[k] * dx[k] + dy[k] * dy[k]) * inverse[k], forces.repulsion * inverse[k]
        ranges = max(distance - 2 * forces.radius, 0.0) * decay
        of_p[k], of_q[k] = size * fast_exp(ranges * of_p[k]), size * fast_exp(ranges * of_q[k])
        facing, away = forces.front_factor * ranges, forces.rear_factor * ranges
        contrast[k] = HARMONIC * size * inverse[k] * (_rough_exp(facing) - _rough_exp(away))


@inner_kernel
def _scatter(count: int, ends: Indices, block: Floats, sums: Floats) -> None:
    """Add each pair's terms to both walkers. A walker's own pairs follow each other."""
    dx, dy, of_p, of_q, contrast = block[0], block[1], block[2], block[3], block[4]
    first, second, own = ends[0], ends[1], (0.0, 0.0, 0.0, 0.0, 0.0)
    for k in range(count):
        x, y = dx[k], dy[k]
        xx, xy, yy = contrast[k] * x * x, contrast[k] * x * y, contrast[k] * y * y
        _add(sums, second[k], (of_q[k] * x, of_q[k] * y, xx, xy, yy))
        own = own[0] - of_p[k] * x, own[1] - of_p[k] * y, own[2] + xx, own[3] + xy, own[4] + yy
        if k + 1 == count or first[k + 1] != first[k]:
            _add(sums, first[k], own)
            own = 0.0, 0.0, 0.0, 0.0, 0.0


@inner_kernel
def _add(sums: Floats, p: int, terms: tuple[float, float, float, float, float]) -> None:
    row = np.uint64(_SUMS) * p
    for n in range(_SUMS):
        sums[row + np.uint64(n)] += terms[n]


@inner_kernel
def _stretch(forces: Forces, cosine: float) -> float:
    """Return g, where `cosine` is h·e."""
    psi = forces.front_factor if cosine >= 0 else forces.rear_factor
    return float(np.sqrt(1 + (psi * psi - 1) * cosine * cosine))


@inner_kernel
def _rough_exp(x: float) -> float:
    """Return exp(x) for x ≤ 0 to within 0.001, which is enough for a correction."""
    z = max(x, -16.0) / 16
    y = 1 + z * (1 + z / 2)
    for _ in range(4):
        y *= y
    return y
