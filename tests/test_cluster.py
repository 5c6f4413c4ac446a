"""A real Dask scheduler and two workers on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest
from support import BEAM, run, write

from relstudy import cluster

pytest.importorskip("distributed", reason="needs the dask extra")
MODEL = """
import os, signal
def moment(q):
    if os.path.exists({trap!r}) and q > 25:
        try:
            os.rename({trap!r}, {trap!r} + ".sprung")
        except OSError:
            pass
        else:
            os.kill(os.getppid(), signal.SIGKILL)  # the worker that started this model
    return 4.5 * q
"""
STUDY = """
external moment {
  argument q in [kN/m]
  result in [kN*m]
  python = "beam.py:moment"
}
limit by_model = 0.5 * fy * W - moment(q)
run monte_carlo(samples = 200), form on by_model
run monte_carlo(samples = 1e6) on bending
run monte_carlo(samples = 1e5, sampling = sobol) on bending as even
sweep grid {
  over L = 4 [m] to 7 [m] points 150
  over W = 600 [cm^3] to 900 [cm^3] points 120
  run form(check = false) on bending
}
sweep sampled {
  over L = 7 [m], 8 [m]
  run monte_carlo(samples = 3e5) on bending
}
"""


@pytest.fixture
def dask(folder):
    def start(module, *words):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.{module}",
            "--host",
            "127.0.0.1",
            "--scheduler-file",
            "s.json",
        ]
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(
            [*command, *quiet, *words], stderr=subprocess.DEVNULL, env=os.environ | {"TMPDIR": str(folder)}
        )

    processes = [
        start("dask_scheduler", "--port", "0"),
        *(start("dask_worker", "--no-nanny", "--nthreads", "1") for _ in range(2)),
    ]
    try:
        from distributed import Client

        with Client(scheduler_file="s.json", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield json.loads((folder / "s.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_are_identical_although_a_worker_dies(dask, folder):
    address, workers = dask
    write("beam.py", MODEL.format(trap=str(write(folder / "trap", ""))))
    remote = run(BEAM + STUDY, allow_code=True, scheduler=address).to_json()
    time.sleep(0.1)
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    for cache in folder.glob(".rel-cache/*.jsonl"):
        cache.unlink()
    local = run(BEAM + STUDY, allow_code=True)
    assert local.ok and local["moment.failed"] == 0
    assert remote == local.to_json()


def test_a_scheduler_that_does_not_answer(rel, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1)
    write("s.rel", BEAM + "run form on bending")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        ended = rel("run", "s.rel", "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert ended.status == 2
    assert "no Dask scheduler answers" in ended.err
