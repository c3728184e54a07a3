"""The keys of the tables for studies: [exponents], [critical], [upscale] and [calibration]."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from pedflow._base.limits import MAX_PLACES
from pedflow._base.parameters import Count, Flag, Name, NonNegative, Number, Parameters, Positive

from .measurements import Flows, Measurements, Traffic

_Several = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=8)]
_Smaller = Annotated[Positive, Field(le=0.5)]


class Exponents(Parameters):
    """The table [exponents], which has further runs test the verdicts on each diagram."""

    rounds: Annotated[Count, Field(le=12)] = 3
    """Each adds three densities for a fit. A larger system is tried after them, unless it is 0."""


class Critical(Parameters):
    """The table [critical], which asks for an analysis of the transition from flow to jam."""

    lengths: _Several | None = None
    """Of the corridor in m, besides its own. By default half and twice that."""
    durations: _Several | None = None
    """In s: each run is also judged as if it had ended then. By default at a quarter and half."""
    refinements: Annotated[Count, Field(le=12)] = 3
    """Rounds in which densities are added where the speed changes most abruptly."""
    replicas: Annotated[Count, Field(ge=1, le=10_000)] = 8
    """Runs at each density where runs disagree. Elsewhere `run.replicas` are made."""
    jam_speed: Annotated[Number, Field(gt=0, lt=1)] = 0.2
    """A crowd that stays below this share of its free speed has jammed."""


class Recording(Parameters):
    """The trajectories of real people in a straight corridor, and where and when they count."""

    file: str
    """In any format that `pedflow measure` reads."""
    area: str
    """A rectangle from wall to wall, as WKT in m. The picture must go on 1.5 m beyond its ends."""
    frames: tuple[Count, Count] | None = None
    """The first and the last in which the crowd is steady. By default all count."""
    fps: Positive | None = None
    """Frames per second, if the file states none."""
    unit: str | None = None
    """Of the file's positions, like "cm"."""
    scale: Positive | None = None
    """For positions in pixels: the metres in one."""
    columns: str | None = None
    """A table's columns, like "frame,id,x,y"."""
    repair: Flag = False
    """Whether to drop duplicate rows and those that hold no numbers."""


class Upscale(Parameters):
    """The table [upscale], which says where and how often a closure is measured."""

    densities: Annotated[tuple[Positive, ...], Field(max_length=200)] | None = None
    """At which the closure is measured, in 1/m². By default ten, from sparse to jammed."""
    counterflow: Annotated[tuple[_Smaller, ...], Field(max_length=20)] = (0.25, 0.5)
    """The shares of the smaller stream at which it is measured too, beside one-way flow."""
    replicas: Annotated[Count, Field(ge=2, le=10_000)] = 32
    """The runs in the particles' ensemble. Every other sample grows in proportion."""
    tolerance: Annotated[Positive, Field(le=1)] = 0.1
    """The error in cumulative flow that is good enough, as a share."""
    recordings: Annotated[dict[Name, Recording], Field(max_length=MAX_PLACES)] | None = None
    """Of real people, to measure in place of a model. They bring their own densities and shares."""


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("needs a lower bound and then a higher one, like [0.5, 2]")
    return bounds


class Experiment(Parameters):
    """Measurements of one kind, and the small scenario in which the model repeats them."""

    speeds: Measurements | None = None
    """Densities and speeds. Each is repeated on the scenario's own floor."""
    traffic: Traffic | None = None
    """Takes only these of the speeds, and holds for those that state no traffic."""
    flows: Flows | None = None
    """Widths and flows. Each is repeated in a room with a bottleneck of that width."""
    passage: Annotated[NonNegative, Field(le=100)] = 0
    """The length of that bottleneck, in m. 0 is a door in the wall."""
    people: Annotated[Count, Field(ge=10, le=10_000)] = 80
    """How many wait in that room."""
    case: str | None = None
    """A scenario of its own: a file, or the name of a shipped case."""
    flow: Positive | None = None
    """Measured at the exits of that scenario, in people per second."""
    records: str | None = None
    """Rebuilt experiments, whose flow, density and speed are repeated: "juelich", or a file."""
    only: tuple[Name, ...] = ()
    """The names or kinds of those records that count. By default all."""
    changes: dict[str, Any] = Field(default_factory=dict)
    """Keys of the scenario that differ for this experiment."""
    error: Positive | None = None
    """Of one measurement. By default 0.05 m/s for a speed, and a twentieth of a flow.
    For records it is a share of each value, by default a tenth."""
    bins: Annotated[Count, Field(ge=1)] = 12
    """More measurements than this are pooled into so many means."""
    fit: Flag = True
    """If false, it is left out of the fit, and predicted afterwards."""

    @model_validator(mode="after")
    def _one_kind(self) -> "Experiment":
        if [self.speeds, self.flows, self.case, self.records].count(None) != 3:
            raise ValueError("needs exactly one of speeds, flows, case and records")
        if self.only and self.records is None:
            raise ValueError(".only: goes only with records. Remove it")
        if (self.case is None) != (self.flow is None):
            raise ValueError("case and flow go together. For a table of widths, use flows")
        if self.traffic and self.speeds is None:
            raise ValueError(".traffic: goes only with speeds. Remove it")
        return self


class Calibration(Parameters):
    """The table [calibration], which says what is fitted, and to which measurements."""

    parameters: dict[str, Annotated[tuple[Number, Number], AfterValidator(_rising)]]
    """The bounds of each key to fit: the model's own, free_speed, jam_density or impatience."""
    experiments: dict[Name, Experiment] = Field(default_factory=dict, max_length=MAX_PLACES)
    """By default, the scenario's `measurements`."""
    starts: Annotated[Count, Field(ge=1, le=100)] = 3
    """The model's own values are the first. The others are spread between the bounds."""
    evaluations: Annotated[Count, Field(ge=1, le=100_000)] | None = None
    """The most sets of values to try. By default 20, and 12 for each parameter."""
    search: Literal["trust-region", "averaging"] = "trust-region"
    """The second gives each trial new random numbers. It is for chaotic models with many keys."""
