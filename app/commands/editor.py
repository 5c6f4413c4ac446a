"""`rel lsp`: a language server on standard input and output. It checks studies, and never solves or runs anything."""

import os
import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from relstudy.console import OK
from relstudy.dsl.assistance import completions, meaning
from relstudy.dsl.checker import check_source
from relstudy.dsl.diagnostics import Diagnostic
from relstudy.dsl.source import Source, normalise
from relstudy.dsl.study import Study
from relstudy.dsl.version import VERSION
from relstudy.output import RelstudyError

try:
    from lsprotocol import types
    from pygls.lsp.server import LanguageServer
except ImportError:
    raise RelstudyError(
        "the language server needs pygls", 'in the folder of relstudy, run: pip install ".[lsp]"'
    ) from None

_SEVERITY = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


def _placed(diagnostic: Diagnostic, study: Study, document: Any) -> types.Diagnostic:
    """A problem in an included file is shown on the first line, with its own place in words."""
    span, message, ends = diagnostic.span, diagnostic.message, [(0, 0), (0, 1)]
    if span and span.source is study.source:
        ends = [
            (study.source.text.count("\n", 0, at), at - study.source.text.rfind("\n", 0, at) - 1)
            for at in (span.start, span.end)
        ]
    elif span:
        message = f"{span.source.label}, line {span.line}: {message}"
    place = document.position_codec.range_to_client_units(
        document.lines, types.Range(*(types.Position(*end) for end in ends))
    )
    text = f"{message}\n{diagnostic.remedy}".strip()
    return types.Diagnostic(
        range=place, message=text, severity=_SEVERITY[diagnostic.severity], code=diagnostic.code, source="relstudy"
    )


def lsp(arguments: Namespace) -> int:
    server, studies = LanguageServer("relstudy", VERSION), dict[str, Study]()

    def around(parameters: Any) -> tuple[Study, str, str]:
        """The study, the text before the cursor, and the rest of its line."""
        document = server.workspace.get_text_document(parameters.text_document.uri)
        lines = document.lines
        at = document.position_codec.position_from_client_units(lines, parameters.position)
        line = lines[at.line] if at.line < len(lines) else ""
        return studies[document.uri], "".join(lines[: at.line]) + line[: at.character], line[at.character :]

    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    @server.feature(types.TEXT_DOCUMENT_DID_SAVE)
    def check(parameters: Any) -> None:
        document = server.workspace.get_text_document(parameters.text_document.uri)
        source = Source(Path(document.path).name, normalise(document.source), Path(os.path.realpath(document.path)))
        study = studies[document.uri] = check_source(source)
        found = [_placed(each, study, document) for each in study.diagnostics]
        server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri=document.uri, diagnostics=found))

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def close(parameters: Any) -> None:
        studies.pop(parameters.text_document.uri, None)
        server.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(uri=parameters.text_document.uri, diagnostics=[])
        )

    @server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[".", "[", "("]))
    def complete(parameters: Any) -> list[types.CompletionItem]:
        study, before, _ = around(parameters)
        return [types.CompletionItem(label=word, detail=hint) for word, hint in completions(study, before).items()]

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    def hover(parameters: Any) -> types.Hover | None:
        study, before, after = around(parameters)
        text = meaning(study, re.split(r"[^\w']", before[-200:])[-1] + re.split(r"[^\w']", after)[0])
        return types.Hover(types.MarkupContent(types.MarkupKind.PlainText, text)) if text else None

    server.start_io()
    return OK
