"""What a run will need, estimated before anything is allocated.

Each model adds up its own arrays. `benchmarks/memory.py` sets the sums against real runs.
"""

from dataclasses import dataclass, field
from math import inf, prod

from pedflow._geometry.floor import Floor
from pedflow._placement import REFERENCE_CELLS
from pedflow._setup import Setup

# Causes that are no key of the model's own table.
PEOPLE, FLOOR = "people", "geometry"

_BUSY = 1.0  # 1/m²: the mean density up to which sources are taken to fill a floor


@dataclass(frozen=True, kw_only=True)
class Needs:
    memory: dict[str, float] = field(default_factory=dict)  # bytes, by the key that drives them
    time_step: float = inf  # s
    step_key: str | None = None  # that sets it
    cells: float = 0  # of a field
    grid: float = 0  # cells over the floor's bounding box, for a field or for routes
    grid_key: str = FLOOR


def headcount(setup: Setup, duration: float) -> float:
    """About the most people on the floor at once."""
    arrivals = sum(source.arrivals(duration) for source in setup.sources)
    return sum(group.count for group in setup.groups) + min(arrivals, _BUSY * setup.floor.area.area)


def grid_cells(floor: Floor, cell_size: float) -> tuple[float, float]:
    """How many cells of a grid lie in the floor's bounding box, and how many on the floor."""
    box = prod(max(1.0, length / cell_size) for length in floor.size.tolist())
    return box, box * floor.area.area / float(floor.size.prod())


def route_bytes(setup: Setup, cell_size: float) -> float:
    """Of a grid, with a route across it for each goal."""
    floor = setup.floor
    box, cells = grid_cells(floor, cell_size)
    # Round the obstacles of a periodic floor, routes are found on its copies too.
    copies = 1 if floor.convex or not any(floor.periodic) else 1 + len(floor.images)
    return copies * (70 * box + 170 * cells) + 70 * cells * setup.streams


def checked_route_bytes(setup: Setup, cell_size: float) -> float:
    """The same with the finer grid on which `require_routes` looks for narrow passages."""
    fine = max(cell_size / 5, (setup.floor.area.area / REFERENCE_CELLS) ** 0.5)
    checked = setup.uses.any() and not setup.floor.convex and fine < cell_size
    return route_bytes(setup, cell_size) + (route_bytes(setup, fine) if checked else 0)


def terrain_needs(setup: Setup, *, people: float = 0, headings: int = 0) -> Needs:
    """Of agents on cells for one person each, or of their distribution over so many headings."""
    side = setup.jam_density**-0.5
    box, cells = grid_cells(setup.floor, side)
    per_cell = 150 + len(setup.groups) * (100 + headings * (450 + 40 * headings))
    return Needs(
        memory={FLOOR: checked_route_bytes(setup, side) + per_cell * cells, PEOPLE: 400 * people},
        time_step=side / max(group.free_speed for group in setup.groups),
        cells=cells if headings else 0,
        grid=box,
    )


def wall_bytes(floor: Floor) -> float:
    """Of sorting the walls into bins of a square metre."""
    return 250 * float((floor.size + 3).prod()) + 1500 * len(floor.pieces) * len(floor.images)
