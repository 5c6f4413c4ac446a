"""Workers on a Dask cluster. The tasks are those of local workers, so the results are the same to the last digit."""

import logging
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from relstudy.output import RelstudyError
from relstudy.solvers.parallel import Result, Task, run_ahead

PATIENCE = 10
"""Seconds to wait for the scheduler, and for its first worker."""
_SAME = ("relstudy", "numpy", "scipy")
_RESUME = "start the cluster again and rerun; finished calls of external models are kept in the cache"


def _apply(work: Callable[[Task], Result], task: Task) -> Result:
    return work(task)


def _versions() -> dict[str, str]:
    from importlib.metadata import version

    return {name: version(name) for name in _SAME}


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client

    def _submitter(self, work: Callable[[Task], Result]) -> Callable[[Task], Any]:
        """`work` travels once. It is sent as a task, since scattered data is lost with the worker that holds it."""
        import cloudpickle

        shared = self.client.submit(pickle.loads, cloudpickle.dumps(work), pure=False)
        return lambda task: self.client.submit(_apply, shared, task, pure=False)

    def _ahead(self) -> int:
        threads = sum(self.client.nthreads().values())
        return 4 * max(threads, 1)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise RelstudyError(
                "one task ended every Dask worker that took it", "give the workers more memory"
            ) from None
        except Exception as error:  # a closed client raises a plain Exception in some versions
            if self.client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise RelstudyError("the connection to the Dask scheduler was lost", _RESUME) from None

    def in_order(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Generator[Result, None, None]:
        with self._guarded():
            if not isinstance(tasks, range) or tasks:
                yield from run_ahead(self._submitter(work), tasks, self._ahead())

    def as_finished(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Result], None, None]:
        from distributed import as_completed

        with self._guarded():
            submit, waiting = self._submitter(work), iter(tasks)
            running = {submit(task): task for task in islice(waiting, self._ahead())}
            finished = as_completed(running, loop=self.client.loop)
            for future in finished:
                yield running.pop(future), future.result()
                for task in islice(waiting, 1):
                    running[following := submit(task)] = task
                    finished.add(following)

    def everywhere(self, action: Callable[[], None]) -> None:
        with suppress(Exception):  # it tidies up, and a worker that has gone needs none of that
            self.client.run(action, on_error="ignore")


@contextmanager
def cluster_at(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise RelstudyError("--scheduler needs Dask", 'install the extra: pip install ".[dask]"') from None
    with _quiet():
        try:
            client = Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError, TypeError):
            remedy = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            raise RelstudyError(f"no Dask scheduler answers at {address}", remedy) from None
        try:
            _check_workers(client, address)
            yield Cluster(client)
        finally:
            with suppress(Exception):
                client.close(timeout=PATIENCE)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which has its own message here."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith(("distributed", "tornado", "asyncio"))]
    loggers = [logger for logger in map(logging.getLogger, names) if not logger.disabled]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger in loggers:
            logger.disabled = False


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        raise RelstudyError(
            f"the Dask scheduler at {address} has no workers", f"start one: dask worker {address}"
        ) from None
    here, remedy = _versions(), "install the same versions on every machine, so that the results are the same"
    for worker, found in client.run(_versions, on_error="return").items():
        if not isinstance(found, dict):
            raise RelstudyError(f"the Dask worker at {worker} cannot import relstudy", remedy)
        for name in _SAME:
            if found[name] != here[name]:
                raise RelstudyError(f"the Dask worker at {worker} has {name} {found[name]}, not {here[name]}", remedy)
