"""Small simulations for benchmarks/verdicts.py. All of them are held out.

Each gives one run's order parameter. A finite system rounds its transition, so `crossover` is true
of its table, and only a transition of the wrong order counts as wrong.
"""

import numpy as np
from numba import njit

from .verdict_families import C, D, Family


@njit
def seed(number: int) -> None:
    """Seed the generator of the compiled functions."""
    np.random.seed(number)  # noqa: NPY002


@njit
def _uniform() -> float:
    return np.random.random()  # noqa: NPY002


@njit
def directed_percolation(bond: float, sites: int = 1000, steps: int = 4000) -> float:
    """The share of wet sites in 1 + 1 dimensions, over the second half of the time."""
    wet, total = np.ones(sites + 1, np.int64), 0
    chance = np.array([0, bond, bond * (2 - bond)])
    for step in range(steps):
        wet[sites] = wet[0]
        for at in range(sites):
            parents = wet[at] + wet[at + 1]
            wet[at] = parents > 0 and _uniform() < chance[parents]
        total += wet[:sites].sum() * (2 * step >= steps)
    return 2 * total / (sites * steps)


@njit
def ising(temperature: float, side: int = 48, sweeps: int = 1500) -> float:
    """The magnetisation's magnitude on a square lattice, by Metropolis' method."""
    spin, total = np.ones((side, side), np.int64), 0
    chance = np.exp(-2 * np.arange(5) / temperature)
    for sweep in range(sweeps):
        for i in range(side):
            for j in range(side):
                around = spin[i - 1, j] + spin[i + 1 - side, j] + spin[i, j - 1]
                bonds = spin[i, j] * (around + spin[i, j + 1 - side])
                if bonds <= 0 or _uniform() < chance[bonds]:
                    spin[i, j] *= -1
        total += abs(spin.sum()) * (2 * sweep >= sweeps)
    return 2 * total / (side * side * sweeps)


@njit
def open_exclusion(entry: float, leave: float, sites: int = 200, sweeps: int = 15000) -> float:
    """The density of the open exclusion process, with moves in random order."""
    taken, total = np.zeros(sites, np.int64), 0
    for sweep in range(sweeps):
        for _ in range(sites + 1):
            at = int(_uniform() * (sites + 1))
            if at == 0:
                taken[0] |= _uniform() < entry
            elif at == sites:
                taken[-1] &= _uniform() >= leave
            elif taken[at - 1] > taken[at]:
                taken[at - 1], taken[at] = 0, 1
        total += taken.sum() * (2 * sweep >= sweeps)
    return 2 * total / (sites * sweeps)


SIMULATED = {
    "Directed percolation": Family(directed_percolation, 0.55, 0.6447, 0.8, C, 0.2765),
    "Ising, 48 × 48": Family(ising, 1.6, 2.2692, 2.9, C, 1 / 8),
    "Open exclusion, 200 sites, jump": Family(
        lambda a: open_exclusion(a, 0.25), 0.05, 0.25, 0.5, D
    ),
    "Open exclusion, 200 sites, border": Family(
        lambda a: open_exclusion(a, 0.8), 0.1, 0.5, 0.9, C, 1
    ),
}
