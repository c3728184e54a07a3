"""The command that fits an exponent to a table."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import pedflow
from pedflow._errors import InputError

from .app import app
from .options import (
    Json,
)
from .output import print_json, print_table, say, shown


@app.command()
def exponents(
    table: Annotated[Path, Argument(help="CSV with density, speed and optionally speed_error.")],
    side: Annotated[
        Literal["above", "below"] | None,
        Option(help="Of the critical density. Default: the side that the data support."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit a critical density and exponent to a table, with a verdict."""
    from pedflow._files.tables import read_table

    data = read_table(table, ("density", "speed"))
    for column in data.columns[: data.columns.index("density")] if "model" in data.columns else ():
        if len(set(data.texts(column))) > 1 and column != "replica":
            raise InputError(
                f"{table}: the rows differ in '{column}', so they are several diagrams. Keep one."
            )
    columns = (
        data.numbers("density"),
        data.numbers("speed"),
        data.numbers("speed_error", optional=True),
    )
    fit = asdict(pedflow.fit_exponent(*columns, side=side))
    if as_json:
        print_json({"model": None, "settings": {}, "quantity": "speed"} | fit)
        return
    keys = ("verdict", "side", "critical_density", "exponent", "interval", "window")
    print_table(["Quantity", "Value"], [[k, shown(fit[k])] for k in keys if fit[k] is not None])
    say(fit["reason"])
