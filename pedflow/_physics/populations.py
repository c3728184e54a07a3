"""The populations of the guidelines for evacuation analyses, as the speeds of their people.

IMO's are those of MSC.1/Circ.1533, tables 3.1, 3.4 and 3.5. RiMEA's has ages that spread normally,
and Weidmann's speed for each age. docs/buildings.md says how far these were checked.
"""

from functools import cache
from statistics import NormalDist
from typing import Literal

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._model.people import LEVEL, Distribution, Population, even_quantiles, with_stair_speeds

PopulationName = Literal["imo", "imo-crew", "imo-men-30-to-50", "rimea", "rimea-adults"]

_PEOPLE = 2000  # who stand for a population

# The share in % of all passengers, and the lowest and highest speed in m/s on the level, up stairs
# and down them. The rows are: under 30, 30 to 50, over 50, and two degrees of impaired mobility.
_IMO_WOMEN = (
    (7, 0.93, 1.55, 0.47, 0.79, 0.56, 0.94),
    (7, 0.71, 1.19, 0.44, 0.74, 0.49, 0.81),
    (16, 0.56, 0.94, 0.37, 0.61, 0.45, 0.75),
    (10, 0.43, 0.71, 0.28, 0.46, 0.34, 0.56),
    (10, 0.37, 0.61, 0.23, 0.39, 0.29, 0.49),
)
_IMO_MEN = (
    (7, 1.11, 1.85, 0.50, 0.84, 0.76, 1.26),
    (7, 0.97, 1.62, 0.47, 0.79, 0.64, 1.07),
    (16, 0.84, 1.40, 0.38, 0.64, 0.50, 0.84),
    (10, 0.64, 1.06, 0.29, 0.49, 0.38, 0.64),
    (10, 0.55, 0.91, 0.25, 0.41, 0.33, 0.55),
)
_IMO = {
    "imo": (*_IMO_WOMEN, *_IMO_MEN),
    "imo-crew": (_IMO_WOMEN[0], _IMO_MEN[0]),
    "imo-men-30-to-50": (_IMO_MEN[1],),
}

_AGE = NormalDist(50, 20)  # years
_RIMEA_AGES = {"rimea": (10, 85), "rimea-adults": (20, 70)}
# The curve is known from 20 to 70 years. It is held level before, and continued straight after.
_SPEED_BY_AGE = (20, 30, 40, 50, 60, 70, 85), (1.62, 1.54, 1.48, 1.41, 1.27, 1.07, 0.77)


@cache
def named_population(name: PopulationName) -> Population:
    """Return one of the guidelines' populations."""
    speeds = _imo(np.array(_IMO[name])) if name in _IMO else _rimea(*_RIMEA_AGES[name])
    return Population(speeds[np.argsort(speeds[:, LEVEL], kind="stable")])


def population_of(free_speed: Distribution) -> Population:
    """Return the population whose speeds on the level have this distribution."""
    return Population(with_stair_speeds(free_speed.at(even_quantiles(_PEOPLE))))


def _imo(rows: Floats) -> Floats:
    """Spread each row's people evenly over its ranges. The fast on the level are fast on stairs."""
    counts = np.round(_PEOPLE * rows[:, 0] / rows[:, 0].sum()).astype(int)
    ranges = zip(rows[:, 1::2], rows[:, 2::2], counts, strict=True)
    return np.vstack([low + np.outer(even_quantiles(n), high - low) for low, high, n in ranges])


def _rimea(youngest: float, oldest: float) -> Floats:
    shares = np.interp(even_quantiles(_PEOPLE), (0, 1), (_AGE.cdf(youngest), _AGE.cdf(oldest)))
    return with_stair_speeds(np.interp([_AGE.inv_cdf(share) for share in shares], *_SPEED_BY_AGE))
