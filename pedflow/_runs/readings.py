"""What is measured in every run: each class fills its own entries of the run's record.

The meters themselves are in `_measurement/`, where recordings share them. To add one to all runs,
write a subclass of `Reading`, list it in `FURTHER_READINGS`, and declare its entries in
`records.py`. They then appear in results.json, runs.csv and series.csv.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._geometry.floor import ON_WALL
from pedflow._geometry.seams import seen_from
from pedflow._measurement.classic import DensityMeter, mean_of_known
from pedflow._measurement.evacuation import (
    EVACUATED,
    last_one,
    steady_flow,
    time_of_clearing,
    time_of_count,
)
from pedflow._measurement.lines import LineMeter
from pedflow._measurement.order import OrderMeter
from pedflow._model.frames import Frame, Particles
from pedflow._model.setup import Setup
from pedflow._scenario.setting import Setting
from pedflow._statistics.standard_errors import autocorrelation_error
from pedflow._statistics.stationarity import has_settled

from .census import Census, plain_count
from .records import AreaMean, Clearing, Order, Outcome, Passage

_DRIFT = 0.03  # of the free speed: a mean speed that drifts less has settled
_SEEN = 2.0  # m: so far beyond a seam of a building, a line keeps people in view
_ROUNDING = 1e-9  # s: a frame at the very end of the warm-up still belongs to it


@dataclass(frozen=True)
class Averaging:
    """The frames of a finished run over which means are taken: those after the warm-up.

    A failed run has none, so it keeps its counts of people and no other figure.
    """

    census: Census
    warmup: float  # s
    outcome: Outcome

    @cached_property
    def time(self) -> Floats:
        """Return the time of every frame, in s."""
        return np.array(self.census.time)

    @cached_property
    def counted(self) -> Bools:
        """Say for each frame whether it counts."""
        return (self.time > self.warmup + _ROUNDING) & (self.outcome != "failed")

    def values(self, series: list[float]) -> Floats:
        """Return those values of a series that count."""
        return np.array(series[: len(self.time)])[self.counted]

    def mean(self, series: list[float]) -> float | None:
        """Return the mean over the frames that count and have a value, or else None."""
        return mean_of_known(self.values(series))

    def mean_per_person(self, series: list[float]) -> float | None:
        """Weight each frame by its people, or the last stragglers would outweigh the crowd."""
        values, people = self.values(series), self.values(self.census.present)
        known = np.isfinite(values) & (people > 0)
        return float(np.average(values[known], weights=people[known])) if known.any() else None

    def passage(self, counts: list[float]) -> Passage:
        """Return the total and the steady flow, from the count at an exit or line in each frame."""
        failed = self.outcome == "failed"
        flow = None if failed else steady_flow(self.time, np.maximum.accumulate(counts))
        return Passage(count=plain_count(counts[-1] if counts else 0), flow=flow)


class Reading(ABC):
    """One thing that is measured in a run."""

    @abstractmethod
    def __init__(self, setting: Setting, setup: Setup) -> None: ...

    @abstractmethod
    def observe(self, frame: Frame) -> None:
        """Measure the next frame."""

    @abstractmethod
    def summary(self, averaging: Averaging) -> dict[str, Any]:
        """Return this reading's entries of `records.Run`."""

    def series(self, census: Census) -> dict[str, Any]:
        """Return its entries of `records.Series`, which have a value for each frame."""
        return {}


class FloorMeans(Reading):
    """The density, speed and activity of everybody on the floor."""

    def __init__(self, setting: Setting, setup: Setup) -> None:
        self.meter = DensityMeter(setup.floor.area, everybody=True)
        self._activity: list[float] = []
        self._drift = _DRIFT * setup.free_speed
        # The speed can settle only if the inflow stays the same after the warm-up.
        changes, warmup = (s.schedule[-1][0] for s in setup.sources), setting.timing.warmup
        self._can_settle = setting.is_lasting and all(t <= warmup + _ROUNDING for t in changes)

    def observe(self, frame: Frame) -> None:
        self.meter.observe(frame)
        self._activity.append(np.nan if frame.activity is None else frame.activity)

    def summary(self, averaging: Averaging) -> dict[str, Any]:
        speeds = averaging.values(self.meter.speed)
        speeds = speeds[np.isfinite(speeds) & self._can_settle]
        return {
            "density": averaging.mean(self.meter.density),
            "speed": averaging.mean_per_person(self.meter.speed),
            "speed_error": autocorrelation_error(speeds),
            "settled": has_settled(speeds, self._drift),
            "activity": averaging.mean_per_person(self._activity),
        }


class ExitCounts(Reading):
    """The people who have left by each exit, and when nearly all and when all were out."""

    def __init__(self, setting: Setting, setup: Setup) -> None:
        self._names = [exit.name for exit in setup.floor.exits]

    def observe(self, frame: Frame) -> None:
        """Do nothing, as the census keeps the model's own counts."""

    def summary(self, averaging: Averaging) -> dict[str, Any]:
        census, time, clear_time = averaging.census, None, None
        if averaging.outcome in ("emptied", "completed") and 0 < census.everybody < np.inf:
            out = np.array([sum(tally.exited) for tally in census.tallies])
            time = time_of_count(averaging.time, out, EVACUATED * census.everybody)
            clear_time = time_of_clearing(averaging.time, census.everybody - out, census.everybody)
        exits = {}
        for name, counts in self._counts(census).items():
            last = None
            if clear_time is not None and counts[-1] > last_one(census.everybody):
                to_come = np.subtract(counts[-1], counts)
                last = time_of_clearing(averaging.time, to_come, census.everybody)
            exits[name] = averaging.passage(counts) | {"last_time": last}
        times = {"evacuation_time": time} | ({"clear_time": clear_time} if exits else {})
        return times | {"exits": exits}

    def series(self, census: Census) -> dict[str, Any]:
        return {"exits": {n: [*map(plain_count, c)] for n, c in self._counts(census).items()}}

    def _counts(self, census: Census) -> dict[str, list[float]]:
        return {name: [t.exited[e] for t in census.tallies] for e, name in enumerate(self._names)}


class StoreyCounts(Reading):
    """The people on each storey and each flight of a building, and when the last left it."""

    def __init__(self, setting: Setting, setup: Setup) -> None:
        self._floor = setup.floor
        self._shares: Floats | None = None  # (parts, cells), of a field's cells
        self._people: list[Floats | Ints] = []

    def observe(self, frame: Frame) -> None:
        if not (parts := self._floor.parts):
            return
        if isinstance(frame, Particles):
            self._people.append(np.bincount(self._floor.part_at(frame.position), None, len(parts)))
            return
        if self._shares is None:
            overlap = np.array([frame.cells.overlap(part.area) for part in parts])
            self._shares = overlap / np.maximum(overlap.sum(axis=0), 1e-300)
        self._people.append(self._shares @ frame.people)

    def summary(self, averaging: Averaging) -> dict[str, Any]:
        def clearing(people: Floats) -> Clearing:
            time = None
            if averaging.outcome != "failed":
                time = time_of_clearing(averaging.time, people, averaging.census.everybody)
            return Clearing(most=plain_count(round(people.max(initial=0), 3)), clear_time=time)

        return self._by_name(len(averaging.time), clearing)

    def series(self, census: Census) -> dict[str, Any]:
        return self._by_name(len(census.time), lambda people: [*map(plain_count, people.round(5))])

    def _by_name(self, frames: int, entry: Callable[[Floats], Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for index, part in enumerate(self._floor.parts):
            people = np.array([counts[index] for counts in self._people[:frames]], float)
            kind = "stairs" if part.is_flight else "storeys"
            found.setdefault(kind, {})[part.name] = entry(people)
        return found


class LineCounts(Reading):
    """The people who have crossed each measurement line."""

    def __init__(self, setting: Setting, setup: Setup) -> None:
        self._floor = floor = setup.floor
        self._places = {
            name: np.array((line & floor.area.buffer(ON_WALL)).representative_point().coords[0])
            for name, line in (setting.lines.items() if len(floor.seams) else ())
        }
        self._meters = {
            name: LineMeter(line, period=floor.period, walkable=floor.area, exits=floor.exit_lines)
            for name, line in setting.lines.items()
        }

    def observe(self, frame: Frame) -> None:
        for name, meter in self._meters.items():
            if name in self._places and isinstance(frame, Particles):
                position, counts = seen_from(self._floor, self._places[name], frame.position, _SEEN)
                meter.observe(replace(frame, position=position), elsewhere=~counts)
            else:
                meter.observe(frame)

    def summary(self, averaging: Averaging) -> dict[str, Any]:
        return {"lines": {name: averaging.passage(m.crossings) for name, m in self._meters.items()}}

    def series(self, census: Census) -> dict[str, Any]:
        return {"lines": {n: [*map(plain_count, m.crossings)] for n, m in self._meters.items()}}


class AreaMeans(Reading):
    """The density and the speed in each measurement area."""

    def __init__(self, setting: Setting, setup: Setup) -> None:
        self._meters = {name: DensityMeter(area) for name, area in setting.areas.items()}

    def observe(self, frame: Frame) -> None:
        for meter in self._meters.values():
            meter.observe(frame)

    def summary(self, averaging: Averaging) -> dict[str, Any]:
        means = {
            name: AreaMean(density=averaging.mean(meter.density), speed=averaging.mean(meter.speed))
            for name, meter in self._meters.items()
        }
        return {"areas": means}

    def series(self, census: Census) -> dict[str, Any]:
        areas = {
            name: {
                "density": [round(density, 5) for density in meter.density],
                "speed": [None if np.isnan(v) else round(v, 5) for v in meter.speed],
            }
            for name, meter in self._meters.items()
        }
        return {"areas": areas}


class LaneOrder(Reading):
    """The order parameter of lanes or stripes, where people keep to one of two directions."""

    def __init__(self, setting: Setting, setup: Setup) -> None:
        self._start, self._meter = setting.timing.warmup + _ROUNDING, None
        own = [group.goal.direction for group in setup.groups]
        directions = list(dict.fromkeys(filter(None, own)))
        if len(directions) == 2 and all(own):
            signs = [1 if direction == directions[0] else -1 for direction in own]
            self._meter = OrderMeter(signs, directions, setup.floor.period)

    def observe(self, frame: Frame) -> None:
        if self._meter and frame.time > self._start:
            self._meter.observe(frame)

    def summary(self, averaging: Averaging) -> dict[str, Any]:
        meter = None if averaging.outcome == "failed" else self._meter
        if meter is None or (value := mean_of_known(meter.order)) is None:
            return {"order": None}
        return {"order": Order(value=value, shuffled=float(np.nanmean(meter.shuffled)))}


# They follow `FloorMeans`, in the order of the record's entries.
FURTHER_READINGS: tuple[type[Reading], ...] = (
    ExitCounts,
    StoreyCounts,
    LineCounts,
    AreaMeans,
    LaneOrder,
)
