"""The two steps of the chain: from particles to a closure, and from that to a law."""

from math import ceil
from typing import Any

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._model.frames import Fields, Frame
from pedflow._physics.derived.closure import Closure, State
from pedflow._physics.derived.law import Law
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run

from .bends import measure_bends, measure_crossings
from .encounters import measure_states, views
from .levels import kinetic_table
from .looks import SPAN, Corridor, Counts, LookCounter
from .passages import measure_passages
from .plan import Tables, UpscalingPlan, run_batches
from .waves import measure_diffusion

# Counterflow is measured while it is still uniform: once the headings have settled, and before
# people have piled up anywhere. The equation has to find that pile for itself.
_SETTLING = 10  # ticks
_ONE_WAY_PEOPLE, _TWO_WAY_PEOPLE = 25, 125  # in each state's sample, for each of the replicas
_LAW_INTERVALS = 32
_LANES = 3, 4, 6, 20  # the widths, in cells, at which the law is taken beside the corridor's own
_SHORT = 4  # cells: a corridor that is just longer than a look

_Columns = dict[float, Floats]  # the speeds by density, for each share of counterflow or width


def measure_closure(plan: UpscalingPlan, runner: Runner) -> Closure:
    """Tabulate the particles' looks. Agents are also measured in the ways of floor plans."""
    origin, on_plans = plan.origin, None
    title = f"Measuring what {origin.model} sees and does"
    states = _run_and_count(plan, runner, plan.particles, title)
    if plan.has_walking_rules and "space" not in origin.rules:
        continuous = {**plan.particles, "space": "continuous"}
        on_plans = _run_and_count(plan, runner, continuous, "The same in continuous space")
    closure = Closure(format=3, origin=origin, states=states, states_on_plans=on_plans)
    if not plan.has_walking_rules or origin.rules.get("space") == "cells":
        return closure
    situations = {
        "states_in_passages": measure_passages(plan, runner),
        "bends": measure_bends(plan, runner, closure),
        "crossings": measure_crossings(plan, runner, closure),
    }
    return closure.model_copy(update=situations)


def _run_and_count(
    plan: UpscalingPlan, runner: Runner, particles: Tables, title: str
) -> tuple[State, ...]:
    """Run the particles at each density and share of counterflow, and count their looks."""
    origin = plan.origin
    crowds = [(density, share) for share in plan.shares for density in plan.densities]
    batches, tick = [], plan.continuous_tick if particles.get("space") == "continuous" else None
    for density, share in crowds:
        people = (_TWO_WAY_PEOPLE if share else _ONE_WAY_PEOPLE) * plan.keys.replicas
        replicas = ceil(people / (density * origin.length * origin.width))
        timing = {"ticks": _SETTLING + SPAN, "warmup": _SETTLING} if share else {}
        tables = plan.filled_corridor(density, share)
        batches.append(
            plan.jobs(tables, particles, every=1, replicas=replicas, tick=tick, **timing)
        )

    states = []
    counted = run_batches(runner, _count_looks, batches, title)
    for (density, share), (job, *_), runs in zip(crowds, batches, counted, strict=True):
        counts = Counts(*(np.sum(part, axis=0) for part in zip(*runs, strict=True)))
        states += measure_states(counts, _corridor(job), density, share)
    return tuple(sorted(states, key=lambda state: (state.counterflow, state.density)))


def _corridor(job: Job) -> Corridor:
    continuous = getattr(job.model_instance, "space", None) == "continuous"
    return Corridor.of(job.setup(), continuous=continuous)


def _count_looks(job: Job) -> Counts:
    setup, warmup = job.setup(), job.setting.timing.warmup
    (rng,) = job.random_numbers(setup).spawn(1)
    counter = LookCounter(_corridor(job), setup.floor.size[0], warmup, rng)
    complete_run(job, counter.observe)
    return counter.counts()


def derive_law(
    plan: UpscalingPlan, runner: Runner, closure: Closure
) -> tuple[Law, list[dict[str, float]]]:
    """Return the law, and the diffusion that a long wave shows at several densities.

    The law holds these, and their mean. In an empty corridor a wave does not fade.
    """
    origin = plan.origin
    # All these floors are periodic and straight, so no run need tabulate the other situations.
    kinetic = {**kinetic_table(closure.of_corridor()), "noise": False, "disturbance": 0}
    densities = np.linspace(0, origin.jam_density, _LAW_INTERVALS + 1).round(5)
    own = round(origin.width / plan.cell)
    widths = [round(lanes * plan.cell, 2) for lanes in _LANES if lanes != own]

    def equilibria(model: Tables, length: float | None, title: str) -> tuple[_Columns, _Columns]:
        """Return the speeds by counterflow, and by width. Corridors are square by default."""
        shares = [{"counterflow": x, "length": length or origin.width} for x in plan.shares]
        others = [{"width": width, "length": length or width} for width in widths]
        found = _equilibria(plan, runner, model, densities, shares + others, title)
        by_share: _Columns = {}
        for share, speeds in zip(plan.shares, found, strict=False):
            by_share |= {x: speeds[groups].mean(axis=0) for x, groups in views(share).items()}
        by_share[0][:-1] = np.maximum(by_share[0][:-1], 1e-5)  # only the jam density stands still
        by_width = {w: speeds[0] for w, speeds in zip(widths, found[len(shares) :], strict=True)}
        return by_share, by_width | {origin.width: by_share[0]}

    # A uniform state needs no long corridor, so these are square or shorter.
    continuous = {**kinetic, "space": "continuous"}
    by_share, by_width = equilibria(kinetic, None, "Kinetic equilibria")
    two_way, on_plans = equilibria(continuous, _SHORT * plan.cell, "The same in continuous space")

    waves = densities[2::4].tolist()  # the middles of eight equal parts
    entries, diffusion = measure_diffusion(plan, runner, kinetic, waves)

    def table(columns: _Columns) -> Any:
        rows = np.column_stack([densities, *(columns[key] for key in sorted(columns))])
        return rows.round(5).tolist()

    law = Law(
        format=2,
        origin=origin,
        counterflow=tuple(sorted(by_share)),
        speeds=table(by_share),
        widths=tuple(sorted(by_width)),
        speeds_by_width=table(by_width),
        speeds_on_plans=table(on_plans),
        two_way_on_plans=table(two_way),
        **entries,
    )
    return law, [{"density": x, "diffusion": d} for x, d in zip(waves, diffusion, strict=True)]


def _equilibria(
    plan: UpscalingPlan,
    runner: Runner,
    kinetic: Tables,
    densities: Floats,
    corridors: list[dict[str, float]],
    title: str,
) -> list[Floats]:
    """Return the speeds (streams, densities) in each corridor. The last is a standstill."""
    # An empty corridor has no speed, so a trace of people stands for it.
    moving = np.maximum(densities[:-1], 1e-6).tolist()
    batches = [
        [
            plan.jobs(plan.filled_corridor(density, **keys), kinetic, every=25)[0]
            for density in moving
        ]
        for keys in corridors
    ]
    found = run_batches(runner, _speeds, batches, title)
    return [np.maximum([*speeds, 0 * speeds[0]], 0).T for speeds in found]


def _speeds(job: Job) -> Floats:
    """Return each group's mean speed over an odd and an even tick: dense crowds turn in step."""
    frames: list[Frame] = []
    complete_run(job, frames.append)
    last = [frame for frame in frames[-2:] if isinstance(frame, Fields)]
    progress = np.mean([(frame.flux * frame.direction).sum(axis=(1, 2)) for frame in last], axis=0)
    return progress / last[0].density.sum(axis=1)
