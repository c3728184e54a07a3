"""Spreading independent pieces of work over processes."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed

from pedflow._errors import InputError
from pedflow._progress import progress_bar

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_all(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    workers: int | None,
    title: str | None = None,
) -> list[Result]:
    """`work` for each task, in their order, by default on all cores. A title shows a progress bar.

    Tasks and results travel between processes, so they should be plain data.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    # Asking for another number of processes would start them all anew.
    processes = (workers or cpu_count()) if len(tasks) > 1 else 1
    pool = Parallel(processes, return_as="generator", max_nbytes=None)
    results = []
    with progress_bar(title or "", len(tasks), shown=title is not None) as advance:
        for result in pool(map(delayed(work), tasks)):
            results.append(result)
            advance(1)
    return results
