"""A run of the agents in continuous space: where they start and enter, and their routes."""

from dataclasses import replace

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._geometry.bins import empty_shares
from pedflow._geometry.floor import Area, as_area
from pedflow._geometry.openings import entrance_points
from pedflow._journeys.classes import Classes
from pedflow._journeys.single_people import Travellers
from pedflow._model.frames import Particles
from pedflow._model.placement import no_room, smallest_area_first
from pedflow._model.setup import Setup
from pedflow._physics.walking_rules import Habits, exit_capacity, mean_pace
from pedflow._routing.waypoint_router import WaypointRouter, agents_body

from .agents import AGENT, Agents
from .by_distance import OpenFloor, World
from .nearby import Nearby, empty_bins, seat
from .simulation import SituatedSimulation
from .tick import Draws, LookLog, tick_by_distance

_OFF_WALL = 0.001  # m: nobody starts nearer to a wall
_TRIES = 20  # batches of random places, after which an area counts as full


class DistanceSimulation(SituatedSimulation):
    """Agents who go by their distances to each other and to the walls."""

    def __init__(self, classes: Classes, habits: Habits, rng: np.random.Generator) -> None:
        setup, self._group_of = classes.setup, classes.group
        self._travellers = Travellers(classes, rng) if classes.has_journeys else None
        size, speeds = setup.jam_density**-0.5, np.array([g.free_speed for g in setup.groups])
        self._router = router = WaypointRouter(setup, agents_body(size))
        floor = router.floor
        self._floor = OpenFloor(
            waypoints=router.waypoints.bins,
            routes=router.routes,
            exit_ends=_exit_ends(setup, size / 2),
            period=floor.period,
            uses=setup.uses,
            relative_speed=speeds / speeds.max(),
            needs_routing=True,
            step=size,
            tick=size / float(speeds.max()),
        )
        super().__init__(setup, habits, rng, router.walls, self._floor)
        capacity = exit_capacity(floor.exit_widths, size, self.time_step, habits.time_gap)
        self._gates.limit(capacity * mean_pace(setup))
        self._around = empty_shares()
        self._entrances = [
            entrance_points(floor, source.line, size / 4, size / 4) for source in setup.sources
        ]
        self._inside = floor.area.buffer(-_OFF_WALL)
        for g in smallest_area_first(setup):
            group = setup.groups[g]
            taken = np.count_nonzero(shapely.contains_xy(group.area, *self.agents["position"].T))
            room = np.ceil(group.area.area * setup.jam_density) - taken
            if group.count > max(room, 0):
                raise no_room(group, max(float(room), 0))
            if (seated := self._scatter(group.area, group.count, g)) < group.count:
                raise no_room(group, seated)

    def advance(self, time: float) -> Particles:
        """Return the frame with each agent's group in place of its class."""
        frame = super().advance(time)
        if not self._travellers:
            return frame
        tally = replace(frame.tally, resting=self._travellers.resting)
        return replace(frame, group=self._group_of[frame.group], tally=tally)

    def warnings(self) -> list[str]:
        """Return what the router has to say."""
        return self._router.warnings()

    def _act(self, draws: Draws, log: LookLog) -> int:
        near, allowance = self._bins(self.agents), self._gates.allowance
        world = World(self.agents, near, self._floor, allowance, self._around)
        return tick_by_distance(self._habits, world, draws, log)

    def _reroute(self, time: float) -> None:
        if (router := self._router).is_due(time):
            router.replan(time, router.perception.people(self.agents["position"]))
            self._floor = self._floor._replace(routes=router.routes)
        if self._travellers:
            self._gates._close_doors(time, time + self.time_step)
            self._follow_journeys(self._travellers, time)

    def _follow_journeys(self, travellers: Travellers, time: float) -> None:
        """Let the slow sit out more ticks, and those on stairs take shorter steps."""
        agents = self.agents
        state = (agents[column] for column in ("id", "group", "position", "goal"))
        orders = travellers.update(time, *state)
        fastest = np.array([group.free_speed for group in self._setup.groups])[orders.group]
        share = orders.top_speed / orders.free_speed
        agents["group"], agents["longest_step"] = orders.group, np.where(share < 1, share, 0)
        stands = orders.queues | (share == 0)
        agents["idleness"] = np.where(stands, 1, 1 - orders.free_speed / fastest)

    def _enter(self, source: int, waiting: int) -> int:
        places = self._rng.permutation(self._entrances[source])
        group, size = self._setup.sources[source].group, self._floor.step
        return self._seat(places, min(waiting, len(places)), group, size)

    def _add_anywhere(self, count: int, group: int) -> None:
        self._scatter(self._router.floor.area, count, group)

    def _scatter(self, area: Area, count: int, group: int) -> int:
        """Add up to so many agents at random places of an area, and return how many found room."""
        area, seated = as_area(area.intersection(self._inside)), 0
        for _ in range(_TRIES):
            if seated < count and not area.is_empty:
                places = _random_places(area, 2 * (count - seated) + 10, self._rng)
                seated += self._seat(places, count - seated, group, self._floor.step / 2)
        return seated

    def _seat(self, places: Floats, most: int, group: int, radius: float) -> int:
        """Add agents on the first places that have nobody within a radius, and return how many."""
        present = len(self.agents)
        trial = np.concatenate([self.agents, np.zeros(most, AGENT)], dtype=AGENT)
        seated = seat(self._bins(trial), present, places, radius)
        position = trial["position"][present : present + seated]
        if seated:
            weights = self._router.perception.weights(position)
            self._add(position, group, self._router.direction(group, weights))
            if self._travellers:
                speed = np.full(seated, self._setup.groups[group].free_speed)
                self._travellers.add(np.full(seated, group), speed, at_start=not self._ticks)
        return seated

    def _bins(self, agents: Agents) -> Nearby:
        return empty_bins(agents, self._router.floor, self._walls, 2 * self._floor.step)


def _random_places(area: Area, count: int, rng: np.random.Generator) -> Floats:
    """Return so many points (count, 2), drawn evenly from an area."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(area))
    size = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    chosen = corners[rng.choice(len(size), count, p=size / size.sum())]
    return np.einsum("nc,ncd->nd", rng.dirichlet(np.ones(3), count), chosen)


def _exit_ends(setup: Setup, margin: float) -> Floats:
    """Return `OpenFloor.exit_ends`. Favourite points keep a margin, in m, from posts and walls."""
    floor, ends = setup.floor, []
    for exit in floor.exits:
        inset = min(margin, exit.line.length / 2)
        at = [inset, exit.line.length - inset]
        ends.append(shapely.get_coordinates(shapely.line_interpolate_point(exit.line, at)))
    across = (
        floor.origin + floor.size / 2 + np.outer([-1, 1], np.maximum(floor.size / 2 - margin, 0))
    )
    for group in setup.groups:
        # A periodic corridor's exit is always one length ahead, so that the seam is not special.
        direction = np.array(group.goal.direction or (0, 0))
        ahead = np.where(floor.periodic, (np.abs(direction) @ floor.size) * direction, across)
        ends.append(ahead if floor.convex and group.goal.direction else np.full((2, 2), np.nan))
    return np.array(ends)
