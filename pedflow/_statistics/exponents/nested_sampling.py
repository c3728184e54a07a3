"""The mean of a likelihood over the unit cube, by nested sampling (Skilling 2006)."""

from collections.abc import Callable

import numpy as np

from pedflow._base.arrays import Floats

_LIVE, _MOVES, _MOST_ROUNDS, _SAMPLE = 256, 6, 120, 1000


def integrate(
    log_likelihood: Callable[[Floats], Floats], dimensions: int, rival: float
) -> tuple[float, Floats]:
    """Return the logarithm of the mean, and a sample (n, dimensions) of the posterior.

    Each round drops the worse half of the trials, which halves the volume that they fill. Copies
    of the better half replace them, and wander at random above the cut. That ends once the rest
    adds little to the mean, or to a `rival` one, which is given as its logarithm.
    """
    rng, half = np.random.default_rng(0), _LIVE // 2
    live = rng.random((_LIVE, dimensions))
    logs, share = log_likelihood(live), -np.log(_LIVE)
    trials, weights, total = [], [], rival
    for _ in range(_MOST_ROUNDS):
        order = np.argsort(logs)
        live, logs = live[order], logs[order]
        cut = logs[half - 1]
        # While the trials still differ much, a higher peak may lie ahead.
        if share + np.log(_LIVE) + logs[-1] + 5 * (logs[-1] - cut) < total:
            break
        trials.append(live[:half].copy())
        weights.append(logs[:half] + share)
        total, share = np.logaddexp.reduce(weights[-1], initial=total), share - np.log(2)
        live[:half], logs[:half] = live[half:], logs[half:]
        for move in range(_MOVES):
            # The difference of two trials has the size and the direction of their region.
            first, second = live[rng.integers(_LIVE, size=(2, half))]
            step = (first - second) * rng.uniform(0.1, 0.8, (half, 1))
            if move % 2:
                step *= 2 * (rng.random(step.shape) < 0.25)
            moved = np.abs(1 - (live[:half] + step + 1) % 2)  # reflected at the cube's faces
            reached = log_likelihood(moved)
            kept = np.flatnonzero(reached > cut)
            live[kept], logs[kept] = moved[kept], reached[kept]
    sums = np.logaddexp.accumulate(np.concatenate([*weights, logs + share]))
    drawn = np.searchsorted(sums, sums[-1] + np.log((np.arange(_SAMPLE) + 0.5) / _SAMPLE))
    return float(sums[-1]), np.vstack([*trials, live])[drawn]
