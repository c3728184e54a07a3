"""Reading the results of an earlier comparison, without running anything."""

import json
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import ConfigDict

from pedflow._base.errors import InputError, printable
from pedflow._base.limits import MAX_TEXT_BYTES
from pedflow._files.text.decoding import read_text
from pedflow._model.contract import Model, Simulation
from pedflow._model.kinds import model_kinds
from pedflow._model.setup import Setup
from pedflow._runs.records import Diagram, Distance, Run
from pedflow._scenario.loading import build_sweep
from pedflow._scenario.scenario import Scenario

from .record import FORMAT, Comparison
from .results import Results

_REMEDY = "Give the folder that `compare` or `run` wrote, or its results.json."


class _Absent(Model):
    """Holds the keys of a model whose code is not at hand, so that its results can be read."""

    model_config = ConfigDict(extra="allow")
    summary: ClassVar[str] = "A model that is not installed here"

    def start(self, setup: Setup, rng: np.random.Generator) -> Simulation:
        raise InputError(
            f"its kind {type(self).__name__} is not installed. Load the results.json with `load`, "
            "and give the class among the changes."
        )


def load_results(path: str | PathLike[str]) -> Results:
    """Read the results that `compare` or `run` has saved.

    They hold every number, but no picture of the crowd. So they give the same tables and curves,
    and a report without snapshots, maps, films and the cost of a run. A model of your own need not
    be installed.

    Args:
        path: The file `results.json`, or its folder.

    Returns:
        The results, ready for `plot` and `to_pandas`.

    Raises:
        InputError: The file is no `results.json`, or one of a later release.
    """
    file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
    try:
        saved = dict(json.loads(read_text(file, most=MAX_TEXT_BYTES)))
        version, tables = saved["format"], dict(saved.get("scenario", {}))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{file}: this is not pedflow's results.json. {_REMEDY}") from None
    if version != FORMAT:
        raise InputError(
            f"{file}: its format is {version!r:.20}, and this release reads {FORMAT}. "
            "Update pedflow."
        )

    def entries(key: str, needed: Collection[str]) -> list[Any]:
        found = saved.get(key)
        if not isinstance(found, list) or not all(
            isinstance(entry, dict) and entry.keys() >= set(needed) for entry in found
        ):
            raise InputError(f"{file}: '{key}' is missing or damaged. {_REMEDY}")
        return found

    runs = entries("runs", Run.__required_keys__)
    if not tables:
        raise InputError(f"{file}: 'scenario' is missing or damaged. {_REMEDY}")
    sweep = build_sweep(_with_stand_ins(tables), None, printable(str(file)), file.parent)
    models = list(dict.fromkeys(str(run["model"]) for run in runs))
    if not models or not set(models) <= set(sweep.models):
        raise InputError(f"{file}: its runs are not those of its scenario. {_REMEDY}")
    listed = saved.get("particle_models")  # which earlier releases did not write
    comparison = Comparison(
        sweep=sweep,
        results=[],
        runs=runs,
        models=models,
        particle_models=[name for name in models if isinstance(listed, list) and name in listed],
        diagrams=entries("diagrams", Diagram.__required_keys__),
        distances=entries("distances", Distance.__required_keys__),
        transitions=entries("critical", ("model", "verdict")),
        scenes=[],
        known_exponents=entries("exponents", ("model", "settings", "area", "quantity", "verdict")),
        saved_versions=saved.get("versions"),
    )
    return Results(Scenario(sweep), comparison)


def _with_stand_ins(tables: dict[str, Any]) -> dict[str, Any]:
    """Return a saved scenario in which each kind that is not installed is an `_Absent` model."""

    def known(table: Any) -> Any:
        kind = table.get("kind") if isinstance(table, dict) else None
        if not isinstance(kind, str) or not kind.isprintable() or kind in model_kinds():
            return table
        return table | {"kind": type(kind, (_Absent,), {"__module__": __name__})}

    if not isinstance(models := tables.get("models"), dict):
        return tables
    return tables | {"models": {name: known(table) for name, table in models.items()}}
