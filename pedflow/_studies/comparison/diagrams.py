"""Fundamental diagrams from runs."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pedflow._model.setup import Setup
from pedflow._runs.jobs import by_diagram, other_axes
from pedflow._runs.records import Diagram, DiagramPoint, Run
from pedflow._runs.single_run import RunResult
from pedflow._scenario.measurements import traffic
from pedflow._statistics.standard_errors import standard_error


def build_diagrams(results: Sequence[RunResult]) -> list[Diagram]:
    """Return a diagram for each model, place of measurement and value of the other axes."""
    runs: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        runs[result.job.model][repr(result.job.setting.values)].append(result.run)
    random: set[str] = set()
    for job in (result.job for result in results):
        if job.model not in random and not job.replica and job.is_random():
            random.add(job.model)
    settings = {repr(result.job.setting.values): result.job.setting for result in results}

    diagrams = []
    for members in by_diagram(settings.values()):
        setup = members[-1].setup()
        if not setup.closed and len(members) == 1:
            continue  # one evacuation is no diagram
        places: list[str | None] = [*members[-1].areas]
        if setup.closed or (setup.sources and not places):
            places.insert(0, None)
        for area in places:
            for model, by_setting in runs.items():
                replicas = [by_setting[repr(setting.values)] for setting in members]
                found = (mean_point(same, area, setup, model in random) for same in replicas)
                points = sorted(filter(None, found), key=lambda point: point["density"])
                best = max(points, key=lambda point: point["specific_flow"], default=None)
                diagram = Diagram(
                    model=model,
                    settings=other_axes(members[0]),
                    area=area,
                    traffic=traffic(setup),
                    is_input=members[-1].models[model].speed_is_input(setup),
                    capacity=best["specific_flow"] if best else None,
                    capacity_density=best["density"] if best else None,
                    points=points,
                    left_out=sum(map(len, replicas)) - sum(len(p["speeds"]) for p in points),
                )
                diagrams.append(diagram)
    return diagrams


def mean_point(
    replicas: list[Run], area: str | None, setup: Setup, random: bool
) -> DiagramPoint | None:
    """Return the mean of a setting's replicas, or None if none of them gave a speed.

    A jam on a closed floor is a measurement. Elsewhere it cuts the run short, which is left out.
    """
    densities, speeds, activities, stalled = [], [], [], 0
    for run in replicas:
        means = run if area is None else run["areas"][area]
        cut_short = run["outcome"] == "stalled" and not setup.closed
        if means["density"] is None or means["speed"] is None or cut_short:
            continue
        densities.append(means["density"])
        speeds.append(means["speed"])
        stalled += run["outcome"] == "stalled"
        if area is None and run["activity"] is not None:
            activities.append(run["activity"])
    if not speeds:
        return None
    density, speed = round(float(np.mean(densities)), 10), float(np.mean(speeds))
    alone = len(replicas) == 1 and random and area is None
    return DiagramPoint(
        density=density,
        speed=speed,
        speed_error=replicas[0]["speed_error"] if alone else _standard_error(speeds),
        specific_flow=density * speed,
        activity=float(np.mean(activities)) if activities else None,
        activity_error=_standard_error(activities),
        speeds=speeds,
        activities=activities,
        stalled=stalled,
    )


def _standard_error(values: list[float]) -> float | None:
    if len(values) < 2:
        return None
    return float(standard_error(np.subtract(values, values[0])))
