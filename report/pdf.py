"""A document as PDF."""

import io
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from .document import Document
from .html import page

_INSTALL = (
    "install Pango: `apt install libpango-1.0-0 libpangoft2-1.0-0` on Debian or Ubuntu, `dnf install pango` on Fedora, "
    "`brew install pango` on macOS, or `pacman -S mingw-w64-x86_64-pango` in MSYS2 on Windows; "
    "until then, print the HTML from a browser"
)


class PdfError(Exception):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


class _Complaints(logging.Handler):
    """WeasyPrint logs an image that it cannot use, and carries on without it."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def _watched() -> Iterator[list[str]]:
    """Collect WeasyPrint's errors, and stop the clock that would be written into the embedded fonts."""
    logger, complaints, before = logging.getLogger("weasyprint"), _Complaints(), os.environ.get("SOURCE_DATE_EPOCH")
    logger.addHandler(complaints)
    os.environ["SOURCE_DATE_EPOCH"] = "0"
    try:
        yield complaints.messages
    finally:
        logger.removeHandler(complaints)
        del os.environ["SOURCE_DATE_EPOCH"]
        if before is not None:
            os.environ["SOURCE_DATE_EPOCH"] = before


def pdf(document: Document) -> bytes:
    """Only data: URLs are opened, so nothing is fetched from the disk or the network."""
    try:
        with redirect_stdout(io.StringIO()):  # it prints its own advice when Pango is missing
            import weasyprint
            from weasyprint.text.fonts import FontConfiguration
            from weasyprint.urls import URLFetcher
    except (OSError, ImportError):
        raise PdfError("no PDF was written, because the Pango library is missing", _INSTALL) from None
    with _watched() as complaints:
        html = weasyprint.HTML(
            string=page(document, for_print=True), url_fetcher=URLFetcher(allowed_protocols={"data"})
        )
        content = html.write_pdf(font_config=FontConfiguration())
    if complaints:
        cause = f"no PDF was written, because part of it could not be drawn: {complaints[0][:60]}"
        raise PdfError(cause, "check that the logo is a sound image, and that it refers to no other file")
    return content
