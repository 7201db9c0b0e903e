"""Lets the second core take some of the work, where there are enough channels to gain by it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import call
from typing import Any, TypeVar

_MANY = 200  # channels; with fewer, two threads mostly wait for each other's turn in Python
_AHEAD = 6  # a little more than the chunks of one update

Item = TypeVar("Item")
Result = TypeVar("Result")


class Cores:
    """Results do not depend on which thread does what, as long as no two items share any state."""

    def __init__(self, n_channels: int) -> None:
        self._helper = ThreadPoolExecutor(1) if n_channels >= _MANY else None

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Give `work` of each item, in order. It may call this again.

        The caller works from the first item on, and the other thread from the last.
        """
        items = list(items)
        if not self._helper or len(items) < 2:
            return [work(item) for item in items]
        first, *others = items
        offered = [self._helper.submit(work, item) for item in reversed(others)][::-1]
        try:
            results = [work(first)]
            for item, future in zip(others, offered, strict=True):
                results.append(work(item) if future.cancel() else future.result())
            return results
        finally:  # after a failure too, nothing is left running
            for future in offered:
                if not future.cancel():
                    future.exception()

    def run(self, *steps: Callable[[], Any]) -> list[Any]:
        return self.map(call, steps)


def read_ahead(items: Iterator[Item], n_channels: int) -> Iterator[Item]:
    """Give the same `items`. With many channels, another thread makes the next few meanwhile."""
    if n_channels < _MANY:
        yield from items
        return
    with ThreadPoolExecutor(1) as reader:
        coming = deque(reader.submit(next, items, None) for _ in range(_AHEAD))
        while (item := coming.popleft().result()) is not None:
            coming.append(reader.submit(next, items, None))
            yield item
