"""One setting of a scenario, as a model receives it: no files, no sweeps, no defaults left."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from shapely import LineString

from pedflow._base.arrays import Bools, Floats
from pedflow._geometry.floor import Area, Floor

from .people import Distribution, Population
from .places import Stop, Zone

RouteChoice = Literal["shortest", "quickest"]


@dataclass(frozen=True, kw_only=True)
class Goal:
    """Some of the floor's exits, a stop on the way to them, or on a periodic floor a direction."""

    exits: tuple[int, ...] = ()
    direction: tuple[float, float] | None = None
    stop: int | None = None  # an index into the setup's stops

    def uses(self, floor: Floor) -> Bools:
        """Return for each of the floor's exits whether it belongs to this goal."""
        return np.isin(np.arange(len(floor.exits)), self.exits)


@dataclass(frozen=True, kw_only=True)
class Group:
    """People who share a goal and a free speed."""

    name: str
    goal: Goal
    free_speed: float  # m/s; of the fastest, if it has a population
    area: Area  # where its people start
    people: float  # how many start there, in a field
    count: int  # the same, in whole people
    has_own_speed: bool = False  # its free speed is stated for it, and is not just the crowd's
    population: Population | None = None  # the speeds, if they differ
    start_time: Distribution | None = None  # s for which those who are there at time 0 stand
    via: tuple[int, ...] = ()  # the stops that its people visit in turn, before their goal


@dataclass(frozen=True, kw_only=True)
class Source:
    """A line at which people of one group arrive, on a schedule."""

    name: str
    group: int
    line: LineString
    schedule: tuple[tuple[float, float], ...]  # from this time on, so many people per second
    poisson: bool = False
    # Of a Poisson process: the expected count at each true arrival, and up to which it was drawn.
    _drawn: tuple[Floats, float] | None = field(default=None, compare=False, repr=False)

    def arrivals(self, time: float) -> float:
        """Return how many have come by `time` in s, whether or not there was room for them."""
        expected = self._expected(time)
        if self._drawn is None:
            return expected
        marks, horizon = self._drawn
        return float(np.searchsorted(marks, expected) + max(expected - horizon, 0.0))

    def _with_arrivals(self, duration: float, rng: np.random.Generator) -> "Source":
        if not self.poisson:
            return self
        horizon = self._expected(duration)
        marks = np.sort(rng.uniform(0, horizon, rng.poisson(horizon)))
        return replace(self, _drawn=(marks, horizon))

    def _expected(self, time: float) -> float:
        ends = [start for start, _ in self.schedule[1:]] + [np.inf]
        spells = zip(self.schedule, ends, strict=True)
        return sum(rate * max(0.0, min(time, end) - start) for (start, rate), end in spells if rate)


@dataclass(frozen=True, kw_only=True)
class Routing:
    """What the scenario asks of every model's routes. None leaves it to the model."""

    choice: RouteChoice | None = None
    interval: float | None = None  # s between changes of plan
    impatience: float = 1.0  # the weight of the time that a crowd costs, on the quickest way


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The floor, the crowd and the route choice that a model is started on."""

    floor: Floor
    groups: tuple[Group, ...]  # only those that have people or a source
    sources: tuple[Source, ...] = ()
    free_speed: float  # m/s
    jam_density: float  # 1/m²
    routing: Routing = Routing()
    zones: tuple[Zone, ...] = ()
    stops: tuple[Stop, ...] = ()

    @cached_property
    def uses(self) -> Bools:
        """Whether each group may leave by each exit, as (groups, exits)."""
        return np.array([group.goal.uses(self.floor) for group in self.groups])

    @cached_property
    def closed(self) -> bool:
        """Whether nobody enters or leaves."""
        return not self.sources and not self.uses.any()

    @cached_property
    def streams(self) -> int:
        """How many different goals people have, with the stops on their way."""
        stops = {Goal(stop=stop) for group in self.groups for stop in group.via}
        return len({group.goal for group in self.groups} | stops)

    def _comes_from_stop(self, group: Group) -> bool:
        """Say whether a group is a later leg of a journey, whose `area` is the stop before it."""
        return any(group.area is stop.area for stop in self.stops)

    @cached_property
    def _features(self) -> list[str]:
        """Name what it holds that a model must follow beyond a level floor with open exits."""
        groups, floor = self.groups, self.floor
        found = {
            "stairs": any(part.is_flight for part in floor.parts),
            "zones": any(zone.width == np.inf for zone in self.zones),
            "exits that close": any(exit.closed for exit in floor.exits),
            "start times": any(group.start_time for group in groups),
            "populations": any(group.population for group in groups),
            "stops": any(group.via for group in groups),
        }
        return [feature for feature, is_there in found.items() if is_there]
