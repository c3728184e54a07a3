"""A run of JuPedSim. It finds the routes and moves the agents; arrivals and departures are ours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pedflow.modelling import (
    Gates,
    InputError,
    ParticleRouter,
    Particles,
    Setup,
    SimulationError,
    place_people,
)

from .doors import build_doors

Points = NDArray[np.float64]

_ROUND = 0.1  # s between looks at the sources and the targets
_NEAR_EXIT = 0.3  # m: further than anybody walks in a round
_ROOM = 1.06  # of a body: JuPedSim refuses agents that touch each other or a wall


@dataclass
class Person:
    """What is known of one of JuPedSim's agents, as of the last round."""

    id: int  # JuPedSim's own are counted through all the runs of a process
    group: int
    exit: int
    position: Points
    velocity: Points


class JuPedSimulation:
    """Steps JuPedSim in rounds, between which people are let in and aimed at their exits."""

    def __init__(
        self,
        setup: Setup,
        engine: Any,
        new_agent: Callable[..., Any],
        radius: float,
        time_step: float,
        rng: np.random.Generator,
    ) -> None:
        import jupedsim

        self._setup, self._new_agent, self._rng = setup, new_agent, rng
        self._radius, self._dt = _ROOM * radius, time_step
        # JuPedSim tests a newcomer against where the others stood before its last step.
        self._spacing = 2 * self._radius + time_step * max(g.free_speed for g in setup.groups)
        self._doors = build_doors(setup, radius)
        floor = shapely.union_all([setup.floor.area, *(door.opening for door in self._doors)])
        if floor.geom_type != "Polygon":
            raise InputError("JuPedSim needs a floor in one piece. Run each part on its own.")
        # JuPedSim repels from each piece of a wall, so needless points would narrow the doors.
        floor = floor.simplify(1e-9)
        self._gates = Gates(setup, whole_people=True)
        self._entrances = [self._entrance(source.line) for source in setup.sources]
        self._people: dict[int, Person] = {}
        self._count = 0
        self._outside = shapely.union_all([door.beyond for door in self._doors])
        # JuPedSim finds the shortest ways itself. For the quickest, our router chooses the exits.
        has_choice = setup.routing.choice != "shortest" and (setup.uses.sum(axis=1) > 1).any()
        self._router = ParticleRouter(setup, radius) if has_choice else None
        self._replan_at = 0.0
        try:
            self._engine = jupedsim.Simulation(model=engine, geometry=floor, dt=time_step)
            self._ways = jupedsim.RoutingEngine(floor)
            self._stage = self._engine.add_direct_steering_stage()
            self._journey = self._engine.add_journey(jupedsim.JourneyDescription([self._stage]))
            for position, group in zip(*place_people(setup, self._radius, rng), strict=True):
                self._add(position, int(group))
        except RuntimeError as error:
            raise InputError(f"JuPedSim refuses this: {error}") from None

    def advance(self, time: float) -> Particles:
        """Make the steps that come nearest to `time`, in s, and return the frame."""
        try:
            return self._advance(time)
        except RuntimeError as error:
            raise SimulationError(
                f"JuPedSim stopped at {self._engine.elapsed_time():.1f} s: {error}. "
                "A shorter time_step may help."
            ) from None

    def _advance(self, time: float) -> Particles:
        per_round = max(1, round(_ROUND / self._dt))
        while (remaining := round(time / self._dt) - self._engine.iteration_count()) > 0:
            steps = min(remaining, per_round - self._engine.iteration_count() % per_round)
            self._step(steps)
            self._choose_exits()
            self._follow(steps * self._dt)
            self._admit(min(time, self._engine.elapsed_time()))
        people, positions = self._people.values(), self._positions()
        return Particles(
            time=time,
            id=np.array([person.id for person in people], np.int64),
            group=np.array([person.group for person in people], np.int64),
            position=positions,
            velocity=np.reshape([person.velocity for person in people], (-1, 2)),
            direction=self._headings(positions, [person.exit for person in people]),
            tally=self._gates.tally(time),
        )

    def _step(self, steps: int) -> None:
        """Make some steps, and let people out in the very step in which they get through.

        Somebody who lingered behind a door would hold up the next, and lower its flow by a tenth.
        """
        points = shapely.points(self._positions())
        is_near = shapely.dwithin(self._outside, points, _NEAR_EXIT)
        leaving = [key for key, near in zip(self._people, is_near, strict=True) if near]
        for _ in range(steps):
            self._engine.iterate()
            leaving = [key for key in leaving if not self._let_out(key)]

    def _let_out(self, key: int) -> bool:
        """Remove and count an agent who is through an exit, and say whether that was so."""
        position = self._engine.agent(key).position
        for exit in self._setup.groups[self._people[key].group].goal.exits:
            if shapely.intersects_xy(self._doors[exit].beyond, *position):
                self._engine.mark_agent_for_removal(key)
                self._gates.exited[exit] += 1
                del self._people[key]
                return True
        return False

    def _choose_exits(self) -> None:
        """Send everybody to the exit of the quickest way, as often as [routing] asks."""
        time, router = self._engine.elapsed_time(), self._router
        if router and self._people and time >= self._replan_at - 1e-9:
            self._replan_at, people = time + (router.interval or 0), self._people.values()
            router.replan(time, self._positions())
            exits = router.exit(self._positions(), np.array([person.group for person in people]))
            for person, exit in zip(people, exits, strict=True):
                person.exit = int(exit) if exit >= 0 else person.exit

    def _positions(self) -> Points:
        return np.reshape([person.position for person in self._people.values()], (-1, 2))

    def _follow(self, elapsed: float) -> None:
        """Note where everybody is, and aim them anew."""
        agents = [self._engine.agent(key) for key in self._people]
        positions = np.reshape([agent.position for agent in agents], (-1, 2))
        velocities = (positions - self._positions()) / elapsed
        targets = self._targets(positions, [person.exit for person in self._people.values()])
        is_outside = shapely.intersects_xy(self._outside, *positions.T)
        for at, (key, person) in enumerate(list(self._people.items())):
            if not (is_outside[at] and self._let_out(key)):
                person.position, person.velocity = positions[at], velocities[at]
                agents[at].target = targets[at]

    def _admit(self, time: float) -> None:
        for s, waiting in enumerate(self._gates.waiting(time)):
            for _ in range(int(waiting)):
                spots = self._entrances[s]
                # Those who have just left stay in JuPedSim until its next step.
                others = np.reshape([agent.position for agent in self._engine.agents()], (-1, 1, 2))
                free = spots[(np.linalg.norm(others - spots, axis=2) > self._spacing).all(axis=0)]
                if not len(free):
                    break
                self._add(self._rng.choice(free), self._setup.sources[s].group)
                self._gates.entered[s] += 1

    def _add(self, position: Points, group: int) -> None:
        """Add an agent, who heads for the exit to which the way is shortest from here."""
        members = self._setup.groups[group]
        exit = min(members.goal.exits, key=lambda e: self._way_length(position, e))
        agent = self._new_agent(
            position=tuple(position),
            orientation=tuple(self._headings(position[None], [exit])[0]),
            desired_speed=members.free_speed,
            journey_id=self._journey,
            stage_id=self._stage,
        )
        key = self._engine.add_agent(agent)
        self._engine.agent(key).target = self._targets(position[None], [exit])[0]
        self._people[key] = Person(self._count, group, exit, position, np.zeros(2))
        self._count += 1

    def _entrance(self, line: shapely.LineString) -> Points:
        """Return places along a source's line, moved as far from the walls as a body needs."""
        roomy = self._setup.floor.area.buffer(-self._radius)
        if not shapely.dwithin(line, roomy, 2 * self._radius):
            raise InputError("a body does not fit beside a source. Move it, or lower the radius.")
        points = shapely.points(shapely.get_coordinates(line.segmentize(self._radius / 2)))
        moved = shapely.get_coordinates(shapely.shortest_line(points, roomy))[1::2]
        return np.unique(moved.round(6), axis=0)

    def _targets(self, positions: Points, exits: list[int]) -> list[tuple[float, ...]]:
        """Return the point of each person's exit that is nearest to them."""
        aims = np.array([door.aim for door in self._doors])[exits]
        ways = shapely.shortest_line(shapely.points(positions), aims)
        return [tuple(end) for end in shapely.get_coordinates(ways)[1::2].tolist()]

    def _way_length(self, position: Points, exit: int) -> float:
        (target,) = self._targets(position[None], [exit])
        waypoints = self._ways.compute_waypoints(tuple(position), target)
        return float(np.hypot(*np.diff(waypoints, axis=0).T).sum())

    def _headings(self, positions: Points, exits: list[int]) -> Points:
        """Return the unit vector along the first leg of each person's way."""
        ends = zip(map(tuple, positions.tolist()), self._targets(positions, exits), strict=True)
        corners = [self._ways.compute_waypoints(start, target)[1] for start, target in ends]
        legs = np.reshape(corners, (-1, 2)) - positions
        return legs / np.maximum(np.linalg.norm(legs, axis=1, keepdims=True), 1e-12)
