"""Presets: a model's fitted values, which its table loads with `preset = "..."`."""

from collections.abc import Mapping
from os.path import isfile
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from pedflow._base.errors import InputError, suggest
from pedflow._base.key_checks import validate
from pedflow._base.limits import MAX_TOML_BYTES
from pedflow._base.parameters import Parameters, named_file
from pedflow._files.text.decoding import read_text
from pedflow._files.text.toml_json import parse_toml, toml_value
from pedflow._model.contract import Model

from .keys import describe
from .measurements import cases_folder
from .schema import Crowd

CROWD_KEYS = ("free_speed", "jam_density", "impatience")  # of [crowd], that a preset may bring


class Preset(Parameters):
    """The values that a calibration found for one kind of model, and what they were fitted to."""

    format: Literal[1]
    kind: str
    """The model that it is for."""
    fitted: tuple[str, ...] = ()
    """The keys whose values were fitted. The others were given."""
    fitted_to: str = "measurements that it does not name"
    fitted_runs: tuple[str, ...] = ()
    """The names of the rebuilt experiments among those measurements."""
    crowd: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)

    def provenance(self, model: Model, crowd: Crowd) -> str:
        """Say which values this preset fitted or set, and which of them a scenario has changed."""
        here = model.model_dump(mode="json") | crowd.model_dump()
        values = self.crowd | self.parameters
        there = type(model)(**self.parameters).model_dump(mode="json") | values
        fitted = describe({key: values[key] for key in self.fitted if key in values})
        given = describe({key: value for key, value in values.items() if key not in self.fitted})
        differing = {key: here[key] for key in there if here[key] != there[key]}
        changed = describe({k: "…" if isinstance(v, dict) else v for k, v in differing.items()})
        return (
            f"Fitted by its preset: {fitted}. They were fitted to {self.fitted_to}, so agreement "
            "with those measurements is no test."
            + (f" Also set by the preset: {given}." if given else "")
            + (f" Changed here from the preset: {changed}." if changed else "")
            + " Predicted: other floors and crowds."
        )

    def to_toml(self, notes: Mapping[str, str]) -> str:
        """Return the text of a preset file. `notes` become comments beside the keys they name."""
        lines = []
        for name, value in self.model_dump().items():
            if not isinstance(value, dict):
                lines += [f"{name} = {toml_value(value)}"] * (name != "fitted_runs" or bool(value))
            elif value:
                lines += ["", f"[{name}]"]
                for key, item in value.items():
                    note = f"  # {notes[key]}" if key in notes else ""
                    lines.append(f"{key} = {toml_value(item)}{note}")
        return "\n".join(lines) + "\n"


def presets_folder() -> Path:
    """Return the folder of the shipped presets."""
    return cases_folder() / "presets"


def shipped_presets(kind: str) -> dict[str, Path]:
    """Return the files of the presets that come with pedflow for a kind, by their names."""
    paths = sorted(presets_folder().glob(f"*-{kind}.toml"))
    return {path.stem.removesuffix(f"-{kind}"): path for path in paths}


def load_preset(value: object, kind: str, model: type[Model], folder: Path) -> Preset:
    """Read and check a preset.

    Args:
        value: A shipped preset's name, a file's name, or the contents as results.json has them.
        kind: The name of the kind of model that it must be for.
        model: That kind's class.
        folder: Where a file is looked for.
    """
    if isinstance(value, Mapping):
        return _checked(value, kind, model, folder)
    if not isinstance(value, str):
        raise InputError(f'must be a name in quotes, like "juelich", not {value!r:.60}.')
    shipped = shipped_presets(kind)
    path = shipped.get(value.lower()) or named_file(folder, value)
    if not isfile(path):  # noqa: PTH113 (it takes any name)
        raise InputError(
            f"there is no file {path}, and {kind} has no shipped preset '{value}'. "
            + suggest(value, sorted(shipped))
        )
    tables = parse_toml(read_text(path, most=MAX_TOML_BYTES), path)
    try:
        return _checked(tables, kind, model, path.parent)
    except InputError as error:
        raise error.within(str(path)) from None


def stated(table: Parameters) -> dict[str, Any]:
    """Return the keys that a table was given, with files' contents in place of their names."""
    return table.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def _checked(tables: Mapping[str, Any], kind: str, model: type[Model], folder: Path) -> Preset:
    if tables.get("format") != 1:
        raise InputError(
            "this is no preset of format 1. Use a file that pedflow calibrate wrote, or a newer "
            "pedflow if the file's format is higher."
        )
    preset = validate(Preset, tables, folder)
    if preset.kind != kind:
        raise InputError(f"this preset is for {preset.kind}, not {kind}. Calibrate {kind} itself.")
    for key in preset.crowd.keys() - set(CROWD_KEYS):
        raise InputError(f"crowd.{key}: unknown key. {suggest(key, CROWD_KEYS)}")
    crowd = validate(Crowd, preset.crowd, folder, ["crowd"])
    parameters = validate(model, preset.parameters, folder, ["parameters"])
    return preset.model_copy(update={"crowd": stated(crowd), "parameters": stated(parameters)})
