"""The entries of `results.json`, which `Results` holds too. docs/results.md explains each key.

Times are in s, densities in 1/m², speeds in m/s and flows in people per second.
"""

from typing import Any, Literal, NotRequired, TypedDict

Outcome = Literal["completed", "emptied", "stalled", "failed"]
Values = dict[str, Any]  # of swept keys


class Headcounts(TypedDict):
    """The counts of people at the end of a run."""

    initial: float
    entered: float
    exited: float
    present: float
    waiting: float


class Passage(TypedDict):
    """How many went through an exit or across a line, and their steady flow."""

    count: float
    flow: float | None
    last_time: NotRequired[float | None]  # of an exit: when the last passed it


class AreaMean(TypedDict):
    """The means in a measurement area after the warm-up."""

    density: float | None
    speed: float | None


class Order(TypedDict):
    """The order parameter of lanes or stripes, and its value if directions were dealt at random."""

    value: float
    shuffled: float


class Stall(TypedDict):
    """When a crowd stopped getting anywhere, and where it was densest."""

    time: float
    position: list[float]
    people: NotRequired[int]  # who are stuck, if others still walk
    storey: NotRequired[str]  # in a building


class Clearing(TypedDict):
    """The most people who were on a storey or a flight at once, and when the last had left it."""

    most: float
    clear_time: float | None


class Series(TypedDict):
    """The counts and means of a run, with one value for each frame."""

    time: list[float]
    present: list[float]
    entered: list[float]
    waiting: list[float]
    exits: dict[str, list[float]]
    lines: dict[str, list[float]]
    areas: dict[str, dict[str, list[float | None]]]
    storeys: NotRequired[dict[str, list[float]]]  # the people on each
    stairs: NotRequired[dict[str, list[float]]]


class Run(TypedDict):
    """Everything that was measured in one run."""

    model: str
    settings: Values
    replica: int
    outcome: Outcome
    end_time: float
    people: Headcounts
    density: float | None
    speed: float | None
    speed_error: float | None  # from this run's own frames
    settled: bool | None
    activity: float | None
    evacuation_time: float | None
    clear_time: NotRequired[float | None]  # when the last had left
    storeys: NotRequired[dict[str, Clearing]]
    stairs: NotRequired[dict[str, Clearing]]
    exits: dict[str, Passage]
    lines: dict[str, Passage]
    areas: dict[str, AreaMean]
    order: Order | None
    stall: Stall | None
    warnings: list[str]
    error: str | None
    series: NotRequired[Series]


class DiagramPoint(TypedDict):
    """The mean over the replicas of one setting."""

    density: float
    speed: float
    speed_error: float | None
    specific_flow: float
    activity: float | None
    activity_error: float | None
    speeds: list[float]  # of the single runs
    activities: list[float]
    stalled: int


class Diagram(TypedDict):
    """One model's fundamental diagram, on the whole floor or in one area."""

    model: str
    settings: Values
    area: str | None
    traffic: str
    is_input: bool
    capacity: float | None
    capacity_density: float | None
    points: list[DiagramPoint]
    left_out: int  # runs that gave no speed


class Percentile(TypedDict):
    """The 95th percentile of the time to clear, over the replicas of one model and setting."""

    model: str
    settings: Values
    replicas: int
    clear_time: float | None  # None if too many of the runs never cleared
    interval: list[float | None]  # of 95 %. An end that so few runs cannot fix is None.
    is_random: bool  # whether replicas can differ


class Distance(TypedDict):
    """How far one model lies from another, or from measurements."""

    between: list[str]
    settings: Values
    area: str | None
    quantity: Literal["speed", "evacuation_curve", "density_map"]
    value: float
    points: int | None
