"""The standard tests of whole crowds: diagrams, doors, bottlenecks, counterflow and buildings."""

from typing import Any

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._measurement.evacuation import time_of_clearing
from pedflow._model.frames import Frame, Particles
from pedflow._runs.records import Run

from .judging import (
    MEN,
    Judgement,
    evacuation_time,
    flow_at_line,
    have_emptied,
    listed,
    rise,
    seconds,
    time_of,
    time_past_line,
)
from .trial import NotApplicable, Replicas, Trial, series

_DENSITIES = (0.5, 1, 2, 3, 4, 5, 6)  # 1/m²
_QUEUE = 2.0  # 1/m²
_LEVEL = 0.1  # the share within which times count as level
_BAND_RANGE = (0.6, 1.5)  # 1/m²: over which the band of RiMEA 13 holds
# In m/s, as polynomials in the density: the slow less a deviation, and the fast plus one.
_BAND = {"up": ((0.38, 0.03), (1.37, -0.69, 0.18)), "down": ((0.53, -0.02), (1.68, -1.13, 0.33))}


def fundamental_diagram(trial: Trial) -> Judgement:
    """RiMEA 4, at those of its densities that lie below the model's jam density."""
    densities = [density for density in _DENSITIES if density < _jam_density(trial)]
    speeds = _speeds(trial.run(trial.load("rimea-4", {"crowd.density": densities})))
    return Judgement(rise(speeds[::-1]), f"{listed(speeds, 'm/s')} up to {densities[-1]} /m²")


def flow_in_a_jam(trial: Trial) -> Judgement:
    """IMO 12."""
    densities = [2.0, min(5.0, 0.95 * _jam_density(trial))]
    speeds = _speeds(trial.run(trial.load("rimea-4", {"crowd.density": densities})))
    flows = np.multiply(densities, speeds).tolist()
    return Judgement(rise(flows[::-1]), f"{listed(flows, '/(m s)')} at {listed(densities, '/m²')}")


def single_file(trial: Trial) -> Judgement:
    """RiMEA 16."""
    watched = trial.watch(trial.load("rimea-16"), _is_particles)
    if not watched[0][1][0]:
        raise NotApplicable("a field has no file in which one person follows another")
    speeds = _speeds([[run] for run, _ in watched])
    return Judgement(rise(speeds[::-1]), f"{listed(speeds, 'm/s')} at 0.5, 1, 1.5 and 2 /m")


def exit_flow(trial: Trial) -> Judgement:
    """IMO 4 with IMO's passengers. The flow of the model's own crowd is reported beside it."""
    passengers, own = (
        np.mean(
            [_flow_from_first_to_last(run) for run in trial.run(trial.load("imo-4", changes))[0]]
        )
        for changes in ({}, {"groups.everyone.population": None})
    )
    measured = f"{passengers:.2f} /s, and {own:.2f} /s at the crowd's own speed"
    return Judgement(bool(passengers <= 1.33), measured)


def speeds_in_a_building(trial: Trial) -> Judgement:
    """RiMEA 8."""
    uniform = {"distribution": "uniform", "low": 0.5, "high": 1.5}
    spread = {f"groups.{name}.free_speed": uniform for name in ("ground", "first", "second")}
    times = [evacuation_time(runs) for runs in trial.run(trial.load("rimea-8"))]
    mixed = evacuation_time(trial.run(trial.load("rimea-8", spread | {"crowd.free_speed": 1}))[0])
    passed = rise(times[::-1]) and mixed > times[-1]
    return Judgement(passed, f"{seconds(times)}, and {seconds([mixed])} with the spread")


def counterflow(trial: Trial) -> Judgement:
    """IMO 8."""
    men: dict[str, Any] = {f"groups.{name}.population": MEN for name in ("eastbound", "westbound")}
    trial.require_bodies(sweep := trial.load("counterflow", men))
    if not sweep.first.models[trial.model].estimate_resources(sweep.first.setup(), 0).cells:
        # Single people scatter by as much as ten oncoming ones delay them. Fields hardly do.
        sweep = trial.load("counterflow", men | {"run.replicas": 6})

    def time_to_cross(run: Run, behind: list[float]) -> float:
        return time_of_clearing(series(run, "time"), np.array(behind), 100) or np.nan

    times = [
        float(np.mean([time_to_cross(*each) for each in replicas]))
        for replicas in trial.watch_replicas(sweep, _before_second_room)
    ]
    return Judgement(rise(times), seconds(times))


def half_the_exits(trial: Trial, *, population: str, margin: float) -> Judgement:
    """Test 9, with people so many metres clear of the walls."""
    area = shapely.box(margin, margin, 30 - margin, 20 - margin).wkt
    changes = {"groups.everyone.population": population, "groups.everyone.area": area}
    four, two = map(evacuation_time, trial.run(trial.load("rimea-9", changes)))
    return Judgement(1.7 <= two / four <= 2.3, seconds([four, two]))


def choice_of_exit(trial: Trial) -> Judgement:
    """RiMEA 11."""
    run = trial.run(trial.load("rimea-11"))[0][0]
    near, far = (run["exits"][name]["count"] for name in ("near", "far"))
    return Judgement(have_emptied([run]) and near > far >= 10, f"{near:.0f} and {far:.0f}")


def queues_before_stairs(trial: Trial) -> Judgement:
    """IMO 11."""
    trial.require_bodies(sweep := trial.load("imo-11"))
    run = trial.run(sweep)[0][0]
    door, foot = (_ten_second_peak(run, area) for area in ("door", "foot"))
    passed = have_emptied([run]) and min(door, foot) > _QUEUE
    return Judgement(passed, f"{listed([door, foot], '/m²')} at the door and at the foot")


def distance_of_goal(trial: Trial) -> Judgement:
    """RiMEA 12a."""
    times = [time_past_line(runs, "door") for runs in trial.run(trial.load("rimea-12a"))]
    passed = abs(times[-1] / times[-2] - 1) <= _LEVEL and times[-1] >= (1 - _LEVEL) * times[0]
    return Judgement(passed, seconds(times))


def length_of_bottleneck(trial: Trial) -> Judgement:
    """RiMEA 12b."""
    trial.require_bodies(sweep := trial.load("rimea-12b"))
    times = [time_past_line(runs, "door") for runs in trial.run(sweep)]
    return Judgement(rise(times), seconds(times))


def doors_in_series(trial: Trial) -> Judgement:
    """RiMEA 12c."""
    (runs,) = trial.run(trial.load("rimea-12c"))
    flows = [flow_at_line(runs, line) for line in ("first", "second")]
    between = [(series(r, "lines", "first") - series(r, "lines", "second")).max() for r in runs]
    measured = f"{listed(flows, '/s')}, and at most {np.mean(between):.0f} in the second room"
    return Judgement(have_emptied(runs), measured)


def width_of_bottleneck(trial: Trial) -> Judgement:
    """RiMEA 12d."""
    flows = [flow_at_line(runs, "door") for runs in trial.run(trial.load("rimea-12d"))]
    return Judgement(rise(flows), listed(flows, "/s"))


def diagram_on_stairs(trial: Trial) -> Judgement:
    """RiMEA 13, over the frames in which the density lies in the range of the band."""
    speeds, is_within, words = [], [], []
    for way, band in _BAND.items():
        trial.require_bodies(sweep := trial.load(f"rimea-13-{way}"))
        run = trial.run(sweep)[0][0]
        density, speed = (series(run, "areas", "steps", name) for name in ("density", "speed"))
        if not (busy := density == density.clip(*_BAND_RANGE)).any():
            return Judgement(False, f"the stairs never held {_BAND_RANGE[0]} /m²")
        mean = density[busy].mean()
        low, high = (np.polyval(edge[::-1], mean) for edge in band)
        speeds.append(float(speed[busy].mean()))
        is_within.append(low <= speeds[-1] <= high)
        words.append(f"{way} {speeds[-1]:.2f} m/s at {mean:.1f} /m² ({low:.2f} to {high:.2f})")
    return Judgement(all(is_within) and rise(speeds), ", ".join(words))


def round_a_corner(trial: Trial) -> Judgement:
    """RiMEA 15."""
    cases = (trial.load(f"rimea-15-{part}") for part in ("short", "corner", "long"))
    times = [evacuation_time(trial.run(case)[0]) for case in cases]
    return Judgement(rise(times), seconds(times))


def _jam_density(trial: Trial) -> float:
    return trial.load("rimea-4", {"crowd.density": 0.5}).first.setup().jam_density


def _speeds(settings: list[Replicas]) -> list[float]:
    return [np.nan if runs[0]["speed"] is None else runs[0]["speed"] for runs in settings]


def _flow_from_first_to_last(run: Run) -> float:
    first, last = (time_of(run, people, "exits", "door") for people in (0.5, 99.5))
    return 99 / (last - first)


def _ten_second_peak(run: Run, area: str) -> float:
    """Return an area's highest mean density over ten seconds, once the crowd has left its start."""
    time, density = series(run, "time"), series(run, "areas", area, "density")
    frames = round(10 / time[1])
    means: Floats = np.convolve(density[frames:], np.ones(frames) / frames, "valid")
    return float(means.max())


def _is_particles(frame: Frame) -> bool:
    return isinstance(frame, Particles)


def _before_second_room(frame: Frame) -> float:
    """Return how many of the first group have not yet reached the far room."""
    behind = frame.position[:, 0] < 20
    if isinstance(frame, Particles):
        return float(np.count_nonzero(behind & (frame.group == 0)))
    return float((frame.density[0] * frame.cells.area)[behind].sum())
