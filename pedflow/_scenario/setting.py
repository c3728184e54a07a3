"""One point of a scenario's sweep, resolved once into everything that a run needs."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from pedflow._base.errors import InputError
from pedflow._base.key_checks import validate
from pedflow._model.contract import Model
from pedflow._model.setup import Setup

from .changes import apply_changes
from .drawings import with_drawings
from .floors import resolve_floor
from .keys import STUDIES, describe
from .model_tables import build_model, kind_name
from .presets import Preset, stated
from .resolve import build_setup, measurement_areas, measurement_lines
from .schema import Crowd, Document
from .timing import is_lasting, resolve_timing

# The keys that no run reads. Any other key, also a future one, makes a different run.
_UNREAD_BY_RUNS: Any = {"run": {"replicas", "precision", "most_replicas"}} | dict.fromkeys(
    ("title", "measurements", "sweep", "models", *STUDIES), True
)


class Setting:
    """One point of a sweep, with every file read, every default filled in and every key checked.

    `build_setting` makes one from tables, and `replace` makes one from another. Nothing changes it.

    Attributes:
        values: The values of the swept keys, by which results label its runs.
        models: The models by their names, with their presets' values.
        presets: The presets of those models that have one.
        timing: How long a run lasts, how often it is measured, and its seed.
        areas: The polygons in which density and speed are measured, cut to the floor.
        lines: The lines at which crossings are counted.
        is_lasting: Whether there are people to the end, unlike in an evacuation.
        title: The scenario's title.
        measurements: The measured points that are drawn on its diagrams.
        common_crowd: The table [crowd] as the scenario states it, without any preset.
        exponents, critical, upscale, calibration: The tables of the studies, or None.
        warnings: What of its drawings was left out or repaired, and which closets stay empty.
    """

    def __init__(
        self,
        document: Document,
        models: dict[str, Model],
        presets: dict[str, Preset],
        values: dict[str, Any],
        folder: Path,
        warnings: Sequence[str] = (),
    ) -> None:
        self._document, self._folder = document, folder
        self.values, self.models, self.presets = values, models, presets
        self.title, self.measurements = document.title, document.measurements
        self.common_crowd = document.crowd
        self.critical, self.upscale = document.critical, document.upscale
        self.exponents, self.calibration = document.exponents, document.calibration
        floor = resolve_floor(document)
        self.lines = measurement_lines(document, floor)
        self.areas = measurement_areas(document, floor)
        self.warnings = list(warnings)
        self._setups: dict[str, Setup] = {}
        shared: dict[Crowd, Setup] = {}
        for name in models:
            if (crowd := self.crowd(name)) not in shared:
                try:
                    shared[crowd] = build_setup(document, floor, crowd, self.warnings)
                except InputError as error:
                    if name in presets and any(key in str(error) for key in presets[name].crowd):
                        raise InputError(f"{error} (It comes from models.{name}.preset.)") from None
                    raise
            self._setups[name] = shared[crowd]
        self.is_lasting = is_lasting(self.setup())
        self.timing = resolve_timing(document.run, self.is_lasting)

    def __reduce__(self) -> tuple[Any, ...]:
        """Send only the keys to a worker, which resolves them onto the floor that it has already.

        A pickled floor would arrive as a new object each time, and so find no grid or route cached.
        """
        return Setting, (self._document, self.models, self.presets, self.values, self._folder)

    def replace(
        self, changes: Mapping[str, Any], *, swept: bool = False, folder: Path | None = None
    ) -> "Setting":
        """Return this setting with some keys changed, as `--set` would change them.

        Args:
            changes: A value for each dotted key, like {"crowd.density": 2}. The key of a table
                replaces that whole table.
            swept: Whether the changes join `values`, as if they were axes of the sweep.
            folder: Where the files that the changes name lie. By default beside the scenario.

        Raises:
            InputError: A value is a list of what its key takes, or the new setting is faulty.
        """
        document = self._document
        kept = {"models": document.models, "measurements": document.measurements}
        tables = document.model_dump(exclude=set(kept), exclude_unset=True) | kept
        tables = apply_changes(tables, changes)
        for key in tables.pop("sweep"):
            raise InputError(f"{key} takes one value, not a list.")
        labels = {key: value for key, value in changes.items() if swept or key in self.values}
        return build_setting(tables, folder or self._folder, self.values | labels)

    def setup(self, model: str | None = None) -> Setup:
        """Return the floor and the crowd as a model receives them, by default the first model.

        Only the keys of [crowd] differ between models, through their presets.
        """
        return self._setups[model or next(iter(self._setups))]

    def crowd(self, model: str) -> Crowd:
        """Return the table [crowd], filled in from the model's preset."""
        brought = self.presets[model].crowd if model in self.presets else {}
        return Crowd(**brought | stated(self.common_crowd)) if brought else self.common_crowd

    def kind(self, model: str) -> str:
        """Return the name of a model's kind, as presets and results state it."""
        return kind_name(model, self._document.models[model])

    def model_table(self, model: str) -> dict[str, Any]:
        """Return a table that gives the same model again, with its preset's values written out."""
        kind = self._document.models[model].get("kind", model)
        return {"kind": kind} | stated(self.models[model])

    def provenance(self, model: str) -> str:
        """Say what of a model's results is input, fitted or predicted."""
        if (preset := self.presets.get(model)) is None or not preset.fitted:
            return self.models[model].provenance()
        return preset.provenance(self.models[model], self.crowd(model))

    @property
    def label(self) -> str:
        """Return the swept keys and their values, for people to read."""
        return describe(self.values)

    @property
    def size_keys(self) -> dict[str, str]:
        """Return, for every group, the key that says how many of its people start."""
        return {
            name: "crowd.density" if group.count is None else f"groups.{name}.count"
            for name, group in self._document.groups.items()
        }

    @property
    def corridor_size(self) -> tuple[float, float] | None:
        """Return the length and the width in m, or None if the floor is given as a plan."""
        if (geometry := self._document.geometry) and geometry.length and geometry.width:
            return geometry.length, geometry.width
        return None

    @property
    def is_uniform(self) -> bool:
        """Say whether nobody enters or leaves, and `crowd.density` fills the floor evenly."""
        groups, setup = self._document.groups.values(), self.setup()
        is_even = not any(g.area or g.count is not None for g in groups)
        return setup.closed and is_even and not setup._features

    def run_inputs(self, model: str) -> list[str]:
        """Return, as JSON texts, all the keys that decide a run of this model.

        They hold the contents of floor plans, presets and closures, and not the files' names.
        """
        return [
            self._document.model_dump_json(exclude=_UNREAD_BY_RUNS),
            self.crowd(model).model_dump_json(),
            self.models[model].model_dump_json(),
        ]

    def to_dict(self, open_to_presets: Collection[str] = ()) -> dict[str, Any]:
        """Return every key as JSON would hold it, with files' contents in place of their names.

        Args:
            open_to_presets: Models of which only the stated keys are given, so that another preset
                can supply the rest.
        """
        tables = self._document.model_dump(mode="json", exclude_none=True, exclude={"models"})
        tables["models"] = {}
        for name, table in self._document.models.items():
            keys = self.models[name].model_dump(mode="json", exclude_none=True)
            if name in open_to_presets:
                keys = {key: keys[key] for key in keys if key in table}
            if name in self.presets:
                keys["preset"] = self.presets[name].model_dump(mode="json")
            tables["models"][name] = {"kind": self.kind(name)} | keys
        return tables


def build_setting(
    tables: Mapping[str, Any], folder: Path = Path(), values: dict[str, Any] | None = None
) -> Setting:
    """Check the tables of a scenario without a sweep, and resolve them.

    Args:
        tables: The keys, with at least one table in "models".
        folder: Where the files that they name are looked for.
        values: The values of the swept keys, which the tables hold already.

    Raises:
        InputError: A key is faulty, alone or together with others.
    """
    tables, warnings = with_drawings(tables, folder)
    document = validate(Document, tables, folder)
    models, presets = {}, {}
    for name, table in document.models.items():
        models[name], preset = build_model(name, table, folder)
        if preset is not None:
            presets[name] = preset
    return Setting(document, models, presets, values or {}, folder, warnings)
