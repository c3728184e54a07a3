"""The lengths and times of the model, and those of its grid, with their defaults."""

from math import ceil, sqrt
from typing import NamedTuple

from pedflow._base.errors import InputError
from pedflow._model.resources import FLOOR, ResourceEstimate, grid_cells
from pedflow._model.setup import Setup
from pedflow._routing.resources import agents_resources

_CELLS_PER_PERSON = 2.5  # along one side, by default; with 2, turning a door shifts its flow by 6 %
_MOST_CELLS = 20_000  # beyond that the default cell grows, up to a person's size
_COURANT = 1 / 3  # of a cell, which the fastest group crosses in one step of the transport


class Scales(NamedTuple):
    """The first three belong to the model. Halving the next two must leave its results alone."""

    person_size: float  # a, in m
    reaction_time: float  # τ, in s: the length of a tick
    speed: float  # v0 of the fastest group, in m/s
    cell_size: float  # h, in m
    steps: int  # of the transport, in a tick
    warnings: tuple[str, ...]


def choose_scales(
    setup: Setup,
    *,
    person_size: float | None,
    reaction_time: float | None,
    cell_size: float | None,
    time_step: float | None,
) -> Scales:
    """Fill in the keys that are left out. Raises InputError for cells that are far too large."""
    size = person_size or setup.jam_density**-0.5
    speed = float(max(group.free_speed for group in setup.groups))
    tick, usual = reaction_time or size / speed, size / _CELLS_PER_PERSON
    cell = cell_size or min(max(usual, sqrt(setup.floor.area.area / _MOST_CELLS)), size)
    if cell > 2 * size:
        raise InputError(
            f"cell_size = {cell:g} m is too large to tell what people see. Lower it to "
            f"{2 * size:.2g} m or less, or use the model hughes."
        )
    coarse = (
        f"The floor is large, so cells are {cell:.3g} m wide instead of {usual:.3g} m. Walls and "
        "doors keep their places. Set cell_size to choose for yourself."
    )
    longest = min(_COURANT, 3 * cell / size) * cell / speed  # the second bound is for the diffusion
    steps = ceil(tick / min(longest, time_step or tick) - 1e-6)
    return Scales(size, tick, speed, cell, steps, (coarse,) * (not cell_size and cell > usual))


def estimate_resources(setup: Setup, scales: Scales, headings: int) -> ResourceEstimate:
    """Estimate the memory and the step of a run."""
    box, cells = grid_cells(setup.floor, scales.cell_size)
    per_cell = 1200 + len(setup.groups) * (200 + 450 * headings)
    return ResourceEstimate(
        memory={
            FLOOR: agents_resources(setup, 0).memory[FLOOR],
            "cell_size": 60 * box + per_cell * cells,
        },
        time_step=scales.reaction_time / scales.steps,
        step_key="time_step",
        cells=cells,
        grid=box,
        grid_key="cell_size",
    )
