"""The memory that grids and routes take."""

from dataclasses import replace

from pedflow._geometry.floor import Floor
from pedflow._model.resources import FLOOR, PEOPLE, ResourceEstimate, grid_cells
from pedflow._model.setup import Setup

from .checks import REFERENCE_CELLS
from .waypoint_router import agents_body
from .waypoints import waypoint_spacing


def _route_bytes(setup: Setup, cell_size: float) -> float:
    """Estimate the bytes of a grid, with a route across it for each goal."""
    floor = setup.floor
    box, cells = grid_cells(floor, cell_size)
    # Round the obstacles of a periodic floor, routes are found on its copies too.
    copies = 1 if floor.convex or not any(floor.periodic) else 1 + len(floor.images)
    return copies * (70 * box + 170 * cells) + 70 * cells * setup.streams


def checked_route_bytes(setup: Setup, cell_size: float) -> float:
    """Estimate `_route_bytes`, plus those of the finer grid that `require_routes` searches."""
    fine = max(cell_size / 5, (setup.floor.area.area / REFERENCE_CELLS) ** 0.5)
    checked = setup.uses.any() and not setup.floor.convex and fine < cell_size
    return _route_bytes(setup, cell_size) + (_route_bytes(setup, fine) if checked else 0)


def cell_floor_resources(setup: Setup, *, people: float = 0, headings: int = 0) -> ResourceEstimate:
    """Estimate the memory and the time step of a model whose cells hold one person each.

    Args:
        setup: The floor and the groups.
        people: The number of agents, for a model of individuals.
        headings: The number of headings, for a model of their distribution.
    """
    side = setup.jam_density**-0.5
    box, cells = grid_cells(setup.floor, side)
    per_cell = 150 + len(setup.groups) * (100 + headings * (450 + 40 * headings))
    return ResourceEstimate(
        memory={FLOOR: checked_route_bytes(setup, side) + per_cell * cells, PEOPLE: 400 * people},
        time_step=side / max(group.free_speed for group in setup.groups),
        cells=cells if headings else 0,
        grid=box,
    )


def count_waypoints(floor: Floor, wanted: float) -> float:
    """Estimate the number of waypoints that are `wanted` metres apart, or further."""
    spacing = waypoint_spacing(floor, wanted)
    return grid_cells(floor, spacing)[1] + floor.area.length / spacing + len(floor.pieces)


def waypoint_resources(setup: Setup, wanted: float) -> ResourceEstimate:
    """Estimate the memory of routes on waypoints that are `wanted` metres apart, or further."""
    floor = setup.floor
    bins = grid_cells(floor, waypoint_spacing(floor, wanted))[0]
    copies = 1 if floor.convex or not any(floor.periodic) else len(floor.images)
    each = 3500 * copies + 60 * len(setup.groups)
    return ResourceEstimate(
        memory={FLOOR: 60 * bins + each * count_waypoints(floor, wanted)}, grid=bins
    )


def agents_resources(setup: Setup, people: float) -> ResourceEstimate:
    """Estimate the memory and the time step of so many situated agents in continuous space."""
    size = setup.jam_density**-0.5
    routes = waypoint_resources(setup, agents_body(size).spacing)
    tick = size / max(group.free_speed for group in setup.groups)
    return replace(routes, memory=routes.memory | {PEOPLE: 800 * people}, time_step=tick)
