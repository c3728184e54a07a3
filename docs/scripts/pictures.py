"""Makes the pictures of the manual and the README that show runs.

    python docs/scripts/pictures.py [film] [tutorial] [office] [corridor]

Without a name it makes all four. The last two take some minutes, and the last runs the main job.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

import pedflow
from pedflow._pages import style
from pedflow._pages.floor_drawing import draw_crowd
from pedflow._scenario.scenario import sweep_of

FOLDER = Path(__file__).parents[1] / "pictures"
LEVELS = {"situated": "People", "kinetic": "Kinetic equation", "hughes": "Continuum"}
HALL = {
    "geometry": {
        "walkable": "POLYGON ((0 0, 12 0, 12 9, 0 9, 0 6, 7 6, 7 5.6, 0 5.6, 0 0),"
        "(8.5 2, 9.5 2, 9.5 3, 8.5 3, 8.5 2))"
    },
    "exits": {"door": {"line": [[0, 6.9], [0, 8.1]]}},
    "groups": {"everyone": {"count": 90, "area": "POLYGON ((0 0, 8 0, 8 5.6, 0 5.6, 0 0))"}},
    "run": {"duration": 45, "frame_interval": 0.64},
    "models": {"situated": {}, "kinetic": {"closure": "derived"}, "hughes": {"law": "derived"}},
}


def film() -> None:
    """Film one hall at three levels, side by side."""
    scenario = pedflow.load(HALL)
    setup = sweep_of(scenario).first.setup()
    runs = [pedflow.frames(scenario, model) for model in LEVELS]
    figure = Figure((8, 2.3), layout="constrained")
    axes, writer = figure.subplots(1, 3), PillowWriter(fps=8)
    with writer.saving(figure, FOLDER / "three-levels.gif", dpi=90):
        for number in range(max(map(len, runs))):
            for ax, title, frames in zip(axes, LEVELS.values(), runs, strict=True):
                ax.clear()
                draw_crowd(ax, setup, frames[min(number, len(frames) - 1)])
                ax.set(title=title, xticks=[], yticks=[])
            writer.grab_frame()


def tutorial() -> None:
    """Follow docs/tutorial.md, and keep the figures that it shows."""
    _keep([["new", "room.toml"], ["compare", "room.toml"]], "room", "plan", "evacuation", "maps")


def office() -> None:
    """Clear the office, and keep its levels of service."""
    _keep([["compare", "office", "--set", "run.replicas=1"]], "office", "service")


def corridor() -> None:
    """Run the main job, and keep its diagrams."""
    _keep([["compare", "corridor"]], "corridor", "diagrams")


def _keep(commands: list[list[str]], case: str, *figures: str) -> None:
    with TemporaryDirectory() as folder:
        for words in commands:
            subprocess.run([sys.executable, "-m", "pedflow", *words], cwd=folder, check=True)
        for name in figures:
            made = Path(folder, "results", case, "figures", f"{name}.png")
            shutil.copy(made, FOLDER / f"{case}-{name}.png")


if __name__ == "__main__":
    makers = {maker.__name__: maker for maker in (film, tutorial, office, corridor)}
    if not set(sys.argv[1:]) <= set(makers):
        sys.exit(__doc__)
    with matplotlib.rc_context(style.SETTINGS):
        for name in sys.argv[1:] or makers:
            makers[name]()
