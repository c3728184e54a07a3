"""The keys of a scenario file, and the values that each may take on its own."""

from itertools import pairwise
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pedflow._base.limits import (
    MAX_COORDINATE,
    MAX_DURATION,
    MAX_GROUPS,
    MAX_MODELS,
    MAX_PEOPLE,
    MAX_PLACES,
    MAX_ROWS,
    MAX_STOPS,
    MAX_TITLE,
    MAX_VERTICES,
)
from pedflow._base.parameters import (
    Count,
    Flag,
    Name,
    NonNegative,
    Number,
    Parameters,
    Positive,
)
from pedflow._files.plans.wkt import parse_area, parse_line
from pedflow._model.setup import RouteChoice
from pedflow._physics.populations import PopulationName
from pedflow._physics.speed_laws import FREE_SPEED, JAM_DENSITY

from .distributions import Bound, DistributionKeys, number_or_distribution
from .key_types import OrOneNumber
from .measurements import Measurements
from .studies import Calibration, Critical, Exponents, Upscale


def _checked_area(value: object) -> object:
    """Check WKT. A file's name has been replaced before, in drawings.py."""
    return parse_area(value).wkt if isinstance(value, str) else value


def _points_from_wkt(value: object) -> object:
    return list(parse_line(value).coords) if isinstance(value, str) else value


def _distinct(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(set(points)) < 2:
        raise ValueError("needs two different points, like [[0, 4], [0, 6]]")
    return points


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _as_schedule(value: object) -> object:
    return value if isinstance(value, list | tuple) else [[0, value]]


def _in_order(schedule: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not schedule or any(a[0] >= b[0] for a, b in pairwise(schedule)):
        raise ValueError("needs a number, or pairs [time, rate] with rising times")
    return schedule


def _spells(spells: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(since >= until for since, until in spells):
        raise ValueError("needs pairs [from, until] that end after they begin, like [[0, 40]]")
    return spells


def _two_points(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(points) > 2:
        raise ValueError("needs just its two ends, like [[0, 3], [0, 5]]")
    return points


Coordinate = Annotated[Number, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Length = Annotated[Positive, Field(le=MAX_COORDINATE)]
Speed = Annotated[Number, Field(ge=0.01, le=20)]
AreaText = Annotated[str, BeforeValidator(_checked_area)]
Line = Annotated[
    tuple[tuple[Coordinate, Coordinate], ...],
    Field(max_length=MAX_VERTICES),
    BeforeValidator(_points_from_wkt),
    AfterValidator(_distinct),
]
Schedule = Annotated[
    tuple[tuple[NonNegative, Annotated[NonNegative, Field(le=1e6)]], ...],
    Field(max_length=MAX_ROWS),
    BeforeValidator(_as_schedule),
    OrOneNumber,
    AfterValidator(_in_order),
]
Duration = Annotated[DistributionKeys | Bound, number_or_distribution(Bound)]
Speeds = Annotated[DistributionKeys | Speed, number_or_distribution(Speed)]
_Keys = TypeVar("_Keys")
ByName = Annotated[dict[Name, _Keys], Field(max_length=MAX_PLACES)]


def _axes(value: object) -> object:
    if not isinstance(value, bool) and value not in ("x", "y", "xy"):
        raise ValueError(f'must be true, false, "x", "y" or "xy", not {value!r}')
    return value


class Geometry(Parameters):
    """The table [geometry], which gives the floor as a corridor or as a plan."""

    length: Length | None = None
    """Of a corridor along x, in m."""
    width: Length | None = None
    """Of that corridor, in m."""
    walkable: AreaText | None = None
    """Instead of a corridor: a polygon as WKT, or a file of DXF, GeoJSON or WKT, or the floor of
    JuPedSim, Vadere or crowd:it."""
    unit: Literal["m", "cm", "mm", "ft", "in"] | None = None
    """Of `walkable` alone: "m", "cm", "mm", "ft" or "in". By default metres, or what the file
    states."""
    layer: Annotated[tuple[str, ...], BeforeValidator(_listed)] | None = None
    """The name of the drawing's layer to read, or a list of names. By default all that CAD shows,
    except annotations."""
    periodic: Annotated[Flag | Literal["x", "y", "xy"], BeforeValidator(_axes)] = False
    """Joins opposite ends, which must match: "x", "y" or "xy". `true` means "x"."""

    @model_validator(mode="after")
    def _one_shape(self) -> "Geometry":
        if (self.length is None, self.width is None) != (self.walkable is not None,) * 2:
            raise ValueError("needs either length and width, or walkable")
        if self.walkable is None and self.unit not in (None, "m"):
            raise ValueError("takes length and width in metres; unit is for walkable alone")
        return self


class OnStorey(Parameters):
    """A table for something that has its place on one storey."""

    storey: Name | None = None
    """In a building of several: the name of its storey."""


class StairEnd(Parameters):
    """Where a flight meets a storey."""

    storey: Name
    """The name of that storey."""
    line: Annotated[Line, AfterValidator(_two_points)]
    """Two points on one of its walls (within 2 cm). The flight lies behind that wall."""


class StairKeys(Parameters):
    """A table [stairs.NAME], for a straight flight between two storeys."""

    lower: StairEnd
    """Its foot, as { storey = "ground", line = [[0, 3], [0, 5]] }."""
    upper: StairEnd
    """Its head, in the same form."""
    rise: Annotated[NonNegative, Field(le=1000)]
    """The height between the two, in m."""
    kind: Literal["stairs", "ramp", "escalator"] = "stairs"
    """Or "ramp", or "escalator"."""
    runs: Literal["up", "down"] | None = None
    """The only way in which people take it, "up" or "down". An escalator needs it."""
    speed_up: Speed | None = None
    """Everybody's speed upwards, in m/s along the slope. By default each person's own on stairs,
    that on the level on a ramp, and 0.5 on an escalator."""
    speed_down: Speed | None = None
    """The same downwards."""
    speed_factor: Annotated[Number, Field(ge=0.01, le=1)] = 1
    """Multiplies those speeds."""
    capacity_up: Annotated[Number, Field(ge=0.01)] | None = None
    """The most that it takes upwards, in people per second. By default 0.88 for each metre of the
    width of stairs, and no limit otherwise."""
    capacity_down: Annotated[Number, Field(ge=0.01)] | None = None
    """The same downwards, by default 1.1 for each metre."""

    @model_validator(mode="after")
    def _has_a_way(self) -> "StairKeys":
        if self.kind == "escalator" and self.runs is None:
            raise ValueError('is an escalator, so it needs runs = "up" or "down"')
        unused = {"up": "down", "down": "up"}.get(self.runs or "")
        for key in (f"speed_{unused}", f"capacity_{unused}") if unused else ():
            if getattr(self, key) is not None:
                raise ValueError(f'.{key}: has no effect with runs = "{self.runs}". Remove it')
        return self


class ZoneKeys(OnStorey):
    """A table [zones.NAME], for an area in which people walk more slowly."""

    polygon: AreaText
    """As WKT or a file."""
    speed: Speed | None = None
    """The most that anybody walks there, in m/s."""
    speed_factor: Annotated[Number, Field(ge=0.01, le=1)] | None = None
    """Instead of that: the share of their own free speed."""

    @model_validator(mode="after")
    def _one_limit(self) -> "ZoneKeys":
        if (self.speed is None) == (self.speed_factor is None):
            raise ValueError("needs either speed or speed_factor")
        return self


class StopKeys(OnStorey):
    """A table [stops.NAME], for an area that groups visit on their way."""

    polygon: AreaText
    """As WKT or a file. People have arrived once they are in it."""
    service_time: Duration = 0
    """For how long each person stays, in s: a number or a distribution."""
    servers: Annotated[Count, Field(ge=1, le=100_000)] | None = None
    """How many are served at once. The others queue. By default all who have arrived."""


class Crowd(Parameters):
    """The table [crowd], which holds for all groups and models."""

    density: NonNegative | None = None
    """At the start, in 1/m², for groups without a count. By default 1, or 0 for a group with a
    source."""
    free_speed: Speed = FREE_SPEED
    """In m/s."""
    jam_density: Annotated[Number, Field(ge=0.01, le=100)] = JAM_DENSITY
    """In 1/m²."""
    impatience: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    """On the quickest way, a second that a crowd costs counts as so many seconds of walking."""


class GroupKeys(OnStorey):
    """A table [groups.NAME], for people with a common goal."""

    direction: tuple[Coordinate, Coordinate] | None = None
    """Instead of exits: along a periodic axis, by default [1, 0]. In an open corridor it leads to
    the exit "east end" or "west end"."""
    exits: Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)] | None = None
    """The names of the exits that it may take, by default all. The others are walls to it."""
    share: Annotated[NonNegative, Field(le=1e12)] = 1
    """A weight. The group starts at its part of `crowd.density`, on its own area."""
    count: Annotated[Count, Field(le=MAX_PEOPLE)] | None = None
    """People at the start, instead of a share."""
    area: AreaText | None = None
    """Where they start, as WKT or a file. By default the whole floor, or their storey."""
    free_speed: Speeds | None = None
    """In m/s: a number or a distribution. By default the crowd's."""
    population: PopulationName | None = None
    """Instead of that, the speeds of a guideline: "imo", "imo-crew", "imo-men-30-to-50", "rimea" or
    "rimea-adults"."""
    start_time: Duration | None = None
    """When those who are there at the start begin to walk, in s: a number or a distribution."""
    via: (
        Annotated[tuple[str, ...], BeforeValidator(_listed), Field(max_length=MAX_STOPS)] | None
    ) = None
    """The names of the stops that its people visit in turn, before they leave."""

    @model_validator(mode="after")
    def _one_goal(self) -> "GroupKeys":
        if self.direction is not None and self.exits is not None:
            raise ValueError("has both direction and exits; keep one")
        if self.free_speed is not None and self.population is not None:
            raise ValueError("has both free_speed and population; keep one")
        if self.direction == (0, 0):
            raise ValueError(".direction: must point somewhere, like [1, 0]")
        return self


class ExitKeys(OnStorey):
    """A table [exits.NAME], for a line at which people leave."""

    line: Line
    """On a wall (within 2 cm), or in the open, where it takes people from both sides. A strip
    behind it where nobody fits is walled off."""
    capacity: Positive | None = None
    """The most that it lets through, in people per second."""
    closed: (
        Annotated[
            tuple[tuple[Bound, Bound], ...], Field(max_length=MAX_PLACES), AfterValidator(_spells)
        ]
        | None
    ) = None
    """Pairs [from, until] in s. People then take another exit, or wait if they have none."""


class SourceKeys(OnStorey):
    """A table [sources.NAME], for a line at which people arrive."""

    group: str
    """The name of the group that newcomers belong to."""
    line: Line
    """Where they appear: along a wall, or on the floor. Whoever finds no room waits, and is
    counted."""
    rate: Schedule
    """People per second, or pairs [time, rate], each of which holds until the next."""
    arrivals: Literal["regular", "poisson"] = "regular"
    """Or "poisson": at random times, which differ between replicas and are the same for all
    models."""


class RoutingKeys(Parameters):
    """The table [routing], which says how people choose their way."""

    choice: RouteChoice | None = None
    """Either "shortest", the same way whatever the crowd does; or "quickest", the way that takes
    least time through the present crowd. By default "quickest" on a floor with exits."""
    interval: NonNegative | None = None
    """The seconds between changes of plan, where routes heed the crowd. 0 stands for as often as
    the model can. By default each model's own."""


class MeasurementArea(OnStorey):
    """A table [areas.NAME], for a polygon in which density and speed are measured."""

    polygon: AreaText
    """As WKT or a file."""


class MeasurementLine(OnStorey):
    """A table [lines.NAME], for a line at which crossings are counted."""

    line: Line
    """Two or more points."""


class RunKeys(Parameters):
    """The table [run], which says how long runs last and how many are made."""

    duration: Annotated[Positive, Field(le=MAX_DURATION)]
    """In s. A run with exits or sources ends sooner if it empties or stalls."""
    warmup: NonNegative | None = None
    """The seconds left out of averages. By default half the duration, or 0 in an evacuation."""
    replicas: Annotated[Count, Field(ge=1)] = 1
    """Runs of each setting, with different random numbers."""
    precision: Annotated[Number, Field(ge=0.001, le=1)] | None = None
    """Has `compare` add replicas until the 95th percentile of the time to clear is known to within
    this share, like 0.05. That takes at least 72."""
    most_replicas: Annotated[Count, Field(ge=1, le=100_000)] | None = None
    """At so many it stops adding them, by default 500."""
    seed: Count = 1
    """The same seed gives the same numbers."""
    frame_interval: Annotated[Positive, Field(ge=1e-3)] = 0.2
    """The seconds between measurements, and between frames. No time is reported more finely."""
    stall_time: Positive = 30
    """A crowd that gets nowhere for so many seconds has stalled."""

    @model_validator(mode="after")
    def _time_to_measure(self) -> "RunKeys":
        if self.warmup is not None and self.warmup >= self.duration:
            raise ValueError(
                f".warmup: {self.warmup:g} s leaves nothing of run.duration = {self.duration:g} s "
                f"to measure. Shorten it, for instance to {self.duration / 2:g}"
            )
        return self


class Document(Parameters):
    """A scenario without its sweep, and with the models' tables not yet checked."""

    title: Annotated[str, Field(max_length=MAX_TITLE)] = "Untitled"
    """Heads the report. A file without one takes its own name."""
    measurements: Measurements = Field(default="juelich", validate_default=True)
    """Points to draw on the diagrams: a CSV file, "juelich" for the shipped ones, or []."""
    geometry: Geometry | None = None
    """The floor: either a corridor or a plan."""
    storeys: ByName[Geometry] | None = None
    """Instead of that, the floors of a building, each with the keys of [geometry]."""
    stairs: ByName[StairKeys] | None = None
    """The flights, ramps and escalators between the storeys."""
    zones: ByName[ZoneKeys] | None = None
    """Where people walk more slowly."""
    stops: ByName[StopKeys] | None = None
    """Where people are served, or wait, on their way."""
    crowd: Crowd = Crowd()
    """Common to all models."""
    groups: Annotated[dict[Name, GroupKeys], Field(min_length=1, max_length=MAX_GROUPS)]
    """People with a common goal. At least one group is needed."""
    exits: ByName[ExitKeys] = Field(default_factory=dict)
    """Where people leave."""
    sources: ByName[SourceKeys] = Field(default_factory=dict)
    """Where people arrive during a run."""
    routing: RoutingKeys = RoutingKeys()
    """How people choose their way, in every model."""
    areas: ByName[MeasurementArea] = Field(default_factory=dict)
    """Where density and speed are measured."""
    lines: ByName[MeasurementLine] = Field(default_factory=dict)
    """Where crossings are counted."""
    run: RunKeys
    """How long, and how often."""
    exponents: Exponents | None = None
    """Has `compare` test its verdicts with further runs."""
    critical: Critical | None = None
    """Has `compare` analyse the transition."""
    upscale: Upscale | None = None
    """What `pedflow upscale` measures."""
    calibration: Calibration | None = None
    """What `pedflow calibrate` fits."""
    sweep: dict[str, Any] = Field(default_factory=dict)
    """Lists of values for any keys. Every combination is run."""
    models: dict[Name, dict[str, Any]] = Field(default_factory=dict, max_length=MAX_MODELS)
    """A table for each model to run. By default the four standard ones, from fine to coarse."""
