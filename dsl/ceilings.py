"""The largest inputs accepted. Each lies far above real use, and is there to give a refusal instead of a hang."""

STUDY_BYTES = 5_000_000
NESTING = 150
INCLUDE_DEPTH = 32
INCLUDED_FILES = 1000
EXPANDED_TERMS = 300_000
VARIABLES = 5000
SAMPLES = 10**11
CASES = 500_000
DATA_BYTES = 100_000_000
DATA_CELLS = 20_000_000
WORKBOOK_CELLS = 2_000_000
ERRORS = 50
