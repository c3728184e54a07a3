"""The count of people at sources and exits, kept in the same way by every model."""

import numpy as np

from pedflow._base.arrays import Floats

from .frames import Tally
from .setup import Setup

_BURST = 2.0  # whole people who may pass a capped exit together after a pause


class Gates:
    """The people who have passed each source and exit, and those who wait.

    Nobody is dropped: whoever finds no room at a source waits there, and is counted.

    Args:
        setup: The floor with its exits, and the sources.
        whole_people: True for particles, who arrive one by one, and False for a field.

    Attributes:
        entered: For each source, the people let in so far. A model of particles adds to it.
        exited: For each exit, the people let out so far. The model adds to it.
    """

    def __init__(self, setup: Setup, *, whole_people: bool) -> None:
        self._sources = setup.sources
        self._closing = {e: exit for e, exit in enumerate(setup.floor.exits) if exit.closed}
        self._whole_people = whole_people
        self.capacity = np.array([exit.capacity for exit in setup.floor.exits], dtype=float)
        self.entered = np.zeros(len(setup.sources))
        self.exited = np.zeros(len(setup.floor.exits))
        # How many whole people each exit would let through now. Kernels take from it.
        self.allowance = np.where(np.isfinite(self.capacity), 1.0, np.inf)

    def limit(self, capacity: Floats) -> None:
        """Lower each exit's capacity to a model's own, in people per second, before the start."""
        self.capacity = np.minimum(self.capacity, capacity)
        self.allowance[np.isfinite(self.capacity)] = 1.0

    def waiting(self, time: float) -> Floats:
        """Return the number of people who queue at each source at `time`, in s."""
        arrivals = np.array([source.arrivals(time) for source in self._sources])
        if self._whole_people:
            arrivals = np.floor(arrivals + 1e-9)
        return np.maximum(arrivals - self.entered, 0.0)

    def refill(self, elapsed: float) -> None:
        """Raise the allowance of each capped exit by what it can pass in `elapsed` seconds."""
        earned = self.capacity * elapsed
        np.minimum(self.allowance + earned, _BURST + earned, out=self.allowance)

    def _close_doors(self, start: float, end: float) -> Floats:
        """Close the exits that are closed in the coming time, in s, and return each capacity.

        They have no allowance until the next `refill`.
        """
        closed = [e for e, exit in self._closing.items() if exit.is_closed(start, end)]
        if not closed:
            return self.capacity
        capacity = self.capacity.copy()
        capacity[closed] = self.allowance[closed] = 0.0
        return capacity

    def admit(self, source: int, time: float, room: Floats) -> Floats:
        """Let a field's queue in, and return the people who go into each cell.

        Args:
            source: The index of the source.
            time: The present time, in s.
            room: The people that each cell beside the source can still take.
        """
        total = room.sum()
        admitted = min(self.waiting(time)[source], total)
        self.entered[source] += admitted
        return room * (admitted / total if total > 0 else 0.0)

    def tally(self, time: float, resting: float = 0.0) -> Tally:
        """Return the counts at `time`, in s, as a frame holds them.

        Args:
            time: The present time, in s.
            resting: How many people stand on purpose, so that they count as no stall.
        """
        return Tally(
            entered=float(self.entered.sum()),
            waiting=float(self.waiting(time).sum()) if self._sources else 0.0,
            exited=tuple(self.exited.tolist()),
            resting=resting,
        )
