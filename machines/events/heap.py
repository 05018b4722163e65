"""A heap of whole numbers, from which the least comes first."""

import numpy as np

from machines.arrays import Ints, widened
from machines.compiler import Struct, inline


class Heap(Struct):
    items: Ints
    count: int

    def __init__(self, room: int) -> None:
        self.items = np.empty(room, np.int64)

    def widen(self, room: int) -> None:
        self.items = widened(self.items, room)


@inline
def push(heap: Heap, item: int) -> None:
    hole = heap.count
    heap.count += 1
    while hole and heap.items[(hole - 1) >> 1] > item:
        heap.items[hole] = heap.items[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap.items[hole] = item


@inline
def pop(heap: Heap) -> int:
    heap.count -= 1
    least = heap.items[0]
    item = heap.items[heap.count]
    hole = 0
    while 2 * hole + 1 < heap.count:
        child = 2 * hole + 1
        child += heap.items[child + 1] < heap.items[child]  # the place past the last still holds `item`
        if item <= heap.items[child]:
            break
        heap.items[hole] = heap.items[child]
        hole = child
    heap.items[hole] = item
    return least


@inline
def discard(heap: Heap, item: int) -> None:
    """Remove an item, if it is there."""
    count = heap.count
    heap.count = 0
    for index in range(count):
        if heap.items[index] != item:
            push(heap, heap.items[index])
