"""Runs a checked study on the workers asked for."""

import os
from dataclasses import replace

from relstudy.dsl.analysis import Environment
from relstudy.dsl.session import Session, run_study
from relstudy.dsl.study import Study
from relstudy.solvers.parallel import Threads


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solve(study: Study, jobs: int | None, scheduler: str | None, environment: Environment) -> Session:
    if not scheduler or not study.valid:
        return run_study(study, replace(environment, workers=Threads(jobs or available_cores())))
    from relstudy.cluster import cluster_at

    with cluster_at(scheduler) as cluster:
        return run_study(study, replace(environment, workers=cluster))
