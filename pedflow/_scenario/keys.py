"""Dotted keys, as sweeps and `--set` use them to reach into a scenario's tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pedflow._base.errors import InputError, suggest
from pedflow._base.limits import MAX_NESTING, require_at_most
from pedflow._files.text.toml_json import load_toml

STUDIES = ("exponents", "critical", "upscale", "calibration")  # tables for the whole sweep


def split_key(key: str) -> list[str]:
    """Return the parts of a dotted key. As in TOML, a part in quotes may hold dots."""
    try:
        table = load_toml(f"{key} = 0")
    except ValueError:
        require_at_most(MAX_NESTING, key.count("."), "dots in a key", "Correct it.", key[:60])
        return [part.strip() for part in key.split(".")]
    parts = []
    while isinstance(table, dict) and table:
        part, table = table.popitem()
        parts.append(part)
    return parts or [key]


def lookup(tables: Any, path: Sequence[str], default: Any = None) -> Any:
    """Return the value at a path of keys, or `default` if there is none."""
    for part in path:
        if not isinstance(tables, Mapping) or part not in tables:
            return default
        tables = tables[part]
    return tables


def assign(tables: Mapping[str, Any], path: Sequence[str], value: Any) -> dict[str, Any]:
    """Return a copy of the tables with one value changed. It shares the unchanged tables."""
    _require_group(tables, path)
    return _assign(tables, path, value, 0)


def flatten_sweep(sweep: Any, prefix: str = "") -> dict[str, list[Any]]:
    """Return a sweep's axes by their dotted keys, whether or not the file put those in quotes."""
    if not isinstance(sweep, Mapping):
        raise InputError('sweep: must be a table with lines like "crowd.density" = [0.5, 1, 2].')
    axes: dict[str, list[Any]] = {}
    for part, values in sweep.items():
        key = f"{prefix}{part}"
        if isinstance(values, Mapping):
            axes |= flatten_sweep(values, f"{key}.")
        elif not isinstance(values, list) or not values:
            raise InputError(f"sweep: {key} needs a list of values, like [0.5, 1, 2].")
        elif split_key(key)[0] in ("sweep", "title", "measurements", *STUDIES) or key == "models":
            raise InputError(f"sweep: {key} cannot be swept. Remove it from [sweep].")
        elif twice := _repeated(values):
            raise InputError(f"sweep: {key} lists {twice[0]} twice. Use run.replicas to repeat.")
        else:
            axes[key] = values
    return axes


def describe(values: Mapping[str, Any]) -> str:
    """Return keys and their values as one line, for people to read."""
    return ", ".join(f"{key} = {value!s:.40}" for key, value in values.items())


def _repeated(values: list[Any]) -> list[Any]:
    counts = Counter(v if isinstance(v, int | float | str) else repr(v) for v in values)
    return [value for value, count in counts.items() if count > 1]


def _assign(tables: Any, path: Sequence[str], value: Any, depth: int) -> dict[str, Any]:
    if not isinstance(tables, Mapping):
        raise InputError(f"{'.'.join(path)}: {'.'.join(path[:depth])} is a value, not a table.")
    if depth + 1 < len(path):
        value = _assign(tables.get(path[depth], {}), path, value, depth + 1)
    return {**tables, path[depth]: value}


def _require_group(tables: Mapping[str, Any], path: Sequence[str]) -> None:
    """Refuse a key of an unknown group: a misspelt name would quietly make a new one.

    A goal may start a new group, unless its name nearly repeats another in more than a number.
    """
    groups = tables.get("groups")
    if len(path) < 3 or path[0] != "groups" or not isinstance(groups, Mapping) or path[1] in groups:
        return
    name = path[1]
    alike = get_close_matches(name[:100].lower(), map(str, groups), cutoff=0.8)
    is_misspelt = any(_without_number(name) != _without_number(other) for other in alike)
    if is_misspelt or path[2] not in ("direction", "exits"):
        raise InputError(
            f"{'.'.join(path)}: there is no group '{name}'. {suggest(name, groups)} A new group "
            f"needs a table [groups.{name}]."
        )


def _without_number(name: str) -> str:
    return name.rstrip("0123456789 _-")
