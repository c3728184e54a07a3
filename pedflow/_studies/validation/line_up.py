"""Which models a validation runs: installed kinds, with their defaults or with a preset."""

from collections.abc import Mapping, Sequence
from typing import Any

from pedflow._base.errors import InputError, suggest
from pedflow._model.kinds import model_kinds
from pedflow._runs.jobs import Job
from pedflow._runs.single_run import find_refusal
from pedflow._scenario.keys import split_key
from pedflow._scenario.layouts import bottleneck
from pedflow._scenario.loading import load_sweep
from pedflow._scenario.presets import shipped_presets
from pedflow._scenario.setting import Setting

from ..upscaling.levels import INPUT_KEYS

_HALL, _PASSAGE = (0, 0, 4, 4), (4, 1, 5, 3)  # m: the plainest floor that is no corridor


def line_up(names: Sequence[str], changes: Mapping[str, Any]) -> tuple[Setting, list[str]]:
    """Return a plain room with the models to run in it, and notes on kinds that are left out.

    Args:
        names: Each is a kind, a kind and its preset like "walker-juelich", a derived level like
            "hughes-from-juelich", or a name to which `changes` give a kind. By default every kind
            runs, with its first preset if it has one, and so do the derived levels.
        changes: Values for dotted keys. Only those of models count here.
    """
    known: dict[str, dict[str, Any]] = {kind: {} for kind in model_kinds()}
    usual = []
    for kind in model_kinds():
        presets = {f"{kind}-{p}": {"kind": kind, "preset": p} for p in shipped_presets(kind)}
        known |= presets
        usual.append(next(iter(presets), kind))
    derived = {f"{kind}-from-juelich": {"kind": kind, key: "juelich"} for kind, key in INPUT_KEYS}
    known, usual = known | derived, [*usual, *derived]
    own = {key: value for key, value in changes.items() if split_key(key)[0] == "models"}
    changed = [path[1] for path in map(split_key, own) if len(path) > 1]
    for name in names:
        if name not in known and name not in changed:
            raise InputError(f"there is no model '{name}'. {suggest(name, known)}")
    for name in changed if names else ():
        if name not in names:
            raise InputError(f"models.{name} is changed, but not run. Name it with `model` too.")

    tables = {name: known.get(name, {}) for name in names or [*usual, *changed]}
    room = bottleneck([_HALL, _PASSAGE], _HALL, 1) | {"run": {"duration": 1}, "models": tables}
    setting, notes = load_sweep(room, own).first, []
    for name in () if names else [name for name in usual if name not in changed]:
        if refusal := find_refusal(Job(setting=setting, model=name, replica=0)):
            notes.append(f"{name} is left out, since it refuses a plain room. {refusal}")
            del tables[name]
    return load_sweep(room, own).first, notes
