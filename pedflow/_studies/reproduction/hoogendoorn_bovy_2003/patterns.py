"""Lanes in counterflow and stripes in crossing flows: Figs 3 and 4."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.arrays import Floats
from pedflow._model.frames import Frame
from pedflow._pages import style
from pedflow._pages.floor_drawing import draw_crowd
from pedflow._pages.sections import Plot
from pedflow._runs.jobs import Job
from pedflow._runs.single_run import complete_run
from pedflow._statistics.intervals import mean, rise

from ..claims import Claim, Finding, all_of, within
from ..paper_cases import PaperCases, Tracks, tracks_of
from . import shapes

_SPREAD, _THETA = "models.walker.free_speed_spread", "models.walker.longitudinal_cost"
_ORDERED, _BY_CHANCE = 0.85, 0.3
_UNEQUAL = 0.2  # the spread of free speeds that is nearest to that of real people
_SAME_SPEED = 0.05  # as a share of the speed
_CHOICES = "The signs of eq. 30 are reversed. The density, 0.5 /m², and the radius are our choices."
# While the pattern forms, with dear and with cheap side-stepping.
_FORMING: dict[str, Any] = {
    _SPREAD: 0,
    _THETA: [0.25, 0.5, 0.75],
    "run.duration": 60,
    "run.warmup": 0,
}
_FORMING |= {"run.replicas": 20, "run.frame_interval": 1}
_QUICK = {"run.replicas": 2, "run.duration": 10, "run.warmup": 5}


@dataclass(frozen=True, kw_only=True)
class Replicas:
    """The order parameter of each run of one setting, and what else was measured in it."""

    order: list[float]
    shuffled: list[float]
    shape: list[dict[str, float]]
    job: Job  # of the first, and its last frame
    frame: Frame

    def __getitem__(self, name: str) -> Floats:
        return np.array([run[name] for run in self.shape])


_Measured = tuple[float, float, dict[str, float], Frame]  # of one run, as in `Replicas`


def lanes(cases: PaperCases) -> Finding:
    """Test whether opposed streams form lanes, and what hinders that (Fig. 3)."""
    by_spread = _sweep(cases, "lanes", _lane_shapes, _SPREAD, {})
    by_theta = _sweep(cases, "lanes", _order_only, _THETA, _FORMING)
    equal, widest = by_spread[0], by_spread[max(by_spread)]
    before, after = (np.subtract(runs.order, runs.shuffled) for runs in (equal, widest))
    left = mean(after / before)
    wider, livelier = (rise(equal[name], by_spread[_UNEQUAL][name]) for name in ("width", "drift"))
    clusters = mean(widest["clustering"])
    claims = [
        _forms("Opposed streams of equal walkers form lanes", "Fig. 3", equal),
        Claim(
            claim="Lanes are lost as free speeds spread",
            published="No lanes when speeds diverge (section 7.2)",
            measured="Order "
            + ", ".join(f"{mean(r.order).value:.2f}" for r in by_spread.values())
            + f" at spreads of {', '.join(f'{spread:.0%}' for spread in by_spread)}. "
            f"Of the order above chance, {left:.2f} is left",
            criterion="At the widest spread, under half of the order above chance is left",
            holds=within(left, below=0.5),
            correction=_CHOICES,
        ),
        Claim(
            claim="Unequal free speeds make lanes wider",
            published="Narrow lanes for equal walkers, and wider ones otherwise (section 7.2)",
            measured=f"They are {mean(equal['width']):.2f} m wide, and that changes by "
            f"{wider:+.2f} m",
            criterion=f"At a spread of {_UNEQUAL:.0%}, the distance across over which directions "
            "agree rises",
            holds=within(wider, above=0),
            correction=_CHOICES,
        ),
        Claim(
            claim="Unequal free speeds make lanes more dynamic",
            published="A more dynamic nature (section 7.2)",
            measured=f"People move {mean(equal['drift']).value:.2f} m across once lanes have "
            f"settled, and that changes by {livelier:+.2f} m",
            criterion=f"At a spread of {_UNEQUAL:.0%}, people move further across the corridor",
            holds=within(livelier, above=0),
            correction=_CHOICES,
        ),
        Claim(
            claim="Where lanes are lost, clusters remain",
            published="Groups that walk in one direction (section 7.2)",
            measured=f"Their agreement, from −1 to 1, is higher by {clusters:+.2f}",
            criterion="At the widest spread, nearest neighbours agree in direction more than what "
            "is left of the lanes accounts for",
            holds=within(clusters, above=0),
            correction=_CHOICES,
        ),
        _hindered("lanes", by_theta),
    ]
    plot = Plot(
        "hoogendoorn-bovy-2003-lanes",
        partial(_draw_lanes, by_spread, by_theta),
        "The first run's last frame, and the order Φ. Dots are runs; bars are 95 % intervals.",
    )
    return Finding(heading="lanes", claims=claims, evidence=[plot])


def stripes(cases: PaperCases) -> Finding:
    """Test whether crossing streams form stripes, and what hinders that (Fig. 4)."""
    equal = _sweep(cases, "stripes", _stripe_shapes, _SPREAD, {_SPREAD: [0]})[0]
    by_theta = _sweep(cases, "stripes", _order_only, _THETA, _FORMING)
    halves = [mean(equal[half] / equal["people"]) for half in ("early", "late")]
    claims = [
        _forms("Crossing streams form diagonal stripes", "Fig. 4", equal),
        Claim(
            claim="Stripes travel steadily, at the speed of their people",
            published="A constant speed, equal to the pedestrians' (section 7.3)",
            measured=f"People cross the stripes' line at {mean(equal['people']).value:.2f} m/s. "
            f"The stripes make {halves[0]:.3f} and then {halves[1]:.3f} times that",
            criterion=f"The two speeds agree within {_SAME_SPEED:.0%}, in both halves of the time",
            holds=all_of(within(h, above=1 - _SAME_SPEED, below=1 + _SAME_SPEED) for h in halves),
            correction=_CHOICES,
        ),
        _hindered("stripes", by_theta),
    ]
    plot = Plot(
        "hoogendoorn-bovy-2003-stripes",
        partial(_draw_stripes, equal, by_theta),
        "Streams towards +x and +y on a torus. Small dots are runs; bars are 95 % intervals.",
    )
    return Finding(heading="stripes", claims=claims, evidence=[plot])


def _forms(claim: str, published: str, runs: Replicas) -> Claim:
    order, shuffled = mean(runs.order), mean(runs.shuffled)
    return Claim(
        claim=claim,
        published=published,
        measured=f"Order {order:.2f} over {len(runs.order)} runs; shuffled {shuffled.value:.2f}",
        criterion=f"A mean order of {_ORDERED} or more, and under {_BY_CHANCE} when shuffled",
        holds=all_of([within(order, above=_ORDERED), within(shuffled, below=_BY_CHANCE)]),
        correction=_CHOICES,
    )


def _hindered(pattern: str, by_theta: dict[float, Replicas]) -> Claim:
    dear, cheap = by_theta[min(by_theta)], by_theta[max(by_theta)]
    change = rise(dear.order, cheap.order)
    return Claim(
        claim=f"Cheap side-stepping hinders {pattern}",
        published="A negative influence (section 8)",
        measured=f"From θ = {min(by_theta)} to {max(by_theta)}, the order changes by {change:+.3f}",
        criterion="The mean order of the first minute falls",
        holds=within(change, below=0),
        correction=_CHOICES,
    )


def _sweep(
    cases: PaperCases,
    case: str,
    work: Callable[[Job], _Measured],
    key: str,
    changes: dict[str, Any],
) -> dict[float, Replicas]:
    found: dict[float, Replicas] = {}
    changes = changes | (_QUICK if cases.quick else {})
    made = cases.run(f"hoogendoorn-bovy-2003-{case}", work, changes)
    for job, (order, shuffled, shape, frame) in made:
        first = Replicas(order=[], shuffled=[], shape=[], job=job, frame=frame)
        runs = found.setdefault(job.setting.values[key], first)
        runs.order.append(order)
        runs.shuffled.append(shuffled)
        runs.shape.append(shape)
    return found


def _order_only(job: Job) -> _Measured:
    return _run(job, lambda *_: {})


def _lane_shapes(job: Job) -> _Measured:
    return _run(
        job,
        lambda tracks, period: {
            "width": shapes.lane_width(tracks),
            "drift": shapes.drift_across(tracks),
            "clustering": shapes.clustering(tracks, period),
        },
    )


def _stripe_shapes(job: Job) -> _Measured:
    names = "early", "late", "people"
    return _run(job, lambda *seen: dict(zip(names, shapes.stripe_speeds(*seen), strict=True)))


def _run(job: Job, describe: Callable[[Tracks, Floats], dict[str, float]]) -> _Measured:
    seen: list[Frame] = []
    order = complete_run(job, seen.append)["order"] or {"value": np.nan, "shuffled": np.nan}
    tracks = tracks_of([frame for frame in seen if frame.time >= job.setting.timing.warmup])
    return order["value"], order["shuffled"], describe(tracks, job.setup().floor.period), seen[-1]


def _draw_lanes(by_spread: dict[float, Replicas], by_theta: dict[float, Replicas]) -> Figure:
    figure = Figure(figsize=(8, 7), layout="constrained")
    axes = figure.subplot_mosaic("AA;BB;CD", height_ratios=(1, 1, 1.5))
    for name, spread in zip("AB", (0, max(by_spread)), strict=True):
        draw_crowd(axes[name], by_spread[spread].job.setup(), by_spread[spread].frame)
        axes[name].set_title(f"Free speeds spread by {spread:.0%}")
    _draw_order(axes["C"], by_spread, "Spread of free speeds", "Order once settled")
    _draw_theta(axes["D"], by_theta)
    style.legend_below(figure)
    return figure


def _draw_stripes(equal: Replicas, by_theta: dict[float, Replicas]) -> Figure:
    figure, ((crowd, order),) = style.panels(1, 2, (4, 3.4))
    draw_crowd(crowd, equal.job.setup(), equal.frame)
    _draw_theta(order, by_theta)
    style.legend_below(figure)
    return figure


def _draw_theta(axes: Any, by_theta: dict[float, Replicas]) -> None:
    _draw_order(axes, by_theta, "θ (higher makes side-stepping cheaper)", "Order while it forms")


def _draw_order(axes: Any, sweep: dict[float, Replicas], x_label: str, y_label: str) -> None:
    colour = style.model_styles(["walker"])["walker"]["color"]
    for x, runs in sweep.items():
        axes.plot([x] * len(runs.order), runs.order, ".", color=colour, alpha=0.3)
        axes.errorbar(
            x, mean(runs.order).value, mean(runs.order).error_bar, color=colour, capsize=3
        )
    axes.plot([*sweep], [np.mean(r.order) for r in sweep.values()], "o-", c=colour, label="Order")
    shuffled = [np.mean(runs.shuffled) for runs in sweep.values()]
    axes.plot([*sweep], shuffled, "k:", label="With shuffled labels")
    axes.set(xlabel=x_label, ylabel=y_label, ylim=(0, 1.05))
