"""Lets the second core take some of the work, where there are enough channels to gain by it."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from operator import call
from typing import Any, TypeVar

_MANY = 200  # channels; with fewer, two threads mostly wait for each other's turn in Python
_AHEAD = 4  # the chunks of one update

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Task:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.work, self.outcome = work, Future[Any]()


class ThreadPool:
    """Shares work with a second thread.

    Results do not depend on which thread does what, as long as no two items share any state.
    """

    def __init__(self, n_channels: int) -> None:
        self._helper = ThreadPoolExecutor(1) if n_channels >= _MANY else None
        self._offered: list[_Task] = []
        self._changed = threading.Condition()

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Give `work` of each item, in order. It may call this again.

        The caller works from the first item on, and the other thread from the last. After a failure
        too, nothing is left running.
        """
        items = list(items)
        if not self._helper or len(items) < 2:
            return [work(item) for item in items]
        tasks = [_Task(partial(work, item)) for item in items]
        with self._changed:
            self._offered += reversed(tasks)
            self._changed.notify_all()
        self._helper.submit(self._work_off, [])
        self._work_off(tasks)
        return [task.outcome.result() for task in tasks]

    def run(self, *steps: Callable[[], Any]) -> list[Any]:
        return self.map(call, steps)

    def _work_off(self, own: list[_Task]) -> None:
        while task := self._next(own):
            try:
                task.outcome.set_result(task.work())
            except BaseException as error:
                task.outcome.set_exception(error)
            with self._changed:
                self._changed.notify_all()

    def _next(self, own: list[_Task]) -> _Task | None:
        """Give a task until its `own` are done. A thread that would wait takes the other's."""
        with self._changed:
            while not (own and all(task.outcome.done() for task in own)):
                if waiting := [task for task in own if task in self._offered] or self._offered:
                    self._offered.remove(task := waiting[0])
                    return task
                if not own:
                    break
                self._changed.wait()
        return None


ONE_THREAD = ThreadPool(0)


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
