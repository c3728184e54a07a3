"""The pictured settings, in which the report shows the models side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from pedflow._base.arrays import Floats
from pedflow._runs.pictures import Pictures
from pedflow._runs.records import Run
from pedflow._runs.single_run import RunResult
from pedflow._scenario.setting import Setting


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A pictured setting, with the record and the pictures of each model's first run."""

    setting: Setting
    runs: dict[str, Run]
    pictures: dict[str, Pictures]

    @property
    def end_time(self) -> float:
        """Return the time at which the longest of the runs ended, in s."""
        return max(run["end_time"] for run in self.runs.values())

    def maps(self) -> dict[str, Floats]:
        """Return each model's mean density in 1/m², from the warm-up to the longest run's end.

        A floor that has emptied counts as empty for the rest of that time.
        """
        maps = {}
        for model, pictures in self.pictures.items():
            run = self.runs[model]
            end = self.end_time if run["outcome"] == "emptied" else run["end_time"]
            if self._has_density(model) and end > pictures.warmup:
                maps[model] = pictures.person_time / (end - pictures.warmup)
        return maps

    def times_above(self) -> dict[str, Floats]:
        """Return each model's seconds above the limits of the levels of service, if it has any."""
        return {
            model: pictures.time_above
            for model, pictures in self.pictures.items()
            if pictures.time_above is not None and self._has_density(model)
        }

    def _has_density(self, model: str) -> bool:
        failed = self.runs[model]["outcome"] == "failed"
        return not failed and not self.setting.models[model]._has_point_queues


def gather_scenes(results: Sequence[RunResult]) -> list[Scene]:
    """Group the runs that have pictures by their settings."""
    scenes: dict[str, Scene] = {}
    for result in results:
        if result.pictures is not None and result.pictures.last is not None:
            setting = result.job.setting
            scene = scenes.setdefault(
                repr(setting.values), Scene(setting=setting, runs={}, pictures={})
            )
            scene.runs[result.job.model], scene.pictures[result.job.model] = (
                result.run,
                result.pictures,
            )
    return list(scenes.values())
