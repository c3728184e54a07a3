"""The tables of an evacuation analysis: when the floor, each storey and each exit were clear."""

from collections.abc import Iterator
from statistics import fmean

from pedflow._base.display import Table, number
from pedflow._runs.records import Percentile, Run
from pedflow._scenario.keys import describe

from ..percentiles import is_precise
from ..record import Comparison


def percentile_table(comparison: Comparison) -> Table:
    """Return the mean and the 95th percentile of the time at which the last person is out."""
    rows = []
    for found in comparison.percentiles:
        times = [run.get("clear_time") for run in _runs(comparison, found)]
        rows.append(
            [
                describe(found["settings"]),
                found["model"],
                str(found["replicas"]),
                _mean(times),
                "never" if found["clear_time"] is None else number(found["clear_time"], 1),
                _interval(found),
            ]
        )
    columns = ["Setting", "Model", "Runs", "All out, mean (s)", "95th percentile", "95 % interval"]
    return Table(columns, rows).without_empty_columns()


def place_table(comparison: Comparison) -> Table:
    """Return when the last left each storey, flight and exit, with a column for each model."""
    times: dict[tuple[str, str], dict[str, list[float | None]]] = {}
    for found in comparison.percentiles:
        for run in _runs(comparison, found):
            for place, time in _last_times(run):
                by_model = times.setdefault((describe(run["settings"]), place), {})
                by_model.setdefault(run["model"], []).append(time)
    models = comparison.models
    rows = [[*key, *(_mean(own.get(model, [])) for model in models)] for key, own in times.items()]
    has_several = len({place for _, place in times}) > 1
    return Table(
        ["Setting", "Clear after (s)", *models], rows * has_several
    ).without_empty_columns()


def imprecise(comparison: Comparison) -> list[str]:
    """Name the percentiles that are not known as well as `run.precision` asks."""
    precision = {repr(s.values): s.timing.precision for s in comparison.sweep.settings}
    lines = []
    for found in comparison.percentiles:
        if (wanted := precision[repr(found["settings"])]) and not is_precise(found, wanted):
            which = ", ".join(filter(None, [found["model"], describe(found["settings"])]))
            remedy = (
                "Run compare with more run.most_replicas."
                if found["clear_time"]
                else "Too many never cleared."
            )
            lines.append(
                f"The 95th percentile ({which}) is not known to within {100 * wanted:g} % after "
                f"{found['replicas']} runs. {remedy}"
            )
    return lines


def _runs(comparison: Comparison, found: Percentile) -> list[Run]:
    wanted = found["model"], found["settings"]
    return [run for run in comparison.runs if (run["model"], run["settings"]) == wanted]


def _last_times(run: Run) -> Iterator[tuple[str, float | None]]:
    for kind, parts in (("Storey", run.get("storeys", {})), ("Stairs", run.get("stairs", {}))):
        for name, part in parts.items():
            yield f"{kind} {name}", part["clear_time"] or None
    for name, exit in run["exits"].items():
        yield f"Exit {name}", exit.get("last_time")


def _mean(times: list[float | None]) -> str:
    """Return the mean in s, and say so if only some of the runs have a time."""
    if not (known := [time for time in times if time is not None]):
        return "–"
    return number(fmean(known), 1) + f" ({len(known)} of {len(times)})" * (len(known) < len(times))


def _interval(found: Percentile) -> str:
    low, high = found["interval"]
    if not found["is_random"]:
        return "none: the model is not random"
    if low is None:
        return "too few runs"
    return f"{low:.1f} or more" if high is None else f"{low:.1f} to {high:.1f}"
