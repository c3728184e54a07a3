"""The report of an upscaling, and its figures."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter, StrMethodFormatter

from pedflow._base.display import Table
from pedflow._files.output import whole_files
from pedflow._files.text.toml_json import write_json
from pedflow._pages import style
from pedflow._pages.sections import Plot, Section, write_study
from pedflow._physics.derived.closure import ENCOUNTER
from pedflow._physics.speed_laws import Weidmann
from pedflow._physics.walking_rules import FIELD_DEPTH

from . import summary
from .levels import CHAOS, ENSEMBLE, KINETIC, NO_NOISE, ONE_RUN
from .plan import TICKS
from .record import UpscalingRecord

_GREY = "#777777"
_Parts = list[str | Table | Plot]


def save_upscaling(found: UpscalingRecord, folder: Path) -> None:
    """Write the closure, the law, upscaling.json and the report: all of them, or none."""
    with whole_files(folder) as stage:
        (stage / "closure.toml").write_text(found.closure.to_toml(), encoding="utf-8")
        (stage / "law.toml").write_text(found.law.to_toml(), encoding="utf-8")
        write_json(stage / "upscaling.json", found.to_dict())
        write_study(stage, f"{found.title}: upscaling", _sections(found), summary.warnings(found))


def _sections(found: UpscalingRecord) -> list[Section]:
    derived = Section("The closure and the law", _closure_and_law(found))
    if found.recordings:
        return [Section("Beside the recordings", _beside_recordings(found)), derived]
    return [
        Section("The accuracy and cost of each level", _on_three_flows(found)),
        Section("In the corridor", _in_the_corridor(found)),
        derived,
    ]


def _beside_recordings(found: UpscalingRecord) -> _Parts:
    return [
        "Each level ran in a periodic corridor with a recording's width, density and counterflow.",
        *summary.verdict(found),
        summary.recordings_table(found),
        Plot("diagrams", partial(_diagrams, found), "The speeds in the one-way recordings."),
        summary.one_way_table(found),
    ]


def _on_three_flows(found: UpscalingRecord) -> _Parts:
    return [
        *summary.verdict(found),
        Plot(
            "price",
            partial(_accuracy_and_cost, found),
            "Above: people across a line, in three flows that the fit never saw. Below: each "
            "level's widest gap from the ensemble's mean, as a share of its last count, against "
            "processor time. The ensemble shows its own standard error. Shaded is good enough.",
        ),
        summary.accuracy_and_cost_table(found),
        "The same flows, stretched along their length and in time. The gap falls like "
        "size^−rate. The widened bottleneck also grows across. People take the shortest way here, "
        "and what was measured in passages, bends and narrowings is left out, since it comes from "
        "the particles.",
        summary.convergence_table(found),
    ]


def _in_the_corridor(found: UpscalingRecord) -> _Parts:
    origin = found.closure.origin
    corridor: _Parts = [
        Plot(
            "diagrams",
            partial(_diagrams, found),
            "One-way speeds lie midway between the densities of the fit. Two-way points are "
            "single runs of the search for the jam, and the dotted lines are where it ended.",
        ),
        summary.one_way_table(found),
    ]
    if found.jams:
        corridor += [
            f"With {origin.counterflow:.0%} counterflow, half of the runs jam at these densities. "
            f"A run of {TICKS} ticks has jammed if its second half is slower than a third of "
            "one-way flow. The closure saw counterflow only while it was still evenly spread.",
            summary.jam_table(found),
        ]
    return corridor


def _closure_and_law(found: UpscalingRecord) -> _Parts:
    origin, law = found.closure.origin, found.law
    derived: _Parts = [
        f"Measured on {origin.summary}. To use them, copy closure.toml and law.toml beside a "
        'scenario, and set closure = "closure.toml" in its [models.kinetic] and law = "law.toml" '
        "in its [models.hughes].",
        Plot(
            "closure",
            partial(_correlations, found),
            "The pair correlation g of people who walk straight in the central strip, with "
            "others who do so. Molecular chaos puts it at 1.",
        ),
        "The law's diffusion is that with which a long wave fades at each density.",
        Table(
            [style.DENSITY, *(f"{wave['density']:.2f}" for wave in found.waves)],
            [["Diffusion (m²/s)", *(f"{wave['diffusion']:.2f}" for wave in found.waves)]],
        ),
    ]
    for factors, way in ((found.closure.crossings, "cross"), (found.closure.bends, "bend")):
        if factors:
            derived.insert(2, f"The closure holds how many more people are met where routes {way}.")
    if passages := found.closure.passages:
        widths, lengths = (", ".join(map(str, np.unique(x))) for x in np.transpose(passages))
        derived.insert(2, f"Passages were measured that are {widths} m wide and {lengths} m long.")
    if law.door_flows:
        derived += [
            f"Its exits and narrowings are fitted to these flows of {found.particles}.",
            summary.openings_table(found),
        ]
    return derived


def _look(found: UpscalingRecord, level: str) -> dict[str, Any]:
    """Return a level's style: its model's colour, with open markers if it is only a reference."""
    model = {ENSEMBLE: found.particles, ONE_RUN: found.particles, NO_NOISE: KINETIC}
    (look,) = style.model_styles([model.get(level, level)]).values()
    look |= {"label": summary.label(found, level)}
    if level in (ONE_RUN, NO_NOISE, CHAOS):
        look |= {"markerfacecolor": "none", "linestyle": "--", "linewidth": 0.9}
    return look


def _accuracy_and_cost(found: UpscalingRecord) -> Figure:
    figure, axes = style.panels(2, len(found.flows), (3.1, 2.5))
    errors = [x["error"] for flow in found.flows for x in flow["levels"].values()]
    tolerance = found.keys.tolerance
    for flow, above, below in zip(found.flows, *axes, strict=True):
        for level, x in flow["levels"].items():
            look = _look(found, level)
            above.plot(flow["time"], x["count"], **look | {"marker": ""})
            below.plot(x["seconds"], x["error"], **look, markersize=7, clip_on=False)
        above.set(title=flow["flow"].capitalize(), xlabel=style.TIME)
        below.axhspan(0, tolerance, color=style.OUTSIDE_COLOUR, zorder=0)
        below.set(
            xlabel="Processor time (s)", xscale="log", ylim=(0, 1.1 * max(*errors, tolerance))
        )
        below.sharex(axes[1, 0])
        below.xaxis.set(
            major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter()
        )
        below.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    seconds = [x["seconds"] for flow in found.flows for x in flow["levels"].values()]
    axes[1, 0].set(ylabel="Error", xlim=(max(min(seconds), 1e-4) / 2, 2 * max(seconds)))
    axes[0, 0].set(ylabel="People across the line")
    style.legend_below(figure)
    return figure


def _diagrams(found: UpscalingRecord) -> Figure:
    figure, (axes,) = style.panels(1, 1 + bool(found.jams), (4.4, 3), sharey=True)
    origin, one_way = found.closure.origin, found.one_way
    density = np.linspace(0, origin.jam_density, 100)
    weidmann = Weidmann(free_speed=origin.free_speed, jam_density=origin.jam_density)
    axes[0].plot(density, weidmann.speed(density), ":", color=_GREY, label="Weidmann")
    for level, jam in found.jams.items():
        look = _look(found, level)
        axes[1].plot(*np.transpose(jam["runs"]), **look | {"linestyle": ""})
        if jam["density"]:
            axes[1].axvline(jam["density"], color=look["color"], linestyle=":", linewidth=1)
    for level, speeds in one_way["speeds"].items():
        axes[0].plot(one_way["densities"], speeds, **_look(found, level))
    for ax, title in zip(axes, ("One-way", "Two-way"), strict=False):
        ax.set(title=title, xlabel=style.DENSITY, xlim=(0, None))
    axes[0].set(ylabel=style.SPEED)
    style.legend_below(figure)
    return figure


def _correlations(found: UpscalingRecord) -> Figure:
    closure = found.closure
    views = [("One-way", 0.0, "same_way")]
    if share := closure.origin.counterflow:
        views += [("Two-way, going the same way", share, "same_way")]
        views += [("Two-way, oncoming", share, "oncoming")]
    figure, (axes,) = style.panels(1, len(views), (3.1, 2.5), sharey=True)
    for ax, (title, share, table) in zip(axes, views, strict=True):
        states = [state for state in closure.states if state.counterflow == share]
        straight = np.array([getattr(state, table)[1] for state in states])
        for cells, g in enumerate(straight[:, ENCOUNTER : ENCOUNTER + FIELD_DEPTH].T, 1):
            label = f"{cells} cell{'s' * (cells > 1)} ahead"
            density = [state.density for state in states]
            ax.plot(density, g, "o-", color=style.group_colour(cells - 1), label=label)
        ax.axhline(1, color=_GREY, linestyle="--", linewidth=0.9)
        ax.set(title=title, xlabel=style.DENSITY)
    axes[0].set(ylabel="Pair correlation", ylim=(0, None))
    style.legend_below(figure)
    return figure
