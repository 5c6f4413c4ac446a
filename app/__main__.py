"""`python -m relstudy`, the same as `rel`."""

from relstudy.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
