"""The command `pedflow reproduce`."""

from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..options import Out, Scheduler, Workers
from ..output import say
from ..running import open_runner

_COLOURS = {"reproduced": "green", "not reproduced": "red"}


def reproduce(
    papers: Annotated[
        list[str] | None,
        Argument(
            metavar="[NAME]...",
            help="hoogendoorn-bovy-2003, hoogendoorn-2007, rangel-huerta-2010 or wang-2019. "
            "Default: all.",
        ),
    ] = None,
    out: Out = None,
    quick: Annotated[
        bool, Option("--quick", help="A few short runs: a look at the figures, not a test.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    seed: Annotated[
        int | None, Option(min=0, help="Other random numbers, to see what depends on chance.")
    ] = None,
) -> None:
    """Run the experiments of the four papers, and say which of their claims hold."""
    from pedflow._studies.reproduction import reproduce as study

    folder = out or Path("results", "reproduce")
    with open_runner(folder, workers, scheduler) as runner:
        claims = study.reproduce(papers or [], folder, runner, quick, seed)
    for paper, own in groupby(claims, key=lambda claim: claim["paper"]):
        say(study.PAPERS[paper], "bold")
        if quick:
            say(f"  {study.QUICK}", "yellow")
        for claim in own:
            say(f"  {claim['verdict']}: {claim['claim']}", _COLOURS.get(claim["verdict"], "yellow"))
            say(f"      {claim['measured']}")
    say(f"Report: {folder / 'report.html'}")
