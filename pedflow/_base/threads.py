"""Sharing work among threads, whose number changes no digit."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numba

Block = tuple[int, int]  # the first of a range of cells or fields, and the one after its last
Item = TypeVar("Item")
Result = TypeVar("Result")

_CELLS = 2048  # in a block: a millisecond of work, beside which handing it over is little


def in_blocks(work: Callable[[Block], Result], cells: int) -> list[Result]:
    """Do some work for each block of so many cells. It may write only to that block's entries.

    The blocks depend on the grid alone, so their results may be added up.
    """
    blocks = [(first, min(first + _CELLS, cells)) for first in range(0, cells, _CELLS)]
    return on_threads(work, blocks, _threads_for(cells))


def in_parts(work: Callable[[Block], None], fields: int, cells: int) -> None:
    """Do some work for so many separate fields on a grid, with a range of them for each thread."""
    threads = max(min(_threads_for(cells), fields), 1)
    on_threads(work, list(pairwise(fields * k // threads for k in range(threads + 1))), threads)


def _threads_for(cells: int) -> int:
    return int(max(min(numba.config.NUMBA_NUM_THREADS, cells // _CELLS), 1))


def on_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """Do some work for each item on so many threads, and return the results in order."""
    return list(_pool(threads, os.getpid()).map(work, items) if threads > 1 else map(work, items))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keep the threads, since new ones take a millisecond to get a core. A fork needs its own."""
    return ThreadPoolExecutor(threads)
