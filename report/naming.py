"""A path of the language in words, for a table that a client reads."""

from ..dsl import syntax
from ..dsl.study import Study
from .inline import Rich, code, joined, rich, symbol, words

METHODS = {
    "auto": "auto",
    "fosm": "FOSM",
    "form": "FORM",
    "sorm": "SORM",
    "moments": "moments",
    "monte_carlo": "Monte Carlo",
    "importance_sampling": "importance sampling",
    "line_sampling": "line sampling",
    "subset": "subset simulation",
    "response_surface": "response surface",
}
_FIELDS = {"beta": "$beta$", "pf": "$P_f$", "alpha": "$alpha$", "cov": "CoV", "sd": "SD", "beta_2m": "$beta$ (2M)"}
_FIELDS |= {f"beta_3m{number}": f"$beta$ (3M-{number})" for number in range(1, 5)}


def _step(step: syntax.Name | syntax.Call, study: Study) -> Rich:
    if isinstance(step, syntax.Call):
        inside = step.span.text.partition("(")[2].removesuffix(")").replace('"', "")
        return rich(inside if step.arguments and step.arguments[0].key else f"{step.name.removesuffix('s')} {inside}")
    if step.name in study.declared and study.declared[step.name].kind in ("var", "const", "let"):
        return symbol(step.name)
    if step.name in _FIELDS:
        return words(_FIELDS[step.name])
    return (
        symbol(step.name)
        if len(step.name.partition("_")[0]) < 3
        else rich(METHODS.get(step.name, step.name.replace("_", " ")))
    )


def quantity_name(formula: syntax.Formula, study: Study) -> Rich:
    """`weak.form.alpha.fy` as `weak: FORM, α, fy`; a name with its description; anything else as it was typed."""
    if isinstance(formula, syntax.Name) and formula.name in study.declared:
        description = study.declared[formula.name].description
        return rich(symbol(formula.name), f": {description}" if description else "")
    if not isinstance(formula, syntax.Path):
        return code(formula.span.text)
    root, *rest = formula.steps
    owner = code(root.name) if root.name in study.results else symbol(root.name)
    return rich(owner, ": ", joined([_step(step, study) for step in rest]))
