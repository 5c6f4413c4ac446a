"""Structural reliability studies, from a text file to a calculation report.

import relstudy
beta = relstudy.run("beam.rel")["bending.form.beta"]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relstudy.dsl.version import VERSION

if TYPE_CHECKING:
    from relstudy.api import InvalidStudyError, RelstudyError, Results, check, run, run_text

__version__ = VERSION
__all__ = ["InvalidStudyError", "RelstudyError", "Results", "check", "run", "run_text"]


def __getattr__(name: str) -> Any:
    """NumPy and SciPy are imported on first use, so that `rel --help` and `rel fmt` need not wait for them."""
    if name in __all__:
        return getattr(import_module("relstudy.api"), name)
    raise AttributeError(f"module 'relstudy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
