"""From a table [models.NAME] to a model: its kind, its preset and its own keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pedflow._base.errors import InputError, suggest
from pedflow._base.key_checks import validate
from pedflow._model.contract import Model
from pedflow._model.kinds import model_kinds

from .presets import Preset, load_preset

COMMON_KEYS = ("kind", "preset")  # which every model's table takes


def build_model(name: str, table: Mapping[str, Any], folder: Path) -> tuple[Model, Preset | None]:
    """Check the table [models.name], and return the model with its preset, if it has one.

    A model that was derived from fitted particles inherits theirs.
    """
    keys = {key: value for key, value in table.items() if key not in COMMON_KEYS}
    kind, preset = model_class(name, table), None
    if "preset" in table:
        try:
            preset = load_preset(table["preset"], kind_name(name, table), kind, folder)
        except InputError as error:
            raise error.within(f"models.{name}.preset") from None
        keys = preset.parameters | keys
    model = validate(kind, keys, folder, ("models", name))
    if preset is None and (inherited := model._inherited_fit()):
        head = {"format": 1, "kind": kind_name(name, table)}
        return build_model(name, {**table, "preset": head | inherited}, folder)
    return model, preset


def model_class(name: str, table: Mapping[str, Any]) -> type[Model]:
    """Return the class that the table [models.name] stands for."""
    return _own_class(table) or model_kinds()[kind_name(name, table)].load()


def kind_name(name: str, table: Mapping[str, Any]) -> str:
    """Return the name of the kind that the table [models.name] stands for.

    Raises:
        InputError: No such kind is installed.
    """
    if own := _own_class(table):
        return own.__name__
    kind = str(table.get("kind", name))
    if kind not in model_kinds():
        key = f"models.{name}.kind" if "kind" in table else f"models.{name}"
        hint = ' A model under a name of its own needs kind = "...".'
        if "kind" in table:
            hint = " A model of your own must be installed, or be given as a class from Python."
        raise InputError(f"{key}: unknown model '{kind}'. {suggest(kind, model_kinds())}{hint}")
    return kind


def _own_class(table: Mapping[str, Any]) -> type[Model] | None:
    """Return the kind if it is a class, as it may be in Python, where none need be installed."""
    kind = table.get("kind")
    return kind if isinstance(kind, type) and issubclass(kind, Model) else None
