"""The process that holds a Python model. It reads one line of arguments, and answers with one line of JSON.

It is run as a script and imports nothing of relstudy, so a model that crashes or hangs takes only this process down.
"""

import importlib
import json
import os
import sys
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def load(target: str) -> Callable[..., Any]:
    place, _, name = target.rpartition(":")
    if place.endswith(".py"):
        folder, file = os.path.split(os.path.abspath(place))
        sys.path.insert(0, folder)
        place = file.removesuffix(".py")
        sys.modules.pop(place, None)  # the file may share its name with a module loaded above
    return getattr(importlib.import_module(place), name)


def answer(target: str, line: str) -> dict[str, Any]:
    try:
        value = load(target)(**json.loads(line))
        if isinstance(value, str | bytes | bool | complex) or not hasattr(value, "__float__"):
            return {"failure": f"it returned {type(value).__name__}, not a number"}
        return {"value": float(value)}
    except (Exception, SystemExit) as error:
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(os.getcwd())]
        place = f" ({os.path.basename(own[-1].filename)}, line {own[-1].lineno})" if own else ""
        return {"failure": f"{type(error).__name__}: {str(error)[:300]}{place}"}


def main(target: str) -> None:
    # The model's own input and output must not touch the conversation.
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(0, 1)
    for line in requests:
        print(json.dumps(answer(target, line)), file=answers, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
