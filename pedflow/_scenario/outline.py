"""What a scenario would run, in words."""

from collections.abc import Iterator

import numpy as np

from pedflow._model.people import LEVEL, with_stair_speeds
from pedflow._model.setup import Group, Setup

from .sweep import Sweep


def outline(sweep: Sweep, models: list[str]) -> Iterator[str]:
    """Yield lines that describe the floor, the crowd, the sweep and the runs of these models."""
    first, setups = sweep.first, [setting.setup() for setting in sweep.settings]
    setup, floor, timing = setups[0], setups[0].floor, first.timing
    axes = " and ".join(axis for axis, on in zip("xy", floor.periodic, strict=True) if on)
    periodic = f", periodic in {axes}" if axes else ""
    length, width = floor.size
    if not floor.parts:
        yield f"Floor: {length:.4g} m × {width:.4g} m, {floor.area.area:.5g} m² walkable{periodic}"
    yield from _places(setup)
    for exit in floor.exits:
        limit = f", at most {exit.capacity:g} people/s" if np.isfinite(exit.capacity) else ""
        closed = "".join(f", closed from {since:g} to {until:g} s" for since, until in exit.closed)
        yield f"Exit {exit.name}: {exit.line.length:.3g} m{limit}{closed}"
    for name in first.size_keys:
        groups = [group for setup in setups for group in setup.groups if group.name == name]
        if not groups:
            yield f"Group {name}: nobody"
            continue
        counts, goal = sorted({group.count for group in groups}), groups[0].goal
        people = " to ".join(map(str, dict.fromkeys([counts[0], counts[-1]])))
        if goal.direction is None:
            way = "leaving by " + " or ".join(floor.exits[e].name for e in goal.exits)
        else:
            way = f"heading [{goal.direction[0]:.3g}, {goal.direction[1]:.3g}]"
        yield f"Group {name}: {people} at the start, {way}, {_habits(groups[0], setup)}"
    for source in setup.sources:
        yield f"Source {source.name}: {source.arrivals(timing.duration):.0f} people over the run"
    for key, values in sweep.axes.items():
        yield f"Sweep {key}: {', '.join(f'{value!s:.40}' for value in values)}"
    yield f"Models: {', '.join(models)}"
    for name in filter(first.presets.__contains__, models):
        crowd = first.crowd(name)
        impatience = "" if crowd.impatience == 1 else f", impatience {crowd.impatience:g}"
        yield (
            f"Preset of {name}: free speed {crowd.free_speed:g} m/s, "
            f"jam density {crowd.jam_density:g} /m²{impatience}"
        )
    runs = len(models) * sum(setting.timing.replicas for setting in sweep.settings)
    yield (
        f"Would make {runs} run{'s' * (runs != 1)} of up to {timing.duration:g} s, "
        f"averaging after {timing.warmup:g} s "
        f"(settings: {len(setups)}, replicas: {timing.replicas})"
    )
    if timing.precision:
        yield f"The 95th percentile adds more: up to {timing.most_replicas} replicas"
    if first.critical:
        yield "The critical analysis adds more: around the transition, and at other lengths"
    elif first.exponents and first.exponents.rounds:
        yield "The test of the verdicts adds more: near each transition, and at twice the length"


def _places(setup: Setup) -> Iterator[str]:
    """Describe the storeys, the stops, and the zones for somebody at the crowd's free speed."""
    for part in (part for part in setup.floor.parts if not part.is_flight):
        yield f"Storey {part.name}: {part.area.area:.5g} m² walkable, at {part.elevation:g} m"
    for zone in setup.zones:
        limits = zone.limits(with_stair_speeds(np.array([setup.free_speed])))[0]
        if zone.width == np.inf:
            yield f"Zone {zone.name}: {zone.area.area:.4g} m², at {limits[0]:.2f} m/s"
            continue
        ways = [
            f"{word} at {limits[way]:.2f} m/s in plan"
            + f" and at most {zone.capacity[way]:.3g} people/s" * (zone.capacity[way] < np.inf)
            for way, word in enumerate(("up", "down"))
            if zone.only_way in (None, way)
        ]
        yield f"Stairs {zone.name}: {zone.width:.3g} m wide, {', '.join(ways)}"
    for stop in setup.stops:
        servers = f"{stop.servers:g}" if stop.servers < np.inf else "all"
        mean = stop.service_time.slices(1)[0]
        yield f"Stop {stop.name}: serves {servers} at once, in {mean:.3g} s"


def _habits(group: Group, setup: Setup) -> str:
    slowest = f"{group.population.speeds[0, LEVEL]:.3g} to " if group.population else ""
    habits = [f"at {slowest}{group.free_speed:.{3 if slowest else 6}g} m/s"]
    if group.via:
        habits.append("by way of " + " and ".join(setup.stops[s].name for s in group.via))
    if group.start_time:
        habits.append(f"starting after {group.start_time.slices(1)[0]:.3g} s on average")
    return ", ".join(habits)
