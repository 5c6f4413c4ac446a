"""Factors from design points and from closed-form methods, each with what it achieves."""

from functools import partial
from typing import Any

from ...dsl.blocks.lrfd import METHODS, LrfdEntry
from ...dsl.blocks.point_factors import FactorsEntry
from ...dsl.schema import Fields
from ...dsl.units import Unit
from .. import charts, numbers
from ..document import Block, Cell, Figure, Paragraph, table
from ..inline import Inline, Rich, joined, rich, styled, symbol, with_unit, words
from . import BETA, Part, target_text
from .blocks import caption_of, case_cells, case_header, heading, part_of
from .calibration import achieved_cell

_STEPS = {
    "trial_mean": "Trial mean resistance",
    "sd_G": "$sigma_G$",
    "skewness_G": "Skewness of $G$",
    "beta_2T": "Second-moment target $beta_2T$",
    "k": "$k$: mean of the loads over the least",
    "x": "Exponent $x$ = min(1.8 $k$, 5)",
    "alpha": "$alpha$",
    "lambda": "Log-mean $lambda$",
    "zeta": "Log-sd $zeta$",
    "zeta_R": "Log-sd $zeta_R$",
    "V_t": "CoV of the converted load",
    "c": "Share $c$",
    "N": "Norm $N$",
    "u": "Adjustment $u$",
    "alpha_R": "$alpha_R$",
    "resistance": "Resistance at the design point",
    "load": "Design value",
    "passes": "Mean resistance after passes 0 to 5",
}


def _of(letter: str, name: str) -> Rich:
    return rich(symbol(letter), styled(name.replace("_", ","), "sub"))


def point_factors(entry: FactorsEntry) -> Part:
    plan, output, fields = entry.plan, entry.output, entry.output.fields
    knob, leaves, names = plan.plan.finds[0].knob, entry.cases.leaves, list(plan.variables)
    lead = words("Each case is designed to the target by FORM, with {} as the design parameter. ", symbol(knob.path))
    lead = rich(lead, words("Target: {}.", target_text(entry.target)) if entry.target else "")
    points = [
        [
            *case_cells(row["case"], leaves),
            numbers.significant(row["value"], 5),
            *(numbers.significant(row["ratio"][name] * row["characteristic"][name]) for name in names),
        ]
        for row in fields["rows"]
    ]
    header = [
        *case_header(leaves),
        heading(knob.path, knob.leaf),
        *(with_unit(rich(symbol(name), "*"), unit) for name, unit in plan.variables.items()),
    ]
    factors = [
        [
            *case_cells(row["case"], leaves),
            *(numbers.fixed(row["factor"][name]) for name in names),
            *(numbers.fixed(row["psi"][name]) for name in plan.loads),
        ]
        for row in fields["rows"]
    ]
    note = words(
        "A load is multiplied by its $gamma$, and a resistance divided: $phi$ = 1/$gamma$.{}",
        " ψ is a companion's design value over its value when it leads." * bool(plan.loads),
    )
    factor_header = [*(_of("gamma", name) for name in names), *(_of("psi", name) for name in plan.loads)]
    blocks: list[Block] = [
        Paragraph(lead, "lead"),
        table(caption_of("Design points", output), header, points, keys=len(leaves)),
        table(
            caption_of("Factors, case by case,", output),
            [*case_header(leaves), *factor_header],
            factors,
            note,
            keys=len(leaves),
            main=True,
        ),
        _checks(entry, factor_header),
    ]
    return part_of(output, blocks)


def _checks(entry: FactorsEntry, factor_header: list[Rich]) -> Block:
    plan, leaves = entry.plan, entry.plan.set_schema()["case"]
    rows: list[list[Inline | Cell]] = []
    for own, target in zip(entry.output.fields["sets"], entry.targets, strict=True):
        for name in plan.checks:
            source, check = own["rounded"] if name == "rounded" else own, own["check"][name]
            values = [*source["factor"].values(), *(own["psi_matrix"] if name == "matrix" else source["psi"]).values()]
            shown = [
                numbers.fixed(value, 2 if name == "rounded" and round(value, 2) == value else 3) for value in values
            ]
            betas = joined([numbers.fixed(each["beta"]) for each in check["leading"].values()]) or numbers.fixed(
                check["beta"]
            )
            title = {"factors": "Largest ψ" if plan.loads else "As read", "matrix": "Single ψ", "rounded": "Rounded"}[
                name
            ]
            rows.append(
                [
                    *case_cells(own["case"], leaves),
                    title,
                    *shown,
                    numbers.significant(check["value"], 5),
                    betas,
                    achieved_cell(check["achieved"], target),
                ]
            )
    knob = plan.plan.finds[0].knob
    header = [
        *case_header(leaves),
        "Set",
        *factor_header,
        heading(knob.path, knob.leaf),
        rich(BETA, " by FORM"),
        rich(BETA, " achieved"),
    ]
    note = "The structure is designed again with each set. ▼ lies more than 0.05 below the target."
    if plan.loads:
        note += (
            " A set takes the least favourable factor of any case, and the most onerous case governs. The single ψ "
            "keeps the total companion effect of each case."
        )
    return table(caption_of("Verification", entry.output), header, rows, note, keys=len(leaves) + 1, main=True)


def lrfd(entry: LrfdEntry) -> Part:
    plan, output, fields, target = entry.plan, entry.output, entry.output.fields, float(entry.target.beta)
    full = output.session.study.look.detail == "full"
    inputs = [
        [
            symbol(name),
            *(numbers.exact(each[key], 4) if name != plan.resistance else "designed" for key in ("nominal", "mean")),
            *(numbers.exact(each[key], 4) for key in ("bias", "cov", "skewness")),
        ]
        for name, each in fields["variables"].items()
    ]
    header: list[Inline] = [
        "Variable",
        with_unit("Nominal", plan.unit),
        with_unit("Mean", plan.unit),
        "Bias",
        "CoV",
        "Skewness",
    ]
    lead = words("A design is $R_n$ = Σ $gamma$ $Q_n$ / $phi$. Target: {}.", target_text(entry.target))
    blocks: list[Block] = [
        Paragraph(lead, "lead"),
        *([table(caption_of("Resistance and loads", output), header, inputs)] if full else []),
    ]
    solved = [method for method in entry.methods if fields[method]["status"] != "failed"]
    rows: list[list[Inline | Cell]] = [
        [
            title,
            *(numbers.fixed(value, digits) for value in (own["phi"], *own["gamma"].values())),
            numbers.significant(own["mean_resistance"]),
            numbers.fixed(own["beta"], 2),
            achieved_cell(own["achieved"], target),
        ]
        for method in solved
        for title, own, digits in ((METHODS[method], fields[method], 3), ("… rounded", fields[method]["rounded"], 2))
    ]
    header = [
        "Method",
        symbol("phi"),
        *(_of("gamma", name) for name in plan.loads),
        with_unit("Mean resistance", plan.unit),
        rich(BETA, " by FORM"),
        rich(BETA, " achieved"),
    ]
    note = (
        "The structure is designed with each set, and what it achieves comes from sampling. ▼ lies more than 0.05 "
        "below the target."
    )
    blocks += [table(caption_of("Factors and verification", output), header, rows, note, main=True)] if rows else []
    reached = {METHODS[method]: beta for method in solved if (beta := fields[method]["achieved"]) is not None}
    if full and len(reached) > 1:
        blocks.append(
            Figure(
                words("The $beta$ that each method's factors achieve, against the target."),
                partial(_draw, reached, target),
                (5.6, 0.8 + 0.26 * len(reached)),
            )
        )
    if full and solved:
        steps = [
            row
            for method in solved
            for row in _steps(METHODS[method], fields[method]["steps"], output.schema[method]["steps"])
        ]
        blocks.append(table(caption_of("Intermediate steps", output), ["Method", "Step", "Value"], steps))
    return part_of(output, blocks)


def _steps(title: str, steps: Fields, schema: Any) -> list[list[Inline]]:
    rows: list[list[Inline]] = []
    for name, value in steps.items():
        label = words(("First pass: " if name.startswith("first_") else "") + _STEPS[name.removeprefix("first_")])
        leaf = schema[name]
        unit = leaf if isinstance(leaf, Unit) else next(iter(leaf.values())) if isinstance(value, dict) else leaf.item
        if isinstance(value, dict):
            shown = joined(
                [rich(symbol(load), ":\u00a0", numbers.significant(each)) for load, each in value.items()], "; "
            )
        else:
            shown = joined(
                [numbers.significant(each) for each in (value if isinstance(value, list) else [value])], "; "
            )
        rows.append([title if not rows else "", with_unit(label, unit), rich("= ", shown)])
    return rows


def _draw(reached: dict[str, float], target: float, canvas: Any) -> None:
    axes = canvas.add_subplot()
    gaps = [beta - target for beta in reached.values()]
    charts.bars(axes, list(reached), gaps, f"β achieved less the target of {target:.3g}")
