"""The diffusion of the kinetic level, from how fast a long wave of density fades in it."""

from typing import Any

import numpy as np

from pedflow._physics.derived.law import mean_diffusion
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner

from .plan import Tables, UpscalingPlan, run_batches

_SIZE = 0.01  # of the wave, as a share of the density
# Lengths of a wave in cells. On an open floor, a longer one changes the diffusion by under 2 %.
_IN_CORRIDOR, _ON_OPEN_FLOOR = 200, 48
_WATCHED = 0.5, 1.25  # from and until so many ticks, for each cell of that length
_CREST = 4  # cells: an open floor's size along the wave's crest


def measure_diffusion(
    plan: UpscalingPlan, runner: Runner, kinetic: Tables, densities: list[float]
) -> tuple[dict[str, Any], list[float]]:
    """Return the entries of a `Law` that describe diffusion, and the corridor's at each density.

    A corridor's lanes can drift apart, which makes a wave fade too. So floor plans take their
    diffusion from a floor without walls, with one wave along the stream and one across it.
    """
    continuous = {**kinetic, "space": "continuous"}

    def in_corridor(density: float) -> Job:
        return plan.jobs(plan.filled_corridor(density, length=_IN_CORRIDOR * plan.cell), kinetic)[0]

    def on_open_floor(density: float, length: int, width: int) -> Job:
        floor = {"length": length * plan.cell, "width": width * plan.cell, "periodic": "xy"}
        return plan.jobs({**plan.filled_corridor(density), "geometry": floor}, continuous)[0]

    batches = [
        [in_corridor(density) for density in densities],
        [on_open_floor(density, _ON_OPEN_FLOOR, _CREST) for density in densities],
        [on_open_floor(density, _CREST, _ON_OPEN_FLOOR) for density in densities],
    ]
    found = run_batches(runner, diffusion_of_wave, batches, "Long waves")
    corridor, along, across = np.maximum(found, 0)

    def rows(values: Any) -> Any:
        return ((0, 0), *zip(densities, values.round(4).tolist(), strict=True))

    share = across.sum() / along.sum() if along.sum() > across.sum() else 1.0
    entries = {
        "diffusion": round(mean_diffusion(corridor), 4),
        "diffusions": rows(corridor),
        "diffusions_on_plans": rows(along),
        "lateral_share": round(float(share), 3),
    }
    return entries, found[0]


def diffusion_of_wave(job: Job) -> float:
    """Return D in m²/s, from a small wave of number k that fades like exp(−D k² t).

    The wave runs along the floor's longer side, and fits into it once.
    """
    setup = job.setup()
    simulation: Any = job.start(setup)
    axis = int(np.argmax(setup.floor.size))
    number = 2 * np.pi / setup.floor.size[axis]
    wave = np.exp(1j * number * simulation.advance(0).cells.centre[:, axis])
    simulation.state[:] *= 1 + _SIZE * wave.real
    cells = round(setup.floor.size[axis] * np.sqrt(setup.jam_density))
    times = np.round(np.multiply(_WATCHED, cells)) * simulation.time_step
    early, late = (abs(simulation.advance(time).people @ wave) for time in times)
    return float(np.log(early / late) / (number**2 * (times[1] - times[0])))
