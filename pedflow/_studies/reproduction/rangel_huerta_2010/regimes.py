"""Figs 8 to 11: the diagrams, the patterns of the three regimes, and the two phases."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.arrays import Floats
from pedflow._base.display import Table
from pedflow._pages import style
from pedflow._pages.floor_drawing import draw_crowd
from pedflow._pages.sections import Plot
from pedflow._statistics.intervals import ConfidenceInterval, wilson_percentage

from ..claims import Answer, Claim, Finding, all_of, any_of, within
from .curves import HEAVY, SCARCE, SPEED, Curve, Level, draw_curves, shown

ANGLES = {"angle-5": "±5°", "paper": "±12.5°", "angle-20": "±20°"}
FREQUENCIES = {"one-in-3": "1/3", "paper": "1/5", "one-in-7": "1/7"}
_SETTINGS = {
    model: f"{ANGLES.get(model, '±12.5°')}, {FREQUENCIES.get(model, '1/5')}"
    for model in ANGLES | FREQUENCIES
}
_FLOWING = 0.25  # of the free speed: a run this fast is clearly not jammed


def diagrams(levels: Sequence[Level]) -> Finding:
    """Test the claims about speed and activity against density (Figs 8 and 9)."""
    zones = [
        [level.name, label, *(shown(level.curves[model].density_at(v)) for v in (SCARCE, HEAVY))]
        for level in levels
        for model, label in _SETTINGS.items()
    ]
    return Finding(
        heading="speed and activity against density (Figs 8 and 9)",
        claims=[claim for level in levels for claim in _diagram_claims(level)],
        evidence=[
            "Balanced counterflow in a periodic corridor of 50 × 10 cells, averaged over the "
            f"second half of 350 ticks. Flow counts as scarce above {SCARCE} of the free speed, "
            f"and as heavy below {HEAVY}. Bars are standard errors over the runs.",
            Plot("2010-fig-8", partial(draw_curves, levels, ANGLES), "Fig. 8: the comfort angle."),
            Plot(
                "2010-fig-9",
                partial(draw_curves, levels, FREQUENCIES),
                "Fig. 9: the frequency of comfort turns.",
            ),
            Table(["Level", "Comfort turn", "Scarce up to (1/m²)", "Heavy from (1/m²)"], zones),
        ],
    )


def patterns(levels: Sequence[Level]) -> Finding:
    """Test the claims about lines in scarce flow and piles in heavy flow (Fig. 10)."""
    caption = "Fig. 10: the last frame of the first run, with comfort turns of ±20°."
    return Finding(
        heading="patterns of flow (Fig. 10)",
        claims=[claim for level in levels for claim in _pattern_claims(level)],
        evidence=[Plot("2010-fig-10", partial(_draw_snapshots, levels), caption)],
    )


def phases(levels: Sequence[Level]) -> Finding:
    """Test the claims about two coexisting phases and their fluctuations (Fig. 11)."""
    caption = "Fig. 11: the speed of each run, and its standard deviation over the runs."
    return Finding(
        heading="two phases, and their fluctuations (Fig. 11)",
        claims=[claim for level in levels for claim in _phase_claims(level)],
        evidence=[Plot("2010-fig-11", partial(_draw_phases, levels), caption)],
    )


def _diagram_claims(level: Level) -> list[Claim]:
    def worst(pick: Callable[..., float], of: Callable[[Curve], float]) -> ConfidenceInterval:
        return level.estimate(lambda *curves: pick([*map(of, curves)]), *_SETTINGS)

    mirror = worst(np.max, lambda curve: np.corrcoef(curve.speed, curve.activity)[0, 1])
    ordered, linearity = worst(np.mean, _has_three_regimes), worst(np.min, _linearity)
    ordered = replace(ordered, high=min(ordered.high, 1))
    lowest = worst(np.min, lambda curve: _in_heavy_flow(curve).min())
    variation = worst(np.max, lambda curve: np.ptp(_in_heavy_flow(curve)))
    return [
        Claim(
            claim=f"{level.name}: activity rises where speed falls",
            published="Inverse tendencies",
            criterion="Their correlation is below −0.9 for every comfort turn",
            measured=f"The weakest correlation is {mirror:.3f}",
            holds=within(mirror, below=-0.9),
        ),
        Claim(
            claim=f"{level.name}: there are three regimes",
            published="Scarce flow, a transition zone, heavy flow",
            criterion="Every curve passes through all three, in that order and without returning",
            measured=f"The share of the {len(_SETTINGS)} curves that do is {ordered:.2f}",
            holds=within(ordered, above=1 - 0.5 / len(_SETTINGS)),
        ),
        Claim(
            claim=f"{level.name}: activity grows linearly in scarce flow",
            published="A linear increase",
            criterion="A straight line through three or more points has R² ≥ 0.95 in every curve",
            measured=f"The lowest R² is {linearity:.3f}",
            holds=within(linearity, above=0.95),
        ),
        Claim(
            claim=f"{level.name}: activity is high and uniform in heavy flow",
            published="High and uniform values",
            criterion="It is above 0.8 and varies by less than 0.1 in every curve",
            measured=f"It is at least {lowest:.2f}, and varies by up to {variation:.2f}",
            holds=all_of([within(lowest, above=0.8), within(variation, below=0.1)]),
        ),
    ]


def _has_three_regimes(curve: Curve) -> bool:
    regime = np.argmax(curve.regimes, axis=0)
    return len(set(regime)) == 3 and bool((np.diff(regime) >= 0).all())


def _linearity(curve: Curve) -> float:
    scarce = curve.regimes[0]
    if scarce.sum() < 3:
        return np.nan
    return float(np.corrcoef(curve.density[scarce], curve.activity[scarce])[0, 1] ** 2)


def _in_heavy_flow(curve: Curve) -> Floats:
    heavy = curve.regimes[2]
    return curve.activity[heavy] if heavy.any() else np.array([np.nan])


def _best_lanes(curve: Curve) -> float:
    # With a handful of people the order is noise, or nobody has a neighbour.
    scarce = curve.runs.lanes[1:][curve.regimes[0][1:]]
    return float(np.nanmean(scarce, axis=1).max()) if len(scarce) else np.nan


def _pile(jam_density: float, curve: Curve) -> float:
    """Return the fullest tenth's density as heavy flow begins: 0 is the mean, and 1 the jam's."""
    heavy = curve.regimes[2]
    mean, fullest = curve.density[heavy.argmax()], curve.runs.pile[heavy.argmax()].mean()
    return float(mean * (fullest - 1) / (jam_density - mean)) if heavy.any() else np.nan


def _pattern_claims(level: Level) -> list[Claim]:
    lanes = level.estimate(_best_lanes, "angle-20")
    pile = level.estimate(partial(_pile, level.setup.jam_density), "angle-20")
    return [
        Claim(
            claim=f"{level.name}: opposite lines form in scarce flow",
            published="Two opposite waving lines emerge eventually",
            criterion="At some scarce density, the mean lane order is 0.2 above its shuffled value",
            measured=f"It is at most {lanes:.2f} above",
            holds=within(lanes, above=0.2),
        ),
        Claim(
            claim=f"{level.name}: people pile up in heavy flow",
            published="Isolated jams and piles",
            criterion="Where heavy flow begins, a tenth of the corridor is nearer to the jam "
            "density than to the mean",
            measured=f"The fullest tenth is {pile:.2f} of the way from the one to the other",
            holds=within(pile, above=0.5),
        ),
    ]


def _phase_claims(level: Level) -> list[Claim]:
    curve = level.curves["paper"]
    in_means, means = _split(curve.density, curve.runs.speed)
    at_end, ends = _split(curve.density, curve.runs.speed_at_end)
    spread, lead = curve.runs.speed.std(axis=1, ddof=1), level.estimate(_lead_of_peak, "paper")
    return [
        Claim(
            claim=f"{level.name}: two phases coexist in the transition zone",
            published="Scarce and heavy flow alternate",
            criterion=f"At one density a fifth of the runs keep {_FLOWING} of the free speed, and "
            f"a fifth stay below {HEAVY}",
            measured=f"Averaged, {means}. In their last tenth, {ends}",
            holds=any_of([in_means, at_end]),
            correction="A run's phase is read at its end, since many jam while they are averaged"
            if at_end and not in_means
            else None,
        ),
        Claim(
            claim=f"{level.name}: fluctuations peak in the transition zone",
            published="Their amplitude increases considerably",
            criterion="The standard deviation of the speed is largest there, at over three times "
            "its median elsewhere",
            measured=f"It peaks at {spread.max():.3f}, at {curve.density[spread.argmax()]:.2f} "
            f"/m². In the zone it is {lead:+.3f} beyond what is asked",
            holds=within(lead, above=0),
        ),
    ]


def _lead_of_peak(curve: Curve) -> float:
    """Return by how much the speed's deviation in the zone beats its peak and medians elsewhere."""
    spread, zone = curve.runs.speed.std(axis=1, ddof=1), curve.regimes[1]
    asked = max(spread[~zone].max(), 3 * np.median(spread[~zone]))
    return float(spread[zone].max(initial=0) - asked)


def _split(density: Floats, speed: Floats) -> tuple[Answer, str]:
    """Say whether runs at some density fall into two phases, and give the most even division."""
    phases = np.stack([speed > _FLOWING, speed < HEAVY], axis=1)
    answer = any_of(
        all_of(within(wilson_percentage(phase), above=20) for phase in both) for both in phases
    )
    (flowing, jammed), runs = phases.sum(axis=2).T, speed.shape[1]
    fewer = np.minimum(flowing, jammed)
    if not fewer[at := fewer.argmax()]:
        return answer, f"no density has both kinds among its {runs} runs"
    words = f"{flowing[at]} of {runs} runs flow and {jammed[at]} jam at {density[at]:.2f} /m²"
    return answer, words


def _draw_snapshots(levels: Sequence[Level]) -> Figure:
    figure, axes = style.panels(5, len(levels), (4.6, 1.2))
    for column, level in zip(axes.T, levels, strict=True):
        curve = level.curves["angle-20"]
        # Two scarce flows, the middle of the transition zone, its far side, and the last density.
        wanted = (0.9, 0.75, (SCARCE + HEAVY) / 2, HEAVY, -1)
        chosen = [min(int(np.sum(curve.speed > speed)), len(curve.last) - 1) for speed in wanted]
        for ax, at in zip(column, chosen, strict=True):
            draw_crowd(ax, level.setup, curve.last[at])
            title = f"{level.name}, {curve.density[at]:.2f} /m²: {curve.runs.speed[at, 0]:.2f} v0"
            ax.set(title=title, xticks=[], yticks=[])
    for g, group in enumerate(level.setup.groups):
        ax.plot([], [], "o", color=style.group_colour(g), label=f"going {group.name}")
    style.legend_below(figure)
    return figure


def _draw_phases(levels: Sequence[Level]) -> Figure:
    figure, axes = style.panels(len(levels), 2, (4, 2.6), sharex=True, sharey="col")
    for (runs, spread), level in zip(axes, levels, strict=True):
        curve = level.curves["paper"]
        runs.plot(curve.density, curve.runs.speed, ".", color="#0072B2", alpha=0.4)
        runs.plot(curve.density, curve.speed, color="black", linewidth=0.8)
        spread.plot(curve.density, curve.runs.speed.std(axis=1, ddof=1), "o-", color="#0072B2")
        for ax, label in ((runs, SPEED), (spread, "Standard deviation")):
            ax.axvspan(curve.density_at(SCARCE), curve.density_at(HEAVY), color="0.92", zorder=0)
            ax.set(title=level.name, ylabel=label)
    for ax in axes[-1]:
        ax.set_xlabel(style.DENSITY)
    return figure
