"""What a reader finds in a source, and the checks that turn it into trajectories."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from pedflow._arrays import Bools, Floats, Ints
from pedflow._errors import InputError

from .cells import MISSING, parse_numbers
from .columns import SECONDS, Columns, length_unit
from .plans import METRES
from .timing import frames_at, rate_of, resampled
from .trajectories import Trajectories

_LARGEST = {"id": 2.0**53, "frame": 2.0**31, "time": 1e15, "x": 1e12, "y": 1e12}
_FASTEST = 2.0  # m/s: no crowd's mean speed
_SLOWEST_CLOCK = 10.0  # s from row to row: beyond it, unmarked times are hardly seconds


@dataclass(kw_only=True, eq=False)
class Rows:
    """Nothing here is checked or converted yet."""

    values: dict[str, Floats]  # id, frame or time or both, x and y; NaN for what is no number
    cell: Callable[[int, str], str]  # the text at a row and role, for messages and for named ids
    lines: Ints | None = None
    rates: set[float] = field(default_factory=set)  # all that the source states
    units: set[str] = field(default_factory=set)
    time_unit: str = ""
    footsteps: bool = False  # rows are events, and there are no frames
    unnamed: bool = False  # the first two columns are id and frame, in either order
    plan: list[str] | Path | None = None  # WKT, or a file that holds the walkable area
    extras: dict[str, str] = field(default_factory=dict)  # what pedflow's own recordings add
    warnings: list[str] = field(default_factory=list)

    def take_units(self, columns: Columns) -> None:
        self.units |= {u for axis in "xy" if (u := length_unit(columns.units.get(axis, "")))}
        self.time_unit = columns.units.get("time", "").strip("-") or self.time_unit


def rows_of(arrays: dict[str, Any], **stated: Any) -> Rows:
    """From one array, of any type, for each role."""
    values = {role: parse_numbers(array) for role, array in arrays.items()}
    return Rows(values=values, cell=lambda row, role: str(arrays[role][row]), **stated)


def checked(rows: Rows, fps: float | None, unit: str | None, repair: bool) -> Trajectories:
    """Sound trajectories in metres. Adds to the rows' warnings."""
    if not len(rows.values["id"]):
        raise InputError("holds no positions. Rows must have an id, a frame or time, x and y.")
    _number_named_people(rows)
    clock = "frame" if "frame" in rows.values else "time"
    sound = _sound(rows, clock, repair)
    who, when = rows.values["id"], rows.values[clock]
    order = np.flatnonzero(sound)
    order = order[np.lexsort((when[order], who[order]))]
    again = np.append(False, (np.diff(who[order]) == 0) & (np.diff(when[order]) == 0))
    if again.any() and not repair:
        raise _duplicate(rows, clock, order, again)
    order = order[~again]
    id, when = who[order].astype(np.int64), when[order]
    position = np.column_stack([rows.values[axis][order] for axis in "xy"])

    if clock == "frame" and "time" in rows.values:
        rows.rates |= _rate_of_clock(rows, when, rows.values["time"][order], fps)
    _require_stated(rows, clock == "time" and not rows.footsteps, fps, unit)
    position *= METRES[agreed("--unit", rows.units, unit)]
    if clock == "time":
        id, frame, position, fps = _framed(rows, id, when, position, fps)
    else:
        frame, fps = when.astype(np.int64), agreed("--fps", rows.rates, fps)
    if rows.unnamed and _frames_come_first(id, frame, position, fps):
        rows.warnings.append("no columns are named, and the tracks show frame, id, x, y.")
        order = np.lexsort((id, frame))
        id, frame, position = frame[order], id[order], position[order]
    counts = {"non_numbers_dropped": (~sound).sum(), "duplicates_dropped": again.sum()}
    repairs = {kind: int(count) for kind, count in counts.items() if count}
    return Trajectories(id=id, frame=frame, position=position, fps=fps, repairs=repairs)


def agreed(option: str, stated: Iterable[Any], given: Any) -> Any:
    """The one value on which the source and the option agree."""
    stated = sorted(stated)
    first, *others = stated if given is None else [*stated, given]
    if isinstance(first, str):
        same = all(other == first for other in others)
    else:
        same = is_rate(first) and all(isclose(other, first, rel_tol=1e-4) for other in others)
    if not same:
        other = "" if given is None else f", but {option} is {given}"
        says = " and ".join(map(str, stated))
        raise InputError(f"for {option} the file states {says}{other}. Correct one.")
    return first


def is_rate(fps: float) -> bool:
    return 1e-9 <= fps <= 1e9


def _usable(values: Floats, role: str) -> Bools:
    small = np.abs(values) < _LARGEST[role]
    return small & (values == np.floor(values)) if role in ("id", "frame") else small


def _number_named_people(rows: Rows) -> None:
    """Where most ids are names, such as `P7`, people are numbered in the order of their names."""
    id = rows.values["id"]
    if rows.unnamed or np.mean(np.abs(id) < _LARGEST["id"]) >= 0.5:
        return
    names = [rows.cell(row, "id").strip() for row in range(len(id))]
    known = sorted(name for name in set(names) if name.lower() not in MISSING)
    numbers = {name: number for number, name in enumerate(known, start=1)}
    rows.values["id"] = np.array([numbers.get(name, np.nan) for name in names], dtype=float)
    rows.warnings.append("the ids are names, so people are numbered in alphabetical order.")


def _sound(rows: Rows, clock: str, repair: bool) -> Bools:
    usable = {role: _usable(rows.values[role], role) for role in ("id", clock, "x", "y")}
    sound = np.logical_and.reduce(list(usable.values()))
    if sound.all() or (repair and sound.any()):
        return sound
    row = int(sound.argmin())
    role = next(role for role in usable if not usable[role][row])
    kind = "number"
    if np.isfinite(value := rows.values[role][row]):
        kind = (
            "whole number" if abs(value) < _LARGEST[role] else f"number under {_LARGEST[role]:.3g}"
        )
    line = "" if rows.lines is None else f"line {rows.lines[row]}: "
    raise InputError(
        f"{line}{role} must be a {kind}, not {rows.cell(row, role).strip()[:30]!r} "
        f"({_who(rows, clock, row)}). {_remedy(int((~sound).sum()), repairable=bool(sound.any()))}"
    )


def _duplicate(rows: Rows, clock: str, order: Ints, again: Bools) -> InputError:
    first, second = order[again.argmax() - 1], order[again.argmax()]
    lines = "" if rows.lines is None else f" (lines {rows.lines[first]} and {rows.lines[second]})"
    return InputError(
        f"{_who(rows, clock, second)}: there are two rows{lines}. {_remedy(int(again.sum()))}"
    )


def _who(rows: Rows, clock: str, row: int) -> str:
    person, when = (rows.cell(row, role).strip()[:30].removesuffix(".0") for role in ("id", clock))
    return f"person {person or '?'}, {clock} {when or '?'}"


def _remedy(count: int, *, repairable: bool = True) -> str:
    if not repairable:
        return "No row is sound: check the file, or name its columns with --columns."
    if count == 1:
        return "Correct the row, or give --repair to drop it."
    return f"Correct the {count} such rows, or give --repair to drop them."


def _require_stated(rows: Rows, timed: bool, fps: float | None, unit: str | None) -> None:
    known = {
        "frame rate (--fps N)": rows.rates or fps or timed,
        "unit (--unit m|cm)": rows.units or unit,
    }
    if unknown := [what for what in known if not known[what]]:
        raise InputError(f"the file does not state its {' or '.join(unknown)}. Give it.")


def _rate_of_clock(rows: Rows, frame: Floats, time: Floats, fps: float | None) -> set[float]:
    """The rate that a time column beside the frames states, if it keeps step with them."""
    known = _usable(time, "time")
    if not known.any() or (rows.time_unit and rows.time_unit not in SECONDS):
        return set()
    time, frame = time[known], frame[known]
    rate = rate_of(time * SECONDS.get(rows.time_unit, 1), frame, fps or min(rows.rates, default=0))
    return {rate} if rate and (rows.time_unit or 1 / rate < _SLOWEST_CLOCK) else set()


def _framed(
    rows: Rows, id: Ints, time: Floats, position: Floats, fps: float | None
) -> tuple[Ints, Ints, Floats, float]:
    """Even times give the frames and their rate. Others are interpolated at a given rate."""
    if rows.time_unit and rows.time_unit not in SECONDS:
        raise InputError(f"time is in {rows.time_unit!r}. Convert it to seconds.")
    time = time * SECONDS.get(rows.time_unit, 1)
    steps = np.diff(time)[np.diff(id) == 0]
    step = float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0
    if step >= _SLOWEST_CLOCK and not (rows.time_unit or rows.footsteps):
        raise InputError(
            f"the time rises by {step:g} from row to row, and has no unit. Name the column "
            "'time (s)' or 'time (ms)'."
        )
    if time.min() > 1e7:
        rows.warnings.append(f"frames count from the first time, {time.min():.15g} s.")
        time = time - time.min()
    given = agreed("--fps", rows.rates, fps) if rows.rates or fps else None
    if not rows.footsteps and (even := frames_at(id, time, step, given)):
        return id, even[0], position, agreed("--fps", {even[1]} | rows.rates, fps)
    if given is None:
        raise InputError(
            "its times are not evenly spaced, so it has no frame rate. Give --fps N to "
            "interpolate them."
        )
    people = len(np.unique(id))
    longest_gap = np.inf if rows.footsteps else max(1.0, 3 * step)
    id, frame, position = resampled(id, time, position, given, longest_gap)
    if not rows.footsteps:
        rows.warnings.append(f"its times are uneven, and were interpolated at {given:g} fps.")
    if lost := people - len(np.unique(id)):
        rows.warnings.append(f"{lost} of {people} tracks fall between two frames and are left out.")
    return id, frame, position, given


def _frames_come_first(id: Ints, frame: Ints, position: Floats, fps: float) -> bool:
    """Read the wrong way round, a track leaps from person to person, faster than anybody walks."""

    def speed(person: Ints, clock: Ints) -> float:
        order = np.lexsort((clock, person))
        same = np.diff(person[order]) == 0
        way = np.hypot(*np.diff(position[order], axis=0)[same].T).sum()
        return way * fps / np.diff(clock[order])[same].sum() if same.any() else np.nan

    usual = speed(id, frame)
    return usual > _FASTEST and abs(id).max() < _LARGEST["frame"] and speed(frame, id) < usual / 2
