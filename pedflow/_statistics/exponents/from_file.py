"""Fitting a table that lies in a file."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

from pedflow._base.errors import InputError, suggest
from pedflow._base.limits import MAX_DENSITIES, require_at_most
from pedflow._base.memory import require_memory
from pedflow._files.text.tables import read_table

from .collapse import fit_collapse
from .fit import fit_exponent
from .result import ExponentFit, Side

_DENSITY_BYTES = 60_000  # of memory


def fit_file(path: Path, side: Side | None, model: str | None = None) -> ExponentFit:
    """Fit a file's speed against density, as a `Collapse` if a column `size` has several values."""
    data = read_table(path, ("density", "speed"))
    if model is not None:
        names = data.texts("model")
        if model not in names:
            known = suggest(model, dict.fromkeys(filter(None, names)))
            raise InputError(f"{path}: no row has '{model}' in a column 'model'. {known}")
        data = replace(data, rows=list(compress(data.rows, (name == model for name in names))))
    for column in data.columns[: data.columns.index("density")] if "model" in data.columns else ():
        if len(set(data.texts(column))) > 1 and column not in ("replica", "size"):
            remedy = "Choose one with --model." if column == "model" else "Keep one."
            raise InputError(
                f"{path}: the rows differ in '{column}', so they are several diagrams. {remedy}"
            )
    columns = (
        data.numbers("density"),
        data.numbers("speed"),
        data.numbers("speed_error", optional=True),
    )
    count, remedy = len(set(columns[0])), "Pool them into bins."
    require_at_most(MAX_DENSITIES, count, "different densities", remedy, str(path))
    require_memory(_DENSITY_BYTES * count, f"{path}: a fit to {count:,} densities", remedy)
    sizes = data.numbers("size") if len(set(data.texts("size"))) > 1 else []
    if 0 in sizes:
        raise InputError(f"{path}, line {data.rows[sizes.index(0)][0]}: size must be positive.")
    if len(set(sizes)) > 1:
        return fit_collapse(sizes, *columns, side=side)
    return fit_exponent(*columns, side=side)
