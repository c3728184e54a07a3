"""The looks of real people, from trajectories that were recorded in straight corridors."""

from math import ceil, sqrt
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from pedflow._base.arrays import Floats, Ints
from pedflow._base.errors import InputError
from pedflow._base.parameters import named_file
from pedflow._files.plans.wkt import parse_area
from pedflow._files.recordings import open_recording
from pedflow._files.trajectories.trajectories import Trajectories
from pedflow._physics.walking_rules import FIELD_DEPTH
from pedflow._scenario.studies import Recording

from .looks import Corridor, Counts, Strides, count_strides, sum_spans

_SPAN = 8  # ticks, for the dispersion: few cameras follow a person for longer
_FEWEST_LOOKS = 100
_MOST_CELLS = 2e8  # of the corridor, times its ticks
_STRAIGHT = 0.9  # the least share of the people's whole ways that must run along the corridor


class RecordedCrowd(NamedTuple):
    """What one recording shows within its area. The first group is the larger stream."""

    corridor: Corridor
    counts: Counts
    density: float  # 1/m²
    counterflow: float  # the share of the smaller stream
    speed: float  # m/s, along the corridor
    warnings: tuple[str, ...]

    @property
    def width(self) -> float:
        """Return the corridor's width, in m."""
        return float(self.corridor.lanes * self.corridor.spacing[1])


def count_recording(
    keys: Recording, folder: Path, free_speed: float, jam_density: float, rng: np.random.Generator
) -> RecordedCrowd:
    """Count the looks in one recording, on cells that hold one person at the jam density.

    Raises:
        InputError: The file cannot be read, or its area is no well-used stretch of a corridor.
    """
    reading = keys.model_dump(include={"fps", "unit", "scale", "columns", "repair"})
    tracks = open_recording(named_file(folder, keys.file), **reading)
    if not isinstance(tracks, Trajectories):
        raise InputError(f"{keys.file} holds fields. Give the trajectories of single people.")
    if tracks.period.any():
        raise InputError(f"{keys.file} is of a periodic floor. Upscale its model instead.")
    position, (length, width) = _along_and_across(tracks, keys.area)
    lanes = round(width * sqrt(jam_density))
    if lanes < 3:
        raise InputError(f"`area` is {width:.2g} m wide, and must hold three people abreast.")
    spacing = np.array([lanes / (width * jam_density), width / lanes])
    tick = spacing[0] / free_speed

    first, last = keys.frames or tracks.frame_range
    first, last = max(first, tracks.frame_range[0]), min(last, tracks.frame_range[1])
    columns = ceil(length / spacing[0]) + 2 * (FIELD_DEPTH + 1)
    if (last - first) / (tick * tracks.fps) * columns * lanes > _MOST_CELLS:
        raise InputError("is too long for so large an area. Give fewer `frames`.")
    person, ticks, place = _at_ticks(tracks, position, first, last, tick * tracks.fps)
    # A row counts between two of the person's ticks. Those near the area are there to be seen.
    rows = 1 + np.flatnonzero((person[:-2] == person[2:]) & (ticks[2:] - ticks[:-2] == 2))
    observed = len(np.unique(ticks[rows]))
    reach = np.array([(FIELD_DEPTH + 1) * spacing[0], spacing[1] / 2])
    rows = rows[((place[rows] > -reach) & (place[rows] - reach < (length, width))).all(axis=1)]
    inside = (place[rows, 0] >= 0) & (place[rows, 0] < length)

    way = np.bincount(person[rows], place[rows + 1, 0] - place[rows, 0], tracks.person[-1] + 1)
    sign = np.where(way[person] < 0, -1.0, 1.0)
    main = 1.0 if sign[rows[inside]].sum() >= 0 else -1.0
    group = (sign != main).astype(int)
    starts = rows[inside & (rows + _SPAN < len(person))]
    ends = starts + _SPAN
    starts = starts[(person[ends] == person[starts]) & (ticks[ends] - ticks[starts] == _SPAN)]
    if len(starts) < _FEWEST_LOOKS:
        raise InputError(
            f"too few people walk through `area` in frames {first} to {last}, and stay in view for "
            f"{_SPAN * tick:.1f} s. Check `area`, `frames`, `fps` and `unit`."
        )

    def step(start: Ints, end: Ints) -> Floats:
        return (place[end] - place[start]) * sign[start, None] / spacing[0]

    strides = Strides(
        tick=ticks[rows],
        group=group[rows],
        position=place[rows],
        last=step(rows - 1, rows),
        next=step(rows, rows + 1),
        counted=inside,
    )
    density = inside.sum() / (observed * length * width)
    if density >= jam_density:
        raise InputError(f"holds {density:.2f} /m², so raise crowd.jam_density above that.")
    signs, occupancy = np.array([main, -main]), density / jam_density
    corridor = Corridor(lanes, columns, spacing, signs, occupancy, tick)
    spans = sum_spans(corridor, group[starts], step(starts, starts + _SPAN), _SPAN)
    return RecordedCrowd(
        corridor=corridor,
        counts=count_strides(corridor, strides, spans, rng),
        density=float(density),
        counterflow=float(strides.group[inside].mean()),
        speed=float(strides.next[inside, 0].mean() * free_speed),
        warnings=tracks.warnings,
    )


def _along_and_across(tracks: Trajectories, area: str) -> tuple[Floats, Floats]:
    """Return the positions from a corner of the area, and its size, along and across the stream."""
    polygon = parse_area(area)
    rectangle = shapely.oriented_envelope(polygon)
    if polygon.area < 0.99 * rectangle.area:
        raise InputError("`area` must be a rectangle that reaches from wall to wall.")
    corner, ahead, _, aside = shapely.get_coordinates(rectangle)[:4]
    sides = np.array([ahead - corner, aside - corner])
    size = np.hypot(*sides.T)
    position = (tracks.position - corner) @ (sides / size[:, None]).T
    within = ((position >= 0) & (position <= size)).all(axis=1)
    moves = np.diff(position, axis=0) * (within[1:] & (np.diff(tracks.person) == 0))[:, None]
    ways = np.array([np.abs(np.bincount(tracks.person[1:], move)).sum() for move in moves.T])
    if ways.max() < _STRAIGHT * np.hypot(*ways):
        raise InputError("people do not walk along a side of `area`. Give a straight corridor.")
    order = np.argsort(-ways)
    position, size = position[:, order], size[order]
    if np.linalg.det(sides[order]) < 0:  # the picture would be mirrored, and right taken for left
        position[:, 1] = size[1] - position[:, 1]
    return position, size


def _at_ticks(
    tracks: Trajectories, position: Floats, first: int, last: int, frames_a_tick: float
) -> tuple[Ints, Ints, Floats]:
    """Return each row's person, tick and position. Ticks at which somebody was lost have none."""
    time = (tracks.frame - first) / frames_a_tick
    joined = np.flatnonzero((np.diff(tracks.id) == 0) & (np.diff(tracks.frame) == tracks.stride))
    # Each pair of frames holds the ticks from the earlier one up to just before the later.
    low, high = (np.ceil(time[joined + end]).astype(int) for end in (0, 1))
    row = np.repeat(joined, high - low)
    tick = np.arange(len(row)) + np.repeat(high - np.cumsum(high - low), high - low)
    wanted = (tick >= 0) & (tick <= (last - first) / frames_a_tick)
    row, tick = row[wanted], tick[wanted]
    part = (tick - time[row]) / (time[row + 1] - time[row])
    place = position[row] + part[:, None] * (position[row + 1] - position[row])
    return tracks.person[row], tick, place
