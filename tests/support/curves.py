"""Tables whose exponents are known. As a script, it measures the accuracy of collapses.

python tests/support/curves.py [TRIALS]
"""

import sys
from collections import Counter
from itertools import product

import numpy as np
from scipy.special import erf, expit

from pedflow._statistics.exponents import fit_collapse

SWEEP = np.concatenate(
    [
        [0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.25, 1.5, 1.75],
        [2, 2.25, 2.5, 3, 3.5, 4, 4.4, 4.7, 4.9, 5.05, 5.2, 5.3],
    ]
)
SMOOTH = {
    "narrow tanh": lambda x: 0.7 - 0.6 * np.tanh((x - 2.5) / 0.2),
    "erf": lambda x: 0.6 - 0.6 * erf((x - 2.5) / 0.8),
    "rising logistic": lambda x: expit((x - 2) / 0.4),
    "algebraic step": lambda x: 0.6 - 0.6 * (x - 2.5) / np.hypot(x - 2.5, 0.6),
    "sloping step": lambda x: (1.3 - 0.15 * x) * expit((3 - x) / 0.35),
}
# Within a little noise, each of these is also the foot of a power law.
GENTLE = {
    "exponential": lambda x: np.exp(-x / 1.2),
    "Gaussian": lambda x: np.exp(-((x / 2) ** 2)),
    "rounded kink": lambda x: np.logaddexp(0, (3 - x) / 0.4),
    "hyperbola": lambda x: (np.hypot(3 - x, 0.7) + 3 - x) / 5,
    "line": lambda x: 1.3 - 0.1 * x,
}


def m_speed(density, classes):
    """The steady mean speed of the uniform kinetic model, which is critical at density 1/2."""
    up, share, total = 1 - density, 1.0, 0.0
    for _ in range(classes - 1):
        share = (1 - np.sqrt(np.maximum(1 - 4 * up * density * share, 0))) / (2 * density)
        total += share
    return np.where(density <= 0.5, 1.0, total / (classes - 1))


def weidmann(density):
    return np.maximum(1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4))), 0)


def scaling_table(rng, beta, nu, side="below", noise=0.005):
    """Size, density, speed and error for four sizes that scale about the critical density 2."""
    size, density = (a.ravel() for a in np.meshgrid([16, 32, 64, 128], np.linspace(1.5, 2.5, 21)))
    place = 10 * (density - 2) * (size / 45) ** (1 / nu) * (1 if side == "above" else -1)
    order = (size / 45) ** (-beta / nu) * (np.logaddexp(0, place) / 5) ** beta
    speed = rng.normal(order if side == "below" else 1.34 - order, noise)
    return size, density, speed, np.full(len(size), noise)


def covers(fit, truth):
    return fit.interval is not None and fit.interval[0] < truth < fit.interval[1]


def collapses(trials):
    rng = np.random.default_rng(0)
    kinds = list(
        product([(0.25, 1), (0.5, 2), (1, 1.5), (0.28, 1.1), (0.5, 0.7)], ["above", "below"])
    )
    hits, misses, verdicts = [], [], Counter()
    for trial in range(trials):
        (beta, nu), side = kinds[trial % len(kinds)]
        *table, error = scaling_table(rng, beta, nu, side)
        fit = fit_collapse(*table, error if trial // len(kinds) % 2 else None)
        verdicts[fit.verdict] += 1
        ranges = (fit.critical_interval, 2), (fit.interval, beta), (fit.nu_interval, nu)
        hits.append([bool(ends) and ends[0] < truth < ends[1] for ends, truth in ranges])
        misses.append(np.abs([(fit.exponent or 0) / beta - 1, (fit.nu or 0) / nu - 1]))
    print(f"Collapse: {dict(verdicts)}; ρc, β, ν covered {np.mean(hits, axis=0)}")
    print(f"β, ν within 10 %: {np.mean(np.less(misses, 0.1), 0)}, median {np.median(misses, 0)}")


if __name__ == "__main__":
    collapses(int(sys.argv[1]) if sys.argv[1:] else 200)
