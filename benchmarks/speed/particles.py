"""Particle models against JuPedSim's, their rates of updates, and threads."""

from functools import partial
from time import perf_counter
from unittest.mock import patch

import numpy as np
import shapely

import pedflow

from .tools import (
    DENSITY,
    WIDTH,
    agreeing,
    best_times,
    corridor,
    duration,
    figure,
    load,
    onward,
    race,
    start,
)

STEP = 0.01  # s
_LONGEST_STEP = 0.25 / 3  # s: just under the bound that keeps bodies from overlapping
_DURATION = 20  # s


def walker():
    for people in (1000, 10_000):
        *times, _ = _race("walker", people)
        yield race(f"`walker`, {people:,} people, 1 s", "JuPedSim", *times, "different models")


def collision_free():
    for people in (1000, 10_000):
        *times, gap = _race("collision_free", people)
        same = agreeing("positions, on average,", gap, 0.01)
        yield race(f"`collision_free`, {people:,} people, 1 s", "JuPedSim", *times, same)
    *times, gap = _race("collision_free", 1000, time_step=_LONGEST_STEP)
    same = agreeing("positions, on average,", gap, 0.05)
    yield race(f"The same, 1,000 people, our steps {_LONGEST_STEP:.3f} s", "JuPedSim", *times, same)


def peers_second():
    """The time that JuPedSim's social force model takes for a second of 1,000 people."""
    return _race("walker", 1000)[0]


def _race(kind, people, **keys):
    """JuPedSim's time for a second, pedflow's, and their people's mean distance after 0.25 s.

    pedflow's is that of a whole `compare`, which places the people, measures and films.
    JuPedSim has no periodic floors, so the corridor has an exit, which nobody reaches.
    """
    crowded = people / DENSITY / WIDTH
    end = crowded + 2 * _DURATION
    floor = shapely.box(0, 0, end, WIDTH)
    tables = {
        "geometry": {"walkable": floor.wkt},
        "exits": {"end": {"line": [[end, 0], [end, WIDTH]]}},
        "groups": {"all": {"count": people, "area": shapely.box(0, 0, crowded, WIDTH).wkt}},
        "routing": {"choice": "shortest"},  # as JuPedSim's
    }
    simulation = start(tables, kind, **keys)
    peer, ids = _jupedsim(floor, simulation.advance(0).position, kind)
    peer.iterate(25)
    frame = simulation.advance(25 * STEP)
    gap = np.array([peer.agent(key).position for key in ids])[frame.id] - frame.position
    steps, scenario = 200_000 // people, load(tables, kind, {"duration": _DURATION}, **keys)
    ours = partial(pedflow.compare, scenario, workers=1)
    assert peer.agent_count() == ours().runs[0]["people"]["present"] == people
    theirs, own = best_times(lambda: peer.iterate(steps), ours, rounds=3)
    return theirs / (steps * STEP), own / _DURATION, np.hypot(*gap.T).mean()


def soft_steps():
    """The walker's speed with its default steps, and with all forces anew in far shorter ones."""
    schemes = {}, {"soft_steps": 1}, {"soft_steps": 1, "time_step": 0.002}
    for density in (1, 3, 4, 5):
        tables = corridor(21.5 * 4.3 * DENSITY, width=4.3) | {"crowd": {"density": density}}
        run = {"duration": 50, "frame_interval": 0.5}
        speeds = [_mean_of("speed", load(tables, "walker", run, **keys)) for keys in schemes]
        yield f"Speed in a corridor at {density} /m²", *(f"{speed:.3f} m/s" for speed in speeds)
    for case in ("room", "corner", "two-exits"):
        changes = [{f"models.walker.{key}": value for key, value in s.items()} for s in schemes]
        scenarios = (pedflow.load(case, {"run.replicas": 6} | change) for change in changes)
        times = [_mean_of("evacuation_time", scenario) for scenario in scenarios]
        yield f"Evacuation of `{case}`, mean of 6 runs", *(f"{time:.1f} s" for time in times)


def _mean_of(figure, scenario):
    runs = pedflow.compare(scenario, models=["walker"], workers=1).runs
    return np.mean([run[figure] for run in runs])


def _jupedsim(floor, positions, kind):
    import jupedsim as jps

    model, agent = jps.CollisionFreeSpeedModel(), jps.CollisionFreeSpeedModelAgentParameters
    if kind == "walker":
        model = jps.SocialForceModel()
        agent = partial(jps.SocialForceModelAgentParameters, orientation=(1, 0))
    simulation = jps.Simulation(model=model, geometry=floor, dt=STEP)
    end = floor.bounds[2]
    stage = simulation.add_exit_stage(shapely.box(end - 1, 0, end, WIDTH))
    way = {"stage_id": stage, "journey_id": simulation.add_journey(jps.JourneyDescription([stage]))}
    agents = (agent(position=tuple(at), desired_speed=1.34, radius=0.2, **way) for at in positions)
    return simulation, [simulation.add_agent(each) for each in agents]


def time_per_update(model, people):
    """In a periodic corridor, once the crowd is under way."""
    simulation, steps = start(corridor(people), model), max(200_000 // people, 20)
    advance = onward(simulation, steps * (STEP if model == "walker" else simulation.time_step))
    advance()
    return best_times(advance, rounds=7)[0] / (steps * people)


def rates():
    for model in ("situated", "walker"):
        for people in (1000, 10_000):
            rate = 1e-6 / time_per_update(model, people)
            yield f"`{model}`", f"{people:,}", f"{rate:.1f}"


def threads(people=100_000):
    """By the wall clock, so this part needs two idle cores."""
    works = [onward(start(corridor(people, width=20), "walker", threads=n), 0.3) for n in (1, 2)]
    one, two = best_times(*works, rounds=4, clock=perf_counter)
    first, second = (work().position for work in works)
    same = agreeing("positions", np.abs(first - second).max(), 0)
    yield f"`walker`, {people:,} people", duration(one), duration(two), figure(one / two), same

    def on_threads(count, advance):
        with patch("numba.config.NUMBA_NUM_THREADS", count):
            return advance()

    hall = {
        "geometry": {"walkable": shapely.box(0, 0, 24, 24).wkt},
        "exits": {"door": {"line": [[24, 11], [24, 13]]}},
        "groups": {"everyone": {"count": 800}},
    }
    fields = [start(hall, "kinetic") for _ in range(2)]
    works = [partial(on_threads, n + 1, onward(field, 1)) for n, field in enumerate(fields)]
    one, two = best_times(*works, rounds=4, clock=perf_counter)
    first, second = (work().density for work in works)
    same = agreeing("densities", np.abs(first - second).max(), 0)
    yield f"`kinetic`, {first.size:,} cells", duration(one), duration(two), figure(one / two), same
