"""What a comparison found, in a few sentences that are computed from its results."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from math import ceil, inf
from statistics import fmean, median

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._runs.records import Diagram, Run
from pedflow._scenario.keys import describe

from ..distances import MEASURED, SLACK, by_panel, curve, matching_points
from ..record import Comparison
from .wording import panel_title

MARGIN = 0.1  # of the free speed, a time or a count: the largest gap that counts as agreement
_MOST = 4  # diagrams, and settings, that get sentences of their own

Gaps = dict[frozenset[str], float]  # the widest between two parties, as a share
ByModel = dict[str, list[Run]]


def findings(comparison: Comparison) -> list[str]:
    """Say where the models agree and part, which is nearest to people, and which one to use."""
    panels = by_panel([diagram for diagram in comparison.diagrams if diagram["points"]])
    floors = _open_floors(comparison)
    lines = [_on_a_diagram(comparison, panel) for panel in panels[:_MOST]]
    lines += [_on_an_open_floor(comparison, runs) for runs in floors[:_MOST]]
    if more := len(panels[_MOST:]) + len(floors[_MOST:]):
        lines.append(f"The tables have {more} more, which also count in what follows.")
    return [line for line in (*lines, *_advice(comparison, floors)) if line]


def _open_floors(comparison: Comparison) -> list[ByModel]:
    """Return the runs of each setting with exits, if there are models to compare."""
    settings: dict[str, ByModel] = defaultdict(lambda: defaultdict(list))
    for run in comparison.runs:
        if run["exits"]:
            settings[repr(run["settings"])][run["model"]].append(run)
    return [runs for runs in settings.values() if len(runs) > 1]


def _on_a_diagram(comparison: Comparison, panel: list[Diagram]) -> str:
    density, speeds = _common_speeds(panel)
    spread, sentences = np.ptp(speeds, axis=0), []
    margin = MARGIN * comparison.sweep.first.common_crowd.free_speed
    if len(panel) > 1 and len(density):
        at = spread.argmax()
        slow, fast = (panel[n]["model"] for n in (speeds[:, at].argmin(), speeds[:, at].argmax()))
        if spread[at] <= margin:
            sentences.append(f"The models agree in speed to {spread[at]:.2f} m/s.")
        else:
            if len(close := _close_group(speeds, margin)) > 1:
                names, gap = (
                    _listed(panel[n]["model"] for n in close),
                    np.ptp(speeds[close], axis=0),
                )
                sentences.append(f"The models {names} agree in speed to {gap.max():.2f} m/s.")
            elif (agreeing := np.argmax(spread > margin)) > 1:
                upto = density[agreeing - 1]
                sentences.append(f"The models agree to {margin:.2f} m/s up to {upto:.2g} /m².")
            sentences.append(
                f"The widest gap is at {density[at]:.2g} /m², where people walk at "
                f"{speeds[:, at].max():z.2f} m/s in {fast} and at {speeds[:, at].min():z.2f} m/s "
                f"in {slow}."
            )
    place = panel[0]["settings"], panel[0]["area"], MEASURED
    to_people = [
        d for d in comparison.distances if (d["settings"], d["area"], d["between"][1]) == place
    ]
    if nearest := min(to_people, key=lambda distance: distance["value"], default=None):
        points = f"{nearest['points']} measured point{'s' * (nearest['points'] != 1)}"
        sentences.append(
            f"{'Nearest to real people is' if len(to_people) > 1 else 'Real people differ from'} "
            f"{nearest['between'][0]}, with an RMSE of {nearest['value']:.2f} m/s over {points}."
        )
        if (preset := comparison.sweep.first.presets.get(nearest["between"][0])) and preset.fitted:
            sentences.append("That is no test if its preset was fitted to the same measurements.")
    elif matching_points(panel[0], comparison.measured):
        sentences += ["No measured point lies among the densities that were run."] * any(
            len(diagram["points"]) > 1 for diagram in panel
        )
    sentences += _on_transitions(comparison, panel) if comparison.sweep.first.exponents else []
    return f"{panel_title(panel[0], comparison.diagrams)}: {' '.join(sentences)}" * bool(sentences)


def _on_transitions(comparison: Comparison, panel: list[Diagram]) -> Iterator[str]:
    by_verdict = defaultdict(list)
    for diagram in panel:
        if fit := comparison.exponent_fit(diagram):
            name = diagram["model"]
            if fit["verdict"] == "continuous" and fit["exponent"]:
                name += f" (β = {fit['exponent']:.2f}{', put in' * fit['is_input']})"
            by_verdict[fit["verdict"]].append(name)
    if by_verdict:
        each = (f"{verdict} for {_listed(names)}" for verdict, names in by_verdict.items())
        yield f"The verdict on how the speed falls is {'; '.join(each)}."


def _close_group(speeds: Floats, margin: float) -> list[int]:
    """Return the curves that agree everywhere, once those furthest from the median are dropped."""
    rest = list(range(len(speeds)))
    while np.ptp(speeds[rest], axis=0).max() > margin:
        rest.pop(np.abs(speeds[rest] - np.median(speeds[rest], axis=0)).max(axis=1).argmax())
    return rest


def _common_speeds(panel: list[Diagram]) -> tuple[Floats, Floats]:
    """Return the first diagram's densities that all of them span, and each one's speeds there."""
    curves = [curve(diagram) for diagram in panel]
    density = curves[0][0]
    for own, _ in curves:
        density = density[(density >= own[0] - SLACK) & (density <= own[-1] + SLACK)]
    return density, np.array([np.interp(density, *own) for own in curves])


def _on_an_open_floor(comparison: Comparison, by_model: ByModel) -> str:
    found, timed = _outcomes(by_model)
    models, sentences, unit = comparison.sweep.first.models, [], " s" if timed else ""
    by_hand = [model for model in found if models[model]._has_point_queues]
    if values := {model: value for model, value in found.items() if model not in by_hand}:
        low, high = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
        what = "The time until 99 % are out" if timed else "The number of people who leave"
        sentences.append(f"{what} is {values[low]:.0f}{unit} in {low}")
        if high != low:
            sentences[-1] += f", and {values[high]:.0f}{unit} in {high}"
        sentences[-1] += "."
        if len(values) > 1:
            so = "agree to" if (gap := _share(values[low], values[high])) <= MARGIN else "differ by"
            sentences.append(f"So the models {so} {_percent(gap)} of the larger value.")
            setup = comparison.sweep.first.setup
            if lone := [m for m in values if not by_model[m][1:] and models[m].is_random(setup(m))]:
                sentences.append(
                    f"There is only one run of {_listed(lone)}, so part of that may be chance: "
                    "raise run.replicas."
                )
    sentences += [f"The hand calculation gives {found[model]:.0f}{unit}." for model in by_hand]
    for model, runs in by_model.items():
        if model not in found:
            ends = _listed(dict.fromkeys(_ending(run) for run in runs if not _counts(run, timed)))
            count = sum(not _counts(run, timed) for run in runs)
            sentences.append(f"In {count} of {len(runs)} runs, {model} {ends}.")
    label = describe(next(iter(by_model.values()))[0]["settings"])
    return f"With {label}: " * bool(label) + " ".join(sentences)


def _outcomes(by_model: ByModel) -> tuple[dict[str, float], bool]:
    """Return the mean of each model whose runs all count, and whether it is a time or a count."""
    timed = any(run["evacuation_time"] for runs in by_model.values() for run in runs)
    means = {
        model: fmean((r["evacuation_time"] or 0) if timed else r["people"]["exited"] for r in runs)
        for model, runs in by_model.items()
        if all(_counts(run, timed) for run in runs)
    }
    return means, timed


def _counts(run: Run, timed: bool) -> bool:
    ran_through = run["outcome"] not in ("stalled", "failed")
    return ran_through and (run["evacuation_time"] is not None or not timed)


def _ending(run: Run) -> str:
    return "ran out of time" if run["outcome"] == "completed" else run["outcome"]


def _advice(comparison: Comparison, floors: list[ByModel]) -> Iterator[str]:
    """Name the cheapest model that keeps within the margin of people, and of each kind of agent."""
    failed = {run["model"] for run in comparison.runs if run["outcome"] == "failed"}
    models = [model for model in comparison.models if model not in failed]
    fine = [  # a hand calculation follows single people too, but is the coarsest level
        model
        for model in models
        if model in comparison.particle_models
        and not comparison.sweep.first.models[model]._has_point_queues
    ]
    gaps, within = _widest_gaps(comparison, floors), f"within {_percent(MARGIN)}"

    def near(reference: str, among: list[str]) -> dict[str, float]:
        pairs = {model: frozenset((model, reference)) for model in among}
        return {model: gaps[pair] for model, pair in pairs.items() if pair in gaps}

    if len(found := near(MEASURED, models)) > 1:
        if good := [model for model, gap in found.items() if gap <= MARGIN]:
            keep = "All models keep" if len(good) == len(comparison.models) else _keep(good)
            yield f"{keep} {within} of the measured speeds.{_cheapest(comparison, good, 'these')}"
        else:
            yield f"No model keeps {within} of the measured speeds.{_nearest(found)}"
    unmatched = []
    for agents in fine:
        if found := near(agents, [model for model in models if model not in fine]):
            if good := [model for model, gap in found.items() if gap <= MARGIN]:
                among = f"these and {agents}" if len(good) > 1 else None
                cheapest = _cheapest(comparison, [agents, *good], among)
                yield f"{_keep(good)} {within} of {agents}.{cheapest}"
            else:
                unmatched.append(agents)
                yield f"No coarser level keeps {within} of {agents}.{_nearest(found)}"
    if fine and unmatched == fine:
        yield f"So use a model of single people here.{_cheapest(comparison, fine)}"
    if (
        MARGIN
        < (gap := max((max(near(m, fine).values(), default=0) for m in fine), default=0))
        < inf
    ):
        yield (
            f"The models of single people differ among themselves by up to {_percent(gap)}, and "
            "any answer is at least that uncertain."
        )


def _widest_gaps(comparison: Comparison, floors: list[ByModel]) -> Gaps:
    """Return each pair's widest gap in any diagram or on any open floor. A stall is infinite."""
    gaps: Gaps = defaultdict(float)
    free_speed = comparison.sweep.first.common_crowd.free_speed
    for distance in comparison.distances:
        if distance["quantity"] == "speed":
            pair = frozenset(distance["between"])
            gaps[pair] = max(gaps[pair], distance["value"] / free_speed)
    for by_model in floors:
        values, _ = _outcomes(by_model)
        for a, b in combinations(by_model, 2):
            gap = _share(values[a], values[b]) if a in values and b in values else inf
            gaps[frozenset((a, b))] = max(gaps[frozenset((a, b))], gap)
    return dict(gaps)


def _cheapest(comparison: Comparison, models: list[str], among: str | None = None) -> str:
    """Name the model whose runs take least time. The median leaves out the loading of kernels."""
    if not comparison.results:  # a file holds no times
        return ""
    seconds = {
        model: median(r.seconds for r in comparison.results if r.job.model == model)
        for model in models
    }
    best, dearest = min(seconds, key=seconds.__getitem__), max(seconds, key=seconds.__getitem__)
    if best == dearest:
        return ""
    return (
        f" Of {among or _listed(models)}, {best} is the "
        f"cheap{'er' if len(models) == 2 else 'est'}: a run takes about "
        f"{_roughly(seconds[best])} s, against {_roughly(seconds[dearest])} s for {dearest}."
    )


def _roughly(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):g}"


def _nearest(gaps: dict[str, float]) -> str:
    model = min(gaps, key=gaps.__getitem__)
    return "" if gaps[model] == inf else f" The nearest is {model}, at {_percent(gaps[model])}."


def _percent(gap: float) -> str:
    """Round a gap to whole percents, but never so that one beyond the margin seems to meet it."""
    return f"{ceil(1000 * gap) / 10} %" if MARGIN < gap < MARGIN + 0.01 else f"{100 * gap:.0f} %"


def _keep(models: Sequence[str]) -> str:
    plural = len(models) > 1
    return f"The model{'s' * plural} {_listed(models)} keep{'s' * (not plural)}"


def _listed(words: Iterable[str]) -> str:
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last


def _share(a: float, b: float) -> float:
    return abs(a - b) / max(a, b) if a != b else 0.0
