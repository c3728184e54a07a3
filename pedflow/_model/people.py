"""How the people of a group differ: in the times that they take, and in their speeds."""

from dataclasses import dataclass

import numpy as np

from pedflow._base.arrays import Floats

LEVEL, UP, DOWN = range(3)  # the columns of a person's speeds

# Weidmann (1993) has 0.610 m/s upwards and 0.694 m/s downwards in plan, at 1.34 m/s on the level.
# They are taken to hold for a slope of 3 in 5, and to be the same along any other slope.
_ON_STAIRS = np.array([0.610, 0.694]) / 1.34 * np.hypot(3, 5) / 5


@dataclass(frozen=True, eq=False)
class Distribution:
    """A random number, given by its quantiles."""

    shares: Floats  # rising from 0 to 1
    values: Floats  # below which those shares lie

    def at(self, quantile: Floats) -> Floats:
        """Return the value at each quantile. Uniform random numbers thus give a sample."""
        return np.interp(quantile, self.shares, self.values)

    def share_up_to(self, value: float) -> float:
        """Return the chance of this value or less."""
        return float(np.interp(value, self.values, self.shares))

    def slices(self, count: int) -> Floats:
        """Return the mean within each of so many equally likely slices, from the lowest up."""
        return self.at(even_quantiles(1000 * count)).reshape(count, -1).mean(axis=1)


@dataclass(frozen=True, eq=False)
class Population:
    """Equally likely people, from the slowest to the fastest."""

    speeds: Floats  # (people, 3), in m/s: on the LEVEL, and along the slope UP and DOWN stairs

    def at(self, quantile: Floats) -> Floats:
        """Return the speeds (n, 3) of the person at each quantile."""
        last = len(self.speeds) - 1
        return self.speeds[np.minimum(quantile * len(self.speeds), last).astype(int)]


def with_stair_speeds(free_speed: Floats) -> Floats:
    """Return the speeds (n, 3) of people of whom only that on the level is known."""
    return np.outer(free_speed, np.append(1.0, _ON_STAIRS))


def even_quantiles(count: int) -> Floats:
    """Return the middles of so many equal parts of the range from 0 to 1."""
    return (np.arange(count) + 0.5) / count
