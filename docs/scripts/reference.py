"""Writes the pages of docs/reference from pedflow's docstrings and help texts.

python docs/scripts/reference.py
"""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from typer.main import get_command

from pedflow._cli.app import app

FOLDER = Path(__file__).parents[1] / "reference"
MADE_BY = "<!-- Written by docs/scripts/reference.py. Edit the code, and run that. -->"
PACKAGES = {
    "pedflow": "[Python](../python.md) shows how these names work together.",
    "pedflow.modelling": "[Your own model](../extending.md) shows how to use these names.",
}
_SECTION = re.compile(
    r"^(Args|Attributes|Returns|Yields|Raises):\n((?:    .*\n?|\n(?=    ))+)", re.M
)


def pages() -> dict[str, str]:
    """Return the text of each page, by its file's name."""
    parts = {"commands.md": _commands(), "python.md": _python()}
    return {name: "\n\n".join(filter(None, blocks)) + "\n" for name, blocks in parts.items()}


def _commands() -> Iterator[str]:
    yield from ("# Commands", MADE_BY)
    yield "`pedflow COMMAND --help` prints the same, and `pedflow --version` prints the release."
    for name, command in get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        usage = " ".join(["pedflow", name, *map(_spelled, arguments)])
        yield from (f"## {name}", f"    {usage}", inspect.cleandoc(command.help))
        rows = [f"| `{_spelled(p)}` | {_cell(p.help or '')} |" for p in command.params]
        yield "\n".join(["| Argument or flag | Meaning |", "|---|---|", *rows]) * bool(rows)


def _spelled(parameter: Any) -> str:
    if parameter.param_type_name == "option":
        takes_value = not parameter.is_flag
        return parameter.opts[0] + f" {parameter.metavar or parameter.name.upper()}" * takes_value
    name = parameter.name.upper() + "..." * (parameter.nargs < 0)
    return name if parameter.required else f"[{name}]"


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")


def _python() -> Iterator[str]:
    yield from ("# Python names", MADE_BY)
    for name, hint in PACKAGES.items():
        package = import_module(name)
        yield from (f"## {name}", hint)
        for member in sorted(package.__all__, key=lambda word: (word[0].isupper(), word)):
            value = getattr(package, member)
            yield f"### {member}"
            yield from _function(member, value) if inspect.isfunction(value) else _class(value)


def _function(name: str, function: Any) -> Iterator[str]:
    signature = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for n, p in signature.parameters.items() if n != "self"]
    yield f"    {name}{inspect.Signature(plain)}"
    yield _markdown(function.__doc__)


def _class(kind: type) -> Iterator[str]:
    yield _markdown(kind.__doc__)
    for name, member in vars(kind).items():
        function = getattr(member, "fget", None) or getattr(member, "func", None)
        if name.startswith(("_", "model_")) or not (function or inspect.isfunction(member)):
            continue
        if function:
            yield from (f"    {kind.__name__}.{name}", _markdown(function.__doc__))
        else:
            yield from _function(f"{kind.__name__}.{name}", member)


def _markdown(docstring: str | None) -> str:
    """Turn the sections of a docstring in Google's style into lists."""

    def section(match: re.Match[str]) -> str:
        title, body = match[1], inspect.cleandoc("\n" + match[2])
        if title in ("Returns", "Yields"):
            return f"*{title}:* {' '.join(body.split())}\n"
        entries = (" ".join(entry.split()).split(": ", 1) for entry in re.split(r"\n(?=\S)", body))
        items = "".join(f"- `{name}`: {meaning}\n" for name, meaning in entries)
        return f"*{title.replace('Args', 'Arguments')}:*\n\n{items}"

    return _SECTION.sub(section, inspect.cleandoc(docstring or "") + "\n").strip()


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, "utf-8")
