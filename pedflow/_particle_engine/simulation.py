"""A run on the particle engine: people come, are routed, step and leave, and frames are taken."""

from collections.abc import Sequence

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.openings import entrance_points
from pedflow._geometry.walls import index_walls
from pedflow._journeys.classes import Classes
from pedflow._journeys.single_people import Travellers
from pedflow._model.frames import Particles
from pedflow._model.gates import Gates
from pedflow._routing.particle_router import ParticleRouter

from .crowd import STAYS, Crowd, People, join, select
from .dynamics import Dynamics, Routine, steps_in
from .keys import EngineKeys
from .placement import gaps_around, starting_places
from .site import Site
from .stepping import Stepper

GATE_INTERVAL = 0.1  # s between admissions at sources and exits, and between orders on a journey
_ENTRY_GAP = 0.1  # m that a newcomer needs around the body
_QUEUEING = 1e-3  # of the free speed: those who queue hardly walk, but may be nudged aside
_TRIED_SPOTS = 50  # of which `repopulate` takes the roomiest


class ParticleSimulation:
    """People who start at rest, and then move by a model's `Dynamics`.

    The dynamics and the router know a group for each of the `classes`.
    """

    def __init__(
        self,
        classes: Classes,
        keys: EngineKeys,
        dynamics: Dynamics,
        router: ParticleRouter,
        rng: np.random.Generator,
    ) -> None:
        setup, self._group_of = classes.setup, classes.group
        self._travellers = Travellers(classes, rng) if classes.has_journeys else None
        self._setup, self._dynamics, self._router, self._rng = setup, dynamics, router, rng
        self._radius, self._dt = keys.radius, dynamics.time_step
        self._gates = Gates(setup, whole_people=True)
        self._next_id, self._frame_time = 0, 0.0
        self._entrances = [
            entrance_points(setup.floor, source.line, keys.radius / 2, keys.radius)
            for source in setup.sources
        ]
        for source, points in zip(setup.sources, self._entrances, strict=True):
            router.require_way_out(points, np.full(len(points), source.group))
        position, group = starting_places(setup, keys, rng)
        router.require_way_out(position, group)
        # Evenly spaced quantiles give each group its mean free speed exactly, however small.
        quantile = np.empty(len(group))
        for g, members in enumerate(setup.groups):
            quantile[group == g] = (rng.permutation(members.count) + 0.5) / members.count
        walls = index_walls(setup.floor)
        site = Site(walls, router.field, setup.uses, self._gates.allowance, float(keys.run_out))
        crowd = self._create(position, group, quantile, step=0)
        self._stepper = Stepper(setup, keys, dynamics, site, crowd)

        self._before, self._after = dynamics.before_steps(), dynamics.after_steps()
        if router.interval is not None:
            self._before.insert(0, Routine(steps_in(router.interval, self._dt), self._replan))
        self._gate_steps = steps_in(GATE_INTERVAL, self._dt)
        if self._travellers:
            self._before.append(Routine(self._gate_steps, self._follow_journeys))
        if setup.sources or np.isfinite(self._gates.capacity).any() or self._travellers:
            self._after.append(Routine(self._gate_steps, self._open_gates))

    @property
    def crowd(self) -> Crowd:
        """Return the live arrays, with the rows of some who have left."""
        return self._stepper.crowd

    def advance(self, time: float) -> Particles:
        """Make the steps that come nearest to `time`, in s, and return the frame."""
        stepper, self._frame_time = self._stepper, time
        while (remaining := round(time / self._dt) - stepper.steps) > 0:
            self._do_what_is_due(self._before)
            pauses = (
                each.every - stepper.steps % each.every for each in self._before + self._after
            )
            stepper.step(min([remaining, *pauses]))
            self._do_what_is_due(self._after)
        people = stepper.crowd.people
        if self._setup.floor.exits:
            people, self._gates.exited[:] = stepper.present().people, stepper.exited()
        return Particles(
            time=time,
            id=people.id,
            group=self._group_of[people.group],
            position=self._setup.floor.wrap(people.position),
            velocity=people.velocity.copy(),
            direction=people.direction.copy(),
            tally=self._gates.tally(time, self._travellers.resting if self._travellers else 0),
        )

    def warnings(self) -> list[str]:
        """Return what the router has to say."""
        return self._router.warnings()

    def repopulate(self, counts: Sequence[int]) -> None:
        """Take people away, or put new ones into wide gaps, until the groups have these counts."""
        floor, rng, stepper = self._setup.floor, self._rng, self._stepper
        stepper.wrap()
        for g, count in enumerate(counts):
            members = np.flatnonzero(self.crowd.people.group == g)
            staying = np.ones(len(self.crowd.exit), bool)
            staying[rng.permutation(members)[count:]] = False
            stepper.replace(select(self.crowd, staying))
            for _ in range(count - len(members)):
                inside = rng.random((_TRIED_SPOTS, 2)) * (floor.size - 2 * self._radius)
                points = floor.origin + self._radius + inside
                self._add(points[np.argmax(self._gaps_around(points))], g, speed_share=0.0)

    def _do_what_is_due(self, routines: list[Routine]) -> None:
        for routine in routines:
            if self._stepper.steps % routine.every == 0:
                routine.action(self.crowd, self._stepper.steps)

    def _replan(self, crowd: Crowd, step: int) -> None:
        self._router.replan(step * self._dt, crowd.people.position[crowd.exit == STAYS])
        self._dynamics.follow_new_routes()

    def _follow_journeys(self, crowd: Crowd, step: int) -> None:
        """Close the doors that are due, and give everybody a class and a top speed."""
        assert self._travellers
        time, rows = step * self._dt, np.flatnonzero(crowd.exit == STAYS)
        self._gates._close_doors(time, time + self._gate_steps * self._dt)
        people, here = crowd.people, select(crowd.people, rows)
        orders = self._travellers.update(time, here.id, here.group, here.position, here.direction)
        people.group[rows], crowd.top_speed[rows] = orders.group, orders.top_speed
        people.free_speed[rows] = orders.free_speed * np.where(orders.queues, _QUEUEING, 1)

    def _open_gates(self, crowd: Crowd, step: int) -> None:
        """Renew the exits' allowances, and let in those who wait at a source and find room."""
        self._gates.refill(self._gate_steps * self._dt)
        queues = self._gates.waiting(min(self._frame_time, step * self._dt))
        for s, (source, points) in enumerate(
            zip(self._setup.sources, self._entrances, strict=True)
        ):
            for _ in range(int(queues[s])):
                gap = self._gaps_around(points)
                if not len(free := np.flatnonzero(gap > _ENTRY_GAP)):
                    break
                spot = self._rng.choice(free, 1)[0]
                # Entering a queue at full speed would ram it. A gap of a metre allows full speed.
                self._add(points[spot], source.group, speed_share=gap[spot])
                self._gates.entered[s] += 1

    def _gaps_around(self, points: Floats) -> Floats:
        return gaps_around(points, self.crowd.people.position, self._radius, self._setup.floor)

    def _add(self, position: Floats, group: int, *, speed_share: float) -> None:
        place, quantile, step = np.array([position]), self._rng.random(1), self._stepper.steps
        newcomer = self._create(place, np.array([group]), quantile, step, speed_share)
        self._stepper.replace(join(self.crowd, newcomer))

    def _create(
        self, position: Floats, group: Ints, quantile: Floats, step: int, speed_share: float = 0.0
    ) -> Crowd:
        """Make new people, who walk along their routes at a share of their free speeds."""
        of_group = np.array([members.free_speed for members in self._setup.groups], float)[group]
        traits = self._dynamics.draw_traits(of_group, group, quantile)
        free_speed, direction = traits[:, 0].copy(), self._router.direction(position, group)
        if self._travellers:
            free_speed = self._travellers.add(group, free_speed, at_start=step == 0)
        people = People(
            id=self._next_id + np.arange(len(group)),
            group=group,
            free_speed=free_speed,
            position=position,
            velocity=speed_share * free_speed[:, None] * direction,
            direction=direction,
        )
        self._next_id += len(group)
        own = self._dynamics.own_columns(people, traits, step)
        exit, top_speed = np.full(len(group), STAYS), np.full(len(group), np.inf)
        return Crowd(people, position.copy(), exit, np.zeros_like(position), top_speed, own)
