"""Times relstudy beside OpenTURNS and Pystra: python benchmarks/speed.py [ROW ...]

Exits with 1 if a goal is missed. Every time is the shortest of a few, and every answer is compared with the peer's.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import openturns as ot
import peers
from problems import BEAM, RARE, Problem, best, command, in_turns
from scipy import stats

import relstudy
from relstudy.dsl.analysis import Analysis, Environment
from relstudy.dsl.checker import check_source
from relstudy.dsl.methods.batches import design_points
from relstudy.dsl.scenario import Scenario
from relstudy.dsl.session import run_study
from relstudy.dsl.source import Source
from relstudy.solvers.arrays import stream
from relstudy.solvers.calibration import Goal, optimise

Row = tuple[str, str, float, str]
"""What is compared, the two measurements, their ratio, and the goal for that ratio."""


def symbolic(problem: Problem) -> Any:
    return ot.SymbolicFunction(problem.names, [problem.g])


def agree(ours: Any, theirs: Any, within: float) -> None:
    if not np.abs(np.subtract(ours, theirs)).max() <= within:
        raise SystemExit(f"the answers differ by {np.abs(np.subtract(ours, theirs)).max():.2g}")


def solve(problem: Problem, method: str) -> Callable[[], Any]:
    """The method on a study that has been read and checked, as a peer's runs on a model that has been built."""
    study = check_source(Source("s.rel", f"{problem.study}run {method} on g"))
    return lambda: run_study(study, Environment()).results["g"][method.partition("(")[0]]


def monte_carlo() -> Iterator[Row]:
    samples, event = 5 * 10**7, peers.ot_event(BEAM.marginals, symbolic(BEAM))
    study = f"{BEAM.study}run monte_carlo(samples = {samples}) on g"

    def draw() -> None:
        generator, space = stream(0, 0), np.empty((7, 16384))
        for _ in range(samples // 16384):
            generator.standard_normal(out=space[:6])
            generator.standard_exponential(out=space[6])

    ours = (partial(relstudy.run_text, study, jobs=jobs) for jobs in (1, 2))
    timings = in_turns(*ours, partial(peers.ot_monte_carlo, event, samples // 10), draw, repeats=5)
    (one, found), (two, _), (peer, pf), (raw, _) = timings
    agree(pf / found["g.monte_carlo.pf"], 1, 0.2)

    def rates(ours: float, other: float) -> str:
        return f"{samples / ours / 1e6:.1f} against {samples / other / 1e6:.1f} million a second"

    yield "Monte Carlo on one core, to OpenTURNS", rates(one, 10 * peer), 10 * peer / one, ">= 6"
    yield "the same, to NumPy drawing those random numbers alone", rates(one, raw), raw / one, ">= 0.8"
    yield "two threads, to one", rates(two, one), one / two, ">= 1.6"
    peak = command(f"{BEAM.study}run monte_carlo(samples = 1e8) on g").megabytes
    yield "peak memory for 1e8 samples, to 300 MB", f"{peak:.0f} MB", peak / 300, "<= 1"


def rare_events() -> Iterator[Row]:
    for name, problem in RARE.items():
        theirs = partial(peers.ot_importance_sampling, peers.ot_event(problem.marginals, symbolic(problem)), 0.01)
        for method in ("importance_sampling", "auto"):
            (ours, found), (peer, pf) = in_turns(solve(problem, method), theirs, repeats=20)
            agree(found["pf"] / pf, 1, 0.06)
            times = f"{1e3 * ours:.1f} against {1e3 * peer:.0f} ms"
            if method == "auto":
                yield "time of `auto` there, to that peer's", times, ours / peer, "<= 2"
            else:
                yield f"`{method}`, {name} (Pf {pf:.0e}), to OpenTURNS", times, peer / ours, ">= 4"


def peer_loops(cases: list[Problem]) -> dict[str, Callable[[], list[float]]]:
    """Each gives the index of every case. The limit state is built once, outside the loop."""
    function, g = symbolic(BEAM), BEAM.function()
    return {
        "OpenTURNS": lambda: [
            peers.ot_form(peers.ot_event(case.marginals, function)).getGeneralisedReliabilityIndex() for case in cases
        ],
        "Pystra": lambda: [peers.pystra_form(case.marginals, g) for case in cases],
    }


def one_form() -> Iterator[Row]:
    """Unlike the peers, relstudy by default also searches for other design points, and draws a check sample."""
    for name, loop in peer_loops([BEAM]).items():
        (ours, found), (peer, betas) = in_turns(solve(BEAM, "form"), loop, repeats=50)
        agree(found["beta"], betas[0], 1e-3)
        yield (
            f"one FORM solve with its self-checks, to {name}",
            f"{1e3 * ours:.1f} against {1e3 * peer:.1f} ms",
            peer / ours,
            ">= 1",
        )


def sweep() -> Iterator[Row]:
    loads, covs = np.array(list(product(np.linspace(120, 240, 100), np.linspace(0.1, 0.3, 100)))).T
    block = "sweep s {\nover M.mean = 120 to 240 points 100\nover M.cov = 0.1 to 0.3 points 100\nrun form on g\n}"
    ran = min((command(BEAM.study + block) for _ in range(3)), key=lambda each: each.seconds)
    betas = [row["g"]["form"]["beta"] for row in json.loads(ran.output)["results"]["s"]["rows"]]
    study = check_source(Source("s.rel", BEAM.study))
    span = study.declared["M"].span
    batch = Scenario(study, cases=loads.size).set("M", "mean", loads, span).set("M", "cov", covs, span)
    solver, _ = best(lambda: design_points(Analysis(batch, "g", Environment())))
    cases = [BEAM.changed("M", float(load), float(cov)) for load, cov in zip(loads, covs, strict=True)]
    loops = {name: best(loop, 1) for name, loop in peer_loops(cases).items()}
    for _, theirs in loops.values():
        agree(betas, theirs, 2e-3)
    name = min(loops, key=lambda name: loops[name][0])
    peer = loops[name][0]
    yield (
        f"10,000-case FORM sweep, solver alone, to {name}",
        f"{100 * solver:.1f} against {100 * peer:.0f} µs a case",
        peer / solver,
        ">= 200",
    )
    yield (
        f"the same as a whole `rel run --json`, to {name}",
        f"{ran.seconds:.2f} against {peer:.0f} s",
        peer / ran.seconds,
        ">= 20",
    )


CALIBRATION = """
const z = 1
const chi = 0.5
const gamma_M = 1.2
const gamma_Q = 1.5
const gamma_W = 1.5
const share = 0.5
var R ~ lognormal(mean = 1, cov = 0.1, fractile = 5 %)
var G ~ normal(mean = 1, cov = 0.1)
var Q ~ gumbel(mean = 0.8, cov = 0.2)
var W ~ gumbel(mean = 0.7, cov = 0.35)
limit g = z * R - (1 - chi) * G - chi * (share * Q + (1 - share) * W)
calibrate c {
  over R.cov = 0.06 to 0.18 points 5
  over chi = 0.1 to 0.9 points 10
  over share = 0 to 1 points 6
  rule z from z * R.characteristic / gamma_M = 1.35 * (1 - chi) + chi * (gamma_Q * share + gamma_W * (1 - share))
  find gamma_M between 0.8 and 2
  find gamma_Q between 0.8 and 3
  find gamma_W between 0.8 and 3
  run form on g
  target beta = 3.8
}
"""


def calibration() -> Iterator[Row]:
    """relstudy's time includes assessing the current factors, rounding, and verifying every set by sampling."""
    situations = list(product(np.linspace(0.06, 0.18, 5), np.linspace(0.1, 0.9, 10), np.linspace(0, 1, 6)))

    def beta(factors: np.ndarray, cov: float, chi: float, share: float) -> float:
        zeta = np.sqrt(np.log1p(cov**2))
        load = 1.35 * (1 - chi) + chi * (factors[1] * share + factors[2] * (1 - share))
        z = factors[0] * load / np.exp(-(zeta**2) / 2 + fifth * zeta)
        laws = [
            ("R", "lognormal", 1, cov),
            ("G", "normal", 1, 0.1),
            ("Q", "gumbel", 0.8, 0.16),
            ("W", "gumbel", 0.7, 0.245),
        ]
        return peers.pystra_form(laws, lambda R, G, Q, W: z * R - (1 - chi) * G - chi * (share * Q + (1 - share) * W))

    def betas(sets: np.ndarray) -> np.ndarray:
        return np.array([[beta(factors, *situation) for situation in situations] for factors in sets])

    fifth, goal = stats.norm.ppf(0.05), Goal(np.ones(300), np.full(300, 3.8))
    ours, found = best(partial(relstudy.run_text, CALIBRATION, jobs=1), 3)
    peer, optimum = best(
        lambda: optimise(betas, np.array([1.2, 1.5, 1.5]), np.full(3, 0.8), np.array([2.0, 3, 3]), goal), 1
    )
    agree(list(found["c.factors"].values()), optimum.factors, 2e-3)
    yield (
        "three factors over 300 situations, to the same optimiser on Pystra",
        f"{ours:.2f} against {peer:.0f} s",
        peer / ours,
        ">= 50",
    )


def start_up() -> Iterator[Row]:
    ours = min(command(f"{BEAM.study}run form, sorm on g").seconds for _ in range(9))
    floor, _ = best(lambda: subprocess.run([sys.executable, "-c", "import scipy.special"], check=True), 9)
    yield (
        "time of a small `rel run --json`, to importing `scipy.special`",
        f"{ours:.2f} against {floor:.2f} s",
        ours / floor,
        "<= 2",
    )


def growth() -> Iterator[Row]:
    """Whole commands, less the time and the memory of an empty study."""

    def variables(count: int) -> dict[str, Any]:
        laws = "".join(f"var x{k} ~ lognormal(mean = 1, cov = 0.2)\n" for k in range(count))
        total = " + ".join(f"x{k}" for k in range(count))
        return {"study": f"{laws}limit g = {count + 0.7 * count**0.5} - ({total})\nrun form, importance_sampling on g"}

    def cases(count: int) -> dict[str, Any]:
        return {"study": f"{BEAM.study}sweep s {{\nover M.mean = 120 to 240 points {count}\nrun form on g\n}}"}

    def samples(count: int) -> dict[str, Any]:
        return {"study": f"{BEAM.study}run monte_carlo(samples = {count}) on g"}

    def statements(count: int) -> dict[str, Any]:
        chain = "".join(f"let a{k + 1} = a{k} * 1.00001 + 0.00001\n" for k in range(count))
        return {"study": f"var a0 ~ normal(mean = 3, sd = 1)\n{chain}limit g = a{count} - 1\nrun form on g"}

    def rows(count: int) -> dict[str, Any]:
        values = np.random.default_rng(0).lognormal(6, 0.1, count)
        table = "id,fy\n" + "".join(f"{k},{value:.2f}\n" for k, value in enumerate(values))
        return {"study": 'data d = "t.csv"\nfit f {\nvalues = d.fy\n}', "files": {"t.csv": table}}

    def measured(arguments: dict[str, Any]) -> np.ndarray:
        return np.min([(ran.seconds, ran.megabytes) for ran in (command(**arguments) for _ in range(2))], axis=0)

    empty = measured({"study": "const a = 1"})
    for make, count in ((variables, 100), (cases, 10**4), (samples, 10**7), (statements, 2000), (rows, 10**4)):
        small, large = measured(make(count)), measured(make(10 * count))
        figures = f"{small[0]:.1f} to {large[0]:.1f} s, {small[1]:.0f} to {large[1]:.0f} MB"
        # Ten times the variables need a hundred times the second derivatives.
        goal = "<= 100" if make is variables else "<= 13"
        yield (
            f"growth from {count:,} {make.__name__} to ten times as many",
            figures,
            float(np.max((large - empty) / (small - empty))),
            goal,
        )


ROWS: list[Callable[[], Iterator[Row]]] = [monte_carlo, rare_events, one_form, sweep, calibration, start_up, growth]


def main(wanted: list[str]) -> int:
    if unknown := set(wanted) - {each.__name__ for each in ROWS}:
        raise SystemExit(f"no row is called {min(unknown)}; choose from {', '.join(each.__name__ for each in ROWS)}")
    print(f"Python {sys.version.split()[0]}, NumPy {np.__version__}, {peers.VERSIONS}\n")
    print("| Ratio of | Measured | Ratio | Goal |\n|---|---|---|---|")
    missed = False
    for measure in (each for each in ROWS if not wanted or each.__name__ in wanted):
        for what, figures, ratio, goal in measure():
            holds = ratio >= float(goal[3:]) if goal[0] == ">" else ratio <= float(goal[3:])
            missed |= not holds
            print(
                f"| {what} | {figures} | {ratio:,.{0 if ratio >= 20 else 2}f} | {goal}{'' if holds else ', MISSED'} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
