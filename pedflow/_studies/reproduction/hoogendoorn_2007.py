"""Hoogendoorn, Daamen, Campanella and Bovy (2007): reaction times at a bottleneck of 1 m."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.display import Table
from pedflow._pages import style
from pedflow._pages.sections import Plot
from pedflow._runs.records import Run
from pedflow._statistics.intervals import ConfidenceInterval, mean, rise, wilson_percentage

from .claims import Answer, Claim, Finding, all_of, any_of, within
from .paper_cases import PaperCases

_CASE = "hoogendoorn-2007-bottleneck"
_STRENGTH, _DELAY = "models.walker.repulsion", "models.walker.reaction_time"
_SETTLING, _WINDOW = 20, 10  # s, and frames
_CONGESTED = 0.5  # m/s
_CAPACITY, _PUBLISHED = (1.45, 1.7), {0: 54, 0.3: 68, 0.6: 74}  # people/s; % of runs congested
_LEEWAY = 15  # percentage points, by which a chance may miss the published one
_FEW_RUNS = 6  # suffice with Table 1, whose runs all congest at once and differ little
# The repulsion A of each set of parameters, in m/s². The fits were made without a reaction time.
_SETS = {"Table 1": 11.33, "Fitted to 1.6 /s": 2.3, "Fitted to 54 %": 1.55}
_PRINTED, _TO_CAPACITY, _TO_CONGESTION = _SETS

# Other ways to fill what the paper leaves open, each with Table 1 and no reaction time.
_READINGS: dict[str, dict[str, Any]] = {
    "Regular arrivals": {"sources.entrance.arrivals": "regular"},
    "Equal walkers": {"models.walker.spread": {}, "models.walker.free_speed_spread": 0},
    "T and R correlated by 0.5": {"models.walker.correlation.relaxation_time.repulsion_range": 0.5},
    "Walls that repel": {"models.walker.wall_repulsion": 5},
    "Points, which use the whole width": {"models.walker.radius": 0.05},
    "A view of 90°": {"models.walker.field_of_view": 90},
    "A view all round": {"models.walker.field_of_view": 360},
    "A view all round, at 3 people/s": {
        "models.walker.field_of_view": 360,
        "sources.entrance.rate": 3,
    },
}


@dataclass(frozen=True, kw_only=True)
class Detected:
    """What the two detectors saw in one run. NaN stands for what never happened."""

    flow: float  # people/s, at all times
    discharge: float  # people/s, while congested
    scatter: float  # people/s: the standard deviation of that flow from window to window
    congested_time: float  # s
    drop: float  # people/s: the flow just before the first breakdown, less the discharge


Study = dict[str, dict[float, list[Detected]]]  # by set of parameters and reaction time


def detect(run: Run) -> Detected:
    """Read a run's detectors. A window is congested if the speed at the second is under 0.5 m/s."""
    series = run["series"]
    windows = (len(series["time"]) - 1 - _SETTLING) // _WINDOW
    edges = _SETTLING + _WINDOW * np.arange(windows + 1)
    flow = np.diff(np.array(series["lines"]["detector-1"])[edges]) / _WINDOW
    density, speed = (
        np.array(series["areas"]["detector-2"][key], float)[_SETTLING + 1 : edges[-1] + 1]
        for key in ("density", "speed")
    )
    people = density.reshape(windows, -1).sum(axis=1)
    congested = np.nansum((density * speed).reshape(windows, -1), axis=1) < _CONGESTED * people
    discharge = flow[congested].mean() if congested.any() else np.nan
    first = congested.argmax()
    return Detected(
        flow=flow.mean(),
        discharge=discharge,
        scatter=flow[congested].std(ddof=1) if congested.sum() > 1 else np.nan,
        congested_time=float(_WINDOW * congested.sum()),
        drop=flow[first - 1] - discharge if first else np.nan,
    )


def findings(cases: PaperCases) -> list[Finding]:
    """Run the bottleneck with each reaction time and repulsion, and judge the paper's claims."""
    fewer = {"run.replicas": 2, "run.duration": 50} if cases.quick else {}
    few = {"run.replicas": _FEW_RUNS} | fewer
    study: Study = {name: {} for name in _SETS}
    for name, strength in _SETS.items():
        changes = {_STRENGTH: strength} | (few if name == _PRINTED else fewer)
        for run in cases.records(_CASE, changes):
            study[name].setdefault(run["settings"][_DELAY], []).append(detect(run))
    readings = {
        name: [detect(run) for run in cases.records(_CASE, {"sweep": {}} | few | changes)]
        for name, changes in _READINGS.items()
    }
    evidence: list[str | Table | Plot] = [
        f"People arrive at 1.8 /s. A window of {_WINDOW} s is congested if they average under "
        f"{_CONGESTED} m/s before the bottleneck, and a run's capacity is its flow in those "
        "windows. The two fitted sets change the repulsion A alone, to meet one published figure "
        "without a reaction time. What the reaction time then does is a prediction.",
        _table(study),
        Plot("hoogendoorn-2007", partial(_draw, study), "Figs 2 and 3: distributions over runs."),
        "Other readings of the paper, with Table 1 and no reaction time. With a view all round, "
        "the queue pushes people through: the flow then follows the demand, and is no capacity.",
        Table(
            ["Reading", "Flow, 1/s", "Congested time, s"],
            [
                [name, f"{mean(r.flow for r in runs):.2f}", f"{_time(runs).value:.0f}"]
                for name, runs in readings.items()
            ],
        ),
    ]
    return [Finding(heading="a narrow bottleneck", claims=_claims(study), evidence=evidence)]


def _claims(study: Study) -> list[Claim]:
    fitted = {
        name: f"A is {a:g} m/s², not {_SETS[_PRINTED]} ({name.lower()})."
        for name, a in _SETS.items()
    }

    def change(name: str, of: str) -> ConfidenceInterval:
        return rise(*([float(getattr(r, of)) for r in study[name][delay]] for delay in (0, 0.6)))

    printed, calibrated = (_capacity(study[name][0]) for name in (_PRINTED, _TO_CAPACITY))
    loss, longer = change(_TO_CAPACITY, "discharge"), change(_TO_CAPACITY, "congested_time")
    chance = {delay: _probability(runs) for delay, runs in study[_TO_CONGESTION].items()}
    likelier = rise(*([r.congested_time > 0 for r in study[_TO_CONGESTION][d]] for d in (0, 0.6)))
    at_capacity = [_probability(runs) for runs in study[_TO_CAPACITY].values()]
    drop = mean(run.drop for run in study[_TO_CAPACITY][0])
    scatter = mean(run.scatter for run in study[_TO_CAPACITY][0])
    wilder = change(_TO_CAPACITY, "scatter")
    return [
        Claim(
            claim="With Table 1, the bottleneck passes 1.6 people a second",
            published="1.6 /s expected, and nearly saturated at 1.8 /s",
            measured=f"{printed:.2f} /s; with A fitted, {calibrated:.2f} /s",
            criterion=f"Table 1 gives {_CAPACITY[0]} to {_CAPACITY[1]} /s without a reaction time",
            holds=_has_capacity(study[_PRINTED][0]),
        ),
        Claim(
            claim="A reaction time lowers the capacity by a few percent",
            published="Significant, and a few percent (Fig. 2)",
            measured=f"{loss:+.3f} /s, or {loss.value / calibrated.value:+.1%}, at 0.6 s",
            criterion="It falls, by under 10 %",
            holds=within(loss, above=-0.1 * calibrated.value, below=0),
            correction=fitted[_TO_CAPACITY],
        ),
        Claim(
            claim="A reaction time makes congestion last longer",
            published="Longer (Fig. 3)",
            measured=f"{longer:+.0f} s at 0.6 s",
            criterion="The congested time rises",
            holds=within(longer, above=0),
            correction=fitted[_TO_CAPACITY],
        ),
        Claim(
            claim="A reaction time makes congestion more likely",
            published="54, 68 and 74 % of runs at 0, 0.3 and 0.6 s",
            measured=", ".join(f"{p:.0f} %" for p in chance.values())
            + f"; a rise in the share of {likelier:+.2f}",
            criterion="The share of congested runs rises from 0 to 0.6 s",
            holds=within(likelier, above=0),
            correction=fitted[_TO_CONGESTION],
        ),
        Claim(
            claim="One set of parameters gives both that capacity and those chances",
            published="1.6 /s, with 54, 68 and 74 %",
            measured=f"At {calibrated.value:.2f} /s: "
            + ", ".join(f"{p.value:.0f}" for p in at_capacity)
            + f" %. At {chance[0].value:.0f} %: {_capacity(study[_TO_CONGESTION][0]).value:.2f} /s",
            criterion=f"In some set, that capacity, and each chance within {_LEEWAY} points",
            holds=any_of(map(_fits_both, study.values())),
            correction="A is fitted.",
        ),
        Claim(
            claim="The flow drops once congestion has set in",
            published="A capacity drop",
            measured=f"By {drop:.2f} /s, without a reaction time",
            criterion="The last window before the first breakdown passes more than the congested "
            "ones",
            holds=within(drop, above=0),
            correction=fitted[_TO_CAPACITY],
        ),
        Claim(
            claim="A reaction time makes the flow more erratic",
            published="More unstable and erratic, without a measure",
            measured=f"Its scatter of {scatter.value:.3f} /s changes by {wilder:+.3f} /s at 0.6 s",
            criterion="The standard deviation of the flow over a run's congested windows rises",
            holds=within(wilder, above=0),
            correction=fitted[_TO_CAPACITY],
        ),
    ]


def _fits_both(by_delay: dict[float, list[Detected]]) -> Answer:
    chances = (
        within(_probability(by_delay[delay]), above=share - _LEEWAY, below=share + _LEEWAY)
        for delay, share in _PUBLISHED.items()
    )
    return all_of([_has_capacity(by_delay[0]), *chances])


def _has_capacity(runs: list[Detected]) -> Answer:
    return within(_capacity(runs), above=_CAPACITY[0], below=_CAPACITY[1])


def _capacity(runs: list[Detected]) -> ConfidenceInterval:
    return mean(run.discharge for run in runs)


def _time(runs: list[Detected]) -> ConfidenceInterval:
    return mean(run.congested_time for run in runs)


def _probability(runs: list[Detected]) -> ConfidenceInterval:
    return wilson_percentage(run.congested_time > 0 for run in runs)


def _table(study: Study) -> Table:
    columns = ["Parameters", "Reaction time, s", "Runs", "Capacity, 1/s", "Runs congested, %"]
    rows = [
        [
            name,
            f"{delay:g}",
            str(len(runs)),
            f"{_capacity(runs):.3f}",
            f"{_probability(runs):.0f}",
            f"{_time(runs):.0f}",
            f"{mean(run.drop for run in runs):.2f}",
            f"{mean(run.scatter for run in runs):.3f}",
        ]
        for name, by_delay in study.items()
        for delay, runs in by_delay.items()
    ]
    return Table([*columns, "Congested time, s", "Capacity drop, 1/s", "Scatter, 1/s"], rows)


def _draw(study: Study) -> Figure:
    figure, axes = style.panels(2, len(study), (3, 2.3), sharey=True)
    for (top, bottom), (name, by_delay) in zip(axes.T, study.items(), strict=True):
        for n, (delay, runs) in enumerate(by_delay.items()):
            look = {"color": style.group_colour(n), "label": f"Reaction time {delay:g} s"}
            if discharge := [run.discharge for run in runs if run.congested_time]:
                top.ecdf(discharge, **look)
            bottom.ecdf([run.congested_time for run in runs], **look)
        top.set(title=name, xlabel="Capacity (1/s)")
        bottom.set(xlabel="Congested time (s)", xlim=(-5, 230))
    for first in axes[:, 0]:
        first.set_ylabel("Share of runs below")
    style.legend_below(figure)
    return figure
