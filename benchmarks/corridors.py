"""Prints the tables of docs/transition.md on how each particle model jams, by length and width.

python -m benchmarks.corridors [MODEL]...

The chance of a jam is taken to be a logistic curve in ln ρ. Its middle and its width start with
flat priors in their logarithms, and each run is made at the median of the middle so far.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pedflow._base.arrays import Floats
from pedflow._runs.jobs import plan_jobs
from pedflow._runs.runner import Runner
from pedflow._runs.store import Store
from pedflow._scenario.loading import load_sweep
from pedflow._studies.transition.density_scan import trace
from pedflow._studies.transition.ensembles import jam_time

MODELS = "walker", "situated", "collision_free", "social_force", "power_law", "floor_field"
CORRIDORS = (10, 3), (40, 3), (10, 12)  # length and width, in m
TOO_SLOW = {("power_law", (10, 12))}  # where 500 people all see each other, a run takes minutes
DURATION, SLOW = 112, 0.2 * 1.34  # s; and m/s, as for `critical.jam_speed`
RUNS, SEARCHING = 16, 3  # the first few are far from the transition
MIDDLES, WIDTHS = np.geomspace(0.2, 5, 400), np.geomspace(0.01, 0.5, 30)


class Outcome(NamedTuple):
    density: float  # 1/m²
    jams: bool
    speed: float  # m/s, over the last tenth of the time


def run(runner: Runner, model: str, size: tuple[int, int], density: float, seed: int) -> Outcome:
    length, width = size
    whole = 2 * round(density * length * width / 2) / (length * width)
    tables = {
        "geometry": {"length": length, "width": width, "periodic": True},
        "crowd": {"density": whole},
        "groups": {"east": {"direction": [1, 0]}, "west": {"direction": [-1, 0]}},
        "run": {"duration": DURATION, "frame_interval": 2, "seed": seed},
        "measurements": [],
        "models": {model: {}},
    }
    (made,) = runner.run(trace, plan_jobs(load_sweep(tables, None).settings, [model]))
    if made.run["error"]:
        raise SystemExit(f"{model}, {length} × {width} m, {whole} /m²: {made.run['error']}")
    return Outcome(whole, jam_time(made, DURATION, SLOW) is not None, made.final_speed(DURATION))


def middle(outcomes: list[Outcome]) -> Floats:
    """The density at which half of the runs jam, and the ends of its 95 % interval."""
    weight = np.ones((len(WIDTHS), len(MIDDLES)))
    for density, jams, _ in outcomes:
        weight *= expit((1 if jams else -1) * np.log(density / MIDDLES) / WIDTHS[:, None])
    return np.interp([0.5, 0.025, 0.975], weight.sum(axis=0).cumsum() / weight.sum(), MIDDLES)


def search(runner: Runner, model: str, size: tuple[int, int]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for seed in range(0 if (model, size) in TOO_SLOW else RUNS):
        outcomes.append(run(runner, model, size, float(middle(outcomes)[0]), seed))
    return outcomes


def phases(outcomes: list[Outcome]) -> str:
    """The median speeds of the runs that flow and of those that jam, near the transition."""
    kinds = ([o.speed for o in outcomes[SEARCHING:] if o.jams == jams] for jams in (False, True))
    return ", ".join(f"{np.median(speeds):.2f}" if speeds else "none" for speeds in kinds)


def main() -> None:
    runner = Runner(workers=1, store=Store(Path("results", "corridors")))
    found = {m: [search(runner, m, size) for size in CORRIDORS] for m in sys.argv[1:] or MODELS}
    for cell in (lambda runs: "{:.2f} ({:.2f} to {:.2f})".format(*middle(runs)), phases):
        print("\n| Model |", " | ".join("{} × {} m".format(*size) for size in CORRIDORS), "|")
        print("|---" * (1 + len(CORRIDORS)) + "|")
        for model, searches in found.items():
            print(f"| `{model}` |", " | ".join(cell(s) if s else "not run" for s in searches), "|")


if __name__ == "__main__":
    main()
