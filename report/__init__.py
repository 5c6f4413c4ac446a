"""From results to a document, and from the document to HTML, PDF, a workbook or the terminal."""
