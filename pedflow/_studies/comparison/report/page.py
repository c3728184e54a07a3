"""The report: one HTML file that holds its figures and films, and needs no network."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from markupsafe import Markup

from pedflow._files.output import whole_files
from pedflow._pages import style
from pedflow._pages.sections import Block, Note, Part, Section, write_study
from pedflow._physics.speed_laws import LAW_REFERENCES
from pedflow._studies.transition.page import transition_section

from ..record import Comparison
from . import clearing, figures, tables
from .data import write_data
from .findings import MARGIN, findings
from .player import player_data
from .slider import slider_data

_FINDINGS = (
    f"A model keeps within {100 * MARGIN:.0f} % if it does so in every diagram and setting. "
    "For speeds, the gap is the root-mean-square error (RMSE) as a share of the free speed. Where "
    "people leave, it is the difference in the mean time or count as a share of the larger one. "
    "Agreement between models says nothing about real people. The manual's page on experiments "
    "ranks the models against those."
)
_DIAGRAMS = (
    "Speed is the mean progress along each person's own direction. Capacity is the largest flow "
    "among the densities that were run. RMSE is the root-mean-square gap in speed: to the measured "
    "points, and to Weidmann's curve between 0.5 and 4 /m². * marks an exponent that was put in, "
    "not predicted."
)
_EXPONENTS = Markup(
    "Near a critical density ρ<sub>c</sub>, the fit is |y − y<sub>c</sub>| = "
    "A |ρ − ρ<sub>c</sub>|<sup>β</sup>. Any falling curve gives some slope, so read the verdict "
    "first. β is a critical exponent only if the verdict is <i>continuous</i>. After a jump "
    "(<i>discontinuous</i>) or a smooth change (<i>crossover</i>) it is an effective slope, which "
    "depends on the window."
)
_COUNTS = Markup(
    "Means over replicas, ± one standard error if they differ. A flow is the mean between 20 % "
    "and 80 % of its count. <i>Completed</i> means that the time ran out first."
)
_CLEARING = (
    "The floor is clear when the last person is out. Of a field, half a person may be left, or 1 % "
    "of a small crowd. 95 % of the runs took no longer than the percentile. Its interval has an "
    "upper end from 72 runs on, and run.precision has pedflow make as many as it needs."
)
_DISTANCES = (
    "The widest gap between two curves of people out is a share of all who left. Two density maps "
    "score 0 if they are equal, and 1 if they nowhere overlap."
)
_FITTED = (
    " Critical densities and exponents are fitted to each model's own diagram. This comparison "
    "itself fits no model to the measured points."
)
_JUELICH = (
    " The Jülich points are run means that pedflow computed from trajectories in the Pedestrian "
    "Dynamics Data Archive of Forschungszentrum Jülich (doi:10.34735/ped.da), under CC BY 4.0 "
    "(creativecommons.org/licenses/by/4.0)."
)


def save_comparison(comparison: Comparison, folder: Path) -> None:
    """Write the data files, the figures and report.html: all of them, or none."""
    sweep, styles = comparison.sweep, style.model_styles(comparison.sweep.models)
    colours = {name: styles[name]["color"] for name in comparison.models}
    counts = {"runs": len(comparison.runs), "colours": colours, "axes": sweep.axes}
    with whole_files(folder) as stage:
        write_data(comparison, stage)
        sections = _sections(comparison, colours)
        warnings = [*tables.warnings(comparison), *sweep.warnings]
        lead, found = Block("run_count.html", counts), findings(comparison)
        opening: list[str | Note] = [*found, Note(_FINDINGS)] if found else []
        write_study(stage, sweep.title, sections, warnings, lead, opening)


def _sections(comparison: Comparison, colours: dict[str, str]) -> list[Section]:
    slider, counts = slider_data(comparison), tables.evacuation_table(comparison)
    distances = tables.distance_table(comparison)
    over_time: list[Part] = [*figures.count_figures(comparison)]
    over_time += [counts, Note(_COUNTS)] if counts.rows else []
    apart: list[Part] = [distances, Note(_DISTANCES)] if counts.rows else [distances]
    sources = {"sources": _sources(comparison), "command": "pedflow compare results.json"}
    scripts = Block("scripts.html", player_data(comparison) | {"slider": slider})
    return [
        transition_section(comparison.transitions, comparison.sweep.models),
        Section("Fundamental diagrams", _diagrams(comparison, slider)),
        Section("Critical exponents", _exponents(comparison)),
        Section("People over time", [*over_time, *figures.area_figures(comparison)]),
        Section("Time to clear", _clearing(comparison)),
        Section("The models side by side", _films(comparison)),
        Section("Level of service and congestion", figures.service_figures(comparison)),
        Section("How far apart the models are", apart if distances.rows else []),
        Section("What is input, fitted and predicted", _provenance(comparison, colours)),
        Section("Sources", [Block("sources.html", sources), scripts]),
    ]


def _diagrams(comparison: Comparison, slider: dict[str, Any]) -> list[Part]:
    if not (plots := figures.diagram_figures(comparison)):
        return []
    parts: list[Part] = [*plots, tables.diagram_table(comparison), Note(_DIAGRAMS)]
    if slider["panels"]:
        parts.append(Block("slider.html", {"left_out": slider["leftOut"]}))
    return [*parts, *figures.jamming_figures(comparison)]


def _exponents(comparison: Comparison) -> list[Part]:
    if not (plots := figures.exponent_figures(comparison)):
        return []
    models = comparison.sweep.first.models
    published = (models[d["model"]].published_exponents(d["traffic"]) for d in comparison.diagrams)
    notes = [Note(text) for text in dict.fromkeys(published) if text]
    return [_EXPONENTS, *plots, tables.exponent_table(comparison), *notes]


def _clearing(comparison: Comparison) -> list[Part]:
    if not comparison.percentiles:
        return []
    return [
        clearing.percentile_table(comparison),
        Note(_CLEARING),
        clearing.place_table(comparison),
    ]


def _films(comparison: Comparison) -> list[Part]:
    if not comparison.scenes:
        return []
    snapshots, maps = figures.snapshot_figures(comparison), figures.map_figures(comparison)
    return [*snapshots, Block("player.html"), *maps]


def _provenance(comparison: Comparison, colours: dict[str, str]) -> list[Part]:
    first, crowd = comparison.sweep.first, comparison.sweep.first.common_crowd
    common = (
        "The floor and the crowd are input to every model, with a free speed of "
        f"{crowd.free_speed:g} m/s and a jam density of {crowd.jam_density:g} /m² unless a model's "
        f"preset, a group or the sweep says otherwise.{_FITTED if comparison.diagrams else ''}"
    )
    entries = [
        (name, colour, f"{first.models[name].summary}. {first.provenance(name)}")
        for name, colour in colours.items()
    ]
    return [common, Block("terms.html", {"entries": entries}), *figures.plan_figures(comparison)]


def _sources(comparison: Comparison) -> list[str]:
    """List each paper with the models that rest on it anywhere in the sweep, and then the data."""
    users = defaultdict(list)
    for name in comparison.models:
        models = [setting.models[name] for setting in comparison.sweep.settings]
        for reference in dict.fromkeys(paper for model in models for paper in model.references()):
            users[reference].append(name)
    if comparison.diagrams:
        users[LAW_REFERENCES["weidmann"]].append("the dashed curve")
    sources = [f"{reference} For {', '.join(names)}." for reference, names in users.items()]
    credits = "; ".join(dict.fromkeys(point.credit for point in comparison.measured))
    if comparison.diagrams and credits:
        sources.append(f"Measured points: {credits}.{_JUELICH * ('Jülich archive' in credits)}")
    return sources
