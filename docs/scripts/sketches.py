"""Draws the sketches of the manual, which show symbols and no results.

python docs/scripts/sketches.py
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from pedflow._pages import style
from pedflow._physics.speed_laws import Weidmann

FOLDER = Path(__file__).parents[1] / "pictures"
SELF, OTHER, FORCE, FAINT = "#9FC9E8", "#F0D9A0", "#D55E00", "#EEEEEE"
RADIUS = 0.25

Point = Any  # two numbers


def blank(figure: Figure, x: Point, y: Point) -> Axes:
    ax = figure.add_axes((0, 0, 1, 1), xlim=x, ylim=y, aspect="equal")
    ax.set_axis_off()
    return ax


def label(ax: Axes, at: Point, text: str, **look: Any) -> None:
    ax.text(*at, text, ha="center", va="center", fontsize=11, **look)


def person(ax: Axes, at: Point, name: str, colour: str = OTHER, **look: Any) -> None:
    ax.add_patch(Circle(at, RADIUS, facecolor=colour, edgecolor="#444444", **look))
    label(ax, np.add(at, (-0.1, 0.1)), name)


def arrow(ax: Axes, start: Point, by: Point, text: str = "", colour: str = "black") -> None:
    """Draw a vector, with its name just beyond its tip."""
    end, look = np.add(start, by), {"arrowstyle": "-|>", "color": colour, "shrinkA": 0}
    ax.annotate("", end, start, arrowprops=look)
    label(ax, end + 0.12 * np.divide(by, np.hypot(*by)), text, color=colour)


def span(ax: Axes, start: Point, end: Point, text: str, aside: Point = (0, -0.13)) -> None:
    """Mark a distance."""
    look = {"arrowstyle": "<->", "color": "#666666", "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=look)
    label(ax, np.add(start, end) / 2 + aside, text, color="#444444")


def walker(figure: Figure) -> None:
    ax, h = blank(figure, (-1.5, 2.3), (-0.7, 1.2)), np.array([0.87, 0.5])
    person(ax, (0, 0), "p", SELF)
    person(ax, 1.6 * h, "q")
    arrow(ax, (0, 0), (0.6, 0), "e")
    arrow(ax, (0, 0), (0, 0.6), "n")
    arrow(ax, (0, 0), 0.6 * h)
    label(ax, 0.6 * h + (-0.1, 0.1), "h")
    arrow(ax, (0, 0), (1.4, -0.4), "v*", "#009E73")
    arrow(ax, (0, 0), -0.8 * h, "F", FORCE)
    aside = np.array([0.04, -0.07])
    span(ax, RADIUS * h + aside, (1.6 - RADIUS) * h + aside, "gap s", (0.2, -0.12))


def situated(figure: Figure) -> None:
    ax, a = blank(figure, (-0.4, 5.6), (-0.3, 2.7)), 0.6
    for column, row in np.ndindex(7, 4):
        seen = row == 1 and 2 <= column <= 4
        colour = "#CDEBD9" if seen else FAINT if row in (0, 3) else "white"
        ax.add_patch(Rectangle((column * a, row * a), a, a, facecolor=colour, edgecolor="#BBBBBB"))
    ax.hlines([0, 4 * a], 0, 7 * a, style.WALL_COLOUR, linewidth=3)
    person(ax, (1.5 * a, 1.5 * a), "", SELF)
    person(ax, (5.5 * a, 2.5 * a), "")
    for angle, text in ((0, ""), (np.pi / 4, "+45°"), (-np.pi / 4, "−45°")):
        by = (0.75 if angle else 0.45) * np.array([np.cos(angle), np.sin(angle)])
        arrow(ax, (1.5 * a, 1.5 * a), by, text, "#666666" if angle else "black")
    arrow(ax, (5.5 * a, 2.5 * a), (-0.5, 0))
    for cell in 1, 2, 3:
        label(ax, ((1.5 + cell) * a, 1.5 * a), str(cell), color="#00664A")
    for row, text in ((0.5, "lateral strip"), (2, "central strip"), (3.5, "lateral strip")):
        label(ax, (8.1 * a, row * a), text)


def kinetic(figure: Figure) -> None:
    ax = blank(figure, (-0.3, 5.9), (-0.9, 2.1))
    angles = np.radians([-45, 0, 45])
    cells = {0: (0.3, 0.9, 0.3), 2.1: (0.5, 0.55, 0.5), 4.2: (0.5, 0.55, 0.5)}
    titles = (
        "η by heading,\nin one cell",
        "Encounters turn\npeople: γ and B",
        "They stream to\nthe next cells",
    )
    for (left, shares), title in zip(cells.items(), titles, strict=True):
        ax.add_patch(Rectangle((left, 0.2), 1.2, 1.2, facecolor=FAINT, edgecolor="#888888"))
        for angle, share in zip(angles, shares, strict=True):
            unit = np.array([np.cos(angle), np.sin(angle)])
            start = np.array([left + 0.2, 0.8]) + 0.8 * unit * (left > 4)
            arrow(ax, start, share * unit, colour="#0072B2")
        label(ax, (left + 0.6, -0.5), title)
    for left in 1.4, 3.5:
        arrow(ax, (left, 0.8), (0.5, 0), colour="#888888")


def hughes(figure: Figure) -> None:
    law, routes = figure.subplots(1, 2)
    density = np.linspace(0.01, 5.4, 200)
    speed = Weidmann().speed(density)
    law.plot(density, speed, label="Speed v(ρ), m/s")
    law.plot(density, density * speed, color=FORCE, label="Flow ρ v(ρ), 1/(m s)")
    law.set(xlabel="Density ρ (1/m²)", ylim=(0, 1.8))
    law.legend(loc="upper right")
    x, y = np.meshgrid(np.linspace(0, 5.9, 60), np.linspace(-2, 2, 41))
    dx, dy = 6 - x, np.clip(y, -0.5, 0.5) - y
    way, every = np.hypot(dx, dy), (slice(4, None, 8), slice(3, None, 9))
    routes.contour(x, y, way, 8, colors="#AAAAAA", linewidths=0.8)
    routes.quiver(x[every], y[every], (dx / way)[every], (dy / way)[every], color="#0072B2")
    routes.plot([6, 6, 0, 0, 6, 6], [0.5, 2, 2, -2, -2, -0.5], color=style.WALL_COLOUR)
    routes.plot([6, 6], [-0.5, 0.5], color=style.DOOR_COLOUR, linewidth=3)
    routes.set(title="Lines of equal φ, and directions d", aspect="equal")
    routes.set_axis_off()


def collision_free(figure: Figure) -> None:
    ax = blank(figure, (-0.9, 3.3), (-1.05, 1.05))
    ax.add_patch(Rectangle((0, -2 * RADIUS), 3.1, 4 * RADIUS, facecolor=FAINT))
    person(ax, (0, 0), "i", SELF)
    person(ax, (2.1, -0.25), "j")
    person(ax, (0.7, 0.75), "")
    arrow(ax, (0, 0), (0.9, 0), "eᵢ")
    arrow(ax, (0, 0), (0.85, 0.3), "e⁰", "#009E73")
    span(ax, (0, -0.05), (2.1, -0.3), "spacing sᵢ", (0, -0.16))
    span(ax, (2.8, 0), (2.8, 2 * RADIUS), "ℓ", (0.12, 0))
    label(ax, (1.9, 0.75), "turns i, but is not in the way")


def social_force(figure: Figure) -> None:
    ax = blank(figure, (-1.3, 1.7), (-0.75, 0.75))
    person(ax, (0, 0), "i", SELF, alpha=0.8)
    person(ax, (0.42, 0), "", alpha=0.8)
    label(ax, (0.52, -0.1), "j")
    arrow(ax, (0, 0), (-0.7, 0), "push", FORCE)
    arrow(ax, (0, 0), (0, 0.5), "friction", FORCE)
    arrow(ax, (0.42, 0), (0, 0.5), "vⱼ − vᵢ")
    ax.vlines([0.17, 0.25], -0.45, 0, "#666666", linewidth=0.6)
    label(ax, (0.21, -0.55), "overlap δ")


def power_law(figure: Figure) -> None:
    ax = blank(figure, (-0.8, 3.6), (-1, 1.2))
    for now, later, name, colour in (
        ((0, 0), (1.5, 0), "i", SELF),
        ((3, 0.8), (1.9, 0.3), "j", OTHER),
    ):
        person(ax, now, name, colour)
        person(ax, later, "", "none", linestyle="--")
        ax.plot(*np.transpose([now, later]), ":", color="#666666")
        arrow(ax, now, np.subtract(later, now) / 2)
    arrow(ax, (0, 0), (-0.48, -0.36), "f", FORCE)
    label(ax, (1.9, -0.55), "where they would touch, after the time to collision")


def floor_field(figure: Figure) -> None:
    ax, a = blank(figure, (-0.4, 4), (-0.2, 2)), 0.6
    for column, row in np.ndindex(5, 3):
        colour = matplotlib.colormaps["Greens"](0.08 * column)
        ax.add_patch(Rectangle((column * a, row * a), a, a, facecolor=colour, edgecolor="#BBBBBB"))
    person(ax, (1.5 * a, 1.5 * a), "", SELF)
    person(ax, (1.5 * a, 2.5 * a), "")
    for by in (0.75, 0), (0, -0.5), (-0.4, 0):
        arrow(ax, (1.5 * a, 1.5 * a), by)
    label(ax, (3.5, 0.9), "S falls\ntowards\nthe exit")


def follower(figure: Figure) -> None:
    ax = blank(figure, (-0.9, 4.3), (-1.1, 0.9))
    for x, colour in (0, SELF), (1.3, OTHER), (3.2, OTHER):
        person(ax, (x, 0), "", colour)
        arrow(ax, (x, 0), (0.6, 0), "v" * (x == 0))
    label(ax, (3.2, 0.5), "the leader")
    span(ax, (0, -0.4), (1.3, -0.4), "spacing Δ")
    span(ax, (0, -0.8), (1.8, -0.8), "desired spacing d⁰")
    span(ax, (1.3, -0.4), (1.8, -0.4), "y")


def sfpe(figure: Figure) -> None:
    ax = blank(figure, (-0.3, 6.3), (-0.7, 2.3))
    for left, door, text in (0, 0.25, "capacity C₁"), (2.6, 0.45, "capacity C₂"):
        ax.add_patch(Rectangle((left, 0), 2.6, 2, facecolor=FAINT, edgecolor=style.WALL_COLOUR))
        ax.vlines(left + 2.6, 1 - door, 1 + door, style.DOOR_COLOUR, linewidth=5, zorder=3)
        arrow(ax, (left + 0.3, 1), (1.3, 0), colour="#0072B2")
        label(ax, (left + 0.95, 1.25), "walk at S")
        label(ax, (left + 2.15, 1), "wait")
        label(ax, (left + 2.6, -0.25), text)


def verdicts(figure: Figure) -> None:
    x = np.linspace(0, 2, 401)
    curves = {
        "continuous": np.sqrt(np.maximum(1 - x, 0)),
        "discontinuous": np.where(x == 1, np.nan, (1 - 0.4 * x) * (x < 1)),
        "crossover": 1 / (1 + np.exp((x - 0.9) / 0.17)),
    }
    for ax, (name, y) in zip(figure.subplots(1, 3, sharey=True), curves.items(), strict=True):
        ax.plot(x, y)
        ax.set(title=name, xlabel="Density", xticks=[1], xticklabels=["ρc"], yticks=[0])
    figure.axes[0].set_ylabel("Speed")


SKETCHES: tuple[Callable[[Figure], None], ...] = (
    walker, situated, kinetic, hughes, collision_free, social_force, power_law, floor_field,
    follower, sfpe, verdicts,
)  # fmt: skip

if __name__ == "__main__":
    with matplotlib.rc_context(style.SETTINGS):
        for draw in SKETCHES:
            figure = Figure(
                (5.6, 2.6), layout="constrained" if draw in (hughes, verdicts) else None
            )
            draw(figure)
            figure.savefig(FOLDER / f"{draw.__name__}.png", dpi=110)
