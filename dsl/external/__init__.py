"""Models that run outside relstudy: a Python function or a command, called like an `fn`."""
