"""Writing a drawing's picture, and the page on which a user clicks a scenario together."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import shapely

from pedflow._base.errors import printable
from pedflow._files.output import whole_files
from pedflow._files.plans.plan import Plan
from pedflow._geometry.floor import ON_WALL, build_floor
from pedflow._model.kinds import standard_kinds
from pedflow._pages import style
from pedflow._pages.html import render
from pedflow._routing.terrain import BODY
from pedflow._scenario.closets import MOST_LOST, rooms_of

from .picture import COLOURS, MARGIN, drawing_figure, strokes
from .summary import headline, layer_table

PICTURE, PAGE = "plan.png", "plan.html"


def save_drawing(plan: Plan, source: Path, folder: Path) -> None:
    """Write the picture and the page of a plan that was read from the file `source`."""
    with whole_files(folder) as stage, matplotlib.rc_context(style.SETTINGS):
        drawing_figure(plan).savefig(stage / PICTURE, bbox_inches="tight")
        page = render(
            "plan.html",
            title=source.name,
            headline=headline(plan),
            table=layer_table(plan),
            warnings=[text.removeprefix(f"{source}: ") for text in plan.warnings],
            colours=COLOURS,
            data=_page_data(plan, source),
        )
        (stage / PAGE).write_text(page, encoding="utf-8")


def _page_data(plan: Plan, source: Path) -> dict[str, Any]:
    """Return what the page's scripts need, in metres from the floor's lower left corner.

    A browser draws with too few digits for the coordinates of a map.
    """
    floor = build_floor(plan.area)

    def local(shapes: Iterable[shapely.Geometry], digits: int = 6) -> list[Any]:
        return [(points - floor.origin).round(digits).tolist() for points in strokes(shapes)]

    return {
        "title": printable(source.stem),
        "file": printable(source.name),
        "walkable": plan.area.wkt,
        "origin": floor.origin.tolist(),
        "size": floor.size.tolist(),
        "margin": MARGIN * floor.size.max(),
        "floor": local([plan.area]),
        "rooms": [local([room]) for room in rooms_of(floor)],
        "unused": local(plan.unused(), 3),
        "doorways": local(plan.doorways),
        "exits": [[printable(name), local([line])[0]] for name, line in plan.exits.items()],
        "starts": [local([zone])[0][:-1] for zone in plan.starts],
        "models": list(standard_kinds()),
        "onWall": ON_WALL,
        "body": BODY,
        "mostLost": MOST_LOST,
    }
