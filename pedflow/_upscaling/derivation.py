"""The two steps of the chain: from particles to a closure, and from that to a law."""

from math import ceil

import numpy as np

from pedflow._arrays import Floats
from pedflow._comparison.plan import Job, warmup
from pedflow._frames import Fields, Frame
from pedflow._terrain import survey

from .bench import Bench, Tables, complete
from .closure import Closure
from .encounters import measure_state
from .law import Law
from .looks import SPAN, Counts, LookCounter
from .storage import FORMAT

# Counterflow is measured while it is still uniform: once the headings have settled, and before
# a jam has had time to grow. So the closure holds no jam, and the equation has to find it.
_SETTLING = 10  # ticks
_ONE_WAY_PEOPLE, _TWO_WAY_PEOPLE = 25, 125  # in each state's sample, for each of the replicas
_LAW_INTERVALS = 32
_WAVE_CELLS, _WAVE_SIZE, _WAVE_TICKS = 200, 0.01, (100, 250)


def measure_closure(bench: Bench) -> Closure:
    origin = bench.origin
    shares = [0.0, *sorted(set(bench.keys.counterflow))]
    crowds = [(density, share) for share in shares for density in bench.densities]
    batches = []
    for density, share in crowds:
        people = (_TWO_WAY_PEOPLE if share else _ONE_WAY_PEOPLE) * bench.keys.replicas
        replicas = ceil(people / (density * origin.length * origin.width))
        timing = {"ticks": _SETTLING + SPAN, "warmup": _SETTLING} if share else {}
        tables = bench.corridor(density, share)
        batches.append(bench.jobs(tables, bench.particles, every=1, replicas=replicas, **timing))

    states = []
    counted = bench.run(_count_looks, batches, f"Measuring what {origin.model} sees and does")
    for (density, share), (job, *_), runs in zip(crowds, batches, counted, strict=True):
        counts = Counts(*(np.sum(part, axis=0) for part in zip(*runs, strict=True)))
        # Each stream is the other's counterflow, so unequal streams give two states.
        views: dict[float, list[int]] = {}
        for group, oncoming in enumerate((share, round(1 - share, 9)) if share else (0.0,)):
            views.setdefault(oncoming, []).append(group)
        states += [
            measure_state(counts, job.setup(), groups, density, oncoming)
            for oncoming, groups in views.items()
        ]
    states.sort(key=lambda state: (state.counterflow, state.density))
    return Closure(format=FORMAT, origin=origin, states=tuple(states))


def _count_looks(job: Job) -> Counts:
    setup = job.setup()
    counter = LookCounter(setup, warmup(job.setting, setup))
    complete(job, counter.observe)
    return counter.counts()


def derive_law(bench: Bench, closure: Closure) -> tuple[Law, list[dict[str, float]]]:
    """The law, and the diffusion that a long wave shows at several densities.

    The law takes the diffusion at the density of the largest flow. Waves stand still there, so
    diffusion alone shapes them, and the continuum's scheme adds none of its own.
    """
    origin = bench.origin
    kinetic = {"kind": "kinetic", "closure": closure, "noise": False, "disturbance": 0}
    densities = np.linspace(0, origin.jam_density, _LAW_INTERVALS + 1).round(5)
    speeds = _equilibria(bench, kinetic, densities)
    shares = sorted(speeds)
    table = np.column_stack([densities, *(speeds[share] for share in shares)]).round(5)
    table[:-1, 1] = np.maximum(table[:-1, 1], 1e-5)  # the law's jam density stays the crowd's

    at_capacity = float(densities[np.argmax(densities * speeds[0])])
    waves = sorted({at_capacity, *densities[2:-1:4].tolist()})
    corridors = [bench.corridor(density, length=_WAVE_CELLS * bench.cell) for density in waves]
    found = bench.run(_diffusion, [bench.jobs(c, kinetic) for c in corridors], "Long waves")
    diffusion = {density: round(value, 4) for density, (value,) in zip(waves, found, strict=True)}
    law = Law(
        format=FORMAT,
        origin=origin,
        diffusion=max(diffusion[at_capacity], 0.0),
        counterflow=tuple(shares),
        speeds=table.tolist(),
    )
    return law, [{"density": density, "diffusion": value} for density, value in diffusion.items()]


def _equilibria(bench: Bench, kinetic: Tables, densities: Floats) -> dict[float, Floats]:
    """A stream's speeds by the share that is oncoming. A uniform state needs no long corridor."""
    shares = [0.0, *sorted(set(bench.keys.counterflow))]
    # An empty corridor has no speed, so a trace of people stands for it.
    moving = np.maximum(densities[:-1], 1e-6).tolist()
    batches = [
        [
            bench.jobs(bench.corridor(density, share, bench.origin.width), kinetic, every=25)[0]
            for density in moving
        ]
        for share in shares
    ]
    speeds: dict[float, Floats] = {}
    for share, runs in zip(shares, bench.run(_speeds, batches, "Kinetic equilibria"), strict=True):
        streams = np.maximum([*runs, np.zeros_like(runs[0])], 0).T
        if share == 0.5:
            streams = streams.mean(axis=0, keepdims=True)
        speeds |= dict(zip((share, round(1 - share, 9)), streams, strict=False))
    return speeds


def _speeds(job: Job) -> Floats:
    """Of each group, at the end."""
    frames: list[Frame] = []
    complete(job, frames.append)
    last = frames[-1]
    assert isinstance(last, Fields)
    return (last.flux * last.direction).sum(axis=(1, 2)) / last.density.sum(axis=1)


def _diffusion(job: Job) -> float:
    """A small wave of number k on a uniform crowd fades like exp(−D k² t)."""
    setup = job.setup()
    grid, terrain = survey(setup)
    number = 2 * np.pi / setup.floor.size[0]
    wave = np.exp(1j * number * grid.centre[:, 0])
    simulation = job.setting.models[job.model].start(setup, job.random_numbers(setup))
    simulation.state[:] *= 1 + _WAVE_SIZE * wave.real  # type: ignore[attr-defined]
    times = np.multiply(_WAVE_TICKS, terrain.tick)
    early, late = (abs(simulation.advance(time).people @ wave) for time in times)
    return float(np.log(early / late) / (number**2 * (times[1] - times[0])))
