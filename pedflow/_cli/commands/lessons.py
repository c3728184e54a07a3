"""The command `pedflow lessons`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..output import say
from ..starter_files import create_file


def lessons(
    folder: Annotated[Path, Argument(help="Where to put them.")] = Path("pedflow-lessons"),
) -> None:
    """Copy a short course of Jupyter notebooks. Lessons that are there already are kept."""
    shipped = Path(str(files("pedflow.lessons"))).glob("*.ipynb")
    for lesson in sorted(shipped, key=lambda path: int(path.name.partition("-")[0])):
        written = create_file(folder / lesson.name, lesson.read_bytes())
        say(f"Wrote {lesson.name}" if written else f"Kept your {lesson.name}")
    say(f'Open them with: jupyter lab "{folder}"')
    say("If that command is missing: pip install jupyterlab")
