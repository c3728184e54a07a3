"""Figs 12 and 13: the four exponents.

The paper states neither the critical density nor the window of its fits. So each curve goes to
`fit_exponent` as it is, under each plausible reading, and nothing is chosen to match.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.arrays import Floats
from pedflow._base.display import Table, number
from pedflow._pages import style
from pedflow._pages.sections import Plot
from pedflow._statistics.exponents import ExponentFit, fit_exponent
from pedflow._statistics.intervals import ConfidenceInterval
from pedflow._statistics.standard_errors import standard_error

from ..claims import Answer, Claim, Finding, any_of, within
from .curves import Level


class Published(NamedTuple):
    """An exponent that the paper reports, and the curve to which it belongs."""

    figure: str
    model: str
    quantity: str
    exponent: float
    error: float


class Interpretation(NamedTuple):
    """One way to understand how the paper averaged a curve, with the fit that follows."""

    name: str
    density: Floats
    values: Floats
    fit: ExponentFit


PUBLISHED = (
    Published("Fig. 12a", "paper", "speed", 0.45, 0.2),
    Published("Fig. 12b", "paper", "activity", 0.41, 0.12),
    Published("Fig. 13a", "one-in-7", "speed", 0.43, 0.15),
    Published("Fig. 13b", "one-in-7", "activity", 0.44, 0.10),
)


def power_laws(agents: Level, equation: Level) -> Finding:
    """Fit the four exponents under each reading, and compare them with the published ones."""
    found = {each: [*_readings(agents, each)] for each in PUBLISHED}
    rows = [
        [
            f"{each.figure}, {each.quantity}",
            level.name,
            reading.name,
            reading.fit.verdict,
            number(reading.fit.critical_density),
            _slope(reading.fit),
        ]
        for each in PUBLISHED
        for level, readings in ((agents, found[each]), (equation, _readings(equation, each)))
        for reading in readings
    ]
    caption = (
        "Figs 12 and 13: the agents' stationary means below the critical density, the fit in its "
        "window, and the published slope through the same middle."
    )
    return Finding(
        heading="critical exponents (Figs 12 and 13)",
        claims=[_claim(each, readings) for each, readings in found.items()],
        evidence=[
            "Any falling curve has some slope on log–log axes. It is a critical exponent only "
            "with the verdict 'continuous'; beside a jump it depends on the window. The paper's "
            "values are the agents', so the equation's are given for comparison alone.",
            Plot("2010-figs-12-13", partial(_draw, found), caption),
            Table(["Exponent", "Level", "Reading", "Verdict", "ρc (1/m²)", "Slope (95 %)"], rows),
        ],
    )


def _readings(level: Level, published: Published) -> Iterator[Interpretation]:
    """Yield each reading. The paper speaks of stationary states, so that one comes first."""
    for suffix, steps in (("", ""), ("-double", ", with double steps")):
        if curve := level.curves.get(published.model + suffix):
            for field, time in (("", "Stationary"), ("_from_start", "Averaged from the start")):
                runs = getattr(curve.runs, published.quantity + field)
                values, errors = runs.mean(axis=1), standard_error(runs)
                fit = fit_exponent(curve.density, values, errors, side="below", replicas=runs)
                yield Interpretation(time + steps, curve.density, values, fit)


def _claim(published: Published, readings: list[Interpretation]) -> Claim:
    low, high = published.exponent - published.error, published.exponent + published.error
    slopes = [r.fit.exponent for r in readings if r.fit.exponent is not None]
    critical = [r for r in readings if r.fit.verdict == "continuous"]
    answers = [_agrees(reading.fit, low, high) for reading in readings]
    first = readings[answers.index(True) if True in answers else 0]
    return Claim(
        claim=f"The {published.quantity} has a critical exponent ({published.figure})",
        published=f"{published.exponent} ± {published.error}",
        criterion="Under some reading the transition is continuous, with an exponent in the "
        "published range",
        measured=f"{first.name}: {first.fit.verdict}, slope {_slope(first.fit)}. Of "
        f"{len(readings)} readings, {len(critical)} are continuous, "
        f"{sum(r.fit.verdict == 'unresolved' for r in readings)} are unresolved, and "
        f"{sum(low <= slope <= high for slope in slopes)} have a slope in the published range",
        holds=any_of(answers),
        correction=None if first is readings[0] else first.name,
    )


def _agrees(fit: ExponentFit, low: float, high: float) -> Answer:
    if fit.verdict == "continuous" and fit.exponent is not None and fit.interval:
        return within(ConfidenceInterval(fit.exponent, *fit.interval), above=low, below=high)
    return None if fit.verdict == "unresolved" else False


def _slope(fit: ExponentFit) -> str:
    interval = " ({:.2f} to {:.2f})".format(*fit.interval) if fit.interval else ""
    return number(fit.exponent) + interval


def _draw(found: dict[Published, list[Interpretation]]) -> Figure:
    figure, axes = style.panels(2, 2, (4, 2.8))
    for ax, (published, readings) in zip(axes.flat, found.items(), strict=True):
        _, density, values, fit = readings[0]
        ax.set(title=f"{published.figure}: {fit.verdict}", xlabel="ln (ρc − ρ), with ρ in 1/m²")
        ax.set_ylabel(f"ln |{published.quantity} − its value at ρc|")
        if not (fit.window and fit.critical_density and fit.amplitude and fit.exponent):
            continue
        distance, change = fit.critical_density - density, abs(values - (fit.critical_value or 0))
        below = (distance > 0) & (change > 0)
        ax.plot(np.log(distance[below]), np.log(change[below]), "ko", label="agents")
        ends = np.log(fit.critical_density - np.array(fit.window))
        line = np.log(abs(fit.amplitude)) + fit.exponent * ends
        theirs = line.mean() + published.exponent * (ends - ends.mean())
        ax.plot(ends, line, color="#0072B2", label="fit")
        ax.plot(ends, theirs, "--", color="#D55E00", label="published slope")
    style.legend_below(figure)
    return figure
