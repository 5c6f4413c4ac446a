"""Blocks of work on several workers, with results in a fixed order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    def in_order(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Generator[Result, None, None]:
        """Yield `work(task)` for each task in turn. `work` may run in another process, so it must change nothing."""

    def as_finished(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Result], None, None]:
        """Yield each task with its result as soon as it ends. Closing the generator does not wait for the rest."""

    def everywhere(self, action: Callable[[], None]) -> None:
        """Do something once in each process that takes tasks."""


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

    def as_finished(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Result], None, None]:
        from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

        pool, waiting = ThreadPoolExecutor(self.jobs), iter(tasks)
        running: dict[Any, Task] = {}
        try:
            while True:
                running |= {pool.submit(work, task): task for task in islice(waiting, self.jobs - len(running))}
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def everywhere(self, action: Callable[[], None]) -> None:
        action()


ALONE = Threads()
