"""A `run`: the methods side by side, then what each has to add."""

from collections.abc import Callable, Sequence

from ...dsl.runs import MethodResult
from ...dsl.study import RandomVariable
from ...dsl.verdicts import deciding
from .. import numbers
from ..document import Block, Cell, Paragraph, marked, table
from ..inline import Inline, Rich, code, rich, words
from . import BETA, PF, Part, callouts, status_cell, target_text, titled
from .design_point import design_point, second_order, system
from .factors import design_values, partial_factors
from .inputs import variables_table
from .moments import moments
from .sampling import auto, samples
from .sensitivities import sensitivity, sobol
from .view import RunView
from .workings import hand_sheet

SECTIONS: tuple[Callable[[RunView], Sequence[Block]], ...] = (
    auto,
    system,
    design_point,
    second_order,
    moments,
    samples,
    design_values,
    partial_factors,
    sensitivity,
    sobol,
)
"""Each shows one method, or a few of a kind, and returns nothing if they did not run."""
_SAMPLING = {"latin_hypercube": "Latin hypercube", "sobol": "Sobol points"}


def run(view: RunView) -> Part:
    first, declared = view.entries[0], view.study.declared[view.limit]
    variant = view.name != view.limit
    description = first.plan.statement.description or ("" if variant else declared.description)
    kind = "Run" if variant else "System" if declared.kind == "system" else "Limit state"
    lead = rich(
        words(
            "Limit state {}{}. ",
            code(view.limit),
            words(", with {}", code(first.plan.condition)) if first.plan.condition else "",
        )
        if variant or first.plan.condition
        else ""
    )
    lead = rich(lead, words("Target: {}.", target_text(view.target)) if view.target else "")
    blocks: list[Block] = [Paragraph(lead, "lead")] if lead else []
    solved = any(result.status != "failed" for result in view.results)
    if solved:
        blocks += _changed_variables(view)
    blocks += _comparison(view)
    blocks += callouts(each for result in view.results if result.task.method.rank for each in result.diagnostics)
    blocks += [block for section in SECTIONS for block in section(view)]
    blocks += callouts(each for result in view.results if not result.task.method.rank for each in result.diagnostics)
    if solved and view.illustrated:
        points = view.design_points
        blocks += hand_sheet(view.limit, view.scenario, points[0]["design_point"] if points else None)
    return Part(titled(kind, view.name, description), blocks, (view.name, view.name.partition(".")[0]))


def _changed_variables(view: RunView) -> list[Block]:
    names = dict.fromkeys(override.knob.name for override in view.entries[0].plan.overrides)
    changed = [each for name in names if isinstance(each := view.study.declared[name], RandomVariable)]
    return [variables_table(view.caption("Changed variables"), changed, view.scenario)] if changed else []


def method_title(result: MethodResult) -> str:
    extra = _SAMPLING.get(result.options.get("sampling", ""), "Breitung" if result.task.name == "sorm" else "")
    return ", ".join(filter(None, (result.task.method.title, extra)))


def interval_text(interval: Sequence[float] | None) -> Rich:
    return rich(numbers.probability(interval[0]), " to ", numbers.probability(interval[1])) if interval else ()


def _comparison(view: RunView) -> list[Block]:
    best = deciding(view.results)
    if best is None:
        return []
    methods = [result for result in view.results if result.task.method.rank]
    reference = best.fields["pf"] if "interval" in best.fields and len(methods) > 1 else None
    rows: list[list[Inline | Cell]] = []
    for result in methods:
        fields = result.fields
        variants = {method_title(result): fields}
        variants |= {
            f"SORM, {name.capitalize()}": fields[name] for name in ("hohenbichler", "tvedt") if fields.get(name)
        }
        for title, found in variants.items():
            sampled = "cov" in found
            rows.append(
                [
                    marked(title, "strong" if found is best.fields and len(methods) > 1 else ""),
                    numbers.fixed(found["beta"]),
                    numbers.probability(found["pf"]),
                    numbers.significant(found["pf"] / reference, 3) if reference and found["pf"] is not None else "",
                    numbers.percent(found["cov"]) if sampled else "",
                    interval_text(found.get("interval")),
                    numbers.count(found["evaluations"]) if found.get("evaluations") else "",
                    status_cell(result.status),
                ]
            )
    header: list[Inline] = [
        "Method",
        BETA,
        PF,
        rich(PF, " ratio"),
        "CoV [%]",
        rich("95 % interval of ", PF),
        "Evaluations",
        "Status",
    ]
    note = "The method in bold decides the verdict" + (", and the ratios refer to it." if reference else ".")
    return [table(view.caption("Reliability"), header, rows, note if len(methods) > 1 else "", main=True)]
