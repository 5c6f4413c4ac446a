"""What a solver raises when its input admits no answer."""

import numpy as np

from .arrays import Array


class ParameterError(ValueError):
    """An impossible parameter. `cases` marks the cases of a batch in which it is impossible."""

    def __init__(self, parameter: str, cause: str, remedy: str = "", cases: Array | None = None) -> None:
        super().__init__(cause)
        self.parameter = parameter
        self.cause = cause
        self.remedy = remedy
        self.cases = cases


class AnalysisError(RuntimeError):
    """A method that ran and has no number to give."""

    def __init__(self, code: str, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.code = code
        self.cause = cause
        self.remedy = remedy


def require(holds: Array | bool | np.bool_, parameter: str, cause: str, remedy: str = "") -> None:
    """Raise a ParameterError unless `holds` is true in every case."""
    if not np.all(holds):
        raise ParameterError(parameter, cause, remedy, np.logical_not(holds) if np.ndim(holds) else None)
