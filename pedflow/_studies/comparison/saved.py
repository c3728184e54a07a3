"""Reading the results of an earlier comparison, without running anything."""

import json
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_TEXT_BYTES
from pedflow._files.text.decoding import read_text
from pedflow._runs.records import Diagram, Distance, Run
from pedflow._scenario.loading import load_sweep
from pedflow._scenario.scenario import Scenario

from .record import FORMAT, Comparison
from .results import Results

_REMEDY = "Give the folder that `compare` or `run` wrote, or its results.json."


def load_results(path: str | PathLike[str]) -> Results:
    """Read the results that `compare` or `run` has saved.

    They hold every number, but no picture of the crowd. So they give the same tables and curves,
    and a report without snapshots, maps and films.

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
        version = saved["format"]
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

    runs, sweep = entries("runs", Run.__required_keys__), load_sweep(file)
    models = list(dict.fromkeys(str(run["model"]) for run in runs))
    if not models or not set(models) <= set(sweep.models):
        raise InputError(f"{file}: its runs are not those of its scenario. {_REMEDY}")
    comparison = Comparison(
        sweep=sweep,
        results=[],
        runs=runs,
        models=models,
        diagrams=entries("diagrams", Diagram.__required_keys__),
        distances=entries("distances", Distance.__required_keys__),
        transitions=entries("critical", ("model", "verdict")),
        scenes=[],
        known_exponents=entries("exponents", ("model", "settings", "area", "quantity", "verdict")),
        saved_versions=saved.get("versions"),
    )
    return Results(Scenario(sweep), comparison)
