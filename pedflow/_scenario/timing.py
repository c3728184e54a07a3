"""The table [run] with its defaults filled in: how long a run lasts, and when it is measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_FRAMES, require_at_most
from pedflow._model.setup import Setup

from .schema import RunKeys

_MOST_REPLICAS = 500  # which IMO asks for where no interval decides


@dataclass(frozen=True, kw_only=True, slots=True)
class Timing:
    """The times of a setting's runs, and their number and seed."""

    duration: float  # s
    warmup: float  # s that are left out of averages
    frame_interval: float  # s
    stall_time: float  # s without progress, after which a crowd has stalled
    seed: int
    replicas: int
    precision: float | None  # of the percentile of the time to clear, for which replicas are added
    most_replicas: int

    def frame_times(self) -> Iterator[float]:
        """Yield the time of each frame in s, from 0 up to and including the duration."""
        for number in count():
            # A last interval that only rounding leaves would be a frame in which nobody moves.
            if (time := round(number * self.frame_interval, 9)) >= self.duration * (1 - 1e-9):
                break
            yield time
        yield float(self.duration)


def resolve_timing(run: RunKeys, lasting: bool) -> Timing:
    """Fill in the warm-up, which is half the duration for a lasting crowd, and otherwise 0."""
    frames, remedy = run.duration / run.frame_interval, "Raise it, or shorten run.duration."
    require_at_most(MAX_FRAMES, frames, "frames", remedy, "run.frame_interval")
    if run.precision and lasting:
        raise InputError(
            "run.precision is that of the time to clear, but this floor never empties. Remove it."
        )
    usual_warmup = run.duration / 2 if lasting else 0.0
    return Timing(
        duration=run.duration,
        warmup=usual_warmup if run.warmup is None else run.warmup,
        frame_interval=run.frame_interval,
        stall_time=run.stall_time,
        seed=run.seed,
        replicas=run.replicas,
        precision=run.precision,
        most_replicas=run.most_replicas or _MOST_REPLICAS,
    )


def is_lasting(setup: Setup) -> bool:
    """Say whether there are people to the end, unlike in an evacuation."""
    return setup.closed or any(source.schedule[-1][1] for source in setup.sources)
