"""The levels side by side in the corridor: one-way speeds, and where counterflow jams."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import sqrt
from statistics import fmean
from typing import TypedDict

import numpy as np

from pedflow._physics.derived.law import Law
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run

from .plan import Tables, UpscalingPlan, run_batches

_JAMMED = 1 / 3  # of the one-way speed at the same density
_HALVINGS = 7
_FULLEST = 0.9  # of the jam density: the search for a jam ends here
_SMOOTH_REPLICAS = 3  # of a level whose only chance lies in its disturbed start


class OneWay(TypedDict):
    """Each level's speed in m/s in one-way flow, by density."""

    densities: list[float]
    speeds: dict[str, list[float]]  # by level


class Jam(TypedDict):
    """The density at which half of a level's two-way runs jam, and the runs that found it."""

    density: float | None  # None: every density that was tried flows, or every one jams
    runs: list[tuple[float, float]]  # density and speed


def one_way_speeds(plan: UpscalingPlan, runner: Runner, levels: Mapping[str, Tables]) -> OneWay:
    """Run each level midway between the measured densities, where interpolation is worst."""
    densities = [round(fmean(pair), 6) for pair in pairwise(plan.densities)]
    floors = [plan.filled_corridor(density) for density in densities]
    speeds = corridor_speeds(plan, runner, levels, floors, "One-way flow")
    return OneWay(densities=densities, speeds=speeds)


def corridor_speeds(
    plan: UpscalingPlan,
    runner: Runner,
    levels: Mapping[str, Tables],
    corridors: Sequence[Tables],
    title: str,
) -> dict[str, list[float]]:
    """Return each level's mean speed in each of these filled corridors, in m/s."""
    batches = [
        plan.jobs(corridor, model, replicas=plan.few_replicas)
        for model in levels.values()
        for corridor in corridors
    ]
    speeds = [fmean(runs) for runs in run_batches(runner, _speed, batches, title)]
    return dict(zip(levels, np.reshape(speeds, (len(levels), -1)).tolist(), strict=True))


def rmse(one_way: OneWay, level: str, other: str) -> float:
    """Return the root-mean-square gap between two levels' one-way speeds, in m/s."""
    gaps = np.subtract(one_way["speeds"][level], one_way["speeds"][other])
    return float(np.sqrt(np.mean(gaps**2)))


def jam_densities(
    plan: UpscalingPlan,
    runner: Runner,
    law: Law,
    noisy: Mapping[str, Tables],
    smooth: Mapping[str, Tables],
) -> dict[str, Jam]:
    """Find where half of each level's two-way runs jam, by bisecting the log of the density."""
    low, high = plan.origin.densities
    ends = low, min(high, max(low, _FULLEST * plan.origin.jam_density))
    levels = {**noisy, **smooth}
    brackets = dict.fromkeys(levels, ends)
    jams = {name: Jam(density=None, runs=[]) for name in levels}
    for halving in range(1, _HALVINGS + 1):
        tried = {name: sqrt(low * high) for name, (low, high) in brackets.items()}
        batches = [
            plan.jobs(
                plan.filled_corridor(tried[name], plan.origin.counterflow),
                model,
                replicas=min(plan.few_replicas, _SMOOTH_REPLICAS)
                if name in smooth
                else plan.few_replicas,
            )
            for name, model in levels.items()
        ]
        found = run_batches(
            runner, _speed, batches, f"Seeking the two-way jam, {halving} of {_HALVINGS}"
        )
        for (name, density), speeds in zip(tried.items(), found, strict=True):
            jams[name]["runs"] += [(density, speed) for speed in speeds]
            one_way = np.interp(density, *np.array(law.speeds)[:, :2].T)
            low, high = brackets[name]
            jammed = np.median(speeds) < _JAMMED * one_way
            brackets[name] = (low, density) if jammed else (density, high)
    for name, (low, high) in brackets.items():
        if low != ends[0] and high != ends[1]:
            jams[name]["density"] = sqrt(low * high)
    return jams


def _speed(job: Job) -> float:
    speed = complete_run(job)["speed"]
    assert speed is not None  # the corridor is closed, and never empty
    return speed
