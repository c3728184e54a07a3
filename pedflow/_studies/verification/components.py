"""The standard tests of single abilities: speeds, stairs, start times, corners and routes."""

from typing import Any, Literal

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._measurement.walls import WallMonitor
from pedflow._model.frames import Frame, Particles
from pedflow._model.people import LEVEL

from .judging import Judgement, have_emptied, listed, seconds, time_of
from .trial import Trial, series

_TOLERANCE = 0.1  # of a time that a speed implies
_LONGEST_WALK = 15.0  # s across the room of test 5
_REACTION = 1.0  # s within which somebody who has started is seen to move
_QUANTILES = np.array([0.1, 0.5, 0.9])


def corridor_time(trial: Trial) -> Judgement:
    """RiMEA 1. A field spreads its one person out, so half of it counts."""
    time = time_of(trial.run(trial.load("rimea-1"))[0][0], 0.5, "exits", "east end")
    return Judgement(26 <= time <= 34, seconds([time]))


def corridor_time_at_1(trial: Trial) -> Judgement:
    """IMO 1."""
    sweep = trial.load("rimea-1", {"groups.person.free_speed": 1.0})
    time = time_of(trial.run(sweep)[0][0], 0.5, "exits", "east end")
    return Judgement(abs(time / 40 - 1) <= _TOLERANCE, seconds([time]))


def stair_time(trial: Trial, *, way: Literal["up", "down"], speed: float) -> Judgement:
    """Tests 2 and 3, with a speed along the slope in m/s."""
    sweep = trial.load(
        "rimea-2" if way == "up" else "rimea-3", {f"stairs.flight.speed_{way}": speed}
    )
    run = trial.run(sweep)[0][0]
    foot, head = (time_of(run, 0.5, "lines", line) for line in ("foot", "head"))
    time = head - foot if way == "up" else foot - head
    return Judgement(abs(time * speed / 10 - 1) <= _TOLERANCE, seconds([time]))


def start_times(trial: Trial) -> Judgement:
    """Test 5. Those who have started must get out, and nobody else may move."""
    ((run, frames),) = trial.watch(trial.load("rimea-5"), _as_it_is)
    time, out = series(run, "time"), series(run, "exits", "door")
    started = 10 - np.array([frame.tally.resting for frame in frames])
    started[0] = 0  # no model has been told anything by then

    def lies_between(count: Floats, lag: float, slack: float) -> bool:
        earlier = np.interp(time - lag, time, started)
        return bool(((earlier - slack <= count) & (count <= started + slack)).all())

    passed = have_emptied([run]) and lies_between(out, _LONGEST_WALK, 0.1)
    if isinstance(frames[0], Particles):
        passed &= lies_between(10 - _on_their_spots(frames), _REACTION, 0)
    first, last = time[np.argmax(started > 0.01)], time[np.argmax(started > 9.99)]
    passed &= bool(first >= 10 and last <= 100 + _REACTION)
    return Judgement(passed, f"they start from {first:.0f} s to {last:.0f} s")


def corner(trial: Trial, *, start: float) -> Judgement:
    """Test 6, with a start area of this length in m."""
    sweep = trial.load("rimea-6", {"groups.everyone.area": shapely.box(0, 0, start, 2).wkt})
    ((run, frames),) = trial.watch(sweep, _where_people_are)
    walls = WallMonitor(sweep.first.setup().floor.area)
    for frame in filter(None, frames):
        walls.observe(frame)
    measured = f"{run['people']['exited']:.0f} out, {walls.violations} through walls"
    return Judgement(have_emptied([run]) and not walls.violations, measured)


def speeds_of_population(trial: Trial, *, population: str) -> Judgement:
    """Test 7. The speeds are read from the times at which people have covered 20 m."""
    sweep = trial.load("rimea-7", {"groups.everyone.population": population})
    run, people = trial.run(sweep)[0][0], sweep.first.setup().groups[0].population
    assert people is not None
    speeds = [20 / time_of(run, 50 * (1 - share), "exits", "east end") for share in _QUANTILES]
    wanted = people.at(_QUANTILES)[:, LEVEL]
    measured = f"{listed(speeds, 'm/s')} for {listed(wanted.tolist(), 'm/s')}"
    return Judgement(bool((np.abs(speeds / wanted - 1) <= 0.15).all()), measured)


def assigned_exits(trial: Trial, *, population: str) -> Judgement:
    """Test 10."""
    changes = {f"groups.{name}.population": population for name in ("main", "secondary")}
    run = trial.run(trial.load("rimea-10", changes))[0][0]
    main, secondary = (round(run["exits"][name]["count"]) for name in ("main", "secondary"))
    return Judgement((main, secondary) == (15, 8), f"{main} and {secondary} of 15 and 8")


def choice_of_storey(trial: Trial) -> Judgement:
    """RiMEA 14."""
    run = trial.run(trial.load("rimea-14"))[0][0]
    share = run["lines"]["bridge"]["count"] / run["people"]["initial"]
    kind = "short" if share > 0.95 else "long" if share < 0.05 else "mixed"
    return Judgement(have_emptied([run]), f"{kind}: {share:.0%} take the stairs")


def _as_it_is(frame: Frame) -> Frame:
    return frame


def _where_people_are(frame: Frame) -> Frame | None:
    """Keep the frames of particles. A field's cells never move, so one of its frames serves."""
    return frame if isinstance(frame, Particles) or frame.time == 0 else None


def _on_their_spots(frames: list[Any]) -> Floats:
    """Return how many in each frame of particles stand where they stood in the first."""
    spots = frames[0].position[np.argsort(frames[0].id)]
    return np.array([(f.position == spots[f.id]).all(axis=1).sum() for f in frames], float)
