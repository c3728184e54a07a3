"""How a scenario shows itself before anything runs: its floor plan, and its card in a notebook."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pedflow._base.arrays import Floats, Ints
from pedflow._files.output import naming_target, whole_file
from pedflow._geometry.grid import Grid, grid_of_size
from pedflow._journeys.classes import Classes, divide
from pedflow._pages import style
from pedflow._pages.floor_drawing import (
    area_patch,
    draw_floor,
    side_by_side,
)
from pedflow._pages.notebook import card
from pedflow._routing.routes import fixed_route
from pedflow._routing.waypoint_router import Body, WaypointRouter

from .outline import outline
from .setting import Setting
from .sweep import Sweep

_ARROWS = 500
_POINT = Body(width=0.01, berth=0.05, spacing=0.25)  # for whom routes are drawn
_MOST_GROUPS = 12  # whose routes are drawn


def scenario_html(sweep: Sweep) -> str:
    """Return the card in which a scenario shows itself in a notebook."""
    plan = (lambda: plan_figure(sweep.first)) if needs_plan(sweep.first) else None
    return card(sweep.title, lines=list(outline(sweep, sweep.models)), draw=plan)


def needs_plan(setting: Setting) -> bool:
    """Say whether the plan is worth a figure. A plain periodic corridor has no routes to show."""
    setup = setting.setup()
    return not (setup.closed and setup.floor.convex)


def save_plan(setting: Setting, path: Path) -> None:
    """Write a setting's floor plan as an image. Raises InputError if that is impossible."""
    with matplotlib.rc_context(style.SETTINGS), naming_target(path), whole_file(path) as unfinished:
        plan_figure(setting).savefig(unfinished, format="png")


def plan_figure(setting: Setting) -> Figure:
    """Draw the plan once for each group and leg: where it starts and goes, and what is measured."""
    classes = divide(setting.setup(), as_fields=False)
    setup, floor = classes.setup, classes.setup.floor
    groups = setup.groups[:_MOST_GROUPS]
    figure, axes = side_by_side(len(groups), floor)
    if len(groups) < len(setup.groups):
        figure.suptitle(f"The first {len(groups)} of {len(setup.groups)} groups")
    grid = grid_of_size(
        floor, max(min(0.1, floor.size.min() / 4), np.sqrt(floor.size.prod() / 2e5))
    )
    number = grid.lattice.number
    every = max(1, round(np.sqrt(len(grid) / _ARROWS)))
    shown = number[every // 2 :: every, every // 2 :: every]
    shown = shown[shown >= 0]
    directions = _directions(classes, grid, shown)
    for g, (ax, group) in enumerate(zip(axes, groups, strict=True)):
        colour = style.group_colour(classes.group[g])
        if group.people:
            ax.add_patch(area_patch(group.area, facecolor=colour, alpha=0.15, linewidth=0))
        arrows = *grid.centre[shown].T, *next(directions).T
        scale = 1.4 / (every * grid.cell_size)
        ax.quiver(*arrows, color=colour, pivot="mid", scale_units="xy", scale=scale, width=0.003)
        draw_floor(ax, floor)
        for source in setup.sources:
            if source.group == g:
                _named_line(ax, source.line, source.name, "#0077BB", "source")
        for exit in floor.exits:
            _named_line(ax, exit.line, exit.name, style.DOOR_COLOUR, "exit")
        for name, area in setting.areas.items():
            _named_line(ax, area.boundary, name, "#CC3311", "measured")
        for name, line in setting.lines.items():
            _named_line(ax, line, name, "#CC3311", "measured")
        for zone in (zone for zone in setup.zones if zone.width == np.inf):
            _named_line(ax, zone.area.boundary, zone.name, "#EE7733", "slow zone")
        for stop in setup.stops:
            _named_line(ax, stop.area.boundary, stop.name, "#AA3377", "stop")
        start = f": {group.count} people start in the shaded area" if group.count else ""
        leg = "" if group.goal.stop is None else f", to {setup.stops[group.goal.stop].name}"
        leg = ", on to the exits" if not leg and g != classes.group[g] else leg
        ax.set_title(
            group.name + leg + start.replace(": ", ":\n" if leg else ": "),
            pad=4 if floor.parts else 18,
        )  # above the name of an exit in the top wall
    style.legend_below(figure)
    return figure


def _directions(classes: Classes, grid: Grid, cells: Ints) -> Iterator[Floats]:
    """Yield each class's route across the empty floor, at the centres of some cells."""
    groups = classes.setup.groups
    if not classes.has_journeys:
        yield from (fixed_route(grid, group.goal).direction[cells] for group in groups)
        return
    router = WaypointRouter(classes.setup, _POINT)
    weights = router.perception.weights(grid.centre[cells])
    yield from (router.direction(g, weights) for g in range(len(groups)))


def _named_line(ax: Axes, line: shapely.Geometry, name: str, colour: str, kind: str) -> None:
    for part in shapely.get_parts(line):
        ax.plot(*shapely.get_coordinates(part).T, color=colour, linewidth=2, label=kind, zorder=4)
    # An area is named at its top left corner, clear of a door that it may border.
    middle = (line.bounds[0], line.bounds[3]) if line.is_closed else line.centroid.coords[0]
    box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    ax.annotate(
        name, tuple(middle), (5, 5), textcoords="offset points", color=colour, bbox=box, zorder=5
    )
