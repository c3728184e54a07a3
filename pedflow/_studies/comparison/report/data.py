"""The numbers, as JSON and CSV."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pedflow._base.errors import InputError, suggest
from pedflow._files.text.tables import write_table
from pedflow._files.text.toml_json import write_json
from pedflow._runs.records import Diagram, Run

from ..record import Comparison

_POINT = (
    "density",
    "speed",
    "speed_error",
    "specific_flow",
    "activity",
    "activity_error",
    "stalled",
)


def write_data(comparison: Comparison, folder: Path) -> None:
    """Write results.json, diagram.csv, runs.csv and, if any run has series, series.csv."""
    write_json(folder / "results.json", comparison.to_dict())
    write_table(folder / "diagram.csv", *flat_table(comparison, "diagrams"))
    write_table(folder / "runs.csv", *flat_table(comparison, "runs"))
    if any("series" in run for run in comparison.runs):
        write_table(folder / "series.csv", *flat_table(comparison, "series"))


def flat_table(comparison: Comparison, name: str) -> tuple[list[str], list[list[Any]]]:
    """Return the columns and the rows of the table "runs", "diagrams" or "series"."""
    tables: dict[str, Iterable[Mapping[str, Any]]] = {
        "runs": map(_run_row, comparison.runs),
        "diagrams": (row for diagram in comparison.diagrams for row in _points(diagram)),
        "series": (row for run in comparison.runs for row in _frames(run)),
    }
    if name not in tables:
        raise InputError(f"`table` cannot be {name!r}. {suggest(str(name), tables)}")
    rows = list(tables[name])
    columns = list(dict.fromkeys(key for row in rows for key in row))
    if_empty = ["model", *(_POINT if name == "diagrams" else ["replica", "time"])]
    return columns or if_empty, [[row.get(column) for column in columns] for row in rows]


def _points(diagram: Diagram) -> Iterator[dict[str, Any]]:
    where = {"model": diagram["model"], **diagram["settings"]}
    where |= {"area": diagram["area"], "traffic": diagram["traffic"]}
    for point in diagram["points"]:
        yield where | {key: dict(point)[key] for key in _POINT}


def _identity(run: Run) -> dict[str, Any]:
    return {"model": run["model"], **run["settings"], "replica": run["replica"]}


def _run_row(run: Run) -> dict[str, Any]:
    rest = {k: v for k, v in run.items() if k not in ("settings", "series", "stall")}
    rest["order"] = run["order"] or {}
    rest["warnings"] = " ".join(run["warnings"])
    time, (x, y) = (
        (run["stall"]["time"], run["stall"]["position"]) if run["stall"] else (None, [None] * 2)
    )
    stall: dict[str, Any] = {"stall.time": time, "stall.x": x, "stall.y": y}
    if "storeys" in run:
        stall["stall.storey"] = run["stall"].get("storey") if run["stall"] else None
    return _identity(run) | _flatten(rest) | stall


def _frames(run: Run) -> Iterator[dict[str, Any]]:
    columns = _flatten(run.get("series", {}))
    for values in zip(*columns.values(), strict=False):
        yield _identity(run) | dict(zip(columns, values, strict=True))


def _flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping)
        flat |= _flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
