"""Scores relstudy, OpenTURNS and Pystra on the problems of studies/benchmarks: python benchmarks/accuracy.py [SEEDS]

The peers get the same limit state as a vectorised Python function. An exception counts as a warning.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openturns as ot
import peers
from scipy.special import ndtr

import relstudy
from relstudy.dsl.analysis import Analysis, Environment
from relstudy.dsl.checker import check_file
from relstudy.dsl.scenario import Scenario

STUDIES = sorted((Path(__file__).parent.parent / "studies/benchmarks").glob("*.rel"))
Solver = Callable[[], tuple[float, bool]]
"""Gives Pf, and whether it came with a warning."""


def declarations(path: Path) -> str:
    return path.read_text("utf-8").partition("\nrun ")[0]


def solvers(path: Path) -> dict[str, Solver]:
    analysis = Analysis(Scenario(check_file(path)), "g", Environment())
    names, joint, g = analysis.random, analysis.joint, analysis.problem.function.value
    marginals = [
        (name, law.family, float(law.mean), float(law.sd)) for name, law in zip(names, joint.laws, strict=True)
    ]
    function = ot.PythonFunction(len(names), 1, func_sample=lambda x: g(np.array(x).T)[:, None])
    event = peers.ot_event(marginals, function, None if joint.root is None else joint.root @ joint.root)

    def ours(method: str) -> Solver:
        def solve() -> tuple[float, bool]:
            found = relstudy.run_text(f"{declarations(path)}\nrun {method} on g", jobs=1)[f"g.{method}"]
            return found["pf"] or np.nan, found["status"] != "ok"

        return solve

    def by_name(**values: np.ndarray) -> np.ndarray:
        return g(np.array([values[name] for name in names]))

    return {
        "relstudy `auto`": ours("auto"),
        "relstudy `form`": ours("form"),
        "OpenTURNS FORM": lambda: (peers.ot_form(event).getEventProbability(), False),
        "OpenTURNS FORM with importance sampling": lambda: (peers.ot_importance_sampling(event, 0.01, 10**6), False),
        "OpenTURNS subset sampling": lambda: (peers.ot_subset(event), False),
        "Pystra FORM": lambda: (ndtr(-peers.pystra_form(marginals, by_name, analysis.scenario.pearson(names))), False),
    }


def main(seeds: int) -> None:
    scores: dict[str, list[tuple[float, bool, float]]] = {}
    held, beta_gap = [], 0.0
    for path in STUDIES:
        found = relstudy.run(path)
        reference = found["reference_pf"]
        if "reference_beta" in found:
            beta_gap = max(beta_gap, abs(found["g.form.beta - reference_beta"]))
        for name, solve in solvers(path).items():
            started = time.perf_counter()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    pf, warned = solve()
                except Exception:
                    pf, warned = np.nan, True
            scores.setdefault(name, []).append((pf / reference, warned, time.perf_counter() - started))
        runs = relstudy.run_text(
            declarations(path) + "".join(f"\nrun auto(seed = {n + 1}) on g as s{n}" for n in range(seeds))
        )
        held.append([low <= reference <= high for low, high in (runs[f"s{n}.auto.interval"] for n in range(seeds))])
    print(f"{len(STUDIES)} problems; {peers.VERSIONS}\n")
    print(
        "| Method | Within 5 % | Within 10 % | Of those, with a warning | Off by over 2 times, silently | Median time |"
    )
    print("|---|---|---|---|---|---|")
    for name, rows in scores.items():
        ratio, warned, seconds = np.array(rows).T
        close, far = np.abs(ratio - 1) <= 0.1, ~((ratio >= 0.5) & (ratio <= 2))
        counts = (np.abs(ratio - 1) <= 0.05, close, close & (warned == 1), far & (warned == 0))
        print(f"| {name} | {' | '.join(str(each.sum()) for each in counts)} | {1e3 * np.median(seconds):.0f} ms |")
    print(f"\nThe β of `form` is within {beta_gap:.1g} of every reference β.")
    if seeds:
        shares = np.mean(held, axis=1)
        print(
            f"Over {seeds} seeds for each problem, the 95 % interval of `auto` holds the reference "
            f"{100 * shares.mean():.1f} times in 100; the lowest is {100 * shares.min():.0f}, "
            f"on {STUDIES[shares.argmin()].stem}."
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
