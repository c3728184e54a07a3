"""What `pedflow compare` and `pedflow run` print when they have finished."""

from typing import TYPE_CHECKING

from typer import Exit

from .output import print_table, say

if TYPE_CHECKING:
    from pedflow._studies.comparison.record import Comparison


def print_comparison(comparison: "Comparison", closing: str) -> None:
    """Print the tables, findings, warnings and a closing line. Exit with 1 if a run failed."""
    from pedflow._studies.comparison.report import tables
    from pedflow._studies.comparison.report.findings import findings
    from pedflow._studies.transition import tables as transition_tables

    say(comparison.sweep.title, "bold")
    for table in tables.summary(comparison):
        print_table(table)
    for line in tables.footnotes(comparison):
        say(line)
    verdicts = transition_tables.verdict_table(comparison.transitions)
    print_table(verdicts)
    for row, found in zip(verdicts.rows, comparison.transitions, strict=True):
        say(f"{row[0]}: {found['reason']}\n")
    for line in findings(comparison):
        say(line)
    for line in tables.warnings(comparison):
        say(line, "yellow", stderr=line.startswith("Failed"))
    say(closing)
    if any(run["outcome"] == "failed" for run in comparison.runs):
        raise Exit(1)
