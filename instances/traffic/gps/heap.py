"""A binary heap in two arrays, for compiled searches. The caller keeps its size."""

from typing import NamedTuple

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_inline


class Heap(NamedTuple):
    """`items[0]` has the least of the `keys`."""

    keys: Floats
    items: Ints


@compiled_inline
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    place = size
    while place and heap.keys[(place - 1) >> 1] > key:
        heap.keys[place] = heap.keys[(place - 1) >> 1]
        heap.items[place] = heap.items[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap.keys[place], heap.items[place] = key, item
    return size + 1


@compiled_inline
def pop(heap: Heap, size: int) -> int:
    """Drop the first item, and return the new size."""
    size -= 1
    key, item, place = heap.keys[size], heap.items[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap.keys[child + 1] < heap.keys[child]:
            child += 1
        if heap.keys[child] >= key:
            break
        heap.keys[place], heap.items[place] = heap.keys[child], heap.items[child]
        place = child
    heap.keys[place], heap.items[place] = key, item
    return size
