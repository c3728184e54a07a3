"""Finding a scenario and reading it."""

import json
import warnings
from collections.abc import Mapping
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import Any

from pedflow._base.errors import InputError, printable, suggest
from pedflow._base.limits import MAX_TEXT_BYTES, MAX_TOML_BYTES, require_at_most
from pedflow._files.text.decoding import read_bytes, read_text
from pedflow._files.text.toml_json import parse_toml, plain

from .changes import apply_changes
from .letter_case import in_usual_case
from .measurements import cases_folder
from .presets import presets_folder
from .scenario import Scenario
from .sweep import Sweep


def load(
    case: str | PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario, and check every setting of its sweep.

    Args:
        case: A TOML file, the name of a shipped case, a `results.json`, or the tables themselves.
        changes: Values for dotted keys, like {"crowd.density": 2}. A list of what a key takes
            makes or replaces an axis of the sweep, and a single value fixes the key.

    Returns:
        The scenario, ready for `compare`, `run`, `frames` and `upscale`.

    Raises:
        InputError: The file cannot be read, or a key is faulty. The message gives a remedy.
    """
    return Scenario(load_sweep(case, changes))


def load_sweep(
    case: str | PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None
) -> Sweep:
    """Read a scenario as `load` does, and return the record that the rest of pedflow works with."""
    if isinstance(case, Mapping):
        return build_sweep(case, changes, "scenario", Path())
    path = _find(case)
    tables = {"title": printable(path.stem)} | _read(path)
    return build_sweep(tables, changes, printable(str(case)), path.parent)


def build_sweep(
    tables: Mapping[str, Any], changes: Mapping[str, Any] | None, name: str, folder: Path
) -> Sweep:
    """Check a scenario's tables. Errors call it `name`, and its files are sought in `folder`."""
    try:
        sweep = Sweep(apply_changes(plain(tables), plain(changes or {})), name=name, folder=folder)
    except InputError as error:
        raise error.within(name) from None
    for text in sweep.warnings:
        warnings.warn(text, stacklevel=1)
    return sweep


def shipped_cases() -> dict[str, Path]:
    """Return the files of the cases that come with pedflow, by their names."""
    folder = cases_folder()
    paths = sorted(folder.glob("*.toml")) + sorted(folder.glob("*/*.toml"))
    paths = [path for path in paths if path.parent != presets_folder()]
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def _find(case: str | PathLike[str]) -> Path:
    path, shipped = Path(case), shipped_cases()
    name = path.as_posix().removeprefix("cases/").removesuffix(".toml")
    if isfile(path):  # noqa: PTH113 (it takes any name)
        return path
    if path.as_posix() in shipped:
        return shipped[name]
    raise InputError(f"{case}: no such file or shipped case. {suggest(name, shipped)}")


def _read(path: Path) -> dict[str, Any]:
    results = ".json" in path.suffixes or read_bytes(path, 1) == b"{"
    text = read_text(path, most=MAX_TEXT_BYTES if results else MAX_TOML_BYTES)
    if text.lstrip().startswith("{"):
        try:
            return dict(json.loads(text)["scenario"])
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(f"{path}: this is neither TOML nor pedflow's results.json.") from None
    require_at_most(MAX_TOML_BYTES, len(text), "bytes", "Is it the right file?", str(path))
    tables = parse_toml(text, path)
    try:
        return in_usual_case(tables)
    except InputError as error:
        raise error.within(str(path)) from None
