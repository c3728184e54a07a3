"""A binary heap of nodes for compiled code, in which a node's value can be lowered."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel


class Heap(NamedTuple):
    """Its entries are counted from 1, and entry k has no greater value than 2k and 2k + 1."""

    node: Ints
    value: Floats
    entry: Ints  # of each node, or 0 if it is not in the heap
    size: Ints  # (1,)


@kernel
def empty_heap(nodes: int) -> Heap:
    """Return a heap with room for so many nodes."""
    node, entry = np.empty(nodes + 2, np.int64), np.zeros(nodes, np.int64)
    return Heap(node, np.empty(nodes + 2), entry, np.zeros(1, np.int64))


@inner_kernel
def lower(heap: Heap, node: int, value: float) -> None:
    """Add a node, or give one that is in the heap a lower value."""
    k = heap.entry[node]
    if k == 0:
        k = heap.size[0] = heap.size[0] + 1
    while k > 1 and heap.value[k >> 1] > value:
        _put(heap, k, heap.node[k >> 1], heap.value[k >> 1])
        k >>= 1
    _put(heap, k, node, value)


@inner_kernel
def pop(heap: Heap) -> int:
    """Remove the node of the least value, and return it."""
    least, size, k = heap.node[1], heap.size[0] - 1, 1
    node, value = heap.node[size + 1], heap.value[size + 1]
    while 2 * k <= size:
        child = 2 * k + (heap.value[2 * k + 1] < heap.value[2 * k])
        if heap.value[child] >= value:
            break
        _put(heap, k, heap.node[child], heap.value[child])
        k = child
    _put(heap, k, node, value)
    heap.entry[least], heap.size[0] = 0, size
    return int(least)


@inner_kernel
def _put(heap: Heap, k: int, node: int, value: float) -> None:
    heap.node[k], heap.value[k], heap.entry[node] = node, value, k
