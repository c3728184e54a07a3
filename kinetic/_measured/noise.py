"""The fluctuations of a finite crowd, as a random flux that conserves people.

If each of N people strays from the mean progress by a variance σ² in a tick, their sum strays
by N σ². So beside the mean flow, the occupancy ξ √(η σ²) crosses each face, with ξ standard
normal. The closure gives σ², and there is no amplitude to choose.

What happens within the perceptual field is already in the closure's correlations. So ξ is
smoothed over that field, in a way that leaves longer waves their full size.
"""

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import kernel
from pedflow._geometry.grid import EAST, NO_CELL, NORTH
from pedflow._physics.walking_rules import FIELD_DEPTH

# Each pass spreads ξ by a variance of 0.4 cells² along each axis. After six, two standard
# deviations reach as far as a look does.
_PASSES = 6
NOISE_SPREAD = 0.4 * _PASSES  # the whole variance, in cells²

# So a fluctuating crowd is one of blurred people, each of whom would meet their own blur. This is
# its mean occupancy in the cells that they look at: the overlap of two such Gaussians.
_DEPTHS = np.arange(1, FIELD_DEPTH + 1)
OWN_BLUR = float(np.mean(np.exp(-(_DEPTHS**2) / (4 * NOISE_SPREAD))) / (4 * np.pi * NOISE_SPREAD))


def draw_noise(rng: np.random.Generator, neighbour: Ints, *fields: int) -> Floats:
    """Return ξ (*fields, cells): standard normal numbers, smoothed over the perceptual field."""
    noise = rng.standard_normal((len(neighbour), int(np.prod(fields))))
    return _smooth(noise, neighbour, _PASSES).T.copy().reshape(*fields, -1)


def scatter(occupancy: Floats, noise: Floats, area: Floats) -> Floats:
    """Return the occupancy (groups, cells), made as uneven as people who are placed at random."""

    def sums(field: Floats) -> Floats:
        return np.maximum(field @ area, 1e-300)[:, None]

    vacant = np.maximum(1 - occupancy.sum(axis=0), 0)
    change = noise * np.sqrt(occupancy * vacant)
    change -= occupancy * (change @ area)[:, None] / sums(occupancy)
    gain, loss = np.clip(change, 0, vacant / len(occupancy)), np.clip(-change, 0, occupancy)
    balanced = np.minimum(sums(gain), sums(loss))
    return occupancy + gain * (balanced / sums(gain)) - loss * (balanced / sums(loss))


@kernel
def _smooth(noise: Floats, neighbour: Ints, passes: int) -> Floats:
    """Average (cells, fields) with the neighbours, over and over. Sums are kept."""
    for _ in range(passes):
        spread = noise.copy()
        for cell in range(len(neighbour)):
            for side in range(4):
                beside = neighbour[cell, side] if neighbour[cell, side] != NO_CELL else cell
                for n in range(noise.shape[1]):
                    spread[cell, n] += noise[beside, n]
        noise = spread / 5
    return noise


@kernel
def add_random_flux(
    occupancy: Floats, neighbour: Ints, variance: Floats, noise: Floats, flow: Floats
) -> None:
    """Make the random moves in place, and add them to the `flow` of the tick's `Movement`.

    Their plain form is `equations.random_flux`, which describes `variance` and `noise`. Here a
    cell also gives no more than it holds, and takes no more than it has space for.
    """
    groups, headings, cells = occupancy.shape
    wanted, out, into = np.zeros(noise.shape), np.zeros((groups, cells)), np.zeros(cells)
    for group, axis, cell in np.ndindex(wanted.shape):
        beside = neighbour[cell, NORTH if axis else EAST]
        if beside != NO_CELL:
            size = np.sqrt((variance[group, axis, cell] + variance[group, axis, beside]) / 2)
            wanted[group, axis, cell] = noise[group, axis, cell] * size
            giver, taker = (cell, beside) if wanted[group, axis, cell] > 0 else (beside, cell)
            out[group, giver] += abs(wanted[group, axis, cell])
            into[taker] += abs(wanted[group, axis, cell])

    before = occupancy.copy()
    held = before.sum(axis=1)
    vacant = 1 - held.sum(axis=0)
    for group, axis, cell in np.ndindex(wanted.shape):
        beside = neighbour[cell, NORTH if axis else EAST]
        giver, taker = (cell, beside) if wanted[group, axis, cell] > 0 else (beside, cell)
        if wanted[group, axis, cell] == 0 or held[group, giver] <= 0 or vacant[taker] <= 0:
            continue
        possible = min(held[group, giver] / out[group, giver], vacant[taker] / into[taker], 1)
        made = wanted[group, axis, cell] * possible
        for heading in range(headings):
            people = abs(made) * (before[group, heading, giver] / held[group, giver])
            remaining = occupancy[group, heading, giver] - people
            occupancy[group, heading, giver] = max(remaining, 0.0)  # only rounding goes below 0
            occupancy[group, heading, taker] += people
        flow[group, cell, axis] += made / 2
        flow[group, beside, axis] += made / 2
