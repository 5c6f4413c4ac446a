"""The `rel` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from relstudy.console import FAILED, INTERRUPTED, INVALID, complain
from relstudy.dsl.version import VERSION
from relstudy.output import FORMATS, RelstudyError

_STATUS = "Exit status: 0; 1 if an analysis or an `expect` failed; 2 for an invalid study or call."


def _formats(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    if not set(names) <= set(FORMATS):
        raise argparse.ArgumentTypeError(f"choose from {', '.join(FORMATS)}, separated by commas")
    return names


def _jobs(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError("give a whole number from 1 to 1024")
    return int(text)


def _share(text: str) -> float:
    if not 0 < float(text) < 1:
        raise argparse.ArgumentTypeError("give a share between 0 and 1, such as 0.01")
    return float(text)


def _solving(command: argparse.ArgumentParser) -> None:
    command.add_argument("-j", "--jobs", type=_jobs, metavar="N", help="workers; never changes a result (all cores)")
    command.add_argument("--allow-code", action="store_true", help="let the study run its external models")
    command.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")


def _writing(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", type=Path, default=Path("reports"), metavar="DIR", help="folder (reports)")
    command.add_argument("--format", type=_formats, metavar="LIST", help="any of html,pdf,xlsx,json (html,pdf,json)")
    command.add_argument("-q", "--quiet", action="store_true", help="do not print the tables")


def parser() -> argparse.ArgumentParser:
    about = "Structural reliability studies, from a text file to a calculation report."
    top = argparse.ArgumentParser(prog="rel", description=about, epilog=_STATUS, allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"relstudy {VERSION}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, module: str, summary: str, studies: str | int = "+") -> argparse.ArgumentParser:
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        command.set_defaults(module=module, function=name)
        if studies:
            command.add_argument("studies", type=Path, nargs=studies, metavar="STUDY", help="a .rel file")
        return command

    run = add("run", "run", "run studies and write their reports")
    run.add_argument("--json", action="store_true", help="print the results as JSON, and write no file")
    _writing(run)
    _solving(run)

    check = add("check", "run", "check names, units and parameters, without solving")
    check.add_argument("--json", action="store_true", help="also print the diagnostics as JSON")

    verify = add("verify", "review", "run studies again, and compare them with their saved results")
    verify.add_argument(
        "-o", "--output", type=Path, default=Path("reports"), metavar="DIR", help="folder of the results"
    )
    verify.add_argument("--tolerance", type=_share, metavar="SHARE", help="relative gap allowed (0.0001)")
    _solving(verify)

    diff = add("diff", "review", "compare two studies, two saved results, or a study with a git revision", "")
    diff.add_argument("first", metavar="BEFORE", help="a study or saved results; alone, it is compared with HEAD")
    diff.add_argument(
        "second", nargs="?", metavar="AFTER", help="a study, saved results, or a git revision of the first"
    )
    diff.add_argument("--rev", metavar="REVISION", help="the git revision to compare with (HEAD)")
    diff.add_argument("-o", "--output", type=Path, metavar="DIR", help="also write a report to this folder")
    diff.add_argument("--format", type=_formats, metavar="LIST", help="html, pdf or both")
    _solving(diff)

    init = add("init", "writing", "write a starter study", "")
    init.add_argument("file", type=Path, nargs="?", metavar="FILE", help="the file to make")
    init.add_argument("-s", "--starter", default="beam", metavar="NAME", help="which one (beam)")
    init.add_argument("--list", action="store_true", help="list the starters")

    fmt = add("fmt", "writing", "lay studies out in the standard way")
    fmt.add_argument("--check", action="store_true", help="change nothing; exit with 1 if a file would change")

    watch = add("watch", "writing", "run a study whenever it or one of its inputs changes", 1)
    _writing(watch)
    _solving(watch)

    add("lsp", "editor", "serve an editor by the Language Server Protocol", "").add_argument(
        "--stdio", action="store_true", help=argparse.SUPPRESS
    )
    return top


def main(words: Sequence[str] | None = None) -> int:
    # The solvers bring their own threads, and a threaded BLAS could round differently from run to run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = parser().parse_args(words)
    if getattr(arguments, "allow_code", False):  # a batch system's request to stop must also end the models
        import signal

        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = getattr(import_module(f"relstudy.commands.{arguments.module}"), arguments.function)(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        complain("interrupted; earlier reports are untouched")
        return INTERRUPTED
    except RelstudyError as error:
        complain(error.cause, error.remedy)
    except MemoryError:
        complain("there is not enough memory for this study", "use fewer cases, variables or jobs")
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or the last flush would fail again
        if not isinstance(error, BrokenPipeError):
            complain(f"{error.filename or 'cannot write the output'}: {(error.strerror or str(error)).lower()}")
    except Exception as error:
        if os.environ.get("REL_DEBUG"):
            raise
        cause = f"relstudy has a fault, and gave no result ({type(error).__name__}: {error})"
        complain(cause, "please report it with the study; set REL_DEBUG=1 to see where it happened")
        return FAILED
    return INVALID
