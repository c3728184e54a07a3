"""Noticing that a crowd gets nowhere."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._measurement.evacuation import last_one
from pedflow._model.frames import Frame, Particles
from pedflow._model.setup import Setup
from pedflow._routing.terrain import open_goal

from .census import Census
from .deadlocks import DeadlockDetector
from .records import Stall

_CREEP = 0.01  # of the free speed: slower than this, a crowd gets nowhere
_FULL = 0.95  # of the jam density: on a closed floor this full, standstill is no gridlock


class StallDetector:
    """A crowd has stalled if it has only crept, and hardly anybody has left, for the stall time.

    That time counts only from when the last stood on purpose: before their start, at a stop, or
    before a closed door. Others may have had to wait for them.

    Attributes:
        stall: When and where the present stall began. It is None again if the crowd gets going.
    """

    def __init__(self, setup: Setup, stall_time: float, census: Census) -> None:
        self._setup, self._census = setup, census
        # Waiting one's turn at a slow exit is no stall.
        capacities = [exit.capacity for exit in setup.floor.exits]
        capacities += [min(zone.capacity) for zone in setup.zones]
        self._span = max([stall_time, *(2 / capacity for capacity in capacities)])
        self._creep = _CREEP * min(group.free_speed for group in setup.groups)  # m/s
        self._rested = -np.inf  # s: when somebody last stood on purpose
        self._walked = [0.0]  # m, by the average person, up to each frame
        self._anchor: Particles | None = None  # the frame since which the crowd has stayed put
        self._few = DeadlockDetector(self._span, self._creep * self._span, setup.floor)
        self.stall: Stall | None = None

    def verdict(self) -> tuple[Stall | None, list[str]]:
        """Return the stall with which the run ends, if any, and the warnings.

        A deadlock of a few stalls an evacuation, which cannot end without them. A lasting flow goes
        on past them, and only gets a warning.
        """
        if self.stall or not self._few.deadlocks:
            return self.stall, []
        (_, time, position), *_ = deadlocks = self._few.deadlocks
        people = sum(len(deadlock.id) for deadlock in deadlocks)
        if self._census.everybody < np.inf:
            return self._stall_at(time, position) | {"people": people}, []
        return None, [
            f"{people} {'person is' if people == 1 else 'people are'} stuck while others walk on, "
            f"the first since {time:.0f} s at {self._setup.floor.describe(position)}."
        ]

    def observe(self, frame: Frame, density: float, speed: float) -> None:
        """Take in a frame that the census has counted, with the floor's mean density and speed."""
        setup, census, time = self._setup, self._census, self._census.time
        if self._waits_on_purpose(frame):
            self._rested = frame.time
            self._few.forget()
        elif isinstance(frame, Particles) and self._setup.uses.any():
            self._few.observe(frame)
        if len(time) > 1:
            speed = setup.free_speed if census.is_deserted else speed  # an empty floor is not stuck
            self._walked.append(self._walked[-1] + speed * (time[-1] - time[-2]))
        stayed_put = self._time_on_the_spot(frame) >= self._span - 1e-9
        if (start := bisect_right(time, frame.time - self._span + 1e-9) - 1) < 0:
            return
        walked = self._walked[-1] - self._walked[start]
        creeping = stayed_put or walked < self._creep * (frame.time - time[start])
        left = sum(frame.tally.exited) - sum(census.tallies[start].exited)
        full = setup.closed and density > _FULL * setup.jam_density
        creeping &= time[start] > self._rested
        if not creeping or left >= last_one(census.present[-1]) or full:
            self.stall = None
        elif self.stall is None:
            self.stall = self._stall_at(time[start], _densest_spot(frame))

    def _stall_at(self, time: float, position: Floats) -> Stall:
        floor = self._setup.floor
        x, y = floor.in_plan(position[None])[0].tolist()
        stall = Stall(time=time, position=[round(x, 2), round(y, 2)])
        if floor.parts:
            stall["storey"] = floor.parts[floor.part_at(position[None])[0]].name
        return stall

    def _waits_on_purpose(self, frame: Frame) -> bool:
        floor, time = self._setup.floor, frame.time
        if frame.tally.resting > last_one(self._census.present[-1]):
            return True
        if not any(exit.closed for exit in floor.exits):
            return False
        goals = (open_goal(floor, group.goal, time) for group in self._setup.groups)
        return any(floor.exits[e].is_closed(time, time) for goal in goals for e in goal.exits)

    def _time_on_the_spot(self, frame: Frame) -> float:
        """Return for how many seconds the same people have got no further than creeping takes them.

        People without inertia can tremble on the spot at full speed, so their velocities hide a
        stall. Positions say nothing on a closed floor, where a lap ends at its start.
        """
        if not isinstance(frame, Particles) or self._setup.closed:
            return 0.0
        anchor = self._anchor
        if anchor and len(frame.id) and np.array_equal(frame.id, anchor.id):
            distance = np.linalg.norm(frame.position - anchor.position, axis=1)
            if distance.mean() < self._creep * self._span:
                return frame.time - anchor.time
        self._anchor = replace(frame, id=frame.id.copy(), position=frame.position.copy())
        return 0.0


def _densest_spot(frame: Frame) -> Floats:
    """Return the mean position of those who stand in the fullest square metre."""
    _, square = np.unique(np.floor(frame.position), axis=0, return_inverse=True)
    weight = frame.people * (square == np.bincount(square, frame.people).argmax())
    return weight @ frame.position / weight.sum()
