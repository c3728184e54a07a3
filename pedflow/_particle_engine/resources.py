"""The memory and the steps that a run on the engine takes."""

from math import pi, prod

import shapely

from pedflow._model.resources import FLOOR, PEOPLE, ResourceEstimate
from pedflow._model.setup import Setup
from pedflow._routing.particle_router import route_spacing
from pedflow._routing.resources import waypoint_resources

from .keys import EngineKeys
from .pairs import skin_for

# In bytes. Lists are copied as they grow, so each is counted about twice.
_PERSON, _SITE = 700, 90


def engine_resources(setup: Setup, keys: EngineKeys, people: float) -> ResourceEstimate:
    """Estimate what the people, their places and their routes take, without the pairs."""
    routes = waypoint_resources(setup, route_spacing(setup, keys.cell_size))
    starts = shapely.box(*shapely.total_bounds([group.area for group in setup.groups]))
    memory = {
        PEOPLE: _PERSON * people,
        FLOOR: _SITE * _densest_start(setup) * starts.area + routes.memory[FLOOR],
        "radius": _SITE * sum(4 * source.line.length / keys.radius for source in setup.sources),
    }
    return ResourceEstimate(
        memory=memory,
        time_step=keys.time_step,
        step_key="time_step",
        grid=routes.grid,
    )


def listed_pairs(setup: Setup, keys: EngineKeys, people: float, reach: float) -> float:
    """Estimate how many pairs are listed, if people heed each other within `reach` metres."""
    floor, reach = setup.floor, reach + skin_for(setup, keys.time_step, people)
    sides = zip(floor.size.tolist(), floor.periodic, strict=True)
    around = prod(2 * reach if joined else min(2 * reach, side) for side, joined in sides)
    neighbours = max(_densest_start(setup), people / floor.area.area) * min(around, pi * reach**2)
    return people * (neighbours if any(floor.periodic) else min(neighbours, people)) / 2


def _densest_start(setup: Setup) -> float:
    return max(group.count / group.area.area for group in setup.groups)
