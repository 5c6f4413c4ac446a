"""The problems that are timed, each written once for relstudy and for the peers."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Problem:
    variables: tuple[tuple[str, str, float, float], ...]
    """Name, family, mean and CoV."""
    g: str

    @property
    def study(self) -> str:
        laws = (f"var {name} ~ {family}(mean = {mean}, cov = {cov})\n" for name, family, mean, cov in self.variables)
        return f"{''.join(laws)}limit g = {self.g}\n"

    @property
    def marginals(self) -> list[tuple[str, str, float, float]]:
        return [(name, family, mean, mean * cov) for name, family, mean, cov in self.variables]

    @property
    def names(self) -> list[str]:
        return [name for name, *_ in self.variables]

    def function(self) -> Callable[..., Any]:
        return eval(f"lambda {', '.join(self.names)}: {self.g.replace('^', '**')}")

    def changed(self, name: str, mean: float, cov: float) -> "Problem":
        return replace(
            self, variables=tuple((*each[:2], mean, cov) if each[0] == name else each for each in self.variables)
        )


BEAM = Problem(
    (
        ("fy", "lognormal", 550.0, 0.06),
        ("As", "lognormal", 1500.0, 0.02),
        ("fc", "lognormal", 38.0, 0.15),
        ("b", "lognormal", 300.0, 0.02),
        ("d", "lognormal", 500.0, 0.025),
        ("theta", "lognormal", 1.05, 0.07),
        ("M", "gumbel", 180.0, 0.2),
    ),
    "theta * As * fy * (d - As * fy / (1.7 * fc * b)) / 1e6 - M",
)
"""A reinforced concrete beam in bending: N and mm, with the moments in kN m."""

RARE = {
    "concrete beam": BEAM.changed("M", 115.0, 0.2),
    "steel beam": Problem((("fy", "lognormal", 395.0, 0.07), ("q", "gumbel", 15.0, 0.25)), "0.628 * fy - 4.5 * q"),
    "cantilever": Problem(
        (
            ("F", "gumbel", 10.0, 0.2),
            ("L", "normal", 3.0, 0.01),
            ("E", "lognormal", 2.1e8, 0.04),
            ("I", "lognormal", 8e-5, 0.06),
        ),
        "0.018 - F * L^3 / (3 * E * I)",
    ),
}
"""Smooth problems with a Pf near 1e-6."""


def best(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The shortest of some timings, in seconds, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def in_turns(*works: Callable[[], Any], repeats: int) -> list[tuple[float, Any]]:
    """`best` for each work. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[best(work, 1) for work in works] for _ in range(repeats)]
    return [min(timings, key=lambda timing: timing[0]) for timings in zip(*rounds, strict=True)]


@dataclass(frozen=True)
class Ran:
    seconds: float
    megabytes: float
    output: bytes


def command(study: str, *options: str, files: dict[str, str] | None = None) -> Ran:
    """One whole `rel run --json`, with its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {"s.rel": study, **(files or {})}.items():
            Path(folder, name).write_text(text, "utf-8")
        words = [sys.executable, "-m", "relstudy", "run", "s.rel", "--json", *options]
        # A small parent in between, since a child's peak memory starts from that of the process that forked it.
        timer = (
            "import resource, subprocess, sys, time; t = time.perf_counter(); "
            "subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL); "
            "print(time.perf_counter() - t, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"
        )
        with open(os.path.join(folder, "out"), "w+b") as output:
            done = subprocess.run(
                [sys.executable, "-c", timer, *words], cwd=folder, stdout=output, stderr=subprocess.PIPE, check=True
            )
            output.seek(0)
            seconds, peak = map(float, done.stderr.split())
            return Ran(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), output.read())
