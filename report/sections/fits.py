"""Fitted distributions, and characteristic and design values from tests."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...dsl.blocks.annex_d import AnnexEntry, ModelEntry
from ...dsl.blocks.fits import FRACTILES, TESTS, FitEntry, Ranked
from ...dsl.blocks.samples import GROUP
from ...solvers.distributions import FAMILIES
from ...solvers.distributions.base import title_of
from .. import charts, numbers
from ..document import Block, Cell, Figure, Paragraph, marked, table
from ..inline import Inline, Piece, code, rich, with_unit, words
from . import Part
from .blocks import caption_of, part_of, thinned, value_cell
from .data import box_plots, group_heading, group_rows, sample_text
from .inputs import parameters_text

_TESTS = {"ks": "Kolmogorov-Smirnov", "ad": "Anderson-Darling", "aic": "AIC"}


def fit(entry: FitEntry) -> Part:
    output, pooled, options, unit = entry.output, entry.pooled, entry.options, entry.pooled.sample.unit
    fitted = {name: output.fields["candidates"][name] for name in pooled.order}
    how = "maximum likelihood" if options["method"] == "likelihood" else "moments"
    order = "the sum of the three ranks" if options["rank_by"] == "all" else _TESTS[options["rank_by"]]
    laws: list[list[Inline]] = [
        [
            title_of(name),
            *(numbers.significant(own[key]) for key in ("mean", "sd")),
            parameters_text({key: own[key] for key in (*FAMILIES[name].native, "shift") if key in own}),
            *(numbers.significant(own[key]) for key in ("design_lower", "q05", "q95", "design_upper")),
        ]
        for name, own in fitted.items()
    ]
    levels = (f"{100 * FRACTILES['lower']:.2f} %", "5 %", "95 %", f"{100 * FRACTILES['upper']:.2f} %")
    tests: list[list[Inline | Cell]] = [
        [
            title_of(name),
            numbers.fixed(own["ks"], 4),
            numbers.fixed(own["ks_p"]),
            numbers.probability(own["ks_p_plain"]),
            numbers.fixed(own["ad"]),
            numbers.fixed(own["ad_p"]),
            numbers.fixed(own["aic"], 1),
            ", ".join(str(own["ranks"][test]) for test in TESTS),
            marked("rejected", "doubt") if own["rejected"] else "not rejected",
        ]
        for name, own in fitted.items()
    ]
    note = (
        f"The p-values allow for the estimated parameters, by a parametric bootstrap with seed {options['seed']}; "
        f"{'0.005' if options['shift'] else '0.001'} is the least that it can give. "
        "The plain p-value, which older tools print, does not, and flatters the fit. Anderson-Darling decides "
        f"the rejection, at the {100 * options['significance']:g} % level."
    )
    blocks: list[Block] = [
        Paragraph(rich(sample_text(pooled.sample), f"They are fitted by {how}, and ordered by {order}."), "lead"),
        table(
            with_unit(caption_of("Fitted distributions", output), unit),
            ["Family", "Mean", "SD", "Native parameters", *levels],
            laws,
            "The last four columns are fractiles; the outer two are the design fractiles of EN 1990 for β = 3.8.",
            main=True,
        ),
        table(
            caption_of("Goodness of fit", output),
            [
                "Family",
                words("KS $D$"),
                words("$p$"),
                words("Plain $p$"),
                words("AD $A$²"),
                words("$p$"),
                "AIC",
                "Ranks",
                "Result",
            ],
            tests,
            note,
            main=True,
        ),
        Figure(
            rich("The histogram of the values, with the fitted densities."),
            partial(_draw_histogram, pooled),
            (5.8, 2.7),
        ),
        Figure(
            rich("Probability plots: each value against the fractile that the fit predicts for it."),
            partial(_draw_plots, pooled),
            (min(6.6, 2.4 * len(fitted)), 2.05 * -(-len(fitted) // 3)),
        ),
    ]
    best = fitted[pooled.order[0]]
    finding = words(
        "{}: the best fit is {}, with a mean of {} and an SD of {}{} ({}).",
        output.description or code(output.name),
        title_of(pooled.order[0]),
        *(numbers.quantity(numbers.significant(best[key]), unit) for key in ("mean", "sd")),
        "; even this one is rejected" * best["rejected"],
        Piece(output.name, ("ref",)),
    )
    return part_of(output, [*blocks, *_groups(entry)], [finding])


def _groups(entry: FitEntry) -> list[Block]:
    fields, sample = entry.output.fields, entry.pooled.sample
    if not entry.groups:
        return []
    families = list(fields["ranking"])
    rows: list[list[Inline | Cell]] = []
    for group in fields["groups"]:
        own = [group["candidates"][name] for name in families]
        ranks = [
            marked(", ".join(str(each["ranks"][test]) for test in TESTS), "doubt" if each["rejected"] else "")
            if each["status"] != "failed"
            else "no fit"
            for each in own
        ]
        rows.append(
            [value_cell(group["case"][GROUP]), numbers.count(group["n"]), *ranks, title_of(group["best"] or "")]
        )
    sums = [marked(", ".join(str(fields["ranking"][name][test]) for test in TESTS), "strong") for name in families]
    rows.append([marked("Sum", "strong"), "", *sums, marked(title_of(fields["best_across_groups"]), "strong")])
    note = "Each cell gives the ranks by Kolmogorov-Smirnov, Anderson-Darling and AIC. Italics mark a rejected fit."
    header: list[Inline] = [group_heading(sample), words("$n$"), *map(title_of, families), "Best"]
    return [
        table(caption_of("Ranking across the groups", entry.output), header, rows, note, main=True),
        box_plots([sample]),
    ]


def _draw_histogram(ranked: Ranked, canvas: Any) -> None:
    axes, unit = canvas.add_subplot(), ranked.sample.unit
    x = ranked.sample.values / unit.factor
    density, edges = np.histogram(x, int(np.clip(np.sqrt(x.size), 5, 40)), density=True)
    charts.histogram(axes, edges, density, charts.label(ranked.sample.title.replace(".", " "), unit))
    grid = np.linspace(x.min() - 0.15 * np.ptp(x), x.max() + 0.15 * np.ptp(x), 160)
    for position, name in enumerate(ranked.order):
        axes.plot(
            grid,
            ranked.fits[name].law.pdf(grid * unit.factor) * unit.factor,
            **charts.style(position),
            label=title_of(name),
        )
    axes.set_ylim(0, 1.3 * density.max())
    axes.locator_params(axis="x", nbins=8)
    charts.legend(canvas, axes)


def _draw_plots(ranked: Ranked, canvas: Any) -> None:
    x, factor = np.sort(ranked.sample.values), ranked.sample.unit.factor
    levels = (np.arange(x.size) + 0.6) / (x.size + 0.2)  # Cunnane's plotting positions
    # Evenly spread in the normal variate, so that a large sample keeps its tails.
    shown = (
        np.unique(
            np.searchsorted(
                levels, special.ndtr(np.linspace(special.ndtri(levels[0]), special.ndtri(levels[-1]), 90))
            ).clip(0, x.size - 1)
        )
        if x.size > 90
        else np.arange(x.size)
    )
    for axes, name in zip(charts.grid_of(canvas, len(ranked.order), 3), ranked.order, strict=True):
        axes.plot(x[[0, -1]] / factor, x[[0, -1]] / factor, color="#777777", linewidth=0.8)
        axes.plot(
            ranked.fits[name].law.quantile(levels[shown]) / factor,
            x[shown] / factor,
            "o",
            markersize=2.2,
            color=charts.INK,
        )
        axes.set(title=title_of(name), xlabel="Fitted", ylabel="Observed")
        axes.locator_params(nbins=4)


def _source(factors: str) -> str:
    return (
        "Tables D1 and D2, interpolated in 1/n"
        if factors == "table"
        else "the formula behind Tables D1 and D2, at 0.95 and 0.999"
    )


def annex_d(entry: AnnexEntry) -> Part:
    output, sample, options = entry.output, entry.sample, entry.options
    rows: list[list[Inline]] = [
        [
            *(
                [
                    group,
                    numbers.count(own["n"]),
                    numbers.significant(own["mean"]),
                    numbers.fixed(own["cov"]),
                    numbers.fixed(own["k_n"], 2),
                    numbers.fixed(own["k_dn"], 2),
                ]
                if name == "normal"
                else [""] * 6
            ),
            name.capitalize(),
            *(numbers.significant(own[name][key]) for key in ("characteristic", "design")),
            numbers.fixed(own[name]["factor"]),
        ]
        for group, own in group_rows(output.fields)
        for name in ("normal", "lognormal")
    ]
    header: list[Inline] = [
        group_heading(sample),
        words("$n$"),
        with_unit("Mean", sample.unit),
        words("$V$"),
        words("$k_n$"),
        words("$k_d_n$"),
        "Model",
        *(with_unit(title, sample.unit) for title in ("Characteristic", "Design value")),
        "Ratio",
    ]
    known = (
        "known beforehand"
        if options["cov"]
        else "unknown, and taken from the tests"
        + (f", but not below {options['least_cov']:g}" if options["least_cov"] else "")
    )
    text = words(
        "$V$ is {}. The factors come from {}.{}",
        known,
        _source(options["factors"]),
        words(" The design value includes $eta$ = {}.", numbers.exact(options["eta"])) if options["eta"] != 1 else "",
    )
    return part_of(
        output,
        [
            Paragraph(rich(sample_text(sample), text), "lead"),
            table(caption_of("EN 1990 Annex D values", output), header, rows, keys=0, main=True),
        ],
    )


_MODEL = {
    "b": "Mean correction $b$ (D.7)",
    "correlation": "Correlation of tests and predictions",
    "cov_error": "CoV of the error $V_δ$ (D.13)",
    "cov_inputs": "CoV from the inputs $V_rt$",
    "cov": "CoV of the resistance $V_r$ (D.14b)",
    "k_n": "$k_n$",
    "k_dn": "$k_d_n$",
    "characteristic": "Characteristic resistance, over the model's value at the mean inputs",
    "design": "Design resistance, over the same",
    "factor": "Partial factor $gamma_M$",
}


def resistance_model(entry: ModelEntry) -> Part:
    output, fields = entry.output, entry.output.fields
    rows: list[list[Inline]] = [[words(title), numbers.fixed(fields[key])] for key, title in _MODEL.items()]
    lead = rich(
        sample_text(entry.tested),
        f"The procedure is that of EN 1990, clause D8, with factors from {_source(fields['factors'])}.",
    )
    figure = Figure(
        words("Tested against predicted resistance, with the line of slope $b$."),
        partial(_draw_pairs, entry),
        (3.8, 3.0),
    )
    return part_of(
        output,
        [
            Paragraph(lead, "lead"),
            table(caption_of("Resistance model", output), ["Quantity", "Value"], rows, main=True),
            figure,
        ],
    )


def _draw_pairs(entry: ModelEntry, canvas: Any) -> None:
    axes, unit, shown = canvas.add_subplot(), entry.tested.unit, list(thinned(entry.tested.values.size, 400))
    x, y = entry.predicted.values / unit.factor, entry.tested.values / unit.factor
    axes.plot([0, 1.05 * x.max()], [0, 1.05 * x.max() * entry.output.fields["b"]], color="#777777", linewidth=0.8)
    axes.plot(x[shown], y[shown], "o", markersize=3, color=charts.INK)
    axes.set(
        xlabel=charts.label("Predicted", unit), ylabel=charts.label("Tested", unit), xlim=(0, None), ylim=(0, None)
    )
    axes.grid()
