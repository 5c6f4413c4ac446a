"""A study as an XLSX workbook whose formulas are live."""
