"""Keeping the books of the hand calculation, person by person.

Nobody is in anybody's way. People walk at their room's speed, and wait their turn at each door, on
the spot. They take the way whose walk and present queues add up to the least time.
"""

from dataclasses import replace

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import kernel
from pedflow._geometry.openings import entrance_points
from pedflow._geometry.walls import NOTHING, TANGENT_X, TANGENT_Y, Walls, is_door, trace
from pedflow._journeys.classes import divide
from pedflow._journeys.single_people import Travellers
from pedflow._model.bodies import place_people
from pedflow._model.frames import Particles
from pedflow._model.gates import Gates
from pedflow._model.setup import Setup
from pedflow._physics import speed_laws
from pedflow._routing.policy import choose_policy
from pedflow._routing.waypoint_router import Body, WaypointRouter

from .equations import FREE_SPEED, speed_share
from .network import find_network, with_handbook_speed

TIME_STEP = 0.1  # s
BODY = Body(width=0.4, berth=0.15, spacing=0.25)
_NO_DOOR = -1

_PERSON = np.dtype(
    [
        ("id", np.int64),
        ("group", np.int64),  # the class
        ("position", float, 2),  # m
        ("direction", float, 2),
        ("velocity", float, 2),  # m/s
        ("door", np.int64),  # at which the person waits, or _NO_DOOR
        ("since", float),  # s: when the person came to it
        ("passed", np.int64),  # the last door
    ]
)


class HandCalculation:
    """People who pass through a network of rooms and doors. No random number changes it."""

    def __init__(self, setup: Setup) -> None:
        speed = FREE_SPEED * setup.free_speed / speed_laws.FREE_SPEED
        groups = [g if g.has_own_speed else replace(g, free_speed=speed) for g in setup.groups]
        zones = tuple(map(with_handbook_speed, setup.zones))
        self._classes = divide(replace(setup, groups=tuple(groups), zones=zones), as_fields=False)
        self._setup, self._policy = self._classes.setup, choose_policy(setup)
        self._router = router = WaypointRouter(self._setup, BODY, self._policy)
        self._network = find_network(router.floor, setup, router.waypoints.position)
        self._free_at = np.zeros(len(self._network.headway))  # s, of each door
        self._entrances = [entrance_points(router.floor, s.line, 0.25, 0.15) for s in setup.sources]
        self._gates, self._steps = Gates(setup, whole_people=True), 0
        fixed = np.random.default_rng(0)  # it only spreads people and their times evenly
        self._travellers = Travellers(self._classes, fixed, on_paper=True)
        self._people, self._next_id = np.zeros(0, _PERSON), 0
        self._add(*place_people(replace(self._setup, floor=router.floor), 0.1, fixed, squeeze=0.5))

    def advance(self, time: float) -> Particles:
        """Make the steps that come nearest to `time`, in s, and return the frame."""
        while self._steps < round(time / TIME_STEP):
            self._step(self._steps * TIME_STEP)
            self._steps += 1
            self._let_in(min(time, self._steps * TIME_STEP))
        people = self._people
        return Particles(
            time=time,
            id=people["id"].copy(),
            group=self._classes.group[people["group"]],
            position=people["position"].copy(),
            velocity=people["velocity"].copy(),
            direction=people["direction"].copy(),
            tally=self._gates.tally(time, self._travellers.resting),
        )

    def warnings(self) -> list[str]:
        """Return what the router has to say."""
        return self._router.warnings()

    def _step(self, now: float) -> None:
        people, walls = self._people, self._router.walls
        closed = np.flatnonzero(self._gates._close_doors(now, now + TIME_STEP) == 0)
        people["door"][np.isin(people["door"], closed)] = _NO_DOOR  # they look for another way
        if self._router.is_due(now):
            self._router.follow_costs(now, np.ones(len(self._network.room)), self._delay())
        step = TIME_STEP * self._speed(now)[:, None] * people["direction"]
        before, group = people["position"].copy(), people["group"].copy()
        after, door = _walk(walls, self._setup.uses, group, before, step)
        crossed, way = _crossed(self._network.inner, before, before + step)
        inner = np.where(crossed < 0, _NO_DOOR, crossed + len(self._gates.exited))
        door = np.where(
            door == _NO_DOOR, np.where(inner == people["passed"], _NO_DOOR, inner), door
        )

        goes = self._take_turns(now, door, way, closed)
        people["position"][goes], people["velocity"] = after[goes], step * goes[:, None] / TIME_STEP
        left = goes & (door != _NO_DOOR) & (door < len(self._gates.exited))
        np.add.at(self._gates.exited, door[left], 1)
        self._people = people[~left]

    def _delay(self) -> Floats:
        """Return what a metre costs more at each waypoint, for the wait at a door near it."""
        door, network = self._people["door"], self._network
        queue = np.bincount(door[door != _NO_DOOR], minlength=len(network.headway))
        wait = self._policy.crowd_weight * queue * network.headway.max(axis=1)
        return np.asarray(FREE_SPEED * (network.band @ wait))

    def _speed(self, now: float) -> Floats:
        """Turn all who wait at no door along their routes, and return everybody's speed."""
        people, network = self._people, self._network
        weights = self._router.perception.weights(people["position"])
        for g in np.unique(people["group"]):
            rows = np.flatnonzero((people["group"] == g) & (people["door"] == _NO_DOOR))
            way = _turned(people["direction"][rows], self._router.direction(g, weights[rows]))
            people["direction"][rows[way.any(axis=1)]] = way[way.any(axis=1)]
        state = (people[column] for column in ("id", "group", "position", "direction"))
        orders = self._travellers.update(now, *state)
        people["group"] = orders.group
        heads = np.bincount(network.room, weights.sum(axis=0), len(network.room_area))
        missing = weights @ (1 - speed_share(heads / network.room_area))[network.room]
        speed = np.minimum(orders.free_speed, orders.top_speed)
        return np.asarray(speed * (1 - missing) * ~orders.queues)

    def _take_turns(self, now: float, door: Ints, way: Ints, closed: Ints) -> Bools:
        """Let people through each door at its capacity, first come first served. Say who moves."""
        people, goes = self._people, door == _NO_DOOR
        people["since"][door != people["door"]] = now
        for d in np.setdiff1d(door[~goes], closed):
            queue = np.flatnonzero(door == d)
            for p in queue[np.argsort(people["since"][queue], kind="stable")]:
                if self._free_at[d] >= now + TIME_STEP:
                    break
                self._free_at[d] = max(self._free_at[d], now) + self._network.headway[d, way[p]]
                goes[p], people["passed"][p] = True, d
        people["door"] = np.where(goes, _NO_DOOR, door)
        return goes

    def _let_in(self, time: float) -> None:
        for s, waiting in enumerate(self._gates.waiting(time).astype(int)):
            if waiting:
                places, entered = self._entrances[s], int(self._gates.entered[s])
                at = (entered + np.arange(waiting)) % len(places)
                self._add(places[at], np.full(waiting, self._setup.sources[s].group))
                self._gates.entered[s] += waiting

    def _add(self, position: Floats, group: Ints) -> None:
        new = np.zeros(len(group), _PERSON)
        new["id"], new["group"], new["position"] = (
            self._next_id + np.arange(len(new)),
            group,
            position,
        )
        new["door"] = new["passed"] = _NO_DOOR
        speed = np.array([members.free_speed for members in self._setup.groups])[group]
        self._travellers.add(group, speed, at_start=not self._steps)
        self._people, self._next_id = np.concatenate([self._people, new]), self._next_id + len(new)


def _turned(before: Floats, route: Floats) -> Floats:
    """Return the route's directions (n, 2), but go only half way round where one has reversed.

    Otherwise people would step to and fro for ever at the tip of a wall between two flights.
    """
    between = before + route
    length = np.linalg.norm(between, axis=1, keepdims=True)
    reverses = (np.vecdot(before, route)[:, None] < 0) & (length > 1e-6)
    return np.where(reverses, between / np.maximum(length, 1e-6), route)


@kernel
def _walk(
    walls: Walls, uses: Bools, group: Ints, position: Floats, step: Floats
) -> tuple[Floats, Ints]:
    """Return where each step leads, along any wall that it meets, and the exit that it reaches."""
    after, exit = position.copy(), np.full(len(position), _NO_DOOR)
    for p in range(len(position)):
        x, y, dx, dy = position[p, 0], position[p, 1], step[p, 0], step[p, 1]
        piece, jump_x, jump_y = trace(walls, x, y, x + dx, y + dy)
        if piece != NOTHING and not is_door(walls, piece, uses[group[p]]):
            tx, ty = walls.piece[piece, TANGENT_X], walls.piece[piece, TANGENT_Y]
            dx, dy = (dx * tx + dy * ty) * tx, (dx * tx + dy * ty) * ty
            piece, jump_x, jump_y = trace(walls, x, y, x + dx, y + dy)
        if piece == NOTHING:
            after[p, 0], after[p, 1] = x + dx + jump_x, y + dy + jump_y
        elif is_door(walls, piece, uses[group[p]]):
            exit[p] = walls.exit[piece]
    return after, exit


@kernel
def _crossed(lines: Floats, start: Floats, end: Floats) -> tuple[Ints, Ints]:
    """Return the line that each step crosses, or −1, and 0 if to its left or 1 if to its right."""
    crossed, way = np.full(len(start), -1), np.zeros(len(start), np.int64)
    for d in range(len(lines)):
        ax, ay = lines[d, 0, 0], lines[d, 0, 1]
        ex, ey = lines[d, 1, 0] - ax, lines[d, 1, 1] - ay
        for p in range(len(start)):
            before = ex * (start[p, 1] - ay) - ey * (start[p, 0] - ax)
            after = ex * (end[p, 1] - ay) - ey * (end[p, 0] - ax)
            if (before > 0) != (after > 0):
                share = before / (before - after)
                x = start[p, 0] + share * (end[p, 0] - start[p, 0]) - ax
                y = start[p, 1] + share * (end[p, 1] - start[p, 1]) - ay
                if -0.01 <= (x * ex + y * ey) / (ex * ex + ey * ey) <= 1.01:
                    crossed[p], way[p] = d, before > 0
    return crossed, way
