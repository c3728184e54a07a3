"""Looks for a continuous transition, and prints the figures of docs/transition.md on it.

python -m benchmarks.continuous

Each candidate runs on tori of several sizes, and its curves go to the finite-size collapse. The
runs are kept in results/continuous, and the figure goes to docs/pictures.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from pedflow._base.arrays import Floats
from pedflow._pages import style
from pedflow._runs.jobs import plan_jobs
from pedflow._runs.records import Run
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run
from pedflow._runs.store import Store
from pedflow._scenario.loading import load_sweep
from pedflow._statistics.exponents import Collapse, fit_collapse
from pedflow._statistics.standard_errors import standard_error

FOLDER = Path("results", "continuous")
CELL, FREE_SPEED = 0.4, 1.34
OCCUPANCIES = np.array([0.44, 0.45, 0.46, 0.465, 0.47, 0.475, 0.48, 0.49, 0.5])

Row = tuple[float, float, float]  # of one run: the size, the control and the order parameter
Rescale = Callable[[float, Floats, Floats], tuple[Floats, Floats]]


def on_torus(
    runner: Runner, case: Any, side: float, duration: float, replicas: int, changes: dict[str, Any]
) -> list[Run]:
    """The records of runs on a square without walls. They are measured in their second half."""
    torus = {"geometry": {"length": side, "width": side, "periodic": "xy"}}
    run = {"duration": duration, "warmup": duration / 2, "frame_interval": duration / 100}
    sweep = load_sweep(case, {"sweep": {}, "run": run | {"replicas": replicas}} | torus | changes)
    return runner.run(complete_run, plan_jobs(sweep.settings, sweep.choose_models(None)))


def blocking(runner: Runner) -> Iterator[Row]:
    """The speed that a one-way floor field loses, where only those who are blocked step aside."""
    case = {
        "groups": {"east": {"direction": [1, 0]}},
        "models": {"floor_field": {"static_coupling": 30}},
    }
    for cells, replicas in {16: 16, 32: 12, 64: 5, 96: 3}.items():
        densities = {"crowd.density": (OCCUPANCIES / CELL**2).tolist()}
        laps = 20 * cells * CELL / FREE_SPEED
        for run in on_torus(runner, case, cells * CELL, laps, replicas, densities):
            yield cells, run["people"]["initial"] / cells**2, 1 - run["speed"] / FREE_SPEED


def lanes(runner: Runner) -> Iterator[Row]:
    """The lane order of equal walkers whose steering is noisy, from 0 by chance to 1 at best.

    Chance alone gives a small torus much order. Merely taking that off would leave a ceiling that
    grows with the size, which a collapse mistakes for a transition that sharpens.
    """
    key = "models.walker.control_error"
    noises = {key: [0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1]}
    for side, replicas in {8: 6, 12: 4, 18: 3}.items():
        case = "papers/hoogendoorn-bovy-2003-lanes"
        for run in on_torus(runner, case, side, 160, replicas, noises):
            order, chance = run["order"]["value"], run["order"]["shuffled"]
            yield side, run["settings"][key], (order - chance) / (1 - chance)


def table(rows: list[Row]) -> tuple[Floats, list[list[float]]]:
    """Columns of size, control, mean and standard error, and the runs behind each row."""
    runs = defaultdict(list)
    for size, control, value in rows:
        runs[size, control].append(value)
    columns = np.array([[*at, np.mean(same), standard_error(same)] for at, same in runs.items()])
    return columns.T, list(runs.values())


def collapse(rows: list[Row]) -> Collapse:
    columns, runs = table(rows)
    fit = fit_collapse(*columns, replicas=runs)
    print(f"Sizes {fit.sizes}: {fit.verdict}. {fit.reason}")
    if fit.nu is not None and fit.exponent is not None:
        for name, value, (low, high) in (
            ("critical point", fit.critical_density, fit.critical_interval),
            ("β", fit.exponent, fit.interval),
            ("ν", fit.nu, fit.nu_interval),
        ):
            print(f"    {name} = {value:.4f} ({low:.4f} to {high:.4f})")
        print(f"    χ² for each degree of freedom = {fit.misfit:.2f}")
    return fit


def draw(ax: Axes, rows: list[Row], unit: str, rescale: Rescale = lambda _, x, y: (x, y)) -> None:
    (sizes, control, mean, error), _ = table(rows)
    for n, size in enumerate(np.unique(sizes)):
        own = sizes == size
        x, (low, y, high) = rescale(size, control[own], mean[own] + [[-1], [0], [1]] * error[own])
        ax.plot(x, y, "o-", color=style.group_colour(n), label=f"{size:g} {unit}")
        ax.vlines(x, low, high, style.group_colour(n))
    ax.legend()


def main() -> None:
    runner = Runner(workers=1, store=Store(FOLDER))
    blocked, sorted_ = list(blocking(runner)), list(lanes(runner))
    print("Blocking in the floor field")
    fit = collapse(blocked)
    collapse([row for row in blocked if row[0] > min(blocked)[0]])
    print("Lanes under noise")
    collapse(sorted_)

    def rescale(size: float, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        stretch = size ** (1 / fit.nu)
        distance, change = x - fit.critical_density, y - fit.critical_value
        return distance * stretch, change * stretch**fit.exponent

    with matplotlib.rc_context(style.SETTINGS):
        figure, ((plain, scaled, noisy),) = style.panels(1, 3, (3.1, 2.4))
        draw(plain, blocked, "cells")
        plain.set(title="Blocking", xlabel="Occupancy c", ylabel="Share of speed lost, m")
        if fit.nu is not None and fit.exponent is not None:
            draw(scaled, blocked, "cells", rescale)
        scaled.set(title="Its collapse", xlabel="(c − c*) L^(1/ν)", ylabel="m L^(β/ν)")
        draw(noisy, sorted_, "m")
        noisy.set(title="Lanes", xlabel="Noise (m/s²)", ylabel="Lane order beyond chance")
        figure.savefig(Path(__file__).parents[1] / "docs" / "pictures" / "continuous.png")


if __name__ == "__main__":
    main()
