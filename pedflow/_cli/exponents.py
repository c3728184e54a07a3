"""The command that fits an exponent to a table."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import pedflow
from pedflow._errors import InputError
from pedflow._limits import MAX_DENSITIES, require_at_most
from pedflow._memory import require_memory

from .app import app
from .options import Json
from .output import print_json, print_table, say, shown

_DENSITY_BYTES = 60_000  # of memory


@app.command()
def exponents(
    table: Annotated[Path, Argument(help="CSV with density, speed; optionally speed_error, size.")],
    side: Annotated[
        Literal["above", "below"] | None,
        Option(help="Of the critical density. Default: the side that the data support."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit a critical density and exponent to a table, with a verdict.

    With several values in a column `size`, their curves are collapsed, which gives nu too.
    """
    from pedflow._exponents import fit_collapse
    from pedflow._files.tables import read_table

    data = read_table(table, ("density", "speed"))
    for column in data.columns[: data.columns.index("density")] if "model" in data.columns else ():
        if len(set(data.texts(column))) > 1 and column not in ("replica", "size"):
            raise InputError(
                f"{table}: the rows differ in '{column}', so they are several diagrams. Keep one."
            )
    columns = (
        data.numbers("density"),
        data.numbers("speed"),
        data.numbers("speed_error", optional=True),
    )
    count, remedy = len(set(columns[0])), "Pool them into bins."
    require_at_most(MAX_DENSITIES, count, "different densities", remedy, str(table))
    require_memory(_DENSITY_BYTES * count, f"{table}: a fit to {count:,} densities", remedy)
    sizes = data.numbers("size") if len(set(data.texts("size"))) > 1 else []
    if 0 in sizes:
        raise InputError(f"{table}, line {data.rows[sizes.index(0)][0]}: size must be positive.")
    if len(set(sizes)) > 1:
        fit = asdict(fit_collapse(sizes, *columns, side=side))
    else:
        fit = asdict(pedflow.fit_exponent(*columns, side=side))
    if as_json:
        print_json({"model": None, "settings": {}, "quantity": "speed"} | fit)
        return
    keys = ["verdict", "side", "critical_density", "critical_interval", "exponent", "interval"]
    keys += ["nu", "nu_interval", "window"]
    rows = [[key, shown(fit[key])] for key in keys if fit.get(key) is not None]
    print_table(["Quantity", "Value"], rows)
    say(fit["reason"])
