"""What a checker needs to repeat the calculation: conventions, provenance and the study itself."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...dsl.claims import ExpectEntry
from ...dsl.session import Session
from ..document import Block, Bullets, Heading, Listing, Paragraph, table
from ..inline import code, joined, rich, words
from ..record import provenance_of
from . import callout
from .claims import expectations

MOST_LINES = 1500
_CONVENTIONS = (
    "A limit state $g$ fails where $g$ ≤ 0. A sample at which it is undefined counts as a failure.",
    "$beta$ = −Φ⁻¹($P_f$). FORM's $beta$ is the distance to the nearest design point, negative where the median "
    "point fails.",
    "$alpha$ is positive for a resistance and negative for a load, as in EN 1990. It does not depend on the "
    "order of the variables.",
    "A target is met by the most accurate method that ran without a warning. A sampled result decides only if "
    "its 95 % interval lies on one side of the target.",
)


def appendices(session: Session) -> list[Block]:
    blocks: list[Block] = []
    if checks := [entry for entry in session.entries if isinstance(entry, ExpectEntry)]:
        blocks += [Heading(rich("Checks"), labels=("<checks>",), appendix=True), expectations(checks)]
    blocks += [
        Heading(rich("Conventions and provenance"), appendix=True),
        Bullets([[Paragraph(words(each))] for each in _CONVENTIONS]),
    ]
    attached = {each for entry in session.entries for each in _own_diagnostics(entry)}
    blocks += [
        callout(each, placed=True) for each in session.diagnostics if each.severity == "note" and each not in attached
    ]
    blocks += _provenance(session)
    blocks.append(Heading(rich("Source of the study"), appendix=True))
    for source in session.study.sources:
        lines = source.text.rstrip().expandtabs(4).split("\n")
        blocks += [
            Paragraph(code(source.label), "lead"),
            Listing([line[:2000] for line in lines[:MOST_LINES]], numbered=True),
        ]
        if len(lines) > MOST_LINES or max(map(len, lines)) > 2000:
            blocks.append(
                Paragraph(rich("The file is too long to print whole; its hash above identifies it."), "small")
            )
    return blocks


def _own_diagnostics(entry: Any) -> list[Any]:
    results = getattr(entry, "results", ())
    return [
        *getattr(getattr(entry, "output", entry), "diagnostics", ()),
        *(each for result in results for each in result.diagnostics),
    ]


def _seeds(results: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
    if isinstance(results, list):
        yield from _seeds(results[0], path) if results else ()
    elif isinstance(results, Mapping):
        for name, value in results.items():
            if name == "seed" and isinstance(value, int):
                yield value, ".".join(path)
            yield from _seeds(value, (*path, name))


def _provenance(session: Session) -> list[Block]:
    found = provenance_of(session.study)
    rows = [[name, code(digest)] for name, digest in found["inputs"].items()]
    versions = ", ".join(f"{name} {version}" for name, version in found["versions"].items())
    note = "A study is hashed as UTF-8 with LF line ends, and any other file as it is."
    blocks: list[Block] = [
        table("Input files", ["File", "SHA-256"], rows, note, whole=True),
        Paragraph(rich(f"Computed with {versions}.")),
    ]
    seeds: dict[int, list[str]] = {}
    for seed, path in _seeds(session.results):
        seeds.setdefault(seed, []).append(path)
    if len(seeds) == 1:
        blocks.append(Paragraph(rich(f"All sampling uses the seed {min(seeds)}.")))
    elif seeds:
        blocks.append(
            table(
                "Seeds",
                ["Seed", "Results"],
                [[str(seed), joined([code(path) for path in paths])] for seed, paths in seeds.items()],
            )
        )
    return blocks
