"""The 95th percentile of the time to clear, and the further replicas that its interval needs."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, inf

from pedflow._runs.jobs import Job
from pedflow._runs.records import Percentile, Run
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import RunResult, failed_run, simulate
from pedflow._scenario.setting import Setting
from pedflow._statistics.percentiles import fewest_for_interval, percentile_with_interval

SHARE = 0.95
_GROWTH = 1.5  # of the number of replicas, from one round to the next


def percentiles(settings: Sequence[Setting], runs: Sequence[Run]) -> list[Percentile]:
    """Return the percentile of each model and setting in which some run has cleared the floor."""
    replicas: dict[tuple[str, str], list[Run]] = {}
    for run in runs:
        replicas.setdefault((repr(run["settings"]), run["model"]), []).append(run)
    return [
        _percentile(setting, own)
        for setting in settings
        for model in setting.models
        if any(run.get("clear_time") for run in replicas.get((repr(setting.values), model), ()))
        for own in [replicas[repr(setting.values), model]]
    ]


def add_replicas(results: Sequence[RunResult], runner: Runner) -> list[RunResult]:
    """Return the results with more replicas, until each interval is as narrow as [run] asks.

    A run that is added keeps no values for single frames.
    """
    replicas: dict[tuple[int, str], list[RunResult]] = {}
    for result in results:
        replicas.setdefault((id(result.job.setting), result.job.model), []).append(result)
    while jobs := [job for own in replicas.values() for job in _further_jobs(own)]:
        for result in runner.run(
            _without_series, jobs, title="More replicas", on_failure=failed_run
        ):
            replicas[id(result.job.setting), result.job.model].append(result)
    return [result for own in replicas.values() for result in own]


def is_precise(found: Percentile, precision: float) -> bool:
    """Say whether the interval reaches no further than this share of the time to either side."""
    (low, high), time = found["interval"], found["clear_time"]
    return bool(time and low and high and max(time - low, high - time) <= precision * time)


def _further_jobs(own: list[RunResult]) -> list[Job]:
    job, timing = own[0].job, own[0].job.setting.timing
    if timing.precision is None:
        return []
    found = _percentile(job.setting, [result.run for result in own])
    if found["clear_time"] is None or is_precise(found, timing.precision):
        return []  # more runs would not mend a crowd that fails to get out
    wanted = min(max(ceil(_GROWTH * len(own)), fewest_for_interval(SHARE)), timing.most_replicas)
    return [replace(job, replica=number, film_bytes=0) for number in range(len(own), wanted)]


def _without_series(job: Job) -> RunResult:
    result = simulate(job)
    result.run.pop("series", None)
    return result


def _percentile(setting: Setting, runs: Sequence[Run]) -> Percentile:
    """Count a run that stalled, failed or ran out of time as one that never cleared."""
    model, times = runs[0]["model"], [run.get("clear_time") or inf for run in runs]
    is_random = Job(setting=setting, model=model, replica=0).is_random()
    time, low, high = percentile_with_interval(times, SHARE) if is_random else 3 * [max(times)]
    return Percentile(
        model=model,
        settings=setting.values,
        replicas=len(runs),
        clear_time=time if time < inf else None,
        interval=[end if abs(end) < inf else None for end in (low, high)],
        is_random=is_random,
    )
