"""How often is the verdict on a single curve right, and how often does the interval hold β?

    python -m benchmarks.verdicts development|held-out|simulated [TABLES]

Each family gets TABLES tables of each sampling. A table has 15 to 25 points, and noise of 0.2 to
2 % of its range, which every other table states. Even tables are evenly spaced. Close ones
approach the transition geometrically to 0.1 %, from both sides or from the steeper one alone.
A fifth as many tables follow without noise.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from pedflow import ExponentFit, fit_exponent

from .verdict_families import DEVELOPMENT, HELD_OUT, Family

RUNS = 4  # of a simulation, at each point


def positions(family: Family, close: bool, rng: np.random.Generator) -> np.ndarray:
    """Return where a table samples a family."""
    count = rng.integers(15, 26)
    reaches = (np.array([family.low, family.high]) - family.centre) * rng.uniform(0.8, 1, 2)
    if not close:
        return family.centre + np.linspace(*reaches, count)
    changes = [
        abs(family.curve(family.centre + reach) - family.curve(family.centre + reach / 4))
        for reach in reaches
    ]
    flat, steep = reaches[np.argsort(changes)]
    nearest = 0.001 * family.centre
    if rng.random() < 0.5:
        other = np.geomspace(np.sign(flat) * nearest, flat, count // 3)
    else:
        other = np.linspace(flat / 4, flat, 4)
    ladder = np.geomspace(np.sign(steep) * nearest, steep, count - len(other))
    return np.sort(family.centre + np.append(other, ladder) + nearest * rng.uniform(-0.5, 0.5))


def exact_table(family: Family, close: bool, rng: np.random.Generator) -> tuple:
    """Return the positions and values of one table of an exact curve."""
    x = positions(family, close, rng)
    return x, np.array([family.curve(each) for each in x])


def noisy_table(family: Family, close: bool, rng: np.random.Generator) -> tuple:
    """Return the positions, values and errors of such a table with noise."""
    x, y = exact_table(family, close, rng)
    error = np.full(len(x), np.ptp(y) * rng.choice([0.002, 0.005, 0.01, 0.02]))
    return x, rng.normal(y, error), error if rng.random() < 0.5 else None


def simulated_table(family: Family, close: bool, rng: np.random.Generator) -> tuple:
    """Return the positions and values of single runs."""
    x = np.repeat(positions(family, close, rng), RUNS)
    return x, [family.curve(each) for each in x]


def score(family: Family, fits: list[ExponentFit], rounded: bool) -> Counter:
    """Count the verdicts, and the intervals that claim to bound a true β."""
    counts = Counter(tables=len(fits))
    for fit in fits:
        harmless = fit.verdict == "unresolved" or (rounded and fit.verdict == "crossover")
        counts["right" if fit.verdict == family.verdict else "open" if harmless else "wrong"] += 1
        if family.exponent and fit.interval and fit.verdict in ("continuous", "unresolved"):
            counts["intervals"] += 1
            counts["held"] += fit.interval[0] <= family.exponent <= fit.interval[1]
    return counts


def line(name: str, counts: Counter) -> str:
    """Return one row of the report."""
    shares = (f"{counts[key] / counts['tables']:6.1%} {key}" for key in ("right", "open", "wrong"))
    held = f"  β held in {counts['held']} of {counts['intervals']}" if counts["intervals"] else ""
    return f"{name:34} {'  '.join(shares)}{held}"


def misses(family: Family, fits: list[ExponentFit]) -> str:
    """Return how far the critical exponents lie from the true one."""
    found = [fit.exponent for fit in fits if fit.verdict == "continuous"]
    if not (family.exponent and found):
        return ""
    off = np.abs(np.subtract(found, family.exponent))
    return f" off by {np.median(off):.3f}, at most {off.max():.3f} "


def measure(title: str, families: dict[str, Family], make: Callable, tables: int) -> None:
    """Print the rates of each family, and of all together, for both kinds of sampling."""
    for close in (False, True):
        total, start = Counter(), time.process_time()
        print(f"{title}, {'closing in to 0.1 %' if close else 'even'}")
        for number, (name, family) in enumerate(families.items()):
            rng = np.random.default_rng([number, close])
            fits = [fit_exponent(*make(family, close, rng)) for _ in range(tables)]
            total += (counts := score(family, fits, rounded=make is simulated_table))
            verdicts = dict(Counter(fit.verdict for fit in fits))
            print(line(name, counts), misses(family, fits), verdicts, flush=True)
        print(line(f"All {total['tables']}", total), f"({time.process_time() - start:.0f} s)\n")


def main(half: str, tables: int) -> None:
    """Measure one set of families."""
    if half == "simulated":
        from .verdict_simulations import SIMULATED, seed

        seed(0)
        measure("Simulated", SIMULATED, simulated_table, tables)
    else:
        families = HELD_OUT if half == "held-out" else DEVELOPMENT
        measure("Noisy", families, noisy_table, tables)
        measure("Exact", families, exact_table, max(tables // 5, 1))


if __name__ == "__main__":
    if sys.argv[1:2] not in (["development"], ["held-out"], ["simulated"]):
        sys.exit(__doc__)
    main(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 20)
