"""Counting what the people in a corridor see and do, tick by tick.

Situated agents report their looks. For other particles, and for real people, the same looks are
made from trajectories: on the agents' cells, along the last step and then along the next.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._model.frames import Frame, Particles
from pedflow._model.setup import Setup
from pedflow._physics.derived.closure import HEADINGS
from pedflow._physics.walking_rules import BORDER, FIELD_DEPTH, FREE, MAX_TURN, ONCOMING, SAME_WAY
from pedflow._routing.cell_floor import build_cell_floor

# What a look finds. The four kinds of people go the same way or are oncoming, and each of those
# have the own heading or another.
NOTHING, WALL, PEOPLE, FINDS = 0, 1, 2, 6
ENDS = FIELD_DEPTH + 1  # a look ends 1, 2 or 3 cells ahead, or not at all
SPAN = 20  # ticks: several times as long as an encounter lasts
ANGLES = np.linspace(-MAX_TURN, MAX_TURN, HEADINGS)
DEPTHS = np.arange(1, FIELD_DEPTH + 1)


class Counts(NamedTuple):
    """The looks, summed over people and ticks, by group, lane and heading.

    Each group counts its lanes, the rows of cells, from its own right.
    """

    first: Floats  # and then by end and find
    second: Floats  # the same, by the heading after the turn
    turns: Floats  # by find and new heading
    steps: Floats  # by the second look's end: the lengths of the steps, in cells
    spans: Floats  # by group, power 0 to 2, and axis alone: ways walked in n ticks, over √n


class Corridor(NamedTuple):
    """The cells of a corridor that runs along x from the origin, and its crowd."""

    lanes: int
    columns: int
    spacing: Floats  # m, along and across
    sign: Floats  # of each group's direction
    occupancy: float  # the mean number of people in a cell
    tick: float  # s
    continuous: bool = False  # whether agents carry their own cells along, and the lanes only count

    @classmethod
    def of(cls, setup: Setup, *, continuous: bool = False) -> "Corridor":
        """Return the cells of a periodic corridor."""
        grid, terrain = build_cell_floor(setup)
        lanes, columns = grid.lattice.number.shape
        people, sign = sum(group.count for group in setup.groups), np.sign(terrain.goal[:, 0, 0])
        if not continuous:
            return cls(lanes, columns, grid.spacing, sign, people / (lanes * columns), terrain.tick)
        size = setup.jam_density**-0.5
        spacing = np.array([size, grid.spacing[1]])
        occupancy = people * size**2 / setup.floor.area.area
        return cls(lanes, columns, spacing, sign, occupancy, size / setup.free_speed, continuous)

    def cell(self, position: Floats) -> tuple[Ints, Ints]:
        """Return the column and the lane of each position. The lane may lie beyond a wall."""
        column, lane = np.floor(position / self.spacing).astype(int).T
        return column % self.columns, lane


class Strides(NamedTuple):
    """One row for each person and tick. Steps are in cells, forwards and to the person's left."""

    tick: Ints  # counted from 0
    group: Ints
    position: Floats  # m
    last: Floats  # the step that led here
    next: Floats
    counted: Bools  # the others are only there to be seen


class Sightings(NamedTuple):
    """What was seen and done, with one row for each person and tick."""

    group: Ints
    lane: Ints  # counted from the group's own right
    heading: Floats  # rad, of the step that led here
    looks: Floats  # (rows, 2, 4), as in `Particles.looks`
    forwards: Floats  # the way that the next step gains, in cells
    counted: Bools


class LookCounter:
    """An observer of a periodic corridor's frames, one tick apart, which counts after `warmup`."""

    def __init__(
        self, corridor: Corridor, length: float, warmup: float, rng: np.random.Generator
    ) -> None:
        self._rng, self._corridor, self._length = rng, corridor, length
        self._start = warmup - 1.5 * self._corridor.tick
        self._frames: list[Particles] = []

    def observe(self, frame: Frame) -> None:
        """Keep the next frame, if it lies after the warm-up."""
        if isinstance(frame, Particles) and frame.time > self._start:
            self._frames.append(frame)

    def counts(self) -> Counts:
        """Count the looks, turns and steps in the kept frames. Arrays are by tick and person."""
        corridor, frames = self._corridor, [(f, np.argsort(f.id)) for f in self._frames]
        group = frames[0][0].group[frames[0][1]]
        position = np.array([frame.position[order] for frame, order in frames])
        step = np.diff(position, axis=0)
        step[..., 0] -= self._length * np.round(step[..., 0] / self._length)
        step *= corridor.sign[group, None] / corridor.spacing[0]
        ticks = len(step) - 1
        strides = Strides(
            tick=np.repeat(np.arange(ticks), len(group)),
            group=np.tile(group, ticks),
            position=position[1:-1].reshape(-1, 2),
            last=step[:-1].reshape(-1, 2),
            next=step[1:].reshape(-1, 2),
            counted=np.ones(ticks * len(group), bool),
        )
        ways = step[1 : 1 + ticks // SPAN * SPAN].reshape(-1, SPAN, len(group), 2).sum(axis=1)
        spans = sum_spans(corridor, np.tile(group, len(ways)), ways.reshape(-1, 2), SPAN)
        reported = [f.looks[order] for f, order in frames[1:] if f.looks is not None]
        if not reported:
            return count_strides(corridor, strides, spans, self._rng)
        lane = corridor.cell(strides.position)[1].clip(0, corridor.lanes - 1)
        lane = np.where(corridor.sign[strides.group] > 0, lane, corridor.lanes - 1 - lane)
        before = np.vstack(reported[:-1])[:, 1, 0]
        seen = _sightings(strides, lane, before, np.vstack(reported[1:]))
        return count_looks(corridor, seen, spans)


def sum_spans(corridor: Corridor, group: Ints, ways: Floats, ticks: int) -> Floats:
    """Return `Counts.spans`, from the ways (rows, 2) in cells that people took in so many ticks."""
    own = [ways[group == g] / np.sqrt(ticks) for g in range(len(corridor.sign))]
    return np.array([[(way**power).sum(axis=0) for power in range(3)] for way in own])


def count_strides(
    corridor: Corridor, strides: Strides, spans: Floats, rng: np.random.Generator
) -> Counts:
    """Count the looks of people who report none."""
    # People veer by a few degrees. Rounded at random, such headings keep their mean.
    veer = np.array([np.arctan2(*step.T[::-1]) for step in (strides.last, strides.next)]) / MAX_TURN
    headings = MAX_TURN * np.floor(veer + rng.random(veer.shape)).clip(-1, 1)
    looks = np.stack([_look(corridor, strides, heading) for heading in headings], axis=1)
    # Their files have nothing to do with the rows of cells, so no row is told apart.
    lane = rng.integers(corridor.lanes, size=len(looks))
    return count_looks(corridor, _sightings(strides, lane, headings[0], looks), spans)


def _sightings(strides: Strides, lane: Ints, heading: Floats, looks: Floats) -> Sightings:
    return Sightings(strides.group, lane, heading, looks, strides.next[:, 0], strides.counted)


def _look(corridor: Corridor, strides: Strides, heading: Floats) -> Floats:
    """Return one look of `Particles.looks` for every row, made from positions and headings."""
    row, tick, sign = np.arange(len(heading)), strides.tick, corridor.sign[strides.group]
    occupant = np.full((tick.max() + 1, corridor.columns, corridor.lanes), -1, np.int32)
    column, lane = corridor.cell(strides.position)
    occupant[tick, column, lane.clip(0, corridor.lanes - 1)] = row
    facing = np.column_stack([np.cos(heading), np.sin(heading)]) * sign[:, None]
    look = np.zeros((len(row), 4))
    look[:, 0], look[:, 1] = heading, FREE
    for depth in range(FIELD_DEPTH, 0, -1):  # the nearer hides the further
        column, lane = corridor.cell(strides.position + depth * corridor.spacing[0] * facing)
        wall = (lane < 0) | (lane >= corridor.lanes)
        other = occupant[tick, column, np.where(wall, 0, lane)]
        found = wall | ((other >= 0) & (other != row))
        sees = np.select([wall, sign[other] == sign], [BORDER, SAME_WAY], ONCOMING)
        look[found, 1:] = np.column_stack([sees, np.full(len(row), depth), heading[other]])[found]
    return look


def count_looks(corridor: Corridor, seen: Sightings, spans: Floats) -> Counts:
    """Sum the looks, turns and steps, and put `spans` beside them."""
    own, sees, depth, other = np.moveaxis(seen.looks, 2, 0)
    # A turn counts from step to step, and so includes being turned by somebody oncoming.
    before, after = nearest_heading(seen.heading), nearest_heading(own[:, 1])
    people = PEOPLE + 2 * (sees == ONCOMING) + (nearest_heading(other) != nearest_heading(own))
    find = np.select([sees == FREE, sees == BORDER], [NOTHING, WALL], people)
    end = np.where(sees == FREE, FIELD_DEPTH, depth - 1).astype(int)

    def count(index: list[Ints], shape: tuple[int, ...], weight: Floats | float = 1.0) -> Floats:
        shape = (len(corridor.sign), corridor.lanes, HEADINGS, *shape)
        flat = np.ravel_multi_index((seen.group, seen.lane, *index), shape)
        sums = np.bincount(flat, weight * seen.counted, np.prod(shape))
        return sums.astype(float).reshape(shape)

    return Counts(
        first=count([before, end[:, 0], find[:, 0]], (ENDS, FINDS)),
        second=count([after, end[:, 1], find[:, 1]], (ENDS, FINDS)),
        turns=count([before, find[:, 0], after], (FINDS, HEADINGS)),
        steps=count([after, end[:, 1]], (ENDS,), seen.forwards / np.cos(ANGLES[after])),
        spans=spans,
    )


def nearest_heading(heading: Floats) -> Ints:
    """Return the class of each heading in rad, as an index into `ANGLES`."""
    return np.rint(heading / MAX_TURN).astype(int) + 1
