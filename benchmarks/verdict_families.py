"""Curves from statistical physics whose kind of transition is known, for benchmarks/verdicts.py.

Work on the method with DEVELOPMENT, and run HELD_OUT only to report. A held-out family that has led
to a change of the method belongs in DEVELOPMENT, and a new one has to take its place.
"""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf, gammainc, logsumexp


class Family(NamedTuple):
    """An exact curve. `centre` is its transition, or where somebody would look for one."""

    curve: Callable[[float], float]
    low: float
    centre: float
    high: float
    verdict: str
    exponent: float | None = None


def largest_root(equation: Callable[[float], float], top: float = 1.0) -> float:
    """Return the largest m below `top` at which the equation changes sign, or else 0."""
    trials = top * np.concatenate([np.linspace(1, 0.02, 99), np.geomspace(0.019, 1e-5, 20)])
    for above, below in zip(trials, trials[1:], strict=False):  # noqa: RUF007
        if equation(above) * equation(below) <= 0:
            return brentq(equation, below, above, xtol=1e-14)
    return 0.0


def onsager(t: float) -> float:
    return max(1 - np.sinh(2 / t) ** -4, 0) ** 0.125


def curie_weiss(t: float, field: float = 0.0) -> float:
    return largest_root(lambda m: np.tanh((m + field) / t) - m)


def three_speeds(density: float) -> float:
    up = 1 - density
    first = min(up / density, 1)
    second = (1 - np.sqrt(max(1 - 4 * up * density * first, 0))) / (2 * density)
    return (first + second) / 2 if density > 0.5 else 1.0


def potts(t: float) -> float:
    """The mean-field model with three states."""
    ordered = t < 1 / (4 * np.log(2))
    return largest_root(lambda m: np.expm1(m / t) / (np.exp(m / t) + 2) - m) if ordered else 0.0


def exclusion_ring(density: float, hop: float = 0.75) -> float:
    return (1 - np.sqrt(1 - 4 * hop * density * (1 - density))) / (2 * density)


def open_exclusion_density(entry: float, leave: float) -> float:
    if min(entry, leave) >= 0.5:
        return 0.5
    return entry if entry < leave else 1 - leave


def short_exclusion_current(entry: float, leave: float = 1.0, sites: int = 10) -> float:
    """The exact current of Derrida, Evans, Hakim and Pasquier (1993)."""

    def weight(n: int) -> float:
        return sum(
            p / (2 * n - p) * comb(2 * n - p, n) * entry**-k * leave ** (k - p)
            for p in range(1, n + 1)
            for k in range(p + 1)
        )

    return weight(sites - 1) / weight(sites)


def superconducting_gap(t: float) -> float:
    """The weak-coupling gap of Bardeen, Cooper and Schrieffer, in units of T_c."""

    def pairing(gap: float, t: float) -> float:
        return quad(lambda e: np.tanh(np.hypot(e, gap) / 2 / t) / np.hypot(e, gap), 0, 50)[0]

    return brentq(lambda gap: pairing(gap, t) - pairing(0, 1), 0, 3) if t < 1 else 0.0


def three_core(degree: float) -> float:
    """The share of a random graph in its 3-core: a jump with a square root on top."""
    return gammainc(3, degree * largest_root(lambda p: gammainc(2, degree * p) - p))


def nematic(t: float) -> float:
    """The order of Maier and Saupe's liquid crystal."""
    cosine, weights = np.polynomial.legendre.leggauss(40)
    p2 = 1.5 * cosine**2 - 0.5

    def excess(order: float) -> float:
        return np.average(p2, weights=weights * np.exp(order * p2 / t)) - order

    return largest_root(excess) if t < 0.22019 else 0.0


def blume_capel(t: float, crystal: float) -> float:
    """The mean-field magnetisation of spins -1, 0 and 1, at the least free energy."""

    def energy(m: float) -> float:
        return m * m / 2 - t * logsumexp([0, (m - crystal) / t, (-m - crystal) / t])

    m = largest_root(lambda m: 2 * np.sinh(m / t) / (2 * np.cosh(m / t) + np.exp(crystal / t)) - m)
    return m if energy(m) <= energy(0) + 1e-15 else 0.0


def triangular_ising(t: float) -> float:
    u = np.exp(-4 / t)
    return max(1 - 16 * u**3 / ((1 + 3 * u) * (1 - u) ** 3), 0) ** 0.125


def erlang_loss(load: float, servers: int = 20) -> float:
    lost = 1.0
    for n in range(1, servers + 1):
        lost = load * lost / (n + load * lost)
    return lost


def honeycomb_ising(t: float) -> float:
    z = np.exp(-2 / t)
    return max(1 - 16 * z**3 * (1 + z**3) / ((1 - z) * (1 - z * z)) ** 3, 0) ** 0.125


def ising_surface(t: float) -> float:
    """The magnetisation at the free edge of the square lattice."""
    return max((np.cosh(2 / t) - 1 / np.tanh(2 / t)) / (np.cosh(2 / t) - 1), 0) ** 0.5


def langevin(x: float) -> float:
    return 1 / np.tanh(x) - 1 / x if x > 0.01 else x / 3 - x**3 / 45


def two_core(degree: float) -> float:
    return gammainc(2, degree * largest_root(lambda p: -np.expm1(-degree * p) - p))


def coupled_networks(degree: float) -> float:
    """The giant cluster of two random graphs whose nodes depend on each other."""
    return largest_root(lambda s: np.expm1(-degree * s) ** 2 - s)


def debye(t: float) -> float:
    return 3 * t**3 * quad(lambda x: x**4 / (2 * np.sinh(x / 2)) ** 2, 0, 1 / t)[0]


def queue_length(load: float, places: int = 20) -> float:
    """The mean length of a queue with one server and few places."""
    return np.average(np.arange(places + 1), weights=load ** np.arange(places + 1))


def _last(ordered: Callable[[float], float], low: float, high: float) -> float:
    """Return where a curve changes between zero and not zero."""
    return brentq(lambda x: (ordered(x) > 0) - 0.5, low, high, xtol=1e-9)


C, D, S = "continuous", "discontinuous", "crossover"
DEVELOPMENT = {
    "Ising, square lattice": Family(onsager, 1.6, 2 / np.arcsinh(1), 2.7, C, 1 / 8),
    "Curie-Weiss magnet": Family(curie_weiss, 0.4, 1, 1.3, C, 1 / 2),
    "Three speeds": Family(three_speeds, 0.3, 0.5, 0.9, C, 1 / 2),
    "Nagel-Schreckenberg": Family(lambda x: min(1, (1 / x - 1) / 5), 0.03, 1 / 6, 0.6, C, 1),
    "Weidmann": Family(lambda x: max(-np.expm1(1.913 / 5.4 - 1.913 / x), 0), 1, 5.4, 7, C, 1),
    "Open exclusion, current": Family(lambda a: 0.25 - max(0.5 - a, 0) ** 2, 0.1, 0.5, 0.8, C, 2),
    "Potts, mean field": Family(potts, 0.2, 1 / (4 * np.log(2)), 0.44, D),
    "Open exclusion, jump": Family(lambda a: open_exclusion_density(a, 0.3), 0.05, 0.3, 0.6, D),
    "Step on a slope": Family(lambda x: 1.34 - 0.15 * x - 0.3 * (x > 2.4), 0.3, 2.4, 5, D),
    "Exclusion on a ring": Family(exclusion_ring, 0.05, 0.5, 0.75, S),
    "Magnet in a field": Family(lambda t: curie_weiss(t, 0.02), 0.4, 1, 1.6, S),
    "Hyperbolic tangent": Family(lambda x: 0.7 - 0.6 * np.tanh((x - 2.5) / 0.9), 0.2, 2.5, 5, S),
    "Narrow error function": Family(lambda x: 1 - erf((x - 2.5) / 0.25), 0.2, 2.5, 5, S),
    "Rounded kink": Family(lambda x: np.logaddexp(0, (3 - x) / 0.3), 0.2, 3, 5, S),
    "Ising, triangular lattice": Family(triangular_ising, 2.4, 4 / np.log(3), 4.4, C, 1 / 8),
    "Tricritical magnet": Family(
        lambda t: blume_capel(t, np.log(4) / 3) * (t < 1 / 3), 0.15, 1 / 3, 0.42, C, 1 / 4
    ),
    "Superconducting gap": Family(superconducting_gap, 0.3, 1, 1.3, C, 1 / 2),
    "Kuramoto oscillators": Family(lambda k: max(1 - 2 / k, 0) ** 0.5, 1, 2, 5, C, 1 / 2),
    "Random graph": Family(
        lambda c: largest_root(lambda s: -np.expm1(-c * s) - s), 0.3, 1, 3, C, 1
    ),
    "Bose condensate": Family(lambda t: max(1 - t**1.5, 0), 0.2, 1, 1.4, C, 1),
    "Open exclusion, border": Family(lambda a: open_exclusion_density(a, 0.8), 0.1, 0.5, 0.9, C, 1),
    "Core of a random graph": Family(three_core, 2.5, _last(three_core, 3, 4), 5.5, D),
    "Liquid crystal": Family(nematic, 0.12, 0.22019, 0.28, D),
    "Blume-Capel magnet": Family(
        lambda t: blume_capel(t, 0.48),
        0.1,
        _last(lambda t: blume_capel(t, 0.48), 0.1, 0.4),
        0.35,
        D,
    ),
    "Open exclusion, 10 sites": Family(short_exclusion_current, 0.1, 0.5, 1, S),
    "Ising chain in a field": Family(
        lambda t: np.sinh(0.1 / t) / np.hypot(np.sinh(0.1 / t), np.exp(-2 / t)), 0.3, 1, 3, S
    ),
    "Hill's binding curve": Family(lambda x: x**4 / (1 + x**4), 0.1, 1, 3, S),
    "Erlang's loss": Family(erlang_loss, 5, 20, 45, S),
    "Einstein's specific heat": Family(
        lambda t: (2 * t * np.sinh(0.5 / t)) ** -2, 0.05, 0.25, 1, S
    ),
}
HELD_OUT = {
    "Ising, honeycomb": Family(honeycomb_ising, 1, 2 / np.log(2 + np.sqrt(3)), 1.9, C, 1 / 8),
    "Chiral Potts model": Family(lambda k: max(1 - k * k, 0) ** (1 / 9), 0.3, 1, 1.4, C, 1 / 9),
    "Ising, at a surface": Family(ising_surface, 1.2, 2 / np.arcsinh(1), 2.8, C, 1 / 2),
    "Heisenberg, mean field": Family(
        lambda t: largest_root(lambda m: langevin(3 * m / t) - m), 0.3, 1, 1.3, C, 1 / 2
    ),
    "Contact process, mean field": Family(lambda r: max(1 - 1 / r, 0), 0.4, 1, 3, C, 1),
    "Percolation on a tree": Family(lambda p: max(1 - (1 / p - 1) ** 3, 0), 0.3, 0.5, 0.9, C, 1),
    "2-core of a random graph": Family(two_core, 0.4, 1, 2.5, C, 2),
    "Coupled networks": Family(coupled_networks, 1.6, _last(coupled_networks, 2, 3), 4, D),
    "Landau, sixth order": Family(
        lambda t: np.sqrt((1 + np.sqrt(1 - 3 * t)) / 3) if t < 0.25 else 0.0, 0.02, 0.25, 0.4, D
    ),
    "Magnet that a field reverses": Family(
        lambda h: 1 + np.sign(h - 1) * curie_weiss(0.85, abs(h - 1)), 0.5, 1, 1.5, D
    ),
    "Schlögl's reaction": Family(
        lambda r: (1 + np.sqrt(1 - 4 / r)) / 2 if r > 4 else 0.0, 2, 4, 9, D
    ),
    "Langevin's paramagnet": Family(langevin, 0.2, 2, 8, S),
    "Debye's specific heat": Family(debye, 0.03, 0.2, 0.8, S),
    "Queue with 20 places": Family(queue_length, 0.4, 1, 1.8, S),
    "Helix and coil": Family(
        lambda s: 0.5 + (s - 1) / (2 * np.sqrt((s - 1) ** 2 + 0.04 * s)), 0.4, 1, 1.8, S
    ),
    "Laser with spontaneous emission": Family(
        lambda p: (p - 1 + np.sqrt((p - 1) ** 2 + 0.08 * p)) / 2, 0.2, 1, 2, S
    ),
    "Arrhenius' rate": Family(lambda t: np.exp(-1 / t), 0.1, 0.4, 1.5, S),
}
