"""What was understood of a drawing, as plain data and as a table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from pedflow._base.display import Table
from pedflow._base.errors import InputError
from pedflow._files.plans.ledger import USED, Layer
from pedflow._files.plans.plan import Plan
from pedflow._files.plans.reading import open_plan
from pedflow._scenario.floors import require_floor_size


def inspect_drawing(path: Path, unit: str | None, layers: Sequence[str]) -> Plan:
    """Return the plan in a file. Its messages name arguments, as there is no scenario yet.

    Raises:
        InputError: It cannot be read, or a scenario would refuse its size.
    """
    try:
        plan = open_plan(path, unit=unit, layers=layers)
        require_floor_size(plan.area)
    except InputError as error:
        message = re.sub("^geometry:", lambda _: f"{path}:", str(error))
        raise InputError(_as_arguments(message)) from None
    return replace(plan, warnings=tuple(map(_as_arguments, plan.warnings)))


def _as_arguments(message: str) -> str:
    message = re.sub(r'geometry\.unit = ("\w+")', r"`unit=\1`", message)
    return re.sub(r"geometry\.(unit|layer)\b", r"`\1`", message)


def as_data(plan: Plan) -> dict[str, Any]:
    """Return the plan as JSON would hold it, in metres."""
    return {
        "area": plan.area.area,
        "bounds": list(plan.area.bounds),
        "parts": len(shapely.get_parts(plan.area)),
        "layers": [
            {"name": layer.name}
            | {fate: layer.counts.get(fate, 0) for fate in USED}
            | {"left_out": _left_out(layer)}
            for layer in plan.layers
        ],
        "exits": {name: list(line.coords) for name, line in plan.exits.items()},
        "starts": [zone.wkt for zone in plan.starts],
        "doorways": [list(line.coords) for line in plan.doorways],
        "origin": plan.origin and [plan.origin.x, plan.origin.y],
        "walkable": plan.area.wkt,
        "warnings": list(plan.warnings),
    }


def headline(plan: Plan) -> str:
    """Return the floor's size and area in a line."""
    x0, y0, x1, y1 = plan.area.bounds
    parts = len(shapely.get_parts(plan.area))
    apart = f", in {parts} separate parts" if parts > 1 else ""
    return f"{x1 - x0:.4g} m × {y1 - y0:.4g} m, {plan.area.area:.5g} m² walkable{apart}"


def layer_table(plan: Plan) -> Table:
    """Return how many shapes of each layer became floor, wall, a zone or nothing."""
    rows = [
        [
            layer.name or "(no layer)",
            *(str(layer.counts.get(fate, "")) for fate in USED),
            "\n".join(f"{reason}: {count}" for reason, count in _left_out(layer).items()),
        ]
        for layer in plan.layers
    ]
    return Table(["Layer", *map(str.capitalize, USED), "Left out"], rows).without_empty_columns()


def _left_out(layer: Layer) -> dict[str, int]:
    return {reason: count for reason, count in layer.counts.items() if reason not in USED}
