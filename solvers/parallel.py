"""Blocks of work on several workers, with results in a fixed order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    def in_order(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Generator[Result, None, None]:
        """Yield `work(task)` for each task in turn. `work` may run in another process, so it must change nothing."""


def run_ahead(submit: Callable[[Task], Any], tasks: Iterable[Task], ahead: int) -> Generator[Any, None, None]:
    """The results of futures in order, with only a few submitted ahead so that memory stays constant."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


@dataclass(frozen=True)
class Threads:
    jobs: int = 1

    def in_order(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Generator[Result, None, None]:
        if self.jobs <= 1 or (isinstance(tasks, range | list) and len(tasks) <= 1):
            yield from map(work, tasks)
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(self.jobs) as pool:
            yield from run_ahead(lambda task: pool.submit(work, task), tasks, 2 * self.jobs)


ALONE = Threads()
