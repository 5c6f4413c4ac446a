import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["REL_DEBUG"] = "1"  # a fault is a traceback here, not a polite message

from dataclasses import dataclass

import pytest
from hypothesis import settings

from relstudy.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@dataclass
class Ended:
    status: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def rel(folder, capsys):
    """The command line, in this process."""

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Ended(status, *capsys.readouterr())

    return call
