"""FORM and SORM: design points, alphas, curvatures, and the components of a system."""

from functools import partial
from typing import Any

import numpy as np

from ...dsl.analysis import Analysis
from ...dsl.schema import Fields
from ...solvers.design_points import Search
from .. import charts, numbers
from ..document import Block, Figure, Paragraph, table
from ..inline import Inline, code, joined, rich, symbol, with_unit, words
from . import BETA, PF
from .view import RunView

MOST_BARS, MOST_POINTS, MOST_COLUMNS = 12, 12, 8


def design_point(view: RunView) -> list[Block]:
    form, auto = view.result("form"), view.result("auto")
    point = view.fields("form") or view.fields("response_surface")
    blocks: list[Block] = [_point_table(view, point)] if point else []
    points = view.design_points
    if len(points) > 1 or (points and not point):
        blocks.append(_points_table(view, points))
    if view.illustrated and (form or (auto and auto.detail.found.search)):
        analysis, search = form.detail if form else (auto.detail.analysis, auto.detail.found.search)  # type: ignore[union-attr]
        if not analysis.costly:  # a picture of the limit state takes thousands of evaluations
            blocks.append(_figure(analysis, search, point.get("alpha")))
        elif point:
            caption = words("The sensitivity factors $alpha$, positive for a resistance.")
            blocks.append(Figure(caption, lambda canvas: _draw_alphas(canvas.subplots(), point["alpha"]), (3.6, 2.2)))
    return blocks


def _point_table(view: RunView, point: Fields) -> Block:
    names = list(view.variables)
    if len(names) > 30:
        names.sort(key=lambda name: -abs(point["alpha"][name]))
    rows = []
    for name in names[:30]:
        mean, value, alpha = view.mean(name), point["design_point"][name], point["alpha"][name]
        u = numbers.fixed(point["design_point_u"][name]) if "design_point_u" in point else ""
        ratio = numbers.fixed(value / mean) if mean else ""
        rows.append(
            [
                *view.naming(name),
                numbers.exact(mean, 4),
                _coordinate(view, name, value),
                ratio,
                u,
                numbers.fixed(alpha),
                numbers.percent(alpha**2),
            ]
        )
    header: list[Inline] = [
        "Variable",
        "Unit",
        "Mean",
        words("Design point $x$*"),
        words("$x$*/mean"),
        words("$u$*"),
        words("$alpha$"),
        words("$alpha$² [%]"),
    ]
    note = f"The 30 most important of {len(names)} variables. " if len(names) > 30 else ""
    if view.scenario.correlations(names):
        note += "With correlation, α is the unit gradient in the correlated normal variables, and differs from −u*/β."
    return table(view.caption("Design point"), header, rows, note, main=True)


def _coordinate(view: RunView, name: str, value: float) -> Inline:
    """What is left of a zero by the solver's tolerance is shown as zero."""
    spread = float(view.scenario.variable(name).law.sd) / view.study.unit_of(name).factor
    return numbers.significant(0.0 if abs(value) < 1e-5 * spread < np.inf else value)


def _points_table(view: RunView, points: list[Fields]) -> Block:
    names = list(view.variables)
    if len(names) > MOST_COLUMNS:
        laws = {name: view.scenario.variable(name).law for name in names}
        distance = {
            name: max(
                abs(float(law.cdf(each["design_point"][name] * view.variables[name].factor)) - 0.5)
                for each in points[:MOST_POINTS]
            )
            for name, law in laws.items()
        }
        leading = sorted(names, key=lambda name: -distance[name])[:MOST_COLUMNS]
        names = [name for name in names if name in leading]
    rows = [
        [
            str(position),
            numbers.fixed(each["beta"]),
            numbers.probability(each["pf"]),
            "corner" if each["corner"] else "",
            *(_coordinate(view, name, each["design_point"][name]) for name in names),
        ]
        for position, each in enumerate(points[:MOST_POINTS], 1)
    ]
    header: list[Inline] = [
        "Point",
        BETA,
        words("Φ(−$beta$)"),
        "Kind",
        *(with_unit(symbol(name), view.study.unit_of(name)) for name in names),
    ]
    note = f"The nearest {MOST_POINTS} of {len(points)} points. " if len(points) > MOST_POINTS else ""
    note += "Only the most important variables are shown." if len(names) < len(view.variables) else ""
    return table(view.caption("Design points" if len(points) > 1 else "Design point"), header, rows, note)


def _figure(analysis: Analysis, search: Search, alpha: dict[str, float] | None) -> Figure:
    where = "The limit state in standard normal space; failure is shaded and the design points are marked"
    if len(analysis.random) > 2:
        where = (
            "A slice of standard normal space through the design point, in the two leading variables; failure is shaded"
        )
    both = words(
        "Left: the sensitivity factors $alpha$, positive for a resistance. Right: {}", where[0].lower() + where[1:]
    )
    return Figure(
        rich(both if alpha else where, "."), partial(_draw, analysis, search, alpha), (6.6 if alpha else 3.6, 2.8)
    )


def _draw(analysis: Analysis, search: Search, alpha: dict[str, float] | None, canvas: Any) -> None:
    axes = charts.grid_of(canvas, 2 if alpha else 1, 2)
    if alpha:
        _draw_alphas(axes[0], alpha)
    _draw_space(axes[-1], analysis, search)


def _draw_alphas(axes: Any, alpha: dict[str, float]) -> None:
    names = sorted(alpha, key=lambda name: -abs(alpha[name]))[:MOST_BARS]
    charts.bars(axes, [charts.label(name) for name in names], [alpha[name] for name in names], "α")


def _draw_space(axes: Any, analysis: Analysis, search: Search) -> None:
    nearest, problem = search.nearest, analysis.problem
    weights = np.abs(nearest.normal) + 0.01 * np.abs([point.normal for point in search.points]).sum(axis=0)
    shown = sorted(np.argsort(-weights, kind="stable")[:2])
    reach = max(4.0, 1.35 * np.abs(nearest.u[shown]).max())
    ticks = np.linspace(-reach, reach, 141 if problem.dimension < 100 else 61)
    labels = [f"u of {charts.label(analysis.random[index])}" for index in shown]
    u = np.tile(nearest.u[:, None], ticks.size ** len(shown))
    u[shown] = np.reshape(np.meshgrid(*[ticks] * len(shown)), (len(shown), -1))
    g = problem.function.value(problem.joint.physical(u))
    if len(shown) == 1:
        axes.plot(
            ticks, np.where(np.isfinite(g), g, np.nan) / analysis.study.unit_of(analysis.limit).factor, color=charts.INK
        )
        axes.fill_between(
            ticks, 0, 1, where=~(g > 0), color=charts.PALE, linewidth=0, transform=axes.get_xaxis_transform()
        )
        axes.plot([point.u[0] for point in search.points], [0] * len(search.points), "o", color="black")
        axes.set(
            xlabel=labels[0],
            ylabel=charts.label(analysis.limit, analysis.study.unit_of(analysis.limit)),
            xlim=(-reach, reach),
        )
        return
    scale = np.median(np.abs(g[np.isfinite(g)])) if np.isfinite(g).any() else 1.0
    with np.errstate(all="ignore"):
        height = np.nan_to_num(np.tanh(g / (scale or 1.0)), nan=-1.0).reshape(ticks.size, -1)
    if height.min() <= 0:
        axes.contourf(ticks, ticks, height, [-2, 0], colors=[charts.PALE])
    if height.min() < 0 < height.max():
        axes.contour(ticks, ticks, height, [0], colors=[charts.INK], linewidths=1.2)
    turn = np.linspace(0, 2 * np.pi, 90)
    axes.plot(
        *np.linalg.norm(nearest.u[shown]) * np.array([np.cos(turn), np.sin(turn)]), ":", color="#555555", linewidth=0.8
    )
    axes.plot(*np.array([[0, 0], nearest.u[shown]]).T, "-+", color="black", linewidth=0.7, markevery=[0])
    for position, point in enumerate(search.points[:MOST_POINTS], 1):
        if np.linalg.norm(np.delete(point.u - nearest.u, shown)) < 0.5:  # it lies in the slice
            axes.plot(*point.u[shown], "o", color="black")
            axes.annotate(str(position) * (len(search.points) > 1), point.u[shown], (4, 3), textcoords="offset points")
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")


def second_order(view: RunView) -> list[Block]:
    blocks: list[Block] = []
    if curvatures := view.fields("sorm").get("curvatures"):
        listed = joined([numbers.fixed(each, 4) for each in curvatures])
        if len(curvatures) > 10:
            listed = words("from {} to {}", numbers.fixed(curvatures[0], 4), numbers.fixed(curvatures[-1], 4))
        blocks.append(
            Paragraph(words("Principal curvatures at the design point: {}. A positive one lowers $P_f$.", listed))
        )
    if history := view.fields("response_surface").get("history"):
        betas = joined([numbers.fixed(beta) for beta in history])
        blocks.append(Paragraph(words("The successive fits of the response surface gave $beta$ = {}.", betas)))
    return blocks


def system(view: RunView) -> list[Block]:
    fields = next((found for name in ("form", "auto", "sorm") if (found := view.fields(name)).get("components")), None)
    if fields is None:
        return []
    components = fields["components"]
    others = list(components) if len(components) <= 12 else []
    rows: list[list[Inline]] = [
        [
            code(name),
            view.study.declared[name].description,
            numbers.fixed(each["beta"]),
            numbers.probability(each["pf"]),
            *(numbers.fixed(fields["correlation"][name][other], 2) for other in others),
        ]
        for name, each in components.items()
    ]
    header: list[Inline] = [
        "Component",
        "Description",
        BETA,
        PF,
        *(rich(symbol("rho"), " ", code(name)) for name in others),
    ]
    note = words("Each component is linearised at its own design point, and $rho$ is the correlation of those margins.")
    if fields.get("bounds"):
        note = rich(
            note,
            words(
                " Ditlevsen's bounds on the first-order $P_f$ are {} and {}.",
                *map(numbers.probability, fields["bounds"]),
            ),
        )
    return [table(view.caption("Components"), header, rows, note, main=True)]
