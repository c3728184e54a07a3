"""What users' scripts and files rely on may grow, but never shrink, and all of it is documented.

Each line of stored/interface.txt gives a name, its arguments in order, a star, and then its
keywords, attributes, flags or keys. Add to that file, and take nothing out of it.
"""

import inspect
import re
from importlib import import_module
from itertools import chain
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.main import get_command

from pedflow._cli import app
from pedflow._model.contract import Model
from pedflow._model.kinds import model_kinds
from pedflow._scenario.schema import Document
from scenarios import ROOT

PACKAGES = ["pedflow", *(f"pedflow.{n}" for n in ("modelling", "micro", "kinetic", "continuum"))]
BUILT_BY_USERS = {"Cells", "Gates"}  # the other classes take keywords alone, or are only returned
# The reference is made from the code, so it would mention every name whether explained or not.
PAGES = [p for p in ROOT.glob("docs/**/*.md") if p.parent.name != "reference"]
MANUAL = "".join(p.read_text("utf-8") for p in [ROOT / "README.md", *PAGES])


def exports():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            yield f"{package.__name__}.{name}", getattr(package, name)


def arguments(function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    in_order = [p.name for p in parameters if p.kind < p.VAR_POSITIONAL]
    return in_order, [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]


def attributes(kind):
    names = set()
    for base in (base for base in kind.__mro__ if base.__module__.startswith("pedflow")):
        names |= {*vars(base), *inspect.get_annotations(base)}
        names |= set(re.findall(r"self\.(\w+) = ", inspect.getsource(base)))
    return sorted(name for name in names if name[0] != "_" and name != "model_config")


def python_names():
    for name, value in exports():
        if inspect.isfunction(value):
            yield name, arguments(value)
        elif issubclass(value, Model) and value is not Model:
            yield name, ([], [])  # its keys are those of its table
        else:
            built = arguments(value) if value.__name__ in BUILT_BY_USERS else ([], [])
            yield name, (built[0], built[1] + attributes(value))
            for member in attributes(value):
                if inspect.isfunction(method := getattr(value, member, None)):
                    yield f"{name}.{member}", arguments(method)


def commands():
    root = get_command(app)
    for name, command in {"": root, **root.commands}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        in_order = [p.name for p in command.params if p not in options]
        yield f"pedflow {name}".strip(), (in_order, [flag for p in options for flag in p.opts])


def tables(kind, key):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield f"[{key}]", ([], list(kind.model_fields))
        for name, field in kind.model_fields.items():
            yield from tables(field.annotation, f"{key}.{name}".lstrip("."))
    for part in get_args(kind):
        yield from tables(part, key)


def interface():
    found = dict([*python_names(), *commands(), *tables(Document, "")])
    for name, point in model_kinds().items():
        found |= tables(point.load(), f"models.{name}")
    return found


def promised():
    lines = (ROOT / "tests" / "stored" / "interface.txt").read_text("utf-8").splitlines()
    parts = (re.split(r"[:*]", line) for line in lines)
    return {name: (in_order.split(), others.split()) for name, in_order, others in parts}


def test_nothing_that_was_promised_is_gone_or_has_moved():
    today, broken = interface(), []
    for name, (in_order, others) in promised().items():
        if name not in today:
            broken.append(name)
        elif today[name][0][: len(in_order)] != in_order:
            broken.append(f"{name}: the arguments were {in_order}")
        else:
            broken += [f"{name}: {word}" for word in others if word not in chain(*today[name])]
    assert broken == []


def test_nothing_is_exported_or_made_a_command_without_being_promised():
    assert dict([*exports(), *commands()]).keys() - promised().keys() == set()


@pytest.mark.parametrize("name", dict(exports()))
def test_an_export_is_documented_with_its_arguments(name):
    value = dict(exports())[name]
    words = chain(*arguments(value)) if inspect.isfunction(value) else []
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", MANUAL, re.S)).replace("-", "_")
    known = {word.strip("_") for word in re.findall(r"\w+", code)}  # --speed-frames counts too
    assert {name.rpartition(".")[2], *words} - known == set()


@pytest.mark.parametrize("command", dict(commands()))
def test_a_command_is_documented_with_its_flags(command):
    wanted = [command, *dict(commands())[command][1]]
    assert [word for word in wanted if not re.search(rf"{word}(?![\w-])", MANUAL)] == []
