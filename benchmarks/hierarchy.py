"""Prints the tables of docs/hierarchy.md that compare the levels on floor plans.

    python -m benchmarks.hierarchy [DRAW]...

The methods were developed with the plans of draws up to 28 in view. Later draws are a test.
"""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter

import pedflow

from .plans import PLANS, tables

MODELS = {  # and the replicas of each
    "situated": ({}, 24),
    "kinetic": ({"closure": "derived"}, 8),
    "hughes": ({"law": "derived"}, 1),
}
TIME = np.arange(0, 300, 0.5)
EDGES = np.arange(-35, 35, 0.1)  # m: of the pixels of a map


def scenario(plan, draw, model, keys, **run):
    run = {"duration": 300, "frame_interval": 0.5} | run
    return pedflow.load(tables(plan, draw) | {"run": run, "models": {model: keys}})


def outcome(plan, draw, model):
    """The mean evacuation time, the mean count at the exits by TIME, and the stuck runs."""
    keys, replicas = MODELS[model]
    runs = pedflow.compare(scenario(plan, draw, model, keys, replicas=replicas)).runs
    emptied = [run for run in runs if run["outcome"] == "emptied"]
    series = [run["series"] for run in runs]
    counts = [np.interp(TIME, s["time"], np.sum([*s["exits"].values()], axis=0)) for s in series]
    time = np.mean([run["evacuation_time"] for run in emptied]) if emptied else np.nan
    return time, np.mean(counts, axis=0), len(runs) - len(emptied)


def time_spent(plan, draw, model, keys, replicas=1):
    """A map of where people spend their time, smoothed over a person's size."""
    total = 0
    for seed in range(replicas):
        frames = list(pedflow.frames(scenario(plan, draw, model, keys, seed=seed), model))
        position = np.vstack([frame.position for frame in frames])
        people = np.concatenate([frame.people for frame in frames])
        total += np.histogram2d(*position.T, (EDGES, EDGES), weights=people)[0]
    return gaussian_filter(total / replicas, 4.3)


def map_errors(plan, draw):
    """How far the derived closure's map and the plain one's lie from the agents', relatively."""
    agents = time_spent(plan, draw, "situated", {}, replicas=12)
    runs = 8 if len(tables(plan, draw)["groups"]) > 1 else 1  # streams that meet are random
    maps = (time_spent(plan, draw, "kinetic", {"closure": x}, runs) for x in ("derived", "chaos"))
    return [abs(own - agents).sum() / agents.sum() for own in maps]


def main(draws):
    columns = "`kinetic`: time | count | `hughes`: time | count | Map: derived | chaos"
    print(f"| Plan | `situated`, s | {columns} |\n" + "|---" * 8 + "|")
    for plan in PLANS:
        found = {model: [outcome(plan, draw, model) for draw in draws] for model in MODELS}
        cells = [", ".join(f"{time:.0f}" for time, _, _ in found["situated"])]
        for model in ("kinetic", "hughes"):
            pairs = list(zip(found[model], found["situated"], strict=True))
            times = [f"{100 * (own[0] / agents[0] - 1):+z.0f}" for own, agents in pairs]
            gaps = [abs(own[1] - agents[1]).max() / agents[1][-1] for own, agents in pairs]
            cells += [", ".join(times), ", ".join(f"{100 * gap:.0f}" for gap in gaps)]
        cells += [f"{100 * error:.0f}" for error in map_errors(plan, draws[0])]
        stuck = {model: n for model, runs in found.items() if (n := sum(run[2] for run in runs))}
        name = plan.__name__.replace("_", " ").capitalize()
        print(f"| {name} | {' | '.join(cells)} |", f"stuck: {stuck}" * bool(stuck), flush=True)


if __name__ == "__main__":
    main([*map(int, sys.argv[1:])] or [29, 30])
