"""The page of any study: sections of text, figures and tables, in one file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pedflow._base.display import Table

from . import style
from .html import embedded, render


@dataclass(frozen=True)
class Plot:
    """A figure on a page, which is drawn only when the page is written."""

    name: str  # of its files in figures/
    draw: Callable[[], Figure]  # called under the common style
    caption: str


@dataclass(frozen=True)
class Note:
    """A paragraph in small print, which explains the table or the figure above it."""

    text: str


@dataclass(frozen=True)
class Block:
    """A piece of a page that has a file of its own in templates/, such as the film player."""

    template: str
    values: Mapping[str, Any] = field(default_factory=dict)  # which the template reads as `values`


# A string is a paragraph. It is plain text, unless it is `Markup` that pedflow itself wrote.
Part = str | Note | Table | Plot | Block


@dataclass(frozen=True)
class Section:
    """A heading with the parts under it. A section without parts is left out."""

    heading: str
    parts: Sequence[Part]


def numbered(plots: Iterable[Plot]) -> list[Plot]:
    """Give plots of one name a file each: "maps", "maps-2", "maps-3" and so on."""
    return [
        replace(plot, name=f"{plot.name}-{number}") if number > 1 else plot
        for number, plot in enumerate(plots, 1)
    ]


def write_study(
    folder: Path,
    title: str,
    sections: Sequence[Section],
    warnings: Sequence[str] = (),
    lead: Block | None = None,
    findings: Sequence[str | Note] = (),
) -> None:
    """Write a study's report.html, and each of its plots into figures/ as PNG and PDF.

    Args:
        folder: An existing folder to write in.
        title: The page's heading.
        sections: The page's content.
        warnings: Anything that calls the results into doubt. It stands above the sections.
        lead: What stands below the heading, by default pedflow's version.
        findings: Paragraphs that say what was found. The page opens with them.
    """

    def picture(plot: Plot) -> str:
        with matplotlib.rc_context(style.SETTINGS):
            return embedded(style.save(plot.draw(), folder / "figures" / f"{plot.name}.png"))

    content = {"findings": findings, "warnings": warnings, "sections": sections}
    page = render("study.html", title=title, lead=lead, picture=picture, **content)
    (folder / "report.html").write_text(page, encoding="utf-8")
