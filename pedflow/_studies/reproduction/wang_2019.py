"""Wang (2019): a follower oscillates behind somebody who stands, unless it heeds their speeds."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq, curve_fit

from pedflow._base.arrays import Floats
from pedflow._base.display import Table
from pedflow._pages import style
from pedflow._pages.sections import Plot
from pedflow._runs.jobs import Job

from .claims import Claim, Finding
from .paper_cases import PaperCases, record_tracks

_CREEPING = 0.01  # m/s: slower than this is no motion
_SMALL = 0.05  # m: from the resting place, where the linear theory should hold


def findings(cases: PaperCases) -> list[Finding]:
    """Run the followers on a line and on a ring. These are brief, so `quick` changes nothing."""
    return [_line(cases), _ring(cases)]


def _line(cases: PaperCases) -> Finding:
    made = cases.run("wang-2019-line", record_tracks)
    tracks = {job.model: track for job, track in made}
    gaps = {name: np.diff(track.position[..., 0])[:, 0] for name, track in tracks.items()}
    turns = {name: _reversals(track.velocity[:, 0, 0]) for name, track in tracks.items()}
    time, plain = tracks["7.1"].time, next(job for job, _ in made if job.model == "7.1")

    rest, period, decay = linear_theory(_keys(plain), plain.setup().free_speed)
    late = time > time[np.abs(gaps["7.1"] - gaps["7.1"][-1]) > _SMALL].max()
    crossings = time[1:][np.diff(gaps["7.1"] > gaps["7.1"][-1])]
    guess = gaps["7.1"][-1], 2 * np.median(np.diff(crossings)), 0.5, 0.1, 0.1
    fit = curve_fit(_ringing, time[late], gaps["7.1"][late], guess)[0]
    theory = _ringing(time[late], rest, period, decay, *fit[3:])

    def cure(name: str, how: str, correction: str | None = None) -> Claim:
        return Claim(
            claim=f"{how} removes the oscillation",
            published="No oscillation",
            measured=f"{turns[name]} reversals; the gap never falls below {gaps[name].min():.3f} m",
            criterion=f"The follower never moves back faster than {_CREEPING} m/s",
            holds=turns[name] == 0,
            correction=correction,
        )

    claims = [
        Claim(
            claim="The follower of eq. 7.1 oscillates",
            published="Oscillation (Fig. 7.2)",
            measured=f"{turns['7.1']} reversals in {time[-1]:g} s",
            criterion=f"It reverses at least twice, at over {_CREEPING} m/s",
            holds=turns["7.1"] >= 2,
        ),
        Claim(
            claim="Its period and decay rate are those of the linearised equation",
            published=f"Not printed; eq. 7.1 gives {period:.3f} s and {decay:.3f} /s",
            measured=f"Period {fit[1]:.3f} s, decay rate {fit[2]:.3f} /s",
            criterion=f"Both within 1 %, once the follower stays within {_SMALL} m of its rest",
            holds=bool(np.allclose(fit[1:3], (period, decay), rtol=0.01)),
        ),
        cure("7.2, β = 16", "The relative velocity of eq. 7.2 (β = 16)"),
        cure(
            "7.3",
            "The varying desired speed of eq. 7.3",
            "The constants are not printed. We chose c₁ = −0.2 /s, c₂ = −4 and D = 1.8 m.",
        ),
    ]
    rows = [[n, f"{g.min():.3f}", f"{g[-1]:.3f}", str(turns[n])] for n, g in gaps.items()]
    evidence: list[str | Table | Plot] = [
        Plot(
            "wang-2019-line",
            partial(_draw_line, time, gaps, time[late], theory, rest),
            "A follower starts at rest, 1 m behind somebody who stands. The linear theory's "
            "amplitude and phase are fitted; its rest, period and decay are not.",
        ),
        Table(["Equation", "Smallest gap, m", "Final gap, m", "Reversals"], rows),
    ]
    return Finding(heading="oscillation and its cures", claims=claims, evidence=evidence)


def _ring(cases: PaperCases) -> Finding:
    """Test the cure in a closed file, which the note states but does not show."""
    curves, rows, grows = {}, [], []
    for job, track in cases.run("wang-2019-ring", record_tracks):
        keys, count = _keys(job), track.position.shape[1]
        spread = track.velocity[..., 0].std(axis=1)
        curves[job.model] = track.time[1:], spread[1:]
        rate = ring_growth(keys, job.setup().floor.size[0] / count, count)
        late = track.time > track.time[-1] / 2
        measured = np.polyfit(track.time[late], np.log(spread[late]), 1)[0]
        rows.append([job.model, f"{rate:.2f}", f"{measured:.2f}"])
        grows.append(measured > 0)
    claim = Claim(
        claim="Eq. 7.3 also calms a closed file of followers, which eq. 7.1 does not",
        published="Stated for N pedestrians, and shown for two",
        measured="; ".join(f"{n}: disturbances grow at {m} /s (theory {t})" for n, t, m in rows),
        criterion="On a ring at the desired spacing, a disturbance grows under 7.1 and not 7.3",
        holds=grows == [True, False],
    )
    plot = Plot(
        "wang-2019-ring",
        partial(_draw_ring, curves),
        "Twenty followers on a ring, 0.6 m apart. The theory is the fastest mode of the "
        "linearised equations, which others still mix with over so short a time.",
    )
    return Finding(heading="a ring", claims=[claim], evidence=[plot])


def linear_theory(keys: Any, free_speed: float) -> tuple[float, float, float]:
    """Return the resting gap, period and decay rate of eq. 7.1 behind somebody who stands."""
    drive = free_speed / keys.relaxation_time
    y = brentq(
        lambda y: keys.strength * y * np.exp(y / keys.range) - drive, 0, keys.desired_spacing
    )
    decay = 1 / (2 * keys.relaxation_time)
    return keys.desired_spacing - y, 2 * np.pi / np.sqrt(_stiffness(keys, y) - decay**2), decay


def ring_growth(keys: Any, spacing: float, count: int) -> float:
    """Return the largest real part of λ, over the waves φ on a ring, in 1/s.

    It solves λ² + λ/τ = (K + λ |c₂|/τ)(exp(iφ) − 1).
    """
    adaptive, tau = keys.form == "adaptive", keys.relaxation_time
    stiffness = (
        _stiffness(keys, keys.desired_spacing - spacing) + adaptive * keys.spacing_gain / tau
    )
    waves = np.exp(2j * np.pi * np.arange(1, count) / count) - 1
    rates = [
        np.roots([1, (1 - adaptive * keys.velocity_gain * w) / tau, -stiffness * w]) for w in waves
    ]
    return float(np.real(rates).max())


def _stiffness(keys: Any, y: float) -> float:
    return keys.strength * np.exp(y / keys.range) * (1 + y / keys.range)


def _keys(job: Job) -> Any:
    return job.model_instance


def _ringing(t: Floats, rest: float, period: float, decay: float, a: float, b: float) -> Floats:
    phase = 2 * np.pi * t / period
    return rest + np.exp(-decay * t) * (a * np.cos(phase) + b * np.sin(phase))


def _reversals(velocity: Floats) -> int:
    return int(np.count_nonzero(np.diff(np.sign(velocity[np.abs(velocity) > _CREEPING]))))


def _draw_line(
    time: Floats, gaps: dict[str, Floats], late: Floats, theory: Floats, rest: float
) -> Figure:
    figure, ((whole, decay),) = style.panels(1, 2, (4.2, 2.8))
    for (name, gap), look in zip(gaps.items(), style.model_styles([*gaps]).values(), strict=True):
        whole.plot(time, gap, color=look["color"], label=f"Eq. {name}")
    whole.set(xlabel=style.TIME, ylabel="Gap (m)", xlim=(0, 5))
    decay.semilogy(time, np.abs(gaps["7.1"] - rest), color=whole.lines[0].get_color())
    decay.plot(late, np.abs(theory - rest), "k:", label="Linear theory of 7.1")
    decay.set(xlabel=style.TIME, ylabel="Distance from rest (m)", ylim=(1e-5, 1))
    style.legend_below(figure)
    return figure


def _draw_ring(curves: dict[str, tuple[Floats, Floats]]) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, (5, 2.6))
    for name, look in style.model_styles([*curves]).items():
        axes.semilogy(*curves[name], color=look["color"], label=f"Eq. {name}")
    axes.set(xlabel=style.TIME, ylabel="Spread of speeds (m/s)")
    style.legend_below(figure)
    return figure
