"""The tables that the terminal and the report share, as rows of plain text."""

from collections import Counter
from statistics import fmean, stdev
from typing import Any, Final

from pedflow._base.display import Table, number
from pedflow._geometry.floor import place
from pedflow._runs.records import Distance, Passage, Run
from pedflow._scenario.keys import describe

from ..distances import MEASURED, WEIDMANN
from ..record import Comparison
from .clearing import imprecise, percentile_table, place_table
from .wording import model_label, panel_title

_MOST_WARNINGS = 12
_SINGLE_POINT: Final = ("density", "speed", "specific_flow", "activity")


def summary(comparison: Comparison) -> list[Table]:
    """Return the tables for the terminal. At a single density they show speeds, not exponents."""
    if any(len(diagram["points"]) > 1 for diagram in comparison.diagrams):
        return [diagram_table(comparison, with_doubts=False)]
    rows = [
        [
            panel_title(diagram, comparison.diagrams),
            diagram["model"],
            *(number(point[key], 3) for key in _SINGLE_POINT),
        ]
        for diagram in comparison.diagrams
        for point in diagram["points"]
    ]
    columns = ["Flow", "Model", "Density 1/m²", "Speed m/s", "Flow 1/(m·s)", "Activity"]
    found = [Table(columns, rows).without_empty_columns(), evacuation_table(comparison)]
    first = comparison.sweep.first
    found += [place_table(comparison)] if first.setup().floor.parts else []
    return found + ([percentile_table(comparison)] if first.timing.precision else [])


def footnotes(comparison: Comparison) -> list[str]:
    """Return the notes that belong below the tables of `summary`."""
    starred = any(fit["is_input"] and _critical_exponent(fit) for fit in comparison.exponents)
    return ["* belongs to the speed law that was put in, and is no prediction."] if starred else []


def _critical_exponent(fit: dict[str, Any]) -> float | None:
    """Return a fit's exponent if it is a critical one. `exponent_table` has the mere slopes too."""
    return fit["exponent"] if fit["verdict"] == "continuous" else None


def diagram_table(comparison: Comparison, *, with_doubts: bool = True) -> Table:
    """Return each diagram's capacity, exponent and distance from the measurements."""
    rows = []
    for diagram in comparison.diagrams:
        fit = comparison.exponent_fit(diagram)
        gaps = {
            d["between"][1]: d["value"]
            for d in comparison.distances
            if (d["between"][0], d["settings"], d["area"], d["quantity"])
            == (diagram["model"], diagram["settings"], diagram["area"], "speed")
        }
        exponent, is_sharp = _critical_exponent(fit), fit["verdict"].endswith("continuous")
        row = [
            panel_title(diagram, comparison.diagrams),
            model_label(comparison.sweep, diagram["model"]),
            number(diagram["capacity"]),
            number(diagram["capacity_density"]),
            number(fit["critical_density"] if is_sharp else None),
            number(exponent) + ("*" if fit["is_input"] and exponent else ""),
            fit["verdict"],
            number(gaps.get(MEASURED)),
            number(gaps.get(WEIDMANN)),
            _doubts(comparison.runs_of(diagram)) if with_doubts else "–",
        ]
        rows.append(row)
    columns = [
        "Flow",
        "Model",
        "Capacity 1/(m·s)",
        "at 1/m²",
        "Critical 1/m²",
        "Speed exponent",
        "Transition",
        "RMSE to data m/s",
        "RMSE to Weidmann",
        "Of its runs",
    ]
    return Table(columns, rows).without_empty_columns()


def exponent_table(comparison: Comparison) -> Table:
    """Return each fitted exponent with its interval, its verdict and the reason for that."""
    rows = [
        [
            panel_title(diagram, comparison.diagrams),
            diagram["model"],
            fit["quantity"],
            fit["side"],
            fit["verdict"],
            number(fit["critical_density"]),
            number(fit["critical_value"]),
            number(fit["exponent"]) + (" (input)" if fit["is_input"] else ""),
            " to ".join(map(number, fit["interval"] or ())) or "–",
            fit["reason"],
        ]
        for diagram in comparison.diagrams
        for quantity in ("speed", "activity")
        if (fit := comparison.exponent_fit(diagram, quantity))
    ]
    columns = ["Flow", "Model", "Of", "Side", "Verdict", "Critical 1/m²", "Value there"]
    return Table([*columns, "Exponent", "95 %", "Why"], rows)


def evacuation_table(comparison: Comparison) -> Table:
    """Return a row for the replicas of each model and setting with exits, sources or lines."""
    replicas: dict[tuple[str, str], list[Run]] = {}
    for run in comparison.runs:
        if run["exits"] or run["lines"] or run["people"]["entered"]:
            replicas.setdefault((describe(run["settings"]), run["model"]), []).append(run)
    labels = list(dict.fromkeys(label for label, _ in replicas))
    rows = []
    for (label, model), runs in sorted(replicas.items(), key=lambda item: labels.index(item[0][0])):
        outcomes = Counter(run["outcome"] for run in runs)
        times = [run["evacuation_time"] for run in runs]
        passages = [_passage(n, [run["exits"][n] for run in runs]) for n in runs[0]["exits"]]
        passages += [_passage(n, [run["lines"][n] for run in runs]) for n in runs[0]["lines"]]
        waiting = fmean(run["people"]["waiting"] for run in runs)
        row = [
            label,
            model,
            ", ".join(f"{n} {word}" if len(outcomes) > 1 else word for word, n in outcomes.items())
            + ", with a warning" * any(run["warnings"] for run in runs),
            _mean(times, 1, with_error=True),
            f"{fmean(run['people']['present'] for run in runs):.0f}",
            f"{waiting:.0f}" if waiting >= 0.5 else "–",
            "\n".join(passages),
        ]
        rows.append(row)
    columns = [
        "Setting",
        "Model",
        "Outcome",
        "99 % out (s)",
        "Inside",
        "Waiting",
        "People who passed, and flow",
    ]
    return Table(columns, rows).without_empty_columns()


def distance_table(comparison: Comparison) -> Table:
    """Return the distances between models. Those to measurements are in `diagram_table`."""
    pairs: dict[tuple[str, str], dict[str, float]] = {}
    for distance in comparison.distances:
        if distance["between"][1] not in (MEASURED, WEIDMANN):
            key = _where(comparison, distance), " and ".join(distance["between"])
            pairs.setdefault(key, {})[distance["quantity"]] = distance["value"]
    rows = [
        [*key, *(number(gaps.get(q)) for q in ("speed", "evacuation_curve", "density_map"))]
        for key, gaps in sorted(pairs.items(), key=lambda item: item[0][0])
        if "density_map" not in gaps or len(gaps) > 1
    ]
    columns = ["Setting", "Models", "Speed, RMSE m/s", "People out, widest gap", "Density map"]
    return Table(columns, rows).without_empty_columns()


def warnings(comparison: Comparison) -> list[str]:
    """Say which runs failed, stalled or gave warnings. Jams on closed floors are only counted."""
    lines, jams = [], Counter[str]()
    for run in sorted(comparison.runs, key=lambda run: run["outcome"] != "failed"):
        which = ", ".join(
            filter(None, [run["model"], describe(run["settings"]), f"replica {run['replica']}"])
        )
        if run["outcome"] == "failed":
            lines.append(f"Failed ({which}): {run['error']}")
        elif run["stall"] and not (run["exits"] or run["people"]["entered"]):
            jams[run["model"]] += 1
        elif stall := run["stall"]:
            stuck = stall.get("people", run["people"]["present"])
            storey = f" on {stall['storey']}" if "storey" in stall else ""
            lines.append(
                f"Stalled ({which}): {stuck:.0f} people stuck around "
                f"{place(tuple(stall['position']))}{storey} since {stall['time']:.0f} s."
            )
    if len(lines) > _MOST_WARNINGS:
        lines[_MOST_WARNINGS:] = [f"{len(lines) - _MOST_WARNINGS} more are in runs.csv."]
    warned = Counter((run["model"], text) for run in comparison.runs for text in run["warnings"])
    for (model, text), runs in warned.most_common(_MOST_WARNINGS):
        lines.append(f"Warning ({model}, {runs} run{'s' * (runs > 1)}): {text}")
    if len(warned) > _MOST_WARNINGS:
        lines.append(f"{len(warned) - _MOST_WARNINGS} more warnings are in runs.csv.")
    lines += [f"{t['model']}: {note}" for t in comparison.transitions for note in t["notes"]]
    lines += imprecise(comparison)
    if drifting := Counter(run["model"] for run in comparison.runs if run["settled"] is False):
        counts = ", ".join(f"{model} {count}" for model, count in drifting.items())
        lines.append(
            f"Runs whose speed had not settled after the warm-up: {counts}. Their means depend "
            "on run.duration and run.warmup; runs.csv says which they are."
        )
    if jams:
        counts = ", ".join(f"{model} {count}" for model, count in jams.items())
        lines.append(f"Runs that stalled in a jam, and count with their measured speed: {counts}.")
    return lines


def _doubts(runs: list[Run]) -> str:
    """Count the runs behind a row of figures that `warnings` has something to say about."""
    counts = {
        "failed": sum(run["outcome"] == "failed" for run in runs),
        "stalled": sum(bool(run["stall"]) for run in runs),
        "not settled": sum(run["settled"] is False for run in runs),
        "with a warning": sum(bool(run["warnings"]) for run in runs),
    }
    return ", ".join(f"{count} {words}" for words, count in counts.items() if count) or "–"


def _where(comparison: Comparison, distance: Distance) -> str:
    if distance["quantity"] != "speed":
        return describe(distance["settings"])
    place = distance["settings"], distance["area"]
    diagram = next(d for d in comparison.diagrams if (d["settings"], d["area"]) == place)
    return panel_title(diagram, comparison.diagrams)


def _passage(name: str, replicas: list[Passage]) -> str:
    flow = _mean([passage["flow"] for passage in replicas], 2, with_error=False)
    return f"{name}: {fmean(passage['count'] for passage in replicas):.0f}" + f" at {flow} /s" * (
        flow != "–"
    )


def _mean(values: list[float | None], digits: int, *, with_error: bool) -> str:
    """Return a mean as text, which says so if only some of the replicas have a value."""
    known = [value for value in values if value is not None]
    if not known:
        return "–"
    text = number(fmean(known), digits)
    if with_error and len(set(known)) > 1:
        text += f" ± {stdev(known) / len(known) ** 0.5:.{digits}f}"
    return text if len(known) == len(values) else f"{text} ({len(known)} of {len(values)})"
