"""Putting what a plan's file shows in place of its name, so that results hold all of a scenario."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import shapely
from shapely import Point

from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_TEXT_BYTES
from pedflow._base.parameters import named_file
from pedflow._files.plans.plan import Plan
from pedflow._files.plans.reading import open_plan
from pedflow._files.plans.sketch import METRES
from pedflow._files.plans.wkt import is_wkt

from .keys import assign, lookup

_AREA_KEYS = {"groups": "area", "areas": "polygon", "zones": "polygon", "stops": "polygon"}


def with_drawings(tables: Mapping[str, Any], folder: Path) -> tuple[Mapping[str, Any], list[str]]:
    """Return the tables with each plan and area as WKT in metres, and the readers' warnings.

    A value of the wrong type is left for the keys' own checks.
    """
    origin, warnings, plans = None, [], {}
    storeys = tables["storeys"] if isinstance(tables.get("storeys"), Mapping) else ()
    for storey, path in [(None, ["geometry"]), *((name, ["storeys", name]) for name in storeys)]:
        geometry, key = lookup(tables, path), f"{'.'.join(map(str, path))}.walkable"
        if not (isinstance(geometry, Mapping) and isinstance(geometry.get("walkable"), str)):
            continue
        unit, layer = geometry.get("unit"), geometry.get("layer")
        layers = [] if layer is None else layer if isinstance(layer, list | tuple) else [layer]
        if unit not in (None, *METRES) or not all(isinstance(name, str) for name in layers):
            return assign(tables, [*path, "walkable"], None), []
        plan = _plan(key, geometry["walkable"], folder, unit, tuple(layers), origin)
        origin = origin or plan.origin  # so that all storeys of a map share their coordinates
        warnings += [text if storey is None else f"{key}: {text}" for text in plan.warnings]
        in_metres = {"walkable": plan.area.wkt, "unit": None, "layer": None}
        tables = assign(tables, path, {**geometry, **in_metres})
        if not geometry.get("periodic"):
            plans[storey] = plan
    if not tables.get("exits") and any(plan.exits for plan in plans.values()):
        tables = _with_zones(tables, plans, warnings)
    for table, key in _AREA_KEYS.items():
        for name in tables[table] if isinstance(tables.get(table), Mapping) else ():
            path = [table, name, key]
            if isinstance(source := lookup(tables, path), str) and not is_wkt(source):
                plan = _plan(f"{table}.{name}.{key}", source, folder, None, (), origin)
                if plan.origin != origin and plan.origin is not None:
                    raise InputError(
                        f"{table}.{name}.{key}: {source} is a map, but geometry.walkable is not, "
                        "so its place is unknown. Give both in the same coordinates."
                    )
                tables = assign(tables, path, plan.area.wkt)
                warnings += plan.warnings
    return tables, warnings


def _with_zones(
    tables: Mapping[str, Any], plans: Mapping[str | None, Plan], warnings: list[str]
) -> Mapping[str, Any]:
    """Give a scenario without exits those of each storey's drawing, and its start zones."""
    exits = {
        name if storey is None else f"{storey} {name}": {"line": line.wkt, "storey": storey}
        for storey, plan in plans.items()
        for name, line in plan.exits.items()
    }
    tables = {**tables, "exits": exits}
    warnings.append(f"There is no table [exits], so the drawing's are used: {', '.join(exits)}.")
    groups = tables.get("groups")
    for name, group in groups.items() if isinstance(groups, Mapping) else ():
        own = [p for storey, p in plans.items() if storey in (None, lookup(group, ["storey"]))]
        if own and own[0].starts and isinstance(group, Mapping) and group.get("area") is None:
            tables = assign(tables, ["groups", name, "area"], shapely.union_all(own[0].starts).wkt)
            warnings.append(f"groups.{name} has no area, so it starts in the drawing's zones.")
    return tables


def _plan(
    key: str,
    source: str,
    folder: Path,
    unit: str | None,
    layers: tuple[str, ...],
    origin: Point | None,
) -> Plan:
    try:
        found = source if is_wkt(source) else named_file(folder, source)
        return _read_once(found, unit, layers, origin, _fingerprint(found))
    except InputError as error:
        raise error.within(key) from None


@lru_cache(maxsize=8)  # each setting of a sweep asks for the plan again
def _read_once(
    source: Path | str, unit: str | None, layers: tuple[str, ...], origin: Point | None, _: object
) -> Plan:
    return open_plan(source, unit=unit, layers=layers, origin=origin)


def _fingerprint(source: Path | str) -> bytes | None:
    """Return what changes with a file's contents. Reading it will say why there is nothing."""
    try:
        if isinstance(source, str) or source.stat().st_size > MAX_TEXT_BYTES:
            return None
        with source.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except (OSError, ValueError):
        return None
