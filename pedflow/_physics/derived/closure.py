"""A measured closure: what `kinetic` learns from a particle model. `_LEGEND` explains it."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from pedflow._base.arrays import Floats
from pedflow._base.parameters import NonNegative, Parameters, Positive, Share

from .storage import Derived, matrix, table

HEADINGS = 3  # the rules' own classes: turned right, straight, turned left
ROWS = 2 * HEADINGS  # those in the central strip, then those in a lateral one

# Where the columns of `own` start, and those of `same_way` and `oncoming`.
AROUND, STEP, TURN_IF_FREE, TURN_AT_WALL, OWN_COLUMNS = 0, 1, 5, 8, 11
ENCOUNTER, BLOCKING, TURN, PAIR_COLUMNS = 0, 6, 9, 15

_TABLES = "own", "same_way", "oncoming"
_MOST_PASSAGES = 50

_LEGEND = """\
# A closure for pedflow's `kinetic` model, measured by `pedflow upscale`.
#
# A state is a uniform crowd of some density (1/m²), of which the share `counterflow` is oncoming.
# Its `dispersion` is the variance, in cells² per tick, by which a person strays from the mean
# progress along the corridor and across it. Its tables have six rows, for people who head
#   right, straight, left                in the central strip, and
#   to the wall, straight, from the wall in a lateral strip.
# A look finds the first wall or person 1, 2 or 3 cells ahead. The chance of finding somebody in a
# cell is g times that cell's mean occupancy; molecular chaos has g = 1. A turn is a row of the
# transition table B: the chances of the three headings.
#
# The situated agents have two forms. Their `states` were measured on the paper's cells, and their
# `states_on_plans` in continuous space. `states_in_passages` are of steady one-way streams through
# a passage of some `width` and `length` (m), which people enter from a room.
#
# `bends` has the factors on g where routes bend by `bending`, in rad per cell. Its columns are the
# occupancy, and the factor at 1, 2 and 3 cells. `crossings` has the same where two equal streams
# cross at a right angle.
#
# Columns of `own`:
#   1      the occupancy midway between the own cell and those ahead, by which a row is looked up
#   2-5    the mean step, in cells, if the second look ends 1, 2 or 3 cells ahead, or is free
#   6-8    the turn if the first look is free
#   9-11   the turn if it finds a wall
# Columns of `same_way` and `oncoming`, for meeting such people:
#   1-3    g of the first look at 1, 2 and 3 cells, for people of the own heading
#   4-6    the same for those of another heading
#   7-9    g of the second look
#   10-12  the turn on finding somebody of the own heading
#   13-15  the same for somebody of another heading"""

Rows = tuple[tuple[NonNegative, ...], ...]


class LookTables(Parameters):
    """What the people of one crowd see and do."""

    density: Positive
    own: Rows
    same_way: Rows

    def _check(self, where: str, keys: Sequence[str]) -> None:
        """Raise ValueError unless these tables are whole. `where` starts its sentence."""
        for key in keys:
            rows = getattr(self, key)
            columns, turn = (OWN_COLUMNS, TURN_IF_FREE) if key == "own" else (PAIR_COLUMNS, TURN)
            if [len(row) for row in rows] != [columns] * ROWS:
                raise ValueError(f"{where}, `{key}` needs {ROWS} rows of {columns} numbers")
            if np.abs(turns_in(np.array(rows), turn).sum(axis=-1) - 1).max() > 0.02:
                raise ValueError(f"{where}, the chances of a turn in `{key}` do not add up to 1")
        if np.array(self.own)[:, STEP:TURN_IF_FREE].max() > 2:
            raise ValueError(f"{where}, a step in `own` is longer than 2 cells")


class State(LookTables):
    """What was measured in one uniform crowd."""

    counterflow: Share
    dispersion: tuple[NonNegative, NonNegative]
    oncoming: Rows | None = None  # None in one-way flow

    @model_validator(mode="after")
    def _complete(self) -> "State":
        where = f"at density {self.density:g} and counterflow {self.counterflow:g}"
        if (self.oncoming is None) != (self.counterflow == 0):
            raise ValueError(f"{where}, `oncoming` belongs with a counterflow above 0")
        self._check(where, _TABLES if self.counterflow else _TABLES[:2])
        return self


class PassageState(LookTables):
    """What was measured in a steady one-way stream through a passage."""

    width: Positive  # m
    length: Positive  # m

    @model_validator(mode="after")
    def _complete(self) -> "PassageState":
        passage = f"the passage of {self.width:g} m × {self.length:g} m"
        self._check(f"at density {self.density:g} in {passage}", _TABLES[:2])
        return self


class Factors(Parameters):
    """How many more people a look finds in some situation than where routes run side by side."""

    # By rising occupancy: that, and the factor on g at each depth
    factors: Annotated[
        tuple[tuple[Positive, NonNegative, NonNegative, NonNegative], ...],
        Field(min_length=1, max_length=100),
    ]

    @model_validator(mode="after")
    def _rising(self) -> "Factors":
        if any(row[0] >= later[0] for row, later in pairwise(self.factors)):
            raise ValueError("the occupancies in the first column of `factors` must rise")
        return self


class Bends(Factors):
    """The factors where routes bend."""

    bending: Positive  # of the routes on which they were measured, in rad per cell


_SOME = Field(min_length=1, max_length=5000)


class Closure(Derived):
    """The encounter rates, turns and steps of a particle model, in a range of steady crowds."""

    newest_format: ClassVar[int] = 3

    format: Literal[1, 2, 3]  # type: ignore[assignment]
    states: Annotated[tuple[State, ...], _SOME]
    states_on_plans: Annotated[tuple[State, ...], _SOME] | None = None
    states_in_passages: Annotated[tuple[PassageState, ...], _SOME] | None = None
    bends: Bends | None = None
    crossings: Factors | None = None

    @model_validator(mode="after")
    def _all_sizes(self) -> "Closure":
        widths, lengths = ({size[axis] for size in self.passages} for axis in range(2))
        if len(widths) * len(lengths) > _MOST_PASSAGES:
            raise ValueError(f"`states_in_passages` may have {_MOST_PASSAGES} sizes at most")
        if missing := sorted({*product(widths, lengths)} - {*self.passages}):
            width, length = missing[0]
            raise ValueError(
                f"`states_in_passages` needs every width at every length, and lacks {width:g} m "
                f"× {length:g} m"
            )
        return self

    @property
    def passages(self) -> list[tuple[float, float]]:
        """Return the width and the length, in m, of each passage that was measured, in order."""
        return sorted({(state.width, state.length) for state in self.states_in_passages or ()})

    def of_corridor(self) -> "Closure":
        """Return the closure without what was measured in passages, bends and crossings."""
        return self.model_copy(update=dict.fromkeys(("states_in_passages", "bends", "crossings")))

    def in_continuous_space(self) -> "Closure":
        """Return the closure that serves on floor plans: this one, unless it has two forms."""
        return self.model_copy(update={"states": self.states_on_plans or self.states})

    def to_toml(self) -> str:
        """Return the text of the closure's file."""
        lines = [_LEGEND, *self._head()]
        if self.bends:
            lines += table("[bends]", {"bending": self.bends.bending})
            lines += matrix("factors", self.bends.factors)
        if self.crossings:
            lines += [*table("[crossings]", {}), *matrix("factors", self.crossings.factors)]
        for name in ("states", "states_on_plans", "states_in_passages"):
            for state in getattr(self, name) or ():
                values = state.model_dump(exclude_none=True)
                tables = {key: values.pop(key) for key in _TABLES if key in values}
                lines += table(f"[[{name}]]", values)
                for key, rows in tables.items():
                    lines += matrix(key, rows)
        return "\n".join(lines) + "\n"


def turns_in(rows: Floats, first: int) -> Floats:
    """Return the columns from `first` on as (rows, turns, headings)."""
    return rows[:, first:].reshape(ROWS, -1, HEADINGS)
