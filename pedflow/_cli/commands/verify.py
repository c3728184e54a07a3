"""The command `pedflow verify`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Exit, Option

from ..options import (
    Changes,
    Json,
    Models,
    Workers,
    parse_changes,
)
from ..output import print_json, say


def verify(
    tests: Annotated[list[str] | None, Argument(help="Such as rimea-6. Default: all.")] = None,
    model: Models = None,
    preset: Annotated[
        str | None, Option(metavar="NAME", help="Give every model this preset, such as juelich.")
    ] = None,
    changes: Changes = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Run the standard tests RiMEA 1 to 16 and IMO 1 to 12, and say which are passed."""
    from pedflow._runs.runner import Runner
    from pedflow._studies.verification import standard_tests

    verdicts, runner = [], Runner(workers=workers)
    for verdict in standard_tests.verify(
        tests or [], model or [], parse_changes(changes), runner, preset
    ):
        verdicts.append(verdict)
        criteria = f" (standard: {verdict.expected}; pedflow: {verdict.criterion})"
        if verdict.criterion_by == "standard":
            criteria = f" (standard: {verdict.expected})"
        outcome = verdict.outcome.replace("fail", "FAIL") + criteria * (verdict.passed is not None)
        say(f"{verdict.test}, {verdict.model}: {outcome}: {verdict.measured}", stderr=as_json)
    if as_json:
        print_json([asdict(verdict) for verdict in verdicts])
    if any(verdict.run_failed for verdict in verdicts):
        raise Exit(1)
