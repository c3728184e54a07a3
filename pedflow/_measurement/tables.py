"""Measurements as rows of text, which the terminal and the pages share."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from .result import Measurement

if TYPE_CHECKING:
    from .diagram import MeasuredDiagram

Text = tuple[list[str], list[list[str]]]  # the columns' names, and the rows


def value_table(found: Measurement) -> Text:
    rows = [
        [
            field.name,
            _shown(value),
            _shown(found.sd.get(field.name)),
            field.metadata.get("unit", ""),
        ]
        for field in fields(found)
        if field.name not in ("sd", "warnings")
        if (value := getattr(found, field.name)) not in (None, {})
    ]
    return _filled(["Quantity", "Value", "SD", "Unit"], rows)


def point_table(diagram: "MeasuredDiagram") -> Text:
    columns = {
        "Density (1/m²)": "density",
        "Speed (m/s)": "speed",
        "±": "speed_error",
        "Specific flow (1/(m s))": "specific_flow",
        "Line flow (1/(m s))": "line_flow",
    }
    rows = [
        [
            *("" if point[key] is None else f"{point[key]:.3f}" for key in columns.values()),
            point["traffic"],
            f"{point['first_frame']}:{point['last_frame']}",
            point["run"],
        ]
        for point in diagram.points
    ]
    return _filled([*columns, "Traffic", "Frames", "File"], rows)


def _filled(columns: list[str], rows: list[list[str]]) -> Text:
    kept = [at for at in range(len(columns)) if any(row[at] for row in rows)]
    return [columns[at] for at in kept], [[row[at] for at in kept] for row in rows]


def _shown(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.4g}"
        case tuple():
            return " to ".join(map(_shown, value))
        case dict():
            return ", ".join(f"{key}: {_shown(entry)}" for key, entry in value.items())
    return str(value)
