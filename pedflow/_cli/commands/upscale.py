"""The command `pedflow upscale`."""

from typing import Annotated

from typer import Exit, Option

from pedflow._base.errors import SimulationError

from ..options import (
    Case,
    Changes,
    Json,
    Out,
    Scheduler,
    Workers,
    load_case,
    output_folder,
)
from ..output import complain, print_json, print_table, say
from ..running import open_runner


def upscale(
    case: Case,
    model: Annotated[
        str | None, Option(metavar="NAME", help="The particle model. Default: situated.")
    ] = None,
    out: Out = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Derive a kinetic closure and a continuum law from particles or real people, and test them."""
    sweep = load_case(case, changes, "a closure is measured for one value. Give one.")
    folder = output_folder(out, case, f"-{model}-upscaled" if model else "-upscaled")
    from pedflow._studies.upscaling import summary
    from pedflow._studies.upscaling.page import save_upscaling
    from pedflow._studies.upscaling.upscale import derive_levels

    try:
        with open_runner(folder, workers, scheduler) as runner:
            found = derive_levels(sweep, model, runner)
            save_upscaling(found, folder)
    except SimulationError as error:
        complain(f"{case}: {error}")
        raise Exit(1) from None
    if as_json:
        print_json(found.to_dict())
    else:
        say(sweep.title, "bold")
        for table in summary.tables(found):
            print_table(table)
    for line in summary.warnings(found):
        say(line, "yellow", stderr=as_json)
    for line in summary.verdict(found):
        say(line, stderr=as_json)
    for name in ("closure.toml", "law.toml", "report.html"):
        say(f"{name.partition('.')[0].capitalize()}: {folder / name}", stderr=as_json)
