"""What a scenario would run, in words."""

from collections.abc import Iterator

import numpy as np

from .sweep import Sweep


def outline(sweep: Sweep, models: list[str]) -> Iterator[str]:
    """Yield lines that describe the floor, the crowd, the sweep and the runs of these models."""
    first, setups = sweep.first, [setting.setup() for setting in sweep.settings]
    setup, floor, timing = setups[0], setups[0].floor, first.timing
    axes = " and ".join(axis for axis, on in zip("xy", floor.periodic, strict=True) if on)
    periodic = f", periodic in {axes}" if axes else ""
    length, width = floor.size
    yield f"Floor: {length:.4g} m × {width:.4g} m, {floor.area.area:.5g} m² walkable{periodic}"
    for exit in floor.exits:
        limit = f", at most {exit.capacity:g} people/s" if np.isfinite(exit.capacity) else ""
        yield f"Exit {exit.name}: {exit.line.length:.3g} m{limit}"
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
        yield f"Group {name}: {people} at the start, {way}, at {groups[0].free_speed:g} m/s"
    for source in setup.sources:
        yield f"Source {source.name}: {source.arrivals(timing.duration):.0f} people over the run"
    for key, values in sweep.axes.items():
        yield f"Sweep {key}: {', '.join(f'{value!s:.40}' for value in values)}"
    yield f"Models: {', '.join(models)}"
    for name in filter(first.presets.__contains__, models):
        crowd = first.crowd(name)
        yield (
            f"Preset of {name}: free speed {crowd.free_speed:g} m/s, "
            f"jam density {crowd.jam_density:g} /m²"
        )
    runs = len(models) * sum(setting.timing.replicas for setting in sweep.settings)
    yield (
        f"Would make {runs} run{'s' * (runs != 1)} of up to {timing.duration:g} s, "
        f"averaging after {timing.warmup:g} s "
        f"(settings: {len(setups)}, replicas: {timing.replicas})"
    )
    if first.critical:
        yield "The critical analysis adds more: around the transition, and at other lengths"
    elif first.exponents and first.exponents.rounds:
        yield "The test of the verdicts adds more: near each transition, and at twice the length"
