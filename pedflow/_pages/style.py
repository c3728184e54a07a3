"""One look for every figure, with one colour-blind-safe colour for each model."""

import logging
from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from pedflow._model.kinds import standard_kinds

# Okabe and Ito's colours for the first models, and Paul Tol's for more and for groups of people.
_STANDARD = (("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "D"))
_FURTHER = (
    ("#555555", "v"), ("#56B4E9", "P"), ("#E69F00", "X"), ("#999933", "<"),
    ("#882255", ">"), ("#332288", "p"), ("#44AA99", "h"), ("#AA4499", "d"),
)  # fmt: skip
GROUP_COLOURS = (
    "#332288", "#DDAA33", "#44AA99", "#882255", "#88CCEE", "#117733", "#CC6677", "#777777",
)  # fmt: skip
WALL_COLOUR, DOOR_COLOUR, OUTSIDE_COLOUR = "#222222", "#22AA22", "#E4E4E4"
STEP_COLOUR, SEAM_COLOUR = "#888888", "#A6611A"

DENSITY, SPEED = "Density (1/m²)", "Speed (m/s)"
TIME = "Time (s)"

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 3.5,
    "lines.linewidth": 1.4,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a dollar sign in a user's name is just that
    "text.usetex": False,
}

# PedPy turns on all logging when it is imported, and each PDF would then list its fonts' tables.
logging.getLogger("fontTools").setLevel(logging.WARNING)

NewFigure = Callable[..., Figure]


def model_styles(models: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return each model's colour and marker, as keyword arguments of Matplotlib's `plot`."""
    standard, further = dict(zip(standard_kinds(), _STANDARD, strict=True)), cycle(_FURTHER)
    styles = {name: standard.get(name) or next(further) for name in models}
    return {name: {"color": colour, "marker": marker} for name, (colour, marker) in styles.items()}


def group_colour(group: int) -> str:
    """Return the colour of the group with this index. The colours repeat after eight."""
    return GROUP_COLOURS[group % len(GROUP_COLOURS)]


def panels(
    rows: int, columns: int, size: tuple[float, float], new: NewFigure = Figure, **sharing: Any
) -> tuple[Figure, NDArray[Any]]:
    """Return a figure with a grid of axes and space for a legend.

    Args:
        rows, columns: The shape of the grid.
        size: The approximate width and height of each panel, in inches.
        new: The function that makes the figure.
        **sharing: `sharex` and `sharey`, as for Matplotlib's `subplots`.

    Returns:
        The figure, and its axes as an array of shape (rows, columns).
    """
    figure = new(figsize=(max(columns * size[0], 5.5), rows * size[1] + 0.6), layout="constrained")
    return figure, np.asarray(figure.subplots(rows, columns, squeeze=False, **sharing))


def save(figure: Figure, png: Path) -> Path:
    """Save a figure as PNG and as a PDF beside it, and return the PNG's path."""
    png.parent.mkdir(parents=True, exist_ok=True)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatter):
                _plain_log_ticks(axis)
    figure.savefig(png)
    pdf = BytesIO()  # on a full disk, Matplotlib's writer fails with an error that hides the cause
    layout = figure.get_layout_engine()
    figure.set_layout_engine(None)  # the panels are in place, and placing them takes long
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    figure.set_layout_engine(layout)
    png.with_suffix(".pdf").write_bytes(pdf.getbuffer())
    return png


def legend_below(figure: Figure) -> None:
    """Add one legend below all panels, with an entry for each distinct label."""
    handles = {
        str(line.get_label()): line
        for axes in figure.axes
        for line in axes.lines
        if not str(line.get_label()).startswith(("_child", "_nolegend_"))
    }
    columns = max(2, int(figure.get_figwidth() / 2.1))
    labels = [f" {label}" for label in handles]  # a leading underscore would hide the entry
    figure.legend(handles.values(), labels, loc="outside lower center", ncols=columns)


def _plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers, since mathematical text is switched off."""
    low, high = sorted(axis.get_view_interval())
    ratio = high / max(low, 1e-300)
    steps = (1,) if ratio > 100 else (1, 2, 5) if ratio > 4 else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
