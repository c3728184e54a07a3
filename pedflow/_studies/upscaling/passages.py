"""What agents see and do in a passage, which they enter from a room.

In a periodic corridor people have had time to arrange themselves, and the walls are far apart. In
a passage they walk in few files, as the entrance has left them. So it gets states of its own.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pedflow._physics.derived.closure import PassageState
from pedflow._physics.walking_rules import FIELD_DEPTH, STRIPS
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner

from .encounters import measure_tables
from .looks import Corridor, Sightings, count_looks
from .plan import UpscalingPlan, run_batches
from .streams import run_stream, stream_job

# In cells. Narrow widths lie closer, since the flow rises in steps as further files find room.
_WIDTHS, _LENGTHS = (1.3, 1.6, 1.8, 2, 2.5, 3, 3.5, 4), (4.5, 10, 27)
_SHARES = 0.4, 0.8  # of a passage's capacity, at which the stream is fed and then held back


class _Counted(NamedTuple):
    """What one run has shown. A stream that stalled, or that nobody joined, has no state."""

    state: dict[str, Any] | None
    flow: float  # 1/s


def measure_passages(plan: UpscalingPlan, runner: Runner) -> tuple[PassageState, ...] | None:
    """Return five states for each passage: at its capacity, two thinner, and two in a queue.

    A width is left out unless people got through in all its runs. If all are, the result is None.
    """
    cell = plan.cell
    sizes = [(round(w * cell, 2), round(x * cell, 2)) for w, x in product(_WIDTHS, _LENGTHS)]
    full = run_batches(
        runner, _count, [[stream_job(plan, *size)] for size in sizes], "Full passages"
    )
    streams = dict(zip(sizes, full, strict=True))

    def open_sizes() -> list[tuple[float, float]]:
        stuck = {width for (width, _), runs in streams.items() if not all(x.state for x in runs)}
        return [size for size in sizes if size[0] not in stuck]

    batches = [
        [
            stream_job(plan, *size, **{key: share * streams[size][0].flow})
            for key, share in product(("rate", "capacity"), _SHARES)
        ]
        for size in open_sizes()
    ]
    found = run_batches(runner, _count, batches, "Thin streams and queues in them")
    for size, runs in zip(open_sizes(), found, strict=True):
        streams[size] += runs
    states = [PassageState(**x.state) for size in open_sizes() for x in streams[size] if x.state]
    return tuple(sorted(states, key=lambda x: (x.width, x.length, x.density))) or None


def _count(job: Job) -> _Counted:
    """Count the looks of those in the passage whose field of view ends within it."""
    if (stream := run_stream(job)) is None:
        return _Counted(None, 0.0)
    width, length, cell = stream.width, stream.length, stream.cell
    (x, y), stretch = stream.position.T, length - FIELD_DEPTH * cell
    inside, *ahead = (
        (abs(x - depth * cell - stretch / 2) < stretch / 2) & (abs(y) < width / 2)
        for depth in range(FIELD_DEPTH + 1)
    )
    lanes, looks = max(round(width / cell), STRIPS), np.count_nonzero(inside)
    if not looks:
        return _Counted(None, 0.0)
    density, spacing = looks / (stream.ticks * width * stretch), np.array([cell, width / lanes])
    tick = job.setting.timing.frame_interval
    corridor = Corridor(lanes, 1, spacing, np.ones(1), density * cell**2, tick, continuous=True)
    seen = Sightings(
        group=np.zeros(looks, int),
        lane=((y[inside] / width + 0.5) * lanes).astype(int),
        heading=stream.heading[inside],
        looks=stream.looks[inside],
        forwards=stream.step[inside, 0],
        counted=np.ones(looks, bool),
    )
    counts = count_looks(corridor, seen, spans=np.zeros(0))  # the dispersion is the corridor's
    own, same_way, _ = measure_tables(counts, corridor, [0], np.sum(ahead, axis=1) / looks)
    size = {"width": round(width, 2), "length": round(length, 2), "density": round(density, 4)}
    return _Counted({**size, "own": own, "same_way": same_way}, stream.flow)
