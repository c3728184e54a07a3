"""What the two pieces of hand-written LLVM gain, against a process in which they are plain."""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from pedflow._base.kernel import inner_kernel

from .tools import ROOM, corridor, duration, onward, seconds, start

_ROUNDS = 31
_SUMS, _PREFETCH = "Row sums in `kinetic`", "Prefetching in `situated`"
_CASES = [  # the code, the floor's name, the model, the floor, and the ticks of a round
    (_SUMS, "The room, 3,364 cells", "kinetic", ROOM, 2),
    (_PREFETCH, "1,000 agents", "situated", corridor(1000), 40),
    (_PREFETCH, "10,000 agents", "situated", corridor(10_000), 4),
    (_PREFETCH, "100,000 agents", "situated", corridor(100_000, width=50), 2),
]
_running = {}  # in a worker: the simulation that it times


def intrinsics():
    context = get_context("spawn")
    with tempfile.TemporaryDirectory() as cache:
        ours = ProcessPoolExecutor(1, context)
        plain = ProcessPoolExecutor(1, context, initializer=_go_plain, initargs=(cache,))
        with ours, plain:
            for code, floor, model, tables, ticks in _CASES:
                for pool in (plain, ours):
                    pool.submit(_start, model, tables, ticks).result()
                rounds = [[p.submit(_time).result() for p in (plain, ours)] for _ in range(_ROUNDS)]
                without, with_it = np.transpose(rounds) / ticks
                times = duration(np.median(without)), duration(np.median(with_it))
                yield code, floor, *times, f"{np.median(without / with_it):.2f}"


def _go_plain(cache):
    """Replace both before any model is compiled, and keep the result out of the user's cache."""
    import numba

    from pedflow._base import row_sums

    assert not {"pedflow.kinetic", "pedflow.micro"} & sys.modules.keys()
    os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = cache
    row_sums.padded = np.ascontiguousarray
    row_sums.weighted_row_sum = inner_kernel(_row_sum)
    row_sums.weighted_sum_of_chosen_rows = inner_kernel(_sum_of_chosen_rows)

    from pedflow.micro._situated import tick

    tick.prefetch_coming_agents = inner_kernel(_no_prefetch)


def _row_sum(out, weights, rows):
    for j in range(rows.shape[1]):
        out[j] = 0.0
    for n in range(len(rows)):
        weight = weights[n]
        for j in range(rows.shape[1]):
            out[j] += weight * rows[n, j]


def _sum_of_chosen_rows(out, weights, rows, chosen):
    for j in range(rows.shape[1]):
        out[j] = 0.0
    for n in np.ndindex(chosen.shape):
        weight, row = weights[n], chosen[n]
        for j in range(rows.shape[1]):
            out[j] += weight * rows[row, j]


def _no_prefetch(world, order, chance, place):
    pass


def _start(model, tables, ticks):
    simulation = start(tables, model)
    _running["advance"] = onward(simulation, ticks * simulation.time_step)
    _running["advance"]()


def _time():
    return seconds(_running["advance"])
