"""Sharing the work on a large grid among threads, in blocks of cells.

The blocks depend on the grid alone, so the number of threads changes no digit.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Block = tuple[int, int]  # the first cell, and the one after the last
Result = TypeVar("Result")

_CELLS = 4096  # in a block: some milliseconds of work, beside which starting a thread is little


def in_blocks(work: Callable[[Block], Result], cells: int) -> list[Result]:
    """Do some work for each block of so many cells. It may write only to that block's entries."""
    blocks = [(first, min(first + _CELLS, cells)) for first in range(0, cells, _CELLS)]
    threads = min(numba.config.NUMBA_NUM_THREADS, cells // _CELLS)
    if threads < 2:
        return list(map(work, blocks))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, blocks))
