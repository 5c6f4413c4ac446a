"""Makes one call of a model, on whichever machine this runs. No shell is involved.

A model works in a scratch folder that holds only its own files. So calls cannot disturb each other or the study's
folder, and a file that the cache does not know of cannot change an answer unnoticed.
"""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from .model import Answer, CallError, Model, filled, number_in

LONGEST_OUTPUT = 16_000_000
"""Only this many bytes, at the end of an output, are searched for the result."""


class _Process:
    """A process in its own scratch folder and its own group, so that whatever it starts ends with it."""

    def __init__(self, model: Model, values: Mapping[str, float]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="rel-", ignore_cleanup_errors=True)
        self.root = Path(self._scratch.name).resolve()
        self.folder, self.timed_out = self.root / "work", False
        self.folder.mkdir()
        for name, content in model.files.items():
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if name == model.template:
                content = filled(content.decode(errors="surrogateescape"), values).encode(errors="surrogateescape")
            path.write_bytes(content)
            path.chmod(0o700)
        known: dict[str, float | str] = {
            **values,
            "python": sys.executable,
            "input": model.template,
            "output": model.output,
        }
        words = [filled(word, known) for word in model.command]
        with open(self.root / "stdout", "wb") as printed, open(self.root / "stderr", "wb") as log:
            streams: tuple[int, int | IO[bytes]] = (subprocess.DEVNULL, printed)
            if model.python:
                words = [sys.executable, "-P", str(Path(__file__).with_name("child.py")), model.python]
                streams = (subprocess.PIPE, subprocess.PIPE)
            elif os.path.normpath(words[0]) in model.files:
                words[0] = str(self.folder / words[0])
            try:
                self.process = subprocess.Popen(
                    words, stdin=streams[0], stdout=streams[1], stderr=log, cwd=self.folder, start_new_session=True
                )
            except OSError as error:
                self._scratch.cleanup()
                raise CallError(f"it could not be started: {(error.strerror or 'unknown cause').lower()}") from None

    def kill(self) -> None:
        with suppress(OSError):
            os.killpg(self.process.pid, signal.SIGKILL) if hasattr(os, "killpg") else self.process.kill()

    def close(self) -> None:
        self.kill()
        self.process.wait()
        for stream in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                stream.close()
        self._scratch.cleanup()

    @contextmanager
    def timed(self, seconds: float) -> Iterator[None]:
        def expire() -> None:
            self.timed_out = True
            self.kill()

        timer = threading.Timer(seconds, expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
        if self.timed_out:
            raise CallError(f"it gave no answer within the `timeout` of {seconds:g} s")

    def tail(self, path: Path) -> str:
        with open(path, "rb") as file:
            file.seek(max(0, path.stat().st_size - LONGEST_OUTPUT))
            return self.portable(file.read().decode(errors="replace"))

    def portable(self, text: str) -> str:
        return text.replace(f"{self.folder}{os.sep}", "").replace(str(self.folder), ".")

    def ended(self) -> CallError:
        status = self.process.wait()
        said = (self.tail(self.root / "stderr").strip() or self.tail(self.root / "stdout").strip()).splitlines()
        how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        return CallError(f"it {how}" + (f": {said[-1].strip()[:200]}" if said else ""))


@dataclass
class _Pool:
    """The processes of one model in one run."""

    alive: set[_Process] = field(default_factory=set)
    idle: list[_Process] = field(default_factory=list)


_lock = threading.Lock()
_pools: dict[str, _Pool | None] = {}
"""By the token of a runner; None once it has been released."""


@contextmanager
def _borrowed(model: Model, token: str, values: Mapping[str, float]) -> Iterator[_Process]:
    """A Python process serves call after call, since importing a solver often costs more than using it."""
    # Under the lock, so that no other thread forks while a file that is to be executed is open for writing.
    with _lock:
        if (pool := _pools.setdefault(token, _Pool())) is None:
            raise CallError("the run has ended")
        process = pool.idle.pop() if pool.idle else _Process(model, values)
        pool.alive.add(process)
    try:
        yield process
    finally:
        with _lock:
            kept = bool(model.python and _pools[token] and not process.timed_out and process.process.returncode is None)
            pool.idle.append(process) if kept else pool.alive.discard(process)
        if not kept:
            process.close()


def _ask(child: _Process, model: Model, values: Mapping[str, float]) -> float:
    assert child.process.stdin and child.process.stdout
    line = b""
    with child.timed(model.timeout), suppress(OSError, ValueError):
        child.process.stdin.write(json.dumps(values).encode() + b"\n")
        child.process.stdin.flush()
        line = child.process.stdout.readline()
    if not line.endswith(b"\n"):
        raise child.ended()
    reply: dict[str, Any] = json.loads(line)
    if "failure" in reply:
        raise CallError(child.portable(" ".join(reply["failure"].split())))
    return reply["value"]


def _await(command: _Process, model: Model) -> float:
    with command.timed(model.timeout):
        command.process.wait()
    if command.process.returncode:
        raise command.ended()
    output = command.folder / model.output if model.output else command.root / "stdout"
    if not output.is_file():
        raise CallError(f"it wrote no file `{model.output}`")
    return number_in(command.tail(output), model.read)


def call(model: Model, token: str, point: tuple[float, ...]) -> Answer:
    """One call, with the arguments in the model's own units. Whatever goes wrong is an answer with a failure."""
    values = dict(zip(model.arguments, point, strict=True))
    try:
        with _borrowed(model, token, values) as process:
            value = _ask(process, model, values) if model.python else _await(process, model)
        return Answer(value) if math.isfinite(value) else Answer(math.nan, f"its result is {value}")
    except CallError as error:
        return Answer(math.nan, str(error))
    except OSError as error:
        return Answer(math.nan, f"its scratch folder could not be used: {(error.strerror or 'unknown cause').lower()}")


def release(token: str) -> None:
    """End every process that this machine started for a runner."""
    with _lock:
        pool, _pools[token] = _pools.get(token), None
        alive = list(pool.alive) if pool else []
    for process in alive:
        process.close()
