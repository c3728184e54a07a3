"""A run of JuPedSim. It finds the routes and moves the agents; arrivals and departures are ours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pedflow.modelling import Gates, InputError, Particles, Setup, SimulationError, place_people

from .doors import build_doors

Points = NDArray[np.float64]

_ROUND = 0.1  # s between looks at the sources, the exits and the targets
_ROOM = 1.06  # of a body: JuPedSim refuses agents that touch each other or a wall


@dataclass
class Person:
    id: int  # JuPedSim's own are counted through all the runs of a process
    group: int
    exit: int
    position: Points
    velocity: Points


class JuPedSimulation:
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
        self._doors = build_doors(setup, radius)
        floor = shapely.union_all([setup.floor.area, *(door.opening for door in self._doors)])
        if floor.geom_type != "Polygon":
            raise InputError("JuPedSim needs a floor in one piece. Run each part on its own.")
        self._gates = Gates(setup, whole_people=True)
        self._entrances = [self._entrance(source.line) for source in setup.sources]
        self._people: dict[int, Person] = {}
        self._count = 0
        try:
            self._engine = jupedsim.Simulation(model=engine, geometry=floor, dt=time_step)
            self._router = jupedsim.RoutingEngine(floor)
            self._stage = self._engine.add_direct_steering_stage()
            self._journey = self._engine.add_journey(jupedsim.JourneyDescription([self._stage]))
            for position, group in zip(*place_people(setup, self._radius, rng), strict=True):
                self._add(position, int(group))
        except RuntimeError as error:
            raise InputError(f"JuPedSim refuses this: {error}") from None

    def advance(self, time: float) -> Particles:
        per_round = max(1, round(_ROUND / self._dt))
        while (remaining := round(time / self._dt) - self._engine.iteration_count()) > 0:
            steps = min(remaining, per_round - self._engine.iteration_count() % per_round)
            try:
                self._engine.iterate(steps)
                self._follow(steps * self._dt)
                self._admit(min(time, self._engine.elapsed_time()))
            except RuntimeError as error:
                raise SimulationError(
                    f"JuPedSim stopped at {self._engine.elapsed_time():.1f} s: {error}. "
                    "A shorter time_step may help."
                ) from None
        people = self._people.values()
        return Particles(
            time=time,
            id=np.array([person.id for person in people], np.int64),
            group=np.array([person.group for person in people], np.int64),
            position=np.reshape([person.position for person in people], (-1, 2)),
            velocity=np.reshape([person.velocity for person in people], (-1, 2)),
            direction=np.reshape([self._heading(p.position, p.exit) for p in people], (-1, 2)),
            tally=self._gates.tally(time),
        )

    def _follow(self, elapsed: float) -> None:
        """Note where everybody is, let out those who are through, and aim the others anew."""
        for key, person in list(self._people.items()):
            agent = self._engine.agent(key)
            position = np.array(agent.position)
            person.position, person.velocity = position, (position - person.position) / elapsed
            for exit in self._setup.groups[person.group].goal.exits:
                if shapely.intersects_xy(self._doors[exit].beyond, *position):
                    self._engine.mark_agent_for_removal(key)
                    self._gates.exited[exit] += 1
                    del self._people[key]
                    break
            else:
                agent.target = self._target(position, person.exit)

    def _admit(self, time: float) -> None:
        for s, waiting in enumerate(self._gates.waiting(time)):
            for _ in range(int(waiting)):
                spots = self._entrances[s]
                # Those who have just left stay in JuPedSim until its next step.
                others = np.reshape([agent.position for agent in self._engine.agents()], (-1, 1, 2))
                free = spots[
                    (np.linalg.norm(others - spots, axis=2) > 2 * self._radius).all(axis=0)
                ]
                if not len(free):
                    break
                self._add(self._rng.choice(free), self._setup.sources[s].group)
                self._gates.entered[s] += 1

    def _add(self, position: Points, group: int) -> None:
        """Each person takes the exit to which the way is shortest from here."""
        members = self._setup.groups[group]
        exit = min(members.goal.exits, key=lambda e: np.hypot(*self._legs(position, e).T).sum())
        agent = self._new_agent(
            position=tuple(position),
            orientation=tuple(self._heading(position, exit)),
            desired_speed=members.free_speed,
            journey_id=self._journey,
            stage_id=self._stage,
        )
        key = self._engine.add_agent(agent)
        self._engine.agent(key).target = self._target(position, exit)
        self._people[key] = Person(self._count, group, exit, position, np.zeros(2))
        self._count += 1

    def _entrance(self, line: shapely.LineString) -> Points:
        """Places along a source's line, moved as far from the walls as a body needs."""
        roomy = self._setup.floor.area.buffer(-self._radius)
        if not shapely.dwithin(line, roomy, 2 * self._radius):
            raise InputError("a body does not fit beside a source. Move it, or lower the radius.")
        points = shapely.points(shapely.get_coordinates(line.segmentize(self._radius / 2)))
        moved = shapely.get_coordinates(shapely.shortest_line(points, roomy))[1::2]
        return np.unique(moved.round(6), axis=0)

    def _target(self, position: Points, exit: int) -> tuple[float, ...]:
        way = shapely.shortest_line(shapely.points(position), self._doors[exit].aim)
        return tuple(shapely.get_coordinates(way)[1])

    def _legs(self, position: Points, exit: int) -> Points:
        waypoints = self._router.compute_waypoints(tuple(position), self._target(position, exit))
        return np.diff(waypoints, axis=0)

    def _heading(self, position: Points, exit: int) -> Points:
        first = self._legs(position, exit)[0]
        return first / max(np.hypot(*first), 1e-12)
