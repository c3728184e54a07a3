"""A run of the agents, as far as both kinds of space share it: ticks, gates and frames."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._geometry.walls import Walls, stepped, visible_ahead
from pedflow._model.frames import Particles
from pedflow._model.gates import Gates
from pedflow._model.setup import Setup
from pedflow._physics.walking_rules import Habits
from pedflow._routing.cell_floor import CellFloor

from .agents import AGENT, STAYS, Agents
from .by_distance import OpenFloor
from .tick import Draws, LookLog, draw

_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples' fractions spread evenly, however few they are


class SituatedSimulation(ABC):
    """The agents under way.

    Attributes:
        agents: A record for each one who is on the floor.
        time_step: The length of a tick, in s.
    """

    def __init__(
        self,
        setup: Setup,
        habits: Habits,
        rng: np.random.Generator,
        walls: Walls,
        floor: CellFloor | OpenFloor,
    ) -> None:
        self._setup, self._habits, self._rng, self._walls = setup, habits, rng, walls
        self.time_step, self._step, self._has_corners = floor.tick, floor.step, floor.needs_routing
        self._gates = Gates(setup, whole_people=True)
        self._closed = setup.closed
        self._ticks = self._next_id = 0
        self._activity = 0.0
        self._looks: Floats | None = None
        self.agents = np.zeros(0, AGENT)

    def advance(self, time: float) -> Particles:
        """Make ticks until `time`, in s, is reached, and return the agents as they are then."""
        period = self.time_step
        while self._ticks * period < time - 1e-9:
            self._tick(time)
        agents, step = self.agents, self.agents["step"].copy()
        # The last tick may end after `time`. Its steps are then only partly made.
        unmade = max(self._ticks - time / period, 0.0)
        position = self._back(unmade * step)
        if self._has_corners:
            # A straight line between two frames must not cut a corner that the agent went round.
            before, floor = agents["frame_position"].copy(), self._setup.floor
            chord = floor.in_plan(position) - floor.in_plan(before)
            cutting = ~visible_ahead(self._walls, before, chord) & (
                np.hypot(*chord.T) < 2 * self._step
            )
            position[cutting] = self._back(step)[cutting]
        agents["frame_position"] = position = self._setup.floor.wrap(position)
        return Particles(
            time=time,
            id=agents["id"].copy(),
            group=agents["group"].astype(np.int64),
            position=position,
            velocity=step / period,
            direction=agents["goal"].copy(),
            activity=self._activity,
            looks=self._looks,
            tally=self._gates.tally(time),
        )

    def repopulate(self, counts: Sequence[int]) -> None:
        """Take agents away, or add some at random places, until the groups have these counts."""
        for group, count in enumerate(counts):
            members = np.flatnonzero(self.agents["group"] == group)
            staying = np.ones(len(self.agents), bool)
            staying[self._rng.permutation(members)[count:]] = False
            self.agents = self.agents[staying]
            self._add_anywhere(max(count - len(members), 0), group)

    def _back(self, step: Floats) -> Floats:
        """Return where the agents were before these steps (n, 2)."""
        position = self.agents["position"]
        if len(self._setup.floor.seams):
            return stepped(self._walls, position.copy(), -step)
        return position - step

    @abstractmethod
    def _act(self, draws: Draws, log: LookLog) -> int:
        """Let every agent act once, and return how many saw somebody."""

    @abstractmethod
    def _reroute(self, time: float) -> None:
        """Find new routes if they are due at this time, in s, and follow any journeys."""

    @abstractmethod
    def _enter(self, source: int, waiting: int) -> int:
        """Let in those who wait at a source and find room, and return how many they are."""

    @abstractmethod
    def _add_anywhere(self, count: int, group: int) -> None:
        """Add so many agents of a group at random places."""

    def _tick(self, time: float) -> None:
        """Make one tick on the way to the frame at `time`, with rerouting, exits and sources."""
        agents, count, period = self.agents, len(self.agents), self.time_step
        if not self._closed:
            self._gates.refill(period)
        self._reroute(self._ticks * period)
        reported = (self._ticks + 1) * period >= time - 1e-9
        log = LookLog(bool(reported), np.empty((count if reported else 0, 2, 4)))
        self._looks = log.looks if reported else None
        self._activity = self._act(draw(self._rng, count), log) / max(count, 1)
        self._ticks += 1
        if self._closed:
            return
        if not (staying := agents["exit"] == STAYS).all():
            np.add.at(self._gates.exited, agents["exit"][~staying], 1)
            self.agents = agents.compress(staying)
            self._looks = log.looks[staying] if reported else None
        for source, waiting in enumerate(self._gates.waiting(min(time, self._ticks * period))):
            if waiting:
                self._gates.entered[source] += self._enter(source, int(waiting))
        if self._looks is not None and (newcomers := len(self.agents) - len(self._looks)):
            self._looks = np.vstack([self._looks, np.full((newcomers, 2, 4), np.nan)])

    def _add(self, position: Floats, group: int, goal: Floats) -> Agents:
        """Add agents of a group at these positions (n, 2), and return a view of their records."""
        count, agents = len(position), np.zeros(len(position), AGENT)
        agents["id"] = ids = self._next_id + np.arange(count)
        self._next_id += count
        agents["group"], agents["goal"], agents["exit"] = group, goal, STAYS
        agents["exit_point"] = self._rng.random(count)
        agents["breaks_rules"] = (ids + 1) * _GOLDEN_RATIO % 1 < self._habits.rule_breakers
        agents["position"] = agents["frame_position"] = position
        agents["cos_heading"] = 1
        self.agents = np.concatenate([self.agents, agents], dtype=AGENT)
        return self.agents[len(self.agents) - count :]
