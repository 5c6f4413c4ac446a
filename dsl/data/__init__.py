"""Data files as laboratories save them: from bytes to cells, from cells to a table, from a column to numbers."""
