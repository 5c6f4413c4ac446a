"""Design values and partial factors."""

from ...dsl.schema import Fields
from ...solvers.design_values import SD_RATIO_RANGE
from .. import numbers
from ..document import Block, Cell, marked, table
from ..inline import Inline, Rich, rich, words
from .view import RunView

_BASES = {
    "design_point": "The design values are the FORM design point, at $beta$ = {}.",
    "target": "The design values lie in the direction of the FORM design point, at the target $beta$ = {}.",
    "en1990": "The design values follow from the fixed $alpha$ of EN 1990 Annex C, at $beta$ = {}.",
}


def _role(fields: Fields, name: str) -> str:
    return fields["role"][name] + (", dominant" if fields.get("dominant", {}).get(name) else "")


def design_values(view: RunView) -> list[Block]:
    result = view.result("design_values")
    if result is None:
        return []
    fields = result.fields
    rows: list[list[Inline | Cell]] = [
        [
            *view.naming(name),
            _role(fields, name),
            numbers.fixed(fields["alpha"][name], 2),
            numbers.significant(fields["approximate"][name]),
            marked(numbers.significant(fields["value"][name]), "strong"),
            numbers.significant(fields["design_point"][name]),
            numbers.significant(fields["characteristic"][name]),
            numbers.fixed(fields["factor"][name]),
        ]
        for name in view.variables
    ]
    header: list[Inline] = [
        "Variable",
        "Unit",
        "Role",
        words("$alpha$"),
        "Table C3 formula",
        "Design value (exact)",
        "FORM design point",
        "Characteristic",
        "Factor",
    ]
    margin = numbers.quantity(numbers.significant(fields["margin"]), view.study.unit_of(view.limit))
    note = rich(
        words("The exact value is the fractile Φ(−$alpha$$beta$) with $beta$ = {}. ", numbers.exact(fields["beta"], 4)),
        _alpha_source(fields, list(result.options["alpha"])),
        "Table C3 has formulas for normal, lognormal (CoV below 0.2) and Gumbel (max) variables. ",
        words("At the exact design values the limit state is {}.", margin),
    )
    return [table(view.caption("EN 1990 Annex C design values"), header, rows, note, main=True)]


def _alpha_source(fields: Fields, own: list[str]) -> Rich:
    given = words("The study gives $alpha$ for {}. ", ", ".join(own)) if own else ()
    if fields["sd_ratio"] is None:
        return given
    inside = SD_RATIO_RANGE[0] < fields["sd_ratio"] < SD_RATIO_RANGE[1]
    rule = "within 0.16 to 7.6, so clause C7(3) applies" if inside else "outside 0.16 to 7.6, so clause C7(4) applies"
    return rich(given, words("$sigma_E$/$sigma_R$ = {} lies {}. ", numbers.significant(fields["sd_ratio"], 3), rule))


def partial_factors(view: RunView) -> list[Block]:
    fields = view.fields("partial_factors")
    if not fields:
        return []
    rows: list[list[Inline | Cell]] = [
        [
            *view.naming(name),
            _role(fields, name),
            numbers.fixed(fields["alpha"][name]),
            numbers.significant(fields["characteristic"][name]),
            numbers.significant(fields["value"][name]),
            marked(numbers.fixed(fields["factor"][name]), "strong"),
            numbers.fixed(fields["ratio_to_mean"][name]),
        ]
        for name in view.variables
    ]
    header: list[Inline] = [
        "Variable",
        "Unit",
        "Role",
        words("$alpha$"),
        words("Characteristic $x_k$"),
        words("Design value $x_d$"),
        words("Factor $gamma$"),
        words("$x$*/mean"),
    ]
    note = rich(
        words(_BASES[fields["basis"]], numbers.fixed(fields["beta"])),
        words(
            " $gamma$ is $x_k$/$x_d$ for a resistance and $x_d$/$x_k$ for a load. $x$*/mean is for comparison, "
            "and is not a partial factor."
        ),
    )
    return [table(view.caption("Partial factors"), header, rows, note, main=True)]
