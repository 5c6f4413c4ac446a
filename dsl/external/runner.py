"""An external model as a function of arrays, within its cap on calls."""

import uuid
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.arrays import Array, Real
from ...solvers.errors import AnalysisError
from ..diagnostics import Diagnostic, counted, warning
from ..study import External
from .cache import Cache
from .model import Answer
from .processes import call, release

if TYPE_CHECKING:
    from ..analysis import Environment

Point = tuple[float, ...]
TRIAL_CALLS = 8
"""If this many calls fail before any has succeeded, the model is taken to be broken."""


class Runner:
    """A point counts against the cap once, whether it is computed or read from the cache.

    So a result never depends on what an earlier run left behind.
    """

    def __init__(self, declared: External, environment: "Environment", cache: Cache) -> None:
        self.declared, self.environment, self.cache = declared, environment, cache
        self.answers: dict[Point, Answer] = {}
        self.met: list[Point] = []
        """The failed points, each time that one was asked for."""
        self.reused = 0
        self.fields: dict[str, Any] = {"status": "ok", "calls": 0, "failed": 0, "failures": []}
        self._token, self._closed = uuid.uuid4().hex, False

    @property
    def left(self) -> int:
        return self.declared.max_calls - len(self.answers)

    @property
    def _works(self) -> bool:
        return len(self.answers) > len(self.fields["failures"])

    def __call__(self, *arguments: Real) -> Array:
        """SI in and out. NaN where the call failed, or where an argument is undefined and no call was made."""
        table = np.stack(np.broadcast_arrays(*arguments), axis=-1) / [unit.factor for unit in self.declared.units]
        rows = table.reshape(-1, len(arguments))
        defined = np.isfinite(rows).all(axis=1)
        points = [tuple(float(f"{value:.15g}") + 0.0 for value in row) for row in rows[defined].tolist()]
        distinct = list(dict.fromkeys(points))
        self.require(sum(point not in self.answers for point in distinct))
        if not self._works and distinct:
            self._answer(distinct[:TRIAL_CALLS])
            if not self._works:
                remedy = "try the model by hand with these values"
                raise AnalysisError("model-failed", self.failure(distinct[0]), remedy)
        self._answer(distinct)
        self.met += [point for point in distinct if self.answers[point].failure]
        values = np.full(len(rows), np.nan)
        values[defined] = [self.answers[point].value for point in points]
        return values.reshape(table.shape[:-1]) * self.declared.unit.factor

    def require(self, calls: int) -> None:
        name = self.declared.name
        if calls and self._closed:
            raise AnalysisError("model-closed", f"`{name}` is called only while the study runs")
        if calls > self.left:
            cause = (
                f"this needs {counted(calls, 'more call')} of `{name}`, and {self.left:,} of its "
                f"{self.declared.max_calls:,} are left"
            )
            raise AnalysisError("max-calls", cause, "raise `max_calls`; the calls made so far are kept in the cache")

    def _answer(self, points: list[Point]) -> None:
        new = [point for point in points if point not in self.answers]
        found = {point: Answer(self.cache.values[point]) for point in new if point in self.cache.values}
        self.reused += len(found)
        pending, progress = [point for point in new if point not in found], self.environment.progress
        if pending:
            work = partial(call, self.declared.model, self._token)
            with closing(self.environment.workers.as_finished(work, pending)) as finished:
                for point, answer in finished:
                    found[point] = answer
                    if not answer.failure:
                        self.cache.keep(point, answer.value)
                    if progress:
                        progress(
                            f"calls of {self.declared.name}", len(self.answers) + len(found), self.declared.max_calls
                        )
        for point in new:  # in the order asked, not the order of finishing
            answer = self.answers[point] = found[point]
            if answer.failure:
                arguments = dict(zip(self.declared.parameters, point, strict=True))
                self.fields["failures"].append({"arguments": arguments, "reason": answer.failure})
        failed = len(self.fields["failures"])
        self.fields.update(status="warning" if failed else "ok", calls=len(self.answers), failed=failed)

    def failure(self, point: Point) -> str:
        declared = self.declared
        given = zip(declared.parameters, point, declared.units, strict=True)
        values = ", ".join(f"{name} = {value:.6g} {unit}".rstrip() for name, value, unit in given)
        return f"`{declared.name}` failed at {values}: {self.answers[point].failure}"

    def doubts(self, since: int = 0) -> list[Diagnostic]:
        """A warning about the failed calls that were met after the first `since`."""
        points = list(dict.fromkeys(self.met[since:]))
        if not points:
            return []
        others = f" ({counted(len(points) - 1, 'more call')} failed too)" if len(points) > 1 else ""
        message = f"{self.failure(points[0])}{others}; a failed call never counts as safe"
        return [warning("failed-call", message, "mend the model, or keep its arguments within its range")]

    def close(self) -> None:
        self._closed = True
        self.environment.workers.everywhere(partial(release, self._token))
        name, tell = self.declared.name, self.environment.tell
        if self.answers:
            tell(f"{name}: {counted(len(self.answers), 'call')}, of which {self.reused:,} came from the cache")
        if self.cache.problem:
            tell(f"warning: the calls of {name} cannot be cached in {self.cache.path.parent}: {self.cache.problem}")
