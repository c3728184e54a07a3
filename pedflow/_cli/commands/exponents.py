"""The command `pedflow exponents`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from pedflow._base.display import Table, shown

from ..options import Json
from ..output import print_json, print_table, say


def exponents(
    table: Annotated[Path, Argument(help="CSV with density, speed; optionally speed_error, size.")],
    side: Annotated[
        Literal["above", "below"] | None,
        Option(help="Of the critical density. Default: the side that the data support."),
    ] = None,
    model: Annotated[
        str | None, Option(metavar="NAME", help="Only this model's rows, if the table has several.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit a critical density and exponent to a table, with a verdict.

    With several values in a column `size`, their curves are collapsed, which gives nu too.
    """
    from pedflow._statistics.exponents.from_file import fit_file

    fit = asdict(fit_file(table, side, model))
    if as_json:
        print_json({"model": model, "settings": {}, "quantity": "speed"} | fit)
        return
    keys = ["verdict", "side", "critical_density", "critical_interval", "exponent", "interval"]
    keys += ["nu", "nu_interval", "window"]
    rows = [[key, shown(fit[key])] for key in keys if fit.get(key) is not None]
    print_table(Table(["Quantity", "Value"], rows))
    say(fit["reason"])
