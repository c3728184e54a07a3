"""What a closure or a law was measured for, and whether a run stays within that."""

from collections.abc import Collection
from typing import Annotated, Any

import numpy as np
from pydantic import Field, JsonValue

from pedflow._base.arrays import Floats
from pedflow._base.kernel import kernel
from pedflow._base.parameters import NonNegative, Parameters, Positive
from pedflow._geometry.floor import place
from pedflow._model.frames import Fields
from pedflow._model.setup import Setup

RECORDED = "recorded"  # in place of a model's kind: real people

_UNEVEN = 1.3  # the middle of a corridor is up to this much denser than its mean
_NOTABLE = 0.1  # of the time that people spend on the floor
_DILUTE = 0.05  # of the jam density: people hardly meet, so the range reaches down to 0
_CROSSING = 0.5  # |cos| of the angle between two streams, below which they cross


class Origin(Parameters):
    """The particle model and the corridor on which a closure or a law was measured."""

    model: str
    """The kind of the particle model, or "recorded" for real people."""
    rules: dict[str, JsonValue]
    """Its keys."""
    free_speed: Positive
    jam_density: Positive
    impatience: Positive | None = None
    """That of the particles' crowd, unless it was 1."""
    length: Positive
    width: Positive
    """Of the periodic corridor, in m."""
    densities: tuple[Positive, Positive]
    """The lowest and the highest, in 1/m²."""
    counterflow: Annotated[NonNegative, Field(le=0.5)]
    """The largest share of the smaller stream."""
    fitted_to: str | None = None
    """The measurements to which a preset had fitted the particles, if they had one."""
    fitted_runs: tuple[str, ...] | None = None
    """The names of the rebuilt experiments among those."""

    @property
    def crowd(self) -> dict[str, float]:
        """Return the particles' keys of the table [crowd]."""
        return self.model_dump(
            include={"free_speed", "jam_density", "impatience"}, exclude_none=True
        )

    def inherited_fit(self, keys: Collection[str] = ()) -> dict[str, Any] | None:
        """Return the tables of the particles' preset, with those of its rules that are in `keys`.

        A fit holds only with its own crowd, so a derived level brings that.
        """
        if self.fitted_to is None:
            return None
        return {
            "fitted_to": self.fitted_to,
            "fitted_runs": self.fitted_runs or (),
            "crowd": self.crowd,
            "parameters": {key: value for key, value in self.rules.items() if key in keys},
        }

    @property
    def summary(self) -> str:
        """Describe the origin in words that can follow "measured on"."""
        low, high = self.densities
        flow = f"up to {self.counterflow:.0%} counterflow" if self.counterflow else "one-way flow"
        crowds = f"at {low:.2g} to {high:.2g} /m² and {flow}"
        if self.model == RECORDED:
            return f"real people in corridors {self.width:g} m wide on average, {crowds}"
        fitted = f". That model had been fitted to {self.fitted_to}" if self.fitted_to else ""
        return f"the {self.model} model in a corridor {self.width:g} m wide, {crowds}{fitted}"


class RangeMonitor:
    """Notes how a run strays from an origin.

    `name` is what the warnings call its owner, and `crossings` says whether those were measured.
    """

    def __init__(self, name: str, origin: Origin, setup: Setup, *, crossings: bool = False) -> None:
        self._knows_crossings = crossings
        self._name, self._origin, self._setup = name, origin, setup
        low, high = np.divide(origin.densities, origin.jam_density)
        self._low, self._high = (low if low > _DILUTE else 0.0), high
        # (5, cells): the frames spent by everybody, then by those in each of the ways of straying
        self._time, self._centre = np.zeros((5, 1)), np.zeros((1, 2))

    def observe(self, frame: Fields) -> None:
        """Count the people of a frame who are in a state that was not measured."""
        jam_density, people = self._setup.jam_density, frame.people
        least, most = jam_density * self._low / _UNEVEN, jam_density * self._high * _UNEVEN
        if self._setup.closed:  # the mean density is then known, and needs no margin
            mean = people.sum() / frame.cells.area.sum() / jam_density
            least = np.inf if mean < 0.98 * self._low else least
            most = -np.inf if mean > 1.02 * self._high else most
        if self._time.shape[1] != len(people):
            self._time, self._centre = np.zeros((5, len(people))), frame.cells.centre
        limits = least, most, self._origin.counterflow + 0.05, self._setup.streams > 1
        _count_strays(frame.density, frame.direction, people, limits, self._time)

    def warnings(self) -> list[str]:
        """Return a sentence for each notable way in which the run has left the measured range."""
        origin, setup = self._origin, self._setup
        low, high = origin.densities
        strays = (
            f"up to {high:.3g} /m², and this crowd is denser",
            f"from {low:.3g} /m², and this crowd is sparser",
            f"with up to {origin.counterflow:.0%} counterflow, and this crowd has more",
        )
        *notable, crossing = self._time[1:].sum(axis=1) > _NOTABLE * self._time[0].sum()
        *places, crossing_place = map(self._where, self._time[1:])
        lines = [
            f"was measured {way}{where}"
            for way, where, so in zip(strays, places, notable, strict=True)
            if so
        ]
        speeds = np.array([group.free_speed for group in setup.groups])
        if _differs(speeds, origin.free_speed) or _differs(setup.jam_density, origin.jam_density):
            lines.append(
                f"was measured at a free speed of {origin.free_speed:g} m/s and a jam density of "
                f"{origin.jam_density:g} /m², and is rescaled to this crowd's"
            )
        lines = [outside(self._name, line) for line in lines]
        if crossing and not self._knows_crossings:
            fault = f"was measured in a corridor, and here streams cross{crossing_place}"
            lines.append(f"The {self._name} {fault}.")
        return lines

    def _where(self, time: Floats) -> str:
        """Name the square metre in which most of a time was spent. A plain corridor has none."""
        if self._setup.closed and self._setup.floor.convex:
            return ""
        squares, square = np.unique(np.floor(self._centre), axis=0, return_inverse=True)
        worst = np.flatnonzero(square == np.bincount(square, time, len(squares)).argmax())
        return f", most of all around {place(self._centre[worst].mean(axis=0))}"


@kernel
def _count_strays(
    density: Floats,
    direction: Floats,
    people: Floats,
    limits: tuple[float, float, float, bool],
    out: Floats,
) -> None:
    """Add each cell's people to the rows of `out`: all, then dense, sparse, opposed, crossing."""
    least, most, counterflow, has_streams = limits
    for cell in range(len(people)):
        total, against, across, main = 0.0, 0.0, 0.0, 0
        for g in range(len(density)):
            total += density[g, cell]
            main = g if density[g, cell] > density[main, cell] else main
        for g in range(len(density) if has_streams else 0):
            cosine = direction[g, cell, 0] * direction[main, cell, 0]
            cosine += direction[g, cell, 1] * direction[main, cell, 1]
            against += density[g, cell] * (cosine < 0)
            across += density[g, cell] * (abs(cosine) < _CROSSING)
        strays = True, total > most, total < least, against > counterflow * total
        for row, counts in enumerate((*strays, across > _NOTABLE * total)):
            out[row, cell] += counts * people[cell]


def outside(name: str, fault: str) -> str:
    """Word a warning that a closure or a law is used outside its range, with the remedy."""
    return f"The {name} {fault}. Measure one for this case with pedflow upscale."


def _differs(values: Floats | float, measured: float) -> bool:
    return not np.allclose(values, measured, rtol=1e-3)
